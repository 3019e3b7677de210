"""The well that is meant, in a model that has no lowest state or a well at every 2π.

Rays lead out of that well. On one that is *open*, the energy passes a barrier and then falls back
to the bottom of the well, and never rises for good. Whatever has at least the photons of such a
barrier in every mode lies outside.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._adaptive import STILL, Frame, photons_of_period
from ..._base import Complexes, Integers, Reals
from ..._ladder import Polynomial
from .landscape import Landscape, distinct
from .placing import fitted, middle, offsets_in, seen_from
from .wells import HORIZON, Wells

_ANGLES = np.exp(2j * math.pi * np.arange(12) / 12)
_COARSE, _FINE = np.geomspace(1, HORIZON, 24), np.geomspace(0.3, HORIZON, 300)
_MOST_ESCAPES, _SHARES = 12, np.array([1, 0.5, 0.25, 0.12, 0, -0.12])  # powers of each mode's part
_LAST_FEW = 6  # of the coarse distances, which show whether the energy rises for good
_FALLEN = 0.1  # of the barrier's height, where a ray has reached the next well
_SWEPT_ALONG = HORIZON / 100  # the amplitude from which a mode takes part in an escape


class Barriers(NamedTuple):
    """Photons at [ray, mode], counted in a frame that fits the well and with its half quantum."""

    frame: Frame
    tops: Reals
    exits: Reals  # where the energy has fallen back

    @classmethod
    def none(cls, modes: int) -> "Barriers":
        """Return the barriers of a model that is bounded."""
        return cls((STILL,) * modes, np.empty((0, modes)), np.empty((0, modes)))

    @property
    def exist(self) -> bool:
        """Whether there is any way out."""
        return bool(len(self.tops))

    def is_open(self, mode: int) -> bool:
        """Say whether any way out leads through this mode."""
        return self.frame[mode] != STILL or bool((self.tops[:, mode] > 0.5).any())

    def are_beyond(self, photons: Reals | Integers) -> np.ndarray:
        """Say whether each row of photons lies outside the well."""
        has_passed = np.asarray((photons[:, None] + 0.5 >= self.tops).all(axis=2))
        return np.asarray(has_passed.any(axis=1))

    def enclose(self, points: Complexes) -> np.ndarray:
        """Say whether each row of amplitudes in the laboratory lies inside."""
        if not self.exist:
            return np.ones(len(points), bool)
        return ~self.are_beyond(np.abs(seen_from(self.frame, points)) ** 2)

    def of_single_modes(self) -> tuple[Reals, Reals]:
        """Return the levels at which each mode alone passes a barrier, and reaches an exit."""
        takes_part = self.tops > 0.5
        is_alone = takes_part & (takes_part.sum(axis=1, keepdims=True) == 1)
        tops, exits = (
            np.ceil(photons.min(axis=0, where=is_alone, initial=np.inf))
            for photons in (self.tops, self.exits)
        )
        return tops, exits


def _open_rays(
    landscape: Landscape, centre: Complexes, escapes: Complexes, has_far_copies: np.ndarray
) -> Complexes:
    """Return the directions, of single modes or of the escapes, that lead to no endless rise.

    If there are any, a mode that ``has_far_copies`` of its well is open too. Those copies lie
    beyond the user's levels, and lead on to the others.
    """
    towards = (escapes - centre) / np.linalg.norm(escapes - centre, axis=1, keepdims=True)
    of_modes = np.kron(np.eye(len(centre)), _ANGLES[:, None])
    towards = towards[distinct(np.abs(towards) + 0j, 0.05)[:_MOST_ESCAPES]]
    # A way out through several modes may be curved, and pass its barrier with other shares of them.
    sizes = np.abs(towards) + 1e-9
    shares = towards * sizes ** (_SHARES[: 1 if len(centre) == 1 else None, None, None] - 1)
    rays = np.concatenate([*(shares / np.linalg.norm(shares, axis=2, keepdims=True)), of_modes])
    energies = landscape.energies(centre + _COARSE[:, None] * rays[:, None])
    farthest, before = energies[:, -_LAST_FEW:].min(axis=1), energies[:, :-_LAST_FEW].max(axis=1)
    is_open = farthest < before
    if is_open.any():
        is_open[-len(of_modes) :] |= np.repeat(has_far_copies, len(_ANGLES))
    return np.asarray(rays[is_open])


def _meant_wells(
    wells: Wells, hamiltonian: Polynomial, written: Sequence[int]
) -> tuple[Complexes, np.ndarray]:
    """Return the wells that the user's levels stand for, and which modes escape.

    They are the well nearest to the origin, and the others within those levels, unless they are its
    copies in a periodic potential.
    """
    points = wells.points[wells.is_at_rest]
    if not len(points):
        raise ValueError(
            "H has no lowest state and no well: its classical energy falls from everywhere, as it "
            "may in a rotating frame. Pass -H for the highest states, or modes=[] for the "
            "eigenvalues of your own matrix. If a subsystem is a spin, pass modes= without it"
        )
    escapes = np.abs(wells.escapes).max(axis=0) > _SWEPT_ALONG
    is_periodic = escapes & [hamiltonian.displaces(mode) for mode in range(len(written))]
    nearest = points[np.argmin(np.linalg.norm(points, axis=1) - 1e-2 * points.real.sum(axis=1))]
    is_copy = (is_periodic & (np.abs(points - nearest) > 1)).any(axis=1)
    is_held = (np.abs(points) ** 2 < written).all(axis=1)
    return np.concatenate([nearest[None], points[is_held & ~is_copy]]), escapes


def barriers_around(wells: Wells, hamiltonian: Polynomial, written: Sequence[int]) -> Barriers:
    """Return the barriers around the well that the user's levels stand for."""
    landscape, (meant, escapes) = wells.landscape, _meant_wells(wells, hamiltonian, written)
    centre = np.where(escapes, middle(meant), meant[0])
    outlines = landscape.outlines(meant[:1], 0.5).offsets
    frame = tuple(
        fitted(meant[:, mode], outlines[:, mode]) if escapes[mode] else STILL
        for mode in range(landscape.modes)
    )
    floor, tops, exits = landscape.energies(meant).min(), [], []
    periods = [photons_of_period(hamiltonian, mode) for mode in range(landscape.modes)]
    for ray in _open_rays(landscape, centre, wells.escapes, escapes & np.less(written, periods)):
        distances = _FINE + max(0.0, ((meant - centre) @ ray.conj()).real.max())
        heights = landscape.energies(centre + distances[:, None] * ray) - floor
        has_fallen = heights < _FALLEN * np.maximum.accumulate(heights)
        if has_fallen[end := int(has_fallen.argmax())]:
            tops.append(distances[heights[: end + 1].argmax()] * ray)
            exits.append(distances[end] * ray)
    if not tops:
        return Barriers.none(landscape.modes)
    # A mode that a ray leaves alone sets no condition, wherever its own centre may be.
    shift = np.where(escapes, centre - [element.alpha for element in frame], 0)
    top, exit_ = (np.abs(offsets_in(frame, shift + each)) ** 2 for each in (tops, exits))
    is_dominated = ((top[:, None] >= top).all(axis=2) & (top[:, None] > top + 1).any(axis=2)).any(
        axis=1
    )
    return Barriers(frame, top[~is_dominated], exit_[~is_dominated])
