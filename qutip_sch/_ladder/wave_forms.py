"""The sums of waves that a matrix may be, and their matrices on the user's levels.

A *wave* is the pair exp(±iκx) or exp(±κx), for some quadrature x.

Scripts make a wave in two ways. ``expm``, ``cosm`` and ``qutip.displace`` give a function of the
*cut* quadrature, which is diagonal in its eigenvectors. Our own ``displace``, or Laguerre's
formula, gives the true elements. Either may then be multiplied by the cut a and a†.
"""

import cmath
import functools
import itertools
import math
from typing import NamedTuple

import numpy as np
import scipy.linalg

from .._base import Complexes, Integers, Reals
from .building import ladder_factors
from .exponentials import exponential_blocks
from .polynomial import Monomial, Polynomial
from .products import product

# A polynomial beside the waves, by its order in n on each diagonal from the main one outwards.
Background = tuple[int, ...]
NONE: Background = ()
DRIVEN: Background = (1, 0)  # a†a, a and a†
QUADRATIC: Background = (1, 0, 0)
KERR: Background = (2, 0, 0)
QUARTIC: Background = (2, 1, 1, 0, 0)
SEXTIC: Background = (3, 2, 2, 1, 1, 0, 0)

_AXES = {0.0: 1 + 0j, math.pi / 2: 1j, -math.pi / 2: -1j, math.pi: -1 + 0j}


class Wave(NamedTuple):
    """exp(±i number x), or exp(±number x) if it ``is_real``, for x = e^(i angle) a† + h.c."""

    number: float
    angle: float
    is_real: bool

    @property
    def rate(self) -> complex:
        """What multiplies x in the exponent."""
        return complex(self.number) if self.is_real else 1j * self.number

    @property
    def direction(self) -> complex:
        """exp(i angle), which has no rounding for x and p."""
        return _AXES.get(self.angle) or cmath.rect(1, self.angle)

    def exponents(self, sign: int) -> tuple[complex, complex]:
        """Return λ and μ of one of the two exponentials."""
        return sign * self.rate * self.direction, sign * self.rate * self.direction.conjugate()


class Form(NamedTuple):
    """Waves, each times a polynomial of this ``degree``, beside a background."""

    waves: tuple[Wave, ...]
    is_cut: bool
    degree: int
    background: Background


class Word(NamedTuple):
    """The factors to the left and to the right of an exponential: True for a†, False for a."""

    left: tuple[bool, ...]
    right: tuple[bool, ...]

    def around(self, exponents: tuple[complex, complex]) -> Polynomial:
        """Return the operator that it stands for, in normal order."""
        one = np.ones((1, 1), np.complex128)

        def ladders(letters: tuple[bool, ...]) -> list[Monomial]:
            return [Monomial((int(raises), int(not raises)), (), one) for raises in letters]

        factors = [*ladders(self.left), Monomial((0, 0), exponents, one), *ladders(self.right)]
        return functools.reduce(product, (Polynomial.of_monomials([each]) for each in factors))


@functools.cache
def words(degree: int) -> list[Word]:
    """Return every way to put up to so many factors around an exponential."""
    return [
        Word(letters[:place], letters[place:])
        for length in range(degree + 1)
        for letters in itertools.product((False, True), repeat=length)
        for place in range(length + 1)
    ]


@functools.lru_cache(maxsize=16)
def offsets(size: int) -> Integers:
    """Return the row minus the column, for each entry of a flattened square matrix."""
    return np.subtract.outer(np.arange(size), np.arange(size)).ravel()


@functools.lru_cache(maxsize=64)
def _background_basis(background: Background, size: int) -> tuple[Integers, Reals]:
    """Return the entries that a background touches, and an orthonormal basis of it on them.

    A product of cut matrices spoils as many last elements of a diagonal as its order, which are
    therefore free.
    """
    places, bases = [], []
    for k, order in enumerate(background):
        n = np.arange(size - k)
        monomials = [ladder_factors(j + k, j, size)[n] for j in range(order + 1)]
        last = np.eye(len(n))[len(n) - order :]
        basis = np.linalg.qr(np.array([*monomials, *last]).T)[0]
        for first in {k, k * size}:
            places.append(first + n * (size + 1))
            bases.append(basis)
    return np.concatenate(places), scipy.linalg.block_diag(*bases)


