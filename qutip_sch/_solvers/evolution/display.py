"""Putting a route's states on the levels on which the user gets them."""

import numpy as np

from ..._adaptive import Space, State, is_still
from ..._base import TOLERATED_LOSS, Reals
from ..record import Recorder

_BATCH_ENTRIES = 2**20  # of the states that are put on those levels at once
_WIDEST_KEPT = 4


def _weights(state: State, count: int, is_positive: bool) -> Reals:
    """Return the probability at each of so many times, or the squared norm of other matrices."""
    if state.is_density and is_positive:
        return np.asarray(state.array.trace(axis1=1, axis2=2).real)
    numbers = np.ascontiguousarray(state.array).reshape(count, -1).view(np.float64)
    return np.asarray(np.einsum("ij,ij->i", numbers, numbers))


class Display:
    """Hands states to the recorder, and notes the levels that are `enough` to hold them.

    They are cut to the user's levels at once, unless a ``tolerance`` is given for the amplitude
    that they may lose. Then they wait until `finish` knows the levels that all of them need.
    """

    def __init__(self, recorder: Recorder, tolerance: float | None) -> None:
        self._recorder, self._start, self._tolerance = recorder, recorder.start, tolerance
        self._shown_space = Space.of_layout(recorder.layout)
        self._members = self._start.array.shape[-1]
        self._waiting: list[tuple[range, State]] = []
        self._levels = list(recorder.layout.levels)
        self._tail = 0.99 * TOLERATED_LOSS / len(self._levels)
        self._widest: list[list[tuple[int, State]]] = [[] for _ in self._levels]

    def _at(self, state: State, first: int, count: int = 1) -> State:
        """Return the members of some of the times."""
        members = slice(first * self._members, (first + count) * self._members)
        return state._replace(array=state.array[members])

    def _as_probabilities(self, state: State) -> State:
        """Return a state whose populations show where this one is, even if it is ``|0><1|``."""
        if not state.is_density or self._start.is_positive:
            return state
        sides = np.concatenate([state.array.swapaxes(1, 2), state.array.conj()])
        return state._replace(array=sides.reshape(-1, state.space.size), is_density=False)

    def _note_leak(self, state: State) -> None:
        """Keep the leaking states whose bounds are widest, as only those are worth measuring."""
        for widest, bound in zip(self._widest, state.level_bounds(self._tail), strict=True):
            widest.append((bound, state))
            widest[:] = sorted(widest, key=lambda each: each[0])[-_WIDEST_KEPT:]

    def enough(self) -> list[int]:
        """Return levels for each mode on which no state would have leaked."""
        states = {id(state): state for widest in self._widest for _, state in widest}
        needs = [state.laboratory_levels(self._tail) for state in states.values()]
        return [max(levels) for levels in zip(self._levels, *needs, strict=True)]

    def _show_batch(self, indices: range, state: State) -> None:
        count, is_positive = len(indices), self._start.is_positive
        is_cut = self._tolerance is None
        shown = state.in_laboratory(self._shown_space)
        whole, part = (_weights(each, count, is_positive) for each in (state, shown))
        kept = np.divide(part, whole, np.ones(count), where=(whole != 0) & is_cut)
        for index in np.flatnonzero(1 - kept > TOLERATED_LOSS).tolist():
            self._note_leak(self._as_probabilities(self._at(state, index)))
        if self._start.is_density:  # a Liouvillian with no dissipation has left a ket a ket
            shown = shown.as_density()
        arrays = np.moveaxis(shown.array.reshape(count, -1, *shown.array.shape[1:]), 1, -1)
        self._recorder.add_states(list(indices), arrays, kept.tolist())

    def _show_now(self, indices: range, state: State) -> None:
        entries = self._members * self._shown_space.size ** (1 + self._start.is_density)
        step = max(1, _BATCH_ENTRIES // entries)
        for first in range(0, len(indices), step):
            self._show_batch(indices[first : first + step], self._at(state, first, step))

    def show(self, indices: range, state: State) -> None:
        """Take the states of these output times, which share a frame."""
        if self._tolerance is None:
            self._show_now(indices, state)
            return
        for index in range(len(indices)):
            one = self._as_probabilities(self._at(state, index))
            needed = one.levels_of_whole(self._tolerance)
            self._levels = list(map(max, self._levels, needed))
        self._recorder.check_memory(self._levels)
        if is_still(state.frame) and any(np.greater(state.space.levels, self._levels)):
            levels = np.minimum(state.space.levels, self._levels).tolist()
            within = (state.space.coordinates[:-1] < np.array(levels)[:, None]).all(axis=0)
            state = state.on(state.space.only(np.flatnonzero(within)))
        self._waiting.append((indices, state))

    def finish(self) -> None:
        """Show the states that have been waiting."""
        if self._waiting:
            self._recorder.widen(self._levels)
            self._shown_space = Space.of_layout(self._recorder.layout)
        while self._waiting:
            self._show_now(*self._waiting.pop(0))
