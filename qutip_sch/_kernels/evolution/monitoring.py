"""Judging a step, and tallying what it lets flow over the edge of the space.

The first matrix of a state is positive, so its diagonal holds the populations. A step must be
accurate in the norm of the state, in each mean that is asked for, and at the edge. There its noise
would otherwise pass for probability that is leaving, or hide some that is.
"""

import math
from typing import NamedTuple

from ..._base import Integers, Reals
from ..compiler import WIDTH, inlined, load, piece, store, unsigned
from .runge_kutta import NEXT, OF_ERRORS, OF_NEXT, SPARE, System, sum_stages
from .stencil import PAIR

ROUNDING_OF_STATE = 1e-14  # the least error, relative to its norm, that a mean may ask for
_EDGE_ACCURACY = 1e-3  # relative, of the flow over the edge
_FRAME_SCALE = 100.0  # of a frame's parameter, beyond which its error counts relative to its size


class Monitor(NamedTuple):
    """What is watched, and the tallies. Arrays over the states are padded to whole chunks."""

    sizes: Reals  # room, at [next state or one of its errors, populations or squared rows, state]
    watched: Reals  # weights of the populations, at [sum, state]
    watch_floors: Reals  # the error that each sum may have however small it is
    watch_sizes: Reals  # room for the value of each sum
    watch_peaks: Reals  # the largest value of each sum
    edge: Integers  # the states that can leave the space
    outflow_slots: Integers  # those of K, and then those of the jumps
    drift_outflows: int  # how many are of K
    outflows: Reals  # the elements that lead out, at [state of the edge, slot]
    rates: Reals  # room for their weighted sum, for each state of the edge
    astray: Reals  # the integral of that rate times the population
    reflected: Reals  # the same with the squared norm of the state's row
    peaks: Reals  # the largest population of each state


@piece
def _measure(system: System, vector: int, sizes: Reals, kind: int) -> float:
    """Set the populations and the squared rows of a packed vector, and return its squared norm."""
    packing, vectors, lanes = system.packing, system.vectors, system.factors
    width, zero = len(sizes) // 6, load(system.packing.ramp, 0)
    populations, squares = 2 * kind * width, (2 * kind + 1) * width
    for at in range(squares, squares + width, WIDTH):
        store(sizes, at, zero)
    for member in range(packing.members):
        offset = vector * system.size + member * packing.length
        for row in range(packing.height):
            column, total = squares + (row & -WIDTH), zero
            start, stop = packing.starts[unsigned(row)], packing.starts[unsigned(row + 1)]
            for at in range(offset + start, offset + stop, PAIR):
                x, y = load(vectors, at), load(vectors, at + WIDTH)
                square = x * x + y * y
                store(sizes, column, load(sizes, column) + square)
                column, total = column + WIDTH, total + square
            if packing.is_density:
                store(lanes, 0, total)
                in_row = 0.0
                for lane in range(WIDTH):
                    in_row += lanes[lane]
                sizes[unsigned(squares + row)] += in_row
                if member == 0 and start < stop:
                    diagonal = vectors[unsigned(offset + start + (row & (WIDTH - 1)))]
                    sizes[unsigned(populations + row)] = abs(diagonal)
    total = zero
    for at in range(0, width, WIDTH):
        total = total + load(sizes, squares + at)
        if not packing.is_density:
            store(sizes, populations + at, load(sizes, squares + at))
    store(lanes, 0, total)
    norm = 0.0
    for lane in range(WIDTH):
        norm += lanes[lane]
    return norm


@piece
def _watched_sum(system: System, monitor: Monitor, index: int, kind: int) -> float:
    width, total = len(monitor.peaks), load(system.packing.ramp, 0)
    for at in range(0, width, WIDTH):
        weight = load(monitor.watched, index * width + at)
        total = total + weight * load(monitor.sizes, 2 * kind * width + at)
    store(system.factors, 0, total)
    found = 0.0
    for lane in range(WIDTH):
        found += system.factors[lane]
    return found


@inlined
def _of_order_eight(fifth: float, third: float) -> float:
    """Return the error that Hairer and Wanner infer from the estimates of order 5 and 3."""
    return fifth * fifth / math.sqrt(fifth * fifth + 0.01 * third * third + 1e-300)


@inlined
def _shift(size: float, noise: float, is_density: bool) -> float:
    """Return how far a sum of populations moves, given the same sum over the error's own."""
    return noise if is_density else noise + 2 * math.sqrt(size * noise)


