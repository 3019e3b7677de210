"""The maps of short slices of time, from polynomial coefficients.

Maps compose, so each short slice of time can start from the identity, independently of the others.
One call of SciPy's DOP853 then integrates thousands of slices side by side, each to a tolerance
that is relative to its own drive. Stretches where nothing varies need no integrator.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.integrate
from numpy.polynomial import chebyshev

from ..._base import EPSILON, Integers, Reals, cost
from ..._model import DEGREE, NODES, TO_SERIES, Panels
from .maps import ClassicalEquations, Flow

_LONGEST_TURN = 0.5  # radians in a slice
_STEPS_PER_SLICE = 4  # that the longest usually takes
_BATCH = 1024  # slices
_SECONDS_PER_SLICE = 4e-5
_DEGREES_PER_SLICE = 3  # of a panel's series, so that each slice is nearly a low polynomial
_MARGIN = 100  # on rtol, because SciPy bounds only the mean error over all slices
_DEGREES = np.arange(DEGREE + 1)


def _varying_flow(
    equations: ClassicalEquations[Flow], series: Reals, fullness: float, options: dict[str, Any]
) -> Flow | None:
    """Integrate series, indexed [value, slice, degree], over [0, 1]; None on failure.

    ``fullness`` is the largest part that a slice has of the length that it might have.
    """
    flow, trial = equations.identity(series.shape[1]), equations.identity(series.shape[1])
    start, flat = flow.integrated.copy(), series.reshape(-1, DEGREE + 1)

    def derivative(s: float, change: Reals) -> Reals:
        values = flat @ np.cos(_DEGREES * math.acos(min(1.0, 2 * s - 1)))
        np.add(start, change.reshape(start.shape), out=trial.integrated)
        return equations.velocity(values.reshape(len(series), -1), trial).ravel()

    rtol = options["rtol"] / _MARGIN
    scales = equations.scales(np.abs(series).sum(axis=2))
    atol = max(rtol, 1e-15) * scales + options["atol"] / (10 * _MARGIN)
    solver = scipy.integrate.DOP853(
        derivative,
        0.0,
        np.zeros(start.size),
        1.0,
        first_step=1 / math.ceil(_STEPS_PER_SLICE * fullness + 1e-9),
        rtol=max(rtol, 101 * EPSILON),  # SciPy's least
        atol=atol.ravel() + 1e-100,
    )
    while solver.status == "running":
        solver.step()
    if solver.status == "failed":
        return None
    flow.integrated += solver.y.reshape(start.shape)
    flow.set_small_angle()
    return flow


def _slices_per_time(equations: ClassicalEquations[Flow], panels: Panels) -> Reals:
    """Return how finely each panel must be sliced; 0 where nothing varies."""
    sizes = np.abs(panels.series)
    degrees = ((sizes > panels.tolerance[:, None]).any(axis=2) * _DEGREES).max(axis=1)
    for_motion = equations.speed(sizes.sum(axis=1).T) / _LONGEST_TURN
    for_series = degrees / _DEGREES_PER_SLICE / np.diff(panels.edges)
    return np.asarray(panels.varies * np.maximum(for_motion, for_series))


def _series_on_slices(panels: Panels, owner: Integers, offset: Reals, length: Reals) -> Reals:
    """Expand panels again on slices that end ``offset`` into them, in units of each slice."""
    width = np.diff(panels.edges)[owner, None]
    position = 2 * (offset[:, None] + length[:, None] * (NODES - 1)) / width - 1
    basis = chebyshev.chebvander(position, DEGREE)[:, :, 1:]
    series = TO_SERIES @ (basis @ panels.series[owner, 1:])
    series[:, 0] += panels.series[owner, 0]  # apart, so that a constant stays exact
    series *= length[:, None, None]
    return np.ascontiguousarray(series.transpose(2, 0, 1))


def steps_over(
    equations: ClassicalEquations[Flow],
    panels: Panels,
    outputs: Reals,
    options: dict[str, Any],
    sign: int,
) -> Iterator[tuple[Reals, Flow]]:
    """Yield, in batches, the times at which consecutive slices end and their maps."""
    cuts = np.union1d(panels.edges, outputs)
    owners = np.searchsorted(panels.edges, cuts[:-1], side="right") - 1
    lengths, varies = np.diff(cuts), panels.varies
    needed = _slices_per_time(equations, panels)[owners] * lengths
    counts = np.maximum(np.ceil(needed), 1)
    cost.finishes_in_time(
        counts.sum() * _SECONDS_PER_SLICE,
        f"integrating to t = {sign * cuts[-1]:g}",
        "move to a rotating frame, or use floquet if H is periodic",
    )
    ends = np.cumsum(counts.astype(np.int64))
    for first in range(0, ends[-1], _BATCH):
        index = np.arange(first, min(first + _BATCH, ends[-1]))
        cut = np.searchsorted(ends, index, side="right")
        owner, length = owners[cut], lengths[cut] / counts[cut]
        to_come = (ends[cut] - 1 - index) * length
        steps, live = equations.identity(len(index)), varies[owner]
        if not live.all():
            steps[~live] = equations.constant(panels.series[owner[~live], 0].T, length[~live])
        if live.any():
            offset = cuts[cut + 1] - panels.edges[owner] - to_come
            series = _series_on_slices(panels, owner[live], offset[live], length[live])
            fullness = float((needed / counts)[cut].max())
            solved = _varying_flow(equations, series, fullness, options)
            if solved is None:
                raise ValueError(f"the integration failed after t = {sign * cuts[cut[0]]:.12g}")
            steps[live] = solved
        yield cuts[cut + 1] - to_come, steps
