"""Applying displacements one mode at a time.

A displacement of several modes is a Kronecker product of one small matrix for each. Written out, a
row has the product of their bands' widths, but applied in turn they cost only the sum. The state
must lie on the whole box of levels, with the finite subsystems as its last axis.
"""

from typing import NamedTuple

from ..._base import Complexes, Integers, Reals
from ..compiler import WIDTH, inlined, load, piece, store, times, unsigned
from .stencil import PAIR, Packing


class Kroneckers(NamedTuple):
    """The terms of K that are such products. Their factors are conjugated, to act on bras."""

    levels: Integers  # of each mode
    slots: Integers  # of each term
    matrices: Complexes  # on the finite subsystems, at [term, row, column]
    factors: Reals  # a `PAIR` for each [term, mode, chunk of rows, column]
    spans: Integers  # of the columns that are not empty, at [term, mode, chunk, first or end]
    room: Reals  # for three rows of the state; the imaginary parts lie one `plane` further on
    plane: int


@inlined
def _contract(
    terms: Kroneckers, term: int, mode: int, count: int, source: int, target: int
) -> None:
    """Apply a factor to the first axis of ``count`` amplitudes, and make that axis the last.

    So after every mode has had its turn, the axes are in their old order.
    """
    room, plane, N = terms.room, terms.plane, terms.levels[mode]
    others, chunks, longest = count // N, terms.spans.shape[2], WIDTH * terms.spans.shape[2]
    for other in range(others):
        for chunk in range((N + WIDTH - 1) // WIDTH):
            table = ((term * len(terms.levels) + mode) * chunks + chunk) * longest
            x = minus_x = y = more_y = load(room, 2 * plane)  # which stays zero
            first, end = terms.spans[term, mode, chunk, 0], terms.spans[term, mode, chunk, 1]
            for level in range(first, end):
                at, element = source + level * others + other, PAIR * (table + level)
                p, q = room[unsigned(at)], room[unsigned(at + plane)]
                r, s = load(terms.factors, element), load(terms.factors, element + WIDTH)
                x, minus_x, y, more_y = x + p * r, minus_x + q * s, y + q * r, more_y + p * s
            # Lanes beyond the last level spill over, but are written again in the next round.
            store(room, target + other * N + chunk * WIDTH, x - minus_x)
            store(room, target + other * N + chunk * WIDTH + plane, y + more_y)


@inlined
def _add_term(
    terms: Kroneckers, term: int, weight: complex, sheet: Reals, start: int, plane: int, count: int
) -> None:
    """Add a term's action on the row of the sheet at ``start`` to the first row of the room."""
    room, finite, length = terms.room, terms.matrices.shape[1], terms.plane // 3
    for column in range(finite):
        source, target, is_done = length, 2 * length, False
        for row in range(finite):
            element = times(complex(weight.real, -weight.imag), terms.matrices[term, row, column])
            if element.real == 0 and element.imag == 0:
                continue
            if not is_done:
                for index in range(count):
                    at = start + index * finite + column
                    room[unsigned(source + index)] = sheet[unsigned(at)]
                    room[unsigned(source + index + terms.plane)] = sheet[unsigned(at + plane)]
                for mode in range(len(terms.levels)):
                    _contract(terms, term, mode, count, source, target)
                    source, target = target, source
                is_done = True
            for index in range(count):
                p, q = room[unsigned(source + index)], room[unsigned(source + index + terms.plane)]
                at = index * finite + row
                room[unsigned(at)] += element.real * p - element.imag * q
                room[unsigned(at + terms.plane)] += element.real * q + element.imag * p


@inlined
def _pass_on(
    terms: Kroneckers, packing: Packing, row: int, size: int, vectors: Reals, target: int
) -> None:
    """Add a row of rho K† to a packed member, along with its mirror image in K rho."""
    for column in range(size):
        x, y = terms.room[unsigned(column)], terms.room[unsigned(column + terms.plane)]
        terms.room[unsigned(column)] = terms.room[unsigned(column + terms.plane)] = 0
        low, high = min(row, column), max(row, column)
        if column < row:
            y = -y
        elif column == row and packing.is_density:
            x, y = 2 * x, 0.0
        at = target + packing.starts[unsigned(low)] + PAIR * ((high >> 3) - (low >> 3)) + (high & 7)
        vectors[unsigned(at)] += x
        vectors[unsigned(at + WIDTH)] += y


@piece
def _add_all(
    terms: Kroneckers,
    weights: Complexes,
    packing: Packing,
    sheet: Reals,
    vectors: Reals,
    target: int,
) -> None:
    count = 1
    for mode in range(len(terms.levels)):
        count *= terms.levels[mode]
    for member in range(packing.members):
        for row in range(packing.height):
            start = WIDTH + (member * packing.height + row) * packing.stride
            for term in range(len(terms.slots)):
                weight = weights[unsigned(terms.slots[term])]
                _add_term(terms, term, weight, sheet, start, packing.plane, count)
            size = count * terms.matrices.shape[1]
            _pass_on(terms, packing, row, size, vectors, target + member * packing.length)


@inlined
def add_kroneckers(
    terms: Kroneckers | None,
    weights: Complexes,
    packing: Packing,
    sheet: Reals,
    vectors: Reals,
    target: int,
) -> None:
    """Add what the terms, if any, do to the state on the sheet, to the vector at ``target``.

    ``weights`` are those of the slots. A matrix must be on the sheet whole.
    """
    if terms is not None:
        _add_all(terms, weights, packing, sheet, vectors, target)
