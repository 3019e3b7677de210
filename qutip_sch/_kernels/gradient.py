"""Derivatives of U = D(alpha) S(z) from its own elements, by the ladder relations.

With z = r u, u = exp(i theta) and n = a^dag a:

    dU/dRe(alpha) = (a^dag - a + i Im alpha) U
    dU/dIm(alpha) = i (a^dag + a - Re alpha) U
    dU/dr         = U (u* a^2 - u a^dag^2) / 2
    dU/dtheta     = i/2 U (sinh^2 r (2n + 1) - sinh r cosh r (u* a^2 + u a^dag^2))
                  = i/2 ((a^dag - alpha*) (a - alpha) U - U n)

The first form of dU/dtheta can be divided by r at r = 0, and the second does not cancel at large r.
"""

import math

import numpy as np

from .._base import Complexes, Reals
from .plan import band
from .jit import inlined, kernel, scaled

SWITCH_Z = 0.75


@inlined
def _by_alpha(
    out: Complexes, block: Complexes, roots: Reals, m: int, start: int, stop: int, alpha: complex
) -> None:
    """Write row m of the two derivatives by alpha."""
    before, here, after = block[max(m - 1, 0), start:], block[m, start:], block[m + 1, start:]
    by_real, by_imag = out[0, m, start:], out[1, m, start:]
    raising, lowering = roots[m], roots[m + 1]
    for n in range(stop - start):
        up, down, value = scaled(raising, before[n]), scaled(lowering, after[n]), here[n]
        by_real[n] = up - down + scaled(alpha.imag, complex(-value.imag, value.real))
        total = up + down - scaled(alpha.real, value)
        by_imag[n] = complex(-total.imag, total.real)


@inlined
def _by_z(
    out: Complexes,
    block: Complexes,
    roots: Reals,
    m: int,
    start: int,
    stop: int,
    alpha: complex,
    u: complex,
    r: float,
    sinh_by_r: float,
) -> None:
    """Write row m of the two derivatives by z, for columns that are all below 2 or all above."""
    before, here, after = block[max(m - 1, 0), start:], block[m, start:], block[m + 1, start:]
    left, right = block[m, max(start - 2, 0) :], block[m, start + 2 :]
    by_real, by_imag = out[2, m, start:], out[3, m, start:]
    level, pair = roots[1, start:], roots[2, start:]
    sinh = sinh_by_r * r
    cosh = math.sqrt(1 + sinh * sinh)
    from_before, from_after = scaled(roots[0, m], alpha), scaled(roots[0, m + 1], alpha.conjugate())
    row = m + alpha.real**2 + alpha.imag**2
    for n in range(stop - start):
        lowered = scaled(pair[n], u.conjugate() * left[n])
        raised = scaled(pair[n + 2], u * right[n])
        if r < SWITCH_Z:
            turn = scaled(sinh * (2 * level[n] + 1), here[n]) - scaled(cosh, lowered + raised)
            turn = scaled(sinh_by_r / 2, turn)
        else:
            turn = scaled(row - level[n], here[n]) - from_before * before[n] - from_after * after[n]
            turn = scaled(0.5 / r, turn)
        radial, angular = scaled(0.5, lowered - raised), complex(-turn.imag, turn.real)
        by_real[n] = scaled(u.real, radial) - scaled(u.imag, angular)
        by_imag[n] = scaled(u.imag, radial) + scaled(u.real, angular)


@kernel
def differentiate(out: Complexes, blocks: Complexes, alphas: Complexes, zs: Complexes) -> None:
    """Fill the zeros ``out[i, :4]`` from ``blocks[i]``, which is a row and two columns larger."""
    rows, columns = out.shape[2], out.shape[3]
    roots = np.empty((3, max(rows, columns) + 2))
    for n in range(roots.shape[1]):
        roots[0, n], roots[1, n], roots[2, n] = math.sqrt(n), n, math.sqrt(n * (n - 1))
    for i in range(len(out)):
        alpha, z, r = alphas[i], zs[i], abs(zs[i])
        if abs(alpha) > 1e150:
            continue  # the block is below 1e-75, and |alpha|^2 would overflow
        angle = math.atan2(z.imag, z.real)
        u = (
            complex(z.real / r, z.imag / r)
            if r > 1e-290
            else complex(math.cos(angle), math.sin(angle))
        )
        sinh_by_r = math.sinh(r) / r if 1e-8 < r < SWITCH_Z else 1.0
        below, above = band(min(rows, columns) + 1, abs(alpha), r, rows + 1, columns + 2)
        derivatives, block = out[i], blocks[i]
        for m in range(min(rows, columns + below + 2)):
            start, stop = max(0, m - below - 2), min(columns, m + above + 3)
            _by_alpha(derivatives, block, roots[0], m, start, stop, alpha)
            middle = min(max(start, 2), stop)
            for first, last in ((start, middle), (middle, stop)):
                _by_z(derivatives, block, roots, m, first, last, alpha, u, r, sinh_by_r)
