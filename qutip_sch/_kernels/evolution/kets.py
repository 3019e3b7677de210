"""Arithmetic on the packed vectors of a `System` that holds one ket, as its bra."""

import math
from typing import NamedTuple

from ..._base import Complexes, Integers, Reals
from ..compiler import WIDTH, inlined, load, store, times, unsigned
from .runge_kutta import NEXT, STAGES, STATE, System
from .stencil import PAIR


class Observed(NamedTuple):
    """The matrix elements of the slots whose means are wanted."""

    starts: Integers  # of each slot's elements
    places: Integers  # of the row and of the column in a packed ket, at [element]
    values: Complexes


@inlined
def apply_to_ket(system: System, operator: int, shift: complex, target: int) -> None:
    """Apply K or a jump to the ket on the sheet, and add a multiple of the ket, in one vector."""
    starts, columns = system.stencil.segment_starts, system.stencil.segment_columns
    elements, sheet, plane = system.stencil.elements, system.sheet, system.packing.plane
    chunks = system.packing.length // PAIR - 1
    for chunk in range(chunks):
        p, q = load(sheet, WIDTH * (chunk + 1)), load(sheet, WIDTH * (chunk + 1) + plane)
        x, y = shift.real * p - shift.imag * q, shift.real * q + shift.imag * p
        group = operator * chunks + chunk
        for segment in range(starts[unsigned(group)], starts[unsigned(group + 1)]):
            place = WIDTH + columns[unsigned(segment)]
            p, q = load(sheet, place), load(sheet, place + plane)
            r, s = load(elements, segment * PAIR), load(elements, segment * PAIR + WIDTH)
            x, y = x + (p * r + q * s), y + (q * r - p * s)
        store(system.vectors, target * system.size + chunk * PAIR, x)
        store(system.vectors, target * system.size + chunk * PAIR + WIDTH, y)


@inlined
def overlap(system: System, left: int, right: int) -> complex:
    """Return the scalar product of two packed vectors."""
    vectors, lanes = system.vectors, system.factors
    real = imag = load(system.packing.ramp, 0)
    for at in range(0, system.packing.length - PAIR, PAIR):
        first, second = left * system.size + at, right * system.size + at
        x, y = load(vectors, first), load(vectors, first + WIDTH)
        u, v = load(vectors, second), load(vectors, second + WIDTH)
        real, imag = real + (x * u + y * v), imag + (x * v - y * u)
    store(lanes, 0, real)
    store(lanes, WIDTH, imag)
    real_sum = imag_sum = 0.0
    for lane in range(WIDTH):
        real_sum, imag_sum = real_sum + lanes[lane], imag_sum + lanes[WIDTH + lane]
    return complex(real_sum, imag_sum)


@inlined
def put_scaled(system: System, source: int, factor: complex, target: Reals, start: int) -> None:
    """Write a packed ket times a number into an array."""
    for at in range(0, system.packing.length, PAIR):
        place = source * system.size + at
        x, y = load(system.vectors, place), load(system.vectors, place + WIDTH)
        store(target, start + at, factor.real * x - factor.imag * y)
        store(target, start + at + WIDTH, factor.real * y + factor.imag * x)


@inlined
def put_next(system: System, square: float, angle: float, target: Reals, start: int) -> None:
    """Write the next state, of this squared norm, normalised and turned, along with its frame."""
    scale = 1 / math.sqrt(square)
    factor = complex(scale * math.cos(angle), scale * math.sin(angle))
    put_scaled(system, NEXT, factor, target, start)
    for at in range(system.packing.length, system.size, WIDTH):
        store(target, start + at, load(system.vectors, NEXT * system.size + at))


@inlined
def look_at(system: System, x: float, step: float, polynomials: Reals) -> float:
    """Make the state at the fraction ``x`` of the step the next one. Return its squared norm.

    The ``polynomials`` give the stages' factors: their coefficients of x, then of x², and so on.
    """
    vectors, factors = system.vectors, system.factors
    low = high = load(system.packing.ramp, 0)  # two vectors that overlap cover the stages
    for at in range(len(polynomials) - STAGES, -1, -STAGES):
        low = x * (low + load(polynomials, at))
        high = x * (high + load(polynomials, at + STAGES - WIDTH))
    store(factors, 0, step * low)
    store(factors, STAGES - WIDTH, step * high)
    for at in range(0, system.size, WIDTH):
        total = load(vectors, STATE * system.size + at)
        for stage in range(STAGES):
            total = total + factors[stage] * load(vectors, stage * system.size + at)
        store(vectors, NEXT * system.size + at, total)
    return overlap(system, NEXT, NEXT).real


@inlined
def put_means(observed: Observed, kets: Reals, start: int, means: Complexes, row: int) -> None:
    """Set a row of ``means`` from the packed ket that begins at ``start``."""
    for slot in range(len(observed.starts) - 1):
        total = 0j
        for element in range(observed.starts[slot], observed.starts[slot + 1]):
            left = start + observed.places[unsigned(element), 0]
            right = start + observed.places[unsigned(element), 1]
            bra = complex(kets[unsigned(left)], kets[unsigned(left + WIDTH)])
            ket = complex(kets[unsigned(right)], -kets[unsigned(right + WIDTH)])
            total += times(observed.values[unsigned(element)], times(bra, ket))
        means[unsigned(row), slot] = total
