"""The matrix elements of displacements, which fill a band of diagonals in each of their modes."""

import collections
import functools
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._base import Complexes, Integers
from ..._ladder import NEGLIGIBLE_ELEMENT, Monomial, mode_band

_LARGEST_TABLE = 2**21  # elements that are worked out at once


class Band(NamedTuple):
    """Elements of one slot, between one pair of states of the finite subsystems.

    Each leads from the photons with the index ``source`` to those that differ by its ``steps``.
    """

    slot: int
    finite_row: int
    finite_column: int
    source: Integers
    steps: Integers  # at [mode, element]
    value: Complexes


def _shape_of(monomial: Monomial) -> tuple[int | None, ...]:
    """Return the step that a monomial takes in each mode, or None where it takes many."""
    raised, lowered = monomial.powers[::2], monomial.powers[1::2]
    return tuple(
        None if any(monomial.exponents_in(mode)) else raised[mode] - lowered[mode]
        for mode in range(len(raised))
    )


def _aligned(monomials: Sequence[Monomial], mode: int, N: int) -> tuple[list[Complexes], Integers]:
    """Return the monomials' factors on one mode at [level, step], and their common steps."""
    bands = [mode_band(monomial, mode, N) for monomial in monomials]
    lowest = min(first for _, first in bands)
    steps = np.arange(lowest, max(first + band.shape[1] for band, first in bands))
    tables = [np.zeros((N, len(steps)), np.complex128) for _ in bands]
    for table, (band, first) in zip(tables, bands, strict=True):
        table[:, first - lowest :][:, : band.shape[1]] = band
    return tables, steps


def _outer(left: Complexes, right: Complexes) -> Complexes:
    return np.asarray((left[:, :, None] * right[:, None]).reshape(len(left), -1))


def _bands_of(slot: int, monomials: Sequence[Monomial], photons: Integers) -> Iterator[Band]:
    """Add up monomials of one shape, so that what cancels, as half of a cosine does, is gone."""
    by_mode = [_aligned(monomials, mode, int(own.max()) + 1) for mode, own in enumerate(photons)]
    shape = [len(steps) for _, steps in by_mode]
    every_step = np.array(np.meshgrid(*(steps for _, steps in by_mode), indexing="ij"))
    every_step = every_step.reshape(len(photons), -1)
    matrices = np.array([monomial.matrix for monomial in monomials])
    count = max(1, _LARGEST_TABLE // (math.prod(shape) * len(monomials)))
    for first in range(0, photons.shape[1], count):
        some = photons[:, first : first + count]
        factors = [
            [tables[index][own] for (tables, _), own in zip(by_mode, some, strict=True)]
            for index in range(len(monomials))
        ]
        products = np.array([functools.reduce(_outer, own) for own in factors])
        largest = np.abs(products).max(axis=2)
        for row, column in zip(*np.nonzero(matrices.any(axis=0)), strict=True):
            weights = matrices[:, row, column]
            total = np.tensordot(weights, products, 1)
            parts, floor = total.view(np.float64), NEGLIGIBLE_ELEMENT * np.abs(weights) @ largest
            parts *= np.abs(parts) > floor[:, None]
            source, step = total.nonzero()
            yield Band(slot, row, column, first + source, every_step[:, step], total[source, step])


def bands(displaced: Sequence[tuple[int, Monomial]], photons: Integers) -> Iterator[Band]:
    """Yield every element of these slots' monomials whose column has these photons."""
    groups = collections.defaultdict(list)
    for slot, monomial in displaced:
        groups[slot, _shape_of(monomial)].append(monomial)
    for (slot, _), monomials in groups.items():
        yield from _bands_of(slot, monomials, photons)
