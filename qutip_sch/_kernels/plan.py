"""Where the elements of D(alpha) S(z) are not negligible.

A column ends at its classical turning point plus a tail, which falls as exp(-2/3 (d/w)^(3/2)) at
a distance d for some width w. The bounds here are past the point where it has fallen to 1e-17.
"""

import math

from .jit import kernel

_WIDTHS = 15.3  # 2/3 * 15.3^(3/2) = 40


@kernel
def _after_displacement(level: float, size: float) -> float:
    if size == 0:
        return level
    root = math.sqrt(level + 0.5)
    turning = (root + size) * (root + size)
    return turning + _WIDTHS * math.pow(size * turning / root, 1 / 3) + 10


@kernel
def _after_squeeze(level: float, r: float) -> float:
    if r == 0:
        return level
    if r > 17:  # tanh r rounds to 1, and the column is longer than any block
        return math.inf
    stretch = math.exp(2 * r)
    turning = (level + 0.5) * stretch
    width = math.pow(2 * turning * stretch * math.sinh(2 * r), 1 / 3)
    # Far out the tail is only geometric, by a factor of tanh r every two levels.
    return turning + _WIDTHS * width - 80 / math.log(math.tanh(r)) + 2


@kernel
def band(level: int, size: float, r: float, rows: int, columns: int) -> tuple[int, int]:
    """Return how many diagonals matter below and above the main one, up to this level.

    ``size`` is |alpha| and ``r`` is |z|. The counts are capped by the shape.
    """
    if max(rows, columns) <= 32:  # working out the bounds would cost more than it saves
        return rows - 1, columns - 1
    below = _after_displacement(_after_squeeze(level, r), size) - level
    above = _after_squeeze(_after_displacement(level, size), r) - level
    # Written so that an infinite or undefined bound gives the whole shape.
    return (
        int(below) if below < rows - 1 else rows - 1,
        int(above) if above < columns - 1 else columns - 1,
    )
