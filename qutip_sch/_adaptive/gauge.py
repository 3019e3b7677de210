"""Estimating the error that the cut causes.

The cut generator drops what would leave the top levels. A state there with probability p and
outward elements g disturbs the rest at the rate p g, and the integral of that rate bounds the
probability that goes astray. Means are off by about as much, times the size of their operator at
the edge. Amplitudes are off by its root, so states that are handed back need more levels.
"""

import math
from typing import NamedTuple

import numpy as np

from .._base import Complexes, Integers, Reals
from .fock import Branches, Space, State, populations, tail_weights

_STAYING = 4  # of so much that goes astray, about one part is at the edge at any one time
_RAISED_SLACK = 10  # by which a raised branch is discounted, as only a few means depend on it
_RAISED_NOISE = 10  # times the noise, below which nothing is raised
_FAINTEST = 1e-3  # mean that is sought to relative accuracy; the integrator has its atol
_NOISIEST = 30  # times atol, that one entry may be off by, as the integrator bounds only the mean


class Demands(NamedTuple):
    """What is asked of a state, and what kind of state it is."""

    degree: int  # the highest of the e_ops
    wants_states: bool
    is_positive: bool
    atol: float
    may_move: bool  # into a frame, which needs one state to follow


class Spent(NamedTuple):
    """For each mode, integrals or rates of two kinds of error; perhaps in a row for each time."""

    probability: Reals
    squared_amplitude: Reals

    @classmethod
    def nothing(cls, modes: int) -> "Spent":
        """Return no error."""
        return cls(np.zeros(modes), np.zeros(modes))

    @classmethod
    def of_cut(cls, state: State, space: Space, demands: Demands, total: float) -> "Spent":
        """Return the error from cutting a state to a smaller space."""
        floor = noise_floor(demands.atol, state.array.size)
        sizes = np.abs(state.array) / (total if state.array.ndim == 3 else math.sqrt(total))
        sizes *= sizes > floor
        squares = (sizes**2).reshape(len(sizes), -1).sum(axis=1)
        beyond = [
            [
                marginal[N:].sum()
                for marginal, N in zip(state.space.marginals(weights), space.levels, strict=True)
            ]
            for weights in (squares if sizes.ndim == 2 else sizes.diagonal().max(axis=0), squares)
        ]
        return cls(*np.array(beyond))

    def plus(self, more: "Spent") -> "Spent":
        """Return the sum."""
        return Spent(
            self.probability + more.probability, self.squared_amplitude + more.squared_amplitude
        )

    def integrated(self, durations: Reals) -> "Spent":
        """Return the running integrals of rates that each last for their duration."""
        return Spent(*(np.cumsum(rate * durations[:, None], axis=0) for rate in self))

    def at(self, index: int) -> "Spent":
        """Return one row."""
        return Spent(self.probability[index], self.squared_amplitude[index])

    def errors(self, of_amplitude: Reals, progress: Reals | float = 1.0) -> Reals:
        """Return the error from each mode, if all goes on as it has for this part of the run.

        ``of_amplitude`` is the part of the stray amplitude that shows in what is handed back.
        """
        return self.probability / progress + of_amplitude * np.sqrt(
            self.squared_amplitude / progress
        )


def noise_floor(atol: float, entries: int) -> float:
    """Return the size below which an entry of the state may be the integrator's noise."""
    return atol * min(_NOISIEST, math.sqrt(entries))


class Gauge:
    """The rates of error in one space. ``edge`` lists the states that can leave it."""

    def __init__(self, space: Space, edge: Integers, demands: Demands, total: float) -> None:
        self._space, self._edge, self._demands, self._total = space, edge, demands, total

    def _on_edge(self, arrays: Complexes) -> tuple[Reals, Reals]:
        """Return the probabilities of the edge, and the squared norms of its rows."""
        rows = arrays[:, self._edge]
        if arrays.ndim == 4 and not self._demands.is_positive:
            rows = np.concatenate([rows, arrays[:, :, self._edge].swapaxes(1, 2)], axis=3)
        sizes = np.abs(rows)
        sizes *= sizes > noise_floor(self._demands.atol, arrays[0].size)
        if arrays.ndim == 3:
            squares = (sizes**2).sum(axis=2)
            return squares, squares
        squares = (sizes**2).sum(axis=(2, 3)) / self._total
        if self._demands.is_positive:
            return sizes[:, np.arange(len(self._edge)), self._edge, 0], squares
        # One side of |psi><phi| may reach the edge alone.
        return np.maximum(sizes[:, :, self._edge].max(axis=(2, 3)), squares), squares

    def rates(self, arrays: Complexes, outflows: Reals, latest: State) -> Spent:
        """Return a row of rates for each state, given outward elements at [state, mode, edge]."""
        if not len(self._edge):
            return Spent(*np.zeros((2, *outflows.shape[:2])))

        def flowing(on_edge: Reals) -> Reals:
            return np.asarray((outflows @ on_edge[:, :, None])[:, :, 0] / self._total)

        on_edge, squares = self._on_edge(arrays)
        probability = flowing(on_edge)
        if self._demands.degree and probability.any():
            everywhere = populations(latest.array, self._demands.is_positive)
            weights = tail_weights(
                self._space, everywhere, self._demands.degree, latest.photons, _FAINTEST
            )
            probability *= np.maximum(1, weights / _STAYING)
        noise = _RAISED_NOISE * noise_floor(self._demands.atol, latest.array.size)
        if on_edge[-1].max() > noise ** (1 + (latest.array.ndim == 2)):
            branches = Branches.of(latest, self._demands.is_positive)
            if branches.matrix is not None:  # the latest state stands for its batch
                raised, _ = self._on_edge(branches.raised(latest.array[None], noise))
                probability = np.maximum(probability, flowing(raised) / _RAISED_SLACK)
        return Spent(probability, flowing(squares))
