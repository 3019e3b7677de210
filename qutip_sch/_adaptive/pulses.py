"""Stretches of time, chosen so that the integrator cannot step over a pulse.

If a first look shows the coefficients to be smooth, the run is one stretch. Otherwise they are
surveyed as on the exact route, and a stretch is a row of like panels with no jump between them.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.interpolate
from numpy.lib.stride_tricks import sliding_window_view

from .._base import Reals
from .._model import DEGREE, Coefficients, Model, Panels, Search, UnresolvedError, scattered

_FEWER_PROBES = 8  # than on the exact route, as here the integrator samples the coefficients too
_PROBES, _SLOW_PROBES = 256, 48  # even ones, of functions that return numbers or operators
_SURVEY = {"atol": 1e-9, "rtol": 1e-7}
_RESOLVED = 0.05  # of the largest change between neighbouring probes, by which a spline may miss
_NEIGHBOURS = 4  # on each side
_LAST_GAPS = 4  # between probes, which no step is longer than
_NEGLIGIBLE = 1e-9  # of a coefficient's size
_JUMP, _KINK = 1e-5, 1e-2  # of its size, from which a fresh start is cheaper than small steps
_UNLIKE = 8  # the ratio of the resolutions that two panels need
_FEWEST_STEPS = 64  # over a run that depends on time
_DEGREES = np.arange(DEGREE + 1)


class Stretch(NamedTuple):
    """Where it ends, and how far apart the integrator's samples may lie within it."""

    stop: float
    resolution: float = math.inf
    is_open: bool = True  # so that a step may go beyond its end, and be interpolated


def _is_smooth(even: Reals, others: Reals, values: Reals) -> bool:
    """Say whether a spline through the values at the even times predicts those at the others."""
    known, found = values[: len(even)], values[len(even) :]
    spline = scipy.interpolate.make_interp_spline(even, known, check_finite=False)
    changes = np.pad(np.abs(np.diff(known, axis=0)), ((_NEIGHBOURS, _NEIGHBOURS), (0, 0)))
    windows = sliding_window_view(changes, 2 * _NEIGHBOURS + 1, axis=0)
    nearby = windows.max(axis=2)[np.searchsorted(even[1:-1], others)]
    allowed = _RESOLVED * nearby + _NEGLIGIBLE * np.abs(known).max(axis=0)
    return bool((np.abs(spline(others) - found) <= allowed).all())


def _first_look(model: Model, outputs: Reals) -> tuple[Reals, Reals]:
    """Return even times, and others, which fall in time with nothing or are known to matter."""
    first, last, count = outputs[0], outputs[-1], _SLOW_PROBES if model.is_slow else _PROBES
    knots = model.knots[(first < model.knots) & (model.knots < last)]
    others = [outputs, knots, (knots[1:] + knots[:-1]) / 2, scattered(first, last, 2 * count)]
    return np.linspace(first, last, count + 1), np.concatenate(others)


def _grouped(panels: Panels, longest: float) -> Iterator[Stretch]:
    series, widths = panels.series, np.diff(panels.edges)
    size = np.abs(series).sum(axis=1).max(axis=0)
    is_large = np.abs(series) > np.maximum(panels.tolerance, 1e-3 * _NEGLIGIBLE * size)[:, None]
    degrees = (is_large.any(axis=2) * _DEGREES).max(axis=1)
    resolutions = np.where(
        degrees, np.minimum(3 * widths / np.maximum(degrees, 3), longest), longest
    )

    # Chebyshev's polynomials are ±1 at the ends, with slopes of ± the squared degree.
    signs, slopes = (-1.0) ** _DEGREES, 2 * _DEGREES**2 / widths[:, None]
    jumps = np.abs(signs @ series[1:] - series[:-1].sum(axis=1))
    kinks = np.abs((signs * slopes)[1:, None] @ series[1:] + slopes[:-1, None] @ series[:-1])[:, 0]
    kinks *= np.minimum(widths[1:], widths[:-1])[:, None]
    breaks = [*((jumps > _JUMP * size) | (kinks > _KINK * size)).any(axis=1).tolist(), True]

    finest, coarsest = math.inf, 0.0
    for index, (resolution, is_break) in enumerate(zip(resolutions.tolist(), breaks, strict=True)):
        if max(coarsest, resolution) > _UNLIKE * min(finest, resolution):
            yield Stretch(float(panels.edges[index]), finest, False)
            finest, coarsest = math.inf, 0.0
        finest, coarsest = min(finest, resolution), max(coarsest, resolution)
        if is_break:
            yield Stretch(float(panels.edges[index + 1]), finest, False)
            finest, coarsest = math.inf, 0.0


def find_stretches(model: Model, outputs: Reals, max_step: float) -> list[Stretch]:
    """Divide the range of the ``outputs``, and check H and the coefficients on the way.

    If they decrease, the stretches are of -t.
    """
    sign = -1 if outputs[-1] < outputs[0] else 1
    first, last = float(sign * outputs[0]), float(sign * outputs[-1])
    source = Coefficients(model, last - first or 1.0)
    if model.is_constant or last - first <= 1e4 * math.ulp(last):
        source.sample(outputs[:1])
        return [Stretch(last)]
    even, others = _first_look(model, outputs[::sign])
    times, gap = np.concatenate([even, others]), (last - first) / (len(even) - 1)
    if _is_smooth(even, others, source.sample(times)[0]) and not model.looks_idle:
        return [Stretch(last - _LAST_GAPS * gap, gap), Stretch(last, gap, False)]
    longest = (last - first) / _FEWEST_STEPS
    options = {**_SURVEY, "max_step": 0.0}
    search = Search(
        source, np.array([first, last]), times, options, sign, _FEWER_PROBES, bool(max_step)
    )
    try:
        with np.errstate(all="ignore"):
            return [s for panels in search.windows(first, last) for s in _grouped(panels, longest)]
    except UnresolvedError:  # noise or a singularity, with which QuTiP's integrators may yet cope
        return [Stretch(last, (last - first) / len(times), False)]
