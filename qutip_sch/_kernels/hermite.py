"""Hermite functions <x|n>, by their recurrence in n with a separate exponent for each point.

exp(-x^2/2) underflows beyond |x| = 38, where high levels still live. Values below about 1e-100
come out as 0.
"""

import math

import numpy as np

from .._base import Complexes, Integers, Reals
from .jit import inlined, kernel, reducing_kernel

_POINTS = 256  # advanced together, so that their state stays in the first-level cache
_FARTHEST = 1e6  # no level below 1e11 reaches this far
_STEPS = 16  # between rescalings: each grows a value by at most 2^21
_LOWEST_EXPONENT = -800  # below it even the largest unscaled value, 2^436, is under _SMALLEST
_SMALLEST = 1e-100  # products of tinier values would be denormal, which is slow
# ln 2 in two parts; the first has 12 bits, so its product with an exponent is exact.
_LN2_HIGH, _LN2_LOW = 0.693115234375, 3.194618494530941723e-05
_NOW, _BEFORE, _SCALE, _VALUE = 0, 1, 2, 3


@kernel
def gaussian(x: float) -> tuple[float, int]:
    """Return exp(-x^2/2) as a mantissa and a power of two, right to rounding for |x| <= 1e6."""
    head = float(np.float32(x))  # its square is exact
    power = int(0.5 * x * x / math.log(2))
    rest = (0.5 * head * head - power * _LN2_HIGH) - power * _LN2_LOW
    return math.exp(-(rest + 0.5 * (x - head) * (x + head))), -power


@inlined
def _scale(exponent: int) -> float:
    return math.ldexp(1.0, int(exponent)) if exponent > _LOWEST_EXPONENT else 0.0


@kernel
def _start(x: Reals) -> tuple[Reals, Integers]:
    state, exponent = np.zeros((4, len(x))), np.zeros(len(x), np.int64)
    for j in range(len(x)):
        if abs(x[j]) < _FARTHEST:
            mantissa, exponent[j] = gaussian(x[j])
            state[_NOW, j] = mantissa * math.pi**-0.25
            state[_SCALE, j] = _scale(exponent[j])
    return state, exponent


@kernel
def _step(n: int, x: Reals, state: Reals, exponent: Integers) -> None:
    """Put <x|n> into ``state[_VALUE]`` and move on to level n + 1."""
    if n % _STEPS == 0:
        for j in range(len(x)):
            while abs(state[_NOW, j]) + abs(state[_BEFORE, j]) > 2.0**100:
                state[_NOW, j] *= 2.0**-100
                state[_BEFORE, j] *= 2.0**-100
                exponent[j] += 100
                state[_SCALE, j] = _scale(exponent[j])
    up, back = math.sqrt(2 / (n + 1)), math.sqrt(n / (n + 1))
    for j in range(len(x)):
        now = state[_NOW, j]
        value = now * state[_SCALE, j]
        state[_VALUE, j] = value if abs(value) > _SMALLEST else 0.0
        state[_NOW, j] = up * (x[j] * now) - back * state[_BEFORE, j]
        state[_BEFORE, j] = now


@kernel
def hermite_table(x: Reals, first: int, count: int) -> Reals:
    """Return ``table[k, j] = <x[j]|first + k>`` for ``k < count``."""
    table = np.empty((count, len(x)))
    for start in range(0, len(x), _POINTS):
        points = x[start : start + _POINTS]
        state, exponent = _start(points)
        for n in range(first + count):
            _step(n, points, state, exponent)
            if n >= first:
                row = table[n - first, start:]
                for j in range(len(points)):
                    row[j] = state[_VALUE, j]
    return table


@kernel
def hermite_series(x: Reals, first: int, amplitudes: Complexes) -> Complexes:
    """Return the sum over k of ``amplitudes[k] <x[j]|first + k>``, in O(len(x)) memory."""
    values = np.empty(len(x), np.complex128)
    for start in range(0, len(x), _POINTS):
        points = x[start : start + _POINTS]
        state, exponent = _start(points)
        real, imag = np.zeros(len(points)), np.zeros(len(points))
        for n in range(first + len(amplitudes)):
            _step(n, points, state, exponent)
            if n >= first and amplitudes[n - first] != 0:
                amplitude = amplitudes[n - first]
                for j in range(len(points)):
                    real[j] += amplitude.real * state[_VALUE, j]
                    imag[j] += amplitude.imag * state[_VALUE, j]
        for j in range(len(points)):
            values[start + j] = complex(real[j], imag[j])
    return values


@reducing_kernel
def _weighted_sum(state: Reals, real: Reals, imag: Reals) -> complex:
    real_sum = imag_sum = 0.0
    for j in range(len(real)):
        real_sum += state[_VALUE, j] * real[j]
        imag_sum += state[_VALUE, j] * imag[j]
    return complex(real_sum, imag_sum)


@kernel
def hermite_projection(x: Reals, first: int, count: int, values: Complexes) -> Complexes:
    """Return the sum over j of ``<first + k|x[j]> values[j]`` for ``k < count``."""
    amplitudes = np.zeros(count, np.complex128)
    for start in range(0, len(x), _POINTS):
        points = x[start : start + _POINTS]
        state, exponent = _start(points)
        real = values[start : start + _POINTS].real.copy()
        imag = values[start : start + _POINTS].imag.copy()
        for n in range(first + count):
            _step(n, points, state, exponent)
            if n >= first:
                amplitudes[n - first] += _weighted_sum(state, real, imag)
    return amplitudes
