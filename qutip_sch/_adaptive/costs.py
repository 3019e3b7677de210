"""What evolving a state would cost on given cutoffs, before anything is built.

Work is counted in multiplications of one entry, so that no choice depends on the machine.
"""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base import Reals
from .._ladder import Monomial, Polynomial
from .fock import Equation, Frame, count_within, in_frame, levels_of
from .planning import Plan
from .stepping import diagonalising_work, projecting_work, stage_work

_STAGES_PER_RADIAN = 4  # of the fastest motion
_RISK_OF_PROJECTING = 10  # times its work, as it fails for a model that oscillates for long
_FAR = 30.0  # times the amplitude that a mode has reached
_LARGEST_LOGARITHM = 100.0
_BYTES_PER_ENTRY, _BYTES_PER_ELEMENT = 16 * 14, 150  # of a state, with its stages; of an operator


def _norm(matrix: np.ndarray) -> float:
    return float(abs(matrix[0, 0]) if len(matrix) == 1 else np.abs(matrix).sum(axis=1).max())


class _Rate(NamedTuple):
    """A monomial's size, and how it grows with the levels N of each mode."""

    size: float
    powers: list[float]  # of N
    slopes: list[float]  # of a real exponent, against √N; none if it has no displacement

    @classmethod
    def of(cls, size: float, monomial: Monomial) -> "_Rate":
        powers, exponents, matrix, _ = monomial
        halves = [sum(powers[k : k + 2]) / 2 for k in range(0, len(powers), 2)]
        pairs = zip(exponents[::2], exponents[1::2], strict=True)
        return cls(size * _norm(matrix), halves, [abs(x + y.conjugate()) for x, y in pairs])

    def on(self, levels: Sequence[int]) -> float:
        size = self.size * math.prod(map(pow, levels, self.powers))
        for slope, N in zip(self.slopes, levels, strict=False):
            size *= math.exp(min(slope * math.sqrt(N), _LARGEST_LOGARITHM))
        return float(size)


