"""Filling QuTiP's McResult with the samples of trajectories."""

import math
from typing import Any

import numpy as np
import qutip

from ..._base import TOLERATED_LOSS, Reals
from ..._ladder import Layout
from ..._model import Observables
from ..record import cut_observables, warn_of_leaks, warn_of_observables
from .observer import NO_STATES, Kets, Sample, lost_from
from .request import Request
from .states import StateSum, as_qobjs, check_memory


class Averages:
    """An McResult in the making, with what its stats and warnings need.

    The trajectories that never jump, which improved sampling adds, have *absolute* weights. Those
    of the others are divided by their number.
    """

    def __init__(
        self, request: Request, layout: Layout, times: Reals, observables: Observables, baths: int
    ) -> None:
        self._request, self._layout, self._times = request, layout, times
        self._options = options = request.options
        e_ops, self._reasons = request.e_ops, observables.others
        # States are summed here, as QuTiP takes longer over that than the trajectories do.
        stats = {"num_collapse": baths}
        self.result = qutip.McResult(e_ops, options | NO_STATES, solver="mcsolve", stats=stats)

        stores = options["store_states"] or (options["store_states"] is None and not e_ops)
        self._stores, self._keeps_runs = bool(stores), options["keep_runs_results"]
        self._stored_times = len(times) if stores else int(bool(options["store_final_state"]))
        from_states = e_ops.keys() - observables.polynomials.keys() - observables.rotations.keys()
        self.kept_times = len(times) if from_states else self._stored_times
        self._cut = cut_observables({key: e_ops[key] for key in self._reasons}, layout, times)
        # The last so many times are those at which the user sees a state that has been cut.
        has_functions = bool(from_states - self._cut.keys())
        self._seen_times = request.cut * (len(times) if has_functions else self._stored_times)
        if not self._keeps_runs:
            check_memory(layout.dims, self._stored_times)

        self._dims, self._kets = layout.dims, list[tuple[qutip.solver.Result, Kets]]()
        self._sums = {is_absolute: StateSum(layout.dims) for is_absolute in (False, True)}
        # Weighted sums, by whether their weights are absolute.
        self._lost = np.zeros((2, self.kept_times))
        self._weights = np.zeros(2)
        written = {tuple(e_ops[key].dims[1]) for key in self._cut}
        self._populations = {dims: np.zeros((2, len(times), math.prod(dims))) for dims in written}
        self._watched: list[Reals | float] = [0.0, 0.0]
        self._most_lost, self._enough = np.zeros(self.kept_times), np.array(layout.levels)
        self.levels, self.moved, self.error = [0] * len(layout.modes), set[int](), 0.0
        self.photons: list[float] = []  # the most in each mode, if the reading is uncertain

    def _note(self, sample: Sample, weight: float, is_absolute: bool) -> None:
        """Take what a trajectory means for the stats and the warnings."""
        usage, kind = sample.usage, int(is_absolute)
        self.levels = list(map(max, self.levels, usage.levels))
        self.moved |= usage.moved
        self.photons = list(map(max, self.photons or usage.photons, usage.photons))
        self.error = max(self.error, min(1.0, weight) * usage.error)
        self._watched[kind] += weight * usage.watched_peaks
        if self.kept_times:
            lost = lost_from(sample.kets.array)
            self._lost[kind] += weight * lost
            self._enough = np.maximum(self._enough, sample.enough)
            if self._keeps_runs and not is_absolute:
                self._most_lost = np.maximum(self._most_lost, lost)
        self._weights[kind] += weight
        for dims, populations in self._populations.items():
            populations[kind] += weight * np.abs(sample.kets.on(dims)) ** 2

    def _trajectory(self, sample: Sample, weight: float, is_absolute: bool) -> qutip.solver.Result:
        """Return a sample as QuTiP's Result, whose states are filled in at the end."""
        self._note(sample, weight, is_absolute)
        # A Result that stores states refers to itself, and so would outlive its use.
        is_kept = self._keeps_runs or is_absolute
        options = self._options if is_kept else self._options | NO_STATES
        trajectory = qutip.solver.Result(self._request.e_ops, options)
        trajectory.times, trajectory.collapse = self._times.tolist(), sample.clicks
        for key, values in sample.e_data.items():
            trajectory.e_data[key][:] = values
        if self._stored_times:
            dims, array = sample.kets
            kets = Kets(dims, array if self._stores else array[-1:].copy())
            self._dims = tuple(map(max, self._dims, dims))
            if is_kept:
                self._kets.append((trajectory, kets))
            if not self._keeps_runs:
                self._sums[is_absolute].add(kets, weight)
        return trajectory

    def add_without_jumps(self, sample: Sample, weight: float) -> None:
        """Take a trajectory that never jumps."""
        self.result.add_deterministic(self._trajectory(sample, weight, True), weight)

    def add(self, sample: Sample, seed: Any, weight: float) -> bool:
        """Take a trajectory, and say whether there are enough."""
        weight = 1 if weight == 1 else weight  # QuTiP cannot add a float to a sum of integers
        return bool(self.result.add((seed, self._trajectory(sample, weight, False), weight)) <= 0)

    def _mean(self, sums: Any) -> Reals:
        return np.asarray(sums[0] / (self.result.num_trajectories or 1) + sums[1])

    @property
    def watched_peaks(self) -> Reals:
        """The mean over the trajectories of the most that each watched sum has had."""
        return self._mean(self._watched)

    def _fill_in_states(self) -> None:
        while self._kets:
            trajectory, kets = self._kets.pop()
            states = as_qobjs(kets, self._dims)
            if self._stores:
                trajectory.states = states
            else:
                trajectory._final_state = states[0]
        for is_absolute, sums in ((False, self.result._sum_rel), (True, self.result._sum_det)):
            matrices = self._sums[is_absolute].matrices(self._dims)
            if matrices and self._stores:
                sums.sum_states = matrices
            elif matrices:
                sums.sum_final_state = matrices[0]

    def _warn(self) -> None:
        """Warn of the probability that the user's levels lose, in the mean or in a kept run."""
        lost, layout, count = self._mean(self._lost), self._layout, len(self._times)
        worst = np.maximum(lost, self._most_lost)[len(lost) - self._seen_times :]
        indices = range(count - self._seen_times, count)
        leaks = {
            index: 1 - loss
            for index, loss in zip(indices, worst.tolist(), strict=True)
            if loss > TOLERATED_LOSS
        }
        if leaks:
            lacking = layout.lacking(self._enough.tolist())
            warn_of_leaks(layout, self._times.tolist(), leaks, lambda _: lacking)
            return
        for key, observable in self._cut.items():
            sums = self._populations[tuple(self._request.e_ops[key].dims[1])]
            for populations in self._mean(sums) / (self._mean(self._weights) or 1):
                observable.note(populations, 1 - populations.sum())
        warn_of_observables(self._cut, self._reasons)

    def finish(self) -> qutip.McResult:
        """Return the result, with its warnings."""
        self._fill_in_states()
        self.result.options.update(self._options)
        self._warn()
        return self.result
