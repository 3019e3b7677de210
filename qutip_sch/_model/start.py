"""The initial state, in one form for every route."""

import functools
import math
from typing import Any

import numpy as np
import qutip
from qutip.core.data.dense import fast_from_numpy

from .._base import Complexes, checks, state_array, to_qobj


class Start:
    """Columns that U multiplies, or matrices that the master equation acts on.

    ``array`` is indexed [row, column] or, if ``is_matrix``, [row, column, which matrix]. A ket that
    will become mixed stays a column here, since its moments need no matrix.
    """

    def __init__(self, state: qutip.Qobj, array: Complexes, is_density: bool) -> None:
        self.state, self.array, self.is_density = state, array, is_density
        self.is_matrix = array.ndim == 3
        self.is_vectorised = state.issuper or state.isoperket
        self.has_means = array.shape[-1] == 1 and not self.is_vectorised
        self.is_hermitian = not self.is_matrix or (self.has_means and self._is_nearly_hermitian())
        self._dims = [state.dims[0]] * 2 if is_density and state.isket else state.dims
        self._template: dict[str, Any] | None = None  # the attributes of a later state
        self._isherm = True if is_density and self.is_hermitian else None

    def _is_nearly_hermitian(self) -> bool:
        """As lenient as QuTiP, whose own solvers leave such errors, but at any scale."""
        matrix = self.array[:, :, 0]
        skew = np.abs(matrix - matrix.conj().T).max()
        return bool(skew <= 1e-12 * max(np.abs(matrix).max(), abs(matrix.trace())))

    @functools.cached_property
    def is_positive(self) -> bool:
        """Whether the state's diagonal holds probabilities, unlike that of ``|0><1|``."""
        if not (self.is_matrix and self.is_hermitian):
            return not self.is_matrix
        used = np.flatnonzero(self.array.any(axis=(1, 2)))
        matrix = self.array[used[:, None], used, 0]
        return not len(used) or np.linalg.eigvalsh(matrix)[0] >= -1e-7 * np.abs(matrix).max()

    def show_on(self, dims: list[int]) -> None:
        """Have later states wrapped with other dims than the first."""
        rows = [dims, dims] if self.is_vectorised else dims
        columns = dims if self.is_density and not self.is_vectorised else self.state.dims[1]
        self._dims, self._template = [rows, columns], None

    def wrap(self, arrays: Complexes) -> list[qutip.Qobj]:
        """Return later states, each given as columns or as matrices, as Qobj like the first."""
        if self.is_vectorised:  # QuTiP stacks columns
            arrays = arrays.swapaxes(1, 2).reshape(len(arrays), arrays.shape[1] ** 2, -1)
        elif arrays.ndim == 4:
            arrays = arrays[..., 0]
        arrays = np.ascontiguousarray(arrays)
        if self._template is None:
            self._template = vars(to_qobj(arrays[0].copy(), dims=self._dims, isherm=self._isherm))
        states = [qutip.Qobj.__new__(qutip.Qobj) for _ in range(len(arrays))]
        # The constructor would take longer than working out a small state does.
        for state, matrix in zip(states, map(fast_from_numpy, arrays), strict=True):
            state.__dict__ = {**self._template, "_data": matrix}
        return states


def space_of(name: str, state: Any) -> list[int]:
    """Return the dims of a state's subsystems."""
    if not isinstance(state, qutip.Qobj) or (state.isbra and state.shape[1] > 1) or state.isoperbra:
        state_array(state, name)  # which explains
    return list(state.dims[0][0] if state.issuper or state.isoperket else state.dims[0])


def read_start(name: str, state: qutip.Qobj, is_master_equation: bool, is_open: bool) -> Start:
    """Check an initial state."""
    if is_master_equation and (state.issuper or state.isoperket):
        size = math.isqrt(state.shape[0])
        columns = checks.complex_array(name, state.full())
        return Start(state, columns.reshape(size, size, -1).swapaxes(0, 1), True)
    if not is_master_equation and state.type == "oper":  # any number of columns
        return Start(state, checks.complex_array(name, state.full()), False)
    array = state_array(state, name)
    return Start(state, array[..., None], is_master_equation and (is_open or array.ndim == 2))
