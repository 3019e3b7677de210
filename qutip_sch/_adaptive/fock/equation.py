"""A model's master equation, d rho/dt = K rho + rho K† + sum(L rho L†), as polynomials.

Each operator is a sum of `Term`s, which may carry *variables*: the model's coefficients, the
parameters of a moving frame, and the factors that displacements gain in it.
Variable 2k + 1 is the conjugate of variable 2k.
"""

import dataclasses
import functools
import itertools
import math
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..._base import Reals
from ..._kernels.evolution import FRAME_VARIABLES
from ..._ladder import Exponents, Monomial, Polynomial, Powers, Substitution, band_width, product
from ..._model import Fences, Model
from .kronecker import displaces_several
from .state import STILL, Frame, in_frame

Variables = tuple[int, ...]  # that multiply each other, in order

_FILLED_BAND = 1.2  # the elements in a row of a displacement, over the bound on its reach one way
_CHUNK_EDGE = 8  # further elements in a row, as eight rows are worked out together


class Term(NamedTuple):
    """A number times some variables times a polynomial."""

    number: complex
    variables: Variables
    polynomial: Polynomial

    def dag(self) -> "Term":
        """Return the adjoint."""
        variables = tuple(sorted(variable ^ 1 for variable in self.variables))
        return Term(self.number.conjugate(), variables, self.polynomial.dag())

    def times(self, number: complex, variables: Variables = ()) -> "Term":
        """Return a multiple."""
        return Term(
            number * self.number, tuple(sorted(self.variables + variables)), self.polynomial
        )


class Motion(NamedTuple):
    """Which modes a frame follows, and which of those it squeezes."""

    moved: tuple[bool, ...]
    squeezed: tuple[bool, ...]

    @classmethod
    def of(cls, frame: Frame) -> "Motion":
        """Return the least motion that takes in a frame."""
        return cls(tuple(U != STILL for U in frame), tuple(U.z != 0 for U in frame))

    @property
    def modes(self) -> list[int]:
        """The modes that are followed."""
        return [mode for mode, is_moved in enumerate(self.moved) if is_moved]

    def with_mode(self, mode: int, is_moved: bool, is_squeezed: bool) -> "Motion":
        """Return the motion with another kind of frame for one mode."""
        moved, squeezed = list(self.moved), list(self.squeezed)
        moved[mode], squeezed[mode] = is_moved, is_squeezed
        return Motion(tuple(moved), tuple(squeezed))


def _substitution(motion: Motion, first_variable: int) -> Substitution:
    """Return a -> mu b + nu b† + alpha. Its powers are those of b† and b, then of the variables."""
    ladders = 2 * len(motion.moved)
    width = ladders + first_variable + FRAME_VARIABLES * len(motion.modes)

    def monomial(*indices: int) -> Powers:
        return tuple(indices.count(index) for index in range(width))

    images, contractions = [{monomial(ladder): 1} for ladder in range(ladders)], {}
    for count, mode in enumerate(motion.modes):
        first = ladders + first_variable + FRAME_VARIABLES * count
        for ladder, conjugate in ((2 * mode, 1), (2 * mode + 1, 0)):  # a†, and then a
            alpha, mu, nu = range(first + conjugate, first + FRAME_VARIABLES, 2)
            images[ladder] = {monomial(ladder, mu): 1, monomial(alpha): 1}
            if motion.squeezed[mode]:
                images[ladder][monomial(ladder ^ 1, nu)] = 1
                contractions[ladder, ladder] = {monomial(mu, nu): 1}
                contractions[2 * mode, 2 * mode + 1] = {monomial(nu, nu ^ 1): 1}
    return Substitution(images, contractions, width)


def _without_number(term: Term) -> tuple[Term, complex]:
    """Split a multiple of the identity off a term's polynomial."""
    plain, displaced = term.polynomial.plain, term.polynomial.displaced
    for powers, matrix in plain.items():
        if not any(powers) and (number := complex(matrix[0, 0])):
            rest = {**plain, powers: matrix - number * np.eye(len(matrix))}
            kept = {key: value for key, value in rest.items() if value.any()}
            return term._replace(polynomial=Polynomial(kept, {}, displaced)), number
    return term, 0j


