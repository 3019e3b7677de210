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

from ..._base import Reals, cost
from ..model import EPSILON
from . import flows
from .flows import ANGLE
from .survey import DEGREE, NODES, TO_SERIES, Panels

_LONGEST_TURN = 0.5  # radians in a slice
_BATCH = 1024  # slices
_SECONDS_PER_SLICE = 4e-5
_DEGREES = np.arange(DEGREE + 1)


def _slice_scales(bound: Reals) -> Reals:
    """Return the size that each row of the flow can reach, given the most that the slice adds."""
    one, hx, hp, hxx, hpp, hxp, decay, dxx, _, dpp = bound
    x, p = hp + hpp * hx, hx + hxx * hp
    xx, pp = dxx + hpp * hpp * dpp, dpp + hxx * hxx * dxx
    diagonal = hxp + decay + hxx * hpp
    noise = xx, np.sqrt(xx) * np.sqrt(pp), pp
    return np.array([diagonal, hpp, hxx, diagonal, x, p, *noise, decay, one + hx * x + hp * p])


def _varying_flow(series: Reals, options: dict[str, Any]) -> Reals | None:
    """Integrate series, indexed [coefficient, slice, degree], over [0, 1]; None on failure."""
    flow = flows.identity(series.shape[1])
    start, flat = flow[:ANGLE].copy(), series.reshape(-1, DEGREE + 1)

    def derivative(s: float, change: Reals) -> Reals:
        generator = flat @ np.cos(_DEGREES * math.acos(min(1.0, 2 * s - 1)))
        return flows.velocity(generator.reshape(10, -1), start + change.reshape(ANGLE, -1)).ravel()

    # SciPy bounds the mean error over all slices, hence the margin.
    rtol = options["rtol"] / 100
    atol = max(rtol, 1e-15) * _slice_scales(np.abs(series).sum(axis=2)) + options["atol"] / 1e3
    solver = scipy.integrate.DOP853(
        derivative,
        0.0,
        np.zeros(start.size),
        1.0,
        first_step=0.25,
        rtol=max(rtol, 101 * EPSILON),
        atol=atol.ravel() + 1e-100,
    )
    while solver.status == "running":
        solver.step()
    if solver.status == "failed":
        return None
    flow[:ANGLE] += solver.y.reshape(ANGLE, -1)
    flows.set_angle(flow, 0)
    return flow


def steps_over(
    panels: Panels, outputs: Reals, options: dict[str, Any], sign: int
) -> Iterator[tuple[Reals, Reals]]:
    """Yield, in batches, the times at which consecutive slices end and their maps."""
    cuts = np.union1d(panels.edges, outputs)
    owners = np.searchsorted(panels.edges, cuts[:-1], side="right") - 1
    widths, lengths = np.diff(panels.edges), np.diff(cuts)
    sizes = np.abs(panels.series)
    varies = np.asarray(sizes[:, 1:].any(axis=(1, 2)))
    degrees = ((sizes > panels.tolerance[:, None]).any(axis=2) * _DEGREES).max(axis=1)
    density = np.maximum(flows.rate(sizes.sum(axis=1).T) / _LONGEST_TURN, degrees / 3 / widths)
    counts = np.maximum(np.ceil((varies * density)[owners] * lengths), 1)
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
        steps, live = np.empty((12, len(index))), varies[owner]
        if not live.all():
            steps[:, ~live] = flows.constant_flow(panels.series[owner[~live], 0].T, length[~live])
        if live.any():
            owner, length = owner[live], length[live, None]
            offset = (cuts[cut[live] + 1] - panels.edges[owner] - to_come[live])[:, None]
            position = 2 * (offset + length * (NODES - 1)) / widths[owner, None] - 1
            basis = chebyshev.chebvander(position, DEGREE)[:, :, 1:]
            series = TO_SERIES @ (basis @ panels.series[owner, 1:])
            series[:, 0] += panels.series[owner, 0]
            series *= length[:, None]
            solved = _varying_flow(np.ascontiguousarray(series.transpose(2, 0, 1)), options)
            if solved is None:
                raise ValueError(f"the integration failed after t = {sign * cuts[cut[0]]:.12g}")
            steps[:, live] = solved
        yield cuts[cut + 1] - to_come, steps
