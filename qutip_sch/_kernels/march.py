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
from typing import NamedTuple

import numpy as np

from .._base import Complexes, Reals
from .jit import inlined, kernel, prefetch, scaled, unsigned
from .plan import Plan, band

_STRIP = 64  # lanes that advance together, so that their state stays in the first-level cache
# A strip is stored between the last lane of the strip before and the first of the one after.
_SLOTS = _STRIP + 8
_TINY = 1e-270  # adding and subtracting it flushes values that would become slow denormals
_FRONTS = 16  # two sides, the last four anti-diagonals of each, and their real and imaginary parts
_AHEAD = 8  # anti-diagonals between a hint and its write: time enough to fetch from memory
# The nearest point only steers the errors, so Newton's method may stop early; it takes a few steps.
_NEAR_ENOUGH, _MOST_NEWTON_STEPS = 1e-6, 50


class _Frame(NamedTuple):
    """The parameters after the rotation by ``half_angle`` that makes z real, and <0|U|0>."""

    alpha: complex
    gamma: complex
    r: float
    t: float
    vacuum: complex
    half_angle: float


class _Strip(NamedTuple):
    """The lanes from ``first`` to ``stop - 1``, which reach level ``top``.

    For each side, ``ends`` is the level where the block ends and ``widths`` that of the band.
    """

    first: int
    stop: int
    top: int
    ends: tuple[int, int]
    widths: tuple[int, int]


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
    for _ in range(_MOST_NEWTON_STEPS):
        near, far = 1 / w, 1 / (w + gap)
        c, d = a * near, b * far
        square = c * c + d * d
        if square < 1 + _NEAR_ENOUGH:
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
    return complex(array[unsigned(at)], array[unsigned(at + _SLOTS)])


@inlined
def _store(array: Reals, at: int, value: complex) -> None:
    array[unsigned(at)], array[unsigned(at + _SLOTS)] = value.real, value.imag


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
        inverse, ratio = roots[0, unsigned(shift + j)], roots[1, unsigned(shift + j)]
        near = _plus_product(a * _load(fronts, two + j - 1), b, _load(fronts, one + j))
        turned = scaled(ratio, _load(fronts, three + j - 1)) + scaled(t, _load(fronts, one + j - 1))
        value = tiny - scaled(ratio * t, _load(fronts, two + j)) + scaled(inverse, near)
        _store(fronts, new + j, _plus_product(value, -u, turned) - tiny)


@inlined
def _write(
    out: Complexes, plan: Plan, fronts: Reals, turns: Complexes,
    side: int, d: int, first: int, computed: tuple[int, int],
) -> None:  # fmt: skip
    """Rotate the computed lanes of one side's anti-diagonal d back, and store them."""
    lanes = range(max(computed[0], plan.offset), computed[1])
    # A lane is a column on side 0 and a row on side 1. Lane n goes to out[at + n * step].
    along, across = (1, plan.stride) if side else (plan.stride, 1)
    at, step = plan.origin + (d - plan.offset) * along - plan.offset * across, across - along
    front, sign = _front(side, d) - first + 1, -1.0 if side else 1.0
    for n in lanes:
        value = _load(fronts, front + n) * turns[unsigned(d - 2 * n)]
        out[unsigned(at + n * step)] = complex(value.real, sign * value.imag)
    # Each lane is in a different row, which is more streams than the processor follows by itself.
    # So hint where a lane will be soon, once for each cache line of four.
    for n in range(lanes.start + (d & 3 if side else 0), lanes.stop, 4):
        prefetch(out, at + n * step + _AHEAD * along)


@inlined
def _real_squeeze_frame(plan: Plan) -> _Frame:
    """Rotate to real z, because a complex tanh r in the recurrence would cost digits."""
    r, half_angle = abs(plan.z), cmath.phase(plan.z) / 2
    alpha = plan.alpha * cmath.rect(1.0, -half_angle)
    gamma = -complex(alpha.real * math.exp(r), alpha.imag * math.exp(-r))
    h = 1 / math.cosh(r)
    vacuum = math.sqrt(h) * cmath.exp(h * gamma * alpha.conjugate() / 2)
    return _Frame(alpha, gamma, r, math.tanh(r), vacuum, half_angle)


@kernel
def _turns_back(plan: Plan, half_angle: float) -> Complexes:
    """Return the phase by which each diagonal is rotated out of that frame."""
    count = min(max(plan.below, plan.above) + 1, max(plan.rows, plan.columns))
    turns = np.empty(count, np.complex128)
    for k in range(count):
        turns[k] = complex(math.cos(half_angle * k), math.sin(half_angle * k))
    return turns


