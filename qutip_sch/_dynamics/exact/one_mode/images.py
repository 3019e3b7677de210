"""The Fock elements of states after one map, on any number of levels."""

import numpy as np

from ...._base import Complexes
from ...._group import act
from .binomial import apply_round_channel, is_faint_and_round
from .channel import apply_channel, trimmed
from .flows import Flow

_NEGLIGIBLE = 1e-16  # of the largest entry


def image_of_one_mode(flow: Flow, index: int, array: Complexes, N: int) -> Complexes:
    """Return the first ``N`` levels of columns, or of matrices at [row, column, which]."""
    one = flow[index]
    if one.is_noisy:
        apply = apply_round_channel if is_faint_and_round(one) else apply_channel
        matrices = (trimmed(matrix, True, _NEGLIGIBLE) for matrix in np.moveaxis(array, 2, 0))
        return np.stack([apply(one, matrix, N) for matrix in matrices], axis=2)
    element = flow.elements[index]
    for _ in range(array.ndim - 1):  # the rows, and for matrices then the columns
        columns = np.ascontiguousarray(array).reshape(len(array), -1)
        array = act(element, columns, N).reshape(N, *array.shape[1:])
        array = array.conj().swapaxes(0, 1) if array.ndim == 3 else array
    return array
