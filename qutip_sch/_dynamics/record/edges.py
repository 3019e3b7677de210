"""Watching subsystems that were taken as given, though they look like oscillators."""

import math
from collections.abc import Sequence

import numpy as np
import qutip

from ..._base import TOLERATED_LOSS, Reals, warn
from ..._ladder import looks_like_oscillator
from ..model import Problem


class EdgeWatch:
    """The most probability that each has had on its last level. ``why`` explains the route."""

    def __init__(self, problem: Problem, finite: Sequence[int], why: str = "") -> None:
        self._dims, self._finite = problem.dims, tuple(finite)
        self._reasons = {doubt.subsystem: doubt.message for doubt in reversed(problem.doubts)}
        self._why = why
        suspects = [index for index in finite if problem.dims[index] > 2 and problem.modes is None]
        self.subsystems = [index for index in suspects if self._is_oscillator(problem, index)]
        self._most = dict.fromkeys(self.subsystems, 0.0)

    def _is_oscillator(self, problem: Problem, subsystem: int) -> bool:
        ops = [matrix.op for matrix in problem.matrices]
        for given in problem.givens:
            if not given.is_plain:
                return False
            ops += [part.op for part in given.parts] + [given.example] * bool(given.functions)
        plain, doubled = ([op for op in ops if op.issuper is kind] for kind in (False, True))
        return looks_like_oscillator(plain, self._dims, subsystem) or looks_like_oscillator(
            doubled, self._dims * 2, subsystem
        )

    def projector(self, subsystem: int) -> qutip.Qobj:
        """Return the projector on one's last level."""
        last = np.zeros(self._dims)
        np.moveaxis(last, subsystem, 0)[-1] = 1
        return qutip.qdiags(last.ravel(), 0, dims=[list(self._dims)] * 2)

    def note_level(self, subsystem: int, probability: float) -> None:
        """Take the probability of one's last level."""
        self._most[subsystem] = max(self._most[subsystem], probability)

    def note(self, populations: Reals) -> None:
        """Take populations whose last index runs over the finite subsystems."""
        if self.subsystems and (total := populations.sum()) > 0:
            sizes = [self._dims[index] for index in self._finite]
            finite = populations.reshape(-1, math.prod(sizes)).sum(axis=0).reshape(sizes)
            for subsystem in self.subsystems:
                last = finite.take(-1, axis=self._finite.index(subsystem)).sum()
                self.note_level(subsystem, last / total)

    @property
    def most(self) -> float:
        """The most that any has had there."""
        return float(max(self._most.values(), default=0))

    def warn(self) -> None:
        """Warn of each that has reached its edge."""
        for subsystem, most in self._most.items():
            if most > TOLERATED_LOSS:
                N = self._dims[subsystem]
                few = "three levels in a tensor product are too few to read" if N == 3 else ""
                why = self._reasons.get(subsystem) or few or self._why
                warn(
                    f"subsystem {subsystem} looks like an oscillator, and {most:.2g} of the "
                    f"probability reaches the last of its {N} levels, so the cutoff may matter. It "
                    f"was taken as given, because {why}. Use more levels, or name the modes with "
                    "modes= if it is meant to be finite"
                )
