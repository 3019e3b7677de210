"""The maps that constant rates make, in closed form."""

import math

import numpy as np

from ..._base import Reals
from ..integration import wrapped
from .flows import Flow, Rates

_LAG = np.array([(-1) ** k / math.factorial(2 * k + 3) for k in range(10)])  # (x - sin x) / x³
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


def closed_flow(rates: Rates, t: Reals) -> Flow:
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


def turning_flow(rates: Rates, t: Reals) -> Flow:
    """Return the flow of a plain oscillator by a quicker way, if it turns a radian or more."""
    w, flow, angle = rates.hxx, Flow.identity(len(t)), rates.hxx * t
    cos, sin = np.cos(angle), np.sin(angle)
    shift = (rates.hp - 1j * rates.hx) / w * (sin - 2j * np.sin(angle / 2) ** 2)
    flow.new_x, flow.new_p = (cos, sin, shift.real), (-sin, cos, shift.imag)
    lag, small = angle - sin, angle[np.abs(angle) < 1]
    lag[np.abs(angle) < 1] = small**3 * (np.power.outer(small**2, np.arange(len(_LAG))) @ _LAG)
    flow.phase = wrapped(-rates.one * t) + wrapped(
        ((rates.hx / w) ** 2 + (rates.hp / w) ** 2) * lag / 2
    )
    flow.set_angle(-angle)
    return flow


def is_round(rates: Rates) -> bool:
    """Say whether nothing but a force favours a direction, and no bath is in exact balance."""
    is_even = (rates.hxx == rates.hpp) & (rates.dxx == rates.dpp) & (rates.decay != 0)
    return bool(is_even.all() and not (rates.hxp.any() or rates.dxp.any()))


def round_flow(rates: Rates, t: Reals) -> Flow:
    """Solve the damped equations that `is_round` accepts."""
    rate, flow = -(rates.decay + 1j * rates.hxx), Flow.identity(len(t))
    mu, shift = np.exp(rate * t), (rates.hp - 1j * rates.hx) * (np.expm1(rate * t) / rate)
    flow.new_x, flow.new_p = (mu.real, -mu.imag, shift.real), (mu.imag, mu.real, shift.imag)
    flow.log_det = -2 * rates.decay * t
    duration = -np.expm1(flow.log_det) / (2 * rates.decay)  # for which the noise is remembered
    flow.noise[0] = flow.noise[2] = rates.dxx * duration
    flow.added = rates.gain * duration
    flow.set_small_angle()  # as a channel has no phase
    return flow
