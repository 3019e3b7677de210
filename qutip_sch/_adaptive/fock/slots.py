"""An equation as tables of numbers.

Every operator is a sum of *slots*: constant polynomials, each times a weight that depends on the
variables. The operators are numbered: K, the jumps, the observed ones, the probes that steer a
frame, and last the identity.
"""

import weakref
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from ..._base import Complexes, Integers
from ..._ladder import Monomial
from .equation import Equation, Term, Variables

FRAME_GENERATORS = ((1, 0), (0, 1), (1, 1), (2, 0), (0, 2))  # by their powers of b† and b
_PROBES = ((0, 1), (0, 2), (1, 1))


class Slots(NamedTuple):
    """The slots in the order of their operators, their elements, and their weights."""

    operators: Integers  # of each slot
    is_varying: np.ndarray  # of each slot; the weight of any other is 1
    displaced: list[tuple[int, Monomial]]  # the monomials with a displacement, and their slots
    powers: Integers  # of the others, at [monomial, mode, raised or lowered]
    # For each element of a monomial's matrix on the finite subsystems:
    element_slots: Integers
    element_monomials: Integers
    element_rows: Integers
    element_columns: Integers
    element_values: Complexes
    # For each term of a weight:
    term_slots: Integers
    term_numbers: Complexes
    term_variables: Integers  # at [term, factor], filled up with the last variable, which is 1
    of_frame: dict[tuple[int, tuple[int, int]], int]  # K's slot for a mode's monomial alone


class _Collector:
    """Sorts terms into slots."""

    def __init__(self, finite: int) -> None:
        self.places: dict[tuple[int, Hashable], int] = {}  # by the operator and a key
        self.monomials: list[tuple[int, Monomial]] = []
        self.terms: list[tuple[int, complex, Variables]] = []
        self._matrices = [np.eye(finite, dtype=np.complex128)]

    def add_by_variables(self, operator: int, term: Term) -> None:
        """Give the terms with the same variables one slot, as there are few in the laboratory."""
        count = len(self.places)
        slot = self.places.setdefault((operator, term.variables), count)
        if slot == count:
            self.terms.append((slot, 1, term.variables))
        for powers, exponents, matrix, _ in term.polynomial.monomials:
            self.monomials.append((slot, Monomial(powers, exponents, term.number * matrix)))

    def _known_multiple(self, matrix: Complexes) -> tuple[int, complex]:
        """Return a known matrix, and the multiple of it that this one is."""
        for index, known in enumerate(self._matrices):
            multiple = np.vdot(known, matrix) / np.vdot(known, known)
            if np.abs(matrix - multiple * known).max() <= 1e-15 * np.abs(matrix).max():
                return index, complex(multiple)
        self._matrices.append(matrix)
        return len(self._matrices) - 1, 1

    def add_by_monomial(self, operator: int, term: Term) -> None:
        """Give each monomial a slot, so that the huge terms of a frame cancel within its weight."""
        for powers, exponents, matrix, _ in term.polynomial.monomials:
            scalar = complex(matrix.trace()) / len(matrix)
            parts, rest = [(0, scalar)] if scalar else [], matrix - scalar * self._matrices[0]
            if len(matrix) > 1 and np.abs(rest).max() > 1e-15 * abs(scalar):
                parts.append(self._known_multiple(rest))
            for index, multiple in parts:
                count = len(self.places)
                slot = self.places.setdefault((operator, (powers, exponents, index)), count)
                if slot == count:
                    self.monomials.append(
                        (slot, Monomial(powers, exponents, self._matrices[index]))
                    )
                self.terms.append((slot, term.number * multiple, term.variables))


def _tabulated(equation: Equation) -> Slots:
    motion, one = equation.motion, equation.monomial(0, (0, 0))
    is_moving, collector = any(motion.moved), _Collector(equation.finite)
    add = collector.add_by_monomial if is_moving else collector.add_by_variables
    # K has the identity, for a constant energy, and all that a frame may add to it.
    of_frame = [
        (mode, powers)
        for mode in motion.modes
        for powers in FRAME_GENERATORS[: 3 + 2 * motion.squeezed[mode]]
    ]
    generators = [one, *(equation.monomial(mode, powers) for mode, powers in of_frame)]
    drift, *jumps = equation.operators
    drift = [*(Term(0j, (), polynomial) for polynomial in generators), *drift]
    probes = [equation.monomial(mode, powers) for mode in motion.modes for powers in _PROBES]
    last = [[Term(1 + 0j, (), polynomial)] for polynomial in (*probes, one)]
    for operator, terms in enumerate([drift, *jumps, *equation.observed, *last]):
        for term in terms:
            add(operator, term)

    in_order = sorted(collector.monomials, key=lambda each: each[0])
    slots, plain = zip(*(each for each in in_order if not each[1].exponents), strict=True)
    powers, stacked = [each.powers for each in plain], np.array([each.matrix for each in plain])
    monomial, row, column = stacked.nonzero()
    term_slots, numbers, variables = zip(*collector.terms, strict=True)
    depth = max(1, *map(len, variables))
    return Slots(
        np.array([operator for operator, _ in collector.places]),
        np.array([bool(key) for _, key in collector.places]),
        [each for each in in_order if each[1].exponents],
        np.array(powers).reshape(len(powers), -1, 2),
        np.array(slots)[monomial],
        monomial,
        row,
        column,
        stacked[monomial, row, column],
        np.array(term_slots),
        np.array(numbers, np.complex128),
        np.array([own + (-1,) * (depth - len(own)) for own in variables]),
        {monomial: slot for slot, monomial in enumerate(of_frame, 1)},
    )


_KNOWN = weakref.WeakKeyDictionary[Equation, Slots]()


def slots_of(equation: Equation) -> Slots:
    """Return an equation's tables, which serve on any levels."""
    if equation not in _KNOWN:
        _KNOWN[equation] = _tabulated(equation)
    return _KNOWN[equation]
