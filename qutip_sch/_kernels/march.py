"""D(alpha) S(z) by the balanced recurrence, with SIMD along anti-diagonals.

For real z = r, with t = tanh r, h = sech r, s = sqrt(n), any u, and gamma defined by
U a U^dag = a cosh r + a^dag sinh r + gamma, the elements with m >= n obey

    G[m,n] = (h (s - u gamma*) G[m-1,n-1] + h (s u - gamma) G[m-1,n]) / sqrt(m)
             - sqrt((m-1)/m) (u G[m-2,n-1] + t G[m-2,n]) - u t G[m,n-1].

Errors do not grow if u marks the point of column n's classical orbit that is nearest the origin.
The upper triangle is the lower one of U^dag = D(gamma) S(-r), so there are two *sides*, 0 and 1,
with one code. On each, a column is a SIMD *lane*, and the lanes are taken a strip at a time. The
sides march together, because each needs the other's two diagonals next to the main one.
"""

import cmath
import math

import numpy as np
from numba import uint64

from .._base import Complexes, Reals
from .plan import band
from .jit import inlined, kernel, prefetch, scaled

_STRIP = 64
# A strip is stored between the last lane of the strip before and the first of the one after.
_SLOTS = _STRIP + 8
_TINY = 1e-270  # adding and subtracting it flushes values that would become slow denormals


@inlined
def _front(side: int, d: int) -> int:
    """Return where the real parts of anti-diagonal d start; the imaginary parts follow them."""
    return (4 * side + (d & 3)) * 2 * _SLOTS


@kernel
def _nearest(n: int, short: float, long: float, stretch: float) -> tuple[float, float]:
    """Return the unit (c, d) that minimises |(short, long) + sqrt(n) (c / stretch, d stretch)|.

    It is (a / w, b / (w + gap)) for some w > 0. Newton's method on the inverse of that vector's
    length rises to w monotonically.
    """
    s = math.sqrt(n)
    a, b = abs(short) * s / stretch + 1e-100, abs(long) * s * stretch
    gap = n * (stretch * stretch - 1 / (stretch * stretch))
    w = max(a, b - gap)
    d = 0.0
    for _ in range(50):
        near, far = 1 / w, 1 / (w + gap)
        c, d = a * near, b * far
        square = c * c + d * d
        if square < 1 + 1e-6:
            break
        w += square * (math.sqrt(square) - 1) / (c * c * near + d * d * far)
    d = min(d, 1.0)
    return -math.copysign(math.sqrt(1 - d * d), short), -math.copysign(d, long)


@kernel
def _set_coefficients(
    table: Reals, first: int, stop: int, alpha: complex, gamma: complex, r: float
) -> None:
    """Store h (s - u gamma*), h (s u - gamma) and u, for both sides and these lanes."""
    stretch, h, eta = math.exp(r), 1 / math.cosh(r), math.tanh(r / 2) * math.tanh(r)
    for n in range(first, stop):
        s = math.sqrt(n)
        # Near the identity h s would be rounded the same way at every level, and that adds up.
        # Going through the unrounded root makes the errors random.
        excess = (n - s * s) / (2 * s) - eta * s if n else 0.0
        for side in range(2):
            if side == 0:
                c, d = _nearest(n, alpha.real, alpha.imag, stretch)
            else:
                d, c = _nearest(n, gamma.imag, gamma.real, stretch)
            u, shift = complex(c, d), h * (alpha if side else gamma)
            a, b = s + (excess - u * shift.conjugate()), s * u + (excess * u - shift)
            at = 6 * _SLOTS * side + n - first + 1
            for part, value in enumerate((a.real, a.imag, b.real, b.imag, c, d)):
                table[at + part * _SLOTS] = value


@inlined
def _load(array: Reals, at: int) -> complex:
    return complex(array[uint64(at)], array[uint64(at + _SLOTS)])


@inlined
def _store(array: Reals, at: int, value: complex) -> None:
    array[uint64(at)], array[uint64(at + _SLOTS)] = value.real, value.imag


@inlined
def _plus_product(total: complex, x: complex, y: complex) -> complex:
    """Return total + x y, in the order that makes it four fused multiply-adds."""
    return complex(
        total.real + x.real * y.real - x.imag * y.imag,
        total.imag + x.real * y.imag + x.imag * y.real,
    )


@inlined
def _advance(
    fronts: Reals, table: Reals, roots: Reals, side: int, d: int, slots: range, shift: int, t: float
) -> None:
    """Compute these slots of anti-diagonal d; slot j's row is entry shift + j of ``roots``."""
    new, one = _front(side, d), _front(side, d - 1)
    two, three = _front(side, d - 2), _front(side, d - 3)
    at, tiny = 6 * _SLOTS * side, complex(_TINY, _TINY)
    for j in slots:
        a, b = _load(table, at + j), _load(table, at + 2 * _SLOTS + j)
        u = _load(table, at + 4 * _SLOTS + j)
        inverse, ratio = roots[0, uint64(shift + j)], roots[1, uint64(shift + j)]
        near = _plus_product(a * _load(fronts, two + j - 1), b, _load(fronts, one + j))
        turned = scaled(ratio, _load(fronts, three + j - 1)) + scaled(t, _load(fronts, one + j - 1))
        value = tiny - scaled(ratio * t, _load(fronts, two + j)) + scaled(inverse, near)
        _store(fronts, new + j, _plus_product(value, -u, turned) - tiny)


