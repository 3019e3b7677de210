"""A model's master equation as polynomials, and as sparse matrices on any levels."""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._base import Complexes, Reals
from ..._group import Parameters
from ..._ladder import (
    Layout,
    Polynomial,
    Powers,
    Sparse,
    combination,
    joined,
    kron,
    ladder_factors,
    matrix_on,
    product,
)
from ..._model import Coefficient, Model, Operator, Term
from .frames import STILL, in_frame
from .space import Space


class Piece(NamedTuple):
    """A polynomial, and a function of time that multiplies it unless it is None."""

    polynomial: Polynomial
    factor: Coefficient | None

    def weight(self, t: float) -> complex:
        """Return the factor at one time."""
        return 1 if self.factor is None else self.factor(t)


class Pair(NamedTuple):
    """factor (right rho left† - {decay, rho}/2), where decay is left† right."""

    left: Polynomial
    right: Polynomial
    decay: Polynomial
    factor: Coefficient | None


def _pieces(op: Operator) -> list[Piece]:
    fixed = [term.polynomial for term in op.fixed]
    whole = fixed[0] if len(fixed) == 1 else combination((1, polynomial) for polynomial in fixed)
    varying = [Piece(term.polynomial, term.coefficient) for term in op.varying]
    return [Piece(whole, None), *varying] if whole.terms else varying


def _rate(left: Piece, right: Piece, t: float) -> complex:
    value = right.weight(t)
    return (value if left is right else left.weight(t)).conjugate() * value


def _half_degrees(powers: Powers) -> list[float]:
    return [
        (raised + lowered) / 2 for raised, lowered in zip(powers[::2], powers[1::2], strict=True)
    ]


def _norm(matrix: Complexes) -> float:
    return float(np.abs(matrix).sum(axis=1).max())


def _without_number(polynomial: Polynomial) -> tuple[Polynomial, complex]:
    """Split off the multiple of the identity."""
    for powers, matrix in polynomial.terms.items():
        if not any(powers):
            number = complex(matrix.trace()) / len(matrix)
            return Polynomial(
                {**polynomial.terms, powers: matrix - number * np.eye(len(matrix))}
            ), number
    return polynomial, 0j


