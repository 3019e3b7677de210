"""One step of Dormand and Prince's method of order 8, with SciPy's tableau."""

import functools
from typing import NamedTuple

import numpy as np

from ..._base import Integers, Reals
from ..compiler import WIDTH, inlined, load, piece, store, unsigned
from .kronecker import Kroneckers, add_kroneckers
from .steering import Steering, read_frame, steer
from .stencil import Packing, Stencil, apply, combine, mirror, multiply
from .weights import Series, Weights, apply_parts, assemble, note_largest, read_series, weigh

# The packed vectors: the stages, then the state, the next state, a spare one, and a checkpoint.
STAGES, STATE, NEXT, SPARE, CLEAN, VECTORS = 12, 12, 13, 14, 15, 16
STAGES_TO_INTERPOLATE = 16  # the four further ones take the vectors of stages that have served
# The rows of the tableau that give the next state, and its errors of order 5 and 3.
OF_NEXT, OF_ERRORS = 12, 16


class Tableau(NamedTuple):
    """The factors of the stages, at [row, vector]."""

    factors: Reals
    nodes: Reals
    stage_vectors: Integers
    interpolation: Reals


class System(NamedTuple):
    """An equation, and the memory in which it is integrated."""

    packing: Packing
    stencil: Stencil
    kroneckers: Kroneckers | None
    weights: Weights
    tableau: Tableau
    vectors: Reals
    size: int  # of a packed vector
    sheet: Reals
    sources: Integers  # room for one row of the tableau
    factors: Reals


@functools.cache
def dop853() -> Tableau:
    """Return the tableau."""
    from scipy.integrate import DOP853

    rows = np.zeros((OF_ERRORS + 2, STAGES_TO_INTERPOLATE))
    rows[:STAGES, :STAGES], rows[OF_NEXT, :STAGES] = DOP853.A, DOP853.B
    rows[OF_NEXT + 1 : OF_ERRORS], rows[OF_ERRORS:, : STAGES + 1] = (
        DOP853.A_EXTRA,
        (DOP853.E5, DOP853.E3),
    )
    whole, (first, last) = rows[OF_NEXT], np.eye(STAGES_TO_INTERPOLATE)[[0, OF_NEXT]]
    interpolation = np.vstack([whole, first - whole, 2 * whole - first - last, DOP853.D])
    stage_vectors = np.array([*range(STAGES), 1, 2, 3, 4])
    by_vector = np.eye(STAGES)[stage_vectors]
    nodes = np.concatenate([DOP853.C, [1], DOP853.C_EXTRA])
    return Tableau(rows @ by_vector, nodes, stage_vectors, interpolation @ by_vector)


@piece
def _list_terms(system: System, row: int, step: float) -> int:
    """List the vectors in one row of the tableau with their factors, and return their number."""
    count = 0
    for vector in range(STAGES + (row < OF_ERRORS)):
        factor = step * system.tableau.factors[row, vector] if vector < STAGES else 1.0
        if factor:
            system.sources[unsigned(count)] = vector * system.size
            system.factors[unsigned(count)] = factor
            count += 1
    return count


@piece
def _combine_frame(system: System, count: int, target: int) -> None:
    for at in range(system.packing.members * system.packing.length, system.size):
        total = 0.0
        for term in range(count):
            total += system.factors[term] * system.vectors[unsigned(system.sources[term] + at)]
        system.vectors[unsigned(target + at)] = total


@inlined
def sum_stages(system: System, row: int, step: float, target: int, fills_sheet: bool) -> None:
    """Work out one row of the tableau, into the packed vector at ``target`` or onto the sheet."""
    count, vectors = _list_terms(system, row, step), system.vectors
    sources, factors = system.sources, system.factors
    combine(
        0, 1, system.packing, vectors, sources, factors, count, target, system.sheet, fills_sheet
    )
    if target >= 0:
        _combine_frame(system, count, target)


@inlined
def find_stages(
    system: System,
    steering: Steering | None,
    series: Series,
    first_panel: int,
    last_panel: int,
    t: float,
    step: float,
    count: int,
) -> None:
    """Work out the first ``count`` stages of a step that lies within these panels."""
    packing, weights, vectors = system.packing, system.weights, system.vectors
    spare, varies = SPARE * system.size, weights.vary
    for stage in range(count):
        sum_stages(system, stage, step, -1 if steering is None else spare, True)
        if packing.is_density:
            mirror(0, 1, packing, system.sheet)
        change, phase_rate = system.tableau.stage_vectors[stage] * system.size, 0.0
        if varies:
            now, panel = t + system.tableau.nodes[stage] * step, first_panel
            while panel < last_panel and now > series.edges[unsigned(panel + 1)]:
                panel += 1
            read_series(series, panel, now, weights.variables)
            if steering is not None:
                read_frame(steering, vectors, spare, weights.variables)
            weigh(weights)
        if steering is not None:  # the constant of H is huge, and only turns the global phase
            constant = weights.values[steering.constant_slot]
            weights.values[steering.constant_slot], phase_rate = constant.real, constant.imag
        # A frame needs two passes: the first shows how the state would move if the frame did not.
        for turn in range(1 if steering is None else 2):
            reach = packing.length
            if steering is not None:
                reach = reach if turn else steering.reach
                if turn:
                    steer(
                        steering,
                        packing.is_density,
                        vectors,
                        spare,
                        change,
                        weights.variables,
                        weights.values,
                        phase_rate,
                    )
            if weights.are_applied_directly:
                apply_parts(weights, packing, system.stencil, system.sheet, vectors, change)
            else:
                if varies:
                    assemble(weights, system.stencil.elements, packing.ramp)
                if turn == 0 and len(system.stencil.products):
                    multiply(0, 1, packing, system.stencil, system.sheet)
                apply(0, 1, packing, system.stencil, system.sheet, vectors, change, reach)
            add_kroneckers(
                system.kroneckers, weights.values, packing, system.sheet, vectors, change
            )
        if varies:
            note_largest(weights, stage == 0)


@piece
def interpolate(
    system: System, x: float, step: float, places: Integers, values: Reals, row: int
) -> None:
    """Set a row of ``values`` to these places of the state at the fraction ``x`` of the step."""
    polynomials, factors, vectors = system.tableau.interpolation, system.factors, system.vectors
    for vector in range(STAGES):
        total = 0.0
        for order in range(len(polynomials) - 1, -1, -1):
            total = (total + polynomials[order, vector]) * (1 - x if order & 1 else x)
        factors[vector] = step * total
    for index in range(len(places)):
        at = places[index]
        total = vectors[unsigned(STATE * system.size + at)]
        for vector in range(STAGES):
            total += factors[vector] * vectors[unsigned(vector * system.size + at)]
        values[unsigned(row), index] = total


@piece
def copy_vector(system: System, source: int, target: int) -> None:
    """Copy one packed vector to another, both given by their numbers."""
    vectors, source, target = system.vectors, source * system.size, target * system.size
    for at in range(0, system.size, WIDTH):
        store(vectors, target + at, load(vectors, source + at))
