"""Estimating the error that the cutoffs cause.

The cut generator drops what would leave the space. A state of the edge with population p and
outward elements g disturbs the rest at the rate p g, and the integral of that rate estimates the
probability that goes *astray*. Means are off by about as much, or by more if their operator is
large at the edge. The same integral over the squared norm of the state's row is the squared
amplitude that is *reflected*, which is the error of a state that is handed back.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..._base import Reals
from ..._kernels.evolution import Monitor, Steering
from ..fock import Frame, Generator, whole_chunks
from .accuracy import WantedAccuracy

FLOODED = 0.03  # the population of an edge, beyond which a stage says nothing of the true state
_BULK = 1e-3  # the least population of a level in the bulk of a state, relative to the largest
_FAINTEST = 1e-12  # mean, relative to its operator's elements, that is sought to relative accuracy


class CutoffError(NamedTuple):
    """The estimate, and the part that is due to each cutoff, in its two kinds."""

    total: float
    of_means: Reals
    of_states: Reals


class Gauge:
    """The tallies of a generator's edge.

    ``watched`` has rows of weights for the finite subsystems' states, whose largest sums are kept.
    """

    def __init__(self, generator: Generator, accuracy: WantedAccuracy, watched: Reals) -> None:
        self._generator, self._accuracy = generator, accuracy
        space, edge, slots = generator.space, generator.edge, generator.slots
        self._count = len(generator.equation.observed)
        operators = slots.operators[generator.observed.slot] - generator.operator_count
        is_asked = slice(np.count_nonzero(operators < self._count))
        self._observed, self._operators = generator.observed.only(is_asked), operators[is_asked]

        controlled, units = self._controlled_means()
        weights = np.zeros((len(controlled) + len(watched), whole_chunks(space.size)))
        weights[:, : space.size] = np.concatenate([controlled, watched[:, space.coordinates[-1]]])
        floors = np.append(accuracy.atol * units + 1e-300, [math.inf] * len(watched))
        self._watched = slice(len(controlled), None)

        used = np.flatnonzero(generator.outflows.any(axis=0))
        self.monitor = Monitor(
            np.zeros(6 * weights.shape[1]),
            weights.ravel(),
            floors,
            np.zeros(len(weights)),
            np.zeros(len(weights)),
            edge,
            used,
            int(np.count_nonzero(slots.operators[used] == 0)),
            np.ascontiguousarray(generator.outflows[:, used]),
            np.zeros(len(edge)),
            np.zeros(len(edge)),
            np.zeros(len(edge)),
            np.zeros(weights.shape[1]),
        )
        self._recent_peaks, self._earlier_peaks = (
            self.monitor.peaks[: space.size],
            np.zeros(space.size),
        )
        self._weights = weights[:, : space.size]
        self._branch_factor = 1.0

    def _controlled_means(self) -> tuple[Reals, Reals]:
        """Return the weights of the populations in each mean that the steps must get right.

        Also return the unit of each. From a stored state the user may well take a faint g².
        """
        space, (_, row, column, value) = self._generator.space, self._observed
        if any(self._generator.equation.motion.moved):  # whose own parameters make the means
            return np.zeros((0, space.size)), np.zeros(0)
        weights = np.zeros((self._count, space.size))
        higher = np.where(space.indices[row] > space.indices[column], row, column)
        np.add.at(weights, (self._operators, higher), np.abs(value))
        if not self._accuracy.of_states:
            return weights, self._units
        photons = space.coordinates[:-1]
        pairs = photons * (photons - 1.0)
        return np.concatenate([weights, pairs]), np.append(self._units, np.ones(len(pairs)))

    @functools.cached_property
    def _units(self) -> Reals:
        """The largest coefficient of each observed operator."""
        observed = self._generator.equation.observed
        return np.array(
            [
                max((term.polynomial.largest_coefficient for term in op), default=0)
                for op in observed
            ]
        )

    @property
    def astray(self) -> float:
        """The probability that has gone astray."""
        return float(self.monitor.astray.sum())

    @property
    def reflected(self) -> float:
        """The squared amplitude that has been reflected."""
        return float(self.monitor.reflected.sum())

    @property
    def is_flooded(self) -> bool:
        """Whether the bulk of the state has reached the edge."""
        return bool(self.peaks[self._generator.edge] @ self._generator.nearness**2 >= FLOODED)

    @property
    def fastest_outflow(self) -> float:
        """The largest rate at which a state of the edge would leave just now."""
        return float(self.monitor.rates.max(initial=0))

    @property
    def watched_peaks(self) -> Reals:
        """The largest value so far of each watched sum."""
        return self.monitor.watch_peaks[self._watched]

    @property
    def peaks(self) -> Reals:
        """The largest population so far of each state."""
        return np.maximum(self._earlier_peaks, self._recent_peaks)

    def recent_peaks(self) -> Reals:
        """Return the largest populations since the last such call."""
        recent, self._earlier_peaks = self._recent_peaks.copy(), self.peaks
        self._recent_peaks[:] = 0
        return recent

    def most_photons(self, frame: Frame, steering: Steering | None) -> list[float]:
        """Return about the most photons that the bulk of the state has had in each mode."""
        marginals = self._generator.space.marginals(self.peaks)[: len(frame)]
        amplitudes = np.sqrt(
            [np.flatnonzero(own >= _BULK * own.max())[-1] + 1 for own in marginals]
        )
        if steering:
            amplitudes *= [math.exp(abs(element.z)) for element in frame]
            amplitudes[self._generator.equation.motion.modes] += np.sqrt(steering.farthest)
        return list(map(float, amplitudes**2))

    def reset(self) -> None:
        """Forget all that has been tallied."""
        monitor, self._branch_factor = self.monitor, 1.0
        for tally in (monitor.astray, monitor.reflected, monitor.peaks, monitor.watch_peaks):
            tally[:] = 0
        self._earlier_peaks[:] = 0

    def note_populations(self, populations: Reals) -> None:
        """Raise the peaks to populations at [time, state]."""
        np.maximum(self._recent_peaks, populations.max(axis=0), out=self._recent_peaks)
        sums = (populations @ self._weights.T).max(axis=0)
        np.maximum(self.monitor.watch_peaks, sums, out=self.monitor.watch_peaks)

    def note_branches(self, populations: Reals, raised: Reals) -> None:
        """Count what goes astray for more, if it is a rare branch that is at the edge."""
        edge, weights = self._generator.edge, self._generator.nearness**2
        if at_edge := float(populations[edge] @ weights):
            self._branch_factor = max(self._branch_factor, float(raised[edge] @ weights) / at_edge)

    def _sensitivities(self, slot_sizes: Reals) -> Reals:
        """Return the relative change of a mean for a unit amplitude on each state of the edge."""
        slot, row, column, value = self._observed
        size, amplitudes = self._generator.space.size, np.sqrt(self.peaks)
        elements, couplings = slot_sizes[slot] * np.abs(value), np.zeros(self._count * size)
        for near, far in ((row, column), (column, row)):
            couplings += np.bincount(
                self._operators * size + near, elements * amplitudes[far], len(couplings)
            )
        by_operator = couplings.reshape(self._count, size)
        means = by_operator @ amplitudes + _FAINTEST * self._units + 1e-300
        return np.asarray(
            (by_operator[:, self._generator.edge] / means[:, None]).max(axis=0, initial=0)
            * self._generator.nearness
        )

    def error(self, slot_sizes: Reals, returning: Reals) -> CutoffError:
        """Return the error so far, given the moduli of the slots' weights.

        ``returning`` is the part of each cutoff's reflected amplitude that counts.
        """
        crosses = self._generator.crosses
        astray = self._branch_factor * self.monitor.astray
        if self._count and astray.any():
            astray = np.maximum(astray, self._sensitivities(slot_sizes) * np.sqrt(astray))
        reflected = self.monitor.reflected * self._accuracy.counted_amplitude**2
        counted = (returning[:, None] * crosses).max(axis=0) ** 2 * reflected
        total = float(astray.sum() + math.sqrt(counted.sum()))
        return CutoffError(total, crosses @ astray, returning * np.sqrt(crosses @ reflected))
