"""Displacements under Gaussian maps, and their means by the characteristic function.

A map takes exp(λ a† + μ a) to another such exponential, times a number. The factors of a and a†
beside it are substituted as in any polynomial, but each also contracts with the exponent.
"""

from typing import Any, NamedTuple

import numpy as np

from .._base import EPSILON, Complexes, Reals
from .building import ladder_factors
from .exponentials import exponential_blocks
from .heisenberg import GaussianMap
from .polynomial import Exponents, Monomial, Polynomial, Powers
from .substitution import Substitution, Symbol

_BATCH_ENTRIES = 2**20  # of the blocks that are made at once


class MovedDisplacement(NamedTuple):
    """What a displacement and its polynomial become. Further axes, such as time, come last."""

    exponents: Complexes
    symbol: Symbol
    phase: Any  # the modulus of the logarithm of its factor, to which its rounding is relative


def _substituted(
    exponents: Exponents, symbol: Symbol, in_ladders: tuple[Complexes, Complexes, Complexes]
) -> MovedDisplacement:
    """Take the matrix, the shift and the covariance of a map, and leave out any noise it adds."""
    matrix, shift, covariance = in_ladders
    contracted = shift + np.tensordot(exponents, covariance, 1)
    logarithm = np.tensordot(exponents, shift, 1)
    values = Substitution.affine(matrix, contracted, covariance)(symbol)
    symbol = {powers: np.exp(logarithm) * value for powers, value in values.items()}
    return MovedDisplacement(np.tensordot(exponents, matrix, 1), symbol, np.abs(logarithm))


def under_unitary(
    polynomial: Polynomial, in_ladders: tuple[Complexes, Complexes, Complexes]
) -> Polynomial:
    """Return U† polynomial U, given what `GaussianMap.in_ladders` returns for U."""
    plain = Substitution.affine(*in_ladders)(polynomial.plain)
    displaced = []
    for exponents, part in polynomial.displaced.items():
        found = _substituted(exponents, part.plain, in_ladders)
        new = tuple(found.exponents.tolist())
        displaced += [Monomial(powers, new, matrix) for powers, matrix in found.symbol.items()]
    return Polynomial(plain, {}, Polynomial.of_monomials(displaced).displaced)


def moved_displacement(
    exponents: Exponents, part: Polynomial, gaussian: GaussianMap
) -> MovedDisplacement:
    """Return what a displacement of modes alone becomes in the Heisenberg picture."""
    found = _substituted(exponents, part.numbers, gaussian.in_ladders())
    raising, lowering = np.reshape(exponents, (-1, 2)).T
    of_quadratures = np.stack([raising + lowering, 1j * (lowering - raising)], axis=1).ravel()
    spread = np.einsum("i,ij...,j->...", of_quadratures, gaussian.noise, of_quadratures) / 4
    symbol = {powers: np.exp(spread) * value for powers, value in found.symbol.items()}
    return MovedDisplacement(found.exponents, symbol, found.phase + np.abs(spread))


def _lowered(state: Complexes, axis: int, power: int) -> Complexes:
    """Return a^power applied along one axis, on the same levels."""
    N = state.shape[axis]
    moved = np.moveaxis(state, axis, -1) * ladder_factors(0, power, N)
    return np.moveaxis(np.roll(moved, -power, axis=-1), -1, axis)


def displaced_moment(state: Complexes, powers: Powers, exponents: Complexes) -> Complexes:
    """Return the mean of a monomial, for each column of exponents.

    A ket has an axis for each mode, and a matrix two.
    """
    modes = len(powers) // 2
    is_ket, bra = state.ndim == modes, state
    for mode in range(modes):
        state = _lowered(state, mode, powers[2 * mode + 1])
        if is_ket:
            bra = _lowered(bra, mode, powers[2 * mode])
        else:
            state = _lowered(state, modes + mode, powers[2 * mode])
    count = max(1, _BATCH_ENTRIES // max(state.size, max(state.shape) ** 2))
    means = []
    for some in np.array_split(exponents, -(-exponents.shape[1] // count), axis=1):
        acted = state[None]
        for mode, N in enumerate(state.shape[:modes]):
            blocks = exponential_blocks(some[2 * mode], some[2 * mode + 1], N)
            vectors = np.moveaxis(acted, 1 + mode, 1)
            moved = blocks @ vectors.reshape(len(vectors), N, -1)
            acted = np.moveaxis(moved.reshape(-1, *vectors.shape[1:]), 1, 1 + mode)
        if is_ket:
            means.append(acted.reshape(len(acted), -1) @ bra.conj().ravel())
        else:
            size = int(np.prod(state.shape[:modes]))
            means.append(acted.reshape(-1, size, size).trace(axis1=1, axis2=2))
    return np.concatenate(means)


def displaced_means(
    polynomial: Polynomial, gaussian: GaussianMap, state: Complexes
) -> tuple[Complexes, Reals]:
    """Return the mean of a polynomial's displacements after each map, and its rounding."""
    count = gaussian.alpha.shape[-1]
    values, errors = np.zeros(count, np.complex128), np.zeros(count)
    for exponents, part in polynomial.displaced.items():
        found = moved_displacement(exponents, part, gaussian)
        for powers, value in found.symbol.items():
            term = value * displaced_moment(state, powers, found.exponents)
            values += term
            errors += 8 * EPSILON * (1 + found.phase) * np.abs(term)
    return values, errors
