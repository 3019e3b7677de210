"""The levels on which the states of a leaking well are best defined.

Beyond the barrier a state's residual first falls, as its tail is taken in, and then rises again,
as the levels reach the other side. The least residual marks the *plateau*.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..._adaptive import Plan
from ..._base import Reals
from .barriers import Barriers

_LONGEST_STEP, _SHORTEST_STEP = 1.2, 2  # beyond a barrier, as a factor and in levels
_RISEN = 30  # times its least, from which an error is not expected to fall again


class Walls:
    """The most levels of each mode: at first up to the exits, and later up to the plateau."""

    def __init__(self, barriers: Barriers, tolerance: float) -> None:
        self._barriers, self._tolerance = barriers, tolerance
        self._tops, exits = barriers.of_single_modes()
        self._levels = np.maximum(exits, self._tops + _SHORTEST_STEP)
        self._least_errors, self._best_levels = np.full((2, len(exits)), np.inf)

    def are_reached(self, levels: Sequence[int]) -> np.ndarray:
        """Say for each mode whether it may have no more levels than these."""
        return np.asarray(self._levels <= levels)

    def limited(self, cutoffs: Sequence[int], most: Reals | float = math.inf) -> list[float]:
        """Return as much of these cutoffs as lies within the walls, and within ``most``."""
        limits = np.append(np.minimum(self._levels, most), math.inf)[: len(cutoffs)]
        return list(np.minimum(cutoffs, limits).tolist())

    def clipped(self, plan: Plan, before: Plan | None) -> Plan:
        """Return a plan that passes a barrier by short steps, so as not to miss the plateau."""
        if not self._barriers.exist:
            return plan
        earlier = np.array(before.cutoffs[: len(self._tops)] if before else 0)
        step = np.maximum(_LONGEST_STEP * earlier, earlier + _SHORTEST_STEP)
        return plan.with_cutoffs(self.limited(plan.cutoffs, np.maximum(self._tops, step)))

    def note(self, plan: Plan, errors: Reals) -> None:
        """Take the error of each cutoff in a trial."""
        modes = len(self._tops)
        is_better = errors[:modes] <= self._least_errors
        self._least_errors[is_better] = errors[:modes][is_better]
        self._best_levels[is_better] = np.array(plan.cutoffs[:modes])[is_better]

    def retreat(self, plan: Plan, errors: Reals) -> bool:
        """Move the wall of each mode that has left its plateau back to it; say whether any has."""
        modes, tops = len(self._tops), self._barriers.tops
        levels, errors = np.array(plan.cutoffs[:modes]), errors[:modes]
        has_passed = (tops[(tops < levels + 0.5).all(axis=1)] > 0.5).any(axis=0)
        bearable = self._least_errors * np.where(self._levels <= levels, 1, _RISEN)
        has_risen = errors > np.maximum(bearable, self._tolerance / len(plan.cutoffs))
        has_left = has_passed & has_risen & (levels > self._best_levels)
        self._levels[has_left] = self._best_levels[has_left]
        return bool(has_left.any())
