"""Telling a small true term from the rounding that large terms leave when they cancel.

A Hamiltonian in a rotating frame is such a difference. Arrays are indexed [strand, level], for
strands as in `fitting`.
"""

import numpy as np

from .._base import Complexes, Reals

_FEWEST_SPARE = 2  # levels beyond the depth of a difference, on which roughness can be judged


def _last_bit(values: Complexes) -> Reals:
    """Return the lowest bit that is set. A difference of large terms keeps their coarse grid."""
    mantissa, exponent = np.frexp([values.real, values.imag])
    whole = np.ldexp(mantissa, 53).astype(np.int64)
    bits = np.where(whole, np.ldexp((whole & -whole).astype(np.float64), exponent - 53), np.inf)
    return np.asarray(bits.min(axis=0))


def lies_on_coarse_grid(elements: Complexes, residuals: Reals, growth: Reals) -> np.ndarray:
    """Say whether the moduli of the elements' residuals are within a few steps of their grid.

    Large terms have at most this ``growth``, and so has their grid; a true term leaves a fine one.
    """
    finest = (_last_bit(elements) / growth).min(axis=1, keepdims=True)
    return np.asarray((residuals <= 8 * finest * growth).all(axis=1))


def _misfits_without(residuals: Complexes, outliers: np.ndarray, order: int) -> Reals:
    """Return the most that a polynomial in n leaves over, without one level of each strand."""
    basis = np.linalg.qr(np.vander(np.linspace(-1, 1, residuals.shape[1]), order + 1))[0]
    left, strands = residuals - (residuals @ basis) @ basis.T, np.arange(len(residuals))
    pulls = basis[outliers] @ basis.T  # of each outlier, on the fit at every level
    left += pulls * (left[strands, outliers] / (1 - pulls[strands, outliers]))[:, None]
    left[strands, outliers] = 0
    return np.asarray(np.abs(left).max(axis=1))


def is_rough(residuals: Complexes, scales: Reals, order: int) -> np.ndarray:
    """Say whether the residuals of fits of this order jump about all along their strands.

    Rounding does so, whereas a true term is smooth or local.
    """
    depth = max(4, order + 3)  # of a difference that the next two powers of n do not survive
    count, length = residuals.shape
    if length < depth + _FEWEST_SPARE:
        return np.zeros(count, bool)
    sizes = np.abs(residuals)
    relative = sizes / scales
    is_spread = (
        _misfits_without(residuals, relative.argmax(axis=1), order) >= sizes.max(axis=1) / 64
    )
    middles = scales[:, depth // 2 :][:, : length - depth]
    roughness = np.median(np.abs(np.diff(residuals, depth)) / 2 ** (depth - 4) / middles, axis=1)
    third, _, largest = np.sort(relative, axis=1)[:, -3:].T
    return np.asarray(is_spread & (np.minimum(roughness, 8 * third) >= largest / 8))
