"""Telling a cut product from a projector on the last level.

On N levels a a† is a†a + 1 - N P, where P projects on the last one. So a wrong last element is put
down to the cut only if some ordering of the operator's own terms leaves just that error.
"""

import enum
import functools
import itertools
import math

import numpy as np

from .._base import Complexes, Reals

_TOLERANCE = 1e-9  # relative; orderings differ by far more
_LEAST_SHARE = 0.01  # of a†a, that is believed to have been written with x and p


class Verdict(enum.IntEnum):
    """What a last element is, from the best to the worst."""

    CUT = 0
    UNCLEAR = 1  # a constant has been added or taken off, which could hide either
    PROJECTOR = 2


def _word(steps: tuple[int, ...], N: int, orders: int) -> Reals:
    """Return a word's normal-ordered coefficients, then its errors from the last level down."""
    heights = np.cumsum(steps)
    # Each return from height h to h - 1 completes a factor n + h.
    factors = [height + 1 for height, step in zip(heights, steps, strict=True) if step < 0]

    def value(n: int) -> int:
        return math.prod(n + int(factor) for factor in factors)

    coefficients = [
        sum((-1) ** (j - n) * math.comb(j, n) * value(n) for n in range(j + 1)) / math.factorial(j)
        for j in range(orders)
    ]
    errors = [-value(N - 1 - depth) * (heights.max() > depth) for depth in range(orders - 1)]
    return np.array([*coefficients, *errors], np.float64)


@functools.lru_cache(maxsize=32)
def _orderings(order: int, N: int, orders: int) -> Reals:
    """Return each distinct ordering of a†^order a^order, and the symmetric mean of them all."""
    words = [
        _word(tuple(1 if at in ups else -1 for at in range(2 * order)), N, orders)
        for ups in itertools.combinations(range(2 * order), order)
    ]
    return np.vstack([np.unique(words, axis=0), np.mean(words, axis=0)])


def judge(N: int, diagonal: Complexes, errors: Complexes, noise: float, pump: complex) -> Verdict:
    """Judge the ``errors`` of a main diagonal, which run from the last level down.

    ``diagonal`` holds the coefficients of a†^j a^j, ``noise`` bounds the rounding of an error, and
    ``pump`` is the product of the symmetrically ordered coefficients of a² and a†².
    """
    orders = len(diagonal)
    left = np.concatenate([diagonal, errors])[None]
    slack = noise + _TOLERANCE * np.abs(errors).max()
    for order in range(orders - 1, 1, -1):  # take each higher term out, in every ordering
        left = left[:, None] - left[:, None, order, None] * _orderings(order, N, orders)
        left = left.reshape(-1, 2 * orders - 1)
        left = left[np.abs(left[:, orders + order - 1]) <= slack]
    if not len(left):  # the deeper errors come from several long products, which explain any
        return Verdict.CUT
    constant, number, weight = left[:, 0], left[:, 1], -left[:, orders] / N
    slack /= N
    usual = np.broadcast_arrays(0, constant, number, number / 2, pump**0.5, -(pump**0.5))
    misses = np.abs(weight - np.array(usual)).min(axis=0)
    has_constant = np.abs(constant) > slack
    if (misses <= slack).any():
        # A cut product leaves a constant. Without one, three levels may well be a transmon's.
        is_transmon = N == 3 and not (pump or has_constant.any() or abs(weight[0]) <= slack)
        return Verdict.UNCLEAR if is_transmon else Verdict.CUT
    share = weight * number.conj()
    is_share = (np.abs(share.imag) <= slack * np.abs(number)) & (np.abs(weight) <= np.abs(number))
    is_share &= share.real >= _LEAST_SHARE * np.abs(number) ** 2
    is_near_miss = (misses < _LEAST_SHARE / 10 * np.abs(number)).any()
    # On three levels it could be a Kerr term.
    if N > 3 and (has_constant & is_share).any() and not is_near_miss:
        return Verdict.CUT
    has_products = np.abs(diagonal[2:]).any() or (has_constant & (np.abs(number) > slack)).any()
    return Verdict.UNCLEAR if N > 3 and has_products else Verdict.PROJECTOR
