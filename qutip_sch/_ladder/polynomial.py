"""Normal-ordered polynomials in the modes' a and a†, with matrices for coefficients.

A monomial may also hold an exponential, as a†^j exp(λ a† + μ a) a^k. With μ = -λ* that is the
displacement operator D(λ), and with μ = λ* a wall of a Morse potential. Both are called
*displacements* here.
"""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias, TypeVar

import numpy as np

from .._base import EPSILON, Complexes, Integers
from .uncertainty import Uncertainty, merged

# The powers of a† and of a in the first mode, then in the second, and so on.
Powers: TypeAlias = tuple[int, ...]
# What multiplies a† and a in the exponential of each mode, in the same order; () if there is none.
Exponents: TypeAlias = tuple[complex, ...]
_Entry = TypeVar("_Entry")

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
        """The dimension of all the finite subsystems together."""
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


class Monomial(NamedTuple):
    """One term of a polynomial. ``rounding`` bounds its error, if it was read off a matrix."""

    powers: Powers
    exponents: Exponents
    matrix: Complexes  # on the finite subsystems
    rounding: float = 0.0

    def dag(self) -> "Monomial":
        """Return the adjoint."""
        exponents = tuple(value.conjugate() for value in adjoint(self.exponents))
        return Monomial(adjoint(self.powers), exponents, self.matrix.conj().T, self.rounding)

    def exponents_in(self, mode: int) -> tuple[complex, complex]:
        """Return λ and μ of one mode."""
        return (
            (self.exponents[2 * mode], self.exponents[2 * mode + 1]) if self.exponents else (0, 0)
        )


@dataclasses.dataclass(frozen=True, eq=False)
class Polynomial:
    """A sum of monomials, each times a matrix on the finite subsystems.

    `monomials` lists them all. ``plain`` holds those with no displacement, and ``rounding`` bounds
    the error of each. ``displaced`` holds the plain polynomial that goes with each displacement.
    """

    plain: dict[Powers, Complexes]
    rounding: dict[Powers, float] = dataclasses.field(default_factory=dict)
    displaced: Mapping[Exponents, "Polynomial"] = dataclasses.field(default_factory=dict)
    uncertainties: tuple[Uncertainty, ...] = ()  # of the reading, beyond the user's levels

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

    @classmethod
    def of_monomials(
        cls, monomials: Iterable[Monomial], uncertainties: Iterable[Uncertainty] = ()
    ) -> "Polynomial":
        """Return a sum, in which like monomials are added up."""
        parts: dict[Exponents, tuple[dict[Powers, Complexes], dict[Powers, float]]] = {(): ({}, {})}
        for powers, exponents, matrix, error in monomials:
            matrices, rounding = parts.setdefault(exponents if any(exponents) else (), ({}, {}))
            matrices[powers] = matrices[powers] + matrix if powers in matrices else matrix
            rounding[powers] = rounding.get(powers, 0.0) + error
        displaced = {exponents: cls(*part) for exponents, part in parts.items() if exponents}
        return cls(*parts[()], displaced, tuple(uncertainties))

    @functools.cached_property
    def monomials(self) -> list[Monomial]:
        """Every term, the plain ones first."""
        return [
            Monomial(powers, exponents, matrix, part.rounding.get(powers, 0.0))
            for exponents, part in (((), self), *self.displaced.items())
            for powers, matrix in part.plain.items()
        ]

    @property
    def terms(self) -> dict[Powers, Complexes]:
        """The matrix of each monomial, for code that knows no displacements and must drop none."""
        if self.displaced:
            raise NotImplementedError("this operator holds a displacement, and is no polynomial")
        return self.plain

    @property
    def numbers(self) -> dict[Powers, complex]:
        """The coefficients of a plain polynomial of modes alone."""
        return {powers: complex(matrix.item()) for powers, matrix in self.terms.items()}

    @property
    def is_zero(self) -> bool:
        """Whether the polynomial has no monomial."""
        return not (self.plain or self.displaced)

    @functools.cached_property
    def degree(self) -> int:
        """The most factors of a and a† in any monomial, apart from its displacement."""
        parts = (self, *self.displaced.values())
        return max((sum(powers) for part in parts for powers in part.plain), default=0)

    @property
    def largest_coefficient(self) -> float:
        """The largest modulus among the elements of all the monomials' matrices."""
        return max((float(np.abs(each.matrix).max()) for each in self.monomials), default=0.0)

    def degree_in(self, mode: int) -> int:
        """Return the most such factors that one mode has in any monomial."""
        own = slice(2 * mode, 2 * mode + 2)
        return max((sum(monomial.powers[own]) for monomial in self.monomials), default=0)

    def displaces(self, mode: int) -> bool:
        """Say whether any monomial has a displacement of this mode."""
        return any(any(exponents[2 * mode : 2 * mode + 2]) for exponents in self.displaced)

    def size_at(self, photons: float) -> float:
        """Return a rough bound on the elements at so many photons, if displacements are unitary."""
        sizes = (
            np.abs(m.matrix).max() * max(1, photons) ** (sum(m.powers) / 2) for m in self.monomials
        )
        return float(sum(sizes))

    def uncertainty(self, photons: Mapping[int, float]) -> float:
        """Return how far the reading may be off, with up to so many photons in each subsystem."""
        return sum(each.at(photons.get(each.subsystem, 0)) for each in self.uncertainties)

    def only(self, is_kept: Callable[[Monomial], object]) -> "Polynomial":
        """Return the sum of some of the monomials."""
        return Polynomial.of_monomials(filter(is_kept, self.monomials), self.uncertainties)

    def dag(self) -> "Polynomial":
        """Return the adjoint."""
        return Polynomial.of_monomials(map(Monomial.dag, self.monomials), self.uncertainties)


def adjoint(powers: tuple[_Entry, ...]) -> tuple[_Entry, ...]:
    """Return the powers of a monomial's adjoint, in which a and a† have changed places."""
    return tuple(powers[index ^ 1] for index in range(len(powers)))


def combination(parts: Iterable[tuple[complex, Polynomial]]) -> Polynomial:
    """Return a weighted sum, without what cancels to within rounding."""
    monomials, uncertainties = [], []
    for weight, polynomial in parts:
        uncertainties += [each.times(abs(weight)) for each in polynomial.uncertainties]
        for powers, exponents, matrix, rounding in polynomial.monomials:
            error = abs(weight) * float(rounding + EPSILON * np.abs(matrix).max())
            monomials.append(Monomial(powers, exponents, weight * matrix, error))
    total = Polynomial.of_monomials(monomials, merged(uncertainties))
    return total.only(lambda monomial: np.abs(monomial.matrix).max() > monomial.rounding)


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
