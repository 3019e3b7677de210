"""Rough solutions of a constant model's equation, from which an iteration makes exact ones.

Each solves exactly on the *core*: the entries in which an estimate of the state is large. A hot
mode diffuses over many levels, which would take as many iterations, but it stays near the
diagonal. A bistable mode is slow, but its neighbours often stay on a few levels.
"""

from collections.abc import Iterator

import numpy as np

from ..._adaptive import Space
from ..._base import Complexes, Reals
from .costs import factors_work, iteration_work
from .iteration import Map, between_jumps, hermitian_part
from .liouvillian import Liouvillian, Mask, resolvent_on

_THRESHOLDS = 10.0 ** np.arange(-7, -1)  # of the norm of a diagonal within the core
_WHOLE = 2e-6  # up to which the core leaves so little that the rest needs no dense algebra
_SWEEPS = 2  # that spread an estimate to levels which it does not have yet


def _sizes_of_diagonals(space: Space, estimate: Reals) -> Reals:
    """Return, for each entry, the norm of the diagonal along the longest mode that it lies on."""
    longest = int(np.argmax(space.levels))
    level, count = space.coordinates[longest], space.levels[longest]
    others = space.indices - level * int(np.prod(space.shape[longest + 1 :]))
    _, others = np.unique(others, return_inverse=True)
    of_rows = others * (others.max() + 1) * 2 * count + level + count
    diagonals = np.add.outer(of_rows, others * 2 * count - level)
    return np.asarray(np.sqrt(np.bincount(diagonals.ravel(), estimate.ravel() ** 2))[diagonals])


def _core(space: Space, entries: Mask, estimate: Reals) -> tuple[Mask | None, float]:
    """Return the largest core whose factors cost one dense iteration, and its threshold."""
    sizes = _sizes_of_diagonals(space, estimate)
    np.fill_diagonal(sizes, 1)  # so that the core keeps the trace
    for threshold in _THRESHOLDS:
        core = entries & (sizes > threshold)
        work = factors_work(float(core.sum()), max(space.levels))
        if work < iteration_work(space.size):
            return core, threshold
    return None, 1.0


def preconditioners(
    liouvillian: Liouvillian, entries: Mask, guess: Complexes, other: Complexes, is_close: bool
) -> Iterator[tuple[Map, bool]]:
    """Yield the preconditioners, cheapest first, and whether each is only worth a short try.

    ``is_close`` says whether the ``guess`` comes from a solution on fewer levels.
    """
    drift, shift = liouvillian.operators[0], liouvillian.least_shift
    rates = -np.add.outer(drift.diagonal(), drift.diagonal().conj())
    lifetimes = 1 / (rates + _THRESHOLDS[-1] * np.abs(rates).mean() + shift)
    estimate = guess
    for _ in range(_SWEEPS):
        estimate = np.where(estimate, estimate, lifetimes * liouvillian.rate(estimate))
    core, threshold = _core(liouvillian.generator.space, entries, abs(estimate) + abs(other))
    on_core = None if core is None else resolvent_on(*liouvillian.matrix_on(core, core), shift)

    def after_core(smooth: Map) -> Map:
        def precondition(source: Complexes) -> Complexes:
            if on_core is None:
                return np.asarray(entries * smooth(source))
            first = hermitian_part(on_core(source))
            return np.asarray(first + entries * smooth(source + liouvillian.rate(first)))

        return precondition

    if is_close and core is not None and threshold <= _WHOLE:
        yield after_core(lambda source: np.where(core, 0, lifetimes * source)), True
    yield after_core(between_jumps(drift.toarray())), False
