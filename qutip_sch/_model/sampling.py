"""Sampling a model's coefficients over one run."""

import numpy as np

from .._base import Complexes, Reals
from .._ladder import monomial_name
from .model import Model, NotHermitianError


class Sampler:
    """Evaluates the coefficients, checks that H is Hermitian, and notes which have changed.

    A `Model` never changes, so this is where a run keeps what it has seen.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self._hermiticity = model.hamiltonian.hermiticity_check()
        # The only value so far of each function that has not changed; None before any sample.
        self._unchanged: dict[int, Complexes] | None = None

    @property
    def looks_idle(self) -> bool:
        """Whether a function of time has had a single value so far, and so may hide a pulse."""
        return bool(self._unchanged)

    def _note_changes(self, values: list[Complexes]) -> None:
        if self._unchanged is None:
            self._unchanged = {index: rows[0] for index, rows in enumerate(values)}
        self._unchanged = {
            index: first
            for index, first in self._unchanged.items()
            if (values[index] == first).all()
        }

    def _check_hermiticity(self, coefficients: Complexes, times: Reals) -> None:
        if skew := self._hermiticity.first_skew(coefficients):
            is_constant = self.model.hamiltonian.is_constant
            when = "" if is_constant else f" at t = {times[skew.sample]:.12g}"
            term = monomial_name(skew.powers, self.model.layout.modes).removeprefix("a Kerr term ")
            term = "a displacement" if skew.is_displaced else term
            raise NotHermitianError(
                f"H must be Hermitian, but{when} its term in {term} has an anti-Hermitian part of "
                f"{skew.size:.3g}"
            )

    def __call__(self, times: Reals) -> list[Complexes]:
        """Return, for H and then each collapse operator, its coefficients at [time, term]."""
        by_operator = [op.sample_each_function(times) for op in self.model.operators]
        if len(times):
            self._note_changes([values for functions in by_operator for values in functions])
        none = np.empty((len(times), 0), np.complex128)
        coefficients = [np.concatenate([none, *functions], axis=1) for functions in by_operator]
        self._check_hermiticity(coefficients[0], times)
        return coefficients


class ScaledCoefficients:
    """The coefficients as a `Search` sees them: as rates, in a run that lasts for ``span``."""

    def __init__(self, model: Model, span: float) -> None:
        self.sampler = Sampler(model)
        self.scales = np.array(
            [
                term.polynomial.largest_coefficient / (1 if op is model.hamiltonian else span**0.5)
                for op in model.operators
                for term in op.varying
            ]
        )

    def sample(self, times: Reals) -> tuple[Reals, Reals]:
        """Return the real and imaginary parts in a row for each time, and their moduli."""
        values = np.zeros((len(times), max(1, len(self.scales))), np.complex128)
        values[:, : len(self.scales)] = np.concatenate(self.sampler(times), axis=1) * self.scales
        return values.view(np.float64), np.repeat(np.abs(values), 2, axis=1)
