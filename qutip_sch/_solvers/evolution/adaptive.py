"""The adaptive route from a model to its record."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._adaptive import (
    Figures,
    Members,
    Report,
    Run,
    Space,
    State,
    WantedAccuracy,
    of_operators,
    of_state,
    wanted_accuracy,
    warn_of_cap,
)
from ..._base import DOUBTFUL_ERROR, Complexes, Reals
from ..._ladder import Layout
from ..._model import Limits, Model, Observables, Start, warn_of_reading
from ..record import EdgeWatch, Enough, Recorder, adaptive_stats
from .display import Display


def _by_frame(report: Report, scales: Reals) -> Iterator[tuple[range, State]]:
    """Yield the output times that share a frame, with their states times these probabilities."""
    for number, state in enumerate(report.states):
        count = len(report.indices) // len(report.states)
        own = slice(number * count, (number + 1) * count)
        factors = scales[own] if state.is_density else np.sqrt(scales[own])
        array = state.array.reshape(count, -1) * factors[:, None]
        yield report.indices[own], state._replace(array=array.reshape(state.array.shape))


def _record_means(recorder: Recorder, means: Complexes, rotations: Complexes, times: Reals) -> None:
    columns = iter(means.T)
    for key, op in recorder.observables.polynomials.items():
        coefficients, total = op.sample(times), np.zeros(len(times), np.complex128)
        for weight in op.weights(coefficients):
            total += weight * next(columns)
        recorder.set_means(key, total, op.is_hermitian(coefficients))
    for (key, rotation), values in zip(
        recorder.observables.rotations.items(), rotations, strict=True
    ):
        recorder.set_means(key, values, rotation.is_hermitian)


def _members(start: Start, layout: Layout) -> Members:
    first = State.of_start(start, layout)
    is_one_state = start.has_means and start.is_positive
    return of_state(first) if is_one_state or not first.is_density else of_operators(first)


def figures_of_run(
    model: Model, start: Start, times: Reals, accuracy: WantedAccuracy, observables: Observables
) -> Figures | None:
    """Return the means, and the last state if states matter; None if the cap was reached."""
    members, observed = _members(start, model.layout), observables.terms
    run = Run(
        model, members, times, observed, accuracy, may_move=start.has_means and start.is_positive
    )
    means = np.concatenate([each.means[:, 0] for each in run.reports() if each.indices])
    figures = [
        column / (op.largest_coefficient or 1) for column, op in zip(means.T, observed, strict=True)
    ]
    if accuracy.of_states or observables.rotations:
        figures.append(run.state.in_laboratory(Space.of_layout(model.layout)).array)
    return figures if run.usage.error <= DOUBTFUL_ERROR + 2 * accuracy.limits.cutoff_tol else None


def solve_adaptively(
    model: Model,
    start: Start,
    times: Reals,
    user_options: dict[str, Any],
    limits: Limits,
    recorder: Recorder,
    watch: EdgeWatch,
    cut: bool,
) -> tuple[dict[str, Any], Enough]:
    """Fill the recorder; return the route's stats, and the way to levels that suffice."""
    layout, observables = model.layout, recorder.observables
    observed = observables.terms
    is_one_state = start.has_means and start.is_positive
    wants_last = recorder.wants_state(len(times) - 1)
    members = _members(start, layout)
    accuracy = wanted_accuracy(user_options, limits, bool(model.baths), wants_last)._replace(
        are_cut=cut
    )
    run = Run(model, members, times, observed, accuracy, may_move=is_one_state, watched=watch.edges)

    # As QuTiP does, take out the integrator's drift, but before anything is cut.
    restores_norm = is_one_state and user_options.get("normalize_output", True)
    display = Display(recorder, None if cut else limits.cutoff_tol)
    means = np.zeros((len(times), len(observed)), np.complex128)
    rotations = np.zeros((len(observables.rotations), len(times)), np.complex128)
    for report in run.reports(recorder.wants_all_states or bool(observables.rotations)):
        recorder.progress.reach(report.part)
        if not report.indices:
            continue
        scales = 1 / np.where(restores_norm & (report.totals > 0), report.totals, 1)
        means[report.indices.start : report.indices.stop] = scales[:, None] * report.means[:, 0]
        for indices, state in _by_frame(report, scales):
            for values, rotation in zip(rotations, observables.rotations.values(), strict=True):
                values[indices.start : indices.stop] = state.means_of_rotation(rotation)
            if recorder.wants_all_states:
                display.show(indices, state)
    if wants_last and not recorder.wants_all_states:
        last = Report(
            range(len(times) - 1, len(times)), means, scales, [members.given(run.state)], 1.0
        )
        display.show(*next(_by_frame(last, scales[-1:])))
    display.finish()
    _record_means(recorder, means, rotations, times)

    if run.usage.error > 2 * limits.cutoff_tol:
        warn_of_cap(layout, run.usage.levels, run.usage.error, limits)
    watch.note_peaks(run.usage.watched_peaks * is_one_state)
    watch.warn()
    warn_of_reading(layout, run.usage.photons, run.usage.reading_error)
    error = max(run.usage.error, run.usage.reading_error, watch.most)
    stats = adaptive_stats(layout, run.method, run.usage.levels, run.usage.moved, error)
    return stats, lambda _: layout.lacking(display.enough())
