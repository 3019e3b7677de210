"""Reading the states that users pass in."""

from typing import Any

import numpy as np
import qutip

from . import checks, cost
from .arrays import Complexes

_SKEW_TOLERANCE = 1e-6  # leaves room for the errors of a numerical solver


def state_array(state: Any, name: str = "state") -> Complexes:
    """Return a ket of any number of modes as a vector, or a density matrix as a matrix."""
    if not isinstance(state, qutip.Qobj):
        raise TypeError(
            f"{name} must be a Qobj, got {type(state).__name__}; wrap an array in qutip.Qobj"
        )
    rows, columns = state.shape
    is_square = state.type in ("oper", "scalar") and state.dims[0] == state.dims[1]
    if state.type != "ket" and not is_square:
        found = {
            "bra": f"a bra; use {name}.dag()",
            "super": "a superoperator",
            "operator-ket": "a vectorised operator; use qutip.vector_to_operator",
        }.get(state.type, f"type {state.type!r} with dims {state.dims}")
        raise ValueError(f"{name} must be a ket or a density matrix, got {found}")
    cost.fits_in_memory(64 * rows * columns, f"{name} of shape {state.shape}", "use a ket")
    array: Complexes = state.full()
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, got {array[~np.isfinite(array)][0]}")
    return array.ravel() if columns == 1 else array


def single_mode(state: Any, offset: Any) -> tuple[Complexes, int]:
    """Return the array of a single-mode state without its empty outer levels, and its first level.

    ``offset`` is the level that the state's first entry stands for.
    """
    if isinstance(state, qutip.Qobj) and state.type in ("ket", "oper") and len(state.dims[0]) > 1:
        raise ValueError(
            f"state must be of a single mode, got dims {state.dims}; "
            "pick one with state.ptrace(mode)"
        )
    array = state_array(state)
    first = checks.integer("offset", offset)
    if array.ndim == 2:
        skew = (array.conj().T - array) / 2
        if np.abs(skew).max() > _SKEW_TOLERANCE * np.abs(array).max():
            raise ValueError(
                "state must be a ket or a density matrix, got an operator that is not Hermitian"
            )
        array = array + skew
    occupied = np.flatnonzero(array if array.ndim == 1 else array.any(axis=0))
    start, stop = (int(occupied[0]), int(occupied[-1]) + 1) if len(occupied) else (0, 1)
    return np.ascontiguousarray(array[(slice(start, stop),) * array.ndim]), first + start
