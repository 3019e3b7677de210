"""Stretches of time, chosen so that the integrator cannot step over a pulse."""

from typing import NamedTuple

import numpy as np

from ..._base import Reals
from ..model import Model, scattered

_PROBES, _SLOW_PROBES = 512, 96  # of functions that return numbers, and operators
_CLOSER = 32  # times as many probes, for a coefficient that seems never to change
_STEEP = 20  # times its median slope, where a coefficient has a pulse or a jump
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


def _probed(model: Model, outputs: Reals, first: float, last: float) -> tuple[Reals, Reals]:
    count = _SLOW_PROBES if model.is_slow else _PROBES
    knots = model.knots[(first < model.knots) & (model.knots < last)]
    for closer in (1, _CLOSER):
        some_outputs = outputs[:: len(outputs) // (count * closer) + 1]
        times = np.unique(
            np.concatenate(
                [[first, last], some_outputs, knots, scattered(first, last, count * closer)]
            )
        )
        values = _sample(model, times)
        if not model.looks_idle:
            break
    return times, values


def _forwards(model: Model, outputs: Reals, max_step: float) -> list[Stretch]:
    first, last = float(outputs[0]), float(outputs[-1])
    if model.is_constant or first == last:
        _sample(model, outputs[:1])
        return [Stretch(last, max_step)]
    longest = min((last - first) / _FEWEST_STEPS, max_step or np.inf)
    times, values = _probed(model, outputs, first, last)
    changes = np.abs(np.diff(values, axis=0))
    slopes = changes / np.diff(times)[:, None]
    is_steep = (slopes > _STEEP * np.median(slopes, axis=0)) & (
        changes > _NEGLIGIBLE * np.ptp(values, axis=0)
    )
    is_active = np.asarray(is_steep.any(axis=1))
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
