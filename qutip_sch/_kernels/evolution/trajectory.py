"""A ket that drifts under K until its norm has fallen to a random threshold, and then jumps.

The ket is normalised after each step, and its *decay*, -log of the squared norm that it would have,
is summed apart. A *shift* takes the mean of K off K, so that the steps need follow neither the
ket's common phase nor its decay.
"""

import math
from typing import Any, NamedTuple

from ..._base import Complexes, Integers, Reals
from ..compiler import WIDTH, inlined, kernel, unsigned
from .clicks import Jumps, jump, time_of_jump
from .driver import Stops, end_of_step, next_step
from .kets import Observed, look_at, overlap, put_means, put_next
from .monitoring import Monitor, judge, tally
from .runge_kutta import CLEAN, NEXT, STAGES, STATE, System, copy_vector, find_stages
from .steering import Steering
from .taylor import find_terms
from .weights import Series

SHORTEST_CUT = 0.05  # of a step, to which it may be cut because a jump is near
# A frame holds <b> of the unnormalised ket still, but each click moves it. So the shift lets the
# norm rise by this many e-folds from click to click, which draws the frame back to the ket.
_RECENTRING = 0.5
_SEARCH_SHARE = 1e-2  # of rtol, to which the decay meets its threshold
_DARK = 1e-3  # times rtol: the clicks in a step, below which only its error has lowered the norm


class Position(NamedTuple):
    """Where a trajectory stands."""

    t: float
    step: float  # the next one to try
    error: float  # of the latest step, over what was allowed
    decay: float  # since the last jump
    threshold: float  # of the decay, at which the next jump comes
    rate: float  # of all clicks together, when the latest step began
    drawn: int  # the random numbers that have been used
    clicks: int
    outputs: int  # the output times that are done


class Record(NamedTuple):
    """A trajectory's random numbers, and room for as many clicks."""

    random: Reals
    times: Reals
    operators: Integers


@inlined
def _find_stages(
    system: System,
    steering: Steering | None,
    varying: Series | None,
    panels: tuple[int, int],
    t: float,
    step: float,
    count: int,
    shift: complex,
) -> None:
    """Work out the first stages of a step. After one stage, the ket is on the sheet."""
    if varying is None:
        find_terms(system, step, count, shift)
    else:  # the first term of the stencil is the shift
        at = system.stencil.term_elements[0]
        system.stencil.elements[unsigned(at)] = shift.real
        system.stencil.elements[unsigned(at + WIDTH)] = shift.imag
        find_stages(system, steering, varying, panels[0], panels[1], t, step, count)


@inlined
def _finish_step(
    system: System,
    jumps: Jumps,
    observed: Observed,
    span: tuple[float, float, float],
    turning: float,
    square: float,
    times: Reals,
    values: Reals,
    means: Complexes,
    row: int,
) -> int:
    """Write out the ket at the output times on the way, from this ``row`` on, and move it on.

    The ``span`` is the step's start, its length, and where it is left. ``square`` is the squared
    norm of the next state, or 0 if that has to be found again. Return the next row.
    """
    t, step, end = span
    while True:  # one turn for each output time, and a last one for the end
        is_output = row < len(times) and times[unsigned(row)] <= end
        now = times[unsigned(row)] if is_output else end
        if now < end or not square:
            square = look_at(system, (now - t) / step, step, jumps.polynomials)
        start = (row if is_output else STATE) * system.size
        put_next(
            system, square, turning * (now - t), values if is_output else system.vectors, start
        )
        if not is_output:
            break
        put_means(observed, values, start, means, row)
        row, square = row + 1, square if now == end else 0.0
    return row


