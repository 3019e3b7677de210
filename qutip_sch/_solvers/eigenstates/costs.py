"""What a trial would cost on given cutoffs, counted in multiplications of one entry."""

import math

import numpy as np

from ..._adaptive import Equation, Frame, Plan, count_within
from .eigensolvers import works
from .wells import Wells

_WORK_PER_ELEMENT, _BYTES_PER_ELEMENT = 1500, 200  # of building the matrix
_NEAR_THRESHOLD = 2
_FAR_OUT = 1e3 * np.exp(2j * math.pi * np.arange(16) / 16)


class EigenCosts:
    """The costs of ``count`` eigenpairs of a Hamiltonian that has no symmetry."""

    def __init__(self, equation: Equation, wells: Wells, count: int) -> None:
        self._equation, self._wells, self._count = equation, wells, count
        self.highest = -math.inf  # of the energies that are wanted, as far as is known
        self._known: dict[Plan, tuple[float, float, float]] = {}

    def _sizes(self, plan: Plan) -> tuple[float, float, float]:
        """Return the states, the elements and the half-width of the band."""
        if plan not in self._known:
            equation, levels = self._equation, plan.cutoffs[: self._equation.modes]
            size = count_within(plan.cutoffs) * equation.finite
            stride = max(equation.strides(plan.motion)[0], equation.band_widths(levels)[0])
            per_row = equation.elements_in_row(levels)[0] + 2 * stride * any(plan.motion.moved)
            self._known[plan] = size, size * per_row, min(size, (stride + 1) * size / levels[0])
        return self._known[plan]

    def work(self, plan: Plan, frame: Frame) -> float:
        size, elements, width = self._sizes(plan)
        solving = min(works(size, elements, width, self._count).values())
        return _WORK_PER_ELEMENT * elements + solving

    def memory(self, plan: Plan) -> float:
        size, elements, _ = self._sizes(plan)
        return _BYTES_PER_ELEMENT * elements + 16 * size * (6 * self._count + 24)

    def runs_away(self, mode: int, photons: float) -> bool:
        """Say whether the wanted energies reach a continuum, or crowd together below one."""
        far = self._wells.points[:1] + np.outer(_FAR_OUT, np.arange(self._equation.modes) == mode)
        floor, threshold = self._wells.energies[0], self._wells.landscape.energies(far).min()
        return bool(threshold - floor < _NEAR_THRESHOLD * (self.highest - floor))
