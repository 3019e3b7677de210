"""Channels that favour no quadrature: a pure loss, a displacement and an amplifier, in that order.

Their weights are binomial and positive, so the tiny populations of a faint field keep their digits,
and with them ratios such as g². The amplifier only raises levels, so no larger space is needed.
"""

import cmath
import math

import numpy as np

from ...._base import EPSILON, Complexes, Reals
from ...._group import Parameters, act
from .flows import ROUND, Flow

_NEGLIGIBLE = 1e-60  # a probability; products of smaller ones would be slow subnormals


def is_faint_and_round(flow: Flow) -> bool:
    """Say whether a channel squeezes nothing and adds less than a photon of noise."""
    mu, nu = flow.bogoliubov()
    xx, xp, pp = flow.noise
    return bool(
        abs(nu) <= 4 * EPSILON * abs(mu)
        and math.hypot(xx - pp, 2 * xp) <= 2 * ROUND * (xx + pp)
        and flow.added < 1
    )


def _amplitudes(kept: float, lost: float, levels: int) -> Reals:
    """Return, at [m, j], the root of the probability that j of m photons are kept."""
    table = np.zeros((levels, levels))
    table[0, 0] = 1
    for m in range(1, levels):
        table[m] = lost * table[m - 1]
        table[m, 1:] += kept * table[m - 1, :-1]
    return np.sqrt(np.where(table > _NEGLIGIBLE, table, 0))


def _moved(matrix: Complexes, amplitudes: Reals, upwards: bool) -> Complexes:
    """Sum over the number of photons that are lost or, for the adjoint, gained."""
    result = np.zeros((len(amplitudes),) * 2, np.complex128)
    for k in range(len(amplitudes)):
        weights = amplitudes.diagonal(-k)
        used = np.flatnonzero(weights)
        if len(used):
            low, high = slice(used[0], used[-1] + 1), slice(used[0] + k, used[-1] + 1 + k)
            source, target = (low, high) if upwards else (high, low)
            result[target, target] += weights[low, None] * weights[low] * matrix[source, source]
    return result


def apply_round_channel(flow: Flow, matrix: Complexes, N: int) -> Complexes:
    """Return the first ``N`` levels of the image of ``matrix`` under one map."""
    added = max(0.0, float(flow.added))
    gain = 1 + added
    kept, lost = math.exp(flow.log_det) / gain, max(0, added - math.expm1(flow.log_det)) / gain
    matrix = _moved(matrix, _amplitudes(kept, lost, len(matrix)), upwards=False)
    alpha = complex(*flow.shift) / math.sqrt(2 * gain)
    element = Parameters(alpha, rotation=cmath.phase(complex(flow.bogoliubov()[0])))
    matrix = np.ascontiguousarray(act(element, act(element, matrix, N).conj().T, N).conj().T)
    if not added:
        return matrix
    return _moved(matrix, _amplitudes(1 / gain, added / gain, N), upwards=True) / gain
