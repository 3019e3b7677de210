"""Affine maps of phase space, with the noise and the phase that make them quantum.

A flow is an array with one column for each map. Means move as r -> M r + d, and covariances as
V -> M V M^T + Y. Without noise the operator is exp(i phase) D(d) S(z) exp(i angle (a†a + 1/2)),
where the angle is known modulo 4 pi.
"""

import math

import numpy as np

from ..._base import Complexes, Reals
from ..._group import Parameters
from ..model import EPSILON

MATRIX, SHIFT, NOISE = slice(0, 4), slice(4, 6), slice(6, 9)  # M by rows; d; Y as xx, xp, pp
LOG_DET, PHASE, ANGLE = 9, 10, 11

_TURN = 2 * math.pi


def identity(count: int) -> Reals:
    """Return ``count`` maps that do nothing."""
    flow = np.zeros((12, count))
    flow[0] = flow[3] = 1
    return flow


def bogoliubov(flow: Reals) -> tuple[Complexes, Complexes]:
    """Return mu and nu, for which M is a -> mu a + nu a†."""
    a, b, c, d = flow[MATRIX] / 2
    return (a + d) + 1j * (c - b), (a - d) + 1j * (c + b)


def set_angle(flow: Reals, estimate: Reals | float) -> None:
    """Set the angle to the argument of mu, on the branch that is within pi of ``estimate``."""
    a, b, c, d = flow[MATRIX]
    angle = np.arctan2(c - b, a + d)
    flow[ANGLE] = angle + _TURN * (np.round((estimate - angle) / _TURN) % 2)


def _wrapped(phase: Reals) -> Reals:
    return np.asarray(np.arctan2(np.sin(phase), np.cos(phase)))


def congruence(matrix: Reals, symmetric: Reals | Complexes) -> Reals:
    """Return the xx, xp and pp entries of M V M^T."""
    (a, b, c, d), (xx, xp, pp) = matrix, symmetric
    left, right = a * xx + b * xp, a * xp + b * pp
    return np.array(
        [left * a + right * b, left * c + right * d, (c * xx + d * xp) * c + (c * xp + d * pp) * d]
    )


def added_photons(flow: Reals) -> Reals:
    """Return the photons that the noise adds beyond what it must: exactly 0 for a pure loss."""
    noise = (flow[6] + flow[8]) / 2
    added = noise + np.expm1(flow[LOG_DET]) / 2
    return np.where(added > 16 * EPSILON * noise, added, 0.0)


def _restore_determinant(flow: Reals) -> None:
    """Rescale M to its known determinant, or the rounding of many equal steps would add up."""
    a, b, c, d = flow[MATRIX]
    wanted = np.exp(np.clip(flow[LOG_DET], -100, 100))
    error = (a * d - b * c) / wanted - 1
    is_reliable = (np.abs(a * d) + np.abs(b * c) < 4 * wanted) & (np.abs(flow[LOG_DET]) < 100)
    flow[MATRIX] -= flow[MATRIX] * np.where(is_reliable & (np.abs(error) < 1e-9), error / 2, 0)


def compose(later: Reals, earlier: Reals) -> Reals:
    """Return the maps that do ``earlier`` and then ``later``."""
    a, b, c, d, x, p = later[:6]
    flow = np.empty(np.broadcast_shapes(later.shape, earlier.shape))
    flow[[0, 1, 4]] = a * earlier[[0, 1, 4]] + b * earlier[[2, 3, 5]]
    flow[[2, 3, 5]] = c * earlier[[0, 1, 4]] + d * earlier[[2, 3, 5]]
    flow[PHASE] = _wrapped(later[PHASE] + earlier[PHASE] + (p * flow[4] - x * flow[5]) / 2)
    flow[SHIFT] += later[SHIFT]
    flow[NOISE] = congruence(later[MATRIX], earlier[NOISE]) + later[NOISE]
    flow[LOG_DET] = later[LOG_DET] + earlier[LOG_DET]
    _restore_determinant(flow)
    set_angle(flow, later[ANGLE] + earlier[ANGLE])  # which is never out by more than pi/2
    return flow


def accumulate(steps: Reals) -> Reals:
    """Return the running compositions of consecutive steps, by doubling."""
    flow, reach = steps.copy(), 1
    while reach < flow.shape[1]:
        flow[:, reach:] = compose(flow[:, reach:], flow[:, :-reach])
        reach *= 2
    return flow


