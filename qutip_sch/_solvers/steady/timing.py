"""The times at which a steady state is wanted: some times of a period, or the average over one."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from ..._adaptive import Schedule
from ..._base import Complexes, Reals, warn_of_doubt
from ..._model import read_period, read_times

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_MOST_HALVINGS = 9
_ROUNDING = 1e-12  # of an average, relative to what is averaged


class Timing(NamedTuple):
    """With no ``period`` there is one value. With no ``times`` it is the average."""

    period: float | None
    times: Reals | None

    @property
    def length(self) -> int:
        """The number of values."""
        return 1 if self.times is None else len(self.times)

    def some_phases(self, most: int) -> Reals:
        """Return at most so many rising times of the first period, which stand for those wanted."""
        assert self.period is not None
        if self.times is None or len(self.times) > most:
            return np.arange(most) * self.period / most
        return np.unique(self.times % self.period)

    def values(
        self,
        function: Callable[[Reals], Iterable[Complexes]],
        schedule: Callable[[], Schedule] | None,
        tol: float,
    ) -> Complexes:
        """Return the values of a periodic function, in a row for each time or in a single row.

        It takes rising times of the first period, and yields rows for some after another. The
        model's ``schedule`` tells where it may have kinks.
        """
        assert self.period is not None
        if self.times is not None:
            phases, where = np.unique(self.times % self.period, return_inverse=True)
            return np.asarray(np.concatenate(list(function(phases)))[where])
        ends = _smooth_between(schedule(), self.period) if schedule else np.array([0, self.period])
        before = None
        for _ in range(_MOST_HALVINGS):
            average, largest = _average(function, ends)
            miss = np.inf if before is None else np.abs(average - before).max()
            if miss <= max(tol * np.abs(average).max(), _ROUNDING * largest):
                break
            ends, before = np.union1d(ends, (ends[1:] + ends[:-1]) / 2), average
        else:
            warn_of_doubt(
                f"the state changes so quickly that its average over a period may be off by "
                f"{miss:.0e}; ask for its values at the times of a tlist"
            )
        return np.asarray(average[None])


def _average(function: Callable[[Reals], Iterable[Complexes]], ends: Reals) -> tuple[Any, float]:
    """Return the average by Gauss's rule on each piece, and the largest value that was seen."""
    halves = np.diff(ends)[:, None] / 2
    times, weights = ends[:-1, None] + halves * (1 + _NODES), (halves * _WEIGHTS / ends[-1]).ravel()
    total, largest = np.zeros((), np.complex128), 0.0
    for rows in function(times.ravel()):
        total = total + np.tensordot(weights[: len(rows)], rows, 1)
        weights, largest = weights[len(rows) :], max(largest, float(np.abs(rows).max()))
    return total, largest


def _smooth_between(schedule: Schedule, period: float) -> Reals:
    """Return the times of a period between which a model's coefficients are polynomials."""
    edges = [np.zeros(1)]
    while (t := float(edges[-1][-1])) < period:
        edges.append(schedule.window(t)[0].edges)
    return np.unique(np.concatenate(edges))


def read_timing(period: Any, tlist: Any) -> Timing:
    """Check ``period`` and ``tlist``."""
    if period is None:
        if tlist is not None:
            raise ValueError("tlist must be left out unless period is given; or run mesolve")
        return Timing(None, None)
    return Timing(read_period(period), None if tlist is None else read_times("tlist", tlist))
