"""Overlaps of a ket with many coherent states, with a separate exponent for each of them."""

import math

import numpy as np

from ..._base import Complexes, Integers, Reals
from ..compiler import kernel
from .hermite import gaussian

_POINTS = 256  # advanced together, so that their state stays in the first-level cache
_STEPS = 16  # between rescalings: each grows a term by at most 2^20
_PLAIN_SQUARE = 256.0  # of alpha, below which one exponential is accurate enough
_SPENT = 1e-200  # a term this small can only shrink, and denormal numbers are slow
_LOWEST_POWER = -3000  # of two: it takes any double to 0, and fits the exponent of ldexp
_TERM_RE, _TERM_IM, _SUM_RE, _SUM_IM = 0, 1, 2, 3


@kernel
def _rescale(state: Reals, exponent: Integers) -> None:
    for j in range(len(exponent)):
        size = abs(state[_TERM_RE, j]) + abs(state[_TERM_IM, j])
        while size > 2.0**100:
            for row in range(4):
                state[row, j] *= 2.0**-100
            size *= 2.0**-100
            exponent[j] += 100
        if size < _SPENT:
            state[_TERM_RE, j] = state[_TERM_IM, j] = 0.0


@kernel
def coherent_series(alpha: Complexes, first: int, amplitudes: Complexes) -> Complexes:
    """Return the sum over k of ``<alpha[j]|first + k> amplitudes[k]``, for ``abs(alpha) < 7e5``."""
    values = np.empty(len(alpha), np.complex128)
    for start in range(0, len(alpha), _POINTS):
        re = alpha[start : start + _POINTS].real.copy()
        im = -alpha[start : start + _POINTS].imag
        state, exponent = np.zeros((4, len(re))), np.zeros(len(re), np.int64)
        term_re, term_im = state[_TERM_RE], state[_TERM_IM]
        sum_re, sum_im = state[_SUM_RE], state[_SUM_IM]
        term_re[:] = 1.0
        for n in range(first + len(amplitudes)):
            if n % _STEPS == 0:
                _rescale(state, exponent)
            amplitude = amplitudes[n - first] if n >= first else 0j
            weight_re, weight_im, step = amplitude.real, amplitude.imag, 1 / math.sqrt(n + 1)
            for j in range(len(re)):
                a, b = term_re[j], term_im[j]
                sum_re[j] += weight_re * a - weight_im * b
                sum_im[j] += weight_re * b + weight_im * a
                term_re[j] = (a * re[j] - b * im[j]) * step
                term_im[j] = (a * im[j] + b * re[j]) * step
        for j in range(len(re)):
            squared = re[j] * re[j] + im[j] * im[j]
            if squared < _PLAIN_SQUARE:
                scale = math.exp(exponent[j] * math.log(2) - squared / 2)
                values[start + j] = complex(sum_re[j] * scale, sum_im[j] * scale)
                continue
            (along, along_power), (across, across_power) = gaussian(re[j]), gaussian(im[j])
            power = int(max(exponent[j] + along_power + across_power, _LOWEST_POWER))
            values[start + j] = complex(
                math.ldexp(sum_re[j] * along * across, power),
                math.ldexp(sum_im[j] * along * across, power),
            )
    return values
