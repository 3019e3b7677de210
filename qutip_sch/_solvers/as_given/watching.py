"""Running one of QuTiP's solvers, and looking at the edge of each oscillator on the way."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import qutip
from qutip.ui.progressbar import progress_bars

from ..._base import Reals
from ..record import EdgeWatch

_LOOKS = 20  # at the edge, in a run that has few output times
# These integrators size their first step by the first time that they are asked for, and after that
# only interpolate. So one step towards the first output time keeps QuTiP's answer to the last bit.
_MULTISTEP = ("adams", "bdf")


def _of_columns(state: qutip.Qobj) -> Reals:
    """Return the populations of a ket, or of each column of a propagator."""
    return np.asarray(np.abs(state.full().T) ** 2)


def _of_density_matrix(state: qutip.Qobj) -> Reals:
    """Return the populations of a density matrix, in one row."""
    return np.asarray(np.abs(state.full().diagonal())[None])


def _of_superoperator(state: qutip.Qobj) -> Reals:
    """Return the populations of what a superoperator makes of each level."""
    rows, columns = (math.isqrt(size) + 1 for size in state.shape)
    return np.asarray(np.abs(state.full()[::rows, ::columns].T))


def _of_both_sides(state: qutip.Qobj) -> Reals:
    """Return the populations of the kets and of the bras in a matrix such as C rho A.

    Either side may reach an edge that the diagonal never shows. The singular value decomposition
    writes the matrix as a weighted sum of |ket><bra|, as a density matrix is of |ket><ket|.
    """
    kets, weights, bras = np.linalg.svd(np.nan_to_num(state.full()))
    return np.array([np.abs(kets) ** 2 @ weights, weights @ np.abs(bras) ** 2])


def _choose_populations(solver: qutip.SESolver, state: qutip.Qobj) -> Callable[[qutip.Qobj], Reals]:
    """Return the one of the functions above that suits a run from this state."""
    if not isinstance(solver, qutip.MESolver):
        return _of_columns
    if state.issuper or state.isoperket:
        return _of_superoperator
    is_density = state.isket or (state.isherm and state.tr().real > 0.99 * state.norm("fro"))
    return _of_density_matrix if is_density else _of_both_sides


def _times_between(times: Reals) -> dict[int, list[float]]:
    """Return the further times at which to look, by the index of the output time after them."""
    gaps = np.abs(np.diff(times))
    parts = (_LOOKS * gaps / (gaps.sum() or 1)).astype(int)
    return {
        gap + 1: np.linspace(times[gap], times[gap + 1], parts[gap] + 1)[1:-1].tolist()
        for gap in np.flatnonzero(parts > 1).tolist()
    }


def run_watched(
    solver: qutip.SESolver, state: qutip.Qobj, times: Reals, e_ops: Any, watch: EdgeWatch | None
) -> qutip.solver.Result:
    """Do what ``solver.run`` does, and tell the watch what reaches each edge."""
    if watch is None or not watch.subsystems:
        return solver.run(state, times, e_ops=e_ops)
    populations, between = _choose_populations(solver, state), _times_between(times)
    # A decomposition at each of many output times would cost more than the run.
    stride = max(1, len(times) // _LOOKS) if populations is _of_both_sides else 1
    edges = [watch.edge(subsystem) for subsystem in watch.subsystems]
    masks = np.transpose([*edges, np.ones_like(edges[0])])
    options, seen = solver.options, []
    result = qutip.solver.Result(e_ops, options, solver=solver.name)
    bar = progress_bars[options["progress_bar"]](len(times) - 1, **options["progress_kwargs"])

    solver.start(state, times[0])
    for index, t in enumerate(times):
        if index == 1 and index in between and t > times[0] and options["method"] in _MULTISTEP:
            solver._integrator.mcstep(t)
        seen += [populations(solver.step(early)) @ masks for early in between.get(index, ())]
        result.add(t, later := solver.step(t))
        if (len(times) - 1 - index) % stride == 0 or not index:
            seen.append(populations(later) @ masks)
        if index:
            bar.update()
    bar.finished()
    result.stats.update(solver.stats)

    weights = np.array(seen)  # indexed [look, row of populations, edge]; the last edge is the whole
    if populations is _of_superoperator or (populations is _of_columns and not state.isket):
        # Some columns start on the edge, so only what they gain there counts.
        on_edge, whole = weights - weights[0], weights[0, :, -1].max()
    else:  # what has decayed no longer matters, so the whole is the most that there has been
        on_edge, whole = weights, np.maximum.accumulate(weights[..., -1:])
    shares = (on_edge / np.where(whole > 0, whole, 1)).max(axis=(0, 1))
    for subsystem, share in zip(watch.subsystems, shares.tolist(), strict=False):
        watch.note_level(subsystem, share)
    return result
