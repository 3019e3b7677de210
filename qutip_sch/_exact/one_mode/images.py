"""The Fock elements of states after some maps, on any number of levels."""

import numpy as np

from ..._base import Complexes
from ..._group import Parameters, act
from ..._operators import fock_matrix
from .binomial import apply_round_channels, is_binomial
from .channel import apply_channel, trimmed
from .flows import Flow

_NEGLIGIBLE = 1e-16  # of the largest entry
_SMALL_BLOCK = 2**10  # entries, up to which one call for all blocks beats a call for each
_BATCH_ENTRIES = 2**16  # of matrices that are moved together, which then stay in the cache


def _unitary_image(element: Parameters, array: Complexes, N: int) -> Complexes:
    for _ in range(array.ndim - 1):  # the rows, and for matrices then the columns
        columns = np.ascontiguousarray(array).reshape(len(array), -1)
        array = act(element, columns, N).reshape(N, *array.shape[1:])
        array = array.conj().swapaxes(0, 1) if array.ndim == 3 else array
    return array


def _unitary_images(flow: Flow, array: Complexes, N: int) -> Complexes:
    if N * len(array) > _SMALL_BLOCK or len(flow) == 1:
        return np.array([_unitary_image(element, array, N) for element in flow.elements()])
    alpha, z, rotation, phase = flow.parameters()
    turns = np.exp(1j * (np.outer(rotation, np.arange(len(array))) + phase[:, None]))
    blocks = fock_matrix((N, len(array)), alpha, z) * turns[:, None]
    images = blocks.reshape(-1, len(array)) @ array.reshape(len(array), -1)
    images = images.reshape(len(flow), N, *array.shape[1:])
    return images if array.ndim == 2 else np.asarray(blocks.conj()[:, None] @ images)


def images_of_one_mode(flow: Flow, array: Complexes, N: int) -> Complexes:
    """Return, for each map, ``N`` levels of columns or of matrices at [row, column, which]."""
    images = np.empty((len(flow), *[N] * (array.ndim - 1), array.shape[-1]), np.complex128)
    is_noisy, widest = flow.is_noisy, max(N, len(array))
    if not is_noisy.all():
        images[~is_noisy] = _unitary_images(flow[~is_noisy], array, N)
    if not is_noisy.any():
        return images
    is_round, step = is_binomial(flow, widest), max(1, _BATCH_ENTRIES // widest**2)
    rounds = np.flatnonzero(is_round)
    for which in range(array.shape[-1]):
        matrix = trimmed(array[:, :, which], True, _NEGLIGIBLE)
        for some in (rounds[start : start + step] for start in range(0, len(rounds), step)):
            images[some, :, :, which] = apply_round_channels(flow[some], matrix, N).transpose(
                2, 0, 1
            )
        for index in np.flatnonzero(is_noisy & ~is_round).tolist():
            images[index, :, :, which] = apply_channel(flow[index], matrix, N)
    return images
