"""The amplitudes <k|D(alpha) S(z)|0>, by their three-term recurrence, to relative accuracy.

    sqrt(k + 1) G[k + 1] = drive G[k] - pump sqrt(k) G[k - 1]

The rounding of the two coefficients would build up in proportion to k, so a second sequence
carries its first-order effect.
"""

import math

import numpy as np

from ..._base import Complexes, Integers
from ..compiler import kernel, scaled, times

_BIG, _SMALL = 2.0**200, 2.0**-200  # between these, no step can overflow or underflow
_LOWEST_EXPONENT = -1000  # a lower scale would be denormal, which is slow
_LOWEST_IN_FACTOR = -500  # and so would the product of two lower entries


@kernel
def advance_ground(
    out: Complexes, steps: int, coefficients: Complexes, state: Complexes, position: Integers
) -> None:
    """Move on by ``steps`` levels, and store the amplitudes of the last ``len(out)`` passed.

    ``coefficients`` holds drive and pump, then what their rounding left over. ``state`` holds
    G[k] and G[k - 1], then their corrections, all in units of 2**exponent; ``position`` holds k
    and that exponent. Both are updated. Amplitudes below about 1e-240 may come out as 0.
    """
    drive, pump, drive_rest, pump_rest = coefficients
    now, before, now_fix, before_fix = state
    level, exponent = int(position[0]), int(position[1])
    scale = math.ldexp(1.0, exponent) if exponent > _LOWEST_EXPONENT else 0.0
    root = math.sqrt(level)
    for index in range(len(out) - steps, len(out)):
        if index >= 0:
            out[index] = scaled(scale, now + now_fix)
        level += 1
        following = math.sqrt(level)
        inverse = 1 / following
        back, back_fix = scaled(root, before), scaled(root, before_fix)
        before, before_fix, root = now, now_fix, following
        carried = times(drive, now_fix) - times(pump, back_fix)
        now_fix = scaled(inverse, carried + times(drive_rest, now) - times(pump_rest, back))
        now = scaled(inverse, times(drive, now) - times(pump, back))
        size = abs(now.real) + abs(now.imag) + abs(before.real) + abs(before.imag)
        if size > _BIG or 0 < size < _SMALL:
            factor, shift = (_SMALL, 200) if size > _BIG else (_BIG, -200)
            now, now_fix = scaled(factor, now), scaled(factor, now_fix)
            before, before_fix = scaled(factor, before), scaled(factor, before_fix)
            exponent += shift
            scale = math.ldexp(1.0, exponent) if exponent > _LOWEST_EXPONENT else 0.0
    state[0], state[1], state[2], state[3] = now, before, now_fix, before_fix
    position[0], position[1] = level, exponent


@kernel
def thermal_factor(
    factor: Complexes, ratio: float, coefficients: Complexes, state: Complexes, position: Integers
) -> None:
    """Fill the zeroed ``factor[k, j + k]`` with sqrt(binomial(j + k, k) ratio**k) G[j].

    G is the sequence that `advance_ground` gives; it may leave the range of a double where the
    product does not. Entries below about 1e-150 stay 0.
    """
    nowhere = np.empty(0, np.complex128)
    roots, root_ratio = np.sqrt(np.arange(factor.shape[1] + 1.0)), math.sqrt(ratio)
    for j in range(factor.shape[1]):
        first = state[0] + state[2]
        size, exponent = math.frexp(abs(first))
        exponent += int(position[1])
        direction = first / abs(first) if size else 0j
        for k in range(min(len(factor), factor.shape[1] - j)):
            if exponent > _LOWEST_IN_FACTOR:
                factor[k, j + k] = direction * math.ldexp(size, exponent)
            size, shift = math.frexp(size * root_ratio * (roots[j + k + 1] / roots[k + 1]))
            exponent += shift
        advance_ground(nowhere, 1, coefficients, state, position)
