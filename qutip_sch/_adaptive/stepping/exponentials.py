"""Solutions of a constant equation as sums of exponentials, which take no steps.

Kerr terms and two-photon loss give the top levels rates of order N², and an explicit method has to
follow them although nothing is there. Work is counted in multiplications of one entry.
"""

import contextlib
from collections.abc import Callable
from typing import Protocol

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

from ..._base import EPSILON, Complexes, Integers, Reals
from ..._kernels.evolution import spread_labels
from ..fock import Generator, Packer, restricted

_CALL_WORK = 3e6  # what the calls from Python are worth
_SAMPLES = 200  # times at which the edge is usually gauged
_USUAL_VECTORS, _MOST_VECTORS, _VECTORS_PER_CHECK = 48, 100, 6


class Exponential(Protocol):
    """A solution that holds up to the time ``end``."""

    end: float

    def values(self, times: Reals, places: Integers) -> Reals:
        """Return these places of the packed vector, in a row for each time."""


def diagonalising_work(size: float, kets: int, is_diagonal: bool) -> float:
    """Return the work of a `Diagonalised`."""
    products = 0.0 if is_diagonal else (3 * size + _SAMPLES * kets) * size**2 + 1500 * size**2
    return _CALL_WORK + products + 200 * _SAMPLES * size * (not is_diagonal)


def factorising_work(unknowns: float, levels: float) -> float:
    """Return the work of `factorised`, if the longest mode of the unknowns has these levels."""
    narrowest_cut = unknowns / levels
    return 30 * narrowest_cut**3 + 1.5e4 * unknowns


def projecting_work(unknowns: float, levels: int, matrices: int) -> float:
    """Return the usual work of a `Projected`."""
    per_vector = (
        matrices * unknowns * (300 + 2 * _USUAL_VECTORS) + 100 * (unknowns / levels) ** 2 * matrices
    )
    return 5 * _CALL_WORK + factorising_work(unknowns, levels) + _USUAL_VECTORS * per_vector


def factorised(matrix: scipy.sparse.csc_matrix) -> scipy.sparse.linalg.SuperLU:
    """Return the factors of a Liouvillian, whose pattern is nearly symmetric."""
    return scipy.sparse.linalg.splu(
        matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=1e-4, options={"SymmetricMode": True}
    )


class Diagonalised:
    """Kets in the eigenstates of H, less a constant ``energy``."""

    def __init__(
        self,
        generator: Generator,
        packer: Packer,
        vector: Reals,
        energy: float,
        start: float,
        end: float,
    ) -> None:
        self._packer, self._start, self.end = packer, start, end
        self._length = len(vector)
        self._amplitudes = packer.unpack(vector.reshape(packer.members, -1))
        _, row, column, value = generator.elements
        self._eigenstates = None
        if (row == column).all():
            energies = np.bincount(row, -value.imag, packer.size)
        else:
            H = np.zeros((packer.size,) * 2, np.complex128)
            np.add.at(H, (row, column), 1j * value)
            energies, eigenstates = np.linalg.eigh(H if H.imag.any() else H.real)
            self._eigenstates = eigenstates
            self._amplitudes = self._amplitudes @ eigenstates.conj()
        self._rates = -1j * (energies - energy)

    def _kets(self, times: Reals) -> Complexes:
        """Return the amplitudes at [state, time, member]."""
        phases = np.exp(np.outer(self._rates, times - self._start))
        kets = np.multiply(phases[:, :, None], self._amplitudes.T[:, None], order="C")
        if self._eigenstates is None:
            return kets
        # Real eigenstates act on the real and the imaginary parts alike, for half the work.
        columns = kets.reshape(len(kets), -1).view(self._eigenstates.dtype)
        return np.asarray((self._eigenstates @ columns).view(np.complex128).reshape(kets.shape))

    def populations(self, times: Reals) -> Reals:
        """Return the populations of all the members together, at [time, state]."""
        kets = self._kets(times)
        return np.asarray((kets.real**2 + kets.imag**2).sum(axis=2).T)

    def values(self, times: Reals, places: Integers) -> Reals:
        packed = self._packer.pack(self._kets(times).reshape(self._packer.size, -1).T)
        return packed.reshape(len(times), self._length).take(places, axis=1)


