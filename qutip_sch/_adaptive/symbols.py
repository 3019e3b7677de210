"""Operators in a moving frame, with their dependence on the frame worked out once.

In the frame an operator is a sum over *slots*, each a monomial in b and b† times a matrix on the
finite subsystems. The coefficient of a slot is a polynomial in the frame's alpha, mu and nu and in
the model's time-dependent factors, so at each step it costs one small product.
"""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from .._base import Complexes
from .._ladder import Polynomial, Powers, Substitution

# The variables come in pairs, each followed by its conjugate: alpha, mu and nu of each mode, and
# then the factors.
PER_MODE = 6
_ALPHA, _MU, _NU = 0, 2, 4
IDENTITY = 0  # among the matrices

Product: TypeAlias = tuple[int, ...]  # of variables, in order


class Slot(NamedTuple):
    """A monomial, and the index of its matrix."""

    powers: Powers
    matrix: int


Expansion: TypeAlias = dict[tuple[Slot, Product], complex]


def conjugated(product: Product) -> Product:
    """Return the conjugate of a product of variables."""
    return tuple(sorted(variable ^ 1 for variable in product))


class Expander:
    """Expands polynomials in a frame that moves some modes, and squeezes some of those."""

    def __init__(self, moved: Sequence[bool], squeezed: Sequence[bool], finite: int) -> None:
        self._ladders = 2 * len(moved)
        self.matrices = [np.eye(finite, dtype=np.complex128)]
        width = self._ladders + PER_MODE * len(moved)

        def monomial(*indices: int) -> Powers:
            return tuple(indices.count(index) for index in range(width))

        images, contractions = [], {}
        for mode, (is_moved, is_squeezed) in enumerate(zip(moved, squeezed, strict=True)):
            first = self._ladders + PER_MODE * mode
            for ladder, conjugate in ((2 * mode, 1), (2 * mode + 1, 0)):  # a†, and then a
                alpha, mu, nu = (first + variable + conjugate for variable in (_ALPHA, _MU, _NU))
                terms = [(ladder, mu), (alpha,)] if is_moved else [(ladder,)]
                images.append(
                    {monomial(*term): 1 for term in terms + [(ladder ^ 1, nu)] * is_squeezed}
                )
                if is_squeezed:
                    contractions[ladder, ladder] = {monomial(mu, nu): 1}
            if is_squeezed:
                contractions[2 * mode, 2 * mode + 1] = {monomial(first + _NU, first + _NU + 1): 1}
        self._substitution = Substitution(images, contractions, width)

    def _index(self, matrix: Complexes) -> tuple[int, complex]:
        """Return a known matrix, and the multiple of it that this one is."""
        for index, known in enumerate(self.matrices):
            multiple = np.vdot(known, matrix) / np.vdot(known, known)
            if np.abs(matrix - multiple * known).max() <= 1e-15 * np.abs(matrix).max():
                return index, complex(multiple)
        self.matrices.append(matrix)
        return len(self.matrices) - 1, 1

    def add(
        self, total: Expansion, polynomial: Polynomial, factors: Product = (), weight: complex = 1
    ) -> None:
        """Add U† polynomial U, times some variables and a number."""
        for powers, matrix in polynomial.terms.items():
            scalar = complex(matrix.trace()) / len(matrix)
            parts = [(IDENTITY, scalar)] if scalar else []
            # Apart, because the part that is a number may be huge, and mostly does nothing.
            rest = matrix - scalar * self.matrices[IDENTITY]
            if np.abs(rest).max() > 1e-15 * abs(scalar):
                parts.append(self._index(rest))
            for image, count in self._substitution.image(powers).items():
                own = [
                    variable
                    for variable, power in enumerate(image[self._ladders :])
                    for _ in range(power)
                ]
                for index, multiple in parts:
                    key = Slot(image[: self._ladders], index), tuple(sorted([*own, *factors]))
                    total[key] = total.get(key, 0) + weight * count * multiple


class Program:
    """The coefficients of the slots of several expansions, one after the other."""

    def __init__(self, expansions: Sequence[Expansion]) -> None:
        products: dict[Product, int] = {}
        self.slots: list[dict[Slot, int]] = []
        found, count = [], 0
        for expansion in expansions:
            places = {
                slot: count + k
                for k, slot in enumerate(dict.fromkeys(slot for slot, _ in expansion))
            }
            for (slot, product), weight in expansion.items():
                found.append((places[slot], products.setdefault(product, len(products)), weight))
            self.slots.append(places)
            count += len(places)
        self._weights = np.zeros((count, len(products)), np.complex128)
        for place, index, weight in found:
            self._weights[place, index] = weight
        self._variables = np.full((max(map(len, products), default=0) or 1, len(products)), -1)
        for product, index in products.items():
            self._variables[: len(product), index] = product

    def __call__(self, variables: Complexes) -> Complexes:
        """The last of the ``variables`` must be 1."""
        return np.asarray(self._weights @ variables[self._variables].prod(axis=0))
