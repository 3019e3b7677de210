"""Watching subsystems that were taken as given, though they look like oscillators."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import qutip

from ..._base import TOLERATED_LOSS, Reals, warn
from ..._ladder import edge_width, looks_like_oscillator
from ..._model import Problem, is_cut_exact, levels_needed


class EdgeWatch:
    """The most probability that each subsystem has had on its edge. ``why`` explains the route.

    ``start`` is the initial state, if all that is watched evolves from it.
    """

    def __init__(
        self,
        problem: Problem,
        finite: Sequence[int],
        why: str = "",
        start: qutip.Qobj | None = None,
    ) -> None:
        self._problem, self._start = problem, start
        self._dims, self._finite = problem.dims, tuple(finite)
        self._reasons = {doubt.subsystem: doubt.message for doubt in reversed(problem.doubts)}
        self._why = why
        suspects = [index for index in finite if problem.dims[index] > 2 and problem.modes is None]
        widths = {index: self._width(problem, index) for index in suspects}
        self._widths = {index: width for index, width in widths.items() if width}
        self.subsystems = list(self._widths)
        self._most = dict.fromkeys(self.subsystems, 0.0)

    def __getstate__(self) -> dict[str, Any]:
        """Leave out the model, which may not pickle; a copy in another process only takes notes."""
        return {**vars(self), "_problem": None}

    def _width(self, problem: Problem, subsystem: int) -> int:
        """Return how many levels make a subsystem's edge; 0 if it looks like no oscillator."""
        ops = [matrix.op for matrix in problem.matrices]
        for user_op in problem.user_operators:
            if not user_op.is_plain:
                return 0
            ops += [part.op for part in user_op.parts] + [user_op.example] * bool(user_op.functions)
        plain, doubled = ([op for op in ops if op.issuper is kind] for kind in (False, True))
        kinds = [kind for kind in ((plain, self._dims), (doubled, self._dims * 2)) if kind[0]]
        if not any(looks_like_oscillator(*kind, subsystem) for kind in kinds):
            return 0
        return max(edge_width(*kind, subsystem) for kind in kinds)

    def edge(self, subsystem: int) -> Reals:
        """Return 1 for each state of the finite subsystems that is on this one's edge, else 0."""
        last = np.zeros([self._dims[index] for index in self._finite])
        np.moveaxis(last, self._finite.index(subsystem), 0)[-self._widths[subsystem] :] = 1
        return last.ravel()

    @property
    def edges(self) -> Reals:
        """The `edge` of each watched subsystem, in a row."""
        size = math.prod(self._dims[index] for index in self._finite)
        return np.reshape(list(map(self.edge, self.subsystems)), (-1, size))

    def note_peaks(self, probabilities: Reals) -> None:
        """Take the probability of each of the `edges`."""
        for subsystem, probability in zip(self.subsystems, probabilities.tolist(), strict=True):
            self.note_level(subsystem, probability)

    def note_level(self, subsystem: int, probability: float) -> None:
        """Take the probability on the edge of one subsystem."""
        self._most[subsystem] = max(self._most[subsystem], probability)

    def note(self, populations: Reals) -> None:
        """Take populations whose last index runs over the finite subsystems."""
        for subsystem in self.subsystems if (total := populations.sum()) > 0 else ():
            edge = self.edge(subsystem)
            self.note_level(subsystem, (populations.reshape(-1, len(edge)) @ edge).sum() / total)

    def merge(self, other: "EdgeWatch") -> None:
        """Take what a copy of this watch has seen, as in another process."""
        for subsystem, most in other._most.items():
            self.note_level(subsystem, most)

    @property
    def most(self) -> float:
        """The most probability that any subsystem has had on its edge."""
        return float(max(self._most.values(), default=0))

    def _is_cut_exact(self, subsystem: int) -> bool:
        modes = set(range(len(self._dims))) - set(self._finite)
        return self._start is not None and is_cut_exact(
            self._problem, self._start, modes.union(self.subsystems), subsystem
        )

    def _message(self, subsystem: int, most: float) -> str:
        N = self._dims[subsystem]
        few = "three levels in a tensor product are too few to read" if N == 3 else ""
        why = self._reasons.get(subsystem) or few
        if why and (needed := levels_needed(self._problem, subsystem)):
            own = (doubt for doubt in self._problem.doubts if doubt.subsystem == subsystem)
            more = max((doubt.levels or 0 for doubt in own), default=0)
            if_cosine = f", or {more} if it holds a cosine" if more > needed else ""
            return (
                f"use {needed} levels{if_cosine}: subsystem {subsystem} looks like an oscillator "
                f"but is too short to read, and {most:.2g} of the probability reaches the last of "
                f"its {N} levels. If it is finite, pass modes= without it; describe(H, c_ops) has "
                "details"
            )
        return (
            f"subsystem {subsystem} looks like an oscillator, and {most:.2g} of the "
            f"probability reaches the last of its {N} levels, so the cutoff may matter. It "
            f"was taken as given, because {why or self._why}. Use more levels, or name the modes "
            "with modes= if it is meant to be finite"
        )

    def warn(self) -> None:
        """Warn of each subsystem that has reached its edge, unless it cannot pass beyond."""
        for subsystem, most in self._most.items():
            if most > TOLERATED_LOSS and self._is_cut_exact(subsystem):
                self._most[subsystem] = 0.0
            elif most > TOLERATED_LOSS:
                warn(self._message(subsystem, most))
