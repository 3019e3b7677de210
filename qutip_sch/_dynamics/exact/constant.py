"""The maps that constant rates make, with no integrator."""

import math

import numpy as np

from ..._base import Reals
from .flows import Flow, Rates, compose, velocity, wrapped

_TAYLOR_TERMS = 21  # 1/21! is below rounding, and a step turns the noise by at most a radian
_UNIT = np.eye(2)[:, :, None]


def _stumpff(s: Reals) -> Reals:
    """Return the sums over j of (-s)^j / (2j + k)!, for k = 0 to 3 and s >= -1."""
    small = np.minimum(s, 1)
    c2, c3 = (
        np.polyval([1 / math.factorial(j) for j in range(k + 18, 1, -2)], -small) for k in (2, 3)
    )
    s, angle = np.maximum(s, 1), np.sqrt(np.maximum(s, 1))
    cos, sinc = np.cos(angle), np.sin(angle) / angle
    large = [cos, sinc, 2 * np.sin(angle / 2) ** 2 / s, (1 - sinc) / s]
    return np.where(s > 1, large, [1 - small * c2, 1 - small * c3, c2, c3])


def _exponential_and_integrals(drift: Reals, square: Reals, t: Reals) -> Reals:
    """Return exp(A t), its integral and its second integral, using A² = -``square``."""
    root = np.sqrt(np.abs(square))
    c = _stumpff(np.maximum(np.sign(square) * (root * t) ** 2, -1))
    maps = np.array([t**k * (c[k] * _UNIT + c[k + 1] * t * drift) for k in range(3)])
    apart = np.flatnonzero((square < 0) & (root * np.abs(t) > 1))
    if len(apart):  # cosh - sinh would lose the shrinking direction, so treat the two separately
        maps[..., apart] = 0
        for growth in (root[apart], -root[apart]):
            s = growth * t[apart]
            factors = np.array([np.exp(s), np.expm1(s) / growth, (np.expm1(s) - s) / growth**2])
            maps[..., apart] += factors[:, None, None] * (_UNIT + drift[..., apart] / growth) / 2
    return maps


def _closed(rates: Rates, t: Reals) -> Flow:
    """Solve r' = A r + b in closed form."""
    square = rates.frequency_squared
    drift = np.array([[rates.hxp, rates.hpp], [-rates.hxx, -rates.hxp]])
    matrix, *integrals = _exponential_and_integrals(drift, square, t)
    (x, p), (swept_x, swept_p) = (
        integral[:, 0] * rates.hp - integral[:, 1] * rates.hx for integral in integrals
    )
    flow = Flow.identity(len(t))
    flow.new_x, flow.new_p = (*matrix[0], x), (*matrix[1], p)
    flow.phase = wrapped(-rates.one * t) + wrapped(-(rates.hx * swept_x + rates.hp * swept_p) / 2)
    flow.set_angle(-np.sign(rates.hxx) * np.sqrt(np.maximum(square, 0)) * t)
    return flow


def _open(rates: Rates, t: Reals) -> Flow:
    """Sum the Taylor series for a short time, then double it. No case is degenerate this way."""
    doublings = np.maximum(np.frexp(rates.speed)[1] + np.frexp(t)[1] + 1, 0)
    step = np.ldexp(t, -doublings)
    flow = Flow.identity(len(t))
    terms = [flow.integrated]
    for k in range(1, _TAYLOR_TERMS + 1):
        terms.append(velocity(rates, Flow(terms[-1]), k == 1).rows * (step / k))
    flow.integrated += sum(terms[:0:-1])  # the smallest first
    flow.set_angle(0)
    for done in range(doublings.max()):
        more = doublings > done
        flow[more] = compose(flow[more], flow[more])
    return flow


def constant_flow(rates: Rates, t: Reals) -> Flow:
    """Return the map that each value of the ``rates`` makes in the matching time."""
    return (_open if rates.is_open else _closed)(rates, t)
