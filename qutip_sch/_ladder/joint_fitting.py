"""Fitting waves that run through several modes in different directions, as junctions do.

In one mode alone, a junction with a small share in it cannot be told from a polynomial. In all the
modes together its *wave vector* stands well apart from the others, so they are fitted together.
Only the entries that no quadratic polynomial reaches take part.
"""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base import EPSILON, Complexes, Reals
from .wave_forms import offsets, wave_along_x

FEWEST_LEVELS = 7  # on which the first column shows the sixth order
_POLYNOMIAL_REACH = 2  # levels, in all the modes together
_CORNER = 7  # levels of each mode, on which the steps are taken
_SECOND_WAVE = 1e-7  # the least singular value, relative to the first, that may be another wave
_MOST_STEPS, _STALLED = 12, 0.5
_NO_SHARE = 1e-13  # a wave number that is only rounding


class JointWaves(NamedTuple):
    """The pairs exp(±i Σ number x), where each mode's x lies at an angle of 0 or π/2."""

    numbers: Reals  # at [wave, mode]
    angles: tuple[float, ...]
    is_cut: bool


def _powers_of_degree(degree: int, modes: int) -> np.ndarray:
    choices = itertools.combinations_with_replacement(range(modes), degree)
    return np.array([np.bincount(choice, minlength=modes) for choice in choices])


def guessed_waves(blocks: Complexes, levels: Sequence[int]) -> list[JointWaves]:
    """Guess two or more waves in matrices at [block, row, column], by the matrix pencil method.

    Their first column is a sum of Π λ^m/√m!. So raising m by two steps multiplies each wave's part
    by a product of two of its λ.
    """
    modes = len(levels)
    columns = np.concatenate([blocks[:, :, 0], blocks[:, 0].conj()]).reshape(-1, *levels)
    roots = np.sqrt([float(math.factorial(m)) for m in range(FEWEST_LEVELS)])
    pairs = _powers_of_degree(2, modes)
    sums = pairs[:, None] + np.concatenate([_powers_of_degree(1, modes), pairs])

    def hankel(shift: np.ndarray | int) -> Complexes:
        powers = sums + shift
        terms = columns[(slice(None), *np.moveaxis(powers, 2, 0))] * roots[powers].prod(axis=2)
        return np.asarray(terms.swapaxes(0, 1).reshape(len(pairs), -1))

    left, sizes, right = np.linalg.svd(hankel(0), full_matrices=False)
    one, guesses = np.eye(modes, dtype=int), []
    rank = int(np.count_nonzero(sizes > _SECOND_WAVE * sizes[0]))
    for count in range(2, min(modes, rank) + 1):
        shifted = np.array([[hankel(first + second) for second in one] for first in one])
        pencils = left[:, :count].conj().T @ shifted @ right[:count].conj().T / sizes[:count]
        unequal = np.sqrt(np.arange(2.0, modes + 2))  # weights, so that no two waves look alike
        _, waves = np.linalg.eig(np.einsum("i,k,ikab->ab", unequal, unequal, pencils))
        products = np.einsum("ikww->wik", np.linalg.pinv(waves) @ pencils @ waves)
        guesses.append(_from_products(products))
    return guesses


def _from_products(products: Complexes) -> JointWaves:
    """Return the waves whose λ have these products, at [wave, mode, mode]."""
    squares, every = np.einsum("wii->wi", products), np.arange(len(products))
    leader = np.abs(squares).argmax(axis=1)
    lambdas = products[every, leader] / (np.sqrt(squares[every, leader])[:, None] + 1e-300)
    is_along_p = np.abs(lambdas.real).max(axis=0) > np.abs(lambdas.imag).max(axis=0)
    numbers = np.where(is_along_p, -lambdas.real, lambdas.imag)
    return JointWaves(numbers, tuple((is_along_p * math.pi / 2).tolist()), True)


