"""The true elements of exp(λ a† + μ a).

A unitary one is D(λ), which the kernels give. Any other follows from the recurrence of Laguerre's
polynomials L_n(-λμ) along each diagonal, which is stable because it grows.
"""

import functools
import math

import numpy as np

from .._base import EPSILON, Complexes
from .._kernels import fill, fill_batch, plan_band, plan_batch, plan_block

NEGLIGIBLE_ELEMENT = 8 * EPSILON  # relative to the largest in its column
_ENDLESS = 2**40  # levels, so that a plan's band is not capped by its shape
_LARGEST_REMEMBERED = 512  # levels of a band


def _is_unitary(raising: Complexes | complex, lowering: Complexes | complex) -> bool:
    return bool(np.all(np.abs(raising + np.conj(lowering)) <= 16 * EPSILON * np.abs(raising)))


def _diagonals(raising: Complexes, lowering: Complexes, width: int, length: int) -> Complexes:
    """Return the elements [n + k, n] and [n, n + k], at [n, exponent, below or above, k]."""
    k, argument = np.arange(width + 1), (raising * lowering)[:, None, None]
    ratios = np.stack([raising, lowering], axis=1)[:, :, None] / np.sqrt(np.maximum(k, 1))
    ratios[:, :, :1] = np.exp(argument / 2)
    values = np.empty((length, *ratios.shape), np.complex128)
    values[0] = ratios.cumprod(axis=2)
    # In differences, so that a small exponent loses no digits to the large terms 2n + 1 + k.
    difference = values[0].copy()
    for n in range(length - 1):
        ratio = np.sqrt((n + 1) / (n + 1 + k))
        difference = ((n + k) * difference + argument * values[n]) * (ratio / (n + 1))
        values[n + 1] = ratio * values[n] + difference
    return values


def exponential_blocks(raising: Complexes, lowering: Complexes, N: int) -> Complexes:
    """Return the first N rows and columns for each pair of λ and μ."""
    blocks = np.zeros((len(raising), N, N), np.complex128)
    if _is_unitary(raising, lowering):
        alphas = np.ascontiguousarray(raising, np.complex128)
        fill_batch(blocks.reshape(-1, N * N), plan_batch(N, N, 0, alphas, np.zeros_like(alphas)))
        return blocks
    row, column = np.indices((N, N))
    diagonals = _diagonals(raising, lowering, N - 1, N).swapaxes(0, 1)
    return diagonals[:, np.minimum(row, column), (column > row).astype(int), abs(row - column)]


def band_width(size: float, N: int) -> int:
    """Return the most levels by which exponents of this modulus move any of N levels."""
    return plan_block(_ENDLESS, N, 0, complex(size), 0j).below


def _band(raising: complex, lowering: complex, N: int) -> Complexes:
    width = band_width(max(abs(raising), abs(lowering)), N)
    column, steps = np.arange(N)[:, None], np.arange(-width, width + 1)
    row = column + steps
    if _is_unitary(raising, lowering):
        plan = plan_band(N + width, 0, complex(raising), 0j)
        stored = np.zeros(plan.origin + (plan.rows - 1) * plan.stride + plan.rows, np.complex128)
        fill(stored, plan)
        band = stored.take(plan.origin + row * plan.stride + column, mode="clip")
    else:
        with np.errstate(over="ignore", invalid="ignore"):
            diagonals = _diagonals(np.array([raising]), np.array([lowering]), width, N)[:, 0]
        band = diagonals[np.clip(row, 0, column), (steps < 0).astype(int), abs(steps)]
    band[row < 0] = 0
    sizes = np.abs(band)
    if not math.isfinite(sizes.max()):
        raise OverflowError(f"exp({raising:.3g} a† + {lowering:.3g} a) overflows on {N} levels")
    is_kept = sizes > NEGLIGIBLE_ELEMENT * sizes.max(axis=1, keepdims=True)
    spare = width - int(np.abs(steps[is_kept.any(axis=0)]).max(initial=0))
    band = (band * is_kept)[:, spare : len(steps) - spare]
    band.flags.writeable = False
    return np.asarray(band)


_remembered_band = functools.lru_cache(maxsize=32)(_band)


def exponential_band(raising: complex, lowering: complex, N: int) -> Complexes:
    """Return the element [n + k, n] at [n, width + k], for n < N and |k| up to some width."""
    return (_remembered_band if N <= _LARGEST_REMEMBERED else _band)(raising, lowering, N)
