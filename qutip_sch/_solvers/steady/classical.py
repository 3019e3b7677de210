"""The steady solutions of the classical equations.

A bistable model can have next to no weight between its branches, so levels that hold one of them
look sufficient. The modes are therefore treated as amplitudes, with the finite subsystems settled
beside them, and those equations are searched for every stable solution.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._adaptive import Equation
from ..._base import Complexes, Reals
from ..._ladder import Polynomial, combination, product

_LARGEST_SETTLED = 6  # dimension of the finite subsystems; larger ones are taken as saturated
_STARTS = 40  # for each mode
_FARTHEST = 1e5  # amplitude
_POLAR_STEPS, _PLAIN_STEPS = 22, 10
_STEP = 1e-7  # relative, of the finite differences
_SOLVED = 1e-8  # relative to the terms of the equation


class _Symbols:
    """Several polynomials as functions of the amplitudes."""

    def __init__(self, polynomials: list[Polynomial], modes: int, finite: int) -> None:
        found = list(dict.fromkeys(powers for each in polynomials for powers in each.terms))
        self.powers = np.array(found, int).reshape(len(found), 2 * modes)
        self.matrices = np.zeros((len(found), len(polynomials), finite, finite), np.complex128)
        for index, polynomial in enumerate(polynomials):
            for powers, matrix in polynomial.terms.items():
                self.matrices[found.index(powers), index] = matrix

    def monomials(self, alpha: Complexes) -> Complexes:
        """Return them in a row for each row of amplitudes."""
        values = (
            alpha.conj()[:, None] ** self.powers[:, ::2] * alpha[:, None] ** self.powers[:, 1::2]
        )
        return np.asarray(values.prod(axis=2))

    def __call__(self, alpha: Complexes) -> Complexes:
        return np.asarray(np.tensordot(self.monomials(alpha), self.matrices, 1))


def _derivative(polynomial: Polynomial, variable: int) -> Polynomial:
    terms = {
        (*powers[:variable], powers[variable] - 1, *powers[variable + 1 :]): powers[variable]
        * matrix
        for powers, matrix in polynomial.terms.items()
        if powers[variable]
    }
    return Polynomial(terms)


def _jumps(equation: Equation) -> list[Polynomial]:
    return [combination((term.number, term.polynomial) for term in op) for op in equation.baths]


def _velocity_of(equation: Equation, mode: int) -> Polynomial:
    """Return da/dt in the Heisenberg picture."""
    parts = [(-1j, _derivative(piece.polynomial, 2 * mode)) for piece in equation.hamiltonian]
    for L in _jumps(equation):
        adjoint = L.dag()
        parts.append((0.5, product(adjoint, _derivative(L, 2 * mode))))
        parts.append((-0.5, product(_derivative(adjoint, 2 * mode), L)))
    return combination(parts)


class MeanField:
    """The classical equations of a constant model."""

    def __init__(self, equation: Equation, modes: int, finite: int) -> None:
        self._modes, self._finite = modes, finite
        self._velocity = _Symbols(
            [_velocity_of(equation, mode) for mode in range(modes)], modes, finite
        )
        hamiltonian = combination((1, piece.polynomial) for piece in equation.hamiltonian)
        self._operators = _Symbols([hamiltonian, *_jumps(equation)], modes, finite)

    def _settled(self, alpha: Complexes) -> Complexes:
        """Return the steady state of the finite subsystems beside these amplitudes."""
        size, one = self._finite, np.eye(self._finite)
        if size > _LARGEST_SETTLED:
            return np.broadcast_to(one / size + 0j, (len(alpha), size, size))
        operators = self._operators(alpha)
        # Parts that are multiples of the identity are huge, and those of H do nothing.
        scalars = np.einsum("pkii->pk", operators) / size
        operators -= scalars[:, :, None, None] * one
        H, L = operators[:, 0], operators[:, 1:]
        shift = np.einsum("pk,pkij->pij", scalars[:, 1:].conj(), L) / 2
        K = (
            -1j * H
            + shift
            - shift.conj().swapaxes(1, 2)
            - np.einsum("pkji,pkjl->pil", L.conj(), L) / 2
        )
        generator = np.einsum("pkij,pklm->piljm", L, L.conj())
        generator += (
            K[:, :, None, :, None] * one[:, None, :]
            + one[:, None, :, None] * K.conj()[:, None, :, None, :]
        )
        generator = generator.reshape(len(alpha), size**2, size**2)
        # A trace of noise decides where nothing else does.
        rate = 1e-10 * np.abs(generator).max(axis=(1, 2), keepdims=True) + 1e-200
        source = np.broadcast_to(one.reshape(-1, 1), (len(alpha), size**2, 1))
        rho = np.linalg.solve(np.eye(size**2) - generator / rate, source).reshape(-1, size, size)
        return np.asarray(rho / np.einsum("pii->p", rho)[:, None, None])

    def velocity(self, alpha: Complexes) -> Complexes:
        """Return d alpha/dt, in a row for each row of amplitudes."""
        operators = self._velocity(alpha)
        if self._finite == 1:
            return operators[:, :, 0, 0]
        return np.asarray(np.einsum("pmij,pji->pm", operators, self._settled(alpha)))

    def _radial_bounds(self, radii: Reals) -> tuple[Reals, Reals]:
        """Return bounds on d|alpha|/dt of a single mode, at any phase and finite state."""
        low, high = np.zeros((2, len(radii)))
        for (raised, lowered), matrix in zip(
            self._velocity.powers, self._velocity.matrices[:, 0], strict=True
        ):
            if lowered == raised + 1:
                least, most = np.linalg.eigvalsh((matrix + matrix.conj().T) / 2)[[0, -1]]
            else:
                most = (
                    np.abs(matrix).sum(axis=0).max()
                    if self._finite == 1
                    else np.linalg.norm(matrix, 2)
                )
                least = -most
            low, high = (
                bound + size * radii ** (raised + lowered)
                for bound, size in ((low, least), (high, most))
            )
        return low, high

    def is_confined(self, radius: float) -> bool:
        """Say whether a single mode is sure to fall inwards everywhere beyond this amplitude."""
        return self._modes == 1 and bool(
            (self._radial_bounds(np.geomspace(radius, _FARTHEST, 200))[1] < 0).all()
        )

    def escapes(self) -> bool:
        """Say whether a single mode is sure to grow for ever."""
        return self._modes == 1 and bool(
            (self._radial_bounds(np.geomspace(1e8, 1e12, 5))[0] > 0).all()
        )

    def _linearised(
        self, function: Callable[[Any], Any], points: Complexes, steps: Reals
    ) -> tuple[Reals, Reals]:
        """Return a function and its Jacobian, with real and imaginary parts interleaved."""
        moves = np.vstack([np.zeros(self._modes), np.kron(np.eye(self._modes), [[1], [1j]])])
        values = function((points[:, None] + moves * steps[:, None]).reshape(-1, self._modes))
        values = np.ascontiguousarray(values).view(np.float64).reshape(len(points), len(moves), -1)
        return values[:, 0], (values[:, 1:] - values[:, :1]).swapaxes(1, 2) / np.repeat(
            steps, 2, axis=1
        )[:, None]

    def _newton_step(
        self, function: Callable[[Any], Any], points: Complexes, steps: Reals
    ) -> Complexes:
        values, jacobian = self._linearised(function, points, steps)
        scale = np.abs(jacobian).max(axis=2, keepdims=True) + 1e-300
        # Damped a little, as a ring of solutions has a singular Jacobian.
        regular = np.nan_to_num(jacobian / scale) - 1e-11 * (np.eye(2 * self._modes) + 0.1)
        scaled = np.nan_to_num(values[:, :, None] / scale)
        try:
            step = np.linalg.solve(regular, scaled)
        except np.linalg.LinAlgError:
            step = np.linalg.pinv(regular) @ scaled
        return np.ascontiguousarray(-step[:, :, 0]).view(np.complex128)

    def _roots(self) -> Complexes:
        """Run Newton's method from many starts; first in log(alpha), to straighten resonances."""
        count, draw = _STARTS * self._modes, np.random.default_rng(0)
        radii = np.array(
            [
                draw.permutation(np.linspace(0, math.log(_FARTHEST / 10), count))
                for _ in range(self._modes)
            ]
        ).T
        logs = radii + 2j * math.pi * draw.random(radii.shape)
        for _ in range(_POLAR_STEPS):
            step = self._newton_step(
                lambda w: self.velocity(np.exp(w)) / np.exp(w), logs, np.full(logs.shape, _STEP)
            )
            logs += step / np.maximum(1, np.abs(step))
            logs.real = np.clip(logs.real, -8, math.log(_FARTHEST))
        alpha: Complexes = np.vstack([np.zeros(self._modes, np.complex128), np.exp(logs)])
        for _ in range(_PLAIN_STEPS):
            step = self._newton_step(self.velocity, alpha, _STEP * (1 + np.abs(alpha)))
            alpha += step / np.maximum(1, np.abs(step) / (10 + np.abs(alpha)))
        terms = np.abs(self._velocity.monomials(alpha + 1e-3)) @ np.abs(
            self._velocity.matrices
        ).max(axis=(2, 3))
        return np.asarray(alpha[(np.abs(self.velocity(alpha)) <= _SOLVED * terms).all(axis=1)])

    def stable_solutions(self) -> Complexes:
        """Return the amplitudes of each that was found, in a row, the smallest first."""
        with np.errstate(all="ignore"):
            roots = self._roots()
            distinct: list[Complexes] = []
            for root in roots[np.argsort(np.abs(roots).sum(axis=1))]:
                if all(np.abs(root - other).max() > 0.3 for other in distinct):
                    distinct.append(root)
            if not distinct:
                return roots
            roots = np.array(distinct)
            rates = np.linalg.eigvals(
                self._linearised(self.velocity, roots, _STEP * (1 + np.abs(roots)))[1]
            )
        return np.asarray(roots[rates.real.max(axis=1) <= 1e-6 * np.abs(rates).max(axis=1)])
