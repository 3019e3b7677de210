"""Frames and cutoffs that hold the classical outlines of some wells."""

import cmath
import math

import numpy as np

from ..._adaptive import STILL, Frame, Motion, Plan, bogoliubov
from ..._base import Complexes, Reals
from ..._group import Parameters

_LEAST_SHIFT, _LEAST_SQUEEZE = 0.5, 0.25  # for which a frame is worth the symmetries that it breaks


def offsets_in(frame: Frame, offsets: Complexes) -> Complexes:
    """Return differences of amplitudes in the laboratory, at [..., mode], as a frame sees them."""
    if not any(element.z for element in frame):
        return offsets
    mu, nu = np.array([bogoliubov(element) for element in frame]).T
    return np.asarray(mu.conj() * offsets - nu * offsets.conj())


def seen_from(frame: Frame, points: Complexes) -> Complexes:
    """Return amplitudes in the laboratory, at [..., mode], as those of a frame."""
    return offsets_in(frame, points - [element.alpha for element in frame])


def middle(points: Complexes) -> Complexes:
    """Return the centre of the box around some points, which run along the first axis."""
    x, p = ((part.min(axis=0) + part.max(axis=0)) / 2 for part in (points.real, points.imag))
    return np.asarray(x + 1j * p)


def fitted(centres: Complexes, outlines: Complexes) -> Parameters:
    """Return one mode's frame for wells at these centres, with outlines at [well, ray].

    It lies in the middle of them. If they are all in one place, it makes the first outline round.
    """
    centre = complex(middle(centres))
    spread = float(np.abs(centres - centre).max())
    if spread > _LEAST_SHIFT:  # what lies around the origin may have a symmetry
        return Parameters(centre) if abs(centre) > spread / 2 else STILL
    distances = np.abs(outlines[0])
    longest = complex(outlines[0, distances.argmax()])
    opposite = distances[(distances.argmax() + len(distances) // 2) % len(distances)]
    r = math.log((abs(longest) + opposite) / 2 / distances.min()) / 2
    centre += longest * (1 - opposite / abs(longest)) / 2
    z = -cmath.rect(r, 2 * cmath.phase(longest)) if r > _LEAST_SQUEEZE else 0j
    z = complex(z.real, 0 if abs(z.imag) < 1e-9 else z.imag)  # so that a real H stays real
    centre = complex(centre.real, 0 if abs(centre.imag) < _LEAST_SHIFT / 10 else centre.imag)
    return Parameters(centre if abs(centre) > _LEAST_SHIFT else 0j, z)


def holding(
    centres: Complexes,
    outlines: Complexes,
    frame: Frame,
    tails: Reals | float,
    kicks: Reals | float = 0.0,
) -> Plan:
    """Return the plan for wells with outlines at [well, mode, ray], and for tails beyond those.

    The tails are amplitudes, for each mode or for all. So are the ``kicks`` of a cosine, which lead
    at right angles to the row of its wells.
    """
    modes = len(frame)
    points = centres[:, None, None] + outlines[..., None] * np.eye(modes)[:, None]
    amplitudes = np.abs(seen_from(frame, points.reshape(-1, modes)))
    of_each, of_all = amplitudes.max(axis=0), np.linalg.norm(amplitudes, axis=1).max()
    levels = np.maximum(of_each + tails, np.hypot(of_each, kicks)) ** 2
    total = max(of_all + np.max(tails), math.hypot(of_all, np.max(kicks))) ** 2
    return Plan((), Motion.of(frame)).with_cutoffs([*levels, total][: modes + (modes > 1)])
