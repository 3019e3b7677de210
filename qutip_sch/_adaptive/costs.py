"""What evolving a state would cost on given cutoffs, before anything is built.

Work is counted in multiplications of one entry, so that no choice depends on the machine.
"""

import functools
import math
from collections.abc import Sequence

import numpy as np

from .._base import Reals
from .._ladder import Polynomial
from .fock import Equation, Frame, count_within, in_frame, levels_of
from .planning import Plan
from .stepping import diagonalising_work, projecting_work, stage_work

_STAGES_PER_RADIAN = 4  # of the fastest motion
_RISK_OF_PROJECTING = 10  # times its work, as it fails for a model that oscillates for long
_BYTES_PER_ENTRY, _BYTES_PER_ELEMENT = 16 * 14, 150  # of a state, with its stages; of an operator


def _norm(matrix: np.ndarray) -> float:
    return float(abs(matrix[0, 0]) if len(matrix) == 1 else np.abs(matrix).sum(axis=1).max())


class EvolutionCosts:
    """For an equation in the laboratory, whose coefficients have these ``usual`` moduli.

    ``length`` is the time that is left, and ``filling`` the part of the states that can be reached.
    """

    def __init__(self, equation: Equation, usual: Reals, is_density: bool, members: int) -> None:
        self._equation, self._is_density, self._members = equation, is_density, members
        self.length, self.filling, self.calibration = 0.0, 1.0, 1.0
        self._usual = usual

    @functools.cached_property
    def _drift(self) -> list[tuple[float, Polynomial]]:
        """The terms of K, with their usual sizes. Those of H come first."""
        return [
            (
                abs(term.number) * math.prod(self._usual[v // 2] for v in term.variables),
                term.polynomial,
            )
            for term in self._equation.operators[0]
        ]

    @functools.cached_property
    def _terms(self) -> float:
        """The elements in a row of K and the jumps together."""
        terms = (term for op in self._equation.operators for term in op)
        matrices = (matrix for term in terms for matrix in term.polynomial.terms.values())
        return float(sum(map(np.count_nonzero, matrices))) / self._equation.finite

    @functools.cached_property
    def _rates(self) -> list[tuple[float, list[float]]]:
        return self._rates_of(self._drift)

    @staticmethod
    def _rates_of(terms: Sequence[tuple[float, Polynomial]]) -> list[tuple[float, list[float]]]:
        """Return each monomial's size, and the power of each mode's levels that it grows as."""
        return [
            (
                size * _norm(matrix),
                [sum(powers[k : k + 2]) / 2 for k in range(0, len(powers), 2)],
            )
            for size, polynomial in terms
            for powers, matrix in polynomial.terms.items()
        ]

    def _left_in_frame(
        self, polynomial: Polynomial, plan: Plan, frame: Frame
    ) -> tuple[Polynomial, float]:
        """Return the terms that a frame does not take up, and the rate at which it has to move."""
        left, rate = {}, 0.0
        for powers, matrix in in_frame(polynomial, frame).terms.items():
            mode = powers.index(max(powers)) // 2
            raised, lowered = powers[2 * mode : 2 * mode + 2]
            is_own = raised + lowered == sum(powers) and plan.motion.moved[mode]
            is_taken = (
                raised + lowered < 2
                or (raised, lowered) == (1, 1)
                or (raised + lowered == 2 and plan.motion.squeezed[mode])
            )
            if not any(powers) or (is_own and is_taken):
                scalar = matrix.trace() / len(matrix)
                rate += abs(scalar) * (sum(powers) == 2)
                matrix = matrix - scalar * np.eye(len(matrix))
            left[powers] = matrix
        return Polynomial(left), rate

    def speed(self, plan: Plan, frame: Frame) -> float:
        """Return a rough bound on the frequencies and rates, which limit the steps."""
        rates, speed, levels = self._rates, 0.0, levels_of(plan.cutoffs)
        if any(plan.motion.moved):
            left = [(size, *self._left_in_frame(op, plan, frame)) for size, op in self._drift]
            rates = self._rates_of([(size, op) for size, op, _ in left])
            speed = sum(size * rate for size, _, rate in left)
        return speed + sum(size * math.prod(map(pow, levels, halves)) for size, halves in rates)

    def _size(self, plan: Plan) -> float:
        return count_within(plan.cutoffs) * self._equation.finite * self.filling

    def _entries(self, plan: Plan) -> float:
        size = self._size(plan)
        return self._members * (size * (size + 8) / 2 if self._is_density else size)

    def stepping_work(self, plan: Plan, frame: Frame) -> float:
        """Return the work of explicit steps."""
        terms = self._terms + 2 * sum(plan.motion.moved) + 2 * sum(plan.motion.squeezed)
        per_stage = stage_work(
            self._entries(plan), terms * (1 + self._is_density), any(plan.motion.moved)
        )
        return _STAGES_PER_RADIAN * self.speed(plan, frame) * self.length * per_stage

    @functools.cached_property
    def _is_diagonal(self) -> bool:
        monomials = (item for _, op in self._drift for item in op.terms.items())
        return all(
            powers[::2] == powers[1::2]
            and np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal())
            for powers, matrix in monomials
        )

    def work(self, plan: Plan, frame: Frame) -> float:
        """Return the work of the rest of the run, by the cheapest method."""
        stepping, size = self.calibration * self.stepping_work(plan, frame), self._size(plan)
        if any(plan.motion.moved) or not self._equation.is_constant:
            return stepping
        if not self._is_density:
            return min(stepping, diagonalising_work(size, self._members, self._is_diagonal))
        projecting = projecting_work(size**2, max(levels_of(plan.cutoffs)), self._members)
        return min(stepping, _RISK_OF_PROJECTING * projecting)

    def memory(self, plan: Plan) -> float:
        """Return the bytes of a stage."""
        elements = self._size(plan) / self.filling * (self._terms + len(self._equation.observed))
        return (
            _BYTES_PER_ENTRY * self._entries(plan) * (1 + self._is_density)
            + _BYTES_PER_ELEMENT * elements
        )

    def runs_away(self, mode: int, photons: float) -> bool:
        """Say whether a way leads from so many photons to infinity, so that no levels will do.

        It does if H's steepest terms outweigh the others there, and change sign around the mode's
        plane, as a³ + a†³ does and x⁴ does not.
        """
        hamiltonian = self._equation.hamiltonian
        top = max((term.polynomial.degree_in(mode) for term in hamiltonian), default=0)
        decays = (
            2 * term.polynomial.degree_in(mode) for bath in self._equation.baths for term in bath
        )
        if top <= 2 or max(decays, default=0) >= top:
            return False
        angles, steepest, others = np.linspace(0, math.tau, 61)[:, None, None], [], 0.0
        for (size, _), term in zip(self._drift, hamiltonian, strict=False):
            for powers, matrix in term.polynomial.terms.items():
                raised, lowered = powers[2 * mode : 2 * mode + 2]
                energy = size * matrix * photons ** ((raised + lowered) / 2)
                if raised + lowered == top:
                    steepest.append(energy * np.exp(1j * (lowered - raised) * angles))
                else:
                    others += _norm(energy)
        energies = np.linalg.eigvalsh(np.sum(steepest, axis=0))
        least = others / 2 + 1e-9 * np.abs(energies).max()
        return bool(((energies.min(axis=0) < -least) & (energies.max(axis=0) > least)).any())
