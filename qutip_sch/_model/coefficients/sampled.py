"""Sampled coefficients, wherever they sit: in QuTiP's objects, in args, or inside a function.

QuTiP has no public way to their grids, so they are reached through its pickled form.
"""

import copy
import functools
import numbers
import types
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..._base import Reals, warn_of_doubt

_DEEPEST = 3  # functions within functions that are searched


def _parts(value: Any) -> Sequence[Any]:
    """Return the parts from which `mended` can put ``value`` together again."""
    if isinstance(value, tuple | list):
        return () if value and all(isinstance(item, numbers.Number) for item in value) else value
    if isinstance(value, dict):
        return list(value.values())
    if not type(value).__module__.startswith("qutip.core.cy."):
        return ()
    try:
        return tuple(value.__reduce__())
    except TypeError:
        return ()


def captured(function: Any) -> list[Any]:
    """Return the objects that a callable can reach without being given them."""
    if isinstance(function, functools.partial):
        return [function.func, function.args, function.keywords]
    if isinstance(function, types.MethodType):
        return [function.__func__, getattr(function.__self__, "__dict__", None)]
    if not isinstance(function, types.FunctionType):
        is_instance = callable(function) and not isinstance(function, type)
        return [getattr(function, "__dict__", None)] if is_instance else []
    found = [function.__globals__.get(name) for name in function.__code__.co_names]
    for cell in function.__closure__ or ():
        try:
            found.append(cell.cell_contents)
        except ValueError:  # not yet assigned
            continue
    return [*found, function.__defaults__, function.__kwdefaults__]


def _is_sampled(value: Any) -> bool:
    return type(value).__name__ == "InterCoefficient"


def _grids(value: Any, depth: int, seen: dict[int, Any]) -> Iterator[tuple[Reals, float]]:
    """Yield each grid, and the step that QuTiP assumes for it; 0 if it assumes none."""
    if id(value) in seen:
        return
    seen[id(value)] = value  # held, so that its id is not used again
    if _is_sampled(value):
        grid, _, step = _parts(value)[1]
        yield np.asarray(grid, np.float64), step
        return
    for part in _parts(value):
        yield from _grids(part, depth, seen)
    for part in captured(value) if depth < _DEEPEST else ():
        yield from _grids(part, depth + 1, seen)


def _is_misread(grid: Reals, step: float) -> bool:
    """QuTiP takes a grid for even if its steps agree to 1e-8, as all grids of nanoseconds do."""
    drift = np.abs(grid[0] + step * np.arange(len(grid)) - grid).max()
    return bool(step and drift > 4 * np.spacing(np.abs(grid).max()))


def knots_of(value: Any) -> Reals:
    """Return the times at which the sampled coefficients in a `mended` value change polynomial."""
    grids = list(_grids(value, 0, {}))
    for grid, step in grids:
        if _is_misread(grid, step) and np.ptp(np.diff(grid)) > 1e-6 * step:
            warn_of_doubt(
                "a function calls a sampled coefficient whose uneven grid QuTiP takes for an even "
                "one, so that it reads the wrong samples; pass that coefficient in args"
            )
    return np.unique(np.concatenate([grid for grid, _ in grids])) if grids else np.empty(0)


def _with_items(container: Any, replacements: dict[int, Any]) -> Any:
    """Return a container of the same class, whose items are replaced as their ids say."""
    # Each subclass has its own constructor, which only `copy` knows how to call. Objects that are
    # in its memo are taken from there, so nothing but the container itself is copied.
    attributes = getattr(container, "__dict__", {})
    shared = {id(item): item for item in [*container, *attributes.values()]}
    try:
        copied = copy.deepcopy(container, shared | replacements)
    except Exception as error:
        raise TypeError(
            "a sampled coefficient on an uneven grid must be in a container that can be copied, "
            f"got {type(container).__name__}; use a dict, a list or a tuple"
        ) from error
    if attributes is container:  # a common way to read a dict's items as attributes
        copied.__dict__ = copied
    return copied


def mended(value: Any) -> Any:
    """Return ``value``, or a copy in which samples on uneven grids are looked up correctly."""
    parts = _parts(value)
    if _is_sampled(value):
        restore, (grid, pieces, step) = parts
        if (back := np.flatnonzero(np.diff(grid) < 0)).size:  # QuTiP checks only for order > 1
            raise ValueError(
                f"tlist must increase for a sampled coefficient, got {grid[back[0] + 1]:g} after "
                f"{grid[back[0]]:g}; pass qutip.coefficient(samples, tlist=times) in sorted order"
            )
        # A step of 0 makes QuTiP search for the right piece.
        return restore(grid, pieces, 0.0) if _is_misread(grid, step) else value
    copies = [mended(part) for part in parts]
    if all(new is part for new, part in zip(copies, parts, strict=True)):
        return value
    if isinstance(value, list | tuple | dict):
        return _with_items(value, dict(zip(map(id, parts), copies, strict=True)))
    make, arguments, *states = copies
    rebuilt = make(*arguments)
    for state in states:
        rebuilt.__setstate__(state)
    return rebuilt
