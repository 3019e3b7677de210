"""A pure displacement or a pure squeeze, by a real recurrence along each diagonal.

Element [m, n] with m = n + k is <k|U|0> f(n), where f is a normalised Charlier (z = 0) or Meixner
(alpha = 0) polynomial. Both obey one recurrence, here in first-order form, which keeps its digits
near the identity where the usual three-term form loses them:

    t = (p - (|alpha|^2 + (m + n + 1)(1 - sech r)) f) / sqrt(m + 1)
    f <- (sqrt(m + 1) f + t) / sqrt(n + 1),    p <- sqrt(n + 1) t

Each diagonal is a SIMD lane, and the lanes are taken a strip at a time. The two triangles hold the
same f, but running it twice is cheaper than transposing.
"""

import math

import numpy as np

from ..._base import Complexes, Reals
from ..compiler import inlined, kernel, prefetch, scaled, times, unsigned
from ..vectors import gaussian
from .plan import Fields, Plan

_STRIP = 256  # lanes that advance together, so that their state stays in the first-level cache
# Where each quantity starts in the array of lanes. Constants let the compiler see that they do not
# overlap. Each has the lower triangle's lanes, backwards as a row meets them, then the upper's.
# An element is F (REAL + i IMAG), and that weight is (SEED_REAL + i SEED_IMAG) 2^EXPONENT, because
# a diagonal may start far below the range of a double.
_PITCH = 2 * _STRIP + 40  # not a power of two, or the quantities would compete for cache sets
_F, _P, _CARRY, _REAL, _IMAG, _SEED_REAL, _SEED_IMAG, _EXPONENT = range(0, 8 * _PITCH, _PITCH)
_ROOT, _INVERSE, _LEVEL = range(3)
_STEPS = 16  # between rescalings: each grows a value by at most 2^26
_CHUNK = 2048  # levels below the window that share a table of square roots
_LOWEST_EXPONENT = -1000  # a lower scale would be denormal, which is slow
_CACHED = 2**17  # elements: a smaller block is in a near cache, where hints only cost time
_AHEAD = 2  # rows between a hint, one for each cache line of four, and its write
_OUT_OF_REACH = 40  # with this gap between two levels' circles, their element is below 1e-308


@kernel
def _fill_roots(roots: Reals, at: int, first: int, count: int) -> None:
    for i in range(count):
        root = math.sqrt(first + i + 1)
        roots[_ROOT, at + i], roots[_INVERSE, at + i] = root, 1 / root
        roots[_LEVEL, at + i] = first + i


@inlined
def _set_weight(lanes: Reals, k: int) -> None:
    exponent = int(lanes[_EXPONENT + k])
    scale = (
        1.0 if exponent == 0 else math.ldexp(1.0, exponent) if exponent >= _LOWEST_EXPONENT else 0.0
    )
    lanes[_REAL + k], lanes[_IMAG + k] = (
        lanes[_SEED_REAL + k] * scale,
        lanes[_SEED_IMAG + k] * scale,
    )


@inlined
def _seed(
    lanes: Reals, first: int, count: int, value: complex, exponent: int, ratio: complex, gap: int
) -> tuple[complex, int]:
    """Start the upper lanes at <k|U|0>, going on from the ``value`` 2^``exponent`` before them.

    Only every ``gap``-th diagonal is not zero.
    """
    for k in range(first, first + count):
        lane, present = _STRIP + k - first, gap == 1 or k % 2 == 0
        if k and present:
            value = times(value, scaled(math.sqrt((1 if gap == 1 else k - 1) / k), ratio))
        while 0 < abs(value.real) + abs(value.imag) < 2.0**-100:
            value, exponent = scaled(2.0**100, value), exponent - 100
        if abs(value.real) + abs(value.imag) > 2.0**100:
            value, exponent = scaled(2.0**-100, value), exponent + 100
        lanes[_F + lane], lanes[_P + lane], lanes[_CARRY + lane] = present, 0, 0
        lanes[_SEED_REAL + lane], lanes[_SEED_IMAG + lane] = value.real, value.imag
        lanes[_EXPONENT + lane] = exponent
        _set_weight(lanes, lane)
    return value, exponent


@inlined
def _mirror(lanes: Reals, first: int, count: int, gap: int) -> None:
    """Copy the lanes to the lower triangle; the upper one is the adjoint of U(-alpha, -z)."""
    for k in range(count):
        lower, upper = _STRIP - 1 - k, _STRIP + k
        for part in range(0, 8 * _PITCH, _PITCH):
            lanes[unsigned(part + lower)] = lanes[unsigned(part + upper)]
        sign = -1.0 if (first + k) & gap else 1.0
        for part in (_REAL, _SEED_REAL):
            lanes[part + upper] *= sign
            lanes[part + _PITCH + upper] *= -sign