@dataclasses.dataclass(frozen=True, eq=False)
class Equation:
    """H, the collapse operators and the operators whose means are wanted, in one kind of frame."""

    hamiltonian: list[Term]
    baths: list[list[Term]]
    observed: list[list[Term]]
    finite: int  # the dimension of the subsystems that are no modes
    coefficients: int  # how many the model has
    motion: Motion
    walls: dict[int, int] = dataclasses.field(default_factory=dict)  # as in a `Model`
    fences: Fences | None = None
    exponents: tuple[Exponents, ...] = ()  # in the modes that move, of each further variable
    counts_clicks: bool = False  # whether the jumps must stay the user's own

    @classmethod
    def of(
        cls,
        model: Model,
        observed: Iterable[Polynomial] = (),
        scales: Reals | None = None,
        sign: int = 1,
    ) -> "Equation":
        """Return a model's equation in the laboratory; backwards in time, if ``sign`` is -1.

        Each variable is a coefficient times its scale and the sign.
        """
        operators, count = [], 0
        for op in model.operators:
            terms = [Term(complex(sign), (), term.polynomial) for term in op.fixed]
            for term in op.varying:
                assert scales is not None
                terms.append(Term(complex(1 / scales[count]), (2 * count,), term.polynomial))
                count += 1
            operators.append(terms)
        still = (False,) * len(model.layout.modes)
        means = [[Term(1 + 0j, (), polynomial)] for polynomial in observed]
        finite = model.layout.finite_size
        motion = Motion(still, still)
        return cls(
            operators[0], operators[1:], means, finite, count, motion, model.walls, model.fences
        )

    @property
    def modes(self) -> int:
        """The number of modes."""
        return len(self.motion.moved)

    @property
    def is_constant(self) -> bool:
        """Whether no term has a variable."""
        return not (self.coefficients or any(self.motion.moved))

    def monomial(self, mode: int, powers: tuple[int, int]) -> Polynomial:
        """Return b†^powers[0] b^powers[1] of one mode."""
        return Polynomial.of_one_mode(mode, powers, self.modes, self.finite)

    @property
    def _every_operator(self) -> tuple[list[Term], ...]:
        return self.hamiltonian, *self.baths, *self.observed

    def _with_operators(self, operators: Sequence[list[Term]], **changes: Any) -> "Equation":
        baths, observed = operators[1 : 1 + len(self.baths)], operators[1 + len(self.baths) :]
        changes.update(hamiltonian=operators[0], baths=list(baths), observed=list(observed))
        return dataclasses.replace(self, **changes)

    def displaces(self, mode: int) -> bool:
        """Say whether any operator has a displacement of this mode.

        A moving frame then neither turns nor squeezes it, which would change the exponents.
        """
        return any(term.polynomial.displaces(mode) for op in self._every_operator for term in op)

    @property
    def variable_count(self) -> int:
        """How many variables there are, with their conjugates and the last, which is 1."""
        frame = FRAME_VARIABLES * len(self.motion.modes)
        return 2 * self.coefficients + frame + 2 * len(self.exponents) + 1

    def seen_from(self, frame: Frame) -> "Equation":
        """Return the equation in a frame that stands still. The constant of H is left out."""
        operators = [
            [term._replace(polynomial=in_frame(term.polynomial, frame)) for term in op]
            for op in self._every_operator
        ]
        operators[0] = [_without_number(term)[0] for term in operators[0]]
        return self._with_operators(operators)

    def moving(self, motion: Motion) -> "Equation":
        """Return the equation in a frame whose parameters are variables."""
        if not any(motion.moved):
            return self
        substitution, ladders = _substitution(motion, 2 * self.coefficients), 2 * self.modes

        first = 2 * self.coefficients + FRAME_VARIABLES * len(motion.modes)
        known: dict[Exponents, int] = {}

        def factor_of(exponents: Exponents) -> Variables:
            """Return the variable exp(λ alpha* + μ alpha), if a mode that moves is displaced."""
            moved = sum((exponents[2 * mode : 2 * mode + 2] for mode in motion.modes), ())
            return (first + 2 * known.setdefault(moved, len(known)),) if any(moved) else ()

        def expanded(op: list[Term]) -> list[Term]:
            terms = []
            for term in op:
                for exponents, part in (((), term.polynomial), *term.polynomial.displaced.items()):
                    whole = term.times(1, factor_of(exponents))
                    for powers, matrix in substitution(part.plain).items():
                        own = np.repeat(np.arange(len(powers) - ladders), powers[ladders:]).tolist()
                        one = Polynomial.of_monomials(
                            [Monomial(powers[:ladders], exponents, matrix)]
                        )
                        terms.append(whole._replace(polynomial=one).times(1, tuple(own)))
            return terms

        operators = list(map(expanded, self._every_operator))
        return self._with_operators(operators, motion=motion, exponents=tuple(known))

    @functools.cached_property
    def operators(self) -> list[list[Term]]:
        """K = -iH - sum(L† L)/2, and then each L.

        The number c in a collapse operator L + c is moved into H, as i(c* L - c L†)/2. In a frame
        it is huge, and would make terms that cancel. But it stays if clicks are counted.
        """
        drift, jumps = [term.times(-1j) for term in self.hamiltonian], []
        for bath in self.baths:
            split = [(term, 0j) if self.counts_clicks else _without_number(term) for term in bath]
            jump = [term for term, _ in split if not term.polynomial.is_zero]
            for (owner, number), term in itertools.product(split, jump):
                if number:
                    c = Term(owner.number * number, owner.variables, Polynomial({}))
                    drift.append(term.times(c.dag().number / 2, c.dag().variables))
                    drift.append(term.dag().times(-c.number / 2, c.variables))
            for left, right in itertools.product(map(Term.dag, jump), jump):
                decay = right._replace(polynomial=product(left.polynomial, right.polynomial))
                drift.append(decay.times(-left.number / 2, left.variables))
            jumps.append(jump)
        return [drift, *jumps]

    @functools.cached_property
    def monomials(self) -> list[Monomial]:
        """The monomials of K and of the jumps."""
        return [each for op in self.operators for term in op for each in term.polynomial.monomials]

    @functools.cached_property
    def _exponent_sizes(self) -> Reals:
        """The larger of |λ| and |μ|, at [monomial, mode]."""
        none = (0,) * 2 * self.modes
        exponents = np.array([monomial.exponents or none for monomial in self.monomials], complex)
        return np.asarray(np.abs(exponents).reshape(-1, self.modes, 2).max(axis=2))

    @functools.cached_property
    def _powers(self) -> np.ndarray:
        """The powers of every monomial, at [monomial, mode, raised or lowered].

        A displacement counts as the power of a† by which it would raise the vacuum.
        """
        powers = np.array([monomial.powers for monomial in self.monomials], int)
        powers = powers.reshape(-1, self.modes, 2)
        if self._bands:
            sizes = self._exponent_sizes
            powers[..., 0] += np.ceil(np.maximum(sizes * (sizes + 2), 2 * (sizes > 0))).astype(int)
        return powers

    @property
    def has_bands(self) -> bool:
        """Whether K or a jump holds a displacement."""
        return bool(self._bands)

    def band_widths(self, levels: Sequence[int]) -> list[int]:
        """Return the most levels by which displacements move each mode on so many; 0 if none do."""
        if not self._bands:
            return [0] * self.modes
        sizes = self._exponent_sizes.max(axis=0, initial=0).tolist()
        return [band_width(size, N) if size else 0 for size, N in zip(sizes, levels, strict=True)]

    def longest_chain(self, levels: Sequence[int]) -> int:
        """Return the levels of the longest mode, counting those within one band as one."""
        return max(
            math.ceil(N / (width or 1))
            for N, width in zip(levels, self.band_widths(levels), strict=True)
        )

    def _filled_widths(self, levels: Sequence[int]) -> Reals:
        """Return about how many elements a row of a displacement has, in each mode alone."""
        return np.asarray(np.minimum(levels, np.add(self.band_widths(levels), 1) * _FILLED_BAND))

    def elements_in_row(self, levels: Sequence[int], by_modes: bool = False) -> list[float]:
        """Return about how many elements a row of K and of each jump has, on these levels.

        ``by_modes`` leaves out K's displacements of several modes.
        """
        counts = list(self._plain_elements)
        if self._bands:
            widths = self._filled_widths(levels)
            for (operator, _, is_displaced), filled in self._bands.items():
                if not (by_modes and operator == 0 and sum(is_displaced) > 1):
                    width = widths.prod(where=is_displaced)
                    counts[operator] += filled.sum() * width / self.finite
        return counts

    @functools.cached_property
    def kronecker_columns(self) -> float:
        """How often K's displacements of several modes act on each entry of a ket."""
        monomials = (each for term in self.operators[0] for each in term.polynomial.monomials)
        return sum(each.matrix.any(axis=0).mean() for each in monomials if displaces_several(each))

    def kronecker_work(self, levels: Sequence[int]) -> float:
        """Return the multiplications for each entry of a ket, if those go one mode at a time."""
        return self.kronecker_columns * float((self._filled_widths(levels) + _CHUNK_EDGE).sum())

    @functools.cached_property
    def _plain_elements(self) -> list[float]:
        return [
            sum(
                int(np.count_nonzero(each))
                for term in op
                for each in term.polynomial.plain.values()
            )
            / self.finite
            for op in self.operators
        ]

    @functools.cached_property
    def _bands(self) -> dict[tuple[int, Variables, tuple[bool, ...]], np.ndarray]:
        """The elements on the finite subsystems that hold a band, by its slot and its modes."""
        found: dict[tuple[int, Variables, tuple[bool, ...]], np.ndarray] = {}
        for operator, op in enumerate(self.operators):
            for term in op:
                for monomial in term.polynomial.monomials[len(term.polynomial.plain) :]:
                    modes = tuple(any(monomial.exponents_in(mode)) for mode in range(self.modes))
                    key = operator, term.variables, modes
                    found[key] = found.get(key, False) | (monomial.matrix != 0)
        return found

    def strides(self, motion: Motion) -> list[int]:
        """Return the most levels by which a term would climb towards each cutoff, in a frame."""
        raised, lowered = self._powers[..., 0], self._powers[..., 1]
        # A displacement leaves out lowering factors, and a squeeze turns them into raising ones.
        rises = raised + lowered * (np.add(motion.moved, motion.squeezed, dtype=int) - 1)
        least = np.add(motion.moved, motion.squeezed, dtype=int)
        strides: list[int] = np.maximum(rises.max(axis=0, initial=0), least).tolist()
        total = max(int(rises.sum(axis=1).max(initial=0)), int(least.max()))
        return [*strides, total] if self.modes > 1 else strides

    def is_steep(self, mode: int) -> bool:
        """Say whether a term of H above the second degree in this mode raises it."""
        monomials = (powers for term in self.hamiltonian for powers in term.polynomial.plain)
        own = (powers[2 * mode : 2 * mode + 2] for powers in monomials)
        return any(raised > lowered and raised + lowered > 2 for raised, lowered in own)
