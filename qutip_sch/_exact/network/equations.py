"""The classical equations of a linear network.

With H = c + f.r + r.h.r/2 and collapse operators c + l.r, the drift is Omega (h + Im l* l^T). Each
term of H, and each pair of terms of a collapse operator, adds the real part of a complex weight
times a fixed `Drift`. So only the few weights are sampled and fitted.
"""

import copy
import itertools
import math
from typing import Self

import numpy as np

from ..._base import EPSILON, Complexes, Reals
from ..._ladder import Layout, Polynomial, combination
from ..._model import Model, Operator, Sampler
from ..integration import by_doubling, check_rates, products, warn_of_long_turn, wrapped
from ..one_mode import OneModeEquations
from .flows import Drift, NetworkFlow, turned


def _snapped(values: Complexes, sizes: Reals) -> Complexes:
    """What cancels to rounding, as p² does in the matrix of x², is zero."""
    for part in (values.real, values.imag):
        part[np.abs(part) <= 8 * EPSILON * sizes] = 0
    return values


def _in_ladders(polynomial: Polynomial, size: int) -> tuple[complex, Complexes, Complexes]:
    """Return c, l and q in the normal-ordered c + l.v + v.q.v/2, where v = (a†_0, a_0, ...)."""
    constant, linear, square = 0j, np.zeros(size, complex), np.zeros((size, size), complex)
    for powers, value in polynomial.numbers.items():
        factors = np.repeat(np.arange(size), powers).tolist()
        if len(factors) == 2:
            square[factors[0], factors[1]] += value
            square[factors[1], factors[0]] += value
        elif factors:
            linear[factors[0]] = value
        else:
            constant = value
    return constant, linear, square


