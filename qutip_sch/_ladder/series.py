"""Polynomials that may be the first terms of a series, whose others are lost in rounding.

On a few levels a shallow cosine is a polynomial to rounding, and so is exp(-a†a/1000). What gives
them away is that their terms fall so steeply with the degree, that the next could not have shown.
"""

import collections

import numpy as np

from .._base import EPSILON
from .polynomial import Layout, Polynomial
from .uncertainty import Uncertainty

_UNSEEN = 1e3  # times rounding; a series falls ever faster, and a fit takes up most of a next term
_EVEN = 8  # by which two ratios of successive terms may differ in a series
_STEEP = 0.3  # the most that a term of a series is of the one before


def _next_term(polynomial: Polynomial, mode: int, N: int) -> tuple[float, int] | None:
    """Return the size on the last level and the degree of a term that may have gone unseen."""
    sizes: dict[int, float] = collections.defaultdict(float)  # by degree
    rounding = 0.0
    for monomial in polynomial.monomials:
        degree = sum(monomial.powers[2 * mode : 2 * mode + 2])
        sizes[degree] += float(np.abs(monomial.matrix).max()) * N ** (degree / 2)
        rounding += monomial.rounding * N ** (degree / 2)
    degrees = sorted(sizes)
    if len(degrees) < 3:
        return None
    first, before, last = degrees[-3:]
    ratio, rounding = sizes[last] / sizes[before], rounding + EPSILON * sum(sizes.values())
    # A lone weak term, such as a Kerr term, is taken at its word, unless it continues a pattern.
    is_pattern = 1 / _EVEN < ratio * sizes[first] / sizes[before] < _EVEN
    if (before > 2 or is_pattern) and ratio < _STEEP and ratio * sizes[last] < _UNSEEN * rounding:
        return min(ratio * sizes[last], rounding), 2 * last - before
    return None


def series_uncertainties(polynomial: Polynomial, layout: Layout) -> list[Uncertainty]:
    """Return what the next term would add, for each mode in which it may be a series."""
    if polynomial.degree <= 3:
        return []
    return [
        Uncertainty(subsystem, found[0], N, found[1])
        for part in (
            Polynomial(polynomial.plain, polynomial.rounding),
            *polynomial.displaced.values(),
        )
        for mode, (subsystem, N) in enumerate(zip(layout.modes, layout.levels, strict=True))
        if (found := _next_term(part, mode, N))
    ]
