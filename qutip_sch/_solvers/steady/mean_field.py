"""A model's classical equations: amplitudes for its modes, beside a state of its other subsystems.

A periodic model is averaged over its period, in the frame that turns with the nearest harmonic or
half-harmonic of the drive. That is the rotating-wave approximation.
"""

import collections
import functools
import itertools
import math
import operator
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..._base import Complexes, Reals
from ..._kernels import Terms
from ..._ladder import Exponents, Powers, adjoint
from ..._model import Model, Operator

_LARGEST_FOLLOWED = 6  # dimension of the finite subsystems; larger ones are taken as saturated
_SAMPLES = 128  # in a period
_NOISE = 1e-9  # relative to the fastest rate; it decides the finite state where nothing else does


class _Function(NamedTuple):
    """A product of the amplitudes, times an exponential of them."""

    powers: Powers
    exponents: Exponents

    def dag(self) -> "_Function":
        return _Function(
            adjoint(self.powers), tuple(x.conjugate() for x in adjoint(self.exponents))
        )

    def times(self, other: "_Function") -> "_Function":
        return _Function(
            *(tuple(map(operator.add, *pair)) for pair in zip(self, other, strict=True))
        )

    def derivative(self, variable: int) -> Iterator[tuple[complex, "_Function"]]:
        """Yield its terms, with their factors."""
        if power := self.powers[variable]:
            lowered = (*self.powers[:variable], power - 1, *self.powers[variable + 1 :])
            yield power, self._replace(powers=lowered)
        if self.exponents[variable]:
            yield self.exponents[variable], self


def _plain(powers: Powers) -> _Function:
    return _Function(powers, (0j,) * len(powers))


# A function, its matrix on the finite subsystems, and its weight at each time.
_Monomial = tuple[_Function, Complexes, Complexes]


def _monomials(op: Operator, times: Reals) -> list[_Monomial]:
    return [
        (
            _Function(powers, exponents) if exponents else _plain(powers),
            matrix,
            weight * np.ones(len(times), np.complex128),
        )
        for polynomial, weight in op.weighted(times)
        for powers, exponents, matrix, _ in polynomial.monomials
    ]


def _sandwich(left: Complexes, right: Complexes) -> Complexes:
    """Return the matrix of rho -> left rho right, on entries that are laid out by rows."""
    return np.asarray(left[:, None, :, None] * right.T[:, None]).reshape(left.size, -1)


