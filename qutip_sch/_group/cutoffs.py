"""How many levels D(alpha) S(z)|n> needs, from its tail.

Matrix elements have an absolute error, which would swamp a small tail. But U|n> is also the
eigenvector of the five-diagonal matrix U a†a U† for the known eigenvalue n, and inverse iteration
finds its decaying tail to relative accuracy, in time proportional to the levels that it spans.
Squeezes too strong for that matrix's condition number raise U|0> to U|n> instead, and where
that cancels too much, fall back on the matrix elements.
"""

import bisect
import cmath
import math

import numpy as np
import scipy.linalg

from .._base import TOLERATED_LOSS, Complexes, Reals, checks, cost
from .._kernels import advance_ground
from .on_amplitudes import (
    SECONDS_PER_LEVEL,
    column,
    ground_recurrence,
    level_range,
    overlap_seconds,
)

SMALLEST_TOL = 1e-300  # smaller probabilities lose digits to underflow
_SMALLEST_FROM_OVERLAPS = 1e-16  # below it, their absolute errors would move the answer
_TAIL_ACCURACY = 1e-8  # relative, of amplitudes from the recurrence
_MOST_RAISINGS = 200  # each loses some of that accuracy
_MARGIN = 25  # the tail that is left out is exp(-_MARGIN) of the tolerance
_WIDEST_BAND = 4e6  # levels, whose factors take half a gigabyte
_QUICK_BAND = 5e5  # levels, which take a third of a second: the most that a warning may spend
_LARGEST_NORM = 1e11  # of U a†a U†, whose eigenvalues are 1 apart
_SECONDS_PER_BAND_LEVEL = 6e-7  # measured, and rounded up
_CHUNK = 2**16  # levels of the recurrence that are held at once
_ORBIT_POINTS = 1025  # enough to place the top of an orbit within 1e-5 of its size
# The shift from the eigenvalue: a part that is fixed, and a part that outgrows the rounding.
_SHIFT, _SHIFT_PER_LEVEL = 1e-9, 1e-15
_ITERATIONS = 5  # each shrinks the other eigenvectors by that shift
_GROUND_ERROR, _GROUND_FLOOR = 1e-14, 1e-240  # relative and absolute, of `advance_ground`


def fewest_levels(probabilities: Reals, tol: float) -> int:
    """Return how many leading entries leave a sum of at most ``tol``."""
    return int(np.count_nonzero(np.cumsum(probabilities[::-1]) > tol))


def _real_squeeze_frame(alpha: complex, z: complex) -> complex:
    return alpha * cmath.sqrt(z / abs(z)).conjugate() if z else complex(abs(alpha))


def _turning_point(alpha: complex, z: complex, n: int) -> float:
    """Return the highest level on the classical orbit of U|n>."""
    angle, r = np.linspace(0, 2 * math.pi, _ORBIT_POINTS), abs(z)
    orbit = math.sqrt(n + 0.5) * (math.exp(-r) * np.cos(angle) + 1j * math.exp(r) * np.sin(angle))
    return float(np.abs(_real_squeeze_frame(alpha, z) + orbit).max() ** 2 - 0.5)


def _band_suits(z: complex, low: float, high: float) -> bool:
    return high - low <= _WIDEST_BAND and high <= _LARGEST_NORM * math.exp(-2 * abs(z))


def _by_inverse_iteration(
    alpha: complex, z: complex, n: int, tol: float, low: int, high: int
) -> int:
    r, centre = abs(z), _real_squeeze_frame(alpha, z)
    x, p = math.exp(r) * centre.real, math.exp(-r) * centre.imag
    m = np.arange(low, high, dtype=np.float64)
    # LAPACK's band storage, with two rows of room for pivoting. The shift keeps it regular.
    band = np.zeros((7, len(m)), np.complex128, order="F")
    band[4] = math.cosh(2 * r) * m + (math.sinh(r) ** 2 + x * x + p * p - n)
    band[4] += _SHIFT + _SHIFT_PER_LEVEL * high
    band[5, :-1] = -complex(math.exp(r) * x, math.exp(-r) * p) * np.sqrt(m[1:])
    band[3, 1:] = band[5, :-1].conj()
    band[6, :-2] = band[2, 2:] = math.sinh(2 * r) / 2 * np.sqrt(m[1:-1] * m[2:])
    factors, pivots, _ = scipy.linalg.lapack.zgbtrf(band, 2, 2, overwrite_ab=True)
    # A start that is empty beyond the orbit leaves nothing in the tail but the eigenvector's own.
    vector = np.random.default_rng(0).normal(size=len(m)) + 0j
    vector[m > max(n, _turning_point(alpha, z, n), low + 1)] = 0
    for _ in range(_ITERATIONS):
        vector, _ = scipy.linalg.lapack.zgbtrs(factors, 2, 2, vector, pivots, overwrite_b=True)
        vector /= np.linalg.norm(vector)
    return low + fewest_levels(np.abs(vector) ** 2, tol)


def _of_squeezed_vacuum(r: float, tol: float, high: int) -> int:
    """The number of photon pairs is negative binomial."""
    from scipy.stats import beta  # slow to import, but scipy.special has this tail only from 1.12

    sech2 = math.cosh(r) ** -2
    pairs = 1 + bisect.bisect_left(
        range(1, high), True, key=lambda k: bool(beta.sf(sech2, 0.5, k) <= tol)
    )
    return 2 * pairs - 1