def without_background(blocks: Complexes, background: Background) -> Complexes:
    """Return flattened matrices, along the last axis, less the background that is nearest each."""
    if not background:
        return blocks
    places, basis = _background_basis(background, math.isqrt(blocks.shape[-1]))
    rest, near = blocks.copy(), blocks[..., places]
    rest[..., places] = near - (near @ basis) @ basis.T
    return rest


@functools.lru_cache(maxsize=8)
def cut_quadrature(N: int) -> tuple[Reals, Reals]:
    """Return the eigenvalues and the eigenvectors of a + a† on N levels."""
    nodes, vectors = scipy.linalg.eigh_tridiagonal(np.zeros(N), np.sqrt(np.arange(1.0, N)))
    return nodes, vectors


def wave_along_x(rate: complex, is_cut: bool, N: int, size: int) -> Complexes:
    """Return the corners of exp(rate x) and of x exp(rate x), for x = a + a† on N levels."""
    if is_cut:
        nodes, vectors = cut_quadrature(N)
        values = np.exp(rate * nodes)
        both = np.array([values, nodes * values])[:, None]
        return np.asarray((vectors[:size] * both) @ vectors[:size].T)
    (block,) = exponential_blocks(np.array([rate]), np.array([rate]), size + 1)
    roots = np.sqrt(np.arange(size + 1.0))[:, None]
    times_x = roots[1:] * block[1:] + roots[:-1] * np.roll(block, 1, axis=0)[:-1]
    return np.array([block[:size, :size], times_x[:, :size]])


def _within_words(matrices: Complexes, degree: int) -> Complexes:
    """Multiply matrices by the cut factors of each word, along a new axis before their own two."""
    if not degree:
        return matrices[..., None, :, :]
    a = np.diag(np.sqrt(np.arange(1.0, matrices.shape[-1])), 1)

    def multiplied(letters: tuple[bool, ...]) -> Reals:
        return functools.reduce(np.matmul, [a.T if up else a for up in letters], np.eye(len(a)))

    products = [multiplied(left) @ matrices @ multiplied(right) for left, right in words(degree)]
    return np.stack(products, axis=-3)


def wave_matrices(form: Form, N: int, size: int) -> Complexes:
    """Return the corners of a form's matrices on N levels, and their derivatives.

    The axes are [value or by number or by angle, wave, sign, word, flattened entry].
    """
    padded = min(N, size + form.degree)
    steps, span = offsets(padded).reshape(padded, padded), np.arange(1 - padded, padded)
    matrices = np.empty((3, len(form.waves), 2, padded, padded), np.complex128)
    for index, wave in enumerate(form.waves):
        along_x = wave_along_x(wave.rate, form.is_cut, N, padded)
        along_x[1] *= wave.rate / wave.number
        if wave.angle:
            along_x *= (wave.direction**span)[steps + padded - 1]
        matrices[:2, index, 0] = along_x
    matrices[2, :, 0] = 1j * steps * matrices[0, :, 0]
    matrices[:, :, 1] = matrices[:, :, 0] * (1 - 2 * (steps & 1))  # parity takes x to -x
    corners = _within_words(matrices, form.degree)[..., :size, :size]
    return corners.reshape(*corners.shape[:-2], size * size)


def first_unused_order(form: Form, parities: tuple[int, ...]) -> int:
    """Return the lowest power of x that the form cannot imitate, in a function of these parities.

    A function of the cut x has only N values, so the levels must exceed this order. An even or an
    odd function has half as many values, and they alone must then tell the wave numbers.
    """
    waves, powers = len(form.waves), len(form.background)
    amplitudes = waves * (form.degree + 1)  # in each parity
    if len(parities) == 2:
        return powers + 2 * amplitudes + waves + 1
    (parity,) = parities
    return 2 * ((powers + 1 - parity) // 2 + amplitudes + waves) + parity
