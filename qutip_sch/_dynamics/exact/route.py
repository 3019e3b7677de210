"""The exact route from a model to its record."""

from typing import Any

import numpy as np

from ..._base import Complexes, Reals
from ..._ladder import Rotation
from ..model import Model, Start
from ..record import Enough, Recorder
from .generator import Generator
from .integrate import flow_at
from .means import Means
from .trajectory import Trajectory

STATS = {"route": "exact", "method": "Gaussian flow, with no Fock cutoff", "cutoff error": 0.0}


def _mean_of_rotation(rotation: Rotation, means: Means, trajectory: Trajectory) -> Complexes | None:
    (angle,) = rotation.angles
    values = means.of_rotation(angle)
    if values is None:
        values = trajectory.diagonal_means(lambda n: np.exp(1j * angle * n))
    return None if values is None else rotation.matrix.item() * values


def solve_exactly(
    model: Model, start: Start, times: Reals, options: dict[str, Any], recorder: Recorder
) -> tuple[dict[str, Any], Enough]:
    """Fill the recorder; return the route's stats, and the way to levels that suffice."""
    share = 0.0 if model.is_constant else 0.5 if recorder.wants_all_states else 1.0
    flow = flow_at(
        Generator(model), times, options, lambda done: recorder.progress.reach(share * done)
    )
    trajectory, (N,) = Trajectory(flow, start), model.layout.levels
    observables = recorder.observables
    if observables.polynomials or observables.rotations:
        means = Means(flow.gaussian(), trajectory.initial, times)
    for key, op in observables.polynomials.items():
        coefficients = op.sample(times)
        values = means.of_polynomial(op, coefficients)
        recorder.set_means(key, values, op.first_skew(coefficients) is None)
    for key, rotation in list(observables.rotations.items()):
        if (found := _mean_of_rotation(rotation, means, trajectory)) is None:
            recorder.leave_to_states(key, "it cannot be extended to a state as wide as this one")
        else:
            recorder.set_means(key, found, rotation.is_hermitian)
    wanted = [index for index in range(len(times)) if recorder.wants_state(index)]
    for index, (array, kept) in zip(wanted, trajectory.states(wanted, N), strict=True):
        recorder.add_state(index, array, kept)
        recorder.progress.reach(share + (1 - share) * (index + 1) / len(times))
    stats = {**STATS, "levels": list(model.layout.dims), "moved": []}
    (subsystem,) = model.layout.modes
    return stats, lambda leaks: {subsystem: max(N + 1, trajectory.sufficient_levels(leaks))}