class Equation:
    """The pieces of H, and of each collapse operator. Their usual sizes are taken at ``times``."""

    def __init__(
        self, hamiltonian: list[Piece], baths: list[list[Piece]], times: Sequence[float] = ()
    ) -> None:
        self._times = times
        self.hamiltonian, self.baths = hamiltonian, baths
        self.pairs = [
            Pair(
                left.polynomial,
                right.polynomial,
                product(left.polynomial.dag(), right.polynomial),
                functools.partial(_rate, left, right) if left.factor or right.factor else None,
            )
            for bath in baths
            for left, right in itertools.product(bath, repeat=2)
        ]
        self.decays = [Piece(pair.decay, pair.factor) for pair in self.pairs]

    @classmethod
    def of(cls, model: Model, times: Sequence[float] = ()) -> "Equation":
        """Return a model's equation."""
        return cls(_pieces(model.hamiltonian), list(map(_pieces, model.baths)), times)

    def seen_from(self, frame: Sequence[Parameters]) -> "Equation":
        """Return a constant equation in a frame that stands still.

        The number in each collapse operator is moved into H, and H's own is dropped, because they
        are huge and would cancel.
        """
        if all(element == STILL for element in frame):
            return self
        parts = [(1 + 0j, in_frame(piece.polynomial, frame)) for piece in self.hamiltonian]
        baths = []
        for piece in itertools.chain(*self.baths):
            jump, number = _without_number(in_frame(piece.polynomial, frame))
            parts += [(0.5j * number.conjugate(), jump), (-0.5j * number, jump.dag())]
            baths.append([Piece(jump, None)])
        return Equation([Piece(_without_number(combination(parts))[0], None)], baths)

    def as_model(self, layout: Layout) -> Model:
        """Return a constant equation as a model."""

        def operator(name: str, polynomials: list[Polynomial]) -> Operator:
            return Operator(name, [Term(op, None, name) for op in polynomials], np.empty(0))

        halves = [(0.5, op) for H, _ in self.hamiltonian for op in (H, H.dag())]
        baths = [operator("c_ops", [piece.polynomial for piece in bath]) for bath in self.baths]
        return Model(layout, operator("H", [combination(halves)]), baths)

    @property
    def polynomials(self) -> list[Polynomial]:
        """All that move a state."""
        pieces = itertools.chain(self.hamiltonian, self.decays, *self.baths)
        return [piece.polynomial for piece in pieces]

    def strides(self, modes: int) -> list[int]:
        """Return the most levels by which each mode is raised at once."""
        powers = [powers for polynomial in self.polynomials for powers in polynomial.terms]
        return [max([0, *(p[2 * mode] - p[2 * mode + 1] for p in powers)]) for mode in range(modes)]

    def is_steep(self, mode: int) -> bool:
        """Say whether a term above the second degree in this mode raises it."""
        own = (
            powers[2 * mode : 2 * mode + 2]
            for piece in self.hamiltonian
            for powers in piece.polynomial.terms
        )
        return any(raised > lowered and raised + lowered > 2 for raised, lowered in own)

    def runs_away(self, mode: int, photons: float) -> bool:
        """Say whether a way leads from so many photons to infinity, so that no levels will do.

        It does if H's steepest terms outweigh the others there, and change sign around the mode's
        plane, as a³ + a†³ does and x⁴ does not.
        """
        top = max(polynomial.degree_in(mode) for polynomial in self.polynomials)
        if top <= 2 or any(piece.polynomial.degree_in(mode) == top for piece in self.decays):
            return False
        angles, steepest, others = np.linspace(0, math.tau, 61)[:, None, None], [], 0.0
        for piece, weight in zip(self.hamiltonian, self._weights, strict=False):
            for powers, matrix in piece.polynomial.terms.items():
                raised, lowered = powers[2 * mode : 2 * mode + 2]
                term = weight * matrix * photons ** ((raised + lowered) / 2)
                if raised + lowered == top:
                    steepest.append(term * np.exp(1j * (lowered - raised) * angles))
                else:
                    others += _norm(term)
        energies = np.linalg.eigvalsh(np.sum(steepest or [0 * angles], axis=0))
        least = others / 2 + 1e-9 * np.abs(energies).max()
        return bool(((energies.min(axis=0) < -least) & (energies.max(axis=0) > least)).any())

    @functools.cached_property
    def _weights(self) -> list[float]:
        """The mean modulus of the factor of each piece of H, and then of each decay."""
        return [
            sum(abs(piece.weight(t)) for t in self._times) / len(self._times)
            if piece.factor
            else 1.0
            for piece in (*self.hamiltonian, *self.decays)
        ]

    @functools.cached_property
    def _sizes(self) -> list[tuple[list[float], float, bool]]:
        """For each monomial, its powers of the levels, its usual size, and whether it varies."""
        return [
            (_half_degrees(powers), weight * _norm(matrix), piece.factor is not None)
            for piece, weight in zip((*self.hamiltonian, *self.decays), self._weights, strict=True)
            for powers, matrix in piece.polynomial.terms.items()
        ]

    def speed(self, levels: Sequence[int], only_varying: bool = False) -> float:
        """Return a rough bound on the frequencies and rates, which limit an integrator's steps."""
        speed: float = sum(
            size * math.prod(map(pow, levels, halves))
            for halves, size, varies in self._sizes
            if varies or not only_varying
        )
        return speed

    def speed_in_frame(
        self,
        levels: Sequence[int],
        frame: Sequence[Parameters],
        moved: Sequence[bool],
        squeezed: Sequence[bool],
    ) -> float:
        """Return the same in a frame, which takes up what is linear, and turns with its modes."""
        total = 0.0
        for index, piece in enumerate((*self.hamiltonian, *self.decays)):
            for powers, matrix in in_frame(piece.polynomial, frame).terms.items():
                halves = _half_degrees(powers)
                mode, degree = halves.index(max(halves)), sum(powers)
                is_quadratic = max(halves) == 1 and degree == 2 and index < len(self.hamiltonian)
                is_taken = degree < 2 or (
                    is_quadratic and (squeezed[mode] or powers[2 * mode] == 1)
                )
                if is_taken and (moved[mode] or not degree):
                    # The frame still has to follow it.
                    total += self._weights[index] * _norm(matrix) * is_quadratic
                    matrix = matrix - np.eye(len(matrix)) * matrix.trace() / len(matrix)
                total += self._weights[index] * _norm(matrix) * math.prod(map(pow, levels, halves))
        return total

    @functools.cached_property
    def entries_per_state(self) -> tuple[float, float]:
        """The entries in a row of the generator: for a ket, and for a matrix."""

        def count(polynomial: Polynomial) -> float:
            return sum(np.count_nonzero(m) / len(m) for m in polynomial.terms.values())

        of_ket = sum(count(piece.polynomial) for piece in (*self.hamiltonian, *self.decays))
        return of_ket, 2 * of_ket + sum(count(pair.left) * count(pair.right) for pair in self.pairs)

    def generator(self, space: Space, is_density: bool) -> list[tuple[Sparse, Coefficient | None]]:
        """Return the terms of the equation for kets, or for matrices laid out by rows."""
        levels, size = space.levels, space.size
        terms = []
        for polynomial, factor in self.hamiltonian:
            H = matrix_on(polynomial, levels)
            terms.append(
                (
                    two_sided(_scaled(H, -1j), _scaled(H, 1j), size)
                    if is_density
                    else _scaled(H, -1j),
                    factor,
                )
            )
        for left, right, decay, factor in self.pairs:
            half = _scaled(matrix_on(decay, levels), -0.5)
            jump = jump_term(matrix_on(left, levels), matrix_on(right, levels), size)
            terms.append((joined([two_sided(half, half, size), jump]), factor))
        fixed = joined([matrix for matrix, factor in terms if factor is None])
        return [(fixed, None), *(term for term in terms if term[1])]


