"""Sampled coefficients inside QuTiP's objects, which are reached through their pickled form."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._base import Reals


def _parts(value: Any) -> tuple[Any, ...] | list[Any]:
    if isinstance(value, tuple | list):
        return value
    if not type(value).__module__.startswith("qutip.core.cy."):
        return ()
    try:
        return tuple(value.__reduce__())
    except TypeError:
        return ()


def _is_sampled(value: Any) -> bool:
    return type(value).__name__ == "InterCoefficient"


def _grids(value: Any) -> Iterator[Reals]:
    if _is_sampled(value):
        yield np.asarray(_parts(value)[1][0], np.float64)
    else:
        for part in _parts(value):
            yield from _grids(part)


def knots_of(value: Any) -> Reals:
    """Return the times at which sampled coefficients pass from one polynomial to the next."""
    return np.unique(np.concatenate([np.empty(0), *_grids(value)]))


def mended(value: Any) -> Any:
    """Return ``value``, or a copy in which samples on uneven grids are looked up correctly.

    QuTiP takes a grid for even if its steps agree to 1e-8, as all grids of nanoseconds do, and then
    evaluates the wrong pieces. A step of 0 makes it search for the right one.
    """
    parts = _parts(value)
    if _is_sampled(value):
        restore, (grid, pieces, step) = parts
        if (back := np.flatnonzero(np.diff(grid) < 0)).size:  # QuTiP checks only for order > 1
            raise ValueError(
                f"tlist must increase for a sampled coefficient, got {grid[back[0] + 1]:g} after "
                f"{grid[back[0]]:g}; pass qutip.coefficient(samples, tlist=times) in sorted order"
            )
        drift = np.abs(grid[0] + step * np.arange(len(grid)) - grid).max()
        is_wrong = step and drift > 4 * np.spacing(np.abs(grid).max())
        return restore(grid, pieces, 0.0) if is_wrong else value
    copies = [mended(part) for part in parts]
    if all(copy is part for copy, part in zip(copies, parts, strict=True)):
        return value
    if parts is value:
        return copies if isinstance(value, list) else tuple(copies)
    make, arguments, *states = copies
    copy = make(*arguments)
    for state in states:
        copy.__setstate__(state)
    return copy