def velocity(generator: Reals, flow: Reals, source: float = 1.0) -> Reals:
    """Return the derivative of all rows but the angle; ``source=0`` keeps only its linear part."""
    one, hx, hp, hxx, hpp, hxp, decay, dxx, dxp, dpp = generator
    upper, lower = hxp - decay, -hxp - decay
    of_x, of_p = flow[[0, 1, 4]], flow[[2, 3, 5]]
    xx, xp, pp = flow[NOISE]
    change = np.empty((ANGLE, flow.shape[1]))
    change[[0, 1, 4]] = upper * of_x + hpp * of_p
    change[[2, 3, 5]] = lower * of_p - hxx * of_x
    change[4] += source * hp
    change[5] -= source * hx
    change[6] = 2 * (upper * xx + hpp * xp) + source * dxx
    change[7] = hpp * pp - hxx * xx - 2 * decay * xp + source * dxp
    change[8] = 2 * (lower * pp - hxx * xp) + source * dpp
    change[LOG_DET] = -2 * source * decay
    change[PHASE] = -source * one - (hx * flow[4] + hp * flow[5]) / 2
    return change


def rate(generator: Reals) -> Reals:
    """Return a bound on the frequencies and the growth rates of the motion."""
    hxx, hpp, hxp, decay = np.abs(generator[3:7])
    return np.asarray(np.sqrt(hxx * hpp) + hxp + decay)


def frequency_squared(generator: Reals) -> Reals:
    """Return the determinant of H's quadratic part: positive, 0 or negative as the motion is
    elliptic, parabolic or hyperbolic."""
    hxx, hpp, hxp = generator[3:6]
    square = hxx * hpp - hxp * hxp
    return np.where(np.abs(square) <= 4 * EPSILON * hxp * hxp, 0.0, square)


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


def _closed(generator: Reals, t: Reals) -> Reals:
    """Solve r' = A r + b for a constant H, using A² = -(frequency squared)."""
    one, hx, hp, hxx, hpp, hxp = generator[:6]
    square = frequency_squared(generator)
    root = np.sqrt(np.abs(square))
    A, unit = np.array([hxp, hpp, -hxx, -hxp]), identity(1)[MATRIX]
    # exp(A t), its integral and its second integral.
    c = _stumpff(np.maximum(np.sign(square) * (root * t) ** 2, -1))
    maps = np.array([t**k * (c[k] * unit + c[k + 1] * t * A) for k in range(3)])
    apart = np.flatnonzero((square < 0) & (root * np.abs(t) > 1))
    if len(apart):  # cosh - sinh would lose the shrinking direction, so treat the two separately
        maps[:, :, apart] = 0
        for growth in (root[apart], -root[apart]):
            s = growth * t[apart]
            factors = np.array([np.exp(s), np.expm1(s) / growth, (np.expm1(s) - s) / growth**2])
            maps[:, :, apart] += factors[:, None] * (unit + A[:, apart] / growth) / 2
    flow = identity(len(t))
    flow[MATRIX] = maps[0]
    flow[SHIFT], swept = maps[1:, ::2] * hp - maps[1:, 1::2] * hx
    flow[PHASE] = _wrapped(-one * t) + _wrapped(-(hx * swept[0] + hp * swept[1]) / 2)
    set_angle(flow, np.where(square > 0, -np.sign(hxx) * root * t, 0))
    return flow


def _open(generator: Reals, t: Reals) -> Reals:
    """Sum the Taylor series for a short time, then double it. No case is degenerate this way."""
    doublings = np.maximum(np.frexp(rate(generator))[1] + np.frexp(t)[1] + 1, 0)
    step = np.ldexp(t, -doublings)
    flow = identity(len(t))
    terms = [flow]
    for k in range(1, 22):
        terms.append(velocity(generator, terms[-1], k == 1) * (step / k))
    flow[:ANGLE] += sum(terms[:0:-1])
    set_angle(flow, 0)
    for done in range(doublings.max()):
        more = doublings > done
        flow[:, more] = compose(flow[:, more], flow[:, more])
    return flow


def constant_flow(generator: Reals, t: Reals) -> Reals:
    """Return the map that each column of ``generator`` makes in the matching time."""
    return (_open if generator[6:].any() else _closed)(generator, t)


def parameters(flow: Reals) -> list[Parameters]:
    """Return the group elements of maps that have no noise."""
    mu, nu = bogoliubov(flow)
    size = np.abs(nu)
    z = 0 - np.arcsinh(size) * (mu / np.abs(mu)) * (nu / np.maximum(size, 1e-300))
    alpha = (flow[4] + 1j * flow[5]) * math.sqrt(0.5)
    columns = alpha, z, np.angle(mu) + 0, _wrapped(flow[PHASE] + flow[ANGLE] / 2) + 0
    return [Parameters(*row) for row in zip(*(part.tolist() for part in columns), strict=True)]
