"""Looking ahead on levels that have proved too few, to learn how many more are needed."""

import math

import numpy as np

from ..._base import Reals
from .gauge import FLOODED, CutoffError
from .stage import Stage

_SCOUTING_RTOL = 1e-5


def scouted(stage: Stage, since: float, returning: Reals, little_work: float) -> CutoffError:
    """Go on while the outflow is still rising, and return the error that the end would see.

    The edge was clean at the time ``since``. The stage goes all the way if that is ``little_work``,
    and its state is of no use afterwards.
    """
    gauge, no_outputs = stage.gauge, np.empty(0)
    stage.accuracy = stage.accuracy._replace(
        rtol=max(stage.accuracy.rtol, _SCOUTING_RTOL), sum_of_rtols=math.inf
    )
    stage.clean_limits = -1.0, -1.0

    duration = max(stage.t - since, stage.course.step)
    rate, is_rising = gauge.astray / (duration or 1), True
    while stage.t < stage.end and not gauge.is_flooded:
        if not is_rising and stage.remaining_work > little_work:
            break
        t, astray = stage.t, gauge.astray
        stop = min(stage.end, t + duration) if is_rising else stage.end
        while stage.t < stop and not gauge.is_flooded:
            pauses = max(10 * gauge.astray, FLOODED / 3), math.inf
            stage.advance(stop, pauses, no_outputs, False)
        earlier_rate, rate = rate, (gauge.astray - astray) / (stage.t - t)
        is_rising, duration = rate > 3 * earlier_rate, 1.5 * duration
    error = stage.error(returning)
    growth = 1 + rate * (stage.end - stage.t) / (gauge.astray + 1e-300)
    return CutoffError(growth * error.total, growth * error.of_means, growth**0.5 * error.of_states)
