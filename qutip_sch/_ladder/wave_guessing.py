"""First estimates of the waves in some matrices, by Prony's method.

The first column of exp(λ a† + μ a) is λ^m/√m!, up to a factor, and its first row is μ^m/√m!. So
beyond the background, every other term of either obeys a recurrence whose roots are the waves' λ².
That is exact for true elements, and nearly so for the first terms of a function of the cut x.
"""

import cmath
import functools
import math
from collections.abc import Iterator

import numpy as np
import scipy.special

from .._base import Complexes, Reals
from .wave_forms import DRIVEN, KERR, NONE, QUADRATIC, QUARTIC, SEXTIC, Background, Form, Wave
from .wave_scanning import short_wave

Backgrounds = tuple[Background, ...]

_USUAL, _RARE = (NONE, DRIVEN, QUADRATIC, KERR), (QUARTIC, SEXTIC)
# The number of waves, the degree of their factors, and the backgrounds, in the order of trial.
_KINDS = (
    (1, 0, _USUAL),
    (1, 1, _USUAL),
    (2, 0, _USUAL),
    (1, 0, _RARE),
    (1, 2, _USUAL),
    (3, 0, _USUAL),
    (2, 0, _RARE),
)
_VISIBLE = 1e-4  # of a column's largest element, from which its terms are used
_WORST_MISFIT = 0.3  # of the recurrence, relative to its terms
_ONE_QUADRATURE = 0.5  # the least |μ/λ|, averaged over the waves, that shows that they share one
_COMMUTING = 1e-8  # relative to the largest entry, far above any rounding
_CLOSE_ROOTS = 0.5  # their relative distance, within which they may be one root that the cut split


@functools.lru_cache(maxsize=8)
def _log_roots_of_factorials(N: int) -> Reals:
    return np.asarray(scipy.special.gammaln(np.arange(1, N + 1)) / 2)


def _least_squares(columns: Complexes, wanted: Complexes) -> Complexes:
    if columns.shape[1] > 1:
        return np.asarray(np.linalg.lstsq(columns, wanted, rcond=None)[0])
    return np.array([np.vdot(columns, wanted) / (np.vdot(columns, columns) or 1)])


def _may_be_lone_wave(blocks: Complexes) -> bool:
    """Say whether the first entries are those of a function of one quadrature, with no background.

    Such a function commutes with its quadrature, so that (f₁₁ - f₀₀)² = 2 f₂₀ f₀₂.
    """
    steps, corners = blocks[:, 1, 1] - blocks[:, 0, 0], blocks[:, 2, 0] * blocks[:, 0, 2]
    return bool(np.abs(steps**2 - 2 * corners).max() < _COMMUTING * np.abs(blocks).max() ** 2)


class Guesser:
    """Guesses the waves in matrices at [block, row, column]."""

    def __init__(self, blocks: Complexes) -> None:
        self._first, self._second = (
            np.concatenate([blocks[:, :, k], blocks[:, k].conj()]) for k in (0, 1)
        )
        self._sizes = np.abs(self._first).max(axis=0)
        self._blocks, self._may_be_lone = blocks, _may_be_lone_wave(blocks)
        self._roots: dict[tuple[int, int], list[complex]] = {}

    def _start(self, background: Background) -> int:
        """Return the first term that is free of the background, and does not drown in rounding."""
        sizes = self._sizes[len(background) :]
        return len(background) + int(np.argmax(sizes >= _VISIBLE * sizes.max()))

    def _squared_exponents(self, start: int, count: int) -> list[complex]:
        """Return so many roots, from the terms after ``start``; none if they obey no recurrence."""
        if (start, count) not in self._roots:
            N, found = len(self._sizes), list[complex]()
            firsts = np.arange(start, min(start + 2 * count, N - 2 * count))
            terms, logarithms = (
                firsts[:, None] + 2 * np.arange(count + 1),
                _log_roots_of_factorials(N),
            )
            scaled = self._first[:, terms] * np.exp(logarithms[terms] - logarithms[terms[:, -1:]])
            rows = scaled.reshape(-1, count + 1)
            if len(firsts) >= count and (norm := np.linalg.norm(rows[:, -1])):
                weights = _least_squares(rows[:, :-1], rows[:, -1])
                if np.linalg.norm(rows[:, :-1] @ weights - rows[:, -1]) < _WORST_MISFIT * norm:
                    roots = weights if count == 1 else np.roots([1, *-weights[::-1]])
                    found = roots.tolist() if roots.all() else []
            self._roots[start, count] = found
        return self._roots[start, count]

    def _mu_over_lambda(self, start: int) -> complex:
        """Return the average of μ/λ over the waves, from the second column of the matrices."""
        m = np.arange(max(start - 1, 2), min(start + 3, len(self._sizes) - 1))
        times_mu = self._second[:, m] - np.sqrt(m) * self._first[:, m - 1]
        times_lambda = np.sqrt(m + 1) * self._first[:, m + 1]
        norm = np.vdot(times_lambda, times_lambda).real
        return complex(np.vdot(times_lambda, times_mu) / norm) if norm else 0j

    def _waves(self, background: Background, count: int) -> tuple[Wave, ...]:
        start = self._start(background)
        squares = self._squared_exponents(start, count)
        ratio = self._mu_over_lambda(start) if squares else 0j
        is_shared = abs(ratio) > _ONE_QUADRATURE
        return tuple(_wave(square, is_shared and (square * ratio).real > 0) for square in squares)

    def _multiple_roots(self, background: Background, degree: int) -> Iterator[complex]:
        """Yield the λ² of a single wave that may be multiplied by a polynomial of this degree."""
        for count in range(2, degree + 2):
            if squares := self._squared_exponents(self._start(background), count):
                mean = sum(squares) / count
                if max(abs(square - mean) for square in squares) < _CLOSE_ROOTS * abs(mean):
                    yield mean

    def _possible(self, count: int, degree: int, backgrounds: Backgrounds) -> Iterator[Background]:
        """Yield the backgrounds that are possible beside so many waves, of this degree."""
        for background in backgrounds:
            is_lone = (count, degree, background) == (1, 0, NONE)
            if len(background) + 3 <= len(self._sizes) and (self._may_be_lone or not is_lone):
                yield background

    def _of_kind(self, count: int, degree: int, backgrounds: Backgrounds) -> Iterator[Form]:
        for background in self._possible(count, degree, backgrounds):
            if not degree and (waves := self._waves(background, count)):
                yield Form(waves, True, 0, background)
            for square in self._multiple_roots(background, degree):
                for is_real in (False, True):
                    yield Form((_wave(square, is_real),), True, degree, background)

    def forms(self) -> Iterator[Form]:
        """Yield the forms that are worth a try, the likeliest first. Each is that of a cut x."""
        simplest, *others = _KINDS
        yield from self._of_kind(*simplest)
        if wave := short_wave(self._blocks):
            yield from (Form((wave,), True, 0, each) for each in self._possible(*simplest))
        for kind in others:
            yield from self._of_kind(*kind)


def _wave(square: complex, is_real: bool) -> Wave:
    """Return the wave whose λ has this square."""
    return Wave(math.sqrt(abs(square)), cmath.phase(square if is_real else -square) / 2, is_real)
