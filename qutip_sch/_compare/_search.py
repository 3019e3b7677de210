"""How large a space the matrix exponential needs for a correct corner.

A cut generator reflects whatever reaches the last level. The corner is wrong while a reflection
is passing through it, so it can be right by luck in one space and wrong in a larger one. The
search therefore begins above all classical reflections, where the error only falls with size.
"""

import bisect
import math

import numpy as np

from .._kernels.jit import Complexes
from .._unitary import unitary_block

_STRIDE = 1.5  # in the square root of the size; a reflection takes longer than this to pass


def _corner(N: int, levels: int, alpha: complex, z: complex) -> Complexes:
    """Return QuTiP's corner, to rounding, from eigenvectors: far quicker than expm itself."""
    if not (alpha and z):
        return unitary_block(levels, 0, alpha, z)[:N, :N]
    return unitary_block(levels, 0, alpha, 0)[:N] @ unitary_block(levels, 0, 0, z)[:, :N]


def _beyond_reflections(N: int, alpha: complex, z: complex) -> float:
    """Return a size at which no classical orbit from the corner is reflected back into it."""
    radius, shift = math.sqrt(N), abs(alpha)
    stretched = radius * math.exp(min(abs(z), 100))
    of_displacement = min(radius + shift, (radius + stretched + shift) / 2) ** 2
    return max(of_displacement, stretched * min(stretched, radius + shift))


def levels_needed(
    exact: Complexes, alpha: complex, z: complex, tol: float, most: int
) -> int | None:
    """Return the size from which the corner is right to ``tol``; None if that is over ``most``."""
    N = len(exact)

    def agrees(levels: int) -> bool:
        return bool(np.abs(_corner(N, levels, alpha, z) - exact).max() <= tol)

    if abs(alpha) > 2 * math.sqrt(most):
        return None  # even the vacuum comes back in a larger space, so agreement would be luck
    good = max(N, min(most, math.ceil(_beyond_reflections(N, alpha, z))))
    bad, stride = None, _STRIDE
    while not agrees(good):
        if good == most:
            return None
        bad, good = good, min(most, math.ceil((math.sqrt(good) + stride) ** 2))
        stride *= 1.5
    while bad is None:
        if good == N:
            return N
        smaller = max(N, int((math.sqrt(good) - _STRIDE) ** 2))
        good, bad = (smaller, None) if agrees(smaller) else (good, smaller)
    return bisect.bisect_left(range(good), True, lo=bad + 1, key=agrees)
