"""A Hamiltonian's classical energy, as a function of the amplitudes of its modes.

That is its Weyl symbol, which for p²/2 + V(x) is the same function of the numbers x and p. With
finite subsystems the symbol is a matrix, and the energy is its lowest eigenvalue.
"""

import collections
import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from ..._base import EPSILON, Complexes, Integers, Reals
from ..._kernels import GONE, OVERFLOWED, descend, fill_monomials
from ..._ladder import Exponents, Monomial, Polynomial, Powers, adjoint

_DOUBT = 4  # times the rounding of a coefficient, which also stands in for that of the odd terms
_ROUNDS, _SETTLED = 25, 0.05  # of adapting the finite state to a point; the move that ends them
_AT_A_TIME = 2**20  # entries of the symbol's matrices
_RAYS = np.exp(2j * math.pi * np.arange(12) / 12)
_RADII = np.geomspace(0.06, 400, 40)
_CELLS = np.diff(_RADII**2, prepend=0) / len(
    _RAYS
)  # the states that each piece of a ray stands for


class Outlines(NamedTuple):
    """Curves of equal energy around some points, each within the plane of one mode."""

    offsets: Complexes  # from the point, at [point, mode, ray]
    energies: Reals  # at [point, mode]


def _weyl_terms(monomial: Monomial) -> list[tuple[Powers, complex]]:
    """Return the powers and the factors in the symbol of a monomial, beside its exponential."""
    terms: list[tuple[Powers, complex]] = [((), 1)]
    for mode, (j, k) in enumerate(zip(monomial.powers[::2], monomial.powers[1::2], strict=True)):
        raising, lowering = monomial.exponents_in(mode)
        # Each a† contracts with an a, or with the exponent's a, for -1/2; and each a likewise.
        own = [
            (
                (bra, ket),
                (-0.5) ** (j + k - bra - ket - pairs)
                * (math.comb(j, pairs) * math.perm(k, pairs))
                * (math.comb(j - pairs, bra) * lowering ** (j - pairs - bra))
                * (math.comb(k - pairs, ket) * raising ** (k - pairs - ket)),
            )
            for pairs in range(min(j, k) + 1)
            for bra, ket in itertools.product(range(j - pairs + 1), range(k - pairs + 1))
        ]
        terms = [(left + right, u * v) for left, u in terms for right, v in own if v]
    return terms


