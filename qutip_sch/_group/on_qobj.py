"""A Gaussian unitary acting on one mode of a Qobj."""

import math
from typing import Any

import numpy as np
import qutip

from .._base import Complexes, checks, cost, state_array, to_qobj, warn_if_lost
from .cutoffs import levels_for_state
from .law import Parameters
from .on_amplitudes import act

# An operator with a population more negative than this is no state, and has no probability to lose.
_SOLVER_ERROR = 1e-6


def _mode(mode: Any, sizes: list[int]) -> int:
    if mode is None:
        if len(sizes) > 1:
            raise ValueError(
                f"state has {len(sizes)} modes (dims {sizes}); say which one to act on with "
                "mode=, or keep one with state.ptrace"
            )
        return 0
    index = checks.integer("mode", mode)
    if index >= len(sizes):
        raise ValueError(
            f"mode must be below {len(sizes)} for a state of dims {sizes}, got {index}"
        )
    return index


def _act_on_rows(
    element: Parameters, matrix: Complexes, sizes: list[int], mode: int, N: int
) -> Complexes:
    before, size = math.prod(sizes[:mode]), sizes[mode]
    vectors = matrix.reshape(before, size, -1).swapaxes(0, 1).reshape(size, -1)
    moved = act(element, vectors, N).reshape(N, before, -1).swapaxes(0, 1)
    return moved.reshape(-1, matrix.shape[1])


def apply(element: Parameters, state: Any, N: Any, mode: Any) -> qutip.Qobj:
    """Do the work of `GaussianUnitary.apply`."""
    array = state_array(state)
    sizes = list(state.dims[0])
    if math.prod(sizes) != len(array):
        raise ValueError(
            f"state must live in a plain tensor product, got dims {sizes} for {len(array)} levels"
        )
    mode = _mode(mode, sizes)
    N = sizes[mode] if N is None else checks.integer("N", N, 1)
    new_sizes = [*sizes[:mode], N, *sizes[mode + 1 :]]
    cost.fits_in_memory(48 * math.prod(new_sizes) ** array.ndim, f"N = {N}", "use fewer levels")
    result = _act_on_rows(element, array.reshape(len(array), -1), sizes, mode, N)
    if array.ndim == 1:
        size = np.abs(array).max() or 1.0  # squares of a ket that is not normalised could overflow
        populations, kept = (np.abs(array) / size) ** 2, np.sum((np.abs(result) / size) ** 2)
        dims = [new_sizes, state.dims[1]]
    else:
        result = _act_on_rows(element, result.conj().T, sizes, mode, N).conj().T
        if np.array_equal(array, array.conj().T):
            result = (result + result.conj().T) / 2
        populations, kept = array.diagonal().real, result.trace().real
        dims = [new_sizes, new_sizes]
    total = populations.sum()
    if total > 0 and populations.min() > -_SOLVER_ERROR * total:
        of_mode = populations.reshape(math.prod(sizes[:mode]), sizes[mode], -1).sum(axis=(0, 2))
        warn_if_lost(N, kept / total, lambda: levels_for_state(element.alpha, element.z, of_mode))
    return to_qobj(np.ascontiguousarray(result), type(state.data), dims=dims)