def _raised(
    ground: Complexes, first: int, alpha: complex, z: complex, n: int
) -> tuple[Complexes, Reals]:
    """Turn amplitudes of U|0> from level ``first`` into those of U|n>, with bounds on their errors.

    Unless ``first`` is 0, the leading n of them lack their lower neighbours and mean nothing.
    """
    sech, tanh = 1 / math.cosh(abs(z)), math.tanh(abs(z))
    pump = cmath.rect(tanh, -cmath.phase(z))
    up, shift = sech * np.sqrt(np.arange(first, first + len(ground))), sech * alpha.conjugate()
    now, error = ground, _GROUND_ERROR * np.abs(ground) + _GROUND_FLOOR
    before, error_before = np.zeros_like(now), np.zeros_like(error)
    with np.errstate(over="ignore", invalid="ignore"):  # which the bounds then show
        for j in range(n):
            raised = up * np.roll(now, 1) - shift * now + pump * math.sqrt(j) * before
            bound = up * np.roll(error, 1) + abs(shift) * error + tanh * math.sqrt(j) * error_before
            before, now = now, raised / math.sqrt(j + 1)
            error_before, error = error, bound / math.sqrt(j + 1)
    return now, error


def _by_recurrence(alpha: complex, z: complex, n: int, tol: float, high: int) -> int | None:
    """Sum the tail by chunks from the far end, in little memory; None if rounding spoils it."""
    coefficients, state, position = ground_recurrence(alpha, z)
    ground, starts = np.empty(_CHUNK + n, np.complex128), []
    for first in range(0, high, _CHUNK):
        starts.append((first, state.copy(), position.copy()))
        advance_ground(ground[:0], _CHUNK, coefficients, state, position)
    allowance = tol
    for first, state, position in reversed(starts):
        advance_ground(ground, len(ground), coefficients, state, position)
        skipped = n if first else 0
        amplitudes, errors = (part[skipped:] for part in _raised(ground, first, alpha, z, n))
        if not np.isfinite(errors).all():
            return None
        probabilities = np.minimum(np.abs(amplitudes), 1) ** 2
        needed = fewest_levels(probabilities, allowance)
        if scipy.linalg.norm(errors[max(0, needed - 1) :]) > _TAIL_ACCURACY * math.sqrt(tol):
            return None
        if needed:
            return first + skipped + needed
        allowance -= probabilities.sum()
    return 0


def _of_one_state(alpha: complex, z: complex, n: int, tol: float, repeats: int = 1) -> int:
    """Return the cutoff of U|n> alone, refusing if ``repeats`` such answers would take too long."""
    low, high = level_range(alpha, z, n, _MARGIN - math.log(tol))
    request = f"the cutoff for |alpha| = {abs(alpha):.4g}, |z| = {abs(z):.4g} and n = {n}"
    if high > checks.LARGEST_INTEGER:
        raise ValueError(f"{request} must be below 2**53, but may be as large as {high:.1g}")
    cure = f"N = {math.ceil(high)} is certainly enough"
    if _band_suits(z, low, high):
        cost.finishes_in_time(repeats * (high - low) * _SECONDS_PER_BAND_LEVEL, request, cure)
        return _by_inverse_iteration(alpha, z, n, tol, int(low), int(high))
    if n == 0 and not alpha:
        return _of_squeezed_vacuum(abs(z), tol, int(high))
    if n <= _MOST_RAISINGS:
        cost.finishes_in_time(repeats * (n + 2) * high * SECONDS_PER_LEVEL, request, cure)
        if (levels := _by_recurrence(alpha, z, n, tol, int(high))) is not None:
            return levels
    if tol < _SMALLEST_FROM_OVERLAPS:
        raise ValueError(
            f"tol must be at least {_SMALLEST_FROM_OVERLAPS} for {request}, got {tol}; {cure}"
        )
    cost.fits_in_memory(80 * high, request, cure)
    cost.finishes_in_time(repeats * overlap_seconds(int(high), n + 1, alpha, z), request, cure)
    return fewest_levels(np.abs(column(alpha, z, n, 0, int(high))) ** 2, tol)


def cutoff(alpha: complex, z: complex, n: int, tol: float) -> int:
    """Return the fewest levels that hold all but ``tol`` of D(alpha) S(z)|j>, for every j <= n."""
    if not alpha and not z:
        return n + 1
    levels = _of_one_state(alpha, z, n, tol)
    # Outside all of their orbits the highest state has the heaviest tail. Inside, tails oscillate.
    if levels <= _turning_point(alpha, z, n) + 2:
        for j in reversed(range(n)):
            if level_range(alpha, z, j, -math.log(tol))[1] <= levels:
                break
            levels = max(levels, _of_one_state(alpha, z, j, tol, j + 1))
    return max(1, levels)


def sufficient_levels(alpha: complex, z: complex, n: int, tol: float = TOLERATED_LOSS) -> int:
    """Return `cutoff` for a small ``tol`` where that is quick, and else a bound on it."""
    low, high = level_range(alpha, z, n, _MARGIN - math.log(tol))
    has_closed_form = not alpha and not n and high < checks.LARGEST_INTEGER
    if has_closed_form or (_band_suits(z, low, high) and high - low < _QUICK_BAND):
        return _of_one_state(alpha, z, n, tol)
    return math.ceil(min(level_range(alpha, z, n, -math.log(tol))[1], 1e308))


def levels_for_state(
    alpha: complex, z: complex, populations: Reals, tol: float = TOLERATED_LOSS
) -> int:
    """Return an N that holds all but ``tol`` of U applied to any state with these populations."""
    # Amplitudes add: 0.3 of the allowed norm goes to the state's own tail, and 0.7 to the rest,
    # whose levels may all interfere constructively.
    count = max(1, fewest_levels(populations, 0.09 * tol * populations.sum()))
    occupied = max(1, int(np.count_nonzero(populations[:count])))
    if occupied == 1 and not populations[count:].any():
        return sufficient_levels(alpha, z, count - 1, tol)
    return sufficient_levels(alpha, z, count - 1, 0.49 * tol / occupied)