class MeanField:
    """The equations, as `terms` in the variables of `_kernels.mean_field`."""

    def __init__(self, model: Model, period: float | None) -> None:
        self.modes, size = len(model.layout.modes), model.layout.finite_size
        self._finite = size if size <= _LARGEST_FOLLOWED else 1
        self.has_displacements = model.has_displacements
        self.size = 2 * self.modes + self._finite**2
        # For each monomial, the rate of each variable as a function of the finite state's entries.
        self._blocks = collections.defaultdict[_Function, Complexes](
            lambda: np.zeros((self.size, self._finite**2), np.complex128)
        )
        self._energies: list[tuple[_Function, Complexes]] = []  # the monomials of H
        times = np.zeros(1) if period is None else (np.arange(_SAMPLES) + 0.5) * period / _SAMPLES
        hamiltonian, *baths = (_monomials(op, times) for op in model.operators)
        if period is not None:
            hamiltonian, *baths = self._turning([hamiltonian, *baths], times, period)
        for function, matrix, weights in hamiltonian:
            self._add_hamiltonian(function, matrix * weights.mean())
        for bath in baths:
            for (left, first, u), (right, second, v) in itertools.product(bath, bath):
                self._add_jump(
                    left.dag(), first.conj().T, right, complex(np.vdot(u, v)) / len(u) * second
                )
        self.terms = self._tabulated()

    def _turning(
        self, operators: list[list[_Monomial]], times: Reals, period: float
    ) -> Iterator[list[_Monomial]]:
        """Yield the operators over two periods, in the frame where each mode turns slowest."""
        half, frequencies = math.pi / period, np.zeros(self.modes)
        for (powers, _), matrix, weights in list(operators[0]):
            if sum(powers) == 2 and powers == adjoint(powers):
                frequencies[powers.index(1) // 2] += (
                    matrix.diagonal().mean() * weights.mean()
                ).real
        frequencies, times = half * np.round(frequencies / half), np.append(times, times + period)
        for (_, exponents), _, _ in itertools.chain(*operators):  # which would turn with the frame
            frequencies[np.flatnonzero(exponents) // 2] = 0
        one = np.eye(len(operators[0][0][1]) if operators[0] else 1, dtype=np.complex128)
        for mode in np.flatnonzero(frequencies).tolist():
            number = (0, 0) * mode + (1, 1) + (0, 0) * (self.modes - mode - 1)
            operators[0].append(
                (_plain(number), -frequencies[mode] * one, np.ones(_SAMPLES, complex))
            )
        for op in operators:
            gains = (
                np.subtract(powers[::2], powers[1::2]) @ frequencies for (powers, _), _, _ in op
            )
            yield [
                (function, matrix, np.tile(weights, 2) * np.exp(1j * gain * times))
                for (function, matrix, weights), gain in zip(op, gains, strict=True)
            ]

    def _add_force(self, function: _Function, variable: int, matrix: Complexes) -> None:
        """Add the mean of a matrix, times a derivative by alpha* or alpha, to the other's rate."""
        mean = matrix.T.ravel() if len(matrix) == self._finite else matrix.diagonal().mean()
        self._blocks[function][variable ^ 1] += mean

    def _add_hamiltonian(self, function: _Function, matrix: Complexes) -> None:
        for variable in range(2 * self.modes):
            for factor, slope in function.derivative(variable):
                self._add_force(slope, variable, (1j if variable % 2 else -1j) * factor * matrix)
        if self._finite > 1:
            one = np.eye(self._finite, dtype=np.complex128)
            self._energies.append((function, matrix))
            commutator = _sandwich(matrix, one) - _sandwich(one, matrix)
            self._blocks[function][2 * self.modes :] -= 1j * commutator

    def _add_jump(
        self, left: _Function, first: Complexes, right: _Function, second: Complexes
    ) -> None:
        """Add what comes from one monomial of L† and one of L."""
        decay = first @ second / 2
        for variable in range(2 * self.modes):
            for sign, one_side, other in ((1, right, left), (-1, left, right)):
                for factor, slope in one_side.derivative(variable):
                    self._add_force(
                        slope.times(other), variable, sign * (-1) ** variable * factor * decay
                    )
        if self._finite > 1:
            one = np.eye(self._finite, dtype=np.complex128)
            dissipator = _sandwich(second, first) - _sandwich(decay, one) - _sandwich(one, decay)
            self._blocks[left.times(right)][2 * self.modes :] += dissipator

    def _tabulated(self) -> Terms:
        amplitudes, finite = 2 * self.modes, self._finite
        fastest = max((np.abs(block).max() for block in self._blocks.values()), default=0) or 1.0
        mixed = np.eye(finite).ravel() / finite
        # The finite state is drawn quickly to a trace of 1, and very slowly to an even mixture.
        restoring = finite * np.outer(mixed, mixed) * (1 - _NOISE) + _NOISE * np.eye(finite**2)
        self._blocks[_plain((0,) * amplitudes)][amplitudes:] -= fastest * restoring
        blocks = np.array(list(self._blocks.values()))
        monomial, target, entry = blocks.nonzero()
        every_power, exponents = zip(*self._blocks, strict=True)
        depth = max(map(sum, every_power))
        of_modes = np.full((len(blocks), depth), self.size)
        for row, powers in zip(of_modes, every_power, strict=True):
            row[: sum(powers)] = np.repeat(np.arange(amplitudes), powers)
        factors = np.column_stack([amplitudes + entry, of_modes[monomial]])
        transposed = np.arange(finite**2).reshape(finite, finite).T.ravel()
        of_terms = np.vstack([np.array(exponents)[monomial], np.zeros((finite, amplitudes))])
        return Terms(
            np.append(target, amplitudes + np.flatnonzero(mixed)),
            np.append(blocks[monomial, target, entry], fastest * mixed[mixed > 0]),
            np.vstack([factors, np.full((finite, depth + 1), self.size)]),
            np.append(np.arange(amplitudes) ^ 1, amplitudes + transposed),
            np.ascontiguousarray(of_terms[:, : amplitudes * self.has_displacements]),
        )

    def on_dressed_states(self, alpha: Complexes) -> tuple[Complexes, Reals] | None:
        """Return a single mode's velocity beside each eigenstate of H, and how fast that is left.

        Both are at [amplitude, eigenstate]. None says that the model has no such states.
        """
        if self.modes > 1 or not self._energies or self.has_displacements:
            return None

        def summed(terms: Iterable[tuple[_Function, Complexes]]) -> Complexes:
            powers, matrices = map(np.array, zip(*((f.powers, m) for f, m in terms), strict=True))
            monomials = alpha.conj()[:, None] ** powers[:, 0] * alpha[:, None] ** powers[:, 1]
            return np.asarray(np.tensordot(monomials, matrices, 1))

        kets = np.linalg.eigh(summed(self._energies))[1]
        projectors = (kets[:, :, None] * kets[:, None].conj()).reshape(len(alpha), -1, self._finite)
        rates = summed(self._blocks.items()) @ projectors
        traceless = projectors - self.at_rest()[2:-1, None]
        return rates[:, 1], -(traceless.conj() * rates[:, 2:]).sum(axis=1).real

    def at_rest(self) -> Complexes:
        """Return the variables of empty modes, beside an even mixture."""
        mixed = np.eye(self._finite).ravel() / self._finite
        return np.concatenate([np.zeros(2 * self.modes, np.complex128), mixed, [1]])

    @functools.cached_property
    def far_gains(self) -> Reals:
        """The sign of the gain that each mode's own baths give it at huge amplitudes."""
        gains, mixed = np.zeros(self.modes), self.at_rest()[2 * self.modes : -1]
        plain = (function.powers for function in self._blocks if not any(function.exponents))
        for powers in sorted(plain, key=sum):
            mode = powers.index(max(powers)) // 2
            raised, lowered = powers[2 * mode : 2 * mode + 2]
            rate = self._blocks[_plain(powers)][2 * mode + 1] @ mixed
            is_radial = lowered == raised + 1 and raised + lowered == sum(powers)
            if is_radial and abs(rate.real) > 1e-14 * abs(rate):
                gains[mode] = np.sign(rate.real)
        return gains