class JointFit:
    """The best amplitudes of some waves, at [block, wave, sign], and what they leave.

    The ``blocks`` are matrices on modes that have these ``levels``, of which it takes ``corner``.
    """

    def __init__(
        self, blocks: Complexes, levels: Sequence[int], waves: JointWaves, corner: int | None
    ) -> None:
        self.waves, self._levels = waves, levels
        self._sizes = [min(N, corner or N) for N in levels]
        kept = (slice(None), *map(slice, self._sizes * 2))
        flat = blocks.reshape(-1, *levels, *levels)[kept].reshape(len(blocks), -1)
        self.is_near = _distances(self._sizes).ravel() <= _POLYNOMIAL_REACH
        self._is_far = ~self.is_near
        self.matrices = self._matrices(None)
        self._design = self.matrices[:, self._is_far]
        self._inverse = np.linalg.pinv(self._design)
        self.amplitudes = flat[:, self._is_far] @ self._inverse
        self.residual = flat[:, self._is_far] - self.amplitudes @ self._design
        self.misfit = float(np.linalg.norm(self.residual))

    def _factor(self, number: float, mode: int, is_derivative: bool) -> Complexes:
        size, angle = self._sizes[mode], self.waves.angles[mode]
        value, times_x = wave_along_x(1j * number, self.waves.is_cut, self._levels[mode], size)
        turn = np.take([1, 1j, -1, -1j], offsets(size) % 4).reshape(size, size) if angle else 1
        return np.asarray((1j * times_x if is_derivative else value) * turn)

    def _matrices(self, varied: int | None) -> Complexes:
        """Return each exponential, flattened, or its derivative by its number in one mode."""
        rows = []
        for numbers, sign in itertools.product(self.waves.numbers.tolist(), (1, -1)):
            factors: list[Any] = [
                self._factor(sign * k, mode, mode == varied) for mode, k in enumerate(numbers)
            ]
            rows.append(
                functools.reduce(np.kron, factors).ravel() * (1 if varied is None else sign)
            )
        return np.array(rows)

    def step(self) -> Reals:
        """Return the changes to the wave numbers that Gauss and Newton would make."""
        count, modes = self.waves.numbers.shape
        slopes = np.array([self._matrices(mode)[:, self._is_far] for mode in range(modes)])
        amplitudes = self.amplitudes.reshape(-1, count, 2)
        slopes = np.einsum("bws,mwse->wmbe", amplitudes, slopes.reshape(modes, count, 2, -1))
        slopes -= slopes @ self._inverse @ self._design
        jacobian = np.ascontiguousarray(slopes).reshape(count * modes, -1).view(np.float64)
        wanted = np.ascontiguousarray(self.residual).ravel().view(np.float64)
        return np.asarray(np.linalg.lstsq(jacobian.T, wanted, rcond=None)[0].reshape(count, modes))

    @property
    def wave_size(self) -> float:
        """A bound on the entries of the waves."""
        return float(np.abs(self.amplitudes).sum(axis=1).max())

    @property
    def amplitude_error(self) -> float:
        """A bound on the error of any amplitude, if the entries have errors like the residual."""
        gain = float(np.linalg.norm(self._inverse, axis=0).max())
        return 8 * max(1, gain) * max(float(np.abs(self.residual).max()), EPSILON * self.wave_size)


def _distances(levels: Sequence[int]) -> np.ndarray:
    """Return the levels between the row and the column of each entry, summed over the modes."""
    photons = np.indices(levels).reshape(len(levels), -1)
    return np.asarray(np.abs(photons[:, :, None] - photons[:, None]).sum(axis=0))


def refined_jointly(blocks: Complexes, levels: Sequence[int], guess: JointWaves) -> JointFit:
    """Return the fit that a guess leads to on the first levels of each mode."""
    fit = JointFit(blocks, levels, guess, _CORNER)
    for _ in range(_MOST_STEPS):
        numbers = fit.waves.numbers + fit.step()
        if not (np.abs(numbers) < 2 * np.sqrt(levels)).all():
            break
        numbers[np.abs(numbers) < _NO_SHARE] = 0
        later = JointFit(blocks, levels, fit.waves._replace(numbers=numbers), _CORNER)
        if not later.misfit < _STALLED * fit.misfit:
            return later if later.misfit < fit.misfit else fit
        fit = later
    return fit
