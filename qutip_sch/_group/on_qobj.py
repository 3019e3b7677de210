"""A Gaussian unitary acting on some of the factors of a Qobj."""

import math
import reprlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import qutip
import scipy.linalg

from .._base import (
    TOLERATED_LOSS,
    Complexes,
    Reals,
    checks,
    cost,
    describe_loss,
    state_array,
    to_qobj,
    warn,
    warn_if_lost,
)
from .cutoffs import fewest_levels, levels_for_state
from .law import Parameters
from .multimode_law import Bogoliubov
from .on_amplitudes import act
from .on_modes import act_on_modes, photon_totals

# An operator with a population more negative than this is no state, and has no probability to lose.
_SOLVER_ERROR = 1e-6

# A map of arrays that have an axis for each mode that it acts on, and a last one for the columns.
_Action = Callable[[Complexes], Complexes]


class _Image(NamedTuple):
    """A state after U, the fraction of it that was kept, and the modes' populations before."""

    state: qutip.Qobj
    kept: float
    populations: Reals


def _read(state: Any) -> tuple[Complexes, list[int]]:
    array = state_array(state)
    sizes = list(state.dims[0])
    if math.prod(sizes) != len(array):
        raise ValueError(
            f"state must live in a plain tensor product, got dims {sizes} for {len(array)} levels"
        )
    return array, sizes


def _mode(mode: Any, sizes: list[int], name: str = "mode") -> int:
    if mode is None and name == "mode":
        if len(sizes) > 1:
            raise ValueError(
                f"state has {len(sizes)} modes (dims {sizes}); say which one to act on with "
                "mode=, or keep one with state.ptrace"
            )
        return 0
    index = checks.integer(name, mode)
    if index >= len(sizes):
        raise ValueError(
            f"{name} must be below {len(sizes)} for a state of dims {sizes}, got {index}"
        )
    return index


def _modes(modes: Any, count: int, sizes: list[int]) -> list[int]:
    if modes is None:
        if len(sizes) != count:
            cure = "; say which to act on with modes=" if len(sizes) > count else ""
            raise ValueError(f"state must have {count} mode(s), as U has, got dims {sizes}{cure}")
        return list(range(count))
    indices = [_mode(mode, sizes, "modes") for mode in (modes if np.iterable(modes) else [modes])]
    if len(indices) != count or len(set(indices)) != count:
        raise ValueError(
            f"modes must name {count} different factor(s) of the state, got {reprlib.repr(modes)}"
        )
    return indices


def _levels(dims: Any, modes: list[int], sizes: list[int]) -> tuple[int, ...]:
    if dims is None:
        return tuple(sizes[mode] for mode in modes)
    if len(modes) < len(sizes) and np.iterable(dims) and len(dims := list(dims)) == len(sizes):
        whole = checks.levels("dims", dims, len(sizes))
        if any(whole[k] != size for k, size in enumerate(sizes) if k not in modes):
            raise ValueError(
                f"dims must keep the levels of the factors outside modes, {sizes}, got {dims}"
            )
        return tuple(whole[mode] for mode in modes)
    return checks.levels("dims", dims, len(modes))


def _to_front(matrix: Any, sizes: list[int], modes: list[int]) -> tuple[Any, list[int]]:
    """Give the rows an axis for each factor, with these modes first; also return the order."""
    axes = modes + [axis for axis in range(len(sizes) + 1) if axis not in modes]
    return matrix.reshape(*sizes, -1).transpose(axes), axes


def _act_on_rows(
    action: _Action, matrix: Complexes, sizes: list[int], modes: list[int]
) -> Complexes:
    array, axes = _to_front(matrix, sizes, modes)
    moved = action(array.reshape(*array.shape[: len(modes)], -1))
    moved = moved.reshape(moved.shape[:-1] + array.shape[len(modes) :])
    return moved.transpose(np.argsort(axes)).reshape(-1, array.shape[-1])


