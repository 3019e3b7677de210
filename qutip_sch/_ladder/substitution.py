"""Substituting in ordered polynomials, by Wick's theorem.

Once an order is fixed, an operator is a polynomial in commuting variables: its symbol. A change of
order, a Gaussian unitary and a Gaussian channel then all do the same: they replace each variable by
a linear form, and sum over the ways of contracting pairs of them.
"""

import operator
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from .polynomial import Powers

Symbol: TypeAlias = dict[Powers, Any]  # the coefficients may be numbers or arrays


def _add_product(total: Symbol, left: Symbol, right: Symbol, factor: int = 1) -> None:
    for these, first in left.items():
        scaled = first if factor == 1 else factor * first
        for those, second in right.items():
            powers, value = tuple(map(operator.add, these, those)), scaled * second
            total[powers] = total[powers] + value if powers in total else value


def _without(powers: Powers, index: int) -> Powers:
    return (*powers[:index], powers[index] - 1, *powers[index + 1 :])


class Substitution:
    """Variable i becomes ``images[i]``, and the pair i <= j contracts to ``contractions[i, j]``."""

    def __init__(
        self, images: Sequence[Symbol], contractions: Mapping[tuple[int, int], Symbol], width: int
    ) -> None:
        """``width`` is the number of the new variables."""
        self._images, self._contractions = images, contractions
        self._known: dict[Powers, Symbol] = {(0,) * len(images): {(0,) * width: 1}}

    @classmethod
    def affine(cls, matrix: Any, shift: Any, covariance: Any) -> "Substitution":
        """Return v -> matrix v + shift, without the entries that are zero."""
        width = len(shift)
        one = (0,) * width
        linear = [tuple(int(i == j) for i in range(width)) for j in range(width)]
        images = [
            {
                key: value
                for key, value in zip([*linear, one], [*row, last], strict=True)
                if np.count_nonzero(value)
            }
            for row, last in zip(matrix, shift, strict=True)
        ]
        contractions = {
            (i, j): {one: covariance[i][j]}
            for i in range(width)
            for j in range(i, width)
            if np.count_nonzero(covariance[i][j])
        }
        return cls(images, contractions, width)

    def moduli(self) -> "Substitution":
        """Return the substitution with each number's modulus, which bounds the rounding."""

        def positive(symbol: Symbol) -> Symbol:
            return {powers: abs(value) for powers, value in symbol.items()}

        width = len(next(iter(self._known[(0,) * len(self._images)])))
        contractions = {pair: positive(symbol) for pair, symbol in self._contractions.items()}
        return Substitution(list(map(positive, self._images)), contractions, width)

    def image(self, powers: Powers) -> Symbol:
        """Return what one monomial becomes."""
        if powers not in self._known:
            first = next(index for index, power in enumerate(powers) if power)
            rest, total = _without(powers, first), Symbol()
            _add_product(total, self._images[first], self.image(rest))
            for other, count in enumerate(rest):
                if count and (pair := self._contractions.get((first, other))):
                    _add_product(total, pair, self.image(_without(rest, other)), count)
            self._known[powers] = total
        return self._known[powers]

    def __call__(self, symbol: Symbol) -> Symbol:
        total: Symbol = {}
        for powers, coefficient in symbol.items():
            for new, value in self.image(powers).items():
                total[new] = (
                    total[new] + coefficient * value if new in total else coefficient * value
                )
        return total
