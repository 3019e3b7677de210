"""Solving a model that has no limit within its `wells`.

More levels first make the answer better, and then worse, as they begin to hold what lies beyond the
barrier. If the answer does not converge before that, it is taken from the *plateau* in between:
from the wall at which it changes least when the wall is moved. That change is its error.
"""

import contextlib
import dataclasses
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._base import RealsOrComplexes, warn
from .._ladder import Layout
from .._model import Fences, Model, Start
from .fock import State, of_operators
from .planning import BeyondFenceError
from .wells import Well

_Answer = TypeVar("_Answer")
Figures = Sequence[RealsOrComplexes]  # each is compared relative to its own largest entry

_FENCE = 1.4  # times the photons of the far side, up to which levels may grow as usual
_ROOM = 1.5  # times the user's levels, likewise
_LOWEST_WALL = 7  # levels
_STEP = 1.2  # from one wall to the next
_FEWEST_WALLS, _MOST_WALLS = 4, 8
_MARGIN = 2  # as the wall that changes least has partly been lucky
_ROUGHEST = 0.1  # change of a figure of order 1, beyond which the state really leaves its well
_FAINTEST = 1e-3  # figure that is compared relative to itself


class Plateau(NamedTuple):
    """The walls on which an answer was found, and how much it changes if they are moved."""

    model: Model
    error: float
    is_flat: bool  # whether nearly all of the state stays in the well
    wells: dict[int, Well]

    def report(self, stats: dict[str, Any], tolerance: float) -> None:
        """Put the error in the stats, and name its cause if it is above ``cutoff_tol``."""
        stats["cutoff error"] = max(stats["cutoff error"], self.error)
        layout = self.model.layout
        mode = min(self.wells, key=lambda mode: self.wells[mode].far_side)
        well, where = (
            self.wells[mode],
            f" of subsystem {layout.modes[mode]}" * (len(layout.dims) > 1),
        )
        if well.is_bounded:  # the other wells are real, so leaving them out is never silent
            warn(
                f"H has further wells beyond a barrier at about {well.barrier:.0f} photons{where}, "
                "and holding them would take long. This is the result within the well around the "
                f"origin, as is meant for a transmon; it changes by {self.error:.0e} if its wall "
                "is moved, but tunnelling to the others is left out. To hold them, pass a "
                "max_states of some thousands"
            )
        if well.is_bounded or self.error <= tolerance:
            return
        cause, cure = (
            (
                "has further wells for ever, as a bare cosine has",
                "if tunnelling is meant, write it on levels that hold those wells",
            )
            if well.has_neighbours
            else (
                "is unbounded, as with -x⁴ or x³",
                "to do better, add the next terms of the potential",
            )
        )
        place = "from the plateau" if self.is_flat else "although the state leaves it, with a wall"
        warn(
            f"the model has no limit for many levels: beyond a barrier at about {well.barrier:.0f} "
            f"photons{where}, H {cause}. This is the result within the well around the origin, "
            f"{place} at {self.model.walls[mode]} levels, where it still changes by "
            f"{self.error:.0e}; {cure}, or raise cutoff_tol"
        )


def _distance(these: Figures, those: Figures, floor: float) -> float:
    changes = (
        np.abs(this - that).max(initial=0) / max(np.abs(this).max(initial=0), floor)
        for this, that in zip(these, those, strict=True)
    )
    return float(max(changes, default=0))


def _walls(well: Well, written: int, occupied: int, fence: int) -> tuple[int, int]:
    """Return the first and the last wall for one mode.

    The user's levels say how many of a cosine's wells are meant, but nobody means an abyss.
    """
    inner = max(
        written if well.has_neighbours else min(written, max(well.barrier, _LOWEST_WALL)),
        well.barrier / 2,
    )
    first = max(math.ceil(inner), occupied)
    last = fence if well.has_neighbours else _FENCE * well.far_side
    return first, math.ceil(max(last, first * _STEP ** (_FEWEST_WALLS - 1)))


def _plateau(
    model: Model,
    wells: dict[int, Well],
    ranges: dict[int, tuple[int, int]],
    figures_of: Callable[[Model], Figures | None],
    tolerance: float,
) -> Plateau | None:
    steps = min(math.log(last / first, _STEP) for first, last in ranges.values())
    count = min(max(math.ceil(steps) + 1, _FEWEST_WALLS), _MOST_WALLS)
    by_mode = {
        mode: (np.geomspace(first, max(first, last - count), count).round() + np.arange(count))
        .astype(int)
        .tolist()
        for mode, (first, last) in ranges.items()
    }
    best: Plateau | None = None
    tried: list[tuple[Model, Figures]] = []
    for index in range(count):
        walled = dataclasses.replace(model, walls={k: own[index] for k, own in by_mode.items()})
        if (figures := figures_of(walled)) is None:
            break
        tried = [*tried[-2:], (walled, figures)]
        if len(tried) < 3:  # one small change may be chance, so the walls on both sides are asked
            continue
        (_, below), (middle, own), (_, above) = tried
        error, roughness = (
            _MARGIN * max(_distance(own, below, floor), _distance(own, above, floor))
            for floor in (_FAINTEST, 1.0)
        )
        if not best or error < best.error:
            best = Plateau(middle, min(1.0, error), roughness < _ROUGHEST, wells)
        if best.error <= tolerance or (best.is_flat and best.model is not middle):
            break
    return best


def occupied_levels(start: Start, layout: Layout, tail: float) -> list[int]:
    """Return the levels of each mode that hold all but this much of an initial state."""
    state = State.of_start(start, layout)
    if state.is_density and not start.is_positive:
        state = of_operators(state).state
    return state.laboratory_levels(tail)


def within_wells(
    model: Model,
    wells: dict[int, Well],
    solve: Callable[[Model], _Answer],
    figures_of: Callable[[Model], Figures | None],
    tolerance: float,
    occupied: Sequence[int] | None = None,
) -> tuple[_Answer, Plateau | None]:
    """Return the answer, and the plateau if it had to be taken from one.

    ``figures_of`` gives the numbers by which answers are compared, or None if the cap forbids. It
    must not warn. ``occupied`` holds the levels of each mode that the initial state needs.
    """
    written, occupied = model.layout.levels, occupied or [1] * len(model.layout.modes)
    fences = {
        mode: math.ceil(max(_FENCE * well.far_side, _ROOM * written[mode] * well.has_neighbours))
        for mode, well in wells.items()
    }
    fences = {mode: fence for mode, fence in fences.items() if occupied[mode] < _ROOM * fence}
    if not fences:
        return solve(model), None
    is_bounded = all(well.is_bounded for well in wells.values())
    with contextlib.suppress(BeyondFenceError):
        return solve(dataclasses.replace(model, fences=Fences(fences, is_soft=is_bounded))), None
    ranges = {k: _walls(wells[k], written[k], occupied[k], fence) for k, fence in fences.items()}
    plateau = _plateau(model, {k: wells[k] for k in fences}, ranges, figures_of, tolerance)
    if not plateau or (is_bounded and not plateau.is_flat):
        return solve(model), None
    if not plateau.is_flat:  # the state really leaves its well, so follow it if that can be done
        with contextlib.suppress(BeyondFenceError):
            return solve(dataclasses.replace(model, fences=Fences(fences, is_soft=True))), None
    return solve(plateau.model), plateau
