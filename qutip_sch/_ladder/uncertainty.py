"""How far a reading may be wrong beyond the levels that it was read on.

N levels show a function of x = a + a† up to x ≈ 2√N, and only to within rounding. Another function
that differs from it by less than that is read in the same way. Further out their difference grows
at worst as Chebyshev's polynomial, of the first order that the fit has not used.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

_LARGEST_LOGARITHM = 600.0


class Uncertainty(NamedTuple):
    """An error of this ``size`` on the ``levels`` of a subsystem, which grows with this ``order``.

    From x = ``resolved`` on, a displacement is no longer like its series, and the error grows only
    with the ``later_order``. A real exponent adds the factor exp(``steepness`` x).
    """

    subsystem: int
    size: float
    levels: int
    order: int
    resolved: float = math.inf
    later_order: int = 2
    steepness: float = 0.0

    def times(self, factor: float) -> "Uncertainty":
        """Return the uncertainty of a multiple of the operator."""
        return self._replace(size=factor * self.size)

    def at(self, photons: float) -> float:
        """Return how far the operator may be off in a state with up to so many photons."""
        shown = 2 * math.sqrt(self.levels) - 1.5  # the largest eigenvalue of the cut x
        x = max(shown, 2 * math.sqrt(photons))
        like_series = math.acosh(min(x, max(shown, self.resolved)) / shown)
        logarithm = self.order * like_series + self.steepness * (x - shown)
        logarithm += self.later_order * (math.acosh(x / shown) - like_series)
        return self.size * math.exp(min(logarithm, _LARGEST_LOGARITHM))


def merged(uncertainties: Iterable[Uncertainty]) -> list[Uncertainty]:
    """Add up those that grow alike."""
    sizes: dict[Uncertainty, float] = {}
    for uncertainty in uncertainties:
        growth = uncertainty._replace(size=0.0)
        sizes[growth] = sizes.get(growth, 0.0) + uncertainty.size
    return [growth._replace(size=size) for growth, size in sizes.items()]
