"""Stretches of time, chosen so that the integrator cannot step over a pulse."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base import Integers, Reals
from ..model import Model, scattered

_PROBES, _SLOW_PROBES = 512, 96  # of functions that return numbers, and operators
_CLOSER = (1, 8, 64)  # times as many, for narrow pulses or a coefficient that seems never to change
_RESOLVED = 12  # gaps between probes, which a pulse must span
_MOST_REFINEMENTS = 3  # of the probes around a pulse that is narrower still
_STEEP = 20  # times its median slope, where a coefficient has a pulse or a jump
_SMOOTH = 2  # times its mean slope, that a coefficient with neither stays below
_UNEVEN = 30  # the ratio of two gaps between probes that calls for a fresh start
_NEGLIGIBLE = 1e-9  # of a coefficient's range
_FEWEST_STEPS = 64  # over a run that depends on time
_MOST_STRETCHES = 2000


class Stretch(NamedTuple):
    """Where it ends, and the longest step within it; 0 for no limit."""

    stop: float
    max_step: float
    is_last: bool = False  # of a run that depends on time, where no step may go beyond the end


def _sample(model: Model, times: Reals) -> Reals:
    parts = [model.sample_hamiltonian(times), *(bath.sample(times) for bath in model.baths)]
    return np.concatenate(parts, axis=1).view(np.float64)


def _is_steep(times: Reals, values: Reals) -> NDArray[np.bool_]:
    """Say, at [gap, coefficient], where there is a pulse or a jump."""
    changes, gaps = np.abs(np.diff(values, axis=0)), np.diff(times)
    slopes = changes / gaps[:, None]
    if (slopes.max(axis=0) <= _SMOOTH * slopes.mean(axis=0)).all():
        return np.zeros(slopes.shape, bool)
    # The usual slope is that at evenly spread times, since probes crowd around pulses.
    even = np.searchsorted(times, np.linspace(times[0], times[-1], _PROBES + 1)[:-1], "right") - 1
    is_large = changes > _NEGLIGIBLE * np.ptp(values, axis=0)
    return np.asarray((slopes > _STEEP * np.median(slopes[even], axis=0)) & is_large)


def _narrow_gaps(times: Reals, values: Reals) -> Integers:
    """Return the gaps around pulses that rise and fall again within a few probes."""
    found = [np.empty(0, np.int64)]
    for is_steep, curve in zip(_is_steep(times, values).T, values.T, strict=True):
        if not is_steep.any():
            continue
        edges = np.flatnonzero(np.diff(is_steep, prepend=False, append=False)).reshape(-1, 2)
        for start, stop in edges.tolist():
            near = slice(start, start + _RESOLVED + 1)
            changes = np.diff(curve[near]) * is_steep[start : start + _RESOLVED]
            is_short = stop - start < _RESOLVED
            if is_short and changes.max() > 0 > changes.min():
                found.append(start + np.flatnonzero(changes))
    return np.unique(np.concatenate(found))


def _spread(known: Reals, count: int) -> Reals:
    """Return the known times, and about ``count`` more that keep their distance from them."""
    times = scattered(known[0], known[-1], count)
    after = np.searchsorted(known, times).clip(1, len(known) - 1)
    distance = np.minimum(times - known[after - 1], known[after] - times)
    return np.union1d(known, times[distance > 0.3 * (known[-1] - known[0]) / count])


def _probed(model: Model, outputs: Reals) -> tuple[Reals, Reals]:
    """Look closer while nothing is seen, or a pulse so narrow that others may have been missed."""
    count = _SLOW_PROBES if model.is_slow else _PROBES
    knots = model.knots[(outputs[0] < model.knots) & (model.knots < outputs[-1])]
    times = np.union1d(outputs, knots)
    for closer in _CLOSER:
        times = _spread(times, count * closer)
        narrow = _narrow_gaps(times, values := _sample(model, times))
        if not (model.looks_idle or len(narrow)):
            return times, values
    for _ in range(_MOST_REFINEMENTS if 0 < len(narrow) < _MOST_STRETCHES else 0):
        inside = np.linspace(times[narrow], times[narrow + 1], _RESOLVED, endpoint=False).ravel()
        times, first = np.unique(np.concatenate([times, inside]), return_index=True)
        values = np.concatenate([values, _sample(model, inside)])[first]
        if not len(narrow := _narrow_gaps(times, values)):
            break
    return times, values


def _forwards(model: Model, outputs: Reals, max_step: float) -> list[Stretch]:
    first, last = float(outputs[0]), float(outputs[-1])
    if model.is_constant or first == last:
        _sample(model, outputs[:1])
        return [Stretch(last, max_step)]
    longest = min((last - first) / _FEWEST_STEPS, max_step or np.inf)
    times, values = _probed(model, outputs)
    is_active = np.asarray(_is_steep(times, values).any(axis=1))
    gaps, stretches = np.diff(times), []
    # Knots may lie far closer than probes do, and then hold a pulse between them.
    is_uneven = np.maximum(gaps[1:], gaps[:-1]) > _UNEVEN * np.minimum(gaps[1:], gaps[:-1])
    is_end = np.diff(is_active) | (is_uneven & (is_active[1:] | is_active[:-1]))
    ends = np.append(np.flatnonzero(is_end) + 1, len(times) - 1)
    for start, stop in zip([0, *ends[:-1]], ends, strict=True):
        own = gaps[start:stop].mean() * (2 if stop - start > 8 else 1 / 4)
        stretches.append(
            Stretch(float(times[stop]), min(longest, own) if is_active[start] else longest)
        )
    if (
        len(stretches) > _MOST_STRETCHES
    ):  # starting afresh so often would cost more than short steps
        return [
            Stretch(
                last,
                float(
                    np.median([s.max_step for s in stretches if s.max_step < longest] or longest)
                ),
            )
        ]
    return stretches


def find_stretches(model: Model, outputs: Reals, max_step: float) -> list[Stretch]:
    """Divide the range of the ``outputs``, and check H and the coefficients on the way.

    If they decrease, the stretches are of -t.
    """
    if outputs[0] <= outputs[-1]:
        found, begin = _forwards(model, outputs, max_step), float(outputs[0])
    else:
        found, begin = _forwards(model, outputs[::-1], max_step), -float(outputs[0])
        starts = [float(outputs[-1]), *(stretch.stop for stretch in found[:-1])]
        found = [Stretch(-start, s.max_step) for start, s in zip(starts, found, strict=True)][::-1]
    if model.is_constant:
        return found
    # Coefficients are held still beyond the end, and a step across that kink would lose digits.
    *earlier, last = found
    before_end = last.stop - last.max_step
    if before_end > (earlier[-1].stop if earlier else begin):
        earlier.append(last._replace(stop=before_end))
    return [*earlier, last._replace(is_last=True)]
