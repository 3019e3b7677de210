"""The Fock elements of an operator after a Gaussian channel.

A channel acts simply on the characteristic function: it rescales the argument by M and multiplies
by a Gaussian. Rotations cost nothing in the Fock basis, and between two of them M is diagonal. The
characteristic function of n levels is a double series in 2n - 1 Hermite functions, so the channel
is a few matrix products on a grid, where the trapezoid rule is exact to rounding. Nothing is
inverted and no squeezed intermediate state is formed, so no channel is a special case.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ..._base import Complexes, Reals, cost
from ..._kernels import hermite_table, split, turns
from .flows import Flow, congruence

_TAIL = 6.2  # exp(-_TAIL²) is below rounding
_ROUND = 1e-15  # a squeeze below this is rounding, and has no axis
_EMPTY = 2e-15  # of the largest element; the rounding error of the method
_LARGEST_EXPONENT = 200  # of a Gaussian, beyond which products would be slow subnormals
_SECONDS_PER_PRODUCT = 1e-10  # within a matrix product, measured and rounded up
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


class _Axis(NamedTuple):
    """What a channel does along one of the axes on which M is diagonal."""

    stretch: float
    shift: float
    noise: float


class _Diagonalised(NamedTuple):
    """A channel with M = R(after) diag(long, short) R(before)."""

    before: float
    after: float
    long: _Axis
    short: _Axis
    correlation: float  # of the noise on the two axes


def _diagonalised(flow: Flow) -> _Diagonalised:
    mu, nu = map(complex, flow.bogoliubov())
    xx, xp, pp = flow.noise
    # If M leaves its axes open, follow those of the noise.
    is_round = abs(nu) <= _ROUND * max(abs(mu), 1e-3)
    after = math.atan2(2 * xp, xx - pp) / 2 if is_round else (cmath.phase(mu) + cmath.phase(nu)) / 2
    long = abs(mu) + abs(nu)
    short = abs(mu) - abs(nu) if long < 2 else math.exp(flow.log_det - math.log(long))
    cos, sin = math.cos(after), math.sin(after)
    xx, xp, pp = congruence((cos, sin, -sin, cos), flow.noise).tolist()
    xx, pp = max(xx, 1e-300), max(pp, 1e-300)
    shift = complex(*flow.shift) * complex(cos, -sin)
    return _Diagonalised(
        before=cmath.phase(mu) - after,
        after=after,
        long=_Axis(long, shift.real, xx),
        short=_Axis(short, shift.imag, pp),
        correlation=max(-1.0, min(1.0, xp / math.sqrt(xx) / math.sqrt(pp))),
    )


def _levels_reached(channel: _Diagonalised, levels_in: int, N: int) -> int:
    """Return how many of the ``N`` levels get more than rounding."""
    long, short = channel.long, channel.short
    radius = math.hypot(long.shift, short.shift) + long.stretch * _extent(levels_in)
    radius += 2 * _TAIL * math.sqrt(long.noise + short.noise) + 4
    return min(N, math.ceil(min(radius, N + 2) ** 2 / 2))


def _spacing(axis: _Axis, correlation: float, size_in: int, size: int) -> tuple[float, int]:
    """Return the step of the grid, and its nodes on each side of 0; none if nothing overlaps."""
    stretch, extent_in, extent = abs(axis.stretch), _extent(size_in), _extent(size)
    band = stretch * extent_in + 2 * _TAIL * math.sqrt(axis.noise) + extent
    if math.sqrt(2) * abs(axis.shift) > band:
        return 1.0, 0
    step = 2 * math.pi / (band + math.sqrt(2) * abs(axis.shift))
    free_noise = (1 - correlation**2) * axis.noise  # which the other axis cannot cancel
    reach = 1 / max(1 / extent, stretch / extent_in, math.sqrt(free_noise) / _TAIL)
    return step, math.ceil(reach / step)


def _grid(channel: _Diagonalised, size_in: int, size: int) -> tuple[Reals, Reals] | None:
    """Return the nodes along the two axes, unless nothing overlaps."""
    (step_q, half_q), (step_v, half_v) = (
        _spacing(axis, channel.correlation, size_in, size) for axis in (channel.long, channel.short)
    )
    if not half_q or not half_v:
        return None
    request = f"a density matrix on {(size + 1) // 2} levels"
    cure = "use polynomial e_ops and store no states"
    entries = (2.0 * half_q + size + size_in) * (2.0 * half_v + size + size_in)
    cost.fits_in_memory(64 * entries, request, cure)
    cost.finishes_in_time(_SECONDS_PER_PRODUCT * entries * (size + size_in), request, cure)
    q, v = (np.arange(-half, half + 1, dtype=np.float64) for half in (half_q, half_v))
    return step_q * q, step_v * v


def _characteristic(matrix: Complexes, q: Reals, v: Reals) -> Complexes:
    """Return the characteristic function of a matrix on a grid."""
    size = 2 * len(matrix) - 1
    series = np.zeros((size, size), np.complex128)
    split(matrix, series, True)
    series *= _POWERS_OF_I[np.arange(size) % 4, None]  # a Fourier transform in the sum
    return _sandwich(hermite_table(q, 0, size).T, series, hermite_table(v, 0, size).T)


def _add_noise_and_shift(values: Complexes, channel: _Diagonalised, q: Reals, v: Reals) -> None:
    long, short, correlation = channel.long, channel.short, channel.correlation
    ridge = math.sqrt(long.noise) * q[:, None] + correlation * math.sqrt(short.noise) * v
    across = (1 - correlation**2) * short.noise * v**2
    values *= np.exp(-np.minimum(ridge**2 + across, _LARGEST_EXPONENT))
    values *= np.exp(1j * math.sqrt(2) * long.shift * q)[:, None]
    values *= np.exp(1j * math.sqrt(2) * short.shift * v)


def _fock_elements(values: Complexes, q: Reals, v: Reals, levels: int) -> Complexes:
    """Undo `_characteristic`, by the trapezoid rule."""
    size, cell = 2 * levels - 1, q[len(q) // 2 + 1] * v[len(v) // 2 + 1]
    series = _sandwich(hermite_table(q, 0, size), values, hermite_table(v, 0, size))
    series *= cell * _POWERS_OF_I[-np.arange(size) % 4, None]
    block = np.zeros((levels, levels), np.complex128)
    split(block, series, False)
    # Empty levels hold only rounding errors, which a mean such as that of n² would magnify.
    return trimmed(block, True, _EMPTY)


def apply_channel(flow: Flow, matrix: Complexes, N: int) -> Complexes:
    """Return the first ``N`` levels of the image of ``matrix`` under one map."""
    channel = _diagonalised(flow)
    levels = _levels_reached(channel, len(matrix), N)
    result = np.zeros((N, N), np.complex128)
    if grid := _grid(channel, 2 * len(matrix) - 1, 2 * levels - 1):
        q, v = grid
        turned = _rotated(matrix, channel.before)
        values = _characteristic(turned, channel.long.stretch * q, channel.short.stretch * v)
        _add_noise_and_shift(values, channel, q, v)
        block = _fock_elements(values, q, v, levels)
        result[: len(block), : len(block)] = _rotated(block, channel.after)
    return result
