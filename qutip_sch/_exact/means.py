"""Means under Gaussian maps, from the initial state alone."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base import DOUBTFUL_ERROR, EPSILON, Complexes, Reals, warn_of_doubt
from .._ladder import GaussianMap, Polynomial, displaced_means, moment, moved
from .._model import Operator
from .generating import applied, of_rotation

_MOST_LEVELS = 64  # of an initial state, beyond which the recurrence for a rotation is hopeless
_MOST_ENTRIES = 2**20  # of its density matrix
_ROTATION_ERROR = 1e-10


def _smallest_of_interest(polynomial: Polynomial) -> float:
    """Return a polynomial's size on a few photons; less for a variance, which may be squeezed."""
    if polynomial.displaced:
        return polynomial.largest_coefficient
    numbers = polynomial.numbers
    has_pairs = any(sum(powers[::2]) == 2 and not any(powers[1::2]) for powers in numbers)
    is_variance = polynomial.degree == 2 and has_pairs and not all(map(any, numbers))
    return max(map(abs, numbers.values()), default=0) * (DOUBTFUL_ERROR if is_variance else 1)


class Means:
    """``state`` is a ket with an axis for each mode, or a matrix with two."""

    def __init__(self, gaussian: GaussianMap, state: Complexes, times: Reals) -> None:
        self._gaussian, self._state, self._times = gaussian, state, times
        self._moment = functools.cache(functools.partial(moment, state))

    @classmethod
    def of_steady(cls, gaussian: GaussianMap) -> "Means":
        """Return the means in the state to which a channel takes every other."""
        vacuum = np.ones((1,) * len(gaussian.mu), np.complex128)
        return cls(gaussian, vacuum, np.zeros(gaussian.alpha.shape[-1]))

    def most_photons(self) -> list[float]:
        """Return about the most photons that each mode has at any of the times."""
        return self._gaussian.most_photons(self._state.shape[: len(self._gaussian.mu)])

    def bounded(self, polynomial: Polynomial) -> tuple[Complexes, Reals]:
        """Return the mean at each time, and a bound on its rounding."""
        values, errors = np.zeros(len(self._times), np.complex128), np.zeros(len(self._times))
        if polynomial.displaced:
            values, errors = displaced_means(polynomial, self._gaussian, self._state)
            polynomial = polynomial.only(lambda monomial: not monomial.exponents)
        symbol, bounds = moved(polynomial, self._gaussian)
        for powers, value in symbol.items():
            if initial := self._moment(powers):
                values += initial * value
                errors += abs(initial) * (bounds[powers] + EPSILON * abs(value))
        return values, errors

    def of_polynomial(self, op: Operator, coefficients: Complexes) -> Complexes:
        """Return the mean at each time, given the coefficients of the varying terms."""
        values, errors = np.zeros(len(self._times), np.complex128), np.zeros(len(self._times))
        unit: Any = 0.0  # the size below which a mean may as well be 0
        with np.errstate(over="ignore", invalid="ignore"):
            for (polynomial, _, _), weight in zip(op.terms, op.weights(coefficients), strict=True):
                mean, error = self.bounded(polynomial)
                values += weight * mean
                errors += abs(weight) * error
                unit += abs(weight) * _smallest_of_interest(polynomial)
        if not (is_finite := np.isfinite(errors + np.abs(values))).all():
            when = self._times[is_finite.argmin()]
            raise OverflowError(f"the mean of {op.name} outgrows the floats by t = {when:.12g}")
        is_ket = self._state.ndim == len(self._gaussian.mu)
        unit *= np.abs(self._state).max() ** (1 + is_ket)
        lost = np.flatnonzero(errors > DOUBTFUL_ERROR * (np.abs(values) + unit))
        if len(lost):
            warn_of_doubt(
                f"the mean of {op.name} is a small difference of large moments from "
                f"t = {self._times[lost[0]]:.12g}, and may be off by {errors[lost].max():.0e}"
            )
        return values

    def of_rotation(self, angles: Sequence[float]) -> Complexes | None:
        """Return the mean of exp(i sum(angle a†a)), unless rounding would spoil it."""
        state, is_ket = self._state, self._state.ndim == len(angles)
        if max(state.shape) > _MOST_LEVELS or state.size ** (1 + is_ket) > _MOST_ENTRIES:
            return None
        matrix = np.multiply.outer(state, state.conj()) if is_ket else state
        with np.errstate(all="ignore"):
            values, errors = applied(of_rotation(self._gaussian, angles), (), matrix[..., None])
        return values[:, 0, 0] if errors.max() <= _ROTATION_ERROR else None