def _scaled(matrix: Sparse, factor: complex) -> Sparse:
    return matrix._replace(value=factor * matrix.value)


def two_sided(on_left: Sparse, on_right: Sparse, size: int) -> Sparse:
    """Return rho -> on_left rho + rho on_right."""
    identity = Sparse(np.arange(size), np.arange(size), np.ones(size, np.complex128))
    transposed = Sparse(on_right.column, on_right.row, on_right.value)
    return joined([kron(on_left, identity, size), kron(identity, transposed, size)])


def jump_term(left: Sparse, right: Sparse, size: int) -> Sparse:
    """Return rho -> right rho left†."""
    return kron(right, left._replace(value=left.value.conj()), size)


def outflow(polynomial: Polynomial, space: Space) -> Reals:
    """Return, at [mode, state], the elements by which the state would leave that mode's levels."""
    total = np.zeros((len(space.levels), *space.shape))
    for powers, matrix in polynomial.terms.items():
        rises = [powers[2 * mode] - powers[2 * mode + 1] for mode in range(len(space.levels))]
        if max(rises) <= 0:
            continue
        sizes = np.abs(matrix).sum(axis=0)
        for mode, N in reversed(list(enumerate(space.levels))):
            sizes = np.multiply.outer(
                np.abs(ladder_factors(*powers[2 * mode : 2 * mode + 2], N)), sizes
            )
        for mode, rise in enumerate(rises):
            if rise > 0:
                top = (*[slice(None)] * mode, slice(-rise, None))
                total[mode][top] += sizes[top]
    return total.reshape(len(space.levels), -1)
