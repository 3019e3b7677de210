"""The group law of several modes, in extended precision.

Write U = exp(i theta) D(alpha) G, where G shifts nothing and <0|G|0> > 0. Then G|0> is a multiple
of exp(a†ᵀ A a† / 2)|0> with A = nu (mu*)⁻¹, and so

    arg <0|U|0> = theta + Im(alpha*ᵀ A alpha*) / 2,
    arg <0|G1 G2|0> = arg det(mu1⁻¹ mu12 mu2⁻¹) / 2.

That last matrix is 1 plus a contraction. Its pivots have positive real parts, so the sum of their
arguments is on the right branch.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.linalg

from .._base import Ball, Complexes, Reals, split_complex, split_float, with_enough_bits
from . import law

_BASE_BITS = 256  # products of two pairs of doubles are then mostly exact, and zeros stay zeros
_BITS_PER_DOUBLING = 4  # of the largest entry: terms of its square cancel to the inverse of that
_LEAST_PIVOT = 1e-30  # it is 1 less a product of numbers that have 32 digits


class Bogoliubov(NamedTuple):
    """U† a U = mu a + nu a† + alpha, and the argument of <0|U|0>, in doubles."""

    mu: Complexes
    nu: Complexes
    alpha: Complexes
    vacuum_phase: float


class Element(NamedTuple):
    """A unitary of several modes, as FLINT matrices and a ball; ``alpha`` is a column."""

    mu: Ball
    nu: Ball
    alpha: Ball
    vacuum_phase: Ball


class Extended(NamedTuple):
    """The nearest doubles, and what they leave over if that is known."""

    head: Bogoliubov
    rest: Bogoliubov | None = None


def defect(mu: Complexes, nu: Complexes) -> tuple[float, str]:
    """Return the relative change of the entries that being symplectic calls for, and the reason."""
    rows = np.maximum(1, np.maximum(np.abs(mu), np.abs(nu)).max(axis=1))
    size = float(rows.max())
    mu, nu, scale = mu / size, nu / size, np.maximum.outer(rows, rows) / size
    pairs = mu @ nu.T
    misses = {
        "mu mu† - nu nu† = 1": mu @ mu.conj().T - nu @ nu.conj().T - np.eye(len(mu)) / size / size,
        "mu nuᵀ = nu muᵀ": pairs - pairs.T,
    }
    relative, rule = max((float((np.abs(miss) / scale).max()), key) for key, miss in misses.items())
    return relative, f"{rule} is off by {float(np.abs(misses[rule]).max()) * size * size:.3g}"


def _matrix(array: Complexes | Reals) -> Ball:
    from flint import acb_mat

    return acb_mat(array.reshape(len(array), -1).tolist())


def lift(value: Extended) -> Element:
    """Return the sum of the two parts as balls."""
    from flint import arb

    head, *rests = (
        Element(_matrix(mu), _matrix(nu), _matrix(alpha), arb(phase))
        for mu, nu, alpha, phase in filter(None, value)
    )
    return Element(*(sum(others, ball) for ball, *others in zip(head, *rests, strict=True)))


def _lower(element: Element) -> Extended:
    modes = element.mu.nrows()
    mu, nu, alpha = (
        np.array([split_complex(ball) for ball in matrix.entries()], np.complex128).T.copy()
        for matrix in element[:3]
    )
    if not all(np.isfinite(part).all() for part in (mu, nu, alpha)):
        raise OverflowError("the squeeze or the shift of the result is too large for a float")
    phase, square = split_float(law.wrap(element.vacuum_phase)), (2, modes, modes)
    parts = zip(mu.reshape(square), nu.reshape(square), alpha, phase, strict=True)
    return Extended(*(Bogoliubov(*part) for part in parts))


def evaluate(work: Callable[[], Element], *sizes: float) -> Extended:
    """Round ``work()``, which multiplies numbers of these sizes."""
    doublings = sum(math.frexp(max(1.0, size))[1] for size in sizes)
    return with_enough_bits(_BASE_BITS + _BITS_PER_DOUBLING * doublings, lambda: _lower(work()))


def size(value: Extended) -> float:
    """Return the largest number that an element holds."""
    return max(float(np.abs(part).max()) for part in value.head)


def _is_zero(matrix: Ball) -> bool:
    return all(entry.is_zero() for entry in matrix.entries())


def _phase_of_shift(mu: Ball, nu: Ball, alpha: Ball) -> Ball:
    """Return the argument of <0|D(alpha) G|0>."""
    if _is_zero(alpha) or _is_zero(nu):
        return 0
    return -(alpha.transpose() * nu.conjugate() * mu.solve(alpha))[0, 0].imag / 2


def _twist(left: Element, right: Element, mu: Ball) -> Ball:
    """Return the argument of <0|G1 G2|0>, given the mu of the product."""
    if _is_zero(left.nu) or _is_zero(right.nu):
        return 0
    rows, angle = (left.mu.solve(mu) * right.mu.inv()).tolist(), 0
    while rows:
        (pivot, *top), *others = rows
        if pivot.real < _LEAST_PIVOT:
            raise ZeroDivisionError("a pivot is lost in the rounding of the factors")
        angle += pivot.arg()
        top = [entry / pivot for entry in top]
        rows = [[x - first * y for x, y in zip(row, top, strict=True)] for first, *row in others]
    return angle / 2


def product(left: Element, right: Element) -> Element:
    """Return ``left right``. Raises ZeroDivisionError if rounding has left a mu singular."""
    mu = left.mu * right.mu + left.nu * right.nu.conjugate()
    nu = left.mu * right.nu + left.nu * right.mu.conjugate()
    moved = left.mu * right.alpha + left.nu * right.alpha.conjugate()
    alpha = left.alpha + moved
    phase = (left.alpha.transpose() * moved.conjugate())[0, 0].imag + _twist(left, right, mu)
    for factor in (left, right):
        phase += factor.vacuum_phase - _phase_of_shift(*factor[:3])
    return Element(mu, nu, alpha, phase + _phase_of_shift(mu, nu, alpha))


def inverse(element: Element) -> Element:
    """Return the adjoint."""
    mu, nu = element.mu.conjugate().transpose(), -element.nu.transpose()
    alpha = -(mu * element.alpha + nu * element.alpha.conjugate())
    return Element(mu, nu, alpha, -element.vacuum_phase)


def side_by_side(values: list[Extended]) -> Extended:
    """Return the tensor product."""
    from flint import arb

    heads = [value.head for value in values]
    rests = [rest or Bogoliubov(0 * U.mu, 0 * U.nu, 0 * U.alpha, 0.0) for U, rest in values]
    angles = [part.vacuum_phase for part in heads + rests]
    bits = _BASE_BITS + math.frexp(max(1.0, *map(abs, angles)))[1]
    phase = with_enough_bits(bits, lambda: split_float(law.wrap(sum(map(arb, angles)))))

    def joined(parts: list[Bogoliubov], angle: float) -> Bogoliubov:
        mu, nu, alpha, _ = zip(*parts, strict=True)
        diagonal = scipy.linalg.block_diag
        return Bogoliubov(diagonal(*mu), diagonal(*nu), np.concatenate(alpha), angle)

    return Extended(joined(heads, phase[0]), joined(rests, phase[1]))


def of_one_mode(element: law.Element) -> Element:
    """Return a single-mode element in this form."""
    from flint import acb_mat

    mu, nu, alpha = (acb_mat([[ball]]) for ball in (*law.bogoliubov(element), element.alpha))
    return Element(mu, nu, alpha, element.phase + _phase_of_shift(mu, nu, alpha))


def beam_splitter(theta: float, phi: float) -> Element:
    """Return exp(theta (exp(i phi) a b† - exp(-i phi) a† b))."""
    from flint import acb_mat, arb

    (sin, cos), turn = arb(theta).sin_cos(), law.turn(arb(phi))
    mu = acb_mat([[cos, -sin * turn.conjugate()], [sin * turn, cos]])
    return Element(mu, acb_mat(2, 2), acb_mat(2, 1), arb(0))


def two_mode_squeeze(z: complex) -> Element:
    """Return exp(z* a b - z a† b†)."""
    from flint import acb, acb_mat, arb

    cosh, sinh = law.hyperbolic(acb(z))
    mu, nu = acb_mat([[cosh, 0], [0, cosh]]), acb_mat([[0, -sinh], [-sinh, 0]])
    return Element(mu, nu, acb_mat(2, 1), arb(0))


def duschinsky(initial: Reals, final: Reals, rotation: Reals, shift: Reals) -> Element:
    """Return the change of coordinates x -> sqrt(final) (rotation x / sqrt(initial) + shift)."""
    from flint import acb_mat, arb

    def roots(frequencies: Reals) -> Ball:
        matrix = acb_mat(len(frequencies), len(frequencies))
        for i, frequency in enumerate(frequencies.tolist()):
            matrix[i, i] = arb(frequency).sqrt()
        return matrix

    of_x = roots(final) * _matrix(rotation) * roots(initial).inv()
    of_p = of_x.inv().transpose()
    alpha = roots(final) * _matrix(shift) / arb(2).sqrt()
    return Element((of_x + of_p) / 2, (of_x - of_p) / 2, alpha, arb(0))


def symplectic(value: Extended) -> tuple[Reals, Reals]:
    """Return the matrix and the shift of the map of (x_0, p_0, x_1, ...)."""
    modes = len(value.head.mu)
    matrix = np.zeros((modes, 2, modes, 2))
    for part in filter(None, value):  # a squeezed direction is a small difference of mu and nu
        for column, image in enumerate((part.mu + part.nu, 1j * (part.mu - part.nu))):
            matrix[:, 0, :, column] += image.real
            matrix[:, 1, :, column] += image.imag
    return matrix.reshape(2 * modes, -1), math.sqrt(2) * value.head.alpha.view(np.float64)
