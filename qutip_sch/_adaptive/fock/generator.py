"""An equation on one space: the only place where its operators become matrices."""

import copy
import functools
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import scipy.sparse

from ..._base import Complexes, Integers, Reals
from ..._kernels.evolution import label_components, spread_labels, widen_bands
from ..._ladder import Sparse, ladder_factors
from .bands import bands
from .equation import Equation
from .slots import Slots, slots_of
from .space import Space, levels_of, photons_within, with_total
from .state import State

_NEAR = 0.05  # the least nearness of a state that is counted among the outermost


class Elements(NamedTuple):
    """Matrix elements of slots, in the order of the slots. Those in one place add up."""

    slot: Integers
    row: Integers
    column: Integers
    value: Complexes

    def only(self, chosen: np.ndarray | slice) -> "Elements":
        """Return some of the elements."""
        return Elements(
            self.slot[chosen], self.row[chosen], self.column[chosen], self.value[chosen]
        )


class _Placed(NamedTuple):
    """Elements whose row is negative if it lies beyond the cutoffs, and what is known of those.

    Such a row is the state of the finite subsystems, less the number of those states.
    """

    elements: Elements
    steps: Integers  # that each of those takes, at [mode, element]
    is_displaced: np.ndarray  # of each of those


def _plain_elements(slots: Slots, photons: Integers, finite: int) -> _Placed:
    """Return every element of the monomials with no displacement whose column has these photons."""
    raised, lowered = slots.powers[..., 0], slots.powers[..., 1]
    levels = photons.max(axis=1) + 1
    factors = np.ones((len(raised), photons.shape[1]))
    for mode, N in enumerate(levels.tolist()):
        by_level = [ladder_factors(*powers, N) for powers in slots.powers[:, mode].tolist()]
        factors *= np.array(by_level)[:, photons[mode]]
    radices = levels + raised.max(axis=0)
    strides = np.cumprod(radices[::-1])[::-1] // radices
    keys = strides @ photons
    wanted = keys + ((raised - lowered) @ strides)[:, None]
    targets = np.searchsorted(keys, wanted)
    targets[keys.take(targets, mode="clip") != wanted] = -1

    element, source = factors[slots.element_monomials].nonzero()
    monomial = slots.element_monomials[element]
    row = targets[monomial, source] * finite + slots.element_rows[element]
    column = source * finite + slots.element_columns[element]
    value = slots.element_values[element] * factors[monomial, source]
    steps = (raised - lowered)[monomial[row < 0]].T
    elements = Elements(slots.element_slots[element], row, column, value)
    return _Placed(elements, steps, np.zeros(steps.shape[1], bool))


def _elements_from(slots: Slots, photons: Integers, finite: int) -> _Placed:
    """Return every element whose column has these photons."""
    plain = _plain_elements(slots, photons, finite)
    if not slots.displaced:
        return plain
    indices = np.full(photons.max(axis=1) + 2, -1)  # with one more level, for all that lie beyond
    indices[tuple(photons)] = np.arange(photons.shape[1])
    parts = [plain]
    for slot, finite_row, finite_column, source, steps, value in bands(slots.displaced, photons):
        reached = tuple(photons[:, source] + steps)
        target = indices.take(np.ravel_multi_index(reached, indices.shape, mode="clip"))
        row, column = target * finite + finite_row, source * finite + finite_column
        steps = steps[:, row < 0]
        elements = Elements(np.full(len(row), slot), row, column, value)
        parts.append(_Placed(elements, steps, np.ones(steps.shape[1], bool)))
    of_elements, of_steps, of_kinds = zip(*parts, strict=True)
    elements = Elements(*map(np.concatenate, zip(*of_elements, strict=True)))
    order = np.argsort(elements.slot, kind="stable")
    beyond = np.argsort(elements.slot[elements.row < 0], kind="stable")
    steps, is_displaced = np.concatenate(of_steps, axis=1), np.concatenate(of_kinds)
    return _Placed(elements.only(order), steps[:, beyond], is_displaced[beyond])


