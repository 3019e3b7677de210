"""The arrays behind the thermal, cat and grid states."""

import cmath
import math

import numpy as np
import scipy.linalg

from .._base import TOLERATED_LOSS, Complexes, Reals, cost
from .._group import (
    SECONDS_PER_HERMITE,
    UNDERFLOW_TAIL,
    argument_factors,
    ground_recurrence,
    level_range,
)
from .._kernels import extent, hermite_projection, thermal_factor

_SECONDS_PER_CUBE = 2e-10  # of N, for the product of the two factors; measured, and rounded up
_LEAST_ROW = 1e-20  # relative to the largest; a smaller row of the factor adds less than rounding
_ENVELOPE_TAIL = 40  # a grid state ends where its envelope is exp(-40), below rounding
_LEAST_NORM = 1e-4  # teeth that cancel to less would keep under 12 digits


def thermal(N: int, alpha: complex, z: complex, nbar: float) -> Complexes:
    """Return the N x N corner of D S rho_thermal S† D†.

    Every Gaussian state is the sum over k of (ratio**k / k!) a†**k |g><g| a**k for one Gaussian
    ket g. Only k < N reaches the corner, and no term cancels another on the diagonal.
    """
    cost.finishes_in_time(_SECONDS_PER_CUBE * N**3, f"N = {N}", "use fewer levels")
    cosh = math.cosh(abs(z))
    ratio = nbar / (nbar + 1) / (1 + (1 + nbar / (nbar + 1)) * (cosh * cosh - 1) / (nbar + 1))
    factor = np.zeros((N if ratio else 1, N), np.complex128)
    thermal_factor(factor, ratio, *ground_recurrence(alpha, z, nbar))
    weights = np.abs(factor).max(axis=1)
    is_needed = weights >= _LEAST_ROW * weights.max()
    is_needed[:8] = True  # for the photon statistics of a field however faint
    factor = factor[is_needed]
    lower = np.tril(scipy.linalg.blas.zherk(1.0, factor.T, lower=True))
    return np.asarray(lower + np.tril(lower, -1).conj().T, order="C")


def thermal_populations(N: int, nbar: float) -> Reals:
    """Return the first N populations of a thermal state."""
    levels = np.arange(N, dtype=np.float64)
    if nbar < 1:
        return np.asarray((nbar / (nbar + 1)) ** levels / (nbar + 1))
    # A ratio near 1 is rounded, and its powers would magnify that.
    return np.asarray(np.exp(-math.log1p(1 / nbar) * levels) / (nbar + 1))


def thermal_levels(alpha: complex, z: complex, nbar: float) -> int:
    """Return enough levels for that state, by Chernoff's bound P(n >= N) <= <s**n> / s**N."""
    centre = alpha * cmath.rect(1, -cmath.phase(z) / 2)
    with np.errstate(all="ignore"):  # a state too wide for a double needs 1e308 levels or more
        excess = (nbar + 0.5) * np.exp([[-2 * abs(z)], [2 * abs(z)]]) - 0.5  # variances over 1/2
        fractions = np.concatenate([np.geomspace(1e-12, 0.5, 300), np.linspace(0.5, 0.999, 100)])
        step = fractions / max(excess.max(), 1e-3)  # s - 1
        shifts = np.array([[centre.real], [centre.imag]]) ** 2
        logs = step * shifts / (1 - step * excess) - np.log1p(-step * excess) / 2
        bounds = (logs.sum(axis=0) - math.log(TOLERATED_LOSS)) / np.log1p(step)
    return math.ceil(float(np.fmin.reduce(bounds, initial=1e308)))


def cat(alpha: complex, legs: int, parity: int) -> tuple[int, Complexes]:
    """Return the first level and the amplitudes of a whole normalised cat state.

    They are formed relative to the largest one, so neither a tiny nor a large alpha underflows.
    """
    if not alpha:
        return parity, np.ones(1, np.complex128)
    low, high = level_range(alpha, 0, 0, UNDERFLOW_TAIL)
    first = parity + legs * max(0, math.floor((low - parity) / legs))
    last = parity + legs * max(0, math.ceil((high - parity) / legs))
    count = last - first + 1
    cost.fits_in_memory(100 * count, f"a cat with {legs} legs", "use fewer legs")
    steps = np.log(abs(alpha)) if abs(alpha) < 1 else 0.0
    steps = steps + np.log(max(abs(alpha), 1.0) / np.sqrt(np.arange(first + 1.0, last + 1)))
    peak = legs * int(np.argmax(np.concatenate([[0], np.cumsum(steps)])[::legs]))
    logs = np.concatenate([-np.cumsum(steps[:peak][::-1])[::-1], [0], np.cumsum(steps[peak:])])
    sizes = np.zeros(count)
    sizes[::legs] = np.exp(logs[::legs])
    return first, sizes / np.linalg.norm(sizes) * argument_factors(alpha, first, count)


def gkp(delta: float, weights: Complexes) -> Complexes:
    """Return a whole normalised grid state, given the weights of its even and odd teeth."""
    damping = min(delta * delta, 1e3)
    levels = 3 + _ENVELOPE_TAIL / max(damping, 1e-100)
    teeth = extent(int(levels)) / math.sqrt(math.pi) + 1
    seconds = levels * teeth * SECONDS_PER_HERMITE
    cost.finishes_in_time(seconds, f"delta = {delta}", "use a larger delta")
    # The comb is even, so the teeth at x > 0 stand for their mirror images too.
    index = np.arange(int(teeth))
    comb = np.where(index, 2, 1) * (weights / np.abs(weights).max())[index % 2]
    amplitudes = hermite_projection(
        math.sqrt(math.pi) * index.astype(np.float64), 0, int(levels), comb
    )
    amplitudes[1::2] = 0
    amplitudes *= np.exp(-damping * np.arange(int(levels)))
    size = np.linalg.norm(amplitudes)
    if size < _LEAST_NORM:
        raise ValueError(
            f"delta = {delta} leaves only rounding error of this logical state; use a smaller delta"
        )
    return amplitudes / size
