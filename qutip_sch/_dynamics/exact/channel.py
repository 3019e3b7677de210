"""The Fock elements of an operator after a Gaussian channel.

A channel acts simply on the characteristic function: it rescales the argument by M and multiplies
by a Gaussian. Rotations cost nothing in the Fock basis, and between two of them M is diagonal. The
characteristic function of n levels is a double series in 2n - 1 Hermite functions, so the channel
is a few matrix products on a grid, where the trapezoid rule is exact to rounding. Nothing is
inverted and no squeezed intermediate state is formed, so no channel is a special case.
"""

import cmath
import math

import numpy as np

from ..._base import Complexes, Reals, cost
from ..._kernels import hermite_table, split, turns
from . import flows
from .flows import LOG_DET, NOISE, SHIFT

_TAIL = 6.2  # exp(-_TAIL²) is below rounding
_POWERS_OF_I = np.array([1, 1j, -1, -1j])


def trimmed(array: Complexes, is_matrix: bool, negligible: float) -> Complexes:
    """Drop the top levels whose entries are all below ``negligible`` times the largest."""
    sizes = np.abs(array).max(axis=1)
    if is_matrix:
        sizes = np.maximum(sizes, np.abs(array).max(axis=0))
    top = int(np.flatnonzero(sizes >= negligible * sizes.max())[-1]) + 1 if sizes.any() else 1
    return array[:top, :top] if is_matrix else array[:top]


def _extent(order: int) -> float:
    """Return where Hermite functions up to this order, and their spectra, fall below rounding."""
    return math.sqrt(2 * order + 1) + 8


def _rotated(matrix: Complexes, angle: float) -> Complexes:
    factors = turns(angle, 0, len(matrix))
    return np.asarray(matrix * np.outer(factors, factors.conj()))


def _sandwich(left: Reals, middle: Complexes, right: Reals) -> Complexes:
    """Return ``left @ middle @ right.T`` without making the real factors complex."""
    half = (right @ np.ascontiguousarray(middle.T).view(np.float64)).view(np.complex128)
    return (left @ np.ascontiguousarray(half.T).view(np.float64)).view(np.complex128)


def _axis(
    stretch: float, shift: float, noise: float, free_noise: float, extent_in: float, extent: float
) -> tuple[float, float]:
    """Return the step of the grid, and its nodes on each side of 0; none if nothing overlaps.

    ``free_noise`` is the part of the noise on this axis that the other axis cannot cancel.
    """
    band = stretch * extent_in + 2 * _TAIL * math.sqrt(noise) + extent
    if math.sqrt(2) * abs(shift) > band:
        return 1.0, 0
    step = 2 * math.pi / (band + math.sqrt(2) * abs(shift))
    reach = 1 / max(1 / extent, stretch / extent_in, math.sqrt(free_noise) / _TAIL)
    return step, math.ceil(reach / step)


def apply_channel(flow: Reals, matrix: Complexes, N: int) -> Complexes:
    """Return the first ``N`` levels of the image of ``matrix`` under one column of a flow."""
    mu, nu = map(complex, flows.bogoliubov(flow))
    xx, xp, pp = flow[NOISE]
    # M = R(after) diag(long, short) R(before). If its axes are open, follow those of the noise.
    is_round = abs(nu) <= 1e-15 * max(abs(mu), 1e-3)
    after = math.atan2(2 * xp, xx - pp) / 2 if is_round else (cmath.phase(mu) + cmath.phase(nu)) / 2
    before, long = cmath.phase(mu) - after, abs(mu) + abs(nu)
    short = abs(mu) - abs(nu) if long < 2 else math.exp(flow[LOG_DET] - math.log(long))
    cos, sin = math.cos(after), math.sin(after)
    xx, xp, pp = flows.congruence(np.array([cos, sin, -sin, cos]), flow[NOISE]).tolist()
    xx, pp = max(xx, 1e-300), max(pp, 1e-300)
    correlation = max(-1.0, min(1.0, xp / math.sqrt(xx) / math.sqrt(pp)))
    shift = complex(*flow[SHIFT]) * complex(cos, -sin)

    radius = abs(shift) + long * _extent(len(matrix)) + 2 * _TAIL * math.sqrt(xx + pp) + 4
    levels = min(N, math.ceil(min(radius, N + 2) ** 2 / 2))  # the rest is below rounding
    size_in, size = 2 * len(matrix) - 1, 2 * levels - 1
    extents, free = (_extent(size_in), _extent(size)), 1 - correlation**2
    step_q, half_q = _axis(long, shift.real, xx, free * xx, *extents)
    step_v, half_v = _axis(abs(short), shift.imag, pp, free * pp, *extents)
    result = np.zeros((N, N), np.complex128)
    if not half_q or not half_v:
        return result
    request, cure = (
        f"a density matrix on {levels} levels",
        "use quadratic e_ops and store no states",
    )
    rows, columns = 2.0 * half_q + size + size_in, 2.0 * half_v + size + size_in
    cost.fits_in_memory(64 * rows * columns, request, cure)
    cost.finishes_in_time(1e-10 * rows * columns * (size + size_in), request, cure)
    q, v = step_q * np.arange(-half_q, half_q + 1), step_v * np.arange(-half_v, half_v + 1)

    series = np.zeros((size_in, size_in), np.complex128)
    split(_rotated(matrix, before), series, True)
    series *= _POWERS_OF_I[np.arange(size_in) % 4, None]  # a Fourier transform in the sum
    tables = hermite_table(long * q, 0, size_in).T, hermite_table(short * v, 0, size_in).T
    values = _sandwich(tables[0], series, tables[1])
    ridge = math.sqrt(xx) * q[:, None] + correlation * math.sqrt(pp) * v
    values *= np.exp(-np.minimum(ridge**2 + free * pp * v**2, 200))  # no slow subnormals
    values *= step_q * np.exp(1j * math.sqrt(2) * shift.real * q)[:, None]
    values *= step_v * np.exp(1j * math.sqrt(2) * shift.imag * v)
    series = _sandwich(hermite_table(q, 0, size), values, hermite_table(v, 0, size))
    series *= _POWERS_OF_I[-np.arange(size) % 4, None]
    block = np.zeros((levels, levels), np.complex128)
    split(block, series, False)
    # Empty levels hold only rounding errors, which a mean such as that of n² would magnify.
    block = trimmed(block, True, 2e-15)
    result[: len(block), : len(block)] = _rotated(block, after)
    return result
