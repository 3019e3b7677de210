"""From a generator to its flow at the output times."""

import math
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..._base import EPSILON, Reals, cost, warn_of_doubt
from .constant import constant_flow
from .flows import Flow, Rates, accumulate, compose
from .generator import Generator
from .slices import steps_over
from .survey import Panels, Survey, TooManyPanelsError

_FIRST_SAMPLES = 24
# Probes over a run: the first look, and the closer ones that jumps, pulses or idle terms call for.
_PROBES = (2**12, 2**15, 2**18, 2**21)
_SLOW_PROBES = (2**9, 2**11, 2**13, 2**15)
_WINDOW = 2**13  # knots, or eight times as many probes, that are surveyed at once
_MOST_HALVINGS = 7  # of windows that hold too many panels, before the run is refused
_MAGNIFIED_ROUNDING = 1e-8  # the error from undoing a squeeze that calls for a warning
_SECONDS_PER_PROBE = 5e-6
_SECONDS_PER_SLOW_PROBE = 5e-4


def _scattered(start: float, stop: float, gap: float) -> Reals:
    """Return times at most ``gap`` apart. Even steps could fall in time with a train of pulses."""
    steps = np.random.default_rng(0).uniform(0.8, 1, math.ceil((stop - start) / gap / 0.8))
    times = start + gap * np.cumsum(steps)
    return np.concatenate([[start], times[times < stop], [stop]])


class _Run:
    """One direction of time. A run backwards goes forwards in -t, with the generator negated."""

    def __init__(
        self, generator: Generator, times: Reals, seen: Reals, options: dict[str, Any], sign: int
    ) -> None:
        self._generator, self._options, self._sign = generator, options, sign
        self._times, self._knots = times, np.sort(sign * generator.knots)
        self._probes = np.unique(np.concatenate([times, (times[:-1] + times[1:]) / 2, sign * seen]))
        span = times[-1] - times[0]
        counts = _SLOW_PROBES if generator.is_slow else _PROBES
        self._gaps = [max(span / count, 1e-300) for count in counts]
        if step := options["max_step"]:
            seconds = _SECONDS_PER_SLOW_PROBE if generator.is_slow else _SECONDS_PER_PROBE
            request = f"options['max_step'] = {step:g}"
            cost.finishes_in_time(2 * span / step * seconds, request, "use a larger one")
            self._gaps = sorted({min(gap, step / 2) for gap in self._gaps}, reverse=True)
        self._looks_if_idle = 2 if generator.is_slow or step else 3
        self._overfull = 0
        self._deadline = time.monotonic() + cost.LONGEST_SECONDS

    def _check_clock(self, t: float) -> None:
        if time.monotonic() > self._deadline:
            raise ValueError(
                f"the integration was stopped at t = {self._sign * t:.12g} after ten minutes; "
                "split the run, move to a rotating frame, or use floquet if H is periodic"
            )

    def _sample(self, times: Reals) -> tuple[Reals, Reals]:
        self._check_clock(times[0])
        values, sizes = self._generator.sample(self._sign * times)
        return self._sign * values, sizes

    def _survey(self, start: float, stop: float, knots: Reals, probes: Reals) -> Panels:
        edges = np.concatenate([[start], knots, [stop]])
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
            if is_settled and (looks >= self._looks_if_idle or not self._generator.looks_idle):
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
            raise ValueError(
                f"the integration failed after t = {self._sign * start:.12g}: a coefficient varies "
                "too quickly for so long a run; use floquet if H is periodic, or a rotating frame"
            )
        yield from self.windows(start, middle)
        yield from self.windows(middle, stop)

    def flow(self, report: Callable[[float], None]) -> Flow:
        """Return the maps from the first time to each of the times, reporting the fraction done."""
        times = self._times
        flow, latest = Flow.identity(len(times)), Flow.identity(1)
        peak, doubt = 0.0, np.zeros(len(times))
        for panels in self.windows(times[0], times[-1]):
            outputs = times[(times > panels.edges[0]) & (times < panels.edges[-1])]
            for ends, steps in steps_over(panels, outputs, self._options, self._sign):
                running = compose(accumulate(steps), latest)
                _check_finite(running, self._sign * ends)
                self._check_clock(ends[-1])
                latest = running[-1:]
                errors, peak = _magnified_rounding(running, peak)
                due = slice(
                    np.searchsorted(times, ends[0]), np.searchsorted(times, ends[-1], "right")
                )
                at = np.searchsorted(ends, times[due], "right") - 1
                flow[due], doubt[due] = running[at], errors[at]
                report((ends[-1] - times[0]) / (times[-1] - times[0]))
        flow[:1] = Flow.identity(1)
        if doubt.max() > _MAGNIFIED_ROUNDING:
            warn_of_doubt(
                f"a strong squeeze is undone by t = {self._sign * times[doubt.argmax()]:.12g}, "
                f"which may magnify rounding errors to {doubt.max():.0e}"
            )
        return flow