@piece
def _edge_error(
    system: System, monitor: Monitor, probability_floor: float, amplitude_floor: float
) -> float:
    """Set the rates of outflow, and return the noise at the edge over what is allowed there."""
    width, sizes = len(monitor.peaks), monitor.sizes
    probability = probability_noise = amplitude = amplitude_noise = 0.0
    for index in range(len(monitor.edge)):
        drift = jumps = 0.0
        for k in range(len(monitor.outflow_slots)):
            part = (
                system.weights.largest[unsigned(monitor.outflow_slots[k])]
                * monitor.outflows[index, k]
            )
            if k < monitor.drift_outflows:
                drift += part
            else:
                jumps += part
        rate, state = drift + jumps * jumps, monitor.edge[index]
        monitor.rates[index] = rate
        probability += rate * sizes[unsigned(state)]
        amplitude += rate * sizes[unsigned(width + state)]
        probability_noise += rate * sizes[unsigned(2 * width + state)]
        amplitude_noise += rate * sizes[unsigned(3 * width + state)]
    shift = _shift(probability, probability_noise, system.packing.is_density)
    of_probability = shift / (_EDGE_ACCURACY * probability + probability_floor)
    of_amplitude = amplitude_noise / (_EDGE_ACCURACY**2 * amplitude + amplitude_floor)
    return max(of_probability, math.sqrt(of_amplitude))


@piece
def _frame_error(system: System) -> float:
    """Return the squared error of the frame, which is in the spare vector."""
    total = 0.0
    for at in range(system.packing.members * system.packing.length, system.size):
        size = 1 + abs(system.vectors[NEXT * system.size + at]) / _FRAME_SCALE
        error = system.vectors[SPARE * system.size + at] / size
        total += error * error
    return total


@inlined
def judge(
    system: System,
    monitor: Monitor,
    step: float,
    tolerances: tuple[float, float, float, float, float],
) -> float:
    """Work out the next state from the stages, and return its error over what is allowed."""
    atol, rtol, mean_rtol, probability_floor, amplitude_floor = tolerances
    norm = fifth = third = 0.0
    for kind in range(3):
        vector = SPARE if kind else NEXT
        sum_stages(
            system, OF_ERRORS + kind - 1 if kind else OF_NEXT, step, vector * system.size, False
        )
        square = _measure(system, vector, monitor.sizes, kind)
        norm, fifth, third = (
            fifth,
            third,
            math.sqrt(square + _frame_error(system) if kind else square),
        )
    worst = _edge_error(system, monitor, probability_floor, amplitude_floor)
    # A mean that vanishes by interference is all rounding, which no shorter step would improve.
    over_rounding = _of_order_eight(fifth, third) / (ROUNDING_OF_STATE * norm + 1e-300)
    for index in range(len(monitor.watch_peaks)):
        size = fifth_shift = third_shift = 0.0
        for kind in range(3):
            found = _watched_sum(system, monitor, index, kind)
            size = size if kind else found
            fifth_shift, third_shift = third_shift, _shift(size, found, system.packing.is_density)
        allowed = mean_rtol * max(size, monitor.watch_peaks[index]) + monitor.watch_floors[index]
        worst = max(worst, min(_of_order_eight(fifth_shift, third_shift) / allowed, over_rounding))
        monitor.watch_sizes[index] = size
    in_norm = _of_order_eight(fifth, third) / (atol + rtol * norm)
    return worst if worst > in_norm else in_norm  # so that a NaN in the state comes through


@piece
def tally(monitor: Monitor, step: float) -> tuple[float, float]:
    """Note a step that stands, and return the sums of ``astray`` and of ``reflected``."""
    width, sizes = len(monitor.peaks), monitor.sizes
    astray = reflected = 0.0
    for index in range(len(monitor.edge)):
        state, flow = monitor.edge[index], step * monitor.rates[index]
        monitor.astray[index] += flow * sizes[unsigned(state)]
        monitor.reflected[index] += flow * sizes[unsigned(width + state)]
        astray, reflected = astray + monitor.astray[index], reflected + monitor.reflected[index]
    for state in range(width):
        monitor.peaks[state] = max(monitor.peaks[state], sizes[state])
    for index in range(len(monitor.watch_peaks)):
        monitor.watch_peaks[index] = max(monitor.watch_peaks[index], monitor.watch_sizes[index])
    return astray, reflected
