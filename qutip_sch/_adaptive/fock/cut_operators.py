"""An equation on one space: the only place where its operators become matrices."""

import functools
from collections.abc import Sequence

import numpy as np
import scipy.sparse

from ..._base import Complexes, Integers
from ..._kernels.evolution import label_components, spread_labels, widen_bands
from ..._ladder import Sparse
from .elements import Elements, elements_from
from .equation import Equation
from .kronecker import Kronecker, displaces_several
from .slots import slots_of
from .space import Space, levels_of, photons_within, with_total
from .state import State


class CutOperators:
    """K and the jumps L, on the states below the ``cutoffs`` that can be reached from ``seeds``.

    With no seeds it has them all. States are sorted by their *sector*: the set that K mixes them
    with. Elements that lead beyond the cutoffs are kept aside, unless they pass one of the
    equation's walls.

    With ``by_modes``, K's displacements of several modes are ``kroneckers``, and are missing from
    the ``elements``. The space is then the whole box, so the total quanta must have no cutoff.
    """

    def __init__(
        self,
        equation: Equation,
        cutoffs: Sequence[int],
        seeds: Space | None = None,
        by_modes: bool = False,
    ) -> None:
        self.equation, self.cutoffs, self.slots = equation, tuple(cutoffs), slots_of(equation)
        self.operator_count = 1 + len(equation.baths)
        self.slot_count = int(np.searchsorted(self.slots.operators, self.operator_count))
        photons, finite, levels = photons_within(cutoffs), equation.finite, levels_of(cutoffs)
        for mode, wall in equation.walls.items():
            photons = photons[:, photons[mode] < wall]
        in_box = np.ravel_multi_index(tuple(photons), levels)
        candidates = Space(levels, finite, np.add.outer(in_box * finite, np.arange(finite)).ravel())
        displaced, self.kroneckers = [], list[Kronecker]()
        for slot, monomial in self.slots.displaced:
            if by_modes and not self.slots.operators[slot] and displaces_several(monomial):
                self.kroneckers.append(Kronecker.of(slot, monomial, photons.max(axis=1) + 1))
            else:
                displaced.append((slot, monomial))
        placed = elements_from(self.slots, displaced, self.kroneckers, photons, finite)
        elements, steps, is_displaced = placed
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
        self._leaves_by_band = is_displaced[leaves]

    def _sorted_states(
        self, candidates: Space, elements: Elements, seeds: Space | None
    ) -> Integers:
        """Return the candidates that can be reached, and note their sectors."""
        kept = np.arange(candidates.size)
        if self.kroneckers:
            self.sectors = 0 * kept
            return kept
        links = elements.only((elements.row >= 0) & (elements.slot < self.slot_count))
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

    @functools.cached_property
    def element_operators(self) -> Integers:
        """The operator that each of the elements belongs to."""
        return np.asarray(self.slots.operators[self.elements.slot])

    def drift_beyond(self) -> tuple[Space, Sparse]:
        """Return the states beyond the cutoffs that a constant K leads to, and its rows there."""
        of_drift, finite = self.slots.operators[self._leaving.slot] == 0, self.equation.finite
        _, row, column, value = self._leaving.only(of_drift)
        photons = self._reached[: self.equation.modes, of_drift]
        levels = (photons.max(axis=1, initial=0) + 1).tolist()
        in_box = np.ravel_multi_index((*photons, row + finite), (*levels, finite))
        indices, row = np.unique(in_box, return_inverse=True)
        return Space(levels, finite, indices), Sparse(row, column, value)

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
