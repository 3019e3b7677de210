"""What is lost when states are cut to the user's levels, and whom that may harm."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import qutip

from ..._base import TOLERATED_LOSS, Reals, describe_loss, warn
from ..._ladder import Layout, Sparse, looks_like_oscillator, nonzero

# From the indices of the times that leak, to the levels that suffice on each subsystem.
Enough: TypeAlias = Callable[[list[int]], Mapping[int, int]]

_GROWTH = 10  # of an operator beyond its last levels, over the length of a tail
_ROUNDING = 1e-13  # of a lost probability
_EDGE_LEVELS = 2


def advice(layout: Layout, enough: Mapping[int, int]) -> str:
    """Say which levels suffice."""
    counts = {
        subsystem: f"N >= {count if count < 10**15 else f'{1.1 * count:.1e}'}"
        for subsystem, count in enough.items()
    }
    if len(layout.dims) == 1:
        return f"use {counts[0]}"
    return "use " + " and ".join(f"{count} on subsystem {at}" for at, count in counts.items())


def describe(layout: Layout, kept: float, subject: str) -> str:
    """Say how much the user's levels hold."""
    sizes = " x ".join(map(str, layout.dims))
    return sizes + describe_loss(0, kept, subject).removeprefix("0")


def on_shape(tensor: np.ndarray, shape: Sequence[int]) -> np.ndarray:
    """Return an array with each axis cut, or padded with zeros, to another length."""
    fitted, common = np.zeros(shape, tensor.dtype), tuple(map(slice, map(min, shape, tensor.shape)))
    fitted[common] = tensor[common]
    return fitted


class CutObservable:
    """An operator that is known only on the user's levels, and the error that this may cause.

    Beyond them it is taken to go on as it does at the edge. Its diagonal then misses the lost
    probability, and an element that links a lost level to a lower one misses the root of that.
    """

    def __init__(self, op: qutip.Qobj, layout: Layout) -> None:
        indices, values = nonzero(op)
        size, (rows, columns) = op.shape[0], np.divmod(indices, op.shape[0])
        self._moduli = Sparse(rows, columns, np.abs(values) + 0j).to_csr(size).real
        sizes = np.maximum(*(np.bincount(side, np.abs(values), size) for side in (rows, columns)))
        is_last, is_edge, is_cut = np.zeros((3, *layout.dims), bool)
        for subsystem in layout.modes:
            np.moveaxis(is_last, subsystem, 0)[-1] = True
            np.moveaxis(is_edge, subsystem, 0)[-_EDGE_LEVELS:] = True
            if looks_like_oscillator([op], layout.dims, subsystem):  # and so is wrong at its edge
                np.moveaxis(is_cut, subsystem, 0)[-_EDGE_LEVELS:] = True
        self._is_last, self._is_edge, self._is_cut = (
            is_last.ravel(),
            is_edge.ravel(),
            is_cut.ravel(),
        )
        at_edge = float(sizes[self._is_edge].max())
        growth = _GROWTH if at_edge > 1.01 * sizes[~self._is_edge].max(initial=0) else 1
        self._at_edge = growth * at_edge
        self._links = np.zeros(size)  # the largest element between each state and a last level
        for near, far in ((rows, columns), (columns, rows)):
            is_link = self._is_last[far] & ~self._is_last[near]
            np.maximum.at(self._links, near[is_link], growth * np.abs(values[is_link]))
        self.dims, self._error, self._scale = layout.dims, 0.0, 0.0

    def _lost_below_rounding(self, populations: Reals) -> float:
        """Return the probability beyond the levels, from how the last two fall off."""
        last = populations[self._is_last].sum()
        before = populations[self._is_edge & ~self._is_last].sum()
        return min(_ROUNDING, float(last * last / before)) if last < before else 0.0

    def note(self, populations: Reals, lost: float) -> None:
        """Take the populations of a state, and the fraction of it that lies beyond them.

        If they have an axis for each subsystem, their levels may be other than the operator's.
        """
        if populations.ndim == len(self.dims) and populations.shape != self.dims:
            whole, populations = populations.sum(), on_shape(populations, self.dims)
            lost += (1 - lost) * float(1 - populations.sum() / (whole or 1))
        populations = populations.ravel()
        self._error = max(self._error, self._at_edge * (lost > 0.5))  # even if nothing is left
        if (total := populations.sum()) > 0:
            populations = populations / total
            lost = lost if lost > _ROUNDING else self._lost_below_rounding(populations)
            amplitudes = np.sqrt(populations)
            on_diagonal = (lost + populations[self._is_cut].sum()) * self._at_edge
            across = math.sqrt(lost) * float(self._links @ amplitudes)
            self._error = max(self._error, on_diagonal + across)
            self._scale = max(self._scale, float(amplitudes @ (self._moduli @ amplitudes)))

    @property
    def error(self) -> float:
        """The most that the mean may be off by, or 0 if that is harmless."""
        return self._error if self._error > TOLERATED_LOSS * self._scale else 0.0


def cut_observables(
    e_ops: Mapping[Any, qutip.Qobj | qutip.QobjEvo], layout: Layout, times: Reals
) -> dict[Any, CutObservable]:
    """Return a watch on each of these operators. One that varies is taken at its largest."""
    found, some = {}, times[:: len(times) // 16 + 1].tolist()
    for key, op in e_ops.items():
        if isinstance(op, qutip.QobjEvo):
            op = max(map(op, some), key=lambda value: value.norm("max"))
        if not op.issuper:
            found[key] = CutObservable(op, layout._replace(dims=tuple(op.dims[0])))
    return found


def warn_of_observables(cut: Mapping[Any, CutObservable], reasons: Mapping[Any, str]) -> None:
    """Warn of each mean that the levels may have spoilt."""
    for key, observable in cut.items():
        if observable.error:
            warn(
                f"the mean of e_ops[{key!r}] may be off by {observable.error:.1g}, as the state "
                f"reaches beyond dims {list(observable.dims)}, on which the operator is known: "
                f"{reasons[key]}. Use more levels"
            )


def warn_of_leaks(
    layout: Layout, times: list[float], leaks: Mapping[int, float], enough: Enough
) -> None:
    """Warn once of states that are cut; ``leaks`` gives the fraction that each has kept."""
    first, worst = min(leaks), min(leaks, key=leaks.__getitem__)
    since = f" (it first leaks at t = {times[first]:.6g})" if first != worst else ""
    loss = describe(layout, leaks[worst], f"the state at t = {times[worst]:.6g}")
    cure = advice(layout, enough(list(leaks)))
    warn(
        f"{loss}{since}; {cure}. Polynomial e_ops do not suffer from this, nor do the states "
        "with cut=False"
    )
