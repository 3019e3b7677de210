"""Derivatives of U = D(alpha) S(z) from its own elements, by the ladder relations.

With z = r u, u = exp(i theta) and n = a^dag a:

    dU/dRe(alpha) = (a^dag - a + i Im alpha) U
    dU/dIm(alpha) = i (a^dag + a - Re alpha) U
    dU/dr         = U (u* a^2 - u a^dag^2) / 2
    dU/dtheta     = i/2 U (sinh^2 r (2n + 1) - sinh r cosh r (u* a^2 + u a^dag^2))
                  = i/2 ((a^dag - alpha*) (a - alpha) U - U n)

The first form of dU/dtheta can be divided by r at r = 0, and the second does not cancel at large r.
"""

import cmath
import math

import numpy as np

from ..._base import Complexes, Reals
from ..compiler import inlined, kernel, scaled
from .plan import Batch, Fields, Plan, member

SWITCH_Z = 0.75  # between the forms of dU/dtheta: here sinh r is about 1, and neither cancels much
_LARGEST_ALPHA = 1e150  # beyond it the block is below 1e-75, and |alpha|^2 would overflow
_SMALLEST_Z = 1e-290  # near the denormals, z / |z| would not have modulus 1
_LINEAR_Z = 1e-8  # below it sinh r rounds to r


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
def _roots(levels: int) -> Reals:
    roots = np.empty((3, levels))
    for n in range(levels):
        roots[0, n], roots[1, n], roots[2, n] = math.sqrt(n), n, math.sqrt(n * (n - 1))
    return roots


@inlined
def _differentiate(out: Complexes, block: Complexes, roots: Reals, plan: Plan) -> None:
    rows, columns = out.shape[1], out.shape[2]
    alpha, z, r = plan.alpha, plan.z, abs(plan.z)
    if abs(alpha) > _LARGEST_ALPHA:
        return
    u = complex(z.real / r, z.imag / r) if r > _SMALLEST_Z else cmath.rect(1.0, cmath.phase(z))
    sinh_by_r = math.sinh(r) / r if _LINEAR_Z < r < SWITCH_Z else 1.0
    for m in range(min(rows, columns + plan.below + 2)):
        start, stop = max(0, m - plan.below - 2), min(columns, m + plan.above + 3)
        _by_alpha(out, block, roots[0], m, start, stop, alpha)
        middle = min(max(start, 2), stop)
        for first, last in ((start, middle), (middle, stop)):
            _by_z(out, block, roots, m, first, last, alpha, u, r, sinh_by_r)


@kernel
def _differentiate_one(out: Complexes, block: Complexes, fields: Fields) -> None:
    _differentiate(out, block, _roots(max(block.shape) + 1), Plan(*fields))


def differentiate(out: Complexes, block: Complexes, plan: Plan) -> None:
    """Fill the zeros ``out[:4]`` from the planned block, which is a row and two columns larger."""
    _differentiate_one(out, block, plan[:])


@kernel
def differentiate_batch(out: Complexes, blocks: Complexes, batch: Batch) -> None:
    """`differentiate` each of the blocks."""
    roots = _roots(max(batch.rows, batch.columns) + 1)
    for i in range(len(out)):
        _differentiate(out[i], blocks[i], roots, member(batch, i))
