"""Where the classical equations come to rest, or go round for ever.

A bistable model can have next to no weight between its branches, so levels that hold one of them
look sufficient. Newton's method therefore looks for every stable fixed point, and trajectories from
many starts look for limit cycles.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._base import Complexes
from ..._kernels import find_root, follow, linearise
from .mean_field import MeanField

_GOLDEN_TURN = math.pi * (math.sqrt(5) - 1)
_ROOT_STARTS = np.geomspace(0.4, 3e4, 28) * np.exp(1j * _GOLDEN_TURN * np.arange(28))
_CYCLE_STARTS = np.geomspace(2, 1e3, 17) * np.exp(1j * _GOLDEN_TURN * np.arange(17))
_SOLVED = 1e-6  # the rate of change at a fixed point, relative to its terms
_TURNS, _MOST_ROOTS = (1.2j, -1.2j, -1.0, 0.6 + 0.8j, 0.6 - 0.8j), 20
_DRESSED_RADII, _PHASES = np.arange(2, 12.1, 0.25), 6
_PARTS_OF_THE_WAY = np.linspace(0, 1, 9)
_VARIABLES_OF_LONE_MODE = 3  # its amplitude, the conjugate, and the trace
_APART = 0.3  # the distance from which two fixed points count as two
_FALLEN = 0.65  # of its first distance, where a trajectory has reached the start of the next
_STRETCHES = 16  # of a trajectory, whose later half stands for a cycle
# The steps in a stretch and their radians: at first, and for the trajectories that stay out.
_SHORT, _LONG = (6, 0.5), (800, 0.2)
_DRIFT = 1e-4  # outwards for each of those steps, that their own errors may cause
_RELAXED, _GLIMPSE = 5, 0.01  # e-folds of the slowest decay; the second is too brief to show a gain


class Attractors(NamedTuple):
    """Classical attractors, smallest first, as amplitudes at [point, mode]; a cycle has several."""

    found: list[Complexes]
    has_fixed_point: bool  # one that is stable
    runs_away: bool  # whether there is none, and trajectories escape instead

    def within(self, levels: dict[int, int]) -> "Attractors":
        """Return the attractors well within so many levels of some modes, or else the smallest."""

        def is_inside(points: Complexes) -> bool:
            return all(np.abs(points[:, mode]).max() ** 2 < N / 2 for mode, N in levels.items())

        return self._replace(found=list(filter(is_inside, self.found)) or self.found[:1])

    @property
    def branches(self) -> list[str]:
        """The photons of those that differ in more than their phases, as text."""
        distinct: list[np.ndarray] = []
        for photons in ((np.abs(points) ** 2).mean(axis=0) for points in self.found):
            if not any(np.allclose(photons, other, rtol=0.15, atol=0.5) for other in distinct):
                distinct.append(photons)
        return [" + ".join(f"{round(n, 2):.4g}" for n in photons) for photons in distinct]


class _Search:
    def __init__(self, field: MeanField) -> None:
        self._field, self._amplitudes = field, slice(1, 2 * field.modes, 2)
        self._system = np.empty((field.size, field.size + 1), np.complex128)
        self._work = np.zeros((5, field.size + 1), np.complex128)
        self._path = np.empty((_STRETCHES, field.modes), np.complex128)
        self._nearest, self.has_escapes = np.empty(_STRETCHES), False

    def _placed(self, z: Complexes, mode: int, alpha: complex) -> Complexes:
        z = z.copy()
        z[2 * mode], z[2 * mode + 1] = alpha.conjugate(), alpha
        return z

    def _is_root(self, z: Complexes) -> bool:
        """Newton's method also stands still where an undamped mode makes its system singular."""
        linearise(self._field.terms, z, self._system)
        sizes = np.abs(self._system)
        return bool((sizes[:, -1] <= _SOLVED * sizes[:, :-1] @ (np.abs(z[:-1]) + 1)).all())

    def roots(self) -> list[Complexes]:
        """Return the variables at each fixed point that is found, the smallest first.

        Each mode leads in turn, while the others start where they were found before.
        """
        field, roots, places = self._field, list[Complexes](), list[list[complex]]()
        for mode in range(field.modes):
            order = np.roll(np.arange(field.size), -2 * mode - 2)
            beside = roots.copy() or [field.at_rest()]
            starts = _ROOT_STARTS.tolist()
            for count, alpha in enumerate(starts):
                z = self._placed(beside[count % len(beside)], mode, alpha)
                if find_root(field.terms, z, order, self._system, self._work[0]):
                    place = z[self._amplitudes].tolist()
                    gaps = (map(complex.__sub__, place, other) for other in places)
                    if all(max(map(abs, gap)) > _APART for gap in gaps) and self._is_root(z):
                        roots.append(z)
                        places.append(place)
                        # A saddle and its node are often at one distance, but at two phases.
                        starts += [
                            place[mode] * turn
                            for turn in _TURNS
                            if abs(place[mode]) > 1 and len(roots) < _MOST_ROOTS
                        ]
        return sorted(roots, key=lambda z: np.linalg.norm(z[self._amplitudes]))

    def growth_rates(self, z: Complexes) -> Complexes:
        """Return the eigenvalues of the motion near a fixed point."""
        linearise(self._field.terms, z, self._system)
        return np.asarray(np.linalg.eigvals(self._system[:, :-1]), np.complex128)

    def cycle(self, base: Complexes, mode: int, offset: complex, rate: float) -> Complexes | None:
        """Return where a trajectory ends that starts so far from ``base``, unless it falls back.

        It must have moved outwards, or have stayed out for longer than ``rate`` takes to relax.
        """
        leader, distance = 2 * mode + 1, abs(offset)
        centre = complex(base[leader])
        z, later = self._placed(base, mode, centre + offset), slice(_STRETCHES // 2, None)
        for steps, stride in (_SHORT, _LONG):
            scratch = self._work, self._path, self._nearest
            time = follow(
                self._field.terms, z, leader, centre, _FALLEN * distance, steps, stride, *scratch
            )
            self.has_escapes |= time == math.inf
            if not 0 < time < math.inf:
                return None
            has_grown = self._nearest[later].min() > (1 + _DRIFT * steps) * distance
            if time * rate < _RELAXED and not has_grown:
                return None
        if 0 < time * rate < _GLIMPSE or self._only_contracts(base, self._path[later]):
            return None
        return self._path[later].copy()

    def _only_contracts(self, base: Complexes, path: Complexes) -> bool:
        """Say whether the flow of a lone mode shrinks every area between ``base`` and a path.

        No cycle can then enclose them, by Bendixson's rule. The steps can still make one up, out of
        a weak damping and a cosine that they do not resolve.
        """
        if self._field.size > _VARIABLES_OF_LONE_MODE:
            return False
        for alpha in base[1] + np.outer(_PARTS_OF_THE_WAY, path - base[1]).ravel():
            linearise(self._field.terms, self._placed(base, 0, alpha), self._system)
            jacobian = self._system[:2, :2]
            if jacobian.trace().real >= -1e-12 * np.abs(jacobian).max():
                return False
        return True


def dressed_resonance(field: MeanField) -> float:
    """Return the largest amplitude at which the drive can hold a long-lived dressed state, or 0.

    An atom that decays slowly stays on one ladder of dressed states for long, as when a photon
    blockade breaks down. The mean field has only their mixture, and so misses that branch.
    """
    turns = np.exp(2j * math.pi * np.arange(_PHASES) / _PHASES)
    alpha = np.outer(_DRESSED_RADII, turns).astype(np.complex128)
    if (found := field.on_dressed_states(alpha.ravel())) is None:
        return 0.0
    velocities, leaving = (each.reshape(*alpha.shape, -1) for each in found)
    rates = velocities / alpha[:, :, None]
    mean = rates.mean(axis=1)
    drive = np.abs(rates - mean[:, None]).max(axis=1)
    is_held = np.zeros(mean.shape, bool)
    is_held[1:] = (drive > -mean.real)[1:] & (mean.imag[1:] * mean.imag[:-1] < 0)
    is_held &= leaving.mean(axis=1) < -2 * mean.real
    return float(_DRESSED_RADII[is_held.any(axis=1)].max(initial=0))


def attractors_of(field: MeanField) -> Attractors:
    """Return the attractors, or else the best guess of where the state is."""
    search, amplitudes = _Search(field), slice(1, 2 * field.modes, 2)
    roots, stable, starts, slowest = search.roots(), [], [], []
    for root in roots:
        rates = search.growth_rates(root)
        unstable = np.count_nonzero(rates.real > 1e-12 * np.abs(rates).max())
        if not unstable:
            stable.append(root)
            slowest.append(float(np.abs(rates.real).min()))
        elif unstable % 2 == 0:  # no saddle, so a cycle may surround it
            starts += [(root, mode, _APART + 0j) for mode in range(field.modes)]
    base = (stable or roots or [field.at_rest()])[0]
    starts += [(base, mode, far) for mode in range(field.modes) for far in _CYCLE_STARTS.tolist()]
    found = [root[None, amplitudes] for root in stable]
    for start in starts:
        points = search.cycle(*start, slowest[0] if slowest else 0.0)
        if points is not None and all(np.abs(points - old[0]).max() > _APART for old in found):
            found.append(points)
    found.sort(key=lambda points: float(np.abs(points).max()))
    return Attractors(
        found or [base[None, amplitudes]], bool(stable), search.has_escapes and not found
    )
