"""The maps of constant equations, with no integrator."""

import numpy as np

from ..._base import Reals
from .maps import ClassicalEquations, Flow

_TAYLOR_TERMS = 21  # 1/21! is below rounding, and a step turns the noise by at most a radian


def by_doubling(equations: ClassicalEquations[Flow], values: Reals, t: Reals) -> Flow:
    """Sum the Taylor series for a short time, then double it. No case is degenerate this way."""
    doublings = np.maximum(np.frexp(equations.speed(np.abs(values)))[1] + np.frexp(t)[1] + 1, 0)
    step = np.ldexp(t, -doublings)
    flow = equations.identity(len(t))
    terms = [flow.rows]
    for k in range(1, _TAYLOR_TERMS + 1):
        terms.append(np.zeros_like(flow.rows))
        flow.like(terms[-1]).integrated = equations.velocity(
            values, flow.like(terms[-2]), k == 1
        ) * (step / k)
    flow.rows += sum(terms[:0:-1])  # the smallest first
    flow.set_small_angle()
    for done in range(doublings.max()):
        more = flow[doublings > done]
        flow[doublings > done] = more.after(more)
    return flow
