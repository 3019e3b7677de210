"""The steady state on one space: the matrix of trace 1 whose rate of change is 0.

A result is judged by what it is, whichever way it was found. Its residual tells its error, and a
second start tells whether the model forgets where it began.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np
import scipy.linalg

from ..._base import Complexes
from .iteration import Krylov, Rate, hermitian_part
from .judging import Judge
from .liouvillian import Liouvillian, Mask, resolvent_on

REFINING, PROBING, GAUGING = 1e-3, 1e-4, 1e-2  # the residuals at which iterations stop
_MOST_REFINEMENTS = 40
_SPARE_DIGITS = 30  # by which rounding is to stay below the tolerance
_SUSPECT = 1e-7  # rounding times the time to relax, from which a slow mode is looked into
_CONTRACTION = 0.1  # of an error in each refinement, that shows the solver to be sound
_LEAST_FRACTION = 1e-11  # of rounding, that the rate of a slow mode must be
_LONG_TIME = 1e6  # the shift, over rounding, that stands for the longest time which doubles resolve
_HARMLESS = 1e-11  # a negative eigenvalue


class Relaxation(Protocol):
    """The equation rate(rho) = 0, and a way to solve it."""

    method: str
    rounding: float  # of the rate of a unit matrix

    @property
    def has_stalled(self) -> bool:
        """Whether a solution has missed its residual."""

    def rate(self, rho: Complexes, is_precise: bool) -> Complexes:
        """Return the rate of change of a Hermitian matrix."""

    def first(self) -> Complexes:
        """Return a rough steady state."""

    def integral(self, source: Complexes, reduction: float) -> Complexes:
        """Return the integral over all later times of a matrix with trace 0."""

    def late(self) -> Complexes:
        """Return one steady state, when rounding cannot tell the weights of several."""


class Factorised:
    """By inverse iteration with sparse factors, on the entries that ``start`` leads to."""

    method, has_stalled = "sparse LU", False

    def __init__(self, liouvillian: Liouvillian, entries: Mask, start: Mask) -> None:
        self.rate, self.rounding = liouvillian.rate, liouvillian.rounding
        self._matrix, self._entries = liouvillian.matrix_on(entries, start)
        self._solve = resolvent_on(self._matrix, self._entries, liouvillian.least_shift)
        self._shift = _LONG_TIME * max(self.rounding, liouvillian.least_shift)
        self._ground = np.diag(liouvillian.generator.space.indices == 0).astype(np.complex128)

    def first(self) -> Complexes:
        rho = self._solve(self._ground)
        return hermitian_part(rho / rho.trace())

    def integral(self, source: Complexes, reduction: float) -> Complexes:
        return self._solve(source)

    def late(self) -> Complexes:
        """Return the state that the first basis state has become after a very long time."""
        solve, rho = resolvent_on(self._matrix, self._entries, self._shift), self._ground
        for _ in range(4):
            rho = self._shift * solve(rho)
        return hermitian_part(rho / rho.trace())


class Iterated:
    """By a Krylov method, from a ``guess`` with trace 1."""

    method = "Krylov iteration"

    def __init__(self, rate: Rate, rounding: float, krylov: Krylov, guess: Complexes) -> None:
        self.rate, self.rounding, self._rho = rate, rounding, guess
        self._krylov, self.integral = krylov, krylov.solve

    @property
    def has_stalled(self) -> bool:
        return self._krylov.has_stalled

    def first(self) -> Complexes:
        self._rho = self._rho + self.integral(self.rate(self._rho, False), PROBING)
        return self._rho

    def late(self) -> Complexes:
        return self._rho


class Response:
    """How a steady state changes under a small constant source, with its trace kept."""

    def __init__(self, relaxation: Relaxation) -> None:
        self._relaxation, self._boost = relaxation, 0.0

    def _plain(self, rho: Complexes, source: Complexes, reduction: float) -> Complexes:
        change = self._relaxation.integral(source - source.trace() * rho, reduction)
        return hermitian_part(change - change.trace() * rho)

    def __call__(self, rho: Complexes, source: Complexes, reduction: float) -> Complexes:
        change = self._plain(rho, source, reduction)
        return change + self._boost * self._plain(rho, change, reduction) if self._boost else change

    def learn_slow_mode(self, rho: Complexes, lingering: Complexes) -> bool:
        """Make up for a rate that the solver has wrong, and say whether all are then right.

        The solver gives the slowest mode a rate of the size of its own rounding. Applied to the
        precise rate of that mode, it shows which fraction of this is true.
        """

        def miss(change: Complexes) -> float:
            undone = self(rho, self._relaxation.rate(change, True), REFINING)
            return float(np.linalg.norm(change + undone) / np.linalg.norm(change))

        if miss(lingering) < _CONTRACTION:
            return True
        mode = self(rho, lingering, REFINING)
        mode /= np.linalg.norm(mode)
        lifetime = np.vdot(mode, self(rho, mode, REFINING)).real
        fraction = -np.vdot(mode, self(rho, self._relaxation.rate(mode, True), REFINING)).real
        if not abs(fraction) > _LEAST_FRACTION:
            return False
        self._boost = (1 / fraction - 1) / lifetime
        return miss(self(rho, lingering, REFINING)) < _CONTRACTION


class Solution(NamedTuple):
    """A density matrix with what is in doubt about it."""

    rho: Complexes
    rounding: Complexes  # a change of the size that the linear algebra may have left in it
    lingering: Complexes  # the integral of the second start's difference from it
    is_resolved: bool  # False if a mode is too slow for its weight to be found


def _positive(solution: Solution) -> Solution:
    """Take out any negative part, which can only be an error."""
    if np.linalg.norm(solution.rounding) < _HARMLESS:
        return solution
    _, fails = scipy.linalg.lapack.zpotrf(solution.rho + _HARMLESS * np.eye(len(solution.rho)))
    if not fails:
        return solution
    values, vectors = np.linalg.eigh(solution.rho)
    rho = solution.rho - (vectors * np.minimum(values, 0)) @ vectors.conj().T
    rho = hermitian_part(rho / rho.trace())
    return solution._replace(rho=rho, rounding=solution.rounding + rho - solution.rho)


def solve(
    relaxation: Relaxation, other: Complexes, judge: Judge, tolerance: float
) -> tuple[Solution, Response]:
    """Return the steady state and its response, with ``other`` for the second start."""
    rho, response = relaxation.first(), Response(relaxation)
    lingering = response(rho, other, PROBING)
    slowness = float(np.linalg.norm(lingering))
    residual = np.linalg.norm(relaxation.rate(lingering, False) + other - other.trace() * rho)
    is_slow = not (slowness * relaxation.rounding < _SUSPECT and residual < REFINING)
    if relaxation.has_stalled or (is_slow and not response.learn_slow_mode(rho, lingering)):
        unknown = lingering / (slowness or 1)
        return _positive(Solution(relaxation.late(), unknown, lingering, False)), response

    error, is_precise = math.inf, is_slow
    for count in range(_MOST_REFINEMENTS):
        correction = response(rho, relaxation.rate(rho, is_precise), REFINING)
        rho, before = rho + correction, error
        error = max(judge.errors(rho, correction)[0], float(np.linalg.norm(correction)))
        is_stuck = error > before / 2
        if error < tolerance / _SPARE_DIGITS or (is_stuck and is_precise and count > 3):
            break
        is_precise |= error > before / 10
    lingering = response(rho, other, PROBING) if is_slow else lingering
    return _positive(Solution(rho, correction, lingering, True)), response
