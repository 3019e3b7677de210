"""The matrix elements of displacements, which fill a band of diagonals in each of their modes."""

import collections
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._base import Complexes, Integers
from ..._kernels.evolution import Listing, Tables, list_elements
from ..._ladder import NEGLIGIBLE_ELEMENT, Monomial, mode_band

_LARGEST_LISTING = 2**21  # elements that are worked out at once


class Band(NamedTuple):
    """Elements of one slot, between one pair of states of the finite subsystems."""

    slot: int
    finite_row: int
    finite_column: int
    listing: Listing


def _shape_of(monomial: Monomial) -> tuple[int | None, ...]:
    """Return the step that a monomial takes in each mode, or None where it takes many."""
    raised, lowered = monomial.powers[::2], monomial.powers[1::2]
    return tuple(
        None if any(monomial.exponents_in(mode)) else raised[mode] - lowered[mode]
        for mode in range(len(raised))
    )


def _tables(monomials: Sequence[Monomial], levels: Integers) -> Tables:
    """Return the monomials' factors on each mode, padded to the same steps."""
    tables: list[Complexes] = []
    lowest_steps, widths = [], []
    for mode, N in enumerate(levels.tolist()):
        factors = [mode_band(monomial, mode, N) for monomial in monomials]
        lowest = min(first for _, first in factors)
        end = max(first + band.shape[1] for band, first in factors)
        for band, first in factors:
            margins = first - lowest, end - first - band.shape[1]
            tables.append(np.pad(band, [(0, 0), margins]) if any(margins) else band)
        lowest_steps.append(lowest)
        widths.append(end - lowest)
    starts = np.cumsum([0, *(table.size for table in tables[:-1])]).reshape(len(levels), -1)
    values = np.concatenate(tables, axis=None)
    return Tables(values, starts, np.array(lowest_steps), np.array(widths))


def _listings(
    tables: Tables, weights: Complexes, photons: Integers, indices: Integers
) -> Iterator[Listing]:
    """Yield the elements of a weighted sum, for some of the columns at a time."""
    (modes, columns), per_column = photons.shape, int(tables.widths.prod())
    at_once, levels = max(1, _LARGEST_LISTING // per_column), np.array(indices.shape)
    for first in range(0, columns, at_once):
        chosen = first, min(first + at_once, columns)
        most = (chosen[1] - first) * per_column
        sources, targets = np.empty((2, most), np.int64)
        steps, values = np.empty((modes, most), np.int64), np.empty(most, np.complex128)
        room = np.empty_like(weights), np.empty(modes, np.int64)
        count, beyond = list_elements(
            tables,
            weights,
            NEGLIGIBLE_ELEMENT,
            photons,
            chosen,
            indices.ravel(),
            levels,
            room,
            Listing(sources, targets, steps, values),
        )
        yield Listing(sources[:count], targets[:count], steps[:, :beyond], values[:count])


def bands(displaced: Sequence[tuple[int, Monomial]], photons: Integers) -> Iterator[Band]:
    """Yield every element of these slots' monomials whose column has these photons.

    Monomials of one shape are added up first, so that what cancels, as half of a cosine does, is
    gone.
    """
    photons, levels = np.ascontiguousarray(photons), photons.max(axis=1) + 1
    indices = np.full(levels, -1)
    indices[tuple(photons)] = np.arange(photons.shape[1])
    groups = collections.defaultdict(list)
    for slot, monomial in displaced:
        groups[slot, _shape_of(monomial)].append(monomial)
    for (slot, _), monomials in groups.items():
        matrices = np.array([monomial.matrix for monomial in monomials], np.complex128)
        tables = _tables(monomials, levels)
        for row, column in zip(*np.nonzero(matrices.any(axis=0)), strict=True):
            for listing in _listings(tables, matrices[:, row, column].copy(), photons, indices):
                yield Band(slot, row, column, listing)
