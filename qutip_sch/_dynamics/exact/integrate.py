"""From a generator to its flow at the output times."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._base import EPSILON, Reals, warn_of_doubt
from .constant import constant_flow
from .flows import Flow, Rates, accumulate, compose
from .generator import Generator
from .search import FIRST_SAMPLES, Search, Source
from .slices import steps_over

_MAGNIFIED_ROUNDING = 1e-8  # the error from undoing a squeeze that calls for a warning


def _integrated(
    search: Search,
    times: Reals,
    options: dict[str, Any],
    sign: int,
    report: Callable[[float], None],
) -> Flow:
    """Return the maps from the first time to each of the times, reporting the fraction done."""
    flow, latest = Flow.identity(len(times)), Flow.identity(1)
    peak, doubt = 0.0, np.zeros(len(times))
    for panels in search.windows(times[0], times[-1]):
        outputs = times[(times > panels.edges[0]) & (times < panels.edges[-1])]
        for ends, steps in steps_over(panels, outputs, options, sign):
            running = compose(accumulate(steps), latest)
            _check_finite(running, sign * ends)
            search.check_clock(ends[-1])
            latest = running[-1:]
            errors, peak = _magnified_rounding(running, peak)
            due = slice(np.searchsorted(times, ends[0]), np.searchsorted(times, ends[-1], "right"))
            at = np.searchsorted(ends, times[due], "right") - 1
            flow[due], doubt[due] = running[at], errors[at]
            report((ends[-1] - times[0]) / (times[-1] - times[0]))
    flow[:1] = Flow.identity(1)
    if doubt.max() > _MAGNIFIED_ROUNDING:
        warn_of_doubt(
            f"a strong squeeze is undone by t = {sign * times[doubt.argmax()]:.12g}, "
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


def first_look(generator: Source, spread: Reals) -> Reals:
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
        spread = np.linspace(times.min(), times.max(), FIRST_SAMPLES)
        seen = times[:1] if generator.model.is_constant else spread
        values = first_look(generator, seen)
        span = float(np.abs(times - times[0]).max())
        _check_angle(Rates(*values), span)
        generator.warn_of_lost_digits(Rates(*values), span)
        if generator.model.is_constant:
            flow = constant_flow(Rates(*np.repeat(values, len(times), axis=1)), times - times[0])
            _check_finite(flow, times)
            return flow
        flow = Flow.identity(len(times))
        for sign in (1, -1):
            ahead = sign * times >= sign * times[0]
            distinct, where = np.unique(sign * times[ahead], return_inverse=True)
            if len(distinct) > 1:
                search = Search(generator, distinct, seen, options, sign)
                flow[ahead] = _integrated(search, distinct, options, sign, report)[where]
    return flow
