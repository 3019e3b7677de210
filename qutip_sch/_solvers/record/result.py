"""Filling a QuTiP Result, with states only where they are needed."""

import math
import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import qutip

from ..._base import TOLERATED_LOSS, Complexes, Reals, cost, to_qobj
from ..._ladder import Layout
from ..._model import Observables, Start, mended
from .progress import Progress
from .stats import with_times
from .tails import Enough, cut_observables, on_shape, warn_of_leaks, warn_of_observables


def checked_e_ops(e_ops: Any, dims: list[int], other_dims: Sequence[int] = ()) -> dict[Any, Any]:
    """Return the e_ops under the keys that QuTiP gives them. They may have either of the dims."""
    if not isinstance(e_ops, dict):
        listed = e_ops if isinstance(e_ops, list | tuple) else [] if e_ops is None else [e_ops]
        e_ops = dict(enumerate(listed))
    for key, op in e_ops.items():
        if isinstance(op, qutip.Qobj | qutip.QobjEvo):
            if not any(op.dims in ([own] * 2, [[own] * 2] * 2) for own in (dims, list(other_dims))):
                raise ValueError(f"e_ops[{key!r}] must have dims {[dims] * 2}, got {op.dims}")
        elif not callable(op):
            raise TypeError(
                f"e_ops[{key!r}] must be a Qobj, a QobjEvo or a function, got {op!r:.60}"
            )
    return {key: mended(op) for key, op in e_ops.items()}


def named_e_ops(e_ops: dict[Any, Any]) -> dict[Any, tuple[str, Any]]:
    """Return the e_ops that are operators, each with its name in messages."""
    return {
        key: (f"e_ops[{key!r}]", op)
        for key, op in e_ops.items()
        if isinstance(op, qutip.Qobj | qutip.QobjEvo)
    }


def _populations(array: Complexes) -> Reals:
    if array.ndim == 3:
        return np.asarray(np.abs(array.diagonal()).sum(axis=0))
    return np.asarray((np.abs(array) ** 2).sum(axis=1))


def _fitted_to(op: Any, state: qutip.Qobj) -> qutip.Qobj:
    """Return a state on the levels of an operator; a function gets it as it is."""
    if not isinstance(op, qutip.Qobj | qutip.QobjEvo) or op.issuper or op.dims[1] == state.dims[0]:
        return state
    sides = 1 if state.isket else 2
    tensor = on_shape(state.full().reshape(state.dims[0] * sides), op.dims[1] * sides)
    dims = [op.dims[1], state.dims[1] if state.isket else op.dims[1]]
    return to_qobj(tensor.reshape(op.shape[1], -1), dims=dims, isherm=state.isherm or None)


class Recorder:
    """A Result in the making. A route gives it the exact means, and the states that it wants.

    With ``expects_leaks``, as for a propagator, lost probability is no cause for a warning.
    The route supplies the means of the ``observables``, and the other e_ops see the states.
    """

    def __init__(
        self,
        solver: str,
        start: Start,
        layout: Layout,
        times: Reals,
        e_ops: dict[Any, Any],
        observables: Observables,
        options: dict[str, Any],
        *,
        expects_leaks: bool = False,
    ) -> None:
        self.start, self.layout, self._times = start, layout, times
        self._expects_leaks = expects_leaks
        self.result = qutip.solver.Result(e_ops, options, solver=solver, stats={})
        self.observables = observables
        self._means: dict[Any, list[complex]] = {}
        self._from_states = {
            key: entry
            for key, entry in self.result.e_ops.items()
            if key not in self.observables.polynomials and key not in self.observables.rotations
        }
        self._cut = cut_observables(
            {key: e_ops[key] for key in self.observables.others}, layout, times
        )
        self._stores = options["store_states"] or (options["store_states"] is None and not e_ops)
        self._stores_last = options["store_final_state"] and not self._stores
        self._leaks: dict[int, float] = {}
        self.progress = Progress(options)
        self._prepared = time.perf_counter()
        if self.wants_state(len(times) - 1):
            self.check_memory(layout.levels)

    def check_memory(self, levels: Sequence[int]) -> None:
        """Refuse to go on if the states that are wanted would not fit on these levels."""
        size = math.prod(self.layout.with_levels(levels))
        entries = size ** (1 + self.start.is_density) * self.start.array.shape[-1]
        count = len(self._times) * bool(self._stores) + 3
        request = f"storing the states on {size:.9g} levels"
        cost.fits_in_memory(min(16 * entries * count, 10**300), request, "use e_ops")

    def widen(self, levels: Sequence[int]) -> None:
        """Take all the states on these levels, and not on the user's."""
        self.layout = self.layout._replace(dims=tuple(self.layout.with_levels(levels)))
        self.start.show_on(list(self.layout.dims))

    def leave_to_states(self, key: Any, reason: str) -> None:
        """Take a rotation from the cut states after all."""
        del self.observables.rotations[key]
        self.observables.others[key] = reason
        self._from_states[key] = self.result.e_ops[key]
        self._cut |= cut_observables({key: self.result.e_ops[key].op}, self.layout, self._times)

    @property
    def wants_all_states(self) -> bool:
        """Whether the state at every time is needed."""
        return bool(self._stores or self._from_states)

    def wants_state(self, index: int) -> bool:
        """Say whether the state at this output time is needed."""
        return self.wants_all_states or bool(self._stores_last and index == len(self._times) - 1)

    def wanted_states(self) -> list[int]:
        """Return the indices of all the output times at which the state is needed."""
        last = len(self._times) - 1
        return list(range(0 if self.wants_all_states else last, last + self.wants_state(last)))

    def add_states(self, indices: list[int], arrays: Complexes, kept: list[float]) -> None:
        """Take the next states that are wanted, and the fraction of each that the levels hold."""
        states, last = self.start.wrap(arrays), len(self._times) - 1
        are_seen = self._stores or self._from_states.keys() - self._cut
        for index, held in zip(indices, kept, strict=True):
            if 1 - held > TOLERATED_LOSS and (are_seen or (self._stores_last and index == last)):
                self._leaks[index] = held
        for observable in self._cut.values():
            for array, held in zip(arrays, kept, strict=True):
                observable.note(_populations(array).reshape(self.layout.dims), 1 - held)
        if self._stores_last and indices[-1] == last:
            self.result._final_state = states[-1]  # as `add` would also take every e_op's mean
        if self._stores:
            self.result.states.extend(states)
        for index, state in zip(indices, states if self._from_states else (), strict=False):
            for key, entry in self._from_states.items():
                self.result.e_data[key].append(
                    entry(float(self._times[index]), _fitted_to(entry.op, state))
                )

    def set_means(self, key: Any, values: Complexes, is_hermitian: bool) -> None:
        """Take the means of a polynomial or a rotation at all times."""
        is_real = (
            is_hermitian and self.start.is_hermitian and qutip.settings.core["auto_real_casting"]
        )
        self._means[key] = (values.real if is_real else values).tolist()

    def finish(self, began: float, stats: dict[str, Any], enough: Enough) -> qutip.solver.Result:
        """Return the Result, with its warnings; the call ``began`` at that ``perf_counter``."""
        result = self.result
        self.progress.finish()
        result.times[:] = self._times.tolist()
        for key, values in self._means.items():
            result.e_data[key][:] = values
        result.stats.update(with_times(stats, result.solver, began, self._prepared))
        if self._leaks and not self._expects_leaks:
            warn_of_leaks(self.layout, result.times, self._leaks, enough)
        else:
            warn_of_observables(self._cut, self.observables.others)
        return result