def _magnified_rounding(flow: Flow, peak: float) -> tuple[Reals, float]:
    """Return the errors that grow as a squeeze is undone, and the strongest squeeze so far."""
    norm = np.abs(flow.matrix).max(axis=0)
    squeeze = np.maximum(np.log(norm + 1e-300) - flow.log_det / 2, 0)
    peaks = np.maximum(np.maximum.accumulate(squeeze), peak)
    errors = EPSILON * np.exp(np.minimum(2 * (peaks - squeeze), -math.log(EPSILON)))
    return errors * np.minimum(norm, 1), float(peaks[-1])


def _first_look(generator: Generator, spread: Reals) -> Reals:
    """Sample across the run, which also gives the checks of the generator their scale."""
    (values, sizes), (again, _) = generator.sample(spread), generator.sample(spread)
    if (np.abs(values - again) > 1e-10 * sizes).any():
        raise ValueError(
            "coefficients must depend on time alone, got two values at one time; "
            "draw noise beforehand, and pass it as an array of samples"
        )
    return values.T


def _check_angle(rates: Rates, span: float) -> None:
    """Warn if the oscillator turns, undamped, through more radians than a double can count."""
    frequency = np.median(np.sqrt(np.maximum(rates.frequency_squared, 0)))
    angle = frequency * span / max(1, rates.decay.min() * span)
    if EPSILON * angle > 1e-6:
        warn_of_doubt(
            f"the run lasts {angle:.1e} radians, so phases may be off by {EPSILON * angle:.0e}"
        )


def _check_finite(flow: Flow, times: Reals) -> None:
    fine = (np.abs(flow.rows) < 1e300).all(axis=0)
    if not fine.all():
        raise OverflowError(f"the motion outgrows the floats by t = {times[fine.argmin()]:.12g}")


def flow_at(
    generator: Generator,
    times: Reals,
    options: dict[str, Any],
    report: Callable[[float], None] = lambda _: None,
) -> Flow:
    """Return the maps from ``times[0]`` to each of the times, which may come in any order."""
    with np.errstate(over="ignore", invalid="ignore", under="ignore"):
        spread = np.linspace(times.min(), times.max(), _FIRST_SAMPLES)
        seen = times[:1] if generator.is_constant else spread
        values = _first_look(generator, seen)
        _check_angle(Rates(*values), float(np.abs(times - times[0]).max()))
        if generator.is_constant:
            flow = constant_flow(Rates(*np.repeat(values, len(times), axis=1)), times - times[0])
            _check_finite(flow, times)
            return flow
        flow = Flow.identity(len(times))
        for sign in (1, -1):
            ahead = sign * times >= sign * times[0]
            distinct, where = np.unique(sign * times[ahead], return_inverse=True)
            if len(distinct) > 1:
                flow[ahead] = _Run(generator, distinct, seen, options, sign).flow(report)[where]
    return flow


def smooth_stretches(generator: Generator, times: Reals, options: dict[str, Any]) -> Reals:
    """Return the edges between which `flow_at` finds no jump and no hidden pulse.

    The generator must be unused, because it looks closer only at what it has not seen change.
    """
    if generator.is_constant:
        return times[[0, -1]]
    with np.errstate(all="ignore"):
        generator.sample(seen := np.linspace(times[0], times[-1], _FIRST_SAMPLES))
        windows = _Run(generator, times, seen, options, 1).windows(times[0], times[-1])
        return np.unique(np.concatenate([panels.edges for panels in windows]))