class Generator:
    """K and the jumps L, on the states below the ``cutoffs`` that can be reached from ``seeds``.

    With no seeds it has them all. States are sorted by their *sector*: the set that K mixes them
    with. The *edge* is made of the states from which an element leads beyond the cutoffs. What
    leads beyond one of the equation's walls is dropped, and makes no edge.

    A displacement leads out from deep inside too, but faintly. ``nearness`` is 1 for a state that
    is truly at the edge, and as much smaller as its elements are.
    """

    def __init__(
        self, equation: Equation, cutoffs: Sequence[int], seeds: Space | None = None
    ) -> None:
        self.equation, self.cutoffs, self.slots = equation, tuple(cutoffs), slots_of(equation)
        self.operator_count = 1 + len(equation.baths)
        self.slot_count = int(np.searchsorted(self.slots.operators, self.operator_count))
        photons, finite, levels = photons_within(cutoffs), equation.finite, levels_of(cutoffs)
        for mode, wall in equation.walls.items():
            photons = photons[:, photons[mode] < wall]
        in_box = np.ravel_multi_index(tuple(photons), levels)
        candidates = Space(levels, finite, np.add.outer(in_box * finite, np.arange(finite)).ravel())
        elements, steps, is_displaced = _elements_from(self.slots, photons, finite)
        kept = self._sorted_states(candidates, elements, seeds)
        self.space = candidates.only(kept)

        places = np.append(np.full(candidates.size, -1), np.arange(-finite, 0))  # negatives stay
        places[kept] = np.arange(len(kept))
        is_beyond = elements.row < 0
        elements = elements._replace(row=places[elements.row], column=places[elements.column])
        inside = elements.only(np.minimum(elements.row, elements.column) >= 0)
        split = int(np.searchsorted(inside.slot, self.slot_count))
        self.elements, self.observed = inside.only(slice(split)), inside.only(slice(split, None))
        beyond = elements.only(is_beyond)
        reached = self.space.quanta[:, beyond.column] + with_total(steps)
        leaves = (beyond.column >= 0) & (beyond.slot < self.slot_count)
        for mode, wall in equation.walls.items():
            leaves &= (reached[mode] < wall) | (levels[mode] < wall)
        self._leaving, self._reached = beyond.only(leaves), reached[:, leaves]
        self._find_edge(self._leaving, self._reached, is_displaced[leaves])

    def _sorted_states(
        self, candidates: Space, elements: Elements, seeds: Space | None
    ) -> Integers:
        """Return the candidates that can be reached, and note their sectors."""
        links = elements.only((elements.row >= 0) & (elements.slot < self.slot_count))
        kept = np.arange(candidates.size)
        if seeds is not None:
            is_unreached = np.ones(candidates.size, np.int64)
            is_unreached[seeds.shared_with(candidates)[1]] = 0
            is_unreached[0] &= is_unreached.min() == 0  # a space is never empty
            spread_labels(is_unreached, links.column, links.row)
            kept = np.flatnonzero(is_unreached == 0)
        drift = slice(np.count_nonzero(self.slots.operators[links.slot] == 0))
        labels = np.arange(candidates.size)
        label_components(labels, links.row[drift], links.column[drift])
        kept = kept[np.argsort(labels[kept], kind="stable")]
        is_first = np.ones(len(kept), bool)
        is_first[1:] = labels[kept[1:]] != labels[kept[:-1]]
        self.sectors = is_first.cumsum() - 1
        return kept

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

    @functools.cached_property
    def element_operators(self) -> Integers:
        """The operator that each of the elements belongs to."""
        return np.asarray(self.slots.operators[self.elements.slot])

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

    def drift_beyond(self) -> tuple[Space, Sparse]:
        """Return the states beyond the cutoffs that a constant K leads to, and its rows there."""
        of_drift, finite = self.slots.operators[self._leaving.slot] == 0, self.equation.finite
        _, row, column, value = self._leaving.only(of_drift)
        photons = self._reached[: self.equation.modes, of_drift]
        levels = (photons.max(axis=1, initial=0) + 1).tolist()
        in_box = np.ravel_multi_index((*photons, row + finite), (*levels, finite))
        indices, row = np.unique(in_box, return_inverse=True)
        return Space(levels, finite, indices), Sparse(row, column, value)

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

    def matrices(self) -> list[scipy.sparse.csr_matrix]:
        """Return K and each L of a constant equation."""
        size, (_, row, column, value) = self.space.size, self.elements
        shape = self.operator_count * size, size
        stacked = scipy.sparse.csr_matrix(
            (value, (self.element_operators * size + row, column)), shape
        )
        return [stacked[start : start + size] for start in range(0, shape[0], size)]

    def row_ends(self, state: State) -> Integers:
        """Return the column beyond which each row of these matrices stays empty for ever."""
        count, size = int(self.sectors[-1]) + 1, self.space.size
        if count == 1:
            return np.full(size, size)
        rows, columns = (self.sectors[side] for side in np.nonzero(state.array.any(axis=0)))
        lowest, highest = np.full(count, count), np.full(count, -1)
        np.minimum.at(lowest, rows, columns)
        np.maximum.at(highest, rows, columns)
        is_jump = self.element_operators > 0
        groups = (self.element_operators[is_jump] - 1) * count + self.sectors[
            self.elements.column[is_jump]
        ]
        links = np.unique(groups * count + self.sectors[self.elements.row[is_jump]])
        starts = np.searchsorted(links, count * np.arange((self.operator_count - 1) * count + 1))
        widen_bands(lowest, highest, starts, links % count)
        return np.asarray(np.searchsorted(self.sectors, highest, "right")[self.sectors])

    def _by_rows(self, operator: int) -> tuple[Integers, Complexes]:
        """Return an operator's columns and values at [row, element], filled up with zeros."""
        _, row, column, value = self.elements.only(self.element_operators == operator)
        places, where = np.unique(row * self.space.size + column, return_inverse=True)
        row, column = np.divmod(places, self.space.size)
        rank = np.arange(len(row)) - np.searchsorted(row, row)
        columns = np.zeros((self.space.size, rank.max(initial=0) + 1), np.int64)
        values = np.zeros(columns.shape, np.complex128)
        columns[row, rank] = column
        np.add.at(values, (row[where], rank[where]), value)
        return columns, values

    def superoperator(
        self, rows: Integers, columns: Integers
    ) -> tuple[Integers, Integers, Integers, Complexes]:
        """Return the rates of these entries of a matrix, under a constant equation.

        Each term is the entry that changes, the row and the column that change it, and a factor.
        """
        identity = np.arange(self.space.size)[:, None], np.ones((self.space.size, 1), np.complex128)
        drift, *jumps = map(self._by_rows, range(self.operator_count))
        parts = []
        for left, right in [(drift, identity), (identity, drift), *zip(jumps, jumps, strict=True)]:
            factors = left[1][rows, :, None] * right[1][columns, None].conj()
            entry, first, second = factors.nonzero()
            sources = left[0][rows[entry], first], right[0][columns[entry], second]
            parts.append((entry, *sources, factors[entry, first, second]))
        entries, source_rows, source_columns, values = map(np.concatenate, zip(*parts, strict=True))
        return entries, source_rows, source_columns, values
