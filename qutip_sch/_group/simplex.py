"""The number states of several modes up to a total number of photons, which interferometers keep.

They are listed by that total, and within it as the states of all modes but the last are. So the
list for a smaller total is the start of that for a larger one.
"""

import functools
import math

import numpy as np

from .._base import Complexes, Integers
from .._kernels import mix
from .factors import splitters

_KEPT_STATES = 2**14  # a list this short is kept, for making it costs more than using it
_KEPT_LISTS = 64


def state_count(modes: int, photons: int) -> int:
    """Return how many number states have at most this many photons."""
    return math.comb(photons + modes, modes)


class Simplex:
    """State i has ``totals[i]`` photons, ``last[i]`` of them in the last mode.

    Its other modes are in state ``others[i]`` of the list `fewer`.
    """

    def __init__(self, modes: int, photons: int) -> None:
        self.modes, self.photons = modes, photons
        self.totals = self.others = self.last = np.zeros(1, np.int64)
        self._orders: dict[int, tuple[Integers, Integers]] = {}
        if modes:
            self.fewer = simplex(modes - 1, photons)
            counts = np.cumsum(np.bincount(self.fewer.totals, minlength=photons + 1))
            self.totals = np.repeat(np.arange(photons + 1), counts)
            self.others = np.arange(len(self.totals)) - (np.cumsum(counts) - counts)[self.totals]
            self.last = self.totals - self.fewer.totals[self.others]

    def __len__(self) -> int:
        return len(self.totals)

    def occupations(self, mode: int) -> Integers:
        """Return the photons that each state has in one mode."""
        return self.last if mode == self.modes - 1 else self.fewer.occupations(mode)[self.others]

    def places(self, levels: tuple[int, ...]) -> Integers:
        """Return each state's index in a tensor product of these levels, or -1 if it has none."""
        if not self.modes:
            return np.zeros(1, np.int64)
        before = self.fewer.places(levels[:-1])[self.others]
        return np.where(
            (before >= 0) & (self.last < levels[-1]), before * levels[-1] + self.last, -1
        )

    def _phases(self, angles: list[float]) -> Complexes:
        own: Complexes = np.exp(1j * angles[-1] * np.arange(self.photons + 1))[self.last]
        return own * self.fewer._phases(angles[:-1])[self.others] if self.modes > 1 else own

    def _order(self, mode: int) -> tuple[Integers, Integers]:
        """Return the order and the counts with which `mix` acts on this mode and the next."""
        if mode not in self._orders:
            own = self.occupations(mode)
            pair = own + self.occupations(mode + 1)
            order = np.argsort(pair * (self.photons + 1) + own, kind="stable")
            self._orders[mode] = order, np.bincount(pair[own == 0])
        return self._orders[mode]

    def interfere(self, unitary: Complexes, amplitudes: Complexes) -> None:
        """Apply the interferometer a -> unitary a to the C-ordered columns, in place."""
        angles, gates = splitters(unitary)
        amplitudes *= self._phases(angles)[:, None]
        for mode, cos, sin, pair in gates:
            turns = np.exp(1j * np.multiply.outer(pair, np.arange(self.photons + 1)))
            mix(amplitudes.view(np.float64), *self._order(mode), cos, sin, turns)


_kept = functools.lru_cache(maxsize=_KEPT_LISTS)(Simplex)


def simplex(modes: int, photons: int) -> Simplex:
    """Return the list of states."""
    return (_kept if state_count(modes, photons) <= _KEPT_STATES else Simplex)(modes, photons)
