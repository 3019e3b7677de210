"""The operators of an equation on one space, with the edge through which a state leaves it."""

import copy
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from ..._base import Integers, Reals
from .cut_operators import CutOperators
from .elements import Elements
from .equation import Equation
from .space import Space

_NEAR = 0.05  # the least nearness of a state that is counted among the outermost


class Generator(CutOperators):
    """The *edge* is made of the states from which an element leads beyond the cutoffs.

    A displacement leads out from deep inside too, but faintly. ``nearness`` is 1 for a state that
    is truly at the edge, and as much smaller as its elements are.
    """

    def __init__(
        self,
        equation: Equation,
        cutoffs: Sequence[int],
        seeds: Space | None = None,
        by_modes: bool = False,
    ) -> None:
        super().__init__(equation, cutoffs, seeds, by_modes)
        self._find_edge(self._leaving, self._reached, self._leaves_by_band)

    def _find_edge(self, leaving: Elements, reached: Integers, is_displaced: np.ndarray) -> None:
        """Note the edge, the elements that lead out of it, and the cutoffs that they cross."""
        self.edge, state = np.unique(leaving.column, return_inverse=True)
        places, shape = state * self.slot_count + leaving.slot, (len(self.edge), self.slot_count)

        def summed(sizes: Reals) -> Reals:
            return np.bincount(places, sizes, shape[0] * shape[1]).astype(np.float64).reshape(shape)

        sizes, nearness = np.abs(leaving.value), np.ones(len(state))
        self.outflows, self._of_bands = summed(sizes * ~is_displaced), np.zeros((0, 0))
        if is_displaced.any():
            self._of_bands = np.sqrt(summed(sizes**2 * is_displaced))  # to distinct states
            self.outflows += self._of_bands
            largest = self._of_bands.max(axis=0)[leaving.slot[is_displaced]]
            nearness[is_displaced] = self._of_bands.ravel()[places[is_displaced]] / largest
        self.nearness, self.crosses = np.zeros(shape[0]), np.zeros((len(self.cutoffs), shape[0]))
        cutoff, element = np.nonzero(reached >= np.array(self.cutoffs)[:, None])
        if not is_displaced.any():
            self.nearness[:] = self.crosses[cutoff, state[element]] = 1
            return
        np.maximum.at(self.nearness, state, nearness)
        # A state's error is put down to each cutoff as far as its elements cross that one.
        np.add.at(self.crosses, (cutoff, state[element]), sizes[element])
        self.crosses = (self.crosses / self.crosses.max(axis=0)) ** 2

    def outermost(self, cutoff: int) -> np.ndarray:
        """Say which states of the edge lie truly at one cutoff, and not deep inside."""
        return np.asarray(self.crosses[cutoff] * self.nearness > _NEAR)

    def limit_duration(self, duration: float, usual: Reals) -> None:
        """Count a faint element g of a displacement in K for what it can do in this time.

        It takes out the probability (g t)², and not g t. ``usual`` holds the mean modulus of each
        of the model's coefficients.
        """
        if not self._of_bands.size:
            return
        slots, sizes = self.slots, np.ones(self.equation.variable_count)
        sizes[: 2 * self.equation.coefficients] = np.repeat(usual[: self.equation.coefficients], 2)
        terms = np.abs(slots.term_numbers) * sizes[slots.term_variables].prod(axis=1)
        exposures = duration * np.bincount(slots.term_slots, terms)[: self.slot_count]
        gains = np.maximum(exposures, 1 / (self._of_bands.max(axis=0) + 1e-300))
        shares = np.minimum(1, gains * self._of_bands)
        shares[:, slots.operators[: self.slot_count] > 0] = 1  # a jump's rate is a square already
        self.outflows = (self.outflows - self._of_bands) + shares * self._of_bands

    def outflow_rates(self, weights: Reals | None = None) -> Reals:
        """Return the rate at which each state of the edge would leave.

        ``weights`` are the moduli of the slots' weights, which are 1 if nothing varies.
        """
        of_drift = self.slots.operators[: self.slot_count] == 0
        outflows = self.outflows if weights is None else self.outflows * weights[: self.slot_count]
        return np.asarray(outflows @ of_drift + (outflows @ ~of_drift) ** 2)

    def reflecting(self) -> Self:
        """Return a constant generator that keeps the trace, as no jump leaves the space."""
        if not self.outflows[:, self.slots.operators[: self.slot_count] > 0].any():
            return self
        drift, *jumps = self.matrices()
        drift = ((drift - drift.conj().T - sum(L.conj().T @ L for L in jumps)) / 2).tocoo()
        row, column = drift.row.astype(np.int64), drift.col.astype(np.int64)
        kept = self.elements.only(self.element_operators > 0)
        parts: list[Any] = list(map(np.append, (0 * row, row, column, drift.data), kept))
        reflecting = copy.copy(self)
        reflecting.elements = Elements(*parts)
        del reflecting.element_operators
        return reflecting

    def adjoint(self) -> Self:
        """Return the generator of the Heisenberg picture of a constant equation, with no edge."""
        adjoint, (slot, row, column, value) = copy.copy(self), self.elements
        adjoint.elements = Elements(slot, column, row, value.conj())
        adjoint.edge, adjoint.outflows, adjoint.crosses = (
            self.edge[:0],
            self.outflows[:0],
            self.crosses[:, :0],
        )
        adjoint.nearness = self.nearness[:0]
        return adjoint
