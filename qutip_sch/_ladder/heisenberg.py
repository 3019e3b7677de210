"""Polynomials under Gaussian maps, with bounds on their rounding.

No one basis keeps every digit. In a and a† a squeezed variance is a small difference of large
terms, and in x and p a faint field drowns in the vacuum's noise. So where the first loses digits
the second is tried too, and each coefficient comes from whichever is better.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base import EPSILON, Complexes, Reals
from .building import ladder_factors
from .polynomial import Polynomial, Powers
from .substitution import Substitution, Symbol

_ROUNDING = 4 * EPSILON  # of a sum, relative to its terms
_CANCELLED = 1e3  # terms this much larger than their sum call for the other basis
_OFF_AXIS = 1e-6  # a coefficient this small suggests that a smaller one was lost in rounding


class GaussianMap(NamedTuple):
    """A Gaussian unitary or channel, in both bases. Further axes, such as time, come last.

    a -> mu a + nu a† + alpha, and it takes the vacuum to a state with the moments
    ``photons[i, j]`` = <δa_i† δa_j> and ``pairs[i, j]`` = <δa_i δa_j>. Likewise
    (x_0, p_0, x_1, ...) -> matrix (x_0, p_0, x_1, ...) + shift, plus noise of this covariance.
    """

    mu: Complexes
    nu: Complexes
    alpha: Complexes
    photons: Complexes
    pairs: Complexes
    matrix: Reals
    shift: Reals
    noise: Reals

    @classmethod
    def unitary(cls, mu: Any, nu: Any, alpha: Any, matrix: Reals, shift: Reals) -> "GaussianMap":
        """Return one map that adds no noise."""
        mu, nu = np.atleast_2d(mu), np.atleast_2d(nu)
        with np.errstate(over="ignore", invalid="ignore"):  # which the caller finds in its result
            moments = nu.conj() @ nu.T, mu @ nu.T
        return cls(mu, nu, np.atleast_1d(alpha), *moments, matrix, shift, np.zeros_like(matrix))

    def most_photons(self, levels: Sequence[int]) -> list[float]:
        """Return about the most photons in each mode, for a state that began on these levels."""
        moved = np.einsum("ij...,j->i...", np.abs(self.mu) + np.abs(self.nu), np.sqrt(levels))
        spread = 2 * np.sqrt(np.abs(np.einsum("ii...->i...", self.photons)))
        amplitudes = (np.abs(self.alpha) + moved + spread).reshape(len(self.mu), -1)
        return list(map(float, amplitudes.max(axis=1) ** 2))

    def in_ladders(self) -> tuple[Complexes, Complexes, Complexes]:
        """Return the matrix, the shift and the normal-ordered covariance of (a†_0, a_0, ...)."""
        size, rest = 2 * len(self.mu), self.mu.shape[2:]
        matrix, covariance = np.empty((2, size, size, *rest), np.complex128)
        shift = np.empty((size, *rest), np.complex128)
        raising, lowering = slice(0, None, 2), slice(1, None, 2)
        shift[lowering], shift[raising] = self.alpha, self.alpha.conj()
        rows = (matrix, self.nu, self.mu), (covariance, self.photons.conj(), self.pairs)
        for whole, with_raising, with_lowering in rows:
            whole[lowering, raising], whole[lowering, lowering] = with_raising, with_lowering
            whole[raising, lowering] = with_raising.conj()
            whole[raising, raising] = with_lowering.conj()
        return matrix, shift, covariance


class Bounded(NamedTuple):
    """A normal-ordered symbol, and a bound on the error of each coefficient."""

    values: Symbol
    errors: Symbol


@functools.cache
def _changes_of_basis(modes: int) -> list[tuple[Substitution, Substitution]]:
    """Return the change from normal order to symmetric order in x and p, and back, with moduli."""
    each, half, zero = np.eye(modes), math.sqrt(0.5), np.zeros(2 * modes)
    there = (
        np.kron(each, [[half, -1j * half], [half, 1j * half]]),
        np.kron(each, [[0, -0.5], [-0.5, 0]]),
    )
    back = np.kron(each, [[half, half], [1j * half, -1j * half]]), np.eye(2 * modes) / 2
    changes = (
        Substitution.affine(matrix, zero, covariance) for matrix, covariance in (there, back)
    )
    return [(change, change.moduli()) for change in changes]


def _in_quadratures(symbol: Bounded, modes: int) -> Bounded:
    """Change basis. What cancels to within rounding, as p² does in the matrix of x², is zero."""
    change, moduli = _changes_of_basis(modes)[0]
    values, errors = change(symbol.values), moduli(symbol.errors)
    kept = {key: value for key, value in values.items() if abs(value) > 2 * errors[key]}
    is_near_axis = any(
        _ROUNDING * abs(value) < _OFF_AXIS * errors[key] for key, value in kept.items() if any(key)
    )
    return Bounded(kept, errors if is_near_axis else {key: errors[key] for key in kept})


def moved(polynomial: Polynomial, gaussian: GaussianMap) -> Bounded:
    """Return what a polynomial of modes alone becomes in the Heisenberg picture."""
    values = polynomial.numbers
    errors = {
        key: _ROUNDING * abs(c) + polynomial.rounding.get(key, 0) for key, c in values.items()
    }
    change = Substitution.affine(*gaussian.in_ladders())
    first = Bounded(change(values), change.moduli()(errors))
    size, error = sum(map(abs, first.values.values())), sum(first.errors.values())
    constant = (0,) * 2 * len(gaussian.mu)
    is_sound = error <= _CANCELLED * _ROUNDING * size
    if constant in first.values:  # which is all that the vacuum sees
        is_sound &= first.errors[constant] <= _CANCELLED * _ROUNDING * abs(first.values[constant])
    if np.all(is_sound & np.isfinite(error)):
        return first

    weyl = _in_quadratures(Bounded(values, errors), len(gaussian.mu))
    change = Substitution.affine(gaussian.matrix, gaussian.shift, gaussian.noise)
    back, back_moduli = _changes_of_basis(len(gaussian.mu))[1]
    second = Bounded(back(change(weyl.values)), back_moduli(change.moduli()(weyl.errors)))
    for key, error in first.errors.items():
        is_better = ~np.asarray(error <= second.errors.get(key, 0))
        first.values[key] = np.where(is_better, second.values.get(key, 0), first.values[key])
        first.errors[key] = np.where(is_better, second.errors.get(key, 0), error)
    return first


def moment(state: Complexes, powers: Powers) -> complex:
    """Return the mean of a monomial. A ket has an axis for each mode, and a matrix two."""
    modes = len(powers) // 2
    kets, bras, weights = [], [], np.ones(())
    for mode in range(modes):
        raised, lowered, N = powers[2 * mode], powers[2 * mode + 1], state.shape[mode]
        count = max(0, N - max(raised, lowered))
        kets.append(slice(lowered, lowered + count))
        bras.append(slice(raised, raised + count))
        weights = np.multiply.outer(weights, ladder_factors(raised, lowered, N)[kets[-1]])
    if state.ndim == modes:
        return complex(np.vdot(state[tuple(bras)], weights * state[tuple(kets)]))
    return complex(
        state[(*kets, *bras)].reshape(weights.size, weights.size).diagonal() @ weights.ravel()
    )
