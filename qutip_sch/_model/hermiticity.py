"""Whether a sum of terms is Hermitian, to within the rounding of its parts."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base import EPSILON, Complexes
from .._ladder import Exponents, Polynomial, Powers

_PAIR_TOLERANCE = 1e-11  # between a function and its conjugate, which may be rounded differently


class Skew(NamedTuple):
    """A monomial whose coefficient is not the conjugate of its adjoint's."""

    sample: int
    powers: Powers
    size: float
    is_displaced: bool


class HermiticityCheck:
    """Checks a sum of fixed polynomials and varying ones, whose coefficients err by ``floor``."""

    def __init__(
        self, fixed: Sequence[Polynomial], varying: Sequence[Polynomial], floor: float
    ) -> None:
        polynomials, self._fixed, self._floor = [*fixed, *varying], len(fixed), floor
        places: dict[tuple[Powers, Exponents, int, int], int] = {}
        found, partners = [], {}
        for term, polynomial in enumerate(polynomials):
            for monomial in polynomial.monomials:
                powers, exponents, matrix, rounding = monomial
                mirrored = monomial.dag()[:2]
                for row, column in zip(*(at.tolist() for at in matrix.nonzero()), strict=True):
                    place = places.setdefault((powers, exponents, row, column), len(places))
                    partner = places.setdefault((*mirrored, column, row), len(places))
                    partners[place], partners[partner] = partner, place
                    found.append((term, place, matrix[row, column], rounding))
        self._values = np.zeros((len(polynomials), len(places)), np.complex128)
        self._rounding = np.zeros(self._values.shape)
        for term, place, value, rounding in found:
            self._values[term, place] = value
            self._rounding[term, place] = 4 * rounding + 64 * EPSILON * abs(value)
        self._powers = [key[0] for key in places]
        self._is_displaced = [bool(key[1]) for key in places]
        self._partner = np.array([partners[place] for place in range(len(places))], int)
        self._largest = np.zeros(len(varying))
        self._each_is_hermitian = (self._values == self._values[:, self._partner].conj()).all()

    def first_skew(self, coefficients: Complexes) -> Skew | None:
        """Check the varying terms' ``coefficients``, which have a row for each sample."""
        if not self._powers or (self._each_is_hermitian and not coefficients.imag.any()):
            return None
        if not coefficients.shape[1]:  # nothing varies, so one sample serves
            coefficients = coefficients[:1]
        weights = np.concatenate([np.ones((len(coefficients), self._fixed)), coefficients], axis=1)
        values = weights @ self._values
        skew = np.abs(values - values[:, self._partner].conj()) / 2
        if not skew.any():
            return None
        self._largest = np.maximum(self._largest, np.abs(coefficients).max(axis=0))
        slack = np.abs(weights) @ self._rounding + self._floor
        slack += _PAIR_TOLERANCE * self._largest @ np.abs(self._values[self._fixed :])
        slack += 4 * EPSILON * np.abs(values).max(axis=1, keepdims=True)
        is_bad = skew > slack + slack[:, self._partner]
        if not is_bad.any():
            return None
        sample = int(is_bad.any(axis=1).argmax())
        place = max(np.flatnonzero(is_bad[sample]), key=lambda at: sum(self._powers[at]))
        size = float(skew[sample, place])
        return Skew(sample, self._powers[place], size, self._is_displaced[place])
