"""The adaptive route from a model to its record."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._adaptive import (
    Report,
    Run,
    Space,
    State,
    of_operators,
    of_state,
    wanted_accuracy,
    warn_of_cap,
)
from ..._base import TOLERATED_LOSS, Complexes, Reals
from ..._model import Limits, Model, Start
from ..record import EdgeWatch, Enough, Recorder, adaptive_stats

_BATCH_ENTRIES = 2**20  # of the states that are put on the user's levels at once


def _weights(state: State, count: int, is_positive: bool) -> Reals:
    """Return the probability at each of so many times, or the squared norm of other matrices."""
    if state.is_density and is_positive:
        return np.asarray(state.array.trace(axis1=1, axis2=2).real)
    numbers = np.ascontiguousarray(state.array).reshape(count, -1).view(np.float64)
    return np.asarray(np.einsum("ij,ij->i", numbers, numbers))


class _Display:
    """Hands states to the recorder on the user's levels, and notes the levels they need."""

    def __init__(self, model: Model, start: Start, recorder: Recorder) -> None:
        self._start, self._recorder = start, recorder
        self._users, self.enough = Space.of_layout(model.layout), np.array(model.layout.levels)
        self._members = start.array.shape[-1]

    def _note_leak(self, state: State) -> None:
        if state.is_density and not self._start.is_positive:  # its rows and columns stand in
            sizes = np.abs(state.array) ** 2
            rows = sizes.sum(axis=(0, 1)) + sizes.sum(axis=(0, 2))
            state = state._replace(array=np.sqrt(rows)[None], is_density=False)
        tail = 0.99 * TOLERATED_LOSS / len(self.enough)
        self.enough = np.maximum(self.enough, state.laboratory_levels(tail))

    def _at(self, state: State, first: int, count: int = 1) -> State:
        return state._replace(
            array=state.array[first * self._members : (first + count) * self._members]
        )

    def _show_batch(self, indices: range, state: State) -> None:
        count, is_positive = len(indices), self._start.is_positive
        shown = state.in_laboratory(self._users)
        whole = _weights(state, count, is_positive)
        kept = np.divide(
            _weights(shown, count, is_positive), whole, np.ones(count), where=whole != 0
        )
        for index in np.flatnonzero(1 - kept > TOLERATED_LOSS).tolist():
            self._note_leak(self._at(state, index))
        if self._start.is_density:  # a Liouvillian with no dissipation has left a ket a ket
            shown = shown.as_density()
        arrays = np.moveaxis(shown.array.reshape(count, -1, *shown.array.shape[1:]), 1, -1)
        self._recorder.add_states(list(indices), arrays, kept.tolist())

    def show(self, indices: range, state: State) -> None:
        """Take the states of these output times, which share a frame."""
        entries = self._members * self._users.size ** (1 + self._start.is_density)
        step = max(1, _BATCH_ENTRIES // entries)
        for first in range(0, len(indices), step):
            self._show_batch(indices[first : first + step], self._at(state, first, step))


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
    layout, observables = model.layout, recorder.observables
    observed = [term.polynomial for op in observables.polynomials.values() for term in op.terms]
    is_one_state, wants_last = (
        start.has_means and start.is_positive,
        recorder.wants_state(len(times) - 1),
    )
    first = State.of_start(start, layout)
    members = of_state(first) if is_one_state or not first.is_density else of_operators(first)
    accuracy = wanted_accuracy(given, limits, bool(model.baths), wants_last)
    run = Run(model, members, times, observed, accuracy, may_move=is_one_state, watched=watch.edges)

    # As QuTiP does, take out the integrator's drift, but before anything is cut.
    restores_norm = is_one_state and given.get("normalize_output", True)
    display, means = (
        _Display(model, start, recorder),
        np.zeros((len(times), len(observed)), np.complex128),
    )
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
    _record_means(recorder, means, rotations, times)

    if run.usage.error > 2 * limits.cutoff_tol:
        warn_of_cap(layout, run.usage.levels, run.usage.error, limits)
    watch.note_peaks(run.usage.watched_peaks * is_one_state)
    watch.warn()
    error = max(run.usage.error, watch.most)
    stats = adaptive_stats(layout, run.method, run.usage.levels, run.usage.moved, error)
    return stats, lambda _: layout.lacking(display.enough.tolist())
