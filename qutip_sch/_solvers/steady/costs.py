"""What a steady state would cost on given cutoffs, counted in multiplications of one entry."""

import math

import numpy as np

from ..._adaptive import (
    Equation,
    EvolutionCosts,
    Frame,
    Plan,
    count_within,
    factorising_work,
    levels_of,
)
from .iteration import FEWEST_DIRECTIONS

_USUAL_ITERATIONS, _ITERATIONS_IF_BISTABLE = 50, 2000
_LATER_TRIALS = 4  # as a wider plan takes more iterations, and is seldom the last
_MOST_COUNTED = 30_000  # levels
_DENSE_WORK, _DENSE_BYTES = 500, 200  # for each entry of the state, which is held as a whole matrix


def iteration_work(size: float) -> float:
    """Return the work of one iteration on so many states."""
    return 7 * size**3 + 600 * size**2 + 1e6


def factors_work(unknowns: float, levels: float) -> float:
    """Return the work of the sparse factors. A long lattice has its narrowest cut many times."""
    return factorising_work(unknowns, levels) * min(3.0, max(0.5, levels / 25))


def factors_memory(unknowns: float, levels: float) -> float:
    """Return the bytes of the sparse factors, and of building the matrix."""
    return 3e3 * unknowns + 500 * (unknowns / levels) ** 2


class SteadyCosts:
    """The costs of a steady state, by the cheaper of factorising and iterating."""

    def __init__(self, equation: Equation) -> None:
        self.equation = equation
        self.is_hopeless = False  # whether the classical motion suggests that no levels will do
        self.exponent = 2.0  # of the number of states in that of the unknowns
        self.is_bistable = False
        self.spent = 0.0  # the iterations of the last trial that took any

    @property
    def iterations(self) -> float:
        """The number to expect, for the state and for its errors together."""
        return _ITERATIONS_IF_BISTABLE if self.is_bistable else self.spent or _USUAL_ITERATIONS

    def calibrate(self, states: int, unknowns: int) -> None:
        """Learn from one space how many entries a symmetry leaves empty."""
        if states > 1:
            self.exponent = max(1.0, math.log(unknowns, states))

    def states(self, plan: Plan) -> float:
        """Return the number of basis states."""
        if max(plan.cutoffs) > _MOST_COUNTED:  # which no cap would allow
            return min(float(max(plan.cutoffs)), 1e30) * self.equation.finite
        return count_within(plan.cutoffs) * self.equation.finite

    def _lattice(self, plan: Plan) -> tuple[float, float]:
        """Return the unknowns, and the length of their lattice, which long strides shorten."""
        stride = max(1, *self.equation.strides(plan.motion))
        length = max(plan.cutoffs) / math.sqrt(stride)
        if self.equation.has_bands and max(plan.cutoffs) <= _MOST_COUNTED:
            length = self.equation.longest_chain(levels_of(plan.cutoffs))
        return self.states(plan) ** self.exponent, max(1.0, length)

    def of_factors(self, plan: Plan) -> tuple[float, float]:
        """Return the work and the bytes of factorising."""
        lattice, entries = self._lattice(plan), self.states(plan) ** 2
        work, memory = factors_work(*lattice), factors_memory(*lattice)
        return work + _DENSE_WORK * entries, memory + _DENSE_BYTES * entries

    def of_iterating(self, plan: Plan) -> tuple[float, float]:
        """Return the work and the bytes of iterating."""
        size = self.states(plan)
        memory = (32 * FEWEST_DIRECTIONS + 2 * _DENSE_BYTES) * size**2
        return self.iterations * iteration_work(size), memory

    def work(self, plan: Plan, frame: Frame) -> float:
        return min(self.of_factors(plan)[0], _LATER_TRIALS * self.of_iterating(plan)[0])

    def memory(self, plan: Plan) -> float:
        return min(self.of_factors(plan), self.of_iterating(plan))[1]

    def runs_away(self, mode: int, photons: float) -> bool:
        usual = np.ones(self.equation.coefficients)
        costs = EvolutionCosts(self.equation, usual, True, 1)
        return self.is_hopeless or costs.runs_away(mode, photons)
