"""The exact route from a model to its record."""

import functools
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..._adaptive import STILL, Space, State
from ..._base import Complexes, Reals
from ..._exact import ClassicalEquations, Means, Trajectory, classical_equations, flow_at
from ..._ladder import Rotation
from ..._model import Model, Start, uncertainty_of_means, warn_of_reading
from ..record import Enough, Recorder, exact_stats
from .display import Display

_CHUNK = 2**12
_MOST_ENTRIES = 2**14  # of a network's uncut state, beyond which the adaptive route is quicker


def _mean_of_rotation(
    rotation: Rotation, chunks: Iterable[Means], trajectory: Trajectory
) -> Complexes | None:
    parts = [means.of_rotation(rotation.angles) for means in chunks]
    found = [part for part in parts if part is not None]
    values = (
        np.concatenate(found)
        if len(found) == len(parts)
        else trajectory.rotation_means(rotation.angles)
    )
    return None if values is None else rotation.matrix.item() * values


def _levels_of_whole(
    trajectory: Trajectory, indices: list[int], tolerance: float, recorder: Recorder
) -> tuple[int, ...] | None:
    """Return levels that are sure to hold the states; None if a network's bounds are too loose."""
    bounds = trajectory.bounds(indices, max(tolerance**2, 1e-28)).max(axis=1)
    levels = tuple(map(math.ceil, bounds.tolist()))
    if len(levels) == 1:
        recorder.check_memory([levels[0] // 2])  # which the state is sure to need
        return levels
    return levels if math.prod(levels) ** (1 + trajectory.is_density) <= _MOST_ENTRIES else None


def solve_exactly(
    model: Model,
    start: Start,
    times: Reals,
    options: dict[str, Any],
    recorder: Recorder,
    tolerance: float | None,
) -> tuple[dict[str, Any], Enough] | None:
    """Fill the recorder; return the route's stats, and the way to levels that suffice.

    States are cut, unless a ``tolerance`` is given for the amplitude that they may lose. None
    leaves the recorder empty: the states of this network need the adaptive route.
    """
    layout, observables = model.layout, recorder.observables
    share = 0.0 if model.is_constant else 0.5 if recorder.wants_all_states else 1.0
    may_show = recorder.wants_state(len(times) - 1) or bool(observables.rotations)
    equations: ClassicalEquations[Any] = classical_equations(
        model, may_show and not start.is_density
    )
    flow = flow_at(equations, times, options, lambda done: recorder.progress.reach(share * done))
    trajectory = Trajectory(flow, start, layout.levels)
    # Means are taken for a few thousand times at once, which bounds the memory.
    chunks = range(0, len(times), _CHUNK)

    @functools.lru_cache(maxsize=1)  # most runs are one chunk, which all e_ops then share
    def means(first: int) -> Means:
        some = slice(first, first + _CHUNK)
        return Means(flow[some].gaussian(), trajectory.initial, times[some])

    rotations = {
        key: (_mean_of_rotation(rotation, map(means, chunks), trajectory), rotation.is_hermitian)
        for key, rotation in observables.rotations.items()
    }
    for key in [key for key, (values, _) in rotations.items() if values is None]:
        if trajectory.is_limited:
            return None
        recorder.leave_to_states(key, "it cannot be extended to a state as wide as this one")
    wanted = recorder.wanted_states()
    levels: tuple[int, ...] | None = layout.levels
    if wanted and tolerance is not None:
        levels = _levels_of_whole(trajectory, wanted, tolerance, recorder)
    if levels is None or (states := trajectory.states(wanted, levels)) is None:
        return None

    for key, op in observables.polynomials.items():
        coefficients = op.sample(times)
        values = np.concatenate(
            [means(k).of_polynomial(op, coefficients[k : k + _CHUNK]) for k in chunks]
        )
        recorder.set_means(key, values, op.is_hermitian(coefficients))
    for key, (found, is_hermitian) in rotations.items():
        if found is not None:
            recorder.set_means(key, found, is_hermitian)
    display = None if tolerance is None else Display(recorder, tolerance)
    for indices, arrays, kept in states:
        if display:
            members = np.moveaxis(arrays, -1, 1).reshape(-1, *arrays.shape[1:-1])
            state = State(Space(levels, 1), (STILL,) * len(levels), members, start.is_density)
            display.show(range(indices[0], indices[-1] + 1), state)
        else:
            recorder.add_states(indices, arrays, kept.tolist())
        recorder.progress.reach(share + (1 - share) * (indices[-1] + 1) / len(times))
    if display:
        display.finish()

    def enough(leaks: list[int]) -> dict[int, int]:
        sufficient = trajectory.sufficient_levels(leaks, layout.levels)
        found = zip(layout.modes, sufficient, layout.levels, strict=True)
        return {at: max(own + 1, N) for at, N, own in found if own < N or len(layout.modes) == 1}

    stats = exact_stats(layout)
    if any(polynomial.uncertainties for polynomial in observables.terms):
        photons = np.max([means(k).most_photons() for k in chunks], axis=0).tolist()
        stats["cutoff error"] = min(1.0, uncertainty_of_means(observables.terms, layout, photons))
        warn_of_reading(layout, photons, stats["cutoff error"])
    return stats, enough
