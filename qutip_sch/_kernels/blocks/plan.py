"""The plan of a block of D(alpha) S(z): its route, its band, and where its elements are stored.

A plan is made once, and the limits, the kernels and the sparse formats all read it.

The band is where the elements are not negligible. A column ends at its classical turning point plus
a tail, which falls as exp(-2/3 (d/w)^(3/2)) at a distance d for some width w. The bounds here are
past the point where it has fallen to 1e-17.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._base import Complexes, Integers
from ..compiler import inlined, kernel

# The routes, named after their files.
DIAGONALS, MARCH, OVERLAP = range(3)
# Beyond these the march loses digits, and from |alpha| = 26 its first element can underflow.
MARCH_ALPHA, MARCH_Z = 22.0, 8.0
# A parameter this small changes no element by 1e-20, and would slow the march with denormals.
_NEGLIGIBLE = 1e-30
_TAIL = 40.0  # exp(-40) is below 1e-17
_WIDTHS = 15.3  # 2/3 * 15.3^(3/2) = _TAIL
_ENDLESS_Z = 17.0  # from here tanh r all but rounds to 1, and a column is longer than any block
_ALL_BAND = 32  # levels, up to which working out the bounds would cost more than it saves


class Plan(NamedTuple):
    """How to make <offset + i|D(alpha) S(z)|offset + j>, for i < rows and j < columns.

    Only the band -below <= j - i <= above matters. The march passes through the levels under the
    offset, so its band may be wider than the window. Element [i, j] is stored in a flat array, at
    ``origin + i * stride + j``.
    """

    rows: int
    columns: int
    offset: int
    alpha: complex
    z: complex
    route: int
    below: int
    above: int
    origin: int
    stride: int


# A plan crosses between Python and a kernel as a plain tuple. numba takes a microsecond to
# recognise a named one, which is a tenth of the time of a small block.
Fields = tuple[int, int, int, complex, complex, int, int, int, int, int]


class Batch(NamedTuple):
    """The plans of many dense blocks of one window, with an array for each field that varies."""

    rows: int
    columns: int
    offset: int
    alpha: Complexes
    z: Complexes
    route: Integers
    below: Integers
    above: Integers

    def part(self, piece: slice) -> "Batch":
        """Return the plans of some of the blocks."""
        return Batch(
            self.rows, self.columns, self.offset, self.alpha[piece], self.z[piece],
            self.route[piece], self.below[piece], self.above[piece],
        )  # fmt: skip


@inlined
def _after_displacement(level: float, size: float) -> float:
    if size == 0:
        return level
    root = math.sqrt(level + 0.5)
    turning = (root + size) * (root + size)
    return turning + _WIDTHS * math.pow(size * turning / root, 1 / 3) + 10


@inlined
def _after_squeeze(level: float, r: float) -> float:
    if r == 0:
        return level
    if r > _ENDLESS_Z:
        return math.inf
    stretch = math.exp(2 * r)
    turning = (level + 0.5) * stretch
    width = math.pow(2 * turning * stretch * math.sinh(2 * r), 1 / 3)
    # Far out the tail is only geometric, by a factor of tanh r every two levels.
    return turning + _WIDTHS * width - 2 * _TAIL / math.log(math.tanh(r)) + 2


@inlined
def band(level: int, size: float, r: float, rows: int, columns: int) -> tuple[int, int]:
    """Return how many diagonals matter below and above the main one, up to this level.

    ``size`` is |alpha| and ``r`` is |z|. The counts are capped by the shape.
    """
    if max(rows, columns) <= _ALL_BAND:
        return rows - 1, columns - 1
    start = float(level)
    below = _after_displacement(_after_squeeze(start, r), size) - start
    above = _after_squeeze(_after_displacement(start, size), r) - start
    # Written so that an infinite or undefined bound gives the whole shape.
    return (
        int(below) if below < rows - 1 else rows - 1,
        int(above) if above < columns - 1 else columns - 1,
    )


@kernel
def _dense_fields(rows: int, columns: int, offset: int, alpha: complex, z: complex) -> Fields:
    """Choose the route and the band. A negligible alpha or z becomes 0."""
    level, passed = offset + min(rows, columns) - 1, 0
    if abs(alpha) < _NEGLIGIBLE or abs(z) < _NEGLIGIBLE:
        route = DIAGONALS
        alpha, z = (alpha, 0j) if abs(alpha) >= abs(z) else (0j, z)
    elif abs(alpha) <= MARCH_ALPHA and abs(z) <= MARCH_Z:
        route, passed = MARCH, offset
    else:
        route = OVERLAP
    below, above = band(level, abs(alpha), abs(z), passed + rows, passed + columns)
    return rows, columns, offset, alpha, z, route, below, above, 0, columns


def plan_block(rows: int, columns: int, offset: int, alpha: complex, z: complex) -> Plan:
    """Return the plan of a dense block."""
    return tuple.__new__(Plan, _dense_fields(rows, columns, offset, alpha, z))


def plan_band(N: int, offset: int, alpha: complex, z: complex) -> Plan:
    """Return the plan of a square block of which, if that is shorter, only the band is stored."""
    plan = plan_block(N, N, offset, alpha, z)
    width = plan.below + plan.above
    return plan._replace(origin=plan.below, stride=width) if width < N else plan


@kernel
def plan_batch(rows: int, columns: int, offset: int, alphas: Complexes, zs: Complexes) -> Batch:
    """Return the plans of the dense blocks for ``alphas[i]`` and ``zs[i]``."""
    alpha, z = np.empty_like(alphas), np.empty_like(zs)
    route, below = np.empty(len(z), np.int64), np.empty(len(z), np.int64)
    above = np.empty(len(z), np.int64)
    for i in range(len(z)):
        plan = Plan(*_dense_fields(rows, columns, offset, alphas[i], zs[i]))
        alpha[i], z[i], route[i] = plan.alpha, plan.z, plan.route
        below[i], above[i] = plan.below, plan.above
    return Batch(rows, columns, offset, alpha, z, route, below, above)


@inlined
def member(batch: Batch, i: int) -> Plan:
    """Return the plan of one block of a batch."""
    return Plan(
        batch.rows, batch.columns, batch.offset, batch.alpha[i], batch.z[i],
        batch.route[i], batch.below[i], batch.above[i], 0, batch.columns,
    )  # fmt: skip
