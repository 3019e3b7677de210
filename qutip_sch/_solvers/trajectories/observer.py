"""Following one trajectory, and taking from it what the user wants."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import qutip

from ..._adaptive import Space, State, Trajectory, Unravelling, Usage
from ..._base import TOLERATED_LOSS, Complexes, Integers, Reals
from ..._ladder import Layout
from ..._model import Observables, Start
from ..record import on_shape

NO_STATES = {"store_states": False, "store_final_state": False}
_BATCH_WORK = 1e8  # of the trajectories that a worker takes at once, which outweighs the messages
_CALLS_WORK = 1e6  # what the calls from Python are worth in each trajectory
_BATCH_ENTRIES = 2**19  # of the kets that a worker sends at once


class Kets(NamedTuple):
    """Kets on some dims, at [time, state]."""

    dims: tuple[int, ...]
    array: Complexes

    def on(self, dims: Sequence[int]) -> Complexes:
        """Return the array on other dims: cut, or padded with zeros."""
        if tuple(dims) == self.dims:
            return self.array
        count = len(self.array)
        return on_shape(self.array.reshape(count, *self.dims), (count, *dims)).reshape(count, -1)


class Sample(NamedTuple):
    """All that is kept of a trajectory. Its kets are those of all times, the last, or none."""

    e_data: dict[Any, list[Any]]
    clicks: list[tuple[float, int]]
    probability: float  # of no jump after the last
    usage: Usage
    kets: Kets
    enough: Integers  # the levels of each mode that would have held them, if they are cut


def start_on(dims: Sequence[int], is_density: bool) -> Start:
    """Return a start whose `wrap` makes kets, or density matrices, with these dims."""
    ket = qutip.basis(list(dims), [0] * len(dims))
    return Start(ket, ket.full(), is_density)


def _as_list(values: Complexes, is_real: bool) -> list[Any]:
    return list((values.real if is_real else values).tolist())


class Observer:
    """A job for the maps. Of the user's functions it holds only those among the ``e_ops``."""

    def __init__(
        self,
        unravelling: Unravelling,
        layout: Layout,
        e_ops: dict[Any, Any],
        observables: Observables,
        options: dict[str, Any],
        kept_times: int,
    ) -> None:
        self._unravelling, self._layout, self._times = unravelling, layout, unravelling.times
        self._bitgenerator, self._kept_times = options["bitgenerator"], kept_times
        self._cut = unravelling.accuracy.are_cut
        self._users, self._start = Space.of_layout(layout), start_on(layout.dims, False)
        self._casts = qutip.settings.core["auto_real_casting"]
        self._rotations = observables.rotations
        # For each polynomial, the weight of each of its terms at each time, and whether it is real.
        self._polynomials: dict[Any, tuple[list[Any], bool]] = {}
        for key, op in observables.polynomials.items():
            coefficients = op.sample(self._times)
            self._polynomials[key] = op.weights(coefficients), op.is_hermitian(coefficients)
        self._others = {
            key: op
            for key, op in e_ops.items()
            if key not in self._polynomials and key not in self._rotations
        }
        self._matrices = {
            key: op.to("csr").data_as("csr_matrix")
            for key, op in self._others.items()
            if isinstance(op, qutip.Qobj) and op.isoper
        }

    def longest_batch(self, work: float) -> int:
        """Return how many trajectories, each of so much work, a worker may take at once."""
        if self._others.keys() - self._matrices.keys():  # a function may take any time
            return 1
        entries = 1 + self._kept_times * self._users.size
        return int(min(_BATCH_WORK / (work + _CALLS_WORK), _BATCH_ENTRIES / entries))

    def _random(self, seed: Any) -> np.random.Generator | None:
        if seed is None:
            return None
        if self._bitgenerator:
            return np.random.Generator(getattr(np.random, self._bitgenerator)(seed))
        return np.random.default_rng(seed)

    def _states(self, trajectory: Trajectory, means: Complexes) -> Iterator[tuple[slice, State]]:
        """Fill in the means, and yield the kets that are needed, with the place of their times.

        Later ones replace earlier ones, if the trajectory takes a stretch again.
        """
        count = len(self._times)
        needs_all = self._kept_times == count or bool(self._rotations)
        for first, found, states in trajectory.stretches(needs_all):
            means[first : first + len(found)] = found
            for state in states:
                yield slice(first, first := first + len(state.array)), state
        if self._kept_times and not needs_all:
            yield slice(count - 1, count), trajectory.track.state

    def _uncut(self, pieces: list[tuple[slice, State]]) -> Kets:
        """Return the kets on levels that hold them all."""
        levels, tolerance = (
            np.array(self._layout.levels),
            self._unravelling.accuracy.limits.cutoff_tol,
        )
        for _, state in pieces:
            levels = np.maximum(levels, state.levels_of_whole(tolerance / len(state.array) ** 0.5))
        layout = self._layout._replace(dims=tuple(self._layout.with_levels(levels.tolist())))
        space = Space.of_layout(layout)
        array = np.empty((self._kept_times, space.size), np.complex128)
        for rows, state in pieces:
            array[rows] = state.in_laboratory(space).array
        return Kets(layout.dims, array)

    def _from_kets(self, key: Any, kets: Kets) -> list[Any]:
        """Return the values of an e_op that is neither a polynomial nor a rotation."""
        op = self._others[key]
        is_operator = isinstance(op, qutip.Qobj | qutip.QobjEvo) and op.isoper
        dims = tuple(op.dims[1]) if is_operator else kets.dims
        array = kets.on(dims)
        if key in self._matrices:
            values = np.einsum("ti,it->t", array.conj(), self._matrices[key] @ array.T)
            return _as_list(values, op.isherm and self._casts)
        start = self._start if dims == self._layout.dims else start_on(dims, False)
        function = qutip.solver.Result([op], NO_STATES).e_ops[0]
        return list(map(function, self._times.tolist(), start.wrap(array[..., None].copy())))

    def _e_data(self, means: Complexes, rotations: Complexes, kets: Kets) -> dict[Any, Any]:
        e_data, columns = {}, iter(means.T)
        for key, (weights, is_hermitian) in self._polynomials.items():
            total = np.zeros(len(means), np.complex128)
            for weight in weights:
                total += weight * next(columns)
            e_data[key] = _as_list(total, is_hermitian and self._casts)
        for (key, rotation), values in zip(self._rotations.items(), rotations, strict=True):
            e_data[key] = _as_list(values, rotation.is_hermitian and self._casts)
        return e_data | {key: self._from_kets(key, kets) for key in self._others}

    def __call__(self, ket: int, seed: Any, floor: float) -> Sample:
        """Follow a `Trajectory`. With no seed it never jumps."""
        trajectory = Trajectory(self._unravelling, ket, self._random(seed), floor)
        count, skipped = len(self._times), len(self._times) - self._kept_times
        terms = sum(len(weights) for weights, _ in self._polynomials.values())
        means = np.empty((count, terms), np.complex128)
        rotations = np.empty((len(self._rotations), count), np.complex128)
        shown = np.empty((self._kept_times, self._users.size), np.complex128)
        enough, pieces = np.array(self._layout.levels), []
        for own, state in self._states(trajectory, means):
            for values, rotation in zip(rotations, self._rotations.values(), strict=True):
                values[own] = state.means_of_rotation(rotation)
            if own.stop <= skipped:
                continue
            rows = slice(max(0, own.start - skipped), own.stop - skipped)
            state = state._replace(array=state.array[rows.start - rows.stop :])
            if not self._cut:
                pieces.append((rows, state))
                continue
            shown[rows] = state.in_laboratory(self._users).array
            if lost_from(shown[rows]).max() > TOLERATED_LOSS:
                tail = 0.99 * TOLERATED_LOSS / len(enough) / len(state.array)
                enough = np.maximum(enough, state.level_bounds(tail))
        kets = self._uncut(pieces) if pieces else Kets(self._layout.dims, shown)
        e_data, clicks = self._e_data(means, rotations, kets), trajectory.clicks
        return Sample(e_data, clicks, trajectory.probability, trajectory.usage, kets, enough)


def lost_from(kets: Complexes) -> Reals:
    """Return the probability that each of these kets has lost by being cut."""
    numbers = kets.view(np.float64)
    return np.asarray(1 - np.einsum("ti,ti->t", numbers, numbers))
