"""Evolving a state through its output times, on as many levels as it needs."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from .._base import Complexes, Reals
from .._ladder import Polynomial
from .._model import Model
from .fock import Equation, Generator, Members, Space, State
from .leg import Leg, Request, Usage
from .stepping import Outputs, Schedule, WantedAccuracy

_IN_ADVANCE = 0.2  # of the tolerance, which may be spent at once


class Report(NamedTuple):
    """The results at some of the output times, and the part of the run that is done."""

    indices: range
    means: Complexes  # at [time, member, observed operator]
    totals: Reals  # the trace or squared norm of the first member, which began as 1
    states: list[State]  # one for each frame, with the members of one time after the other's
    part: float

    def each_state(self) -> Iterator[State]:
        """Yield the state at each of the times."""
        for state in self.states:
            for array in np.split(state.array, len(self.indices) // len(self.states)):
                yield state._replace(array=array)


def _legs(times: Reals) -> Iterator[tuple[int, int]]:
    """Yield the first and last index of each part in which the times only rise or only fall."""
    steps = np.sign(np.diff(times))
    moves = np.flatnonzero(steps)
    turns = moves[1:][np.diff(steps[moves]) != 0].tolist()
    yield from itertools.pairwise([0, *turns, len(times) - 1])


def _links_branches(op: Polynomial, is_closed: bool) -> bool:
    """Say whether an operator acts on a subsystem whose state may decide where a mode goes.

    What the edge reflects in one such branch may later meet the bulk of another. The operator's
    mean is then off by that amplitude, and not by its square. Loss soon erases that between modes.
    """
    for powers, _, matrix, _ in op.monomials:
        if (matrix != matrix[0, 0] * np.eye(len(matrix))).any():
            return True
        if is_closed and len(powers) > 2 and powers[::2] != powers[1::2]:
            return True
    return False


class Run:
    """The ``members`` of a state on their way through the output times.

    Frames are only used if it ``may_move``. ``watched`` has rows of weights for the states of the
    finite subsystems. ``schedules`` may hold coefficients that are fitted already, for time that
    runs forwards (1) or backwards (-1).
    """

    def __init__(
        self,
        model: Model,
        members: Members,
        times: Reals,
        observed: Sequence[Polynomial],
        accuracy: WantedAccuracy,
        *,
        may_move: bool,
        watched: Reals | None = None,
        schedules: Mapping[int, Schedule] | None = None,
    ) -> None:
        self._members, self._times, self._schedules = members, times, schedules or {}
        watched = np.zeros((0, model.layout.finite_size)) if watched is None else watched
        length = float(np.abs(np.diff(times)).sum()) or 1.0
        is_density = members.state.is_density or bool(model.baths)
        of_overlaps = any(_links_branches(op, not model.baths) for op in observed)
        accuracy = accuracy._replace(of_overlaps=of_overlaps)
        self._request = Request(model, observed, watched, accuracy, length, is_density, may_move)
        self.usage = Usage([0] * len(model.layout.modes), np.zeros(len(watched)))

    @property
    def method(self) -> str:
        """The name of the method that the run ended with."""
        return self._leg.stage.method

    @property
    def state(self) -> State:
        """The engine's own members, at the time that has been reached."""
        return self._leg.stage.state

    def widest_generator(self, seeds: Space) -> Generator:
        """Return the laboratory's generator, on the most of each cutoff that the run has used."""
        return Generator(Equation.of(self._request.model), self.usage.cutoffs, seeds)

    def _allowed_error(self, elapsed: float) -> float:
        """Return how much of ``cutoff_tol`` may be spent once so much time has been covered."""
        share = _IN_ADVANCE + (1 - _IN_ADVANCE) * elapsed / self._request.length
        return share * self._request.accuracy.limits.cutoff_tol

    def _report(self, indices: range, outputs: Outputs | None, elapsed: float) -> Report:
        part, count, mixed = elapsed / self._request.length, len(indices), self._members.mixed
        if outputs is None or not indices:
            return Report(indices, np.empty((0, 1, 0), np.complex128), np.empty(0), [], part)
        states = []
        if (state := outputs.states) is not None:
            by_time = state.array.reshape(len(outputs.means), -1, *state.array.shape[1:])
            arrays = mixed(by_time[:count], state.is_density)
            for frame, array in zip(outputs.frames, arrays, strict=False):
                states.append(state._replace(frame=frame, array=array))
            states = states or [state._replace(array=arrays.reshape(-1, *arrays.shape[2:]))]
        means = mixed(outputs.means[:count, :, :-1], True)
        return Report(indices, means, outputs.means[:count, 0, -1].real, states, part)

    def reports(self, with_states: bool = False) -> Iterator[Report]:
        """Move on through the output times, and report every little while.

        A leg that runs backwards goes forwards in -t.
        """
        request, accuracy, covered = self._request, self._request.accuracy, 0.0
        for first, last in _legs(self._times):
            sign = -1 if self._times[last] < self._times[first] else 1
            times = sign * self._times[first : last + 1]
            schedule = self._schedules.get(sign) or Schedule(request.model, times, sign, accuracy)
            state = self.state if first else self._members.state
            leg = self._leg = Leg(request, self.usage, schedule, state, times)
            reported, origin = int(first > 0), float(times[0]) - covered
            while reported < len(times):
                outputs = times[reported : reported + leg.stage.batch_length(with_states)]
                allowed = self._allowed_error(leg.stage.t - origin)
                found = leg.advance(outputs, allowed, with_states)
                elapsed = leg.stage.t - origin
                stands_until = leg.judge(self._allowed_error(elapsed))
                count = int(np.searchsorted(outputs, stands_until, "right"))
                indices = range(first + reported, first + reported + count)
                yield self._report(indices, found, elapsed)
                reported += count
                leg.adapt()
            covered = float(times[-1]) - origin
