"""Channels that favour no quadrature: a pure loss, a displacement and an amplifier, in that order.

Their weights are binomial and positive, so the tiny populations of a faint field keep their digits,
and with them ratios such as g². The amplifier only raises levels, so no larger space is needed.
Arrays have a last axis for the maps, as on a few levels NumPy's overhead would outweigh one map.
"""

import numpy as np
from numpy.typing import NDArray

from ..._base import EPSILON, Complexes, Reals
from ..._group import Parameters, act
from ..._operators import fock_matrix
from .flows import ROUND, Flow

_NEGLIGIBLE = 1e-60  # a probability; products of smaller ones would be slow subnormals
_FEW_LEVELS = 40  # up to which this way is quicker than the general one, however hot the bath


def is_binomial(flow: Flow, levels: int) -> NDArray[np.bool_]:
    """Say which maps are channels that squeeze nothing, and are faint or on few levels."""
    (mu, nu), (xx, xp, pp) = flow.bogoliubov(), flow.noise
    is_round = (abs(nu) <= 4 * EPSILON * abs(mu)) & (
        np.hypot(xx - pp, 2 * xp) <= 2 * ROUND * (xx + pp)
    )
    return np.asarray(
        is_round & flow.is_noisy & (flow.added < (1e6 if levels <= _FEW_LEVELS else 1))
    )


def _amplitudes(kept: Reals, lost: Reals, levels: int) -> Reals:
    """Return, at [k, j], the root of the probability that j photons are kept and k are lost."""
    table = np.zeros((levels, levels, len(kept)))
    row = np.zeros((levels, len(kept)))  # by j, for j + k photons
    row[0] = table[0, 0] = 1
    for photons in range(1, levels):
        row[1:], row[0] = lost * row[1:] + kept * row[:-1], lost * row[0]
        j = np.arange(photons + 1)
        table[photons - j, j] = row[: photons + 1]
    return np.sqrt(np.where(table > _NEGLIGIBLE, table, 0))


def _moved(matrices: Complexes, amplitudes: Reals, upwards: bool) -> Complexes:
    """Sum over the number of photons that are lost or, for the adjoint, gained."""
    result = np.zeros((len(amplitudes), *amplitudes.shape[1:]), np.complex128)
    for k, (weights, is_used) in enumerate(zip(amplitudes, amplitudes.max(axis=2), strict=True)):
        if len(used := is_used.nonzero()[0]):
            low, high = slice(used[0], used[-1] + 1), slice(used[0] + k, used[-1] + 1 + k)
            source, target = (low, high) if upwards else (high, low)
            result[target, target] += weights[low, None] * weights[low] * matrices[source, source]
    return result


def _displaced(matrices: Complexes, alphas: Complexes, angles: Reals, N: int) -> Complexes:
    """Rotate and then displace, to the first ``N`` levels."""
    if len(alphas) == 1:  # perhaps on thousands of levels, most of which stay empty
        element = Parameters(complex(alphas[0]), rotation=float(angles[0]))
        half = act(element, np.ascontiguousarray(matrices[:, :, 0]), N)
        return act(element, half.conj().T, N).conj().T[:, :, None]
    turns = np.exp(1j * np.outer(angles, np.arange(len(matrices))))
    blocks = fock_matrix((N, len(matrices)), alphas) * turns[:, None]
    moved = (
        blocks @ np.ascontiguousarray(matrices.transpose(2, 0, 1)) @ blocks.conj().swapaxes(1, 2)
    )
    return moved.transpose(1, 2, 0)


def apply_round_channels(flow: Flow, matrix: Complexes, N: int) -> Complexes:
    """Return the first ``N`` levels of the images of ``matrix``, at [row, column, map]."""
    added = np.maximum(0, flow.added)
    gain = 1 + added
    kept, lost = np.exp(flow.log_det) / gain, np.maximum(0, added - np.expm1(flow.log_det)) / gain
    matrices = _moved(matrix[:, :, None], _amplitudes(kept, lost, len(matrix)), upwards=False)
    matrices = _displaced(matrices, flow.alpha / np.sqrt(gain), np.angle(flow.bogoliubov()[0]), N)
    if not added.any():
        return matrices
    amplitudes = _amplitudes(1 / gain, added / gain, N)
    return np.asarray(_moved(np.ascontiguousarray(matrices), amplitudes, upwards=True) / gain)
