"""What a space costs, and how far its levels may grow."""

import math
from collections.abc import Sequence

import numpy as np

from .._base import Reals, cost
from .._group import Parameters
from .fock import Equation, Space
from .moving import Motion

# Measured on one core, and rounded up.
_SECONDS_PER_CALL, _SECONDS_PER_ENTRY, _SECONDS_PER_PRODUCT = 6e-6, 3e-8, 2e-9
_SECONDS_PER_MOVING_CALL, _SECONDS_PER_DENSE_PRODUCT = 4e-5, 3e-10
_LARGEST_SPECTRUM = 1500  # states
_CALLS_PER_RADIAN = 2.5  # of the fastest motion, once that limits the steps
_CALLS_PER_RESOLVED_RADIAN = 10  # of one that has to be followed accurately
_CHECKS_PER_RADIAN = 0.2  # of the same, where there is nothing to integrate
_BUILDS = 3  # that a run usually takes, as its levels grow
_BYTES_PER_ENTRY, _BYTES_PER_PRODUCT = 16 * 30, 100  # with the integrator's history; while building

MOST_FRAME_LEVELS = 400  # that a state may need in a frame, which does not pay beyond
SECONDS_TO_BUILD = 2e-3  # a small space
LONGEST_SECONDS = cost.LONGEST_SECONDS / 2  # for the rest of a run, as the way there took time too


class Costs:
    """Estimates for one equation, a state of this many ``columns``, and a run of this length."""

    def __init__(
        self,
        equation: Equation,
        is_density: bool,
        columns: int,
        may_diagonalise: bool,
        length: float,
    ) -> None:
        self._equation, self.is_density, self._columns = equation, is_density, columns
        self._length = max(length, 1e-300)
        self._products = equation.entries_per_state[is_density]
        self._may_diagonalise = may_diagonalise

    def _rows(self, space: Space) -> float:
        return float(space.size) ** (1 + self.is_density)

    def seconds_per_call(self, space: Space, motion: Motion | None = None) -> float:
        """Return the time of one evaluation, with the integrator's own work."""
        products, fixed = self._products, _SECONDS_PER_CALL
        if motion and any(motion.moved):  # a frame fills in the lower powers
            products, fixed = 2 * products + 4 * sum(motion.squeezed) + 8, _SECONDS_PER_MOVING_CALL
        return (
            fixed
            + (_SECONDS_PER_ENTRY + _SECONDS_PER_PRODUCT * products)
            * self._rows(space)
            * self._columns
        )

    def _sparse_pace(self, space: Space) -> float:
        return _CALLS_PER_RADIAN * self._equation.speed(space.levels) * self.seconds_per_call(space)

    def _spectral_pace(self, space: Space) -> float:
        """Only what varies, and the differences of neighbouring energies, limit its steps."""
        if not self._may_diagonalise or space.size > _LARGEST_SPECTRUM:
            return math.inf
        whole = self._equation.speed(space.levels)
        neighbours = whole - self._equation.speed([max(0, N - 2) for N in space.levels])
        count = sum(piece.factor is not None for piece in self._equation.hamiltonian)
        products = space.size**2 * max(1, count) * (3 + self._columns)
        per_call = 4 * _SECONDS_PER_CALL + _SECONDS_PER_DENSE_PRODUCT * products
        speed = self._equation.speed(space.levels, True) + neighbours
        calls = (_CALLS_PER_RESOLVED_RADIAN if count else _CHECKS_PER_RADIAN) * speed
        to_build = 10 * _SECONDS_PER_DENSE_PRODUCT * space.size**3 + SECONDS_TO_BUILD / 4
        return calls * per_call + _BUILDS * to_build / self._length

    def prefers_spectrum(self, space: Space) -> bool:
        """Say whether diagonalising H's constant part would pay."""
        return self._spectral_pace(space) < self._sparse_pace(space)

    def pace(self, space: Space, motion: Motion, frame: Sequence[Parameters]) -> float:
        """Return the seconds that a unit of time takes."""
        if not any(motion.moved):
            return min(self._sparse_pace(space), self._spectral_pace(space))
        speed = self._equation.speed_in_frame(space.levels, frame, motion.moved, motion.squeezed)
        return _CALLS_PER_RADIAN * speed * self.seconds_per_call(space, motion)

    def memory(self, space: Space) -> float:
        """Return the bytes of a stage."""
        return self._rows(space) * (
            _BYTES_PER_ENTRY * self._columns + _BYTES_PER_PRODUCT * self._products
        )

    def fits_in_memory(self, space: Space) -> bool:
        """Say whether it leaves most of the memory free."""
        return cost.fits_easily(self.memory(space))


def discounts(equation: Equation, users: Space, space: Space) -> Reals:
    """Return the part of a stray amplitude that is taken to come back to the user's levels.

    All of it may, unless the mode is steep. Then its far tail is made of high eigenstates, which
    barely touch the low levels; the square is what x⁴ shows.
    """
    is_steep = [equation.is_steep(mode) for mode in range(len(space.levels))]
    return np.where(is_steep, np.minimum(1, np.divide(users.levels, space.levels)) ** 2, 1.0)


def grown(space: Space, modes: Sequence[bool], strides: Sequence[int], factor: float) -> Space:
    """Return a space in which these modes have more levels."""
    wider = [
        max(math.ceil(factor * N), N + 2 * stride)
        for N, stride in zip(space.levels, strides, strict=True)
    ]
    return space.on(np.where(modes, wider, space.levels).tolist())
