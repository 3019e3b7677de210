"""Taking steps until something calls for Python."""

from typing import NamedTuple

from ..._base import Integers, Reals
from ..compiler import inlined, kernel, piece, unsigned
from .monitoring import Monitor, judge, tally
from .runge_kutta import (
    CLEAN,
    NEXT,
    STAGES,
    STAGES_TO_INTERPOLATE,
    STATE,
    System,
    copy_vector,
    find_stages,
    interpolate,
)
from .steering import Steering
from .weights import Series

_SAFETY, _MOST_GROWTH, _MOST_SHRINKING = 0.9, 4.0, 0.25  # of the step


class Course(NamedTuple):
    """Where an integration stands."""

    t: float
    step: float  # the next one to try
    error: float  # of the latest step, over what was allowed
    clean_time: float  # that of the checkpoint, up to which the edge was clean


class Stops(NamedTuple):
    """When to come back: at a time, after so many steps, or once a tally passes its limit."""

    t: float
    steps: int
    astray: float
    reflected: float
    clean_astray: float  # the most of each tally at the checkpoint
    clean_reflected: float


@piece
def end_of_step(series: Series, panel: int, t: float, end: float) -> tuple[float, int]:
    """Shorten a step to resolve each panel and span no jump. Return its last panel too."""
    end = min(end, t + series.longest_steps[unsigned(panel)])
    while series.edges[unsigned(panel + 1)] < end:
        edge = series.edges[unsigned(panel + 1)]
        if (
            series.is_break[unsigned(panel)]
            or t + series.longest_steps[unsigned(panel + 1)] <= edge
        ):
            return edge, panel
        panel += 1
        end = min(end, t + series.longest_steps[unsigned(panel)])
    return end, panel


@inlined
def next_step(wanted: float, taken: float, error: float, earlier_error: float) -> float:
    """Return the step to try next. The earlier error steadies it where stability sets the limit."""
    if not error <= 1:
        return taken * (max(_MOST_SHRINKING, _SAFETY * error**-0.125) if error < 1e9 else 0.1)
    factor = min(_MOST_GROWTH, _SAFETY * (error + 1e-30) ** -0.1 * earlier_error**0.03)
    # A step that was cut short says little of how long one can be.
    return wanted if taken < 0.5 * wanted and factor > 1 else taken * factor


def advance_on_threads(
    system: System,
    steering: Steering | None,
    series: Series,
    panel: int,
    monitor: Monitor,
    tolerances: tuple[float, float, float, float, float],
    course: Course,
    stops: Stops,
    outputs: Reals,
    places: Integers,
    values: Reals,
) -> tuple[float, float, float, float, int, int]:
    """Integrate on, and put these ``places`` of the state at the output times into ``values``.

    Return the new course, the steps that were tried, and the outputs that are done.
    """
    t, wanted, earlier_error, clean_time = course
    steps = done = 0
    while t < stops.t and steps < stops.steps and t + wanted > t:
        while series.edges[unsigned(panel + 1)] <= t:
            panel += 1
        end, last_panel = end_of_step(series, panel, t, min(t + wanted, stops.t))
        step, has_outputs = end - t, done < len(outputs) and outputs[unsigned(done)] < end
        count = STAGES_TO_INTERPOLATE if has_outputs else STAGES
        find_stages(system, steering, series, panel, last_panel, t, step, count)
        error = judge(system, monitor, step, tolerances)
        steps, wanted = steps + 1, next_step(wanted, step, error, earlier_error)
        if not error <= 1:
            continue
        while done < len(outputs) and outputs[unsigned(done)] <= end:
            interpolate(system, (outputs[unsigned(done)] - t) / step, step, places, values, done)
            done += 1
        t, earlier_error = end, max(error, 1e-4)
        astray, reflected = tally(monitor, step)
        is_clean = astray <= stops.clean_astray and reflected <= stops.clean_reflected
        for copy in range(1 + is_clean):
            copy_vector(system, NEXT, CLEAN if copy else STATE)
        clean_time = t if is_clean else clean_time
        if astray > stops.astray or reflected > stops.reflected:
            break
    return t, wanted, earlier_error, clean_time, steps, done


advance = kernel(advance_on_threads)
