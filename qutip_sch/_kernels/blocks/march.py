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

import math
from typing import NamedTuple

import numpy as np

from ..._base import Complexes, Reals
from ..compiler import (
    WIDTH,
    Vector,
    inlined,
    kernel,
    load,
    prefetch,
    scatter,
    store,
    times,
    unsigned,
)
from .plan import Fields, Plan, band

_STRIP = 64  # lanes that advance together, so that their state stays in the first-level cache
# Whole vectors are computed, so each table has a margin of one vector; what lands there is unused.
# The margins of a front also hold the last lane of the strip before and the first of the next.
_SLOTS = _STRIP + 2 * WIDTH
_AHEAD = 8  # anti-diagonals between a hint and its write: time enough to fetch from memory
_TINY = 1e-270  # adding and subtracting it flushes values that would become slow denormals
_FRONTS = 16  # two sides, the last four anti-diagonals of each, and their real and imaginary parts
# The nearest point only steers the errors, so Newton's method may stop early; it takes a few steps.
_NEAR_ENOUGH, _MOST_NEWTON_STEPS = 1e-6, 50
# Where each table of a fixed size starts in the work space. The fronts come first.
_COEFFICIENTS = _FRONTS * _SLOTS  # for each side, three complex numbers in six rows
_CORNER = _COEFFICIENTS + 12 * _SLOTS  # what the next strip needs of each front: two lanes
_FIXED = _CORNER + 2 * _FRONTS

_Complex = tuple[Vector, Vector]  # the real and imaginary parts of several lanes


class _Layout(NamedTuple):
    """Where the tables that grow with the band start. Each has rows of this ``length``."""

    length: int
    edges: int  # the last lane of a strip, by diagonal: two parts for each side
    turns: int  # the phase of each diagonal, backwards: two parts for each parity
    roots: int  # 1 / sqrt(m) and sqrt((m - 1) / m), backwards from a strip's top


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


class _Run(NamedTuple):
    """The lanes of one side's anti-diagonal d, counted from the strip's first.

    Those from ``low`` to ``high - 1`` are computed. Those from ``start`` to ``stop - 1`` are in the
    window, and lane j of them goes to ``out[at + j * step]``.
    """

    side: int
    d: int
    low: int
    high: int
    start: int
    stop: int
    at: int
    step: int
    soon: int  # ``at`` of a later anti-diagonal


@inlined
def _front(side: int, d: int) -> int:
    """Return where lane 0 of a strip's anti-diagonal d is; its imaginary part is a row further."""
    return (4 * side + (d & 3)) * 2 * _SLOTS + WIDTH


@inlined
def _nearest(n: int, short: float, long: float, stretch: float) -> tuple[float, float]:
    """Return the unit (c, d) that minimises |(short, long) + sqrt(n) (c / stretch, d stretch)|.

    It is (a / w, b / (w + gap)) for some w > 0. Newton's method on the inverse of that vector's
    length rises to w monotonically.
    """
    s = math.sqrt(n)
    a, b = abs(short) * s / stretch + 1e-100, abs(long) * s * stretch
    gap = n * (stretch * stretch - 1 / (stretch * stretch))
    w = a if a > b - gap else b - gap
    d = 0.0
    for _ in range(_MOST_NEWTON_STEPS):
        near, far = 1 / w, 1 / (w + gap)
        c, d = a * near, b * far
        square = c * c + d * d
        if square < 1 + _NEAR_ENOUGH:
            break
        w += square * (math.sqrt(square) - 1) / (c * c * near + d * d * far)
    d = d if d < 1 else 1.0
    return -math.copysign(math.sqrt(1 - d * d), short), -math.copysign(d, long)


@inlined
def _real_squeeze_frame(alpha: complex, z: complex) -> _Frame:
    """Rotate to real z, because a complex tanh r in the recurrence would cost digits."""
    r, half_angle = abs(z), math.atan2(z.imag, z.real) / 2
    alpha = times(alpha, complex(math.cos(half_angle), -math.sin(half_angle)))
    gamma = complex(-alpha.real * math.exp(r), -alpha.imag * math.exp(-r))
    h = 1 / math.cosh(r)
    exponent = times(gamma, alpha.conjugate())
    size, angle = math.sqrt(h) * math.exp(h * exponent.real / 2), h * exponent.imag / 2
    vacuum = complex(size * math.cos(angle), size * math.sin(angle))
    return _Frame(alpha, gamma, r, math.tanh(r), vacuum, half_angle)


