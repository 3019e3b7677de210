"""A generator in the form that the compiled stepper takes."""

from typing import Any

import numpy as np

from ..._base import Complexes, Integers, Reals, cost
from ..._kernels.evolution import (
    FRAME_FIELDS,
    PAIR,
    VECTORS,
    Kroneckers,
    Packing,
    Steering,
    Stencil,
    System,
    Weights,
    dop853,
)
from ..fock import CHUNK, FRAME_GENERATORS, Generator, Packer, whole_chunks

_RAMP = np.repeat([0.0, 1.0], CHUNK)
_WIDE = 4  # elements in a row of a jump, beyond which its two sides are applied in turn
_ALIGNMENT = 64  # bytes, so that no vector straddles two lines of the cache


def aligned_zeros(size: int) -> Reals:
    """Return zeros that begin on a line of the cache."""
    spare = np.zeros(size + _ALIGNMENT // 8)
    first = -spare.__array_interface__["data"][0] % _ALIGNMENT // 8
    return spare[first : first + size]


def _first_of_each(keys: Integers) -> np.ndarray:
    """Say where sorted keys take a new value."""
    is_first = np.ones(len(keys), bool)
    is_first[1:] = keys[1:] != keys[:-1]
    return is_first


def _segments(
    generator: Generator, energy: float
) -> tuple[Integers, Integers, Integers, Integers, Reals]:
    """Cut the operators into segments, each of which has a part for every slot with an element.

    Return each segment's [operator, chunk] and first column, where its parts start, and the slots
    and the elements of the parts.
    """
    size, slots = generator.space.size, generator.slot_count
    slot, row, column, value = generator.elements
    if energy:  # which is taken off H, in the first slot
        every = np.arange(size)
        slot, value = np.append(slot, 0 * every), np.append(value, np.full(size, 1j * energy))
        row, column = np.append(row, every), np.append(column, every)
    lane, span = row % CHUNK, size + CHUNK
    groups = generator.slots.operators[slot] * (whole_chunks(size) // CHUNK) + row // CHUNK
    keys, part = np.unique(
        (groups * span + column - lane + CHUNK) * slots + slot, return_inverse=True
    )
    places = np.concatenate([PAIR * part + lane, PAIR * part + lane + CHUNK])
    parts = aligned_zeros(PAIR * len(keys))
    parts[:] = np.bincount(places, np.concatenate([value.real, value.imag]), len(parts))
    segment_keys, part_slots = np.divmod(keys, slots)
    first_parts = np.flatnonzero(_first_of_each(segment_keys))
    groups, columns = np.divmod(segment_keys[first_parts], span)
    return (
        groups,
        columns - CHUNK,
        np.append(first_parts, len(keys)),
        part_slots,
        parts,
    )


def _row_terms(
    packer: Packer,
    stride: int,
    groups: Integers,
    columns: Integers,
    is_used: np.ndarray,
    operators: int,
) -> tuple[list[Integers], Integers]:
    """Return the tables of each row's terms, and the first column that is read in each row."""
    size, chunks, one = packer.size, whole_chunks(packer.size) // CHUNK, PAIR * len(groups)
    if not packer.is_density:
        zero = np.zeros(1, np.int64)
        return [np.array([0, 0, 1]), zero + one, zero, zero, np.zeros((0, 3), np.int64)], zero
    segment, lane = is_used.nonzero()
    operator, chunk = np.divmod(groups[segment], chunks)
    row, source, every = CHUNK * chunk + lane, columns[segment] + lane, np.arange(size)
    # K acts from the left alone, and each L from both sides. K† has 1 for its left operator.
    kinds = np.concatenate([2 * row + (operator > 0), 2 * every + 1])
    elements = np.concatenate([PAIR * segment + lane, np.full(size, one)])
    sources, right = np.concatenate([source, every]), np.concatenate([operator, 0 * every])

    leftmost = np.full((operators, size + 1), size)  # the first column in each row of an operator
    np.minimum.at(leftmost, (operator, row), source)
    ranges = np.stack([every, np.maximum(packer.row_ends, every)], axis=1).ravel()
    in_row = np.minimum.reduceat(leftmost, ranges, axis=1)[:, ::2]
    read = np.where(kinds % 2, in_row[right, kinds // 2], kinds // 2)
    mirrored = every.copy()
    np.minimum.at(mirrored, sources, read)

    # A wide L acts from the left on rho L†, which has its own rows further down the sheet.
    is_wide = np.bincount(operator, minlength=operators) > _WIDE * (leftmost < size).sum(axis=1)
    is_wide[0], products = False, np.zeros((0, 3), np.int64)
    if is_wide.any() and cost.fits_easily(16.0 * is_wide.sum() * packer.members * size * stride):
        places = sources + is_wide.cumsum()[right] * packer.members * size
        chosen = np.flatnonzero(is_wide[right])
        each = chosen[np.unique(places[chosen], return_index=True)[1]]
        products = np.stack(
            [stride * sources[each], chunks * right[each], stride * places[each]], 1
        )
        kinds[chosen] -= 1
        sources[chosen] = places[chosen]
    order = np.argsort(kinds, kind="stable")
    starts = np.searchsorted(kinds[order], np.arange(2 * size + 1))
    return [
        starts,
        elements[order],
        stride * sources[order],
        chunks * right[order],
        products,
    ], mirrored


def _kroneckers(generator: Generator) -> Kroneckers | None:
    """Return the terms that are applied one mode at a time, if there are any."""
    if not (terms := generator.kroneckers):
        return None
    levels = [len(factor) for factor in terms[0].factors]
    longest = whole_chunks(max(levels))
    padded = np.zeros((len(terms), len(levels), longest, longest), np.complex128)
    for own, term in zip(padded, terms, strict=True):
        for square, factor in zip(own, term.factors, strict=True):
            square[: len(factor), : len(factor)] = factor.conj()
    # The axes become [term, mode, chunk of rows, column, row within the chunk].
    by_chunks = padded.reshape(*padded.shape[:2], -1, CHUNK, longest).swapaxes(3, 4)
    factors = aligned_zeros(2 * padded.size)
    factors[:] = np.stack([by_chunks.real, by_chunks.imag], axis=4).ravel()
    is_filled = np.asarray(by_chunks.any(axis=4))
    spans = np.stack([is_filled.argmax(axis=3), longest - is_filled[..., ::-1].argmax(axis=3)], 3)
    spans *= is_filled.any(axis=3, keepdims=True)
    slots = np.array([term.slot for term in terms])
    matrices = np.array([term.matrix.conj() for term in terms])
    plane = 3 * (whole_chunks(generator.space.size) + CHUNK)
    room = aligned_zeros(2 * plane + CHUNK)
    return Kroneckers(np.array(levels), slots, matrices, factors, spans, room, plane)


def frame_fields(generator: Generator) -> int:
    """Return the length of the frame's part of a packed vector."""
    moved = len(generator.equation.motion.modes)
    return whole_chunks(FRAME_FIELDS * moved + 1) if moved else 0


def vectors_for(generator: Generator, packer: Packer) -> Reals:
    """Return room for the packed vectors of a step, one in each row."""
    length = packer.members * packer.length + frame_fields(generator)
    return aligned_zeros(VECTORS * length).reshape(VECTORS, length)


def system_of(generator: Generator, packer: Packer, energy: float, vectors: Reals) -> System:
    """Return the generator with this constant taken off H, to be integrated in ``vectors``."""
    equation, slots, size = generator.equation, generator.slots, generator.space.size
    groups, columns, part_starts, part_slots, parts = _segments(generator, energy)
    count, by_part = len(groups), parts.reshape(-1, PAIR)
    elements = aligned_zeros(PAIR * (count + 1))
    elements[PAIR * count] = 1
    is_used: Any
    is_used, is_varying = np.zeros((0, CHUNK), bool), np.zeros(0, bool)
    if count:
        elements[: PAIR * count] = np.add.reduceat(by_part, part_starts[:-1]).ravel()
        is_used = (
            np.logical_or.reduceat(by_part != 0, part_starts[:-1])
            .reshape(count, 2, CHUNK)
            .any(axis=1)
        )
        is_varying = np.logical_or.reduceat(slots.is_varying[part_slots], part_starts[:-1])

    width, operators = whole_chunks(size), generator.operator_count
    stride = width + CHUNK * (width % (2 * PAIR) == 0)  # or rows would compete for the same cache
    row_terms, mirrored = _row_terms(packer, stride, groups, columns, is_used, operators)
    if generator.kroneckers:  # which read whole rows
        mirrored[:] = 0
    segment_starts = np.searchsorted(groups, np.arange(operators * width // CHUNK + 1))
    matrix = packer.members * packer.height * stride
    plane = (1 + int(row_terms[-1][:, 2].max(initial=0)) // matrix) * matrix + PAIR
    layout = packer.is_density, packer.members, packer.height, packer.length, stride, plane

    variables = equation.variable_count
    terms = slice(np.count_nonzero(slots.term_slots < generator.slot_count))
    weights = Weights(
        bool(is_varying.any() or any(slots.is_varying[term.slot] for term in generator.kroneckers)),
        bool(is_varying.any()) and equation.has_bands and not packer.is_density,
        np.ones(variables, np.complex128),
        np.ones(generator.slot_count, np.complex128),
        np.ones(generator.slot_count),
        slots.term_slots[terms],
        slots.term_numbers[terms],
        slots.term_variables[terms] % variables,
        np.flatnonzero(is_varying),
        part_starts,
        part_slots,
        parts,
    )
    return System(
        Packing(*layout, packer.starts, mirrored, _RAMP),
        Stencil(segment_starts, columns, elements, *row_terms),
        _kroneckers(generator),
        weights,
        dop853(),
        vectors.ravel(),
        vectors.shape[1],
        aligned_zeros(2 * plane),
        np.zeros(VECTORS, np.int64),
        np.zeros(VECTORS),
    )


def steering_of(generator: Generator, packer: Packer) -> Steering | None:
    """Return what steers the frame, or None in the laboratory."""
    equation, slots = generator.equation, generator.slots
    if not (modes := equation.motion.modes):
        return None
    of_frame = [
        [slots.of_frame.get((mode, powers), -1) for powers in FRAME_GENERATORS] for mode in modes
    ]
    probes = np.arange(len(slots.operators) - 3 * len(modes) - 1, len(slots.operators) + 1)
    starts = np.searchsorted(generator.observed.slot, probes)
    _, row, column, value = generator.observed
    reach = packer.length
    if packer.is_density:
        places = packer.places(column, row)
        reach = PAIR * (1 + int(np.abs(row // CHUNK - column // CHUNK)[starts[0] :].max()))
    else:
        places = packer.places(0 * row, row)[0], packer.places(0 * column, column)[0]
    first_field, first_variable = packer.members * packer.length, 2 * equation.coefficients
    probe_tables = starts, np.stack(places, axis=1), value.real.copy()
    turns = np.array([not equation.displaces(mode) for mode in modes], np.float64)
    exponents = np.array(equation.exponents, np.complex128).reshape(-1, 2 * len(modes))
    of_modes = turns, exponents, np.zeros(len(modes))
    return Steering(
        first_field, first_variable, 0, reach, np.array(of_frame), *probe_tables, *of_modes
    )


def weights_at(generator: Generator, variables: Complexes) -> Complexes:
    """Return the weight of every slot, at [row of variables, slot]. The last variable must be 1."""
    slots = generator.slots
    terms = slots.term_numbers * variables[:, slots.term_variables].prod(axis=2)
    return np.asarray(terms @ np.equal.outer(slots.term_slots, np.arange(len(slots.operators))))