@kernel
def follow(
    system: System,
    steering: Steering | None,
    varying: Series | None,
    series: Series,
    panel: int,
    monitor: Monitor,
    tolerances: tuple[float, float, float, float, float],
    jumps: Jumps,
    record: Record,
    position: Position,
    clean: Position,
    stops: Stops,
    observed: Observed,
    times: Reals,
    values: Reals,
    means: Complexes,
) -> tuple[tuple[Any, ...], tuple[Any, ...], int]:
    """Follow a trajectory on, and write its packed ket and its means at the next output ``times``.

    ``varying`` is the ``series`` again, or None if K is constant. Return the position, that of the
    checkpoint, and the steps that were tried. It also comes back when the random numbers run out.
    """
    t, wanted, earlier_error, decay, threshold, rate, drawn, clicks, earlier_outputs = position
    rtol, all_stages, must_interpolate = tolerances[1], len(system.tableau.nodes), False
    steps = row = 0
    while row < len(times) and times[unsigned(row)] <= t:
        start = row * system.size
        for at in range(system.size):
            values[unsigned(start + at)] = system.vectors[unsigned(STATE * system.size + at)]
        put_means(observed, values, start, means, row)
        row += 1

    while t < stops.t and (steps < stops.steps or must_interpolate):
        if t + SHORTEST_CUT * wanted == t or drawn + 1 >= len(record.random):
            break
        while series.edges[unsigned(panel + 1)] <= t:
            panel += 1
        _find_stages(system, steering, varying, (panel, panel), t, 0.0, 1, 0j)
        if decay >= threshold:
            # As in QuTiP, a lone operator is chosen without a random number.
            choice, drawn = record.random[unsigned(drawn)], drawn + (len(jumps.rates) > 1)
            chosen = jump(system, monitor, jumps, choice, _DARK * rtol / wanted)
            if chosen >= 0:
                record.times[unsigned(clicks)], record.operators[unsigned(clicks)] = t, chosen
                clicks += 1
            decay, threshold, drawn = 0.0, -math.log(record.random[unsigned(drawn)]), drawn + 1
            continue

        mean = overlap(system, STATE, 0)
        rate = max(0.0, -2 * mean.real)
        shift = complex(rate / 2 if steering is None else (1 + _RECENTRING) * rate / 2, -mean.imag)
        # Little is gained by going far beyond the jump that the present rate predicts.
        reach = max(2 * (threshold - decay) / (rate + 1e-300), SHORTEST_CUT * wanted)
        end, last_panel = end_of_step(series, panel, t, min(t + min(wanted, reach), stops.t))
        step = end - t
        may_jump = must_interpolate or decay + 1.5 * rate * step >= threshold
        count = all_stages if may_jump or times[unsigned(row)] < end else STAGES
        _find_stages(system, steering, varying, (panel, last_panel), t, step, count, shift)
        error, steps = judge(system, monitor, step, tolerances), steps + 1
        square = overlap(system, NEXT, NEXT).real
        later_decay = decay + 2 * shift.real * step - math.log(square)
        must_interpolate = error <= 1 and later_decay >= threshold and count < all_stages
        if must_interpolate:
            continue
        wanted = next_step(wanted, step, error, earlier_error)
        if not error <= 1:
            continue

        if later_decay >= threshold:
            before, after = decay - threshold, later_decay - threshold
            x = time_of_jump(system, jumps, step, shift.real, before, after, _SEARCH_SHARE * rtol)
            end, square = min(end, t + x * step), 0.0
        span = t, step, end
        row = _finish_step(
            system, jumps, observed, span, mean.imag, square, times, values, means, row
        )
        astray, reflected = tally(monitor, end - t)
        t, decay, earlier_error = end, later_decay, max(error, 1e-4)
        if astray <= stops.clean_astray and reflected <= stops.clean_reflected:
            copy_vector(system, STATE, CLEAN)
            done = earlier_outputs + row
            clean = Position(t, wanted, earlier_error, decay, threshold, rate, drawn, clicks, done)
        if astray > stops.astray or reflected > stops.reflected:
            break
    done = earlier_outputs + row
    position = Position(t, wanted, earlier_error, decay, threshold, rate, drawn, clicks, done)
    return position[:], clean[:], steps  # numba 0.60 leaks the fields of a named tuple
