"""The Wigner function of a state of few levels, as a double series of Hermite functions.

A balanced beam splitter re-expands <x + y|rho|x - y> in the functions Phi_j(√2 x) Phi_k(√2 y), and
the Fourier transform in y only multiplies each by (-i)^k. So a whole grid is two matrix products.
These sizes need no compiled kernel, and so a first plot does not wait for the compiler.
"""

import functools
import math

import numpy as np

from .._base import Complexes, Reals

MOST_LEVELS = 64  # their splitters take 6 MB, which grows as the cube
_REACH = 30.0  # beyond it the functions of twice those levels are below 1e-100


@functools.cache
def _splitter(total: int) -> Reals:
    """Return the amplitude of Phi_j Phi_(total - j) in Phi_m Phi_(total - m), at [j, m].

    It is raised from one photon fewer in both modes at once, for either alone is unstable.
    """
    if not total:
        return np.ones((1, 1))
    before, rising = np.zeros((total + 2, total + 2)), np.sqrt(np.arange(total + 1))
    before[1:-1, 1:-1] = _splitter(total - 1)
    by_sum, by_difference = rising[:, None] * before[:-1], rising[::-1, None] * before[1:]
    by_m, by_n = (by_sum + by_difference)[:, :-1], (by_sum - by_difference)[:, 1:]
    return np.asarray((rising * by_m + rising[::-1] * by_n) / math.sqrt(2 * total**2))


def _hermite_functions(x: Reals, count: int) -> Reals:
    near = np.abs(x) < _REACH
    x, table = np.where(near, x, 0), np.zeros((count + 1, len(x)))  # the last row is level -1
    table[0] = near * np.exp(-x * x / 2) * math.pi**-0.25
    for n in range(count - 1):
        table[n + 1] = math.sqrt(2 / (n + 1)) * x * table[n] - math.sqrt(n / (n + 1)) * table[n - 1]
    return table[:count]


def wigner(state: Complexes, first: int, x: Reals, p: Reals) -> Reals:
    """Return W(x[j] / √2, p[i] / √2) at [i, j], for a state whose levels start at ``first``."""
    rho = state if state.ndim == 2 else np.outer(state, state.conj())
    # The symmetric real part gives the even k and the antisymmetric imaginary part the odd ones.
    mirrored, levels = (rho.real + rho.imag)[:, ::-1], len(rho)
    size = 2 * (first + levels) - 1
    series = np.zeros((size, size))  # by k and j
    for own in range(2 * levels - 1):
        entries = mirrored.diagonal(levels - 1 - own)
        total, low = 2 * first + own, first + max(0, own - levels + 1)
        amplitudes = _splitter(total)[:, low : low + len(entries)] @ entries
        np.fill_diagonal(series[total::-1, : total + 1], amplitudes)
    series *= (1 - (np.arange(size)[:, None] & 2)) / math.sqrt(math.pi)
    table = _hermite_functions(np.concatenate([x, p]), size)
    return np.asarray(np.linalg.multi_dot([table[:, len(x) :].T, series, table[:, : len(x)]]))
