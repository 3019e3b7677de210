"""From the equations to their maps between given times."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..._base import EPSILON, Reals, warn_of_doubt
from ..._model import FIRST_SAMPLES, Search
from .maps import ClassicalEquations, Flow, Maps
from .slices import steps_over

_MAGNIFIED_ROUNDING = 1e-8  # the error from undoing a squeeze that calls for a warning


def warn_of_long_turn(frequency: float, decay: float, span: float) -> None:
    """Warn if an oscillator turns, undamped, through more radians than a double can count."""
    angle = frequency / max(1 / span, decay) if span else 0.0
    if EPSILON * angle > 1e-6:
        warn_of_doubt(
            f"the run lasts {angle:.1e} radians, so phases may be off by {EPSILON * angle:.0e}"
        )


def _check_finite(flow: Maps, times: Reals) -> None:
    fine = (np.abs(flow.rows) < 1e300).all(axis=0)
    if not fine.all():
        raise OverflowError(f"the motion outgrows the floats by t = {times[fine.argmin()]:.12g}")


def _magnified_rounding(flow: Maps, peak: float) -> tuple[Reals, float]:
    """Return the errors that grow as a squeeze is undone, and the strongest squeeze so far."""
    norm, squeeze = flow.stretch
    peaks = np.maximum(np.maximum.accumulate(squeeze), peak)
    errors = EPSILON * np.exp(np.minimum(2 * (peaks - squeeze), -math.log(EPSILON)))
    return errors * np.minimum(norm, 1), float(peaks[-1])


def _warn_of_undone_squeeze(errors: Reals, times: Reals) -> None:
    if errors.max() > _MAGNIFIED_ROUNDING:
        warn_of_doubt(
            f"a strong squeeze is undone by t = {times[errors.argmax()]:.12g}, "
            f"which may magnify rounding errors to {errors.max():.0e}"
        )


def _first_look(
    equations: ClassicalEquations[Flow], times: Reals, span: float
) -> tuple[Reals, Reals]:
    """Return times across the run and the values there, which also give the checks their scale."""
    if equations.model.is_constant:
        values, _ = equations.sample(seen := times[:1])
    else:
        seen = np.linspace(times.min(), times.max(), FIRST_SAMPLES)
        (values, sizes), (again, _) = equations.sample(seen), equations.sample(seen)
        if (np.abs(values - again) > 1e-10 * sizes).any():
            raise ValueError(
                "coefficients must depend on time alone, got two values at one time; "
                "draw noise beforehand, and pass it as an array of samples"
            )
    equations.warn_of_rounding(values.T, span)
    return seen, values.T


def _slices(
    equations: ClassicalEquations[Flow],
    times: Reals,
    seen: Reals,
    options: dict[str, Any],
    sign: int,
) -> Iterator[tuple[Reals, Flow]]:
    """Yield batches of the ends and the maps of slices, among whose ends are all of the times."""
    search = Search(equations, times, seen, options, sign)
    for panels in search.windows(times[0], times[-1]):
        outputs = times[(times > panels.edges[0]) & (times < panels.edges[-1])]
        for ends, steps in steps_over(equations, panels, outputs, options, sign):
            yield ends, steps
            search.check_clock(ends[-1])


def _running(
    flow: Flow,
    slices: Iterator[tuple[Reals, Flow]],
    times: Reals,
    sign: int,
    report: Callable[[float], None],
) -> Flow:
    """Turn identities into the maps from the first time to each, reporting the fraction done."""
    first = latest = flow[[0]]
    peak, doubt = 0.0, np.zeros(len(times))
    for ends, steps in slices:
        running = steps.accumulated().after(latest)
        _check_finite(running, sign * ends)
        latest = running[-1:]
        errors, peak = _magnified_rounding(running, peak)
        due = slice(np.searchsorted(times, ends[0]), np.searchsorted(times, ends[-1], "right"))
        at = np.searchsorted(ends, times[due], "right") - 1
        flow[due], doubt[due] = running[at], errors[at]
        report((ends[-1] - times[0]) / (times[-1] - times[0]))
    flow[:1] = first
    _warn_of_undone_squeeze(doubt, sign * times)
    return flow


def _stepwise(flow: Flow, slices: Iterator[tuple[Reals, Flow]], times: Reals) -> Flow:
    """Turn identities into the maps from each time to the next."""
    for ends, steps in slices:
        owners = np.maximum(np.searchsorted(times, ends) - 1, 0)
        owners, first, count = np.unique(owners, return_index=True, return_counts=True)
        flow[owners] = steps.composed(first, count).after(flow[owners])
    return flow


def _turned(
    flow: Flow, equations: ClassicalEquations[Flow], frequency: float, lengths: Reals
) -> Flow:
    return equations.rotation(frequency * lengths).after(flow) if frequency else flow


def flow_at(
    equations: ClassicalEquations[Flow],
    times: Reals,
    options: dict[str, Any],
    report: Callable[[float], None] = lambda _: None,
) -> Flow:
    """Return the maps from ``times[0]`` to each of the times, which may come in any order."""
    lengths = times - times[0]
    with np.errstate(over="ignore", invalid="ignore", under="ignore"):
        seen, values = _first_look(equations, times, float(np.abs(lengths).max()))
        if equations.model.is_constant:
            flow = equations.constant(values, lengths)
            _check_finite(flow, times)
            return flow
        (equations, frequency), flow = (
            equations.without_rotation(values),
            equations.identity(len(times)),
        )
        for sign in (1, -1):
            ahead = sign * times >= sign * times[0]
            distinct, where = np.unique(sign * times[ahead], return_inverse=True)
            if len(distinct) > 1:
                slices = _slices(equations, distinct, seen, options, sign)
                found = _running(equations.identity(len(distinct)), slices, distinct, sign, report)
                flow[ahead] = found[where]
        return _turned(flow, equations, frequency, lengths)


def _merged(times: Reals) -> tuple[Reals, Any]:
    """Return the times that differ by more than rounding, and where each is among them."""
    distinct, where = np.unique(times, return_inverse=True)
    is_new = np.diff(distinct, prepend=-np.inf) > 4 * EPSILON * np.abs(distinct)
    return distinct[is_new], (np.cumsum(is_new) - 1)[where]


def flow_between(
    equations: ClassicalEquations[Flow], starts: Reals, lengths: Reals, options: dict[str, Any]
) -> Flow:
    """Return the map from each of the ``starts`` over the matching length of time.

    A damped map has no useful inverse, so each is composed afresh from the steps within it.
    """
    ends = np.array([starts, starts + lengths])
    with np.errstate(over="ignore", invalid="ignore", under="ignore"):
        seen, values = _first_look(equations, ends.ravel(), float(np.abs(lengths).max()))
        (equations, frequency), flow = (
            equations.without_rotation(values),
            equations.identity(len(starts)),
        )
        for sign in (1, -1):
            chosen = np.flatnonzero(sign * lengths > 0)
            times, where = _merged(sign * ends[:, chosen].ravel())
            first, last = where.reshape(2, -1)
            if len(moving := np.flatnonzero(last > first)):
                slices = _slices(equations, times, seen, options, sign)
                steps = _stepwise(equations.identity(len(times) - 1), slices, times)
                errors, _ = _magnified_rounding(steps.accumulated(), 0.0)
                _warn_of_undone_squeeze(errors, sign * times[1:])
                flow[chosen[moving]] = steps.composed(first[moving], (last - first)[moving])
        _check_finite(flow, ends[1])
        return _turned(flow, equations, frequency, lengths)
