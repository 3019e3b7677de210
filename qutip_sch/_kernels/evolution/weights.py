"""What a generator's parts are multiplied by at one time.

The operators are sums of constant matrices, the *slots*, each times a weight. A weight is a
polynomial in the *variables*: the model's coefficients and the parameters of the frame, each
followed by its conjugate. The last variable is 1.
"""

from typing import Any, NamedTuple

from ..._base import Complexes, Integers, Reals
from ..compiler import WIDTH, inlined, load, piece, scaled, store, times, unsigned
from .stencil import PAIR, Packing, Stencil


class Series(NamedTuple):
    """The coefficients as Chebyshev series, on panels between ``edges``."""

    edges: Reals
    terms: Complexes  # at [panel, degree, coefficient]
    degrees: Integers  # that matter in each panel
    longest_steps: Reals  # that resolve each panel
    is_break: Integers  # whether a jump or a kink lies at the end of each panel


class Weights(NamedTuple):
    """How the weights follow from the variables, and the segments' elements from the weights."""

    vary: bool  # whether any weight does
    are_applied_directly: bool  # whether `apply_parts` takes the place of the segments
    variables: Complexes
    values: Complexes  # of each slot's weight
    largest: Reals  # the modulus of each weight within the present step, to a factor of √2
    term_slots: Integers
    term_numbers: Complexes
    term_variables: Integers  # at [term, factor]
    varying_segments: Integers
    part_starts: Integers  # of each segment's parts
    part_slots: Integers
    parts: Reals  # a `PAIR` for each


@piece
def read_series(series: Series, panel: int, t: float, variables: Complexes) -> None:
    """Set the variables that are the model's coefficients, from one panel."""
    start, stop = series.edges[unsigned(panel)], series.edges[unsigned(panel + 1)]
    x = min(1.0, max(-1.0, 2 * (t - start) / (stop - start) - 1))
    for index in range(series.terms.shape[2]):
        value = before = 0j  # Clenshaw's recurrence
        for degree in range(series.degrees[unsigned(panel)], -1, -1):
            term = series.terms[unsigned(panel), unsigned(degree), unsigned(index)]
            value, before = term - before + scaled(2 * x if degree else x, value), value
        variables[unsigned(2 * index)] = value
        variables[unsigned(2 * index + 1)] = complex(value.real, -value.imag)


@piece
def weigh(weights: Weights) -> None:
    """Set the weight of each slot from the variables."""
    for slot in range(len(weights.values)):
        weights.values[slot] = 0
    for term in range(len(weights.term_slots)):
        value = weights.term_numbers[term]
        for factor in range(weights.term_variables.shape[1]):
            value = times(value, weights.variables[unsigned(weights.term_variables[term, factor])])
        weights.values[unsigned(weights.term_slots[term])] += value


@inlined
def _weighted_sum(weights: Weights, segment: int, ramp: Reals) -> Any:
    """Return the real and the imaginary parts of one segment's elements."""
    real = imag = load(ramp, 0)
    starts = weights.part_starts
    for part in range(starts[unsigned(segment)], starts[unsigned(segment + 1)]):
        weight = weights.values[unsigned(weights.part_slots[unsigned(part)])]
        x, y = load(weights.parts, part * PAIR), load(weights.parts, part * PAIR + WIDTH)
        real = real + weight.real * x - weight.imag * y
        imag = imag + weight.real * y + weight.imag * x
    return real, imag


@piece
def assemble(weights: Weights, elements: Reals, ramp: Reals) -> None:
    """Set the elements of the segments that vary."""
    for index in range(len(weights.varying_segments)):
        segment = weights.varying_segments[index]
        real, imag = _weighted_sum(weights, segment, ramp)
        store(elements, segment * PAIR, real)
        store(elements, segment * PAIR + WIDTH, imag)


@piece
def apply_parts(
    weights: Weights, packing: Packing, stencil: Stencil, sheet: Reals, vectors: Reals, target: int
) -> None:
    """Write the rate of change of the kets on the sheet, with no segment assembled.

    A ket uses each segment only once, and the wide bands of displacements outgrow the cache.
    """
    starts, plane = stencil.segment_starts, packing.plane
    for member in range(packing.members):
        source = WIDTH + member * packing.stride
        for chunk in range(packing.length // PAIR - 1):
            x = more_x = y = minus_y = load(packing.ramp, 0)
            for segment in range(starts[unsigned(chunk)], starts[unsigned(chunk + 1)]):
                place = source + stencil.segment_columns[unsigned(segment)]
                p, q = load(sheet, place), load(sheet, place + plane)
                r, s = _weighted_sum(weights, segment, packing.ramp)
                x, more_x, y, minus_y = x + p * r, more_x + q * s, y + q * r, minus_y + p * s
            at = target + member * packing.length + chunk * PAIR
            store(vectors, at, x + more_x)
            store(vectors, at + WIDTH, y - minus_y)


@piece
def note_largest(weights: Weights, is_first: bool) -> None:
    """Keep the largest size of each weight, from the first stage of a step on."""
    for slot in range(len(weights.values)):
        size = abs(weights.values[slot].real) + abs(weights.values[slot].imag)
        if is_first or size > weights.largest[slot]:
            weights.largest[slot] = size
