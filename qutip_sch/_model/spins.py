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


def _keeps_level(polynomials: Sequence[Polynomial], mode: int) -> bool:
    """Say whether no term changes a mode's level."""
    return all(
        each.powers[2 * mode] == each.powers[2 * mode + 1] and not any(each.exponents_in(mode))
        for polynomial in polynomials
        for each in polynomial.monomials
    )


def _counts_from_vacuum(hamiltonian: Polynomial, modes: int) -> bool:
    """Say whether the constant of H is 0 or the zero-point energy, as oscillators are written."""
    nothing = (0, 0) * modes
    constants = hamiltonian.plain.get(nothing, np.zeros((1, 1))).diagonal().real
    numbers = ((*nothing[: 2 * mode], 1, 1, *nothing[2 * mode + 2 :]) for mode in range(modes))
    zero_point = sum(
        hamiltonian.plain[powers].diagonal().real.mean() / 2
        for powers in numbers
        if powers in hamiltonian.plain
    )
    misses = np.subtract.outer([*constants, constants.mean()], [0, zero_point])
    return bool(np.abs(misses).min() <= 1e-10 * hamiltonian.largest_coefficient)


def possible_spins(hamiltonian: Polynomial, modes: int) -> list[int]:
    """Return the modes that may be spins after all, whose centre a constant in H has hidden."""
    kept = [mode for mode in range(modes) if _keeps_level([hamiltonian], mode)]
    return [] if not kept or _counts_from_vacuum(hamiltonian, modes) else kept


def looks_like_spin(polynomials: Sequence[Polynomial], mode: int, N: int) -> bool:
    """Say whether no term changes a mode's level, and some term counts it from the middle one."""
    if not _keeps_level(polynomials, mode):
        return False
    by_other_factors: dict[Any, dict[int, Any]] = collections.defaultdict(dict)
    for index, polynomial in enumerate(polynomials):
        for powers, exponents, matrix, _ in polynomial.monomials:
            others = index, powers[: 2 * mode], powers[2 * mode + 2 :], exponents
            by_other_factors[others][powers[2 * mode]] = matrix
    return any(
        _is_centred(matrices, N) or _is_centred({k: m.trace() for k, m in matrices.items()}, N)
        for matrices in by_other_factors.values()
        if len(matrices) > 1
    )