def _image(
    action: _Action,
    state: qutip.Qobj,
    array: Complexes,
    sizes: list[int],
    levels: dict[int, int],
    request: str,
) -> _Image:
    """Act on a state; ``levels`` holds the new size of each factor that is acted on."""
    modes = list(levels)
    new_sizes = [levels.get(k, size) for k, size in enumerate(sizes)]
    entries = float(min(math.prod(new_sizes) ** array.ndim, 10**300))
    cost.fits_in_memory(48 * entries, request, "use fewer levels")
    result = _act_on_rows(action, array, sizes, modes)
    if array.ndim == 1:
        size = np.abs(array).max() or 1.0  # squares of a ket that is not normalised could overflow
        populations = (np.abs(array) / size) ** 2
        kept = (scipy.linalg.norm(result.ravel(), check_finite=False) / size) ** 2
        dims = [new_sizes, state.dims[1] if len(array) > 1 else [1] * len(sizes)]
    else:
        result = _act_on_rows(action, result.conj().T, sizes, modes).conj().T
        if np.array_equal(array, array.conj().T):
            result = (result + result.conj().T) / 2
        populations, kept = array.diagonal().real, result.trace().real
        dims = [new_sizes, new_sizes]
    total = populations.sum()
    is_state = total > 0 and populations.min() > -_SOLVER_ERROR * total
    others = tuple(range(len(modes), len(sizes) + 1))
    return _Image(
        to_qobj(np.ascontiguousarray(result), type(state.data), dims=dims),
        kept / total if is_state else 1.0,
        _to_front(populations, sizes, modes)[0].sum(axis=others),
    )


def apply(element: Parameters, state: Any, N: Any, mode: Any) -> qutip.Qobj:
    """Do the work of `GaussianUnitary.apply`."""
    array, sizes = _read(state)
    mode = _mode(mode, sizes)
    N = sizes[mode] if N is None else checks.integer("N", N, 1)
    image = _image(
        lambda vectors: act(element, vectors, N), state, array, sizes, {mode: N}, f"N = {N}"
    )
    warn_if_lost(
        N, image.kept, lambda: levels_for_state(element.alpha, element.z, image.populations)
    )
    return image.state


def _ample_levels(U: Bogoliubov, populations: Reals) -> list[int]:
    """Return levels that hold the image of any state with these populations, with room to spare.

    A mode reaches furthest if it gets all the photons, and all its squeezing is along its shift.
    """
    photons = photon_totals(populations.shape).ravel()
    totals = np.bincount(photons, populations.ravel()).astype(np.float64)
    share = TOLERATED_LOSS / len(U.mu)
    return [
        levels_for_state(abs(alpha), -math.asinh(math.hypot(*np.abs(row))), totals, share)
        if alpha or row.any()
        else fewest_levels(totals, share * totals.sum())
        for alpha, row in zip(U.alpha.tolist(), U.nu, strict=True)
    ]


def apply_to_modes(U: Bogoliubov, state: Any, dims: Any, modes: Any) -> qutip.Qobj:
    """Do the work of `MultimodeUnitary.apply`."""
    array, sizes = _read(state)
    if len(array) == 1 and modes is None:  # QuTiP makes one factor of several with one level
        sizes = [1] * len(U.mu)
    modes = _modes(modes, len(U.mu), sizes)
    levels = _levels(dims, modes, sizes)
    # A density matrix is acted on twice, and its first pass answers for the time of both.
    growth = math.prod(N / sizes[mode] for mode, N in zip(modes, levels, strict=True))
    passes = iter((1 + growth, 0) if array.ndim == 2 else (1,))
    image = _image(
        lambda columns: act_on_modes(U, columns, levels, passes=next(passes)),
        state,
        array,
        sizes,
        dict(zip(modes, levels, strict=True)),
        f"dims = {list(levels)}",
    )
    if 1 - image.kept > TOLERATED_LOSS:
        ample = list(map(max, _ample_levels(U, image.populations), levels))
        is_possible = max(ample) <= checks.LARGEST_INTEGER
        cure = f"dims={ample} is ample" if is_possible else "no dims are sure to suffice"
        warn(f"{describe_loss(' × '.join(map(str, levels)), image.kept)}; {cure}")
    return image.state
