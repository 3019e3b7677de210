"""The matrix elements of an equation's slots, on given numbers of photons."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..._base import Complexes, Integers
from ..._ladder import Monomial, ladder_factors
from .bands import bands
from .kronecker import Kronecker
from .slots import Slots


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


class Placed(NamedTuple):
    """Elements whose row is negative if it lies beyond the cutoffs, and what is known of those.

    Such a row is the state of the finite subsystems, less the number of those states.
    """

    elements: Elements
    steps: Integers  # that each of those takes, at [mode, element]
    is_displaced: np.ndarray  # of each of those


def _plain_elements(slots: Slots, photons: Integers, finite: int) -> Placed:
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
    return Placed(elements, steps, np.zeros(steps.shape[1], bool))


def _displaced_elements(
    displaced: Sequence[tuple[int, Monomial]], photons: Integers, finite: int
) -> Iterator[Placed]:
    """Yield every element of these slots' monomials whose column has these photons."""
    for slot, finite_row, finite_column, listing in bands(displaced, photons):
        sources, targets, steps, values = listing
        row, column = targets * finite + finite_row, sources * finite + finite_column
        elements = Elements(np.full(len(row), slot), row, column, values)
        yield Placed(elements, steps, np.ones(steps.shape[1], bool))


def _ways_out(term: Kronecker, photons: Integers, finite: int) -> Iterator[Placed]:
    """Yield one element for each state and mode, in place of all that lead beyond its cutoff."""
    for mode, factor in enumerate(term.factors):
        sizes = term.leaving(mode)
        (column,) = sizes.nonzero()
        steps = np.zeros((len(photons), len(column)), np.int64)
        steps[mode] = len(factor) - photons[mode, column // finite]
        slot, row = np.full(len(column), term.slot), np.full(len(column), -1)
        elements = Elements(slot, row, column, sizes[column].astype(np.complex128))
        yield Placed(elements, steps, np.ones(len(column), bool))


def elements_from(
    slots: Slots,
    displaced: Sequence[tuple[int, Monomial]],
    kroneckers: Sequence[Kronecker],
    photons: Integers,
    finite: int,
) -> Placed:
    """Return every element whose column has these photons.

    Of the monomials with a displacement, those in ``displaced`` are written out. The ``kroneckers``
    only show where they lead beyond the cutoffs.
    """
    parts = [_plain_elements(slots, photons, finite)]
    if not (displaced or kroneckers):
        return parts[0]
    parts += _displaced_elements(displaced, photons, finite)
    parts += (way for term in kroneckers for way in _ways_out(term, photons, finite))
    of_elements, of_steps, of_kinds = zip(*parts, strict=True)
    elements = Elements(*map(np.concatenate, zip(*of_elements, strict=True)))
    order = np.argsort(elements.slot, kind="stable")
    beyond = np.argsort(elements.slot[elements.row < 0], kind="stable")
    steps, is_displaced = np.concatenate(of_steps, axis=1), np.concatenate(of_kinds)
    return Placed(elements.only(order), steps[:, beyond], is_displaced[beyond])
