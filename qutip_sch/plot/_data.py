"""The numbers behind the pictures."""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
import qutip

from .._base import Reals, checks, single_mode
from .._group import GaussianUnitary, column
from .._kernels import plan_block
from .._operators import check_block

States: TypeAlias = (
    qutip.Result
    | qutip.MultiTrajResult
    | qutip.Qobj
    | GaussianUnitary
    | Sequence[qutip.Qobj]
    | Sequence[GaussianUnitary]
)

PARTS = {"density": "probability density", "real": r"Re $\psi(x)$", "imag": r"Im $\psi(x)$"}


def _check_density(state: qutip.Qobj) -> None:
    """Refuse the matrix of a propagator, which would be drawn as if it were a state."""
    matrix = state.full()
    size = np.abs(matrix).max()
    # A solver with loose tolerances leaves small negative populations.
    if np.abs(matrix - matrix.conj().T).max() > 2e-6 * size or state.diag().real.min() < -size / 10:
        raise ValueError(
            "states must be kets or density matrices, got an operator that is neither; "
            "for propagators, pass those from evolve"
        )


def history(states: Any, tlist: Any) -> tuple[list[Any], Reals, str]:
    """Return the states or the propagators in order of time, those times, and their axis label."""
    if isinstance(states, qutip.Result | qutip.MultiTrajResult):
        stored = states.states if isinstance(states, qutip.Result) else states.average_states
        if not stored:
            raise ValueError("states must be stored in the result; use the option store_states")
        states, tlist = stored, states.times if tlist is None else tlist
    if isinstance(states, qutip.Qobj | GaussianUnitary):
        states = [states]
    if not isinstance(states, Sequence | np.ndarray) or not any(
        len(states) and all(isinstance(item, kind) for item in states)
        for kind in (qutip.Qobj, GaussianUnitary)
    ):
        raise TypeError(
            f"states must be a Result, or a list of Qobj or of GaussianUnitary, got {states!r:.60}"
        )
    for item in states:
        if isinstance(item, qutip.Qobj) and item.isoper and item.shape[0] == item.shape[1]:
            _check_density(item)
    times = checks.real_array("tlist", range(len(states)) if tlist is None else tlist)
    if times.shape != (len(states),):
        raise ValueError(f"tlist must have {len(states)} times, got shape {times.shape}")
    order = np.argsort(times, kind="stable")
    return [states[k] for k in order], times[order], "index" if tlist is None else "time $t$"


def cell_edges(centres: Reals) -> Reals:
    """Return edges halfway between the centres, with a cell of some width even for a single one."""
    margin = 0.5 * (centres[0] == centres[-1])
    halfway = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([centres[:1] - margin, halfway, centres[-1:] + margin])


def classical_rows(alpha: complex, z: complex, columns: Reals) -> tuple[Reals, Reals]:
    """Return the lowest and highest level on the image of each column's orbit under D S."""
    r = min(abs(z), 100)  # beyond which nothing that is drawn changes
    centre = alpha * np.exp(-0.5j * np.angle(z))
    # A strong squeeze passes the origin within a sliver of angles, so those are sampled finely.
    sliver = np.geomspace(math.exp(-r) / 100, 0.1, 256)
    half = np.concatenate([np.linspace(0, math.pi, 513), sliver, -sliver])
    orbit = math.exp(-r) * np.cos(half) + 1j * math.exp(r) * np.sin(half)
    radii = np.sqrt(np.maximum(columns + 0.5, 0))[:, None]
    levels = np.minimum(np.abs(centre + radii * np.concatenate([orbit, -orbit])), 1e9) ** 2 - 0.5
    return levels.min(axis=1), levels.max(axis=1)


def ellipse(item: qutip.Qobj | GaussianUnitary) -> tuple[Reals, Reals]:
    """Return the means of x and p, and a matrix M for which M M^T is their covariance."""
    if isinstance(item, GaussianUnitary):
        matrix, centre = item.to_symplectic()
        return centre, matrix * math.sqrt(0.5)
    array, first = single_mode(item, 0)
    n = np.arange(first, first + len(array), dtype=np.float64)
    # Normal order, because products of cut x and p are wrong in the last level.
    diagonal, once, twice = (
        array.diagonal(-k) if array.ndim == 2 else array[k:] * array[: len(n) - k].conj()
        for k in (0, 1, min(2, len(n)))
    )
    total = diagonal.real.sum()
    if not total > 0:
        raise ValueError(f"states must have a positive norm or trace, got {total:g}")
    a = once @ np.sqrt(n[1:]) / total
    pair = twice @ np.sqrt(n[2:] * n[1:-1]) / total - a * a
    spread = diagonal.real @ n / total - abs(a) ** 2 + 0.5
    variances, directions = np.linalg.eigh(
        [[spread + pair.real, pair.imag], [pair.imag, spread - pair.real]]
    )
    return math.sqrt(2) * np.array([a.real, a.imag]), directions * np.sqrt(np.maximum(variances, 0))


def _population(state: qutip.Qobj, levels: list[int]) -> Reals:
    array, first = single_mode(state, 0)
    populations = np.zeros(state.shape[0])
    populations[first:][: len(array)] = (
        abs(array) ** 2 if array.ndim == 1 else array.diagonal().real
    )
    return populations[levels]


def probabilities(items: list[Any], levels: Any, initial: Any) -> dict[str, Reals]:
    """Return the probability of each level over time, under its label."""
    if np.ndim(levels) != 1 or not len(levels):
        raise ValueError(f"levels must be a list of one or more levels, got {levels!r:.60}")
    wanted = [checks.integer("levels", level) for level in levels]
    if isinstance(items[0], GaussianUnitary):
        n, first = checks.integer("initial", 0 if initial is None else initial), min(wanted)
        count, rows = max(wanted) + 1 - first, np.subtract(wanted, first)
        for U in items:
            check_block(plan_block(first + count, n + 1, 0, U.alpha, U.z))
        values = [np.abs(column(U.alpha, U.z, n, first, count)[rows]) ** 2 for U in items]
        labels = [rf"${n} \to {m}$" for m in wanted]
    else:
        if initial is not None:
            raise ValueError(f"initial must be given only with propagators, got {initial!r}")
        N = min(state.shape[0] for state in items)
        if min(wanted) >= N:
            raise ValueError(f"levels must include one below N = {N}, got {levels!r:.60}")
        wanted = [m for m in wanted if m < N]
        values, labels = (
            [_population(state, wanted) for state in items],
            [f"level {m}" for m in wanted],
        )
    return dict(zip(labels, np.transpose(values), strict=True))