def _has_stalled(residuals: list[float], tolerance: float) -> bool:
    """Say whether as many vectors again would fall short, at the pace of the later half."""
    halfway, best = min(residuals[: len(residuals) // 2]), min(residuals)
    return best * (best / halfway) ** 2 > tolerance


class Projected:
    """Matrices in a Krylov space of (1 - shift L)^-1, on only the entries that they can reach.

    The fast rates of L all crowd near 0 there, so some dozens of vectors serve however long the
    run is, unless it oscillates for long. The residual is a known function of time times one more
    vector, and tells for how long they do.
    """

    def __init__(self, packer: Packer, vector: Reals, start: float, shift: float) -> None:
        self._start = self.end = start
        self._shift, self._members = shift, packer.members
        members, elements = vector.reshape(packer.members, -1), packer.liouvillian()
        is_unreached = np.where(members.any(axis=0), 0, 1)
        spread_labels(is_unreached, elements[1], elements[0])
        reached = np.flatnonzero(is_unreached == 0)
        every = np.arange(packer.length)
        shifted = (
            np.concatenate([elements[0], every]),
            np.concatenate([elements[1], every]),
            np.concatenate([-shift * elements[2], np.ones(packer.length)]),
        )
        self._factors = factorised(restricted(shifted, reached, packer.length))
        # The last column of the basis stays 0, for the places that are never reached.
        self._places = (packer.length * np.arange(packer.members)[:, None] + reached).ravel()
        self._columns = np.full(len(vector), len(self._places))
        self._columns[self._places] = np.arange(len(self._places))
        self._basis = np.zeros((_MOST_VECTORS + 1, len(self._places) + 1))
        self._hessenberg = np.zeros((_MOST_VECTORS + 1, _MOST_VECTORS))
        self._norm = float(np.linalg.norm(vector)) or 1.0
        self._basis[0, :-1], self._count = vector[self._places] / self._norm, 0

    def _extend(self) -> None:
        """Take one step of Arnoldi's method."""
        count, basis = self._count + 1, self._basis
        new = basis[count]
        new[:-1] = self._factors.solve(basis[count - 1, :-1].reshape(self._members, -1).T).T.ravel()
        for _ in range(2):
            overlaps = basis[:count] @ new
            new -= overlaps @ basis[:count]
            self._hessenberg[:count, count - 1] += overlaps
        self._hessenberg[count, count - 1] = length = np.sqrt(new @ new)
        new /= length or 1
        self._count = count

    def _errors(self, delays: Reals) -> Reals:
        """Diagonalise the projected generator, and return the error up to each delay."""
        count = self._count
        eigenvalues, eigenvectors = np.linalg.eig(self._hessenberg[:count, :count])
        first = np.linalg.solve(eigenvectors, np.eye(count)[0] * self._norm)
        self._rates, self._modes = (1 - 1 / eigenvalues) / self._shift, (eigenvectors * first).T
        weights = self._hessenberg[count, count - 1] * self._modes[:, -1] / eigenvalues
        growth = np.exp(np.outer(np.append(0, delays), self._rates))
        residuals = np.abs(growth @ weights)
        accumulated = np.cumsum(residuals[1:] * np.diff(delays, prepend=0)) / self._shift
        rounding = EPSILON * np.abs(growth[1:]) @ np.abs(first)
        return np.asarray(
            np.maximum(np.maximum.accumulate(residuals)[1:], accumulated / 10) + rounding
        )

    def _first_residual(self) -> float:
        """Return the residual at the start, which is cheap to find and mostly the last to fall."""
        count = self._count
        inverse = np.linalg.solve(self._hessenberg[:count, :count], np.eye(count)[0])
        return float(abs(self._norm * self._hessenberg[count, count - 1] * inverse[-1]))

    def converge(self, times: Reals, tolerance: float, allowed: Callable[[Reals], float]) -> bool:
        """Add vectors until they serve at all of these times, and say whether they serve at any.

        ``tolerance`` is for the norm, and ``allowed`` limits the multiple of a packed vector that
        the state may be off by.
        """
        served, is_exhausted, residuals = 0, False, []
        while served < len(times) and not is_exhausted:
            self._extend()
            count = self._count
            length = self._hessenberg[count, count - 1]
            is_exhausted = count == _MOST_VECTORS or length < 10 * EPSILON
            if count % _VECTORS_PER_CHECK and not is_exhausted:
                continue
            served = 0
            with np.errstate(all="ignore"), contextlib.suppress(np.linalg.LinAlgError):
                residuals.append(self._first_residual())
                if residuals[-1] <= tolerance:
                    least = min(tolerance, allowed(self._basis[count, self._columns]))
                    if residuals[-1] <= least:
                        is_served = self._errors(times - self._start) <= least
                        served = int(np.count_nonzero(np.logical_and.accumulate(is_served)))
                elif count >= _USUAL_VECTORS and _has_stalled(residuals, tolerance):
                    break
        self.end = float(times[served - 1]) if served else self._start
        return served > 0

    def values(self, times: Reals, places: Integers) -> Reals:
        coefficients: Complexes = np.exp(np.outer(times - self._start, self._rates)) @ self._modes
        basis = self._basis[: self._count].take(self._columns[places], axis=1)
        return np.asarray(np.ascontiguousarray(coefficients.real) @ basis)
