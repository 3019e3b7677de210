"""Normal-ordered polynomials in the modes' a and a†, with matrices for coefficients."""

import dataclasses
import functools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from .._base import EPSILON, Complexes, Integers

# The powers of a† and of a in the first mode, then in the second, and so on.
Powers: TypeAlias = tuple[int, ...]

_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")
_COMMON_NAMES: dict[Powers, str] = {(0, 0): "1", (2, 2): "a Kerr term a†²a²"}


class Layout(NamedTuple):
    """The subsystems of a space, and which of them are modes. The others are finite."""

    dims: tuple[int, ...]
    modes: tuple[int, ...]

    @property
    def finite(self) -> tuple[int, ...]:
        """The subsystems that are taken as they are given."""
        return tuple(index for index in range(len(self.dims)) if index not in self.modes)

    @property
    def finite_size(self) -> int:
        """The dimension of all of them together."""
        return math.prod(self.dims[index] for index in self.finite)

    @property
    def levels(self) -> tuple[int, ...]:
        """The levels on which each mode was written."""
        return tuple(self.dims[index] for index in self.modes)

    @property
    def order(self) -> tuple[int, ...]:
        """The subsystems as a built matrix has them: the modes first."""
        return self.modes + self.finite

    def places(self) -> Integers:
        """Return the user's index of each state, in the order of a built matrix."""
        return np.arange(math.prod(self.dims)).reshape(self.dims).transpose(self.order).ravel()

    def lacking(self, needed: Iterable[int]) -> dict[int, int]:
        """Return the levels that are needed by each mode that has fewer, by its subsystem."""
        found = zip(self.modes, needed, self.levels, strict=True)
        return {subsystem: N for subsystem, N, own in found if own < N}

    def with_levels(self, levels: Sequence[int]) -> list[int]:
        """Return the dims, with these levels for the modes."""
        changed = dict(zip(self.modes, levels, strict=True))
        return [int(changed.get(index, size)) for index, size in enumerate(self.dims)]


@dataclasses.dataclass(frozen=True, eq=False)
class Polynomial:
    """A sum of monomials, each times a matrix on the finite subsystems.

    ``rounding`` bounds the error of each coefficient that was read off a matrix.
    """

    terms: dict[Powers, Complexes]
    rounding: dict[Powers, float] = dataclasses.field(default_factory=dict)

    @classmethod
    def identity(cls, layout: Layout) -> "Polynomial":
        """Return 1."""
        return cls({(0, 0) * len(layout.modes): np.eye(layout.finite_size, dtype=np.complex128)})

    @classmethod
    def of_one_mode(
        cls, mode: int, powers: tuple[int, int], modes: int, finite: int
    ) -> "Polynomial":
        """Return a†^powers[0] a^powers[1] of one among several modes."""
        every = (0, 0) * mode + powers + (0, 0) * (modes - mode - 1)
        return cls({every: np.eye(finite, dtype=np.complex128)})

    @classmethod
    def of_numbers(cls, terms: dict[Powers, complex]) -> "Polynomial":
        """Return a polynomial of modes alone."""
        return cls(
            {powers: np.array([[value]], complex) for powers, value in terms.items() if value}
        )

    @property
    def numbers(self) -> dict[Powers, complex]:
        """The coefficients of a polynomial of modes alone."""
        return {powers: complex(matrix.item()) for powers, matrix in self.terms.items()}

    @functools.cached_property
    def degree(self) -> int:
        """The most factors in any monomial."""
        return max(map(sum, self.terms), default=0)

    @property
    def largest_coefficient(self) -> float:
        """The largest modulus among the elements of all the monomials' matrices."""
        return max((float(np.abs(matrix).max()) for matrix in self.terms.values()), default=0.0)

    def degree_in(self, mode: int) -> int:
        """Return the most factors that one mode has in any monomial."""
        return max((sum(powers[2 * mode : 2 * mode + 2]) for powers in self.terms), default=0)

    def dag(self) -> "Polynomial":
        """Return the adjoint."""
        return Polynomial(
            {adjoint(powers): matrix.conj().T for powers, matrix in self.terms.items()},
            {adjoint(powers): error for powers, error in self.rounding.items()},
        )


def adjoint(powers: Powers) -> Powers:
    """Return the powers of a monomial's adjoint."""
    return tuple(powers[index ^ 1] for index in range(len(powers)))


def combination(parts: Iterable[tuple[complex, Polynomial]]) -> Polynomial:
    """Return a weighted sum, without what cancels to within rounding."""
    terms: dict[Powers, Complexes] = {}
    rounding: dict[Powers, float] = {}
    for weight, polynomial in parts:
        for powers, matrix in polynomial.terms.items():
            terms[powers] = terms.get(powers, 0) + weight * matrix
            error = polynomial.rounding.get(powers, 0) + EPSILON * np.abs(matrix).max()
            rounding[powers] = rounding.get(powers, 0) + abs(weight) * float(error)
    kept = [powers for powers, matrix in terms.items() if np.abs(matrix).max() > rounding[powers]]
    return Polynomial({key: terms[key] for key in kept}, {key: rounding[key] for key in kept})


def monomial_name(powers: Powers, subsystems: Sequence[int] | None = None) -> str:
    """Write a monomial out, as a†²a; with several modes, as a†[0] a[2] for these subsystems."""
    if not any(powers) or powers in _COMMON_NAMES:
        return _COMMON_NAMES.get(powers, "1")
    several, factors = len(powers) > 2, []
    for index, power in enumerate(powers):
        label = f"[{subsystems[index // 2] if subsystems else index // 2}]" if several else ""
        exponent = str(power).translate(_SUPERSCRIPTS) if power > 1 else ""
        if power:
            factors.append(f"a{'' if index % 2 else '†'}{label}{exponent}")
    return (" " if several else "").join(factors)


def _reordered(left: Powers, right: Powers) -> list[tuple[Powers, int]]:
    """Return the product of two monomials in normal order."""
    terms: list[tuple[Powers, int]] = [((), 1)]
    for j, k, m, n in zip(left[::2], left[1::2], right[::2], right[1::2], strict=True):
        terms = [
            (
                (*powers, j + m - pairs, k + n - pairs),
                count * math.comb(k, pairs) * math.perm(m, pairs),
            )
            for powers, count in terms
            for pairs in range(min(k, m) + 1)
        ]
    return terms


def product(left: Polynomial, right: Polynomial) -> Polynomial:
    """Return the product of the two operators, with no cut between them."""
    terms: dict[Powers, Complexes] = {}
    for these, first in left.terms.items():
        for those, second in right.terms.items():
            matrix = first @ second
            for powers, count in _reordered(these, those) if matrix.any() else ():
                terms[powers] = terms.get(powers, 0) + count * matrix
    return Polynomial(terms)
