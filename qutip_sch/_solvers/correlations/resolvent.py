"""Solving (i w - G) x = b for many frequencies at once."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse

from ..._base import EPSILON, Complexes, Reals

_VECTORS_PER_SHIFT = 12  # as a further solve costs far less than factorising
_MOST_VECTORS = 600
_FEW = 5  # frequencies, for which a projection would save nothing
_MOST_WATCHED = 256  # frequencies that steer the basis, until it serves them
_SERVED = 1e-4  # the residual below which no line can have been overlooked


def resolved(matrix: Complexes, source: Complexes, frequencies: Reals) -> Complexes:
    """Return a column for each frequency. Schur's form, unlike eigenvectors, is never singular."""
    triangle, basis = scipy.linalg.schur(matrix, output="complex")
    source, x = basis.conj().T @ source, np.zeros((len(matrix), len(frequencies)), np.complex128)
    for k in reversed(range(len(matrix))):
        x[k] = (source[k] + triangle[k, k + 1 :] @ x[k + 1 :]) / (1j * frequencies - triangle[k, k])
    return np.asarray(basis @ x)


class Response(NamedTuple):
    """The equation of a spectrum, on some entries of a matrix."""

    matrix: scipy.sparse.csc_matrix  # the Liouvillian G
    source: Complexes  # b, with trace 0
    doubt: Complexes  # a change of the size that rounding has left in b
    probe: Complexes  # which takes the mean of A
    trace: Reals  # which takes the trace
    steady: Complexes
    shift: float  # a tiny rate that makes G regular
    resolvent: Callable[[complex], Callable[[Complexes], Complexes]]  # applies 1 / (s - G)


class Lines(NamedTuple):
    """A spectrum, with absolute errors."""

    values: Reals
    rounding: float
    unresolved: float  # the error of the projection
    sizes: Reals  # the largest squared modulus of each entry in a solution of norm 1

    @property
    def peak(self) -> float:
        """The value that errors are relative to."""
        return float(np.abs(self.values).max()) or self.rounding or 1.0


class Projection:
    """Solves on a small basis, which grows by exact solves where it serves worst."""

    def __init__(self, response: Response, tick: Callable[[], None]) -> None:
        self._response, self._tick = response, tick
        self._length = float(np.linalg.norm(response.source))
        self._basis = response.source[None] / self._length
        self._moduli = abs(response.matrix)
        self._phases = np.exp(1j * np.arange(len(response.source), dtype=np.float64) ** 2)
        self._exact: dict[float, float] = {}  # the values at the frequencies that were solved for
        self._rounding, self._sizes = 0.0, np.zeros(len(response.source))

    def _traceless(self, vector: Complexes) -> Complexes:
        return np.asarray(vector - (self._response.trace @ vector) * self._response.steady)

    def _add(self, vector: Complexes) -> None:
        """Add a row to the orthonormal basis, unless it lies within that already."""
        length = np.linalg.norm(vector)
        for _ in range(2):
            vector = self._traceless(vector)
            vector = vector - (self._basis @ vector.conj()).conj() @ self._basis
        if (left := np.linalg.norm(vector)) > 100 * EPSILON * length:
            self._basis = np.vstack([self._basis, vector / left])

    def _solve_at(self, frequency: float, extends: bool) -> None:
        """Note the exact value and its rounding, and perhaps add the solutions nearby."""
        matrix, source, doubt, probe, _, _, shift, resolvent = self._response
        inverse = resolvent(shift + 1j * frequency)

        def solve(vector: Complexes) -> Complexes:
            return self._traceless(inverse(self._traceless(vector)))

        x = solve(source)
        x += solve(source + matrix @ x - 1j * frequency * x)
        noise = doubt + EPSILON * self._phases * (self._moduli @ np.abs(x))
        rounding = abs(probe @ solve(noise)) + EPSILON * np.abs(probe) @ np.abs(x)
        self._exact[frequency] = 2 * float((probe @ x).real)
        self._rounding = max(self._rounding, 2 * float(rounding))
        self._sizes = np.maximum(self._sizes, np.abs(x / (np.linalg.norm(x) or 1)) ** 2)
        if extends:
            self._add(x)
            for _ in range(_VECTORS_PER_SHIFT):
                self._add(solve(self._basis[-1]))
        self._tick()

    def _projected(self, frequencies: Reals) -> tuple[Reals, Reals]:
        """Return the values, and the relative residuals as far as they exceed rounding."""
        basis, images = self._basis, self._response.matrix @ self._basis.T
        small = basis.conj() @ images
        outside = np.linalg.qr(images - basis.T @ small, mode="r")
        with np.errstate(all="ignore"):  # a poor basis may put a pole on the axis
            x = resolved(small, np.eye(len(basis), dtype=np.complex128)[0], frequencies)
            rounding = 100 * EPSILON * self._moduli.max() * np.linalg.norm(x, axis=0)
            misses = np.nan_to_num(np.linalg.norm(outside @ x, axis=0) - rounding, nan=np.inf)
            values = 2 * self._length * ((basis @ self._response.probe) @ x).real
        return np.nan_to_num(values), misses

    def _converged(self, frequencies: Reals, tolerance: float) -> tuple[Reals, float]:
        """Return the values and their error, once further solves no longer change them.

        A small residual is not enough, as the spectrum may be far smaller than the solution.
        """
        values, misses = self._projected(frequencies)
        is_open, error = ~np.isin(frequencies, list(self._exact)), math.inf
        while is_open.any() and len(self._basis) < _MOST_VECTORS:
            worst = np.flatnonzero(is_open)[misses[is_open].argmax()]
            self._solve_at(float(frequencies[worst]), True)
            is_open[worst], before = False, values
            values, misses = self._projected(frequencies)
            # What the projection gets wrong where it should be exact, it gets wrong elsewhere too.
            exact = [self._exact[frequency] for frequency in frequencies[~is_open].tolist()]
            noise, peak = np.abs(values[~is_open] - exact).max(), np.abs(values).max()
            change, miss = np.abs(values - before).max(), misses[is_open].max(initial=0)
            error = float(max(change, noise, miss * peak * (miss > _SERVED)))
            if error <= max(tolerance * peak, self._rounding, 3 * noise):
                break
        return values, error

    def lines(self, frequencies: Reals, tolerance: float, most_solves: float) -> Lines:
        """Return the spectrum at distinct frequencies.

        If they are few, or the projection fails and ``most_solves`` allows it, each is solved for.
        """
        values, error = np.zeros(len(frequencies)), math.inf
        if len(frequencies) > _FEW:
            if len(frequencies) > _MOST_WATCHED:
                self._converged(frequencies[:: len(frequencies) // _MOST_WATCHED + 1], tolerance)
            values, error = self._converged(frequencies, tolerance)
        is_poor = error > max(10 * tolerance * np.abs(values).max(), self._rounding)
        if is_poor and len(frequencies) <= max(_FEW, most_solves):
            for frequency in set(frequencies.tolist()) - set(self._exact):
                self._solve_at(frequency, False)
        values[np.searchsorted(frequencies, list(self._exact))] = list(self._exact.values())
        error = min(error, float(np.abs(values).max())) * (len(self._exact) < len(frequencies))
        return Lines(values, self._rounding, error, self._sizes)