@inlined
def _set_tables(work: Reals, layout: _Layout, frame: _Frame, strip: _Strip) -> None:
    """Store h (s - u gamma*), h (s u - gamma) and -u for both sides of a strip, and its roots."""
    alpha, gamma, r = frame.alpha, frame.gamma, frame.r
    stretch, h, eta = math.exp(r), 1 / math.cosh(r), math.tanh(r / 2) * frame.t
    for i in range(2 * (strip.stop - strip.first)):
        n, side = strip.first + (i >> 1), i & 1
        s = math.sqrt(n)
        # Near the identity h s would be rounded the same way at every level, and that adds up.
        # Going through the unrounded root makes the errors random.
        excess = (n - s * s) / (2 * s) - eta * s if n else 0.0
        short, long = (gamma.imag, gamma.real) if side else (alpha.real, alpha.imag)
        along_short, along_long = _nearest(n, short, long, stretch)
        c, d = (along_long, along_short) if side else (along_short, along_long)
        shift = alpha if side else gamma
        x, y = h * shift.real, h * shift.imag
        at = _COEFFICIENTS + 6 * _SLOTS * side + (i >> 1)
        work[at], work[at + _SLOTS] = s + (excess - (c * x + d * y)), c * y - d * x
        work[at + 2 * _SLOTS] = s * c + (excess * c - x)
        work[at + 3 * _SLOTS] = s * d + (excess * d - y)
        work[at + 4 * _SLOTS], work[at + 5 * _SLOTS] = -c, -d
    for i in range(strip.top - strip.first + 2 * WIDTH):
        m, at = max(strip.top + WIDTH - i, 1), layout.roots + i
        work[unsigned(at)] = 1 / math.sqrt(m)
        work[unsigned(at + layout.length)] = math.sqrt((m - 1) / m)


@inlined
def _load(work: Reals, at: int) -> _Complex:
    return load(work, at), load(work, at + _SLOTS)


@inlined
def _product(x: _Complex, y: _Complex) -> _Complex:
    return x[0] * y[0] - x[1] * y[1], x[0] * y[1] + x[1] * y[0]


@inlined
def _plus_product(total: _Complex, x: _Complex, y: _Complex) -> _Complex:
    """Return total + x y, in the order that makes it four fused multiply-adds."""
    return total[0] + x[0] * y[0] - x[1] * y[1], total[1] + x[0] * y[1] + x[1] * y[0]


@inlined
def _run(plan: Plan, first_row: int, strip: _Strip, side: int, d: int) -> _Run:
    """Find the lanes inside the strip, the block, the band and this side's triangle."""
    first, offset, window = strip.first, plan.offset, plan.offset + first_row
    low = max(max(first, d - strip.ends[side] + 1), (d - strip.widths[side] + 1) >> 1)
    high = min(strip.stop, ((d - side) >> 1) + 1)
    if side:  # a lane is a row
        start, stop, along, across = max(low, window), high, 1, plan.stride
    else:
        start, stop, along, across = max(low, offset), min(high, d - window + 1), plan.stride, 1
    at = step = soon = 0  # which keeps the hints harmless if nothing is written
    if start < stop:
        at, step = (
            plan.origin + (d - first - offset) * along + (first - offset) * across,
            across - along,
        )
        soon = at + side * (d & 3) * step + _AHEAD * along
    return _Run(side, d, low - first, high - first, start - first, stop - first, at, step, soon)


@inlined
def _advance(
    out: Complexes, work: Reals, layout: _Layout, strip: _Strip, run: _Run, tanh: float
) -> None:
    """Compute a run, and write it, rotated back."""
    side, d, step = run.side, run.d, run.step
    new, one = _front(side, d), _front(side, d - 1)
    two, three = _front(side, d - 2), _front(side, d - 3)
    table = _COEFFICIENTS + 6 * _SLOTS * side
    roots, length = layout.roots + WIDTH + strip.top - d + strip.first, layout.length
    turns = layout.turns + (d & 1) * 2 * length + length - 2 * WIDTH - (d >> 1) + strip.first
    sign, t = (-1.0, -tanh) if side else (1.0, tanh)
    for j in range(run.low & -WIDTH, run.high, WIDTH):
        inverse, ratio = load(work, roots + j), load(work, roots + length + j)
        a, b = _load(work, table + j), _load(work, table + 2 * _SLOTS + j)
        minus_u = _load(work, table + 4 * _SLOTS + j)
        near = _plus_product(_product(a, _load(work, two + j - 1)), b, _load(work, one + j))
        (x1, y1), (x3, y3) = _load(work, one + j - 1), _load(work, three + j - 1)
        (x2, y2), weight = _load(work, two + j), t * ratio
        total = _TINY - weight * x2 + inverse * near[0], _TINY - weight * y2 + inverse * near[1]
        x, y = _plus_product(total, minus_u, (ratio * x3 + t * x1, ratio * y3 + t * y1))
        x, y = -_TINY + x, -_TINY + y
        store(work, new + j, x)
        store(work, new + _SLOTS + j, y)
        x, y = _product((x, y), (load(work, turns + j), load(work, turns + length + j)))
        scatter(out, run.at + j * step, step, x, sign * y, run.start - j, run.stop - j)
        # Each lane is in a different row, which is more streams than the processor follows by
        # itself. So hint where a lane will be soon, once for each cache line of four.
        prefetch(out, run.soon + j * step)
        prefetch(out, run.soon + (j + 4) * step)