class _Quadratures:
    """The drifts that polynomials cause, as complex rows."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._change = np.kron(np.eye(size // 2), [[1, -1j], [1, 1j]])  # v, times √2
        self._raises = np.arange(size) % 2 == 0

    def _vector(self, linear: Complexes) -> Complexes:
        return _snapped(linear @ self._change, abs(linear) @ abs(self._change)) * math.sqrt(0.5)

    def _form(self, square: Complexes) -> Complexes:
        change = self._change
        return _snapped(change.T @ square @ change, abs(change.T) @ abs(square) @ abs(change)) / 2

    def of_hamiltonian(self, polynomial: Polynomial) -> Complexes:
        constant, linear, square = _in_ladders(polynomial, self._size)
        squeeze = turned(self._form(square * np.equal.outer(self._raises, self._raises)))
        diffusion = np.array([0 * squeeze, (squeeze + squeeze.T) / 2])
        energy = constant - square[::2, 1::2].trace() / 2
        parts = turned(self._form(square)), turned(self._vector(linear)), diffusion, energy
        return np.asarray(Drift._make(parts).rows)

    def of_pair(self, left: Polynomial, right: Polynomial) -> Complexes:
        """The weight is the conjugate of the left one's coefficient times the right one's."""
        (constant, first, _), (_, second, _) = (_in_ladders(op, self._size) for op in (left, right))

        def product(these: Complexes, those: Complexes) -> Complexes:
            return np.outer(self._vector(these).conj(), self._vector(those))

        def diffusion(outer: Complexes) -> Complexes:
            both = turned(turned(outer).T)
            return np.asarray((both + both.T) / 2)

        def excess(outer: Complexes) -> Complexes:
            drift = turned(-1j * outer)
            return np.asarray(diffusion(outer) + (drift + drift.T) / 2, np.complex128)

        # Lowering parts alone leave the vacuum as it is.
        gain = product(first * self._raises, second) + product(
            first * ~self._raises, second * self._raises
        )
        whole, push = product(first, second), 1j * constant.conjugate() * self._vector(second)
        parts = turned(-1j * whole), turned(push), np.array([diffusion(whole), excess(gain)]), 0
        return np.asarray(Drift._make(parts).rows)


def _whole_and_varying(op: Operator) -> list[Polynomial]:
    fixed = combination((1, term.polynomial) for term in op.fixed)
    return [fixed, *(term.polynomial for term in op.varying)]


def _own_terms(op: Operator, mode: int) -> Operator:
    """Return the constant terms that act on one mode alone."""
    own, terms = slice(2 * mode, 2 * mode + 2), []
    for term in op.fixed:
        found = term.polynomial.terms.items()
        kept = {powers[own]: value for powers, value in found if sum(powers[own]) == sum(powers)}
        terms.append(term._replace(polynomial=Polynomial(kept)))
    return Operator(op.name, terms, np.empty(0))


class NetworkEquations:
    """The values are the real and imaginary parts of the weights, scaled by their drifts."""

    def __init__(self, model: Model, with_phase: bool = False) -> None:
        self.model, self.sampler, self._with_phase = model, Sampler(model), with_phase
        self._size = 2 * len(model.layout.modes)
        quadratures = _Quadratures(self._size)
        with np.errstate(over="ignore", invalid="ignore"):
            fixed = sum(
                quadratures.of_hamiltonian(term.polynomial) for term in model.hamiltonian.fixed
            )
            varying = [
                quadratures.of_hamiltonian(term.polynomial) for term in model.hamiltonian.varying
            ]
            for bath in model.baths:
                pairs = itertools.product(_whole_and_varying(bath), repeat=2)
                constant, *others = itertools.starmap(quadratures.of_pair, pairs)
                fixed, varying = fixed + constant, varying + others
        fixed = fixed + quadratures.of_hamiltonian(Polynomial({}))
        self._set_basis(np.array([np.real(fixed), *varying], np.complex128))

    def _set_basis(self, drifts: Complexes) -> None:
        self._drifts = drifts
        basis = np.stack([drifts.real, -drifts.imag], axis=1).reshape(2 * len(drifts), -1)
        sizes = np.abs(basis).max(axis=1)
        check_rates(sizes)
        self._used = np.union1d([0], np.flatnonzero(sizes))
        self._sizes = np.where(sizes, sizes, 1)[self._used]
        self._basis = basis[self._used].T / self._sizes

    def drift(self, values: Reals) -> Drift:
        """Return the equations that these values stand for."""
        return Drift.of(self._basis @ values, self._size)

    def _bounds(self, bounds: Reals) -> Drift:
        return Drift.of(np.abs(self._basis) @ bounds, self._size)

    def sample(self, times: Reals) -> tuple[Reals, Reals]:
        ones = np.ones((len(times), 1))
        of_hamiltonian, *of_baths = self.sampler(times)
        parts = [ones, of_hamiltonian]
        for coefficients in of_baths:
            both = np.concatenate([ones, coefficients], axis=1)
            parts.append((both.conj()[:, :, None] * both[:, None]).reshape(len(times), -1)[:, 1:])
        weights = np.ascontiguousarray(np.concatenate(parts, axis=1), np.complex128)
        sizes = np.abs(weights)[:, self._used // 2] * self._sizes
        check_rates(sizes, times)
        return weights.view(np.float64)[:, self._used] * self._sizes, sizes

    def warn_of_rounding(self, values: Reals, span: float) -> None:
        rates = np.linalg.eigvals(np.moveaxis(self.drift(values).matrix, 2, 0))
        decay = max(0.0, -float(rates.real.max()))
        warn_of_long_turn(float(np.median(np.abs(rates.imag).max(axis=1))), decay, span)
        self.warn_of_lost_digits(decay, span)

    def warn_of_lost_digits(self, decay: float, span: float) -> None:
        """Warn if one matrix holds a mode's x² and p², and the smaller is spoilt."""
        for mode in range(self._size // 2):
            own = _own_terms(self.model.hamiltonian, mode)
            if any((0, 2) in term.polynomial.terms for term in own.terms):
                alone = OneModeEquations(Model(Layout((3,), (0,)), own, []))
                alone.warn_of_lost_digits(alone.fixed_rates, min(span, 1 / max(decay, 1e-300)))

    def without_rotation(self, values: Reals) -> tuple[Self, float]:
        if not self.model.is_round:
            return self, 0.0
        frequency = float(np.median(self.drift(values).matrix[::2, 1::2].diagonal()))
        drifts, still = self._drifts.copy(), copy.copy(self)
        drifts[0, : self._size**2] -= frequency * turned(np.eye(self._size)).ravel()
        still._set_basis(drifts)
        return still, frequency

    def identity(self, count: int) -> NetworkFlow:
        return NetworkFlow.identity(count, self._size, self._with_phase)

    def rotation(self, angles: Reals) -> NetworkFlow:
        flow = self.identity(len(angles))
        flow.matrix[:] = np.cos(angles) * flow.matrix + np.sin(angles) * turned(flow.matrix)
        flow.angle = -self._size * wrapped(angles / 2)
        return flow

    def constant(self, values: Reals, t: Reals) -> NetworkFlow:
        if not self.model.is_constant:
            return by_doubling(self, values, t)
        still, frequency = self.without_rotation(values)  # which keeps the digits of a high Q
        flow = by_doubling(still, still.sample(np.zeros(1))[0].T, t)
        return self.rotation(frequency * t).after(flow) if frequency else flow

    def speed(self, bounds: Reals) -> Reals:
        """The fourth power hardly depends on the units of x and p, unlike the matrix itself."""
        matrix = self._bounds(bounds).matrix
        unit = matrix.max(axis=(0, 1)) + 1e-300
        square = products(matrix / unit, matrix / unit)
        return np.asarray(unit * products(square, square).sum(axis=1).max(axis=0) ** 0.25)

    def scales(self, bounds: Reals) -> Reals:
        matrix, push, diffusion, energy = self._bounds(bounds)
        flow = self.identity(bounds.shape[1])
        reach = flow.matrix + matrix + products(matrix, matrix)
        flow.matrix[:], flow.shift[:] = (
            products(matrix, reach),
            products(reach, push[:, None])[:, 0],
        )
        flow.noises[:] = products(reach, products(reach, diffusion).swapaxes(1, 2))
        flow.log_det, flow.phase = matrix.trace(), energy + (abs(turned(push)) * flow.shift).sum(0)
        return np.asarray(flow.integrated)

    def velocity(self, values: Reals, flow: NetworkFlow, source: float = 1.0) -> Reals:
        return flow.velocity(self.drift(values), source)
