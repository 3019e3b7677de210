"""Time-dependent operators as polynomials with coefficients."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base import Complexes, Reals
from .._ladder import Matrix, Polynomial, combination
from .coefficients import Coefficient, evaluate
from .hermiticity import HermiticityCheck
from .span import Span
from .user_operator import UserOperator


class Term(NamedTuple):
    """A polynomial and its coefficient, which is None if it is constant or comes from a `Span`."""

    polynomial: Polynomial
    coefficient: Coefficient | None
    name: str


class Operator:
    """A sum of terms. Those that come from the ``spans`` are last among the varying ones."""

    def __init__(
        self,
        name: str,
        terms: Sequence[Term],
        knots: Reals,
        spans: Sequence[tuple[Span, list[Term]]] = (),
    ) -> None:
        self.name, self.knots = name, knots
        self.fixed = [term for term in terms if term.coefficient is None]
        self._listed = [term for term in terms if term.coefficient and not term.polynomial.is_zero]
        self.varying = self._listed + [term for _, found in spans for term in found]
        self.terms = self.fixed + self.varying
        self._spans = [span for span, _ in spans]
        self.is_slow = bool(spans)  # to sample
        self.is_constant = not self._listed and not spans
        self.degree = max((term.polynomial.degree for term in self.terms), default=0)
        self.has_displacements = any(term.polynomial.displaced for term in self.terms)
        self.floor = max((span.floor for span in self._spans), default=0.0)  # of its accuracy

    def hermiticity_check(self) -> HermiticityCheck:
        """Return a check that takes what `sample` returns."""
        fixed = [term.polynomial for term in self.fixed]
        return HermiticityCheck(fixed, [term.polynomial for term in self.varying], self.floor)

    def is_hermitian(self, coefficients: Complexes) -> bool:
        """Say whether the operator is Hermitian with each row of what `sample` returned."""
        return self.hermiticity_check().first_skew(coefficients) is None

    @property
    def largest_coefficient(self) -> float:
        """The largest coefficient of any monomial."""
        return max((term.polynomial.largest_coefficient for term in self.terms), default=0.0)

    def weights(self, coefficients: Complexes) -> list[Any]:
        """Return 1 for each fixed term, and for each other its column of what `sample` returned."""
        return [1] * len(self.fixed) + list(coefficients.T)

    def weighted(self, times: Reals) -> list[tuple[Polynomial, Any]]:
        """Return each term with its coefficient, which is 1 or has a value for each time."""
        weights = self.weights(self.sample(times))
        return [(term.polynomial, w) for term, w in zip(self.terms, weights, strict=True)]

    def at(self, t: float) -> Polynomial:
        """Return the operator at one time."""
        terms = self.weighted(np.array([t]))
        return combination((complex(np.sum(weight)), polynomial) for polynomial, weight in terms)

    def sample_each_function(self, times: Reals) -> list[Complexes]:
        """Return the coefficients that each of the user's functions gives, at [time, term]."""
        listed = [evaluate(f, times, self.name)[:, None] for _, f, _ in self._listed if f]
        return listed + [span.sample(times) for span in self._spans]

    def sample(self, times: Reals) -> Complexes:
        """Return the coefficients of the varying terms, in a row for each time."""
        none = np.empty((len(times), 0), np.complex128)
        return np.concatenate([none, *self.sample_each_function(times)], axis=1)


class Unread:
    """A given operator whose matrices are about to be read."""

    def __init__(self, user_op: UserOperator, probes: Sequence[float]) -> None:
        self._user_op = user_op
        self._spans = [Span(user_op.name, function, probes) for function in user_op.functions]
        self.matrices = [Matrix(op, name) for op, _, name in user_op.parts]
        self.matrices += [matrix for span in self._spans for matrix in span.matrices]

    def is_spanned(self, polynomials: Sequence[Polynomial]) -> bool:
        """Say whether each function is a sum of its samples, given what `finish` takes."""
        remaining = iter(polynomials[len(self._user_op.parts) :])
        return all(span.holds([next(remaining) for _ in span.matrices]) for span in self._spans)

    def finish(self, polynomials: Iterator[Polynomial]) -> Operator:
        """Take one polynomial for each of the matrices."""
        terms = [Term(next(polynomials), f, name) for _, f, name in self._user_op.parts]
        spans = []
        for span in self._spans:
            basis = span.basis([next(polynomials) for _ in span.matrices])
            found = [
                Term(polynomial, None, span.matrices[k].name) for k, polynomial in enumerate(basis)
            ]
            spans.append((span, found))
        return Operator(self._user_op.name, terms, self._user_op.knots, spans)
