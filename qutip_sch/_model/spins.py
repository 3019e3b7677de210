"""Telling a spin's Jz from the number of photons.

On N levels Jz = j - a†a, with j = (N - 1)/2. So a spin of which a model has only Jz would pass for
an oscillator, and gain states below m = -j.
"""

import collections
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._ladder import Polynomial


def _is_centred(coefficients: dict[int, Any], N: int) -> bool:
    """Say whether a sum of a†^k a^k, each times a number or a matrix, vanishes at m = 0 alone."""
    middle = (N - 1) / 2
    terms = [c * math.prod(middle - step for step in range(k)) for k, c in coefficients.items()]
    at_level_zero = np.abs(coefficients.get(0, 0)).max()
    return bool(np.abs(sum(terms)).max() < 1e-10 * at_level_zero)


def looks_like_spin(polynomials: Sequence[Polynomial], mode: int, N: int) -> bool:
    """Say whether no term changes a mode's level, and some term counts it from the middle one."""
    by_other_factors: dict[Any, dict[int, Any]] = collections.defaultdict(dict)
    for index, polynomial in enumerate(polynomials):
        for monomial in polynomial.monomials:
            powers = monomial.powers
            raised, lowered = powers[2 * mode : 2 * mode + 2]
            if raised != lowered or any(monomial.exponents_in(mode)):
                return False
            others = index, powers[: 2 * mode], powers[2 * mode + 2 :], monomial.exponents
            by_other_factors[others][raised] = monomial.matrix
    return any(
        _is_centred(matrices, N) or _is_centred({k: m.trace() for k, m in matrices.items()}, N)
        for matrices in by_other_factors.values()
        if len(matrices) > 1
    )
