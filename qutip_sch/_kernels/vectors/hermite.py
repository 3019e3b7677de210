"""Hermite functions <x|n>, by their recurrence in n with a separate exponent for each point.

exp(-x^2/2) underflows beyond |x| = 38, where high levels still live. Values below about 1e-100
come out as 0.
"""

import math

import numpy as np

from ..._base import Complexes, Reals
from ..compiler import inlined, kernel, reducing_kernel, unsigned

_POINTS = 256  # advanced together, so that their state stays in the first-level cache
_FARTHEST = 1e6  # no level below 1e11 reaches this far
_STEPS = 16  # between rescalings: each grows a value by at most 2^21
_LOWEST_EXPONENT = -800  # below it even the largest unscaled value, 2^436, is under _SMALLEST
_SMALLEST = 1e-100  # products of tinier values would be denormal, which is slow
# ln 2 in two parts; the first has 12 bits, so its product with an exponent is exact.
_LN2_HIGH, _LN2_LOW = 0.693115234375, 3.194618494530941723e-05
_PEAK = math.pi**-0.25  # of the lowest function
# Where each quantity starts in the state of the points. The last two rows are for the caller.
_PITCH = _POINTS + 8  # not a power of two, or the quantities would compete for cache sets
_STATE = 8 * _PITCH
_X, _NOW, _BEFORE, _SCALE, _EXPONENT, _VALUE, _REAL, _IMAG = range(0, _STATE, _PITCH)


@inlined
def gaussian(x: float) -> tuple[float, int]:
    """Return exp(-x^2/2) as a mantissa and a power of two, right to rounding for |x| <= 1e6."""
    head = float(np.float32(x))  # its square is exact
    power = int(0.5 * x * x / math.log(2))
    rest = (0.5 * head * head - power * _LN2_HIGH) - power * _LN2_LOW
    return math.exp(-(rest + 0.5 * (x - head) * (x + head))), -power


@inlined
def _scale(exponent: int) -> float:
    return math.ldexp(1.0, exponent) if exponent > _LOWEST_EXPONENT else 0.0


def _new_state() -> Reals:
    """Return room for the state, starting on a cache line so that no vector straddles two."""
    room = np.empty(_STATE + 8)
    return room[-room.ctypes.data // 8 % 8 :]


@inlined
def _start(x: Reals, first: int, points: int, state: Reals) -> None:
    """Put these points at level 0."""
    for j in range(points):
        position = x[first + j] if abs(x[first + j]) < _FARTHEST else _FARTHEST
        mantissa, exponent = gaussian(position)
        state[_X + j], state[_EXPONENT + j], state[_SCALE + j] = (
            position,
            exponent,
            _scale(exponent),
        )
        state[_NOW + j] = mantissa * _PEAK if position < _FARTHEST else 0.0
        state[_BEFORE + j] = state[_REAL + j] = state[_IMAG + j] = 0.0


@kernel
def _step(n: int, points: int, state: Reals) -> None:
    """Store <x|n> from ``state[_VALUE]`` on, and move on to level n + 1."""
    if n % _STEPS == 0:
        for j in range(points):
            while abs(state[_NOW + j]) + abs(state[_BEFORE + j]) > 2.0**100:
                state[_NOW + j] *= 2.0**-100
                state[_BEFORE + j] *= 2.0**-100
                state[_EXPONENT + j] += 100
                state[_SCALE + j] = _scale(int(state[_EXPONENT + j]))
    up, back = math.sqrt(2 / (n + 1)), math.sqrt(n / (n + 1))
    for j in range(points):
        now = state[_NOW + j]
        value = now * state[_SCALE + j]
        state[_VALUE + j] = value if abs(value) > _SMALLEST else 0.0
        state[_NOW + j] = up * (state[_X + j] * now) - back * state[_BEFORE + j]
        state[_BEFORE + j] = now


@kernel
def _fill_table(table: Reals, x: Reals, first: int, state: Reals) -> None:
    for start in range(0, len(x), _POINTS):
        points = min(_POINTS, len(x) - start)
        _start(x, start, points, state)
        for n in range(first + len(table)):
            _step(n, points, state)
            for j in range(points if n >= first else 0):
                table[unsigned(n - first), unsigned(start + j)] = state[_VALUE + j]


def hermite_table(x: Reals, first: int, count: int) -> Reals:
    """Return ``table[k, j] = <x[j]|first + k>`` for ``k < count``."""
    table = np.empty((count, len(x)))
    _fill_table(table, np.ascontiguousarray(x), first, _new_state())
    return table


@kernel
def _sum_series(values: Complexes, x: Reals, first: int, weights: Complexes, state: Reals) -> None:
    for start in range(0, len(x), _POINTS):
        points = min(_POINTS, len(x) - start)
        _start(x, start, points, state)
        for n in range(first + len(weights)):
            _step(n, points, state)
            weight = weights[n - first] if n >= first else 0j
            if weight != 0:
                for j in range(points):
                    state[_REAL + j] += weight.real * state[_VALUE + j]
                    state[_IMAG + j] += weight.imag * state[_VALUE + j]
        for j in range(points):
            values[start + j] = complex(state[_REAL + j], state[_IMAG + j])


def hermite_series(x: Reals, first: int, amplitudes: Complexes) -> Complexes:
    """Return the sum over k of ``amplitudes[k] <x[j]|first + k>``, in O(len(x)) memory."""
    values = np.empty(len(x), np.complex128)
    _sum_series(values, np.ascontiguousarray(x), first, amplitudes, _new_state())
    return values


@reducing_kernel
def _weighted_sum(points: int, state: Reals) -> complex:
    real = imag = 0.0
    for j in range(points):
        real += state[_VALUE + j] * state[_REAL + j]
        imag += state[_VALUE + j] * state[_IMAG + j]
    return complex(real, imag)


@kernel
def _project(amplitudes: Complexes, x: Reals, first: int, values: Complexes, state: Reals) -> None:
    for start in range(0, len(x), _POINTS):
        points = min(_POINTS, len(x) - start)
        _start(x, start, points, state)
        for j in range(points):
            state[_REAL + j], state[_IMAG + j] = values[start + j].real, values[start + j].imag
        for n in range(first + len(amplitudes)):
            _step(n, points, state)
            if n >= first:
                amplitudes[n - first] += _weighted_sum(points, state)


def hermite_projection(x: Reals, first: int, count: int, values: Complexes) -> Complexes:
    """Return the sum over j of ``<first + k|x[j]> values[j]`` for ``k < count``."""
    amplitudes = np.zeros(count, np.complex128)
    _project(amplitudes, np.ascontiguousarray(x), first, values, _new_state())
    return amplitudes
