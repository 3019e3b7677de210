"""What a generator's parts are multiplied by at one time.

The operators are sums of constant matrices, the *slots*, each times a weight. A weight is a
polynomial in the *variables*: the model's coefficients and the parameters of the frame, each
followed by its conjugate. The last variable is 1.
"""

from typing import NamedTuple

from ..._base import Complexes, Integers, Reals
from ..compiler import WIDTH, load, piece, scaled, store, times, unsigned
from .stencil import PAIR


class Series(NamedTuple):
    """The coefficients as Chebyshev series, on panels between ``edges``."""

    edges: Reals
    terms: Complexes  # at [panel, degree, coefficient]
    degrees: Integers  # that matter in each panel
    longest_steps: Reals  # that resolve each panel
    is_break: Integers  # whether a jump or a kink lies at the end of each panel


class Weights(NamedTuple):
    """How the weights follow from the variables, and the segments' elements from the weights."""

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


@piece
def assemble(weights: Weights, elements: Reals, ramp: Reals) -> None:
    """Set the elements of the segments that vary."""
    for index in range(len(weights.varying_segments)):
        segment = weights.varying_segments[index]
        real = imag = load(ramp, 0)
        first, last = (
            weights.part_starts[unsigned(segment)],
            weights.part_starts[unsigned(segment + 1)],
        )
        for part in range(first, last):
            weight = weights.values[unsigned(weights.part_slots[unsigned(part)])]
            x, y = load(weights.parts, part * PAIR), load(weights.parts, part * PAIR + WIDTH)
            real = real + weight.real * x - weight.imag * y
            imag = imag + weight.real * y + weight.imag * x
        store(elements, segment * PAIR, real)
        store(elements, segment * PAIR + WIDTH, imag)


@piece
def note_largest(weights: Weights, is_first: bool) -> None:
    """Keep the largest size of each weight, from the first stage of a step on."""
    for slot in range(len(weights.values)):
        size = abs(weights.values[slot].real) + abs(weights.values[slot].imag)
        if is_first or size > weights.largest[slot]:
            weights.largest[slot] = size