@inlined
def _write(
    out: Complexes, at: int, step: int, fronts: Reals, front: int, lanes: range,
    turns: Complexes, d: int, sign: float,
) -> None:  # fmt: skip
    """Rotate these lanes of anti-diagonal d back, and put lane n at ``out[at + n * step]``."""
    for n in lanes:
        value = _load(fronts, front + n) * turns[uint64(d - 2 * n)]
        out[uint64(at + n * step)] = complex(value.real, sign * value.imag)
    # Each lane is in a different row, which is more streams than the processor follows by itself.
    # So hint where a lane will be eight anti-diagonals on, once for each cache line of four.
    ahead = 8 * (1 if sign < 0 else 1 - step)
    for n in range(lanes.start + (d & 3 if sign < 0 else 0), lanes.stop, 4):
        prefetch(out, at + n * step + ahead)


@kernel
def fill_march(
    out: Complexes,
    origin: int,
    stride: int,
    rows: int,
    columns: int,
    offset: int,
    alpha: complex,
    z: complex,
) -> None:
    """Write the band of a window, as `recurrence.fill` describes."""
    size, r, half_angle = abs(alpha), abs(z), cmath.phase(z) / 2
    # A complex tanh r in the recurrence would cost digits, so rotate to real z and back.
    alpha *= cmath.rect(1.0, -half_angle)
    gamma = -complex(alpha.real * math.exp(r), alpha.imag * math.exp(-r))
    t, h = math.tanh(r), 1 / math.cosh(r)
    vacuum = math.sqrt(h) * cmath.exp(h * gamma * alpha.conjugate() / 2)
    ends = (offset + rows, offset + columns)
    lanes = min(ends)
    widest = band(lanes - 1, size, r, ends[0], ends[1])
    turns = np.empty(min(max(widest) + 1, max(rows, columns)), np.complex128)
    for k in range(len(turns)):
        turns[k] = complex(math.cos(half_angle * k), math.sin(half_angle * k))

    fronts, table = np.zeros(16 * _SLOTS), np.empty(12 * _SLOTS)
    corner = np.zeros((16, 2))  # what the next strip needs of the fronts at its first element
    edges = np.zeros((2, max(widest) + 3), np.complex128)  # the lane before, by diagonal
    roots = np.empty((2, max(widest) + _STRIP))

    for first in range(0, lanes, _STRIP):
        stop = min(first + _STRIP, lanes)
        below, above = band(stop - 1, size, r, ends[0], ends[1])
        widths = (min(below, widest[0]), min(above, widest[1]))
        _set_coefficients(table, first, stop, alpha, gamma, r)
        top = min(stop - 1 + max(widths), max(ends) - 1)
        for i in range(top - first + 1):  # backwards, as rows run along an anti-diagonal
            m = max(top - i, 1)
            roots[0, i], roots[1, i] = 1 / math.sqrt(m), math.sqrt((m - 1) / m)
        for i in range(16):
            fronts[i * _SLOTS], fronts[i * _SLOTS + 1] = corner[i, 0], corner[i, 1]

        for d in range(2 * first, max(top + stop, 2 * stop)):
            shift = top - d + first - 1
            for side in range(2):
                front = _front(side, d) - first + 1  # lane n is at front + n
                # Lanes low to high - 1 are inside the block, the band and this side's triangle.
                low = max(first, d - ends[side] + 1, (d - widths[side] + 1) // 2)
                high = min(stop, (d - side) // 2 + 1)
                if low > stop:
                    continue
                if low > first:  # the lane before has left the band
                    _store(fronts, front + low - 1, 0j)
                else:
                    _store(fronts, front + first - 1, edges[side, d - 2 * (first - 1)])
                slots = range(low - first + 1, high - first + 1)
                _advance(fronts, table, roots, side, d, slots, shift, -t if side else t)
                if d == side == 0:
                    _store(fronts, front, vacuum)
                if low < high == stop:
                    edges[side, d - 2 * (stop - 1)] = _load(fronts, front + stop - 1)

                shown = range(max(low, offset), high)
                if side == 0:
                    at = origin + (d - offset) * stride - offset
                    _write(out, at, 1 - stride, fronts, front, shown, turns, d, 1.0)
                else:
                    at = origin + d - offset - offset * stride
                    _write(out, at, stride - 1, fronts, front, shown, turns, d, -1.0)

            if d < 2 * stop:
                for side in range(2):  # hand each side its element just across the diagonal
                    n = (d - side) // 2 + 1
                    value = _load(fronts, _front(1 - side, d) + d - n - first + 1)
                    _store(fronts, _front(side, d) + n - first + 1, value.conjugate())
            if d == 2 * stop - 1:
                for i in range(16):
                    at = i * _SLOTS + stop - first
                    corner[i, 0], corner[i, 1] = fronts[at], fronts[at + 1]
