"""The states of many trajectories: kept, or summed into density matrices."""

import math
from collections.abc import Sequence

import numpy as np
import qutip

from ..._base import Complexes, cost
from ..record import on_shape
from .observer import Kets, start_on

_KETS_PER_PRODUCT = 16  # that are summed by one product of matrices


def check_memory(dims: Sequence[int], times: int) -> None:
    """Refuse to average states whose density matrices would not fit."""
    size = math.prod(dims)
    request = f"averaging the states on {size} levels"
    cure = "use e_ops, or keep the kets with keep_runs_results"
    cost.fits_in_memory(48 * times * size**2, request, cure)


def as_qobjs(kets: Kets, dims: Sequence[int]) -> list[qutip.Qobj]:
    """Return kets on these dims, which are at least their own."""
    return start_on(dims, False).wrap(kets.on(dims)[..., None])


class StateSum:
    """A weighted sum of |ket><ket| at each time, on the most levels that any ket has had."""

    def __init__(self, dims: tuple[int, ...]) -> None:
        self._dims = dims
        self._total: Complexes | None = None
        self._waiting: list[Kets] = []

    def add(self, kets: Kets, weight: float) -> None:
        """Take the kets of one trajectory."""
        self._waiting.append(kets._replace(array=math.sqrt(weight) * kets.array))
        if len(self._waiting) == _KETS_PER_PRODUCT:
            self._sum_up(self._dims)

    def _sum_up(self, least: Sequence[int]) -> None:
        dims = tuple(np.max([least, *(kets.dims for kets in self._waiting)], axis=0).tolist())
        if self._total is not None and dims != self._dims:
            check_memory(dims, len(self._total))
            tensor, size = self._total.reshape(-1, *self._dims * 2), math.prod(dims)
            self._total = on_shape(tensor, (len(tensor), *dims * 2)).reshape(-1, size, size)
        if self._waiting:
            columns = np.stack([kets.on(dims) for kets in self._waiting], axis=2)
            check_memory(dims, len(columns) * (self._total is None))
            matrices = columns @ columns.conj().swapaxes(1, 2)
            self._total = (
                matrices if self._total is None else np.add(self._total, matrices, matrices)
            )
        self._dims, self._waiting = dims, []

    def matrices(self, dims: Sequence[int]) -> list[qutip.Qobj]:
        """Return the sums on these dims, which are at least those of every ket."""
        self._sum_up(dims)
        return [] if self._total is None else start_on(dims, True).wrap(self._total)
