"""Products of polynomials, in normal order and with no cut between the factors."""

import cmath
import functools
import itertools
import math
from collections.abc import Iterator

from .._base import EPSILON
from .polynomial import Exponents, Monomial, Polynomial, Powers

_CANCELLED = 8 * EPSILON  # a sum of two exponents, relative to either, that is only rounding


@functools.lru_cache(maxsize=1024)
def _reordered(left: Powers, right: Powers) -> list[tuple[Powers, int]]:
    """Return the product of two plain monomials in normal order."""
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


def _shifted(power: int, shift: complex) -> list[tuple[int, complex]]:
    """Return the terms of (v + shift)^power, by their powers of v."""
    lowest = 0 if shift else power
    return [(k, math.comb(power, k) * shift ** (power - k)) for k in range(lowest, power + 1)]


def _of_one_mode(left: Monomial, right: Monomial, mode: int) -> Iterator[tuple[Powers, complex]]:
    """Yield the powers that stand around the joint displacement of one mode, and their factors.

    The a and a† between the two displacements are put in normal order. Each a† then passes the left
    displacement and gains its μ, and each a passes the right one and gains its λ.
    """
    (j, k), (m, n) = (side.powers[2 * mode : 2 * mode + 2] for side in (left, right))
    (left_lambda, left_mu), (right_lambda, right_mu) = (
        side.exponents_in(mode) for side in (left, right)
    )
    joining = cmath.exp((left_mu * right_lambda - left_lambda * right_mu) / 2)
    for (raised, lowered), count in _reordered((0, k), (m, 0)):
        passed = itertools.product(_shifted(raised, left_mu), _shifted(lowered, right_lambda))
        for (more_raised, first), (more_lowered, second) in passed:
            yield (j + more_raised, n + more_lowered), joining * count * first * second


def _added(left: Exponents, right: Exponents) -> Exponents:
    if not (left and right):
        return left or right
    pairs = zip(left, right, strict=True)
    return tuple(x + y if abs(x + y) > _CANCELLED * abs(x) else 0j for x, y in pairs)


def _product_terms(left: Monomial, right: Monomial) -> Iterator[tuple[Powers, complex]]:
    if not (left.exponents or right.exponents):
        yield from _reordered(left.powers, right.powers)
        return
    by_mode = (_of_one_mode(left, right, mode) for mode in range(len(left.powers) // 2))
    for choice in itertools.product(*by_mode):
        powers, factors = zip(*choice, strict=True)
        yield sum(powers, ()), math.prod(factors)


def product(left: Polynomial, right: Polynomial) -> Polynomial:
    """Return the product of the two operators."""
    monomials = []
    for first, second in itertools.product(left.monomials, right.monomials):
        if (matrix := first.matrix @ second.matrix).any():
            exponents = _added(first.exponents, second.exponents)
            for powers, factor in _product_terms(first, second):
                monomials.append(Monomial(powers, exponents, factor * matrix))
    return Polynomial.of_monomials(monomials)
