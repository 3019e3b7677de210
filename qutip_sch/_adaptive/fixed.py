"""Stages in the frame of the laboratory."""

from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from .._base import Complexes, Integers, Reals
from .._group import Parameters
from .._ladder import Polynomial, Rotation, Sparse, matrix_on
from .._model import Coefficient
from .fock import STILL, Averager, Equation, Space, State, outflow, rotation_matrix
from .stepping import Clock, System, Watched, black_box, linear_system

Observed = Sequence[Polynomial | Rotation]


class States(NamedTuple):
    """Several states on one space, each with its frame."""

    space: Space
    frames: Sequence[tuple[Parameters, ...]]
    arrays: Complexes

    def at(self, index: int) -> State:
        """Return one of them."""
        return State(self.space, self.frames[index], self.arrays[index])

    def only(self, indices: list[int]) -> "States":
        """Return some of them."""
        return States(self.space, [self.frames[k] for k in indices], self.arrays[indices])


class Stage(Protocol):
    """A model on one space. ``edge`` lists the states that can leave it."""

    system: System
    edge: Integers

    def pack(self, state: State, tau: float) -> Complexes:
        """Return the columns that the integrator starts from."""

    def unpack(self, columns: Complexes, taus: Reals) -> States:
        """Return the states that later columns stand for; the first axis is that of the times."""

    def outflow(self, tau: float) -> Reals:
        """Return the outward elements, at [mode, state of the edge], since the last check."""

    def means(self, states: States) -> Complexes:
        """Return those of the observed operators, in a row for each state."""

    def unseen_speed(self, state: State) -> float:
        """Return the rate of any motion that the integrator's steps do not show."""


class FixedStage:
    """Sparse matrices with coefficients, as QuTiP's own solvers have."""

    def __init__(
        self, equation: Equation, space: Space, is_density: bool, observed: Observed, clock: Clock
    ) -> None:
        self._space, self._is_density = space, is_density
        pieces = [*equation.hamiltonian, *equation.decays]
        (fixed, _), *terms = equation.generator(space, is_density)
        varying = [matrix for matrix, _ in terms]
        watched = [Watched(factor, clock, matrix) for matrix, factor in terms if factor]
        self.system = self._system(fixed, list(zip(varying, watched, strict=True)), clock.sign)
        outflows = np.zeros((len(pieces), len(space.levels), space.size))
        for index, piece in enumerate(pieces):
            outflows[index] = outflow(piece.polynomial, space)
        for index, pair in enumerate(equation.pairs, len(equation.hamiltonian)):
            outflows[index] += outflow(pair.left, space) * outflow(pair.right, space)
        self.edge = np.flatnonzero(outflows.any(axis=(0, 1)))
        at_edge = list(zip(pieces, outflows[:, :, self.edge], strict=True))
        self._fixed_outflow = sum(
            (elements for piece, elements in at_edge if not piece.factor),
            np.zeros((len(space.levels), len(self.edge))),
        )
        of_varying = [elements for piece, elements in at_edge if piece.factor]
        self._varying = [pair for pair in zip(watched, of_varying, strict=True) if pair[1].any()]
        self._averager = Averager(
            [
                rotation_matrix(op, space)
                if isinstance(op, Rotation)
                else matrix_on(op, space.levels)
                for op in observed
            ]
        )

    def _system(self, fixed: Sparse, varying: list[tuple[Sparse, Watched]], sign: int) -> System:
        size = self._space.size ** (1 + self._is_density)
        return linear_system([(fixed, None), *varying], size, sign)

    def pack(self, state: State, tau: float) -> Complexes:
        return state.array.reshape(-1, state.array.shape[-1])

    def unpack(self, columns: Complexes, taus: Reals) -> States:
        size, frame = self._space.size, (STILL,) * len(self._space.levels)
        arrays = columns.reshape(len(taus), size, size, -1) if self._is_density else columns
        return States(self._space, [frame] * len(taus), arrays)

    def outflow(self, tau: float) -> Reals:
        total: Reals = self._fixed_outflow
        for factor, elements in self._varying:
            total = total + factor.largest(tau) * elements
        return total

    def means(self, states: States) -> Complexes:
        return self._averager.of_several(states.arrays)

    def unseen_speed(self, state: State) -> float:
        return 0.0


class SpectralStage(FixedStage):
    """Kets in the interaction picture of H's constant part.

    The top levels of x⁴ or of a Kerr term turn thousands of times faster than the state does, and
    would set the length of the steps. Here only differences of neighbouring energies remain.
    """

    def _system(self, fixed: Sparse, varying: list[tuple[Sparse, Watched]], sign: int) -> System:
        matrices = fixed, *(matrix for matrix, _ in varying)
        dense = [matrix.to_csr(self._space.size).toarray() for matrix in matrices]
        # What is not Hermitian in the constant part cancels against a varying one, if at all.
        H = 0.5j * (dense[0] - dense[0].conj().T)
        self._energies, vectors = np.linalg.eigh(H if H.imag.any() else H.real)
        self._vectors, self._origin = vectors.astype(np.complex128), 0.0
        self._rates = -1j * sign * self._energies
        factors: list[Coefficient] = [factor.value for _, factor in varying]
        if varying and (rest := dense[0] + 1j * H).any():
            dense, factors = [*dense, rest], [*factors, lambda _: 1]
        couplings = np.array([sign * vectors.conj().T @ matrix @ vectors for matrix in dense[1:]])

        def derivative(tau: float, columns: Complexes) -> Complexes:
            if not factors:
                return np.zeros_like(columns)
            turns = np.exp((tau - self._origin) * self._rates)[:, None]
            weights: Any = [factor(tau) for factor in factors]
            moved = (couplings @ (turns * columns)).reshape(len(weights), -1)
            return np.asarray(turns.conj() * (weights @ moved).reshape(columns.shape))

        return black_box(derivative, self._space.size)

    def pack(self, state: State, tau: float) -> Complexes:
        self._origin = tau
        return self._vectors.conj().T @ state.array

    def unpack(self, columns: Complexes, taus: Reals) -> States:
        turns = np.exp(np.outer(taus - self._origin, self._rates))[:, :, None]
        return super().unpack(
            np.tensordot(turns * columns, self._vectors, (1, 1)).swapaxes(1, 2), taus
        )

    def unseen_speed(self, state: State) -> float:
        weights = (np.abs(self._vectors.conj().T @ state.array) ** 2).sum(axis=1)
        weights /= weights.sum() or 1
        return float((weights @ (self._energies - weights @ self._energies) ** 4) ** 0.25)