class EvolutionCosts:
    """The costs of an equation in the laboratory, whose coefficients have ``usual`` moduli.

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

    def _terms(self, plan: Plan) -> float:
        """Return the multiplications for one entry of the state."""
        in_row = sum(self._equation.elements_in_row(levels_of(plan.cutoffs)))
        return in_row * (1 + self._is_density)

    @functools.cached_property
    def _rates(self) -> list[_Rate]:
        return [_Rate.of(size, each) for size, op in self._drift for each in op.monomials]

    def _left_in_frame(
        self, polynomial: Polynomial, plan: Plan, frame: Frame
    ) -> tuple[list[Monomial], float]:
        """Return the terms that a frame does not take up, and the rate at which it has to move."""
        left, rate = [], 0.0
        for monomial in in_frame(polynomial, frame).monomials:
            powers, exponents, matrix, _ = monomial
            mode = powers.index(max(powers)) // 2
            raised, lowered = powers[2 * mode : 2 * mode + 2]
            is_own = raised + lowered == sum(powers) and plan.motion.moved[mode]
            is_taken = (
                raised + lowered < 2
                or ((raised, lowered) == (1, 1) and not self._equation.displaces(mode))
                or (raised + lowered == 2 and plan.motion.squeezed[mode])
            )
            if not exponents and (not any(powers) or (is_own and is_taken)):
                scalar = matrix.trace() / len(matrix)
                rate += abs(scalar) * (sum(powers) == 2)
                matrix = matrix - scalar * np.eye(len(matrix))
            left.append(monomial._replace(matrix=matrix))
        return left, rate

    def speed(self, plan: Plan, frame: Frame) -> float:
        """Return a rough bound on the frequencies and rates, which limit the steps."""
        rates, speed, levels = self._rates, 0.0, levels_of(plan.cutoffs)
        if any(plan.motion.moved):
            left = [(size, *self._left_in_frame(op, plan, frame)) for size, op in self._drift]
            rates = [_Rate.of(size, each) for size, monomials, _ in left for each in monomials]
            speed = sum(size * rate for size, _, rate in left)
        return speed + sum(rate.on(levels) for rate in rates)

    def _size(self, plan: Plan) -> float:
        return count_within(plan.cutoffs) * self._equation.finite * self.filling

    def _entries(self, plan: Plan) -> float:
        size = self._size(plan)
        return self._members * (size * (size + 8) / 2 if self._is_density else size)

    def stepping_work(self, plan: Plan, frame: Frame) -> float:
        """Return the work of explicit steps."""
        of_frame = 2 * (sum(plan.motion.moved) + sum(plan.motion.squeezed))
        terms = self._terms(plan) + of_frame * (1 + self._is_density)
        per_stage = stage_work(self._entries(plan), terms, any(plan.motion.moved))
        return _STAGES_PER_RADIAN * self.speed(plan, frame) * self.length * per_stage

    @functools.cached_property
    def _is_diagonal(self) -> bool:
        monomials = (monomial for _, op in self._drift for monomial in op.monomials)
        return all(
            not exponents
            and powers[::2] == powers[1::2]
            and np.count_nonzero(matrix) == np.count_nonzero(matrix.diagonal())
            for powers, exponents, matrix, _ in monomials
        )

    def work(self, plan: Plan, frame: Frame) -> float:
        """Return the work of the rest of the run, by the cheapest method."""
        stepping, size = self.calibration * self.stepping_work(plan, frame), self._size(plan)
        if any(plan.motion.moved) or not self._equation.is_constant:
            return stepping
        if not self._is_density:
            return min(stepping, diagonalising_work(size, self._members, self._is_diagonal))
        length = self._equation.longest_chain(levels_of(plan.cutoffs))
        projecting = projecting_work(size**2, length, self._members)
        return min(stepping, _RISK_OF_PROJECTING * projecting)

    def memory(self, plan: Plan) -> float:
        """Return the bytes of a stage."""
        in_row = sum(self._equation.elements_in_row(levels_of(plan.cutoffs)))
        elements = self._size(plan) / self.filling * (in_row + len(self._equation.observed))
        return (
            _BYTES_PER_ENTRY * self._entries(plan) * (1 + self._is_density)
            + _BYTES_PER_ELEMENT * elements
        )

    def runs_away(self, mode: int, photons: float) -> bool:
        """Say whether a way leads from so many photons to infinity, so that no levels will do.

        It does if H's steepest terms outweigh the others there, and change sign around the mode's
        plane, as a³ + a†³ does and x⁴ does not. Or they vanish somewhere and leave the other sign
        there, as in a†a - x⁴.
        """
        hamiltonian = self._equation.hamiltonian
        top = max((term.polynomial.degree_in(mode) for term in hamiltonian), default=0)
        decays = (
            2 * term.polynomial.degree_in(mode) for bath in self._equation.baths for term in bath
        )
        if top <= 2 or max(decays, default=0) >= top:
            return False
        angles, steepest, others = np.linspace(0, math.tau, 61)[:, None, None], [], 0.0
        everything = []
        for (size, _), term in zip(self._drift, hamiltonian, strict=False):
            for powers, matrix in term.polynomial.plain.items():
                raised, lowered = powers[2 * mode : 2 * mode + 2]
                energy = size * matrix * photons ** ((raised + lowered) / 2)
                around = energy * np.exp(1j * (lowered - raised) * angles)
                everything.append(around * _FAR ** (raised + lowered))
                if raised + lowered == top:
                    steepest.append(around)
                else:
                    others += _norm(energy)
        if not steepest:
            return False
        energies = np.linalg.eigvalsh(np.sum(steepest, axis=0))
        least = others / 2 + 1e-9 * np.abs(energies).max()
        far = np.linalg.eigvalsh(np.sum(everything, axis=0))
        changes_sign = (far.min(axis=0) < 0) & (far.max(axis=0) > 0)
        return bool((changes_sign & (np.abs(energies).max(axis=0) > least)).any())