@inlined
def _strip(plan: Plan, first: int) -> _Strip:
    """Return the strip that starts at this lane. Lower levels have a narrower band."""
    ends = (plan.offset + plan.rows, plan.offset + plan.columns)
    stop = min(first + _STRIP, min(ends))
    widths = (plan.below, plan.above)
    if stop < min(ends):
        below, above = band(stop - 1, abs(plan.alpha), abs(plan.z), ends[0], ends[1])
        widths = (min(below, plan.below), min(above, plan.above))
    return _Strip(first, stop, min(stop - 1 + max(widths), max(ends) - 1), ends, widths)


@inlined
def _set_roots(roots: Reals, strip: _Strip) -> None:
    """Store 1 / sqrt(m) and sqrt((m - 1) / m) backwards, as rows run along an anti-diagonal."""
    for i in range(strip.top - strip.first + 1):
        m = max(strip.top - i, 1)
        roots[0, i], roots[1, i] = 1 / math.sqrt(m), math.sqrt((m - 1) / m)


@inlined
def _cross_the_diagonal(fronts: Reals, d: int, first: int) -> None:
    """Hand each side the element of anti-diagonal d that is just inside the other's triangle."""
    for side in range(2):
        n = (d - side) // 2 + 1
        value = _load(fronts, _front(1 - side, d) + d - n - first + 1)
        _store(fronts, _front(side, d) + n - first + 1, value.conjugate())


@inlined
def _save_corner(corner: Reals, fronts: Reals, lanes: int) -> None:
    """Keep what the next strip needs of the fronts at its first element."""
    for i in range(_FRONTS):
        corner[i, 0], corner[i, 1] = fronts[i * _SLOTS + lanes], fronts[i * _SLOTS + lanes + 1]


@inlined
def _restore_corner(corner: Reals, fronts: Reals) -> None:
    for i in range(_FRONTS):
        fronts[i * _SLOTS], fronts[i * _SLOTS + 1] = corner[i, 0], corner[i, 1]


@inlined
def _march_side(
    fronts: Reals, table: Reals, roots: Reals, edges: Complexes,
    frame: _Frame, strip: _Strip, side: int, d: int,
) -> tuple[int, int]:  # fmt: skip
    """Compute one side's anti-diagonal d, and return the range of its lanes.

    They are those inside the strip, the block, the band and this side's triangle.
    """
    first, stop = strip.first, strip.stop
    low = max(first, d - strip.ends[side] + 1, (d - strip.widths[side] + 1) // 2)
    high = min(stop, (d - side) // 2 + 1)
    if low <= stop:
        front = _front(side, d) - first + 1  # lane n is at front + n
        # The lane before has either left the band, or belongs to the strip before.
        _store(fronts, front + low - 1, 0j if low > first else edges[side, d - 2 * (first - 1)])
        slots, shift = range(low - first + 1, high - first + 1), strip.top - d + first - 1
        _advance(fronts, table, roots, side, d, slots, shift, -frame.t if side else frame.t)
        if d == side == 0:
            _store(fronts, front, frame.vacuum)
        if low < high == stop:
            edges[side, d - 2 * (stop - 1)] = _load(fronts, front + stop - 1)
    return low, high


@kernel
def fill_march(out: Complexes, plan: Plan) -> None:
    """Write the band of a block."""
    frame, widest = _real_squeeze_frame(plan), max(plan.below, plan.above)
    turns = _turns_back(plan, frame.half_angle)
    fronts, corner = np.zeros(_FRONTS * _SLOTS), np.zeros((_FRONTS, 2))
    table, roots = np.empty(12 * _SLOTS), np.empty((2, widest + _STRIP))
    edges = np.zeros((2, widest + 3), np.complex128)  # the last lane of a strip, by diagonal

    for first in range(0, plan.offset + min(plan.rows, plan.columns), _STRIP):
        strip = _strip(plan, first)
        _set_coefficients(table, first, strip.stop, frame.alpha, frame.gamma, frame.r)
        _set_roots(roots, strip)
        _restore_corner(corner, fronts)
        for d in range(2 * first, max(strip.top + strip.stop, 2 * strip.stop)):
            # The sides are spelt out, so that each is compiled with its own constants.
            lower = _march_side(fronts, table, roots, edges, frame, strip, 0, d)
            _write(out, plan, fronts, turns, 0, d, first, lower)
            upper = _march_side(fronts, table, roots, edges, frame, strip, 1, d)
            _write(out, plan, fronts, turns, 1, d, first, upper)
            if d < 2 * strip.stop:
                _cross_the_diagonal(fronts, d, first)
            if d == 2 * strip.stop - 1:
                _save_corner(corner, fronts, strip.stop - first)
