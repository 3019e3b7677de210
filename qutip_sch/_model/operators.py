"""Time-dependent operators as polynomials with coefficients."""

import functools
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base import Complexes, Reals
from .._ladder import Matrix, Polynomial, combination
from .coefficients import Coefficient, evaluate
from .given import Given
from .hermiticity import HermiticityCheck, Skew
from .span import Span


class Term(NamedTuple):
    """A polynomial and its coefficient, which is None if it is constant."""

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
        self._listed = [term for term in terms if term.coefficient and term.polynomial.terms]
        self.varying = self._listed + [term for _, found in spans for term in found]
        self.terms = self.fixed + self.varying
        self._spans = [span for span, _ in spans]
        self.is_slow = bool(spans)  # to sample
        self.is_constant = not self._listed and not spans
        self.degree = max((term.polynomial.degree for term in self.terms), default=0)
        self.floor = max((span.floor for span in self._spans), default=0.0)  # of its accuracy
        self._unchanged: dict[int, Complexes | None] = dict.fromkeys(
            range(len(self._listed) + len(spans))
        )

    @property
    def looks_idle(self) -> bool:
        """Whether a part that could depend on time has had a single value so far."""
        return bool(self._unchanged)

    @functools.cached_property
    def _hermiticity(self) -> HermiticityCheck:
        fixed, varying = (
            [term.polynomial for term in terms] for terms in (self.fixed, self.varying)
        )
        return HermiticityCheck(fixed, varying, self.floor)

    def first_skew(self, coefficients: Complexes) -> Skew | None:
        """Return where it first fails to be Hermitian, at what `sample` returned."""
        return self._hermiticity.first_skew(coefficients[:1] if self.is_constant else coefficients)

    @property
    def largest_coefficient(self) -> float:
        """That of any monomial."""
        matrices = (matrix for term in self.terms for matrix in term.polynomial.terms.values())
        return max((float(np.abs(matrix).max()) for matrix in matrices), default=0.0)

    def weights(self, coefficients: Complexes) -> list[Any]:
        """Return 1 for each fixed term, and for each other its column of what `sample` returned."""
        return [1] * len(self.fixed) + list(coefficients.T)

    def weighted(self, times: Reals) -> list[tuple[Polynomial, Any]]:
        """Return each term with its coefficient, which is 1 or has a value for each time."""
        weights = self.weights(self.sample(times))
        return [(term.polynomial, w) for term, w in zip(self.terms, weights, strict=True)]

    def at(self, t: float) -> Polynomial:
        """Return its value at one time."""
        terms = self.weighted(np.array([t]))
        return combination((complex(np.sum(weight)), polynomial) for polynomial, weight in terms)

    def sample(self, times: Reals) -> Complexes:
        """Return the coefficients of the varying terms, in a row for each time."""
        parts = [evaluate(f, times, self.name)[:, None] for _, f, _ in self._listed if f]
        parts += [span.sample(times) for span in self._spans]
        for index, first in list(self._unchanged.items()) if len(times) else ():
            self._unchanged[index] = first = parts[index][0] if first is None else first
            if (parts[index] != first).any():
                del self._unchanged[index]
        return np.concatenate([np.empty((len(times), 0), np.complex128), *parts], axis=1)


class Unread:
    """A given operator whose matrices are about to be read."""

    def __init__(self, given: Given, probes: Sequence[float]) -> None:
        self._given = given
        self._spans = [Span(given.name, function, probes) for function in given.functions]
        self.is_spanned = all(span.is_small for span in self._spans)
        self.matrices = [Matrix(op, name) for op, _, name in given.parts]
        self.matrices += [matrix for span in self._spans for matrix in span.matrices]

    def finish(self, polynomials: Iterator[Polynomial]) -> Operator:
        """Take one polynomial for each of the matrices."""
        terms = [Term(next(polynomials), f, name) for _, f, name in self._given.parts]
        spans = []
        for span in self._spans:
            basis = span.basis([next(polynomials) for _ in span.matrices])
            found = [
                Term(polynomial, functools.partial(span.coefficient, k), span.matrices[k].name)
                for k, polynomial in enumerate(basis)
            ]
            spans.append((span, found))
        return Operator(self._given.name, terms, self._given.knots, spans)
