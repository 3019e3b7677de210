"""Operators written out as formulas, in plain text and in LaTeX."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._base import Complexes, RealsOrComplexes
from .._ladder import Layout, Monomial, Polynomial

_DIGITS = 6
_ROUNDING = 1e-13  # relative to the largest entry of a matrix, or to the modulus of a number
_MOST_PRODUCTS = 12  # for one matrix on the finite subsystems; a longer sum would not be read
LARGEST_WRITTEN = 512  # rows of a matrix that is taken apart into such products
_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


class Written(NamedTuple):
    """One expression in both notations."""

    text: str
    latex: str

    def within(self, text: str, latex: str) -> "Written":
        """Return the expression in the place of the ``%s`` of each template."""
        return Written(text % self.text, latex % self.latex)


def words(text: str) -> Written:
    """Return words that stand in a formula."""
    return Written(text, rf"\text{{{text}}}")


def unwritten_matrix(size: int) -> Written:
    """Return what stands for a matrix that is too long to write out."""
    return Written(f"[{size}×{size} matrix]", rf"[{size} \times {size}\text{{ matrix}}]")


def _product(factors: Sequence[Written]) -> Written:
    return Written(" ".join(f.text for f in factors), r"\,".join(f.latex for f in factors))


def sum_of(terms: Sequence[Written]) -> Written:
    """Return a sum of terms, any of which may begin with a minus sign."""
    sides = zip(*terms, strict=True) if terms else (["0"], ["0"])
    return Written(*(" + ".join(side).replace("+ -", "- ") for side in sides))


def _real(value: float) -> Written:
    text = f"{value:.{_DIGITS}g}"
    mantissa, _, exponent = text.partition("e")
    return Written(text, rf"{mantissa} \times 10^{{{int(exponent)}}}" if exponent else text)


def _number(value: complex) -> Written:
    parts = [
        _real(part).within("%s" + unit, "%s" + unit)
        for part, unit in ((value.real, ""), (value.imag, "i"))
        if abs(part) > _ROUNDING * abs(value)
    ]
    return sum_of(parts).within("(%s)", "(%s)") if len(parts) > 1 else sum_of(parts)


def _term(coefficient: complex, factors: list[Written]) -> Written:
    number = _number(coefficient)
    if factors and number.text in ("1", "-1"):
        sign = number.text.removesuffix("1")
        return _product(factors).within(sign + "%s", sign + "%s")
    return _product([number, *factors])


def _labels(layout: Layout, subsystem: int) -> tuple[str, str]:
    """Return what marks a factor with its subsystem, if there is more than one."""
    return (f"[{subsystem}]", f"_{{{subsystem}}}") if len(layout.dims) > 1 else ("", "")


def _ladder(power: int, is_raising: bool, labels: tuple[str, str]) -> Written:
    """Return a power of a† or of a."""
    (label, subscript), exponent = labels, str(power) if power > 1 else ""
    above = (r"\dagger " * is_raising + exponent).strip()
    text = f"a{'†' * is_raising}{label}{exponent.translate(_SUPERSCRIPTS)}"
    return Written(text, f"a{subscript}" + (f"^{{{above}}}" if above else ""))


def _displacement(raising: complex, lowering: complex, labels: tuple[str, str]) -> Written:
    """Return exp(raising a† + lowering a), as D(raising) if it is unitary."""
    if abs(raising + lowering.conjugate()) <= _ROUNDING * abs(raising):
        number = Written(*(side.strip("()") for side in _number(raising)))
        return number.within(f"D{labels[0]}(%s)", f"D{labels[1]}(%s)")
    pairs = (raising, True), (lowering, False)
    exponent = sum_of(
        [_term(value, [_ladder(1, is_up, labels)]) for value, is_up in pairs if value]
    )
    return exponent.within("exp(%s)", r"\exp\left(%s\right)")


def _ladder_factors(monomial: Monomial, layout: Layout) -> list[Written]:
    factors = []
    for mode, subsystem in enumerate(layout.modes):
        labels, exponents = _labels(layout, subsystem), monomial.exponents_in(mode)
        raised, lowered = monomial.powers[2 * mode : 2 * mode + 2]
        own = [_ladder(raised, True, labels)] if raised else []
        own += [_displacement(*exponents, labels)] if any(exponents) else []
        own += [_ladder(lowered, False, labels)] if lowered else []
        if any(exponents):
            factors += own
        elif own:
            factors.append(Written(*map("".join, zip(*own, strict=True))))
    return factors


def _in_shortest_basis(elements: Complexes, N: int, has_trace: bool) -> Complexes:
    """Expand the first axis, which runs over the |i><j| of one subsystem, in the fewest terms.

    The result has two more entries along that axis, for the identity and for a qubit's sigma z.
    """
    diagonal = slice(0, N * N, N + 1)
    plain = np.concatenate([elements, np.zeros((2, *elements.shape[1:]))])
    candidates = []
    for level in (0, N - 1):  # take out the identity, times the element on this level
        candidates.append(shifted := plain.copy())
        shifted[-2] = elements[level * (N + 1)]
        shifted[diagonal] -= shifted[-2]
    least = _ROUNDING * np.abs(elements).max()
    if N == 2:
        pauli = plain.copy()
        pauli[-2:] = (elements[0] + elements[3]) / 2, (elements[0] - elements[3]) / 2
        pauli[diagonal] = 0
        # The first of equally short expansions is taken, and σz suits a matrix with no trace.
        candidates.insert(len(candidates) if has_trace else 0, pauli)

    def length(expansion: RealsOrComplexes) -> int:
        """Count the entries that act on this subsystem."""
        return int(np.count_nonzero(np.abs(np.delete(expansion, -2, axis=0)) > least))

    best = min([plain, *candidates], key=length)
    return np.where(np.abs(best) > least, best, 0)


def _finite_factor(index: int, layout: Layout, subsystem: int) -> list[Written]:
    """Return the element of the basis of `_in_shortest_basis` that has this index."""
    N, (label, subscript) = layout.dims[subsystem], _labels(layout, subsystem)
    if index == N * N:
        return []
    if index > N * N:
        return [Written(f"σz{label}", rf"\sigma^z{subscript}")]
    row, column = divmod(index, N)
    latex = rf"\vert {row}\rangle\langle {column}\vert{subscript}"
    return [Written(f"|{row}⟩⟨{column}|{label}", latex)]


def _finite_products(matrix: Complexes, layout: Layout) -> list[tuple[complex, list[Written]]]:
    """Return a matrix on the finite subsystems as a sum of products, with their coefficients."""
    too_long: list[tuple[complex, list[Written]]] = [(1, [unwritten_matrix(len(matrix))])]
    if len(matrix) > LARGEST_WRITTEN:
        return too_long
    # Each product so far has its factors, and a matrix on the subsystems that remain.
    factors: list[list[Written]] = [[]]
    rests = matrix[None]
    has_trace = abs(matrix.trace()) > _ROUNDING * np.abs(matrix.diagonal()).sum()
    for subsystem in layout.finite:
        N = layout.dims[subsystem]
        size = rests.shape[1] // N
        elements = rests.reshape(-1, N, size, N, size).transpose(1, 3, 0, 2, 4)
        elements = elements.reshape(N * N, -1, size, size)
        expanded = _in_shortest_basis(elements, N, has_trace).swapaxes(0, 1)
        products, indices = np.nonzero(np.count_nonzero(expanded, axis=(2, 3)))
        if len(products) > _MOST_PRODUCTS:
            return too_long
        factors = [
            factors[product] + _finite_factor(index, layout, subsystem)
            for product, index in zip(products.tolist(), indices.tolist(), strict=True)
        ]
        rests = expanded[products, indices]
    return list(zip(rests.ravel().tolist(), factors, strict=True))


def terms_of(polynomial: Polynomial, layout: Layout) -> list[Written]:
    """Return the terms in normal order, from the highest degree down, and displacements last."""
    monomials = sorted(
        polynomial.monomials,
        key=lambda monomial: (not monomial.exponents, sum(monomial.powers), monomial.powers),
        reverse=True,
    )
    return [
        _term(coefficient, _ladder_factors(monomial, layout) + factors)
        for monomial in monomials
        if monomial.matrix.any()
        for coefficient, factors in _finite_products(monomial.matrix, layout)
    ]
