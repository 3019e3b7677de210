"""One jump of a ket: when it comes, and which collapse operator makes it."""

import math
from typing import NamedTuple

from ..._base import Integers, Reals
from ..compiler import WIDTH, inlined, unsigned
from .kets import apply_to_ket, look_at, overlap, put_scaled
from .monitoring import Monitor
from .runge_kutta import NEXT, STATE, System
from .stencil import PAIR

_SEARCH_STEPS = 60


class Jumps(NamedTuple):
    """What a jump needs beyond the `System`."""

    outflow_operators: Integers  # the collapse operator of each of the monitor's slots; -1 for K
    rates: Reals  # room for the rate of each collapse operator
    polynomials: Reals  # with which `look_at` finds the ket within a step


@inlined
def time_of_jump(
    system: System,
    jumps: Jumps,
    step: float,
    shift: float,
    before: float,
    after: float,
    tolerance: float,
) -> float:
    """Return the fraction of a step at which the ket's decay meets its threshold.

    The decay lies ``before`` and ``after`` above the threshold at the two ends, and ``shift`` was
    added to K. The search takes secant steps, and bisects when one would leave the bracket.
    """
    low, high, x, excess, earlier_x, earlier_excess = 0.0, 1.0, 1.0, after, 0.0, before
    for _ in range(_SEARCH_STEPS):
        guess = x - excess * (x - earlier_x) / (excess - earlier_excess + 1e-300)
        is_inside = low <= guess <= high
        # A secant step leaves about the product of the last two errors.
        if is_inside and abs(excess * earlier_excess) <= tolerance * min(1.0, after - before):
            return guess
        earlier_x, earlier_excess, x = x, excess, guess if is_inside else (low + high) / 2
        square = look_at(system, x, step, jumps.polynomials)
        excess = before + 2 * shift * x * step - math.log(square)
        low, high = (x, high) if excess < 0 else (low, x)
    return x


@inlined
def _rate_beyond(
    system: System, monitor: Monitor, jumps: Jumps, operator: int, share: float
) -> float:
    """Return the rate of an operator's jumps out of the space, and tally this share of it."""
    total = 0.0
    for index in range(len(monitor.edge)):
        element = 0.0
        for k in range(len(monitor.outflow_slots)):
            if jumps.outflow_operators[k] == operator:
                weight = system.weights.largest[unsigned(monitor.outflow_slots[k])]
                element += weight * monitor.outflows[index, k]
        state = monitor.edge[index]
        at = STATE * system.size + PAIR * (state >> 3) + (state & (WIDTH - 1))
        x, y = system.vectors[unsigned(at)], system.vectors[unsigned(at + WIDTH)]
        rate = element * element * (x * x + y * y)
        monitor.astray[index] += share * rate
        monitor.reflected[index] += share * rate
        total += rate
    return total


@inlined
def jump(system: System, monitor: Monitor, jumps: Jumps, choice: float, least_rate: float) -> int:
    """Let the ket, which is on the sheet too, jump by the operator that a random ``choice`` picks.

    Return that operator, or -1 if the ket is dark: if all rates are below the ``least_rate``.
    """
    count, total, chosen = len(jumps.rates), 0.0, -1
    # One turn for the rate of each operator, and a last one for the operator that is chosen.
    for turn in range(count + 1):
        if turn == count:
            if not total > least_rate:
                break
            left = choice * total
            for operator in range(count):
                if left >= 0 and jumps.rates[operator] > 0:
                    chosen, left = operator, left - jumps.rates[operator]
        operator = turn if turn < count else chosen
        apply_to_ket(system, 1 + operator, 0j, NEXT)
        square = overlap(system, NEXT, NEXT).real
        share = 0.0 if turn < count else 1 / jumps.rates[unsigned(operator)]
        beyond = _rate_beyond(system, monitor, jumps, operator, share)
        if turn < count:
            jumps.rates[turn], total = square + beyond, total + square + beyond
        elif square > 0:  # or all of it has gone astray, and the tally says so
            scale = complex(1 / math.sqrt(square), 0.0)
            put_scaled(system, NEXT, scale, system.vectors, STATE * system.size)
    return chosen
