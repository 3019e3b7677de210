"""The beam splitter exp(theta (a b† - a† b)), one total photon number at a time.

With m + n = p + q = t, its element <m, n|R|p, q> is a normalised Krawtchouk polynomial. Writing
t |p, q> = sqrt(p) a† |p - 1, q> + sqrt(q) b† |p, q - 1> gives each block from the one before:

    t R[m, p] = sqrt(p) (c sqrt(m) R[m - 1, p - 1] + s sqrt(n) R[m, p - 1])
              + sqrt(q) (c sqrt(n) R[m, p] - s sqrt(m) R[m - 1, p])

That step is a contraction, so errors only add up; either of its two lines alone is unstable. It
never needs a level above its own, so a corner of the matrix costs only its own elements.
"""

import numpy as np
from numpy.typing import NDArray

from .._base import Complexes, Integers, Reals
from .compiler import inlined, kernel, scaled, times, unsigned

_TINY = 1e-270  # adding and subtracting it flushes values that would become slow denormals


@inlined
def _next_block(
    new: Reals, old: Reals, roots: Reals, total: int, low: int, count: int, cos: float, sin: float
) -> None:
    """Store R[low + i, low + j] of this total in ``new[i + 1, j + 1]``, for i, j < count.

    ``old`` holds the total before, whose lowest level was one less unless it is 0.
    """
    if total == 0:
        new[1, 1] = 1.0
        return
    shift = min(low, 1)
    for i in range(count):
        root_m, root_n = roots[low + i] / total, roots[total - low - i] / total
        cos_m, sin_m, cos_n, sin_n = cos * root_m, sin * root_m, cos * root_n, sin * root_n
        fewer_m, fewer_n = unsigned(i + shift), unsigned(i + shift + 1)
        for j in range(count):
            fewer_p, fewer_q = unsigned(j + shift), unsigned(j + shift + 1)
            by_a = cos_m * old[fewer_m, fewer_p] + sin_n * old[fewer_n, fewer_p]
            by_b = cos_n * old[fewer_n, fewer_q] - sin_m * old[fewer_m, fewer_q]
            value = roots[unsigned(low + j)] * by_a + roots[unsigned(total - low - j)] * by_b
            new[unsigned(i + 1), unsigned(j + 1)] = (value + _TINY) - _TINY


@inlined
def _put(values: Complexes, indices: NDArray[np.int32], at: int, index: int, x: complex) -> None:
    values[unsigned(at)], indices[unsigned(at)] = x, index


@kernel
def fill_two_mode(
    values: Complexes, indices: NDArray[np.int32], pointers: Integers, roots: Reals, fronts: Reals,
    Na: int, Nb: int, cos: float, sin: float, weights: Complexes, exchanged: bool,
) -> None:  # fmt: skip
    """Fill the CSR arrays of <m, n|R|p, q> ``weights[p - m + min(Na, Nb) - 1]``.

    With ``exchanged``, n and q change places, which makes a two-mode squeezer of it. ``roots`` are
    those of the integers below Na + Nb, and ``fronts`` two zero blocks of side min(Na, Nb) + 2.
    """
    new, old, middle = fronts[0], fronts[1], min(Na, Nb) - 1
    for total in range(Na + Nb - 1):
        low = max(0, total - Nb + 1)
        count = min(total, Na - 1) - low + 1
        _next_block(new, old, roots, total, low, count, cos, sin)
        for i in range(count):
            m = low + i
            for j in range(count):
                p = low + j
                value = scaled(new[unsigned(i + 1), unsigned(j + 1)], weights[middle + j - i])
                if exchanged:
                    n, q = total - p, total - m
                    at = pointers[unsigned(m * Nb + n)] + min(p, q)
                else:
                    n, q = total - m, total - p
                    at = pointers[unsigned(m * Nb + n)] + j
                _put(values, indices, at, p * Nb + q, value)
        new, old = old, new


@kernel
def drop_small(
    values: Complexes, indices: NDArray[np.int32], pointers: Integers, negligible: float
) -> None:
    """Remove the negligible elements from the arrays of a CSR matrix, in place."""
    kept = start = 0
    for row in range(1, len(pointers)):
        for at in range(start, pointers[row]):
            value = values[unsigned(at)]
            if not value.real * value.real + value.imag * value.imag <= negligible * negligible:
                _put(values, indices, kept, indices[unsigned(at)], value)
                kept += 1
        start, pointers[row] = pointers[row], kept


@kernel
def mix(
    amplitudes: Reals, order: Integers, counts: Integers, cos: float, sin: float, turns: Complexes
) -> None:
    """Apply R to two of several modes, and then the phases ``turns[0, m] turns[1, n]``, in place.

    Each row of ``amplitudes`` belongs to a number state, and has real and imaginary parts in turn.
    ``order`` lists the rows by t, then by m, and then by the ``counts[t]`` states of other modes.
    """
    side, width = len(counts), amplitudes.shape[1]
    roots, start = np.empty(side), 0
    new, old = np.zeros((side + 2, side + 2)), np.zeros((side + 2, side + 2))
    for total in range(side):
        roots[total] = np.sqrt(total)
        size, others = total + 1, counts[total]
        _next_block(new, old, roots, total, 0, size, cos, sin)
        block, before = np.empty((size, size)), np.empty((size, others * width))
        for m in range(size):
            for p in range(size):
                block[unsigned(m), unsigned(p)] = new[unsigned(m + 1), unsigned(p + 1)]
            for other in range(others):
                row = unsigned(order[start + m * others + other])
                for k in range(width):
                    before[unsigned(m), unsigned(other * width + k)] = amplitudes[row, unsigned(k)]
        after = np.dot(block, before)
        for m in range(size):
            turn = times(turns[0, m], turns[1, total - m])
            for other in range(others):
                row = unsigned(order[start + m * others + other])
                for k in range(0, width, 2):
                    at = other * width + k
                    value = times(turn, complex(after[m, unsigned(at)], after[m, unsigned(at + 1)]))
                    amplitudes[row, unsigned(k)] = value.real
                    amplitudes[row, unsigned(k + 1)] = value.imag
        start += size * others
        new, old = old, new
