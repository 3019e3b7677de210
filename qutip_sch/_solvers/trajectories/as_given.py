"""QuTiP's own trajectories, under a watch on the last levels of any oscillators."""

import functools
from typing import Any

import numpy as np
import qutip

from ..._base import Reals
from ..._model import Problem, UnsuitedError
from ..as_given import start_watch
from ..record import as_given_stats
from .request import Request

_LOOKS = 20  # at the edges, in a trajectory that has many output times
_SEEN = "probabilities of the edges"  # in a trajectory's stats, on their way back from a worker


def _look(edges: Reals, times: set[float], seen: list[Reals], t: float, state: qutip.Qobj) -> None:
    if t in times:
        array = state.full()
        seen.append(edges @ np.abs(array[:, 0] ** 2 if state.isket else array.diagonal()))


def _watched_trajectory(edges: Reals, times: set[float], *arguments: Any) -> qutip.solver.Result:
    """Return a trajectory's Result, which also notes each edge's probability at these times."""
    trajectory = qutip.solver.Result(*arguments, stats={_SEEN: []})
    trajectory.add_processor(functools.partial(_look, edges, times, trajectory.stats[_SEEN]))
    return trajectory


def _gather(
    sums: Reals, trajectory: qutip.solver.Result, abs: float | None = None, rel: float = 0.0
) -> None:
    """Add a trajectory's notes to the sums of its kind of weight, and leave no trace in it."""
    trajectory._state_processors.pop()
    seen = np.array(trajectory.stats.pop(_SEEN))
    sums[int(abs is not None)] += (rel if abs is None else abs) * seen


def _watched_result(sums: Reals, *arguments: Any, **keywords: Any) -> qutip.McResult:
    result = qutip.McResult(*arguments, **keywords)
    result.add_processor(functools.partial(_gather, sums))
    return result


def solve_as_given(
    problem: Problem, obstacle: UnsuitedError, state: qutip.Qobj, request: Request
) -> qutip.McResult:
    """Run QuTiP's solver on the user's own levels."""
    problem.check_no_modes(obstacle)
    watch = start_watch(problem, obstacle, state)
    H, *c_ops = map(qutip.QobjEvo, problem.for_qutip())
    solver = qutip.MCSolver(H, c_ops, options=request.user_options)
    some = set(problem.times[:: -max(1, len(problem.times) // _LOOKS)].tolist())
    sums = np.zeros((2, np.isin(problem.times, list(some)).sum(), len(watch.subsystems)))
    if watch.subsystems:
        solver._trajectory_resultclass = functools.partial(_watched_trajectory, watch.edges, some)
        solver._resultclass = functools.partial(_watched_result, sums)
    result = solver.run(
        state,
        problem.times,
        request.ntraj,
        e_ops=request.e_ops,
        seeds=request.seeds,
        target_tol=request.target_tol,
        timeout=request.timeout,
    )
    if watch.subsystems:
        result._state_processors.pop()
        watch.note_peaks((sums[0] / (result.num_trajectories or 1) + sums[1]).max(axis=0))
        watch.warn()
    result.stats.update(as_given_stats(problem.dims, result.stats["method"], watch.most))
    return result