@kernel
def _rescale(lanes: Reals, start: int, stop: int) -> None:
    for k in range(start, stop):
        while abs(lanes[unsigned(_F + k)]) + abs(lanes[unsigned(_P + k)]) > 2.0**100:
            for part in (_F, _P, _CARRY):
                lanes[part + k] *= 2.0**-100
            lanes[_EXPONENT + k] += 100
            _set_weight(lanes, k)


@inlined
def _step(lanes: Reals, k: int, roots: Reals, m: int, n: int, x: float, eta: float) -> complex:
    """Return lane k's element, which is at entries m >= n of ``roots``, and advance the lane."""
    m, n = unsigned(m), unsigned(n)
    f, p, carry = lanes[unsigned(_F + k)], lanes[unsigned(_P + k)], lanes[unsigned(_CARRY + k)]
    rate = x + (roots[_LEVEL, m] + roots[_LEVEL, n] + 1) * eta
    t = (p - rate * f) * roots[_INVERSE, m]
    # A compensated sum: near the identity each change is below the last digit of f.
    change = (t + (roots[_ROOT, m] - roots[_ROOT, n]) * f) * roots[_INVERSE, n] + carry
    total = f + change
    lanes[unsigned(_P + k)] = t * roots[_ROOT, n]
    lanes[unsigned(_F + k)], lanes[unsigned(_CARRY + k)] = total, change - (total - f)
    return complex(f * lanes[unsigned(_REAL + k)], f * lanes[unsigned(_IMAG + k)])


@kernel
def _climb(lanes: Reals, first: int, count: int, offset: int, x: float, eta: float) -> None:
    """Advance the upper lanes through the levels below the window."""
    roots = np.empty((3, 2 * _CHUNK + _STRIP))
    for level in range(0, offset, _CHUNK):
        levels = min(_CHUNK, offset - level)
        _fill_roots(roots, 0, level, levels)
        _fill_roots(roots, _CHUNK, level + first, levels + count)
        for n in range(levels):
            for k in range(count):
                _step(lanes, _STRIP + k, roots, _CHUNK + n + k, n, x, eta)
            if n % _STEPS == _STEPS - 1 or n == levels - 1:
                _rescale(lanes, _STRIP, _STRIP + count)


@kernel
def fill_diagonals(
    out: Complexes, fields: Fields, share: int, shares: int, offset: int | None
) -> None:
    """Write the band of a block whose alpha or z is 0: of its strips, one in every ``shares``.

    ``offset`` is the plan's, or None for 0, which spares compiling `_climb`.
    """
    plan = Plan(*fields)
    rows, columns = plan.rows, plan.columns
    below, above = plan.below, plan.above
    alpha, z, r = plan.alpha, plan.z, abs(plan.z)
    reach = math.sqrt(plan.offset + rows) + math.sqrt(plan.offset + columns) + _OUT_OF_REACH
    if abs(alpha) > reach:
        return
    x, eta = alpha.real * alpha.real + alpha.imag * alpha.imag, math.tanh(r / 2) * math.tanh(r)
    if z == 0:
        (real, low), (imag, high) = gaussian(alpha.real), gaussian(alpha.imag)
        value, exponent, ratio, gap = complex(real * imag), low + high, alpha, 1
    else:
        value, exponent = complex(math.cosh(r) ** -0.5), 0
        ratio, gap = scaled(-math.tanh(r) / r, z), 2
    lanes = np.empty(8 * _PITCH + 8)
    lanes = lanes[-(lanes.ctypes.data >> 3) & 7 :]  # so that no vector straddles cache lines
    levels = min(max(rows, columns), min(rows, columns) + max(below, above))
    roots = np.empty((3, levels))
    _fill_roots(roots, 0, plan.offset, levels)

    for first in range(0, max(below, above) + 1, _STRIP):
        count = min(_STRIP, max(below, above) + 1 - first)
        value, exponent = _seed(lanes, first, count, value, exponent, ratio, gap)
        if first // _STRIP % shares != share:
            continue
        if offset is not None:
            _climb(lanes, first, count, offset, x, eta)
        _mirror(lanes, first, count, gap)
        deepest, highest = min(first + count - 1, below), min(first + count - 1, above)
        for i in range(min(rows, columns + deepest)):
            row = plan.origin + i * plan.stride
            lower, upper = _STRIP - 1 + first - i, _STRIP - first - i
            left, right = max(0, i - deepest), min(columns, i - max(first, 1) + 1)
            stop = min(columns, i + highest + 1)
            if len(out) > _CACHED:  # the runs are too short for the processor to see them coming
                for j in range(left, right, 4):
                    prefetch(out, row + _AHEAD * plan.stride + j)
                for j in range(i + first, stop, 4):
                    prefetch(out, row + _AHEAD * plan.stride + j)
            for j in range(left, right):
                out[unsigned(row + j)] = _step(lanes, lower + j, roots, i, j, x, eta)
            for j in range(i + first, stop):
                out[unsigned(row + j)] = _step(lanes, upper + j, roots, j, i, x, eta)
            if i % _STEPS == _STEPS - 1:
                _rescale(lanes, lower + left, lower + right)
                _rescale(lanes, _STRIP, upper + stop)