@inlined
def _join_strips(work: Reals, layout: _Layout, strip: _Strip, run: _Run) -> None:
    """Supply the lane before a run, and keep the strip's last lane for the next strip."""
    lanes = strip.stop - strip.first
    for part in range(2):
        at = _front(run.side, run.d) + part * _SLOTS
        edge = layout.edges + (2 * run.side + part) * layout.length + run.d + 2
        # The lane before has either left the band, or belongs to the strip before.
        work[unsigned(at + run.low - 1)] = (
            0.0 if run.low else work[unsigned(edge - 2 * strip.first)]
        )
        if run.low < run.high == lanes:
            work[unsigned(edge - 2 * strip.stop)] = work[unsigned(at + lanes - 1)]


@inlined
def _set_turns(work: Reals, layout: _Layout, half_angle: float, count: int) -> None:
    """Store the phase by which each diagonal is rotated out of the frame."""
    for k in range(count):
        at = layout.turns + ((k & 1) * 2 + 1) * layout.length - 2 * WIDTH - (k >> 1)
        work[at], work[at + layout.length] = math.cos(half_angle * k), math.sin(half_angle * k)


@inlined
def _strip(plan: Plan, first: int, widths: tuple[int, int]) -> _Strip:
    """Return the strip that starts at this lane."""
    ends = (plan.offset + plan.rows, plan.offset + plan.columns)
    stop = min(first + _STRIP, min(ends[0], ends[1]))
    top = max(min(stop + widths[0], ends[0]), min(stop + widths[1], ends[1])) - 1
    return _Strip(first, stop, top, ends, widths)


@inlined
def _corner(i: int, lane: int) -> int:
    """Return where entry i of a corner is: each front has it in ``lane`` and the lane before."""
    return (i >> 1) * _SLOTS + WIDTH + lane - (i & 1)


@inlined
def _cross_the_diagonal(work: Reals, d: int, first: int) -> None:
    """Hand each side the element of anti-diagonal d that is just inside the other's triangle."""
    for side in range(2):
        n = ((d - side) >> 1) + 1
        source, target = _front(1 - side, d) + d - n - first, _front(side, d) + n - first
        work[unsigned(target)] = work[unsigned(source)]
        work[unsigned(target + _SLOTS)] = -work[unsigned(source + _SLOTS)]


@kernel
def fill_march(out: Complexes, fields: Fields, first_row: int) -> None:
    """Write the band of a block, from this row on."""
    plan = Plan(*fields)
    frame, widest = _real_squeeze_frame(plan.alpha, plan.z), max(plan.below, plan.above)
    length = widest + _STRIP + 3 * WIDTH
    layout = _Layout(length, _FIXED, _FIXED + 4 * length, _FIXED + 8 * length)
    work = np.empty(_FIXED + 10 * length + WIDTH)
    work = work[-(work.ctypes.data >> 3) & WIDTH - 1 :]  # so that no vector straddles cache lines
    for i in range(layout.roots):
        work[i] = 0.0
    _set_turns(work, layout, frame.half_angle, min(widest + 1, max(plan.rows, plan.columns)))

    for first in range(0, plan.offset + min(plan.rows, plan.columns), _STRIP):
        # Lower levels have a narrower band.
        widths = band(first + _STRIP - 1, abs(plan.alpha), frame.r, plan.below + 1, plan.above + 1)
        strip = _strip(plan, first, widths)
        _set_tables(work, layout, frame, strip)
        for i in range(2 * _FRONTS):
            work[_corner(i, 0)] = work[_CORNER + i]
        for d in range(2 * first, strip.top + strip.stop + 1):
            for side in range(2):
                run = _run(plan, first_row, strip, side, d)
                if run.low > strip.stop - first:
                    continue
                _advance(out, work, layout, strip, run, frame.t)
                if d == side == 0:
                    work[WIDTH], work[WIDTH + _SLOTS] = frame.vacuum.real, frame.vacuum.imag
                _join_strips(work, layout, strip, run)
            if d < 2 * strip.stop:
                _cross_the_diagonal(work, d, first)
            if d == 2 * strip.stop - 1:
                for i in range(2 * _FRONTS):
                    work[_CORNER + i] = work[_corner(i, _STRIP)]
    if plan.offset + first_row == 0:
        out[plan.origin] = frame.vacuum
