"""Elements of D(alpha) S(z) as overlap integrals of Hermite functions: slow, but always stable.

With z = r exp(2i h) and x0 + i p0 = sqrt(2) alpha exp(-i h),

    <m|U|n> = exp(i h (m - n) - r/2) Integral <m|x> exp(i p0 (x - x0/2)) <y|n> dy,

where x = x0 + exp(-r) y. The integrand is band-limited to rounding, so the trapezoid rule is exact.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from ..._base import Complexes, Reals, to_complex, to_float, with_enough_bits
from ..vectors import hermite_table

_TABLE_ENTRIES = 2**23  # bounds the memory of each table of Hermite functions
_FEWEST_NODES = 256  # in a table; with fewer, the matrix products would be slow
# Past its turning point level n falls as an Airy function of width n^(-1/6); the lowest, sooner.
_AIRY_TAIL, _WIDEST_TAIL = 12.0, 8.0
_CENTRE_BITS = 128  # beyond those of |alpha|^2: a double, and as much again for cancellation


class Quadrature(NamedTuple):
    """``<m|U|n> = exp(i half_angle (m - n)) sum(<m|x> weights <y|n>)``, with y symmetric."""

    x: Reals
    y: Reals
    weights: Complexes
    half_angle: float


def extent(levels: int) -> float:
    """Return the position, and momentum, beyond which all of these levels are below 1e-17."""
    return math.sqrt(2 * levels) + min(_WIDEST_TAIL, _AIRY_TAIL * math.pow(levels, -1 / 6))


def _centre(alpha: complex, z: complex) -> tuple[float, float, complex]:
    """Return x0, p0 and exp(i x0 p0 / 2), each right to rounding.

    A rotation in doubles would put an error of eps |alpha|^2 into the phase.
    """
    from flint import acb, arb

    def work() -> tuple[float, float, complex]:
        # On the negative axis, follow the sign of the zero as cmath.phase does.
        root = acb(z.real, abs(z.imag)).sqrt() if z else acb(1)
        back = root if math.copysign(1, z.imag) < 0 else root.conjugate()
        turned = acb(alpha) * back / abs(root)
        x0, p0 = (to_float(part * arb(2).sqrt()) for part in (turned.real, turned.imag))
        return x0, p0, to_complex(acb(0, turned.real * turned.imag).exp())

    return with_enough_bits(_CENTRE_BITS + 2 * max(0, math.frexp(abs(alpha))[1]), work)


def _grid(rows: int, columns: int, x0: float, p0: float, shrink: float) -> tuple[float, int]:
    """Return the step in y, and the number of nodes on each side of 0."""
    x_edge, y_edge = extent(rows), extent(columns)
    band = y_edge + shrink * x_edge
    if abs(x0) >= x_edge + shrink * y_edge or shrink * abs(p0) >= band:
        return 1.0, 0
    # A step of few bits makes every node exact.
    mantissa, exponent = math.frexp(2 * math.pi / (band + shrink * abs(p0)))
    step = math.ldexp(math.floor(mantissa * 1024), exponent - 10)
    reach = x_edge + abs(x0)
    return step, math.ceil((y_edge if reach > shrink * y_edge else reach / shrink) / step)


def node_count(rows: int, columns: int, z: complex, alpha: complex | None = None) -> float:
    """Return how many nodes `quadrature` uses; without alpha, the most that it can use."""
    shrink = math.exp(-abs(z))
    if alpha is None:
        return 2.1 * (extent(columns) + shrink * extent(rows)) * extent(columns) / math.pi
    return 2 * _grid(rows, columns, *_centre(alpha, z)[:2], shrink)[1]


def quadrature(rows: int, columns: int, alpha: complex, z: complex) -> Quadrature:
    """Return the rule for all m < rows and n < columns; it has no nodes if none of them overlap."""
    half_angle = cmath.phase(z) / 2 if z else 0.0
    x0, p0, phase = _centre(alpha, z)
    shrink = math.exp(-abs(z))
    step, half = _grid(rows, columns, x0, p0, shrink)
    if not half:
        return Quadrature(np.empty(0), np.empty(0), np.empty(0, np.complex128), half_angle)
    y = step * np.arange(0.5 - half, half, dtype=np.float64)
    # So does splitting the wave number, for the leading part of each phase.
    head = float(np.float32(p0 * shrink))
    waves = np.exp(1j * head * y) * np.exp(1j * (p0 * shrink - head) * y)
    return Quadrature(x0 + shrink * y, y, step * math.exp(-abs(z) / 2) * phase * waves, half_angle)


def turns(angle: float, first: int, count: int) -> Complexes:
    """Return exp(i angle k) for ``count`` integers k from ``first``, without rounding angle * k."""
    k = np.arange(first, first + count, dtype=np.float64)
    head = float(np.float32(angle))
    return np.asarray(np.exp(1j * head * k) * np.exp(1j * (angle - head) * k))


def overlap_block(
    out: Complexes, first_row: int, first_column: int, alpha: complex, z: complex
) -> None:
    """Fill ``out`` with the window of the infinite matrix that starts at the given levels."""
    rows, columns = out.shape
    x, y, weights, half_angle = quadrature(first_row + rows, first_column + columns, alpha, z)
    out[...] = 0
    half = len(y) // 2
    chunk = max(_FEWEST_NODES, _TABLE_ENTRIES // max(rows, columns))
    for start in range(0, half, chunk):
        # <-y|n> = (-1)^n <y|n>, so folding the nodes at -y onto those at y halves the products.
        plus = np.arange(half + start, half + min(half, start + chunk))
        minus = 2 * half - 1 - plus
        right = hermite_table(y[plus], first_column, columns)
        left_plus = hermite_table(x[plus], first_row, rows)
        left_minus = hermite_table(x[minus], first_row, rows)
        for part, weight in ((out.real, weights.real), (out.imag, weights.imag)):
            above, below = left_plus * weight[plus], left_minus * weight[minus]
            even, odd = slice(first_column % 2, None, 2), slice(1 - first_column % 2, None, 2)
            part[:, even] += (above + below) @ right[even].T
            above -= below
            part[:, odd] += above @ right[odd].T
    if half_angle:
        out *= turns(half_angle, first_row - first_column, rows)[:, None]
        out *= turns(-half_angle, 0, columns)
