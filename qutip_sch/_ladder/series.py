"""Polynomials that may be the first terms of a series, whose others are lost in rounding.

On a few levels a shallow cosine is a polynomial to rounding, and so is exp(-a†a/1000). What gives
them away is that their terms fall so steeply with the degree, that the next could not have shown.
"""

import collections
from collections.abc import Iterator

import numpy as np

from .._base import EPSILON
from .polynomial import Layout, Polynomial
from .uncertainty import Uncertainty

_UNSEEN = 1e3  # times rounding; a series falls ever faster, and a fit takes up most of a next term
_EVEN = 8  # by which two ratios of successive terms may differ in a series
_TRACE = 1e-7  # of a wave's amplitude
_STEEP = 0.3  # the most that a term of a series is of the one before


def _sizes(polynomial: Polynomial, mode: int, N: int) -> tuple[dict[int, float], float]:
    """Return the size of the terms of each degree on the last level, and their rounding."""
    sizes: dict[int, float] = collections.defaultdict(float)
    rounding = 0.0
    for monomial in polynomial.monomials:
        degree = sum(monomial.powers[2 * mode : 2 * mode + 2])
        sizes[degree] += float(np.abs(monomial.matrix).max()) * N ** (degree / 2)
        rounding += monomial.rounding * N ** (degree / 2)
    return sizes, rounding + EPSILON * sum(sizes.values())


def _next_terms(polynomial: Polynomial, mode: int, N: int) -> Iterator[tuple[float, int]]:
    """Yield the size and the degree of an even and of an odd term that may have gone unseen."""
    sizes, rounding = _sizes(polynomial, mode, N)
    for parity in (0, 1):
        degrees = sorted(degree for degree in sizes if degree % 2 == parity)
        if len(degrees) < 2 or degrees[-1] <= 3:
            continue
        *lower, before, last = degrees
        ratio = sizes[last] / sizes[before]
        # A lone weak term, as a Kerr term is, is taken at its word unless it continues a pattern.
        is_pattern = lower and 1 / _EVEN < ratio * sizes[lower[-1]] / sizes[before] < _EVEN
        is_unseen = ratio < _STEEP and ratio * sizes[last] < _UNSEEN * rounding
        if is_unseen and (before > 2 or is_pattern):
            yield min(ratio * sizes[last], rounding), 2 * last - before


def _traces_beside_waves(polynomial: Polynomial, mode: int, N: int) -> Iterator[tuple[float, int]]:
    """Yield the size and the degree of high terms that are so faint that they may be anything.

    Beside a wave, the fit puts a faint foreign function into just such terms.
    """
    amplitudes = (part.largest_coefficient for part in polynomial.displaced.values())
    faint = _TRACE * max(amplitudes, default=0.0)
    sizes, _ = _sizes(Polynomial(polynomial.plain, polynomial.rounding), mode, N)
    yield from ((size, degree) for degree, size in sizes.items() if degree > 2 and size < faint)


def series_uncertainties(polynomial: Polynomial, layout: Layout) -> list[Uncertainty]:
    """Return what the next term would add, for each mode in which it may be a series."""
    if polynomial.degree <= 3:
        return []
    modes = list(enumerate(zip(layout.modes, layout.levels, strict=True)))
    of_traces = [
        Uncertainty(subsystem, size, N, degree)
        for mode, (subsystem, N) in modes
        for size, degree in _traces_beside_waves(polynomial, mode, N)
    ]
    return of_traces + [
        Uncertainty(subsystem, size, N, order)
        for part in (
            Polynomial(polynomial.plain, polynomial.rounding),
            *polynomial.displaced.values(),
        )
        for mode, (subsystem, N) in modes
        for size, order in _next_terms(part, mode, N)
    ]