def _symbol(hamiltonian: Polynomial, modes: int) -> dict[tuple[Powers, Exponents], Complexes]:
    """Return the terms of the symbol, each even one raised by as much as rounding may have put in.

    Far out, rounding could otherwise turn a large term that should cancel into a way down. Only the
    Hermitian part of the sum counts, so one term stands for itself and for its adjoint.
    """
    symbol: dict[tuple[Powers, Exponents], Any] = collections.defaultdict(complex)
    for monomial in hamiltonian.monomials:
        powers, exponents, matrix, rounding = monomial
        exponents = exponents or (0j,) * 2 * modes
        for lower, factor in _weyl_terms(monomial):
            mirrored = adjoint(lower), tuple(value.conjugate() for value in adjoint(exponents))
            if mirrored in symbol and mirrored != (lower, exponents):
                symbol[mirrored] += (factor * matrix).conj().T
            else:
                symbol[lower, exponents] += factor * matrix
        degrees = [j + k for j, k in zip(powers[::2], powers[1::2], strict=True)]
        if not monomial.exponents and not any(degree % 2 for degree in degrees):
            even = tuple(degree // 2 for degree in degrees for _ in range(2))
            doubt = _DOUBT * (rounding + EPSILON * np.abs(matrix).max())
            symbol[even, exponents] += doubt * np.eye(len(matrix))
    return symbol


class Landscape:
    """Points are amplitudes at [..., mode].

    ``periods`` holds a step for each displacement, after which it repeats itself. For each mode,
    ``has_steep_wall`` tells of a real exponent.
    """

    def __init__(self, hamiltonian: Polynomial, modes: int) -> None:
        symbol = _symbol(hamiltonian, modes)
        matrices = np.array(list(symbol.values()), np.complex128)
        self.modes, self.finite = modes, matrices.shape[1]
        self._powers = np.array([powers for powers, _ in symbol], np.int64)
        self._exponents = np.array([exponents for _, exponents in symbol], np.complex128)
        self._matrices = matrices.reshape(len(matrices), -1)
        raising, lowering = self._exponents[:, ::2], self._exponents[:, 1::2].conj()
        waves = -1j * (raising - lowering)  # the k in exp(i Re(conj(k) alpha))
        squares = (np.abs(waves) ** 2).sum(axis=1)
        is_wave = squares > GONE**-2
        self.periods: Complexes = math.tau * waves[is_wave] / squares[is_wave, None]
        self.has_steep_wall = np.asarray(np.abs(raising + lowering).max(axis=0) > 1 / GONE)

    def _monomials(self, points: Complexes) -> Complexes:
        listed = np.ascontiguousarray(points.reshape(-1, self.modes))
        values = np.empty((len(listed), len(self._powers)), np.complex128)
        fill_monomials(values, self._powers, self._exponents, listed)
        return values

    def _symbols(self, values: Complexes) -> tuple[Complexes, np.ndarray]:
        """Return the matrices for these monomials, and where they have overflowed."""
        with np.errstate(over="ignore", invalid="ignore"):
            entries = values @ self._matrices
            has_overflowed = np.asarray(~(np.abs(entries) < 1e280).all(axis=1))
        entries[has_overflowed] = 0
        matrices = entries.reshape(-1, self.finite, self.finite)
        return (matrices + matrices.conj().swapaxes(1, 2)) / 2, has_overflowed

    def _batches(self, values: Complexes) -> list[Complexes]:
        count = max(1, _AT_A_TIME // self.finite**2)
        return [values[first : first + count] for first in range(0, len(values) or 1, count)]

    def energies(self, points: Complexes) -> Reals:
        """Return the energy at each point, which is infinite where it overflows."""
        parts = []
        for matrices, has_overflowed in map(self._symbols, self._batches(self._monomials(points))):
            lowest = np.linalg.eigvalsh(matrices) if self.finite > 1 else matrices[:, 0].real
            parts.append(np.where(has_overflowed, np.inf, lowest[:, 0]))
        return np.concatenate(parts).reshape(points.shape[:-1])

    def _coefficients(self, points: Complexes, branches: Integers | int = 0) -> Complexes:
        """Return each term's mean in an eigenstate of the symbol at each point."""
        if self.finite == 1:
            return np.repeat(self._matrices.T, len(points), axis=0)
        parts, chosen = [], np.broadcast_to(branches, len(points))
        for values in self._batches(self._monomials(points)):
            vectors = np.linalg.eigh(self._symbols(values)[0])[1]
            kets, chosen = (
                vectors[range(len(values)), :, chosen[: len(values)]],
                chosen[len(values) :],
            )
            projectors = kets.conj()[:, :, None] * kets[:, None]
            parts.append(projectors.reshape(len(kets), -1) @ self._matrices.T)
        return np.concatenate(parts)

    def descended(self, starts: Complexes) -> tuple[Complexes, Integers]:
        """Return where the way down from each start ends, and how. Some that meet are left out.

        The modes and the finite subsystems take turns to lower the energy. Every other start
        begins in an excited finite state, whose well may be the lowest only close to its bottom.
        """
        count = np.arange(len(starts))
        branches: Integers | int = count % 2 * (count // 2 + 1) % self.finite
        points, ends, endings = starts, [], []
        for remaining in reversed(range(_ROUNDS if self.finite > 1 else 1)):
            moved = points.copy()
            coefficients = self._coefficients(points, branches)
            ending = descend(self._powers, self._exponents, coefficients, moved)
            is_done = (np.abs(moved - points).max(axis=1) < _SETTLED) & (np.max(branches) == 0)
            is_done |= (np.abs(moved).max(axis=1) > GONE / 10) | (remaining == 0)
            is_finite = ending != OVERFLOWED
            ends.append(moved[is_done & is_finite])
            endings.append(ending[is_done & is_finite])
            points, branches = moved[~is_done & is_finite], 0
            if not len(points):
                break
            points = points[distinct(points, _SETTLED)]
        return np.concatenate(ends), np.concatenate(endings)

    def outlines(self, centres: Complexes, states: float) -> Outlines:
        """Return the curves that enclose so many states, by the rule of Bohr and Sommerfeld.

        The other modes and the finite subsystems stay as they are at each centre.
        """
        offsets = np.multiply.outer(np.outer(_RAYS, _RADII), np.eye(self.modes)).transpose(
            2, 0, 1, 3
        )
        values = self._monomials(centres[:, None, None, None] + offsets)
        with np.errstate(over="ignore", invalid="ignore"):
            by_centre = values.reshape(len(centres), -1, len(self._powers))
            energies = (by_centre @ self._coefficients(centres)[:, :, None]).real
        energies[np.isnan(energies)] = np.inf
        # Water that rises from the centre reaches a point when it has passed all before it.
        shape = len(centres) * self.modes, len(_RAYS), len(_RADII)
        flooding = np.maximum.accumulate(energies.reshape(shape), axis=2)
        rows, listed = np.arange(shape[0]), flooding.reshape(shape[0], -1)
        order = listed.argsort(axis=1, kind="stable")
        last = (_CELLS[order % len(_RADII)].cumsum(axis=1) >= states).argmax(axis=1)
        is_flooded = np.empty(order.shape, bool)
        is_flooded[rows[:, None], order] = np.arange(order.shape[1]) <= last[:, None]
        reached = _RADII[np.maximum(is_flooded.reshape(shape).sum(axis=2) - 1, 0)]
        levels = listed[rows, order[rows, last]].reshape(len(centres), self.modes)
        return Outlines((reached * _RAYS).reshape(len(centres), self.modes, -1), levels)


def distinct(points: Complexes, spacing: float) -> list[int]:
    """Return the index of the first point in each cell of a grid."""
    cells = np.round(points / spacing).tolist()
    first: dict[tuple[complex, ...], int] = {}
    for index, cell in enumerate(cells):
        first.setdefault(tuple(cell), index)
    return list(first.values())
