"""The adaptive route from a model to its record."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ..._adaptive import Demands, Run, States, integrator_options, may_move
from ..._adaptive.fock import (
    STILL,
    Space,
    State,
    in_users_order,
    modes_first,
    populations,
    users_space,
    warn_of_cap,
)
from ..._base import TOLERATED_LOSS, Complexes, Reals
from ..._ladder import Polynomial, Rotation
from ..._model import Limits, Model, Observables, Start
from ..record import EdgeWatch, Enough, Recorder


def observed_terms(observables: Observables) -> list[Polynomial | Rotation]:
    """Return what a stage must average: the terms of each polynomial, and then the rotations."""
    terms = [term.polynomial for op in observables.polynomials.values() for term in op.terms]
    return [*terms, *observables.rotations.values()]


def _record_means(recorder: Recorder, means: Complexes, times: Reals) -> None:
    columns = iter(means.T)
    for key, op in recorder.observables.polynomials.items():
        coefficients, total = op.sample(times), np.zeros(len(times), np.complex128)
        for weight in op.weights(coefficients):
            total += weight * next(columns)
        recorder.set_means(key, total, op.first_skew(coefficients) is None)
    for key, rotation in recorder.observables.rotations.items():
        recorder.set_means(key, next(columns), rotation.is_hermitian)


def _weights(arrays: Complexes, is_positive: bool) -> Reals:
    """Return the probability of each state, or the squared norm of any other matrices."""
    if arrays.ndim == 4 and is_positive:
        return np.asarray(arrays[..., 0].trace(axis1=1, axis2=2).real)
    return np.asarray((arrays.real**2 + arrays.imag**2).reshape(len(arrays), -1).sum(axis=1))


def _each(change: Callable[[Complexes, Any], Complexes], arrays: Complexes, how: Any) -> Complexes:
    """Change several states at once, as the columns of one."""
    columns = np.moveaxis(arrays, 0, -2).reshape(*arrays.shape[1:-1], -1)
    changed = change(columns, how)
    return np.moveaxis(changed.reshape(*changed.shape[:-1], len(arrays), -1), -2, 0)


def _in_laboratory(states: States, users: Space) -> Complexes:
    if any(element != STILL for frame in states.frames for element in frame):
        return np.array([states.at(k).in_laboratory(users) for k in range(len(states.arrays))])
    return (
        states.arrays
        if states.space == users
        else _each(states.space.resized, states.arrays, users)
    )


def solve_adaptively(
    model: Model,
    start: Start,
    times: Reals,
    given: dict[str, Any],
    limits: Limits,
    recorder: Recorder,
    watch: EdgeWatch,
) -> tuple[dict[str, Any], Enough]:
    """Fill the recorder; return the route's stats, and the way to levels that suffice."""
    layout, options = model.layout, integrator_options(given, limits.cutoff_tol)
    users, observed = users_space(layout), observed_terms(recorder.observables)
    is_one_state = start.has_means and start.is_positive
    wants_states = recorder.wants_state(len(times) - 1)
    demands = Demands(
        recorder.observables.degree,
        wants_states,
        start.is_positive,
        options["atol"],
        is_one_state and may_move(options),
    )
    first = State.at_rest(users, modes_first(start.array, layout))
    run = Run(model, first, times, demands, observed, options, limits)
    # As QuTiP does, take out the integrator's drift, but before anything is cut.
    restores_norm = is_one_state and given.get("normalize_output", True)
    means, enough = np.zeros((len(times), len(observed)), np.complex128), np.array(layout.levels)
    for indices, states, found, done in run.onwards():
        recorder.progress.reach(done)
        for array in states.arrays if watch.subsystems and is_one_state else ():
            watch.note(populations(array, True))
        if not indices:
            continue
        totals = _weights(states.arrays, start.is_positive)
        scales = run.total / np.where(totals, totals, 1) if restores_norm else np.ones(len(totals))
        means[indices] = scales[:, None] * found
        if wanted := [k for k, index in enumerate(indices) if recorder.wants_state(index)]:
            shown = _in_laboratory(states.only(wanted), users)
            whole = totals[wanted]
            kept = np.divide(
                _weights(shown, start.is_positive), whole, np.ones(len(whole)), where=whole != 0
            )
            for k in np.compress(1 - kept > TOLERATED_LOSS, wanted).tolist():
                tail = 0.99 * TOLERATED_LOSS / len(enough)
                enough = np.maximum(enough, states.at(k).laboratory_levels(tail, start.is_positive))
            shown = (shown.T * scales[wanted] ** (1 if shown.ndim == 4 else 0.5)).T
            if start.is_density and shown.ndim == 3:  # a Liouvillian with no dissipation
                shown = (shown @ shown.conj().swapaxes(1, 2))[..., None]
            recorder.add_states(
                [indices[k] for k in wanted], _each(in_users_order, shown, layout), kept.tolist()
            )
    _record_means(recorder, means, times)
    if run.error > 2 * limits.cutoff_tol:
        warn_of_cap(layout, run.most_levels, run.error, limits)
    watch.warn()
    stats = {
        "route": "adaptive",
        "method": run.method,
        "levels": layout.with_levels(run.most_levels),
        "moved": [layout.modes[mode] for mode in sorted(run.moved)],
        "cutoff error": max(run.error, watch.most),
    }
    return stats, lambda _: layout.lacking(enough.tolist())
