"""Arrays of real numbers with 32 digits, each held as the sum of two doubles.

Balls are too slow for whole arrays, and on Windows and Apple silicon the widest float is a double.
The rounding error of a sum or a product of doubles is itself a double, and can be found exactly.
"""

from dataclasses import dataclass

import numpy as np

from .arrays import Complexes, Reals

_LOW_BITS = 27  # of the 53; without them, the product of two doubles is exact


def _halves(x: Reals | float) -> tuple[Reals, Reals]:
    """Split into two parts of 26 bits. Rounding the bit pattern cannot overflow as scaling does."""
    bits = np.asarray(x, np.float64).view(np.int64)
    high = ((bits + (1 << (_LOW_BITS - 1))) & -(1 << _LOW_BITS)).view(np.float64)
    return high, x - high


@dataclass(frozen=True, slots=True)
class DoubleDouble:
    """The numbers ``head + rest``, of which ``head`` is the nearest double. Overflow gives NaN."""

    head: Reals | float
    rest: Reals | float = 0.0

    @staticmethod
    def _sum(a: Reals | float, b: Reals | float) -> "DoubleDouble":
        total = a + b
        share = total - a
        return DoubleDouble(total, (a - (total - share)) + (b - share))

    def __neg__(self) -> "DoubleDouble":
        return DoubleDouble(-self.head, -self.rest)

    def __add__(self, other: "DoubleDouble") -> "DoubleDouble":
        heads = self._sum(self.head, other.head)
        return self._sum(heads.head, heads.rest + (self.rest + other.rest))

    def __sub__(self, other: "DoubleDouble") -> "DoubleDouble":
        return self + -other

    def __mul__(self, other: "DoubleDouble") -> "DoubleDouble":
        (a, b), (c, d) = _halves(self.head), _halves(other.head)
        product = self.head * other.head
        error = ((a * c - product) + a * d + b * c) + b * d
        return self._sum(product, error + (self.head * other.rest + self.rest * other.head))

    def exp(self) -> Reals:
        """Return the exponential, right to rounding."""
        return np.asarray(np.exp(self.head) * (1 + self.rest))

    def turn(self) -> Complexes:
        """Return exp(i self), right to rounding."""
        return np.asarray(np.exp(1j * self.head) * np.exp(1j * self.rest))
