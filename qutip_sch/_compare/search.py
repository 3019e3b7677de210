"""How large a space the matrix exponential needs for a correct corner.

A cut generator reflects whatever reaches the last level. The corner is wrong while a reflection
is passing through it, so it can be right by luck in one space and wrong in a larger one. The
search therefore begins above all reflections, where the error falls with size. In a product it
falls with a ripple, chiefly between even and odd sizes, so neighbouring sizes must agree too.
"""

import bisect
import functools
import math

import numpy as np

from .._base import Complexes
from .._operators import unitary_block

_STRIDE = 1.5  # in the square root of the size; a reflection takes longer than this to pass
_RIPPLE = 4  # how many larger sizes confirm one


def _corner(N: int, levels: int, alpha: complex, z: complex) -> Complexes:
    """Return QuTiP's corner, to rounding, from eigenvectors: far quicker than expm itself."""
    if not (alpha and z):
        return unitary_block(levels, 0, alpha, z)[:N, :N]
    return unitary_block(levels, 0, alpha, 0)[:N] @ unitary_block(levels, 0, 0, z)[:, :N]


def _beyond_reflections(N: int, alpha: complex, z: complex, tol: float) -> float:
    """Return a size at which nothing from the corner is reflected back into it."""
    radius, shift, stretch = math.sqrt(N), abs(alpha), math.exp(min(abs(z), 100))
    stretched = radius * stretch
    # The tail of a squeezed state lies outside its orbit, and the displacement can bring it back.
    tail = stretched + stretch * math.sqrt(-math.log(tol)) if z else 0
    of_displacement = min(radius + shift, max(tail, (radius + stretched + shift) / 2)) ** 2
    return max(of_displacement, stretched * min(stretched, radius + shift))


def levels_needed(
    exact: Complexes, alpha: complex, z: complex, tol: float, most: int
) -> int | None:
    """Return the size from which the corner is right to ``tol``; None if that is over ``most``."""
    N, ripple = len(exact), _RIPPLE if alpha and z else 0

    @functools.cache
    def error(levels: int) -> float:
        return float(np.abs(_corner(N, levels, alpha, z) - exact).max()) if levels >= N else 2.0

    def agrees(levels: int) -> bool:
        return error(levels) <= tol

    def first_wrong(start: int, count: int) -> int | None:
        return next((k for k in range(start, min(most, start + count) + 1) if not agrees(k)), None)

    if abs(alpha) > 2 * math.sqrt(most):
        return None  # even the vacuum comes back in a larger space, so agreement would be luck
    size = max(N, min(most, math.ceil(_beyond_reflections(N, alpha, z, tol))))
    while (bad := first_wrong(size, min(ripple, 1))) is None:
        # Shorter strides near tol, or the top of a reflection could fall between two of them.
        near = max(error(size), error(min(most, size + min(ripple, 1))), tol / 100)
        stride = _STRIDE * math.log(tol / near, 100)
        size = max(N - 1, min(size - 1, int((math.sqrt(size) - stride) ** 2)))
    while bad is not None:
        stride = _STRIDE
        while not agrees(good := min(most, math.ceil((math.sqrt(bad) + stride) ** 2))):
            if good == most:
                return None
            bad, stride = good, 1.5 * stride
        size = bisect.bisect_left(range(good), True, lo=bad + 1, key=agrees)
        bad = first_wrong(size, ripple)
    return size
