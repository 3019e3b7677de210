"""The evolution with no cutoff, as a stream of states."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._adaptive import Run, Space, State, of_state, wanted_accuracy, warn_of_cap
from .._base import TOLERATED_LOSS, Complexes, Reals, warn
from .._exact import Flow, Trajectory
from .._model import Limits, Model, Start
from .distances import populations

_NORM_ROUNDING = 1e-12
_TIGHT = {"atol": 1e-14, "rtol": 1e-12}


class Reference(NamedTuple):
    """A ket or a matrix on these dims, and its probability beyond the user's."""

    state: Complexes
    dims: list[int]
    leaked: float


def _most_levels(N: int, is_density: bool) -> int:
    return max(256 if is_density else 2048, 2 * N)


def _warn_of_missing(worst: float, most: int) -> None:
    if worst > TOLERATED_LOSS:
        warn(
            f"up to {worst:.2g} of the exact state lies beyond even {most} levels, and is left out "
            "of position_difference and coherent_difference; the other measures include it"
        )


def exact_states(flow: Flow, start: Start) -> Iterator[Reference]:
    """Yield each state of a quadratic mode on enough levels to hold it.

    The leak is summed over the tail, because one minus the norm would drown in rounding.
    """
    N, trajectory = len(start.array), Trajectory(flow, start, start.array.shape[:1])
    most, negligible = _most_levels(N, start.is_density), 1e-15 if start.is_density else 1e-28
    levels, worst = N + max(16, N // 4), 0.0
    for index in range(len(flow)):
        while True:
            array, kept = trajectory.state(index, (levels,))
            array = array[..., 0]
            tail, missing = populations(array)[N:], 1 - kept if 1 - kept > _NORM_ROUNDING else 0
            leaked = min(1.0, max(0.0, float(tail.sum())) + missing)
            if levels == most or missing + tail[-8:].sum() <= max(negligible, 1e-7 * leaked):
                break
            levels = min(most, levels * 3 // 2)
        worst = max(worst, missing)
        yield Reference(array, [levels], leaked)
    _warn_of_missing(worst, most)


def adaptive_states(
    model: Model, start: Start, times: Reals, user_options: dict[str, Any], limits: Limits
) -> Iterator[Reference]:
    """Yield each state of any other model."""
    layout, accuracy = model.layout, wanted_accuracy(_TIGHT | user_options, limits, False, True)
    run = Run(model, of_state(State.of_start(start, layout)), times, [], accuracy, may_move=True)
    most = [
        _most_levels(N, start.is_density) if len(layout.modes) == 1 else 4 * N
        for N in layout.levels
    ]
    worst = 0.0
    for report in run.reports(True):
        for state in report.each_state():
            levels = np.clip(state.level_bounds(1e-20), layout.levels, most).tolist()
            wide = layout._replace(dims=tuple(layout.with_levels(levels)))
            (array,) = state.in_laboratory(Space.of_layout(wide)).array
            total = state.populations.sum()
            array = array / (total if start.is_density else math.sqrt(total))
            held = populations(array).reshape(wide.dims).copy()
            missing = 1 - held.sum() if 1 - held.sum() > _NORM_ROUNDING else 0.0
            held[tuple(map(slice, layout.dims))] = 0
            worst = max(worst, missing)
            yield Reference(array, list(wide.dims), min(1.0, max(0.0, float(held.sum())) + missing))
    _warn_of_missing(worst, max(most))
    if run.usage.error > 2 * limits.cutoff_tol:
        warn_of_cap(layout, run.usage.levels, run.usage.error, limits)
