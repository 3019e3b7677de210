"""Where coefficients are sampled, so that the survey finds their pulses."""

import math
import time
from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np

from .._base import Reals, cost, warn_of_doubt
from .model import Model
from .sampling import Sampler, ScaledCoefficients
from .survey import Panels, Survey, TooManyPanelsError, UnresolvedError

FIRST_SAMPLES = 24
# Probes over a run: the first look, and the closer ones that jumps, pulses or idle terms call for.
_PROBES = (2**12, 2**15, 2**18, 2**21)
_SLOW_PROBES = (2**9, 2**11, 2**13, 2**15)
_FIRST_PANELS = 8  # which cost hardly more to try than one does
_WINDOW = 2**13  # knots, or eight times as many probes, that are surveyed at once
_MOST_HALVINGS = 7  # of windows that hold too many panels, before the run is refused
_SECONDS_PER_PROBE = 5e-6
_SECONDS_PER_SLOW_PROBE = 5e-4


class Source(Protocol):
    """Real numbers that depend on a model's coefficients."""

    sampler: Sampler

    def sample(self, times: Reals) -> tuple[Reals, Reals]:
        """Return the numbers in a row for each time, and the size of the terms that make each."""


def _scattered(start: float, stop: float, gap: float) -> Reals:
    """Return times at most ``gap`` apart. Even steps could fall in time with a train of pulses."""
    steps = np.random.default_rng(0).uniform(0.8, 1, math.ceil((stop - start) / gap / 0.8))
    times = start + gap * np.cumsum(steps)
    return np.concatenate([[start], times[times < stop], [stop]])


class Search:
    """The search in one direction of time. A run backwards goes forwards in -t, negated."""

    def __init__(
        self,
        source: Source,
        times: Reals,
        seen: Reals,
        options: dict[str, Any],
        sign: int,
        thinning: int = 1,
        is_timed: bool = True,
    ) -> None:
        """``thinning`` divides the number of probes. A timed search stops after ten minutes."""
        self._source, self._options, self._sign = source, options, sign
        model = source.sampler.model
        self._times, self._knots = times, np.sort(sign * model.knots)
        self._probes = np.unique(np.concatenate([times, (times[:-1] + times[1:]) / 2, sign * seen]))
        span = times[-1] - times[0]
        counts = _SLOW_PROBES if model.is_slow else _PROBES
        self._gaps = [max(thinning * span / count, 1e-300) for count in counts]
        if step := options["max_step"]:
            seconds = _SECONDS_PER_SLOW_PROBE if model.is_slow else _SECONDS_PER_PROBE
            request = f"options['max_step'] = {step:g}"
            cost.finishes_in_time(2 * span / step * seconds, request, "use a larger one")
            self._gaps = sorted({min(gap, step / 2) for gap in self._gaps}, reverse=True)
        self._looks_if_idle = 2 if model.is_slow or step else 3
        self._overfull = 0
        self._deadline = time.monotonic() + cost.LONGEST_SECONDS if is_timed else math.inf

    def check_clock(self, t: float) -> None:
        """Give up after ten minutes."""
        if time.monotonic() > self._deadline:
            raise ValueError(
                f"the integration was stopped at t = {self._sign * t:.12g} after ten minutes; "
                "split the run, move to a rotating frame, or use floquet if H is periodic"
            )

    def _sample(self, times: Reals) -> tuple[Reals, Reals]:
        self.check_clock(times[0])
        values, sizes = self._source.sample(self._sign * times)
        return self._sign * values, sizes

    def _survey(self, start: float, stop: float, knots: Reals, probes: Reals) -> Panels:
        inner = knots if len(knots) else np.linspace(start, stop, _FIRST_PANELS + 1)[1:-1]
        edges = np.unique(np.concatenate([[start], inner, [stop]]))
        survey = Survey(self._sample, edges, self._options, self._sign)
        survey.probe(probes)
        panels = None
        for looks, gap in enumerate(self._gaps, 1):
            survey.probe(_scattered(start, stop, gap))
            if panels is not None and survey.agrees(panels):
                is_settled = True
            else:
                panels = survey.fit(gap)
                is_settled = looks == 1 and not survey.has_detail
            if is_settled and (looks >= self._looks_if_idle or not self._source.sampler.looks_idle):
                return panels
        if not self._options["max_step"]:
            warn_of_doubt(
                f"sampling every {self._gaps[-1]:.3g} still found new pulses, so others may have "
                "been missed; set options['max_step'] to the width of the shortest"
            )
        assert panels is not None
        return panels

    def windows(self, start: float, stop: float) -> Iterator[Panels]:
        """Survey a range in parts that are small enough for memory."""
        knots, probes = (
            times[np.searchsorted(times, start, "right") : np.searchsorted(times, stop)]
            for times in (self._knots, self._probes)
        )
        middle = (start + stop) / 2
        if len(knots) > _WINDOW:
            middle = knots[len(knots) // 2]
        elif max(len(probes), (stop - start) / self._gaps[0]) <= 8 * _WINDOW:
            try:
                yield self._survey(start, stop, knots, probes)
                return
            except TooManyPanelsError:
                self._overfull += 1
        if self._overfull > _MOST_HALVINGS or not start < middle < stop:
            raise UnresolvedError(
                f"the integration failed after t = {self._sign * start:.12g}: a coefficient varies "
                "too quickly for so long a run; use floquet if H is periodic, or a rotating frame"
            )
        yield from self.windows(start, middle)
        yield from self.windows(middle, stop)


def smooth_stretches(model: Model, times: Reals, options: dict[str, Any]) -> Reals:
    """Return the edges between which the coefficients have no jump and no hidden pulse."""
    if model.is_constant:
        return times[[0, -1]]
    with np.errstate(all="ignore"):
        source = ScaledCoefficients(model, float(times[-1] - times[0]))
        source.sample(seen := np.linspace(times[0], times[-1], FIRST_SAMPLES))
        windows = Search(source, times, seen, options, 1).windows(times[0], times[-1])
        return np.unique(np.concatenate([panels.edges for panels in windows]))
