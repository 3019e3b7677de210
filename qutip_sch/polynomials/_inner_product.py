"""The inner product of matrix functions."""

import math
from collections.abc import Iterable

import numpy as np

from ._certify import certify
from ._fields import Field, Matrix, Parameters, identity
from ._functions import MatrixFunction
from ._recurrence import relative_weights, vacuum_probability

_MAX_TOTAL_DEGREE = 200  # the weights cost the square of the degree


def _quadrature(p: Parameters, degree: int) -> list[Matrix]:
    """Return weights at k = 0 ... degree that sum every polynomial of that degree as W does.

    The sum of k (k-1) ... (k-j+1) W(k) is the Gram matrix of b**j |0> and b**j |1>, where
    b = S† a S (2.5), and these have finitely many levels. Newton's interpolation formula turns
    such moments into weights. Nothing is cut off, however slowly W decays.
    """
    zero = p.field.number(0)
    # Two states in the basis a†**j |0>, whose squared norms are j!.
    states = np.full((2, degree + 3), zero, dtype=object)
    states[:, :2] = identity(p.field)
    levels = np.arange(degree + 3).astype(object)
    norms = np.array([math.factorial(j) for j in levels], dtype=object)
    weights = [identity(p.field) * 0] * (degree + 1)
    for j in range(degree + 1):
        moment = (states * norms) @ states.conj().T / norms[j]
        for k in range(j + 1):
            weights[k] = weights[k] + moment * ((-1) ** (j - k) * math.comb(j, k))
        lowered, raised = np.roll(states * levels, -1, axis=1), np.roll(states, 1, axis=1)
        states = lowered * p.ch - raised * p.ush_bar - states * p.v_bar
    return weights


def inner_product(
    v: complex,
    w: complex,
    left: MatrixFunction,
    right: MatrixFunction,
    terms: int | None,
    digits: int | None,
) -> Matrix:
    """Return the certified sum of left(k) W(k) right(k)†, over k < terms or over every k."""
    if terms is None:
        first, second = left._degree(), right._degree()
        if first is None or second is None:
            raise ValueError(
                "terms must be given unless F and G are polynomials, as the tail of an unknown "
                "function cannot be bounded; pass terms=, or use polynomial(n) or coefficients"
            )
        points = first + second + 1
        if points > _MAX_TOTAL_DEGREE + 1:
            raise ValueError(
                f"the degrees of F and G must add up to at most {_MAX_TOTAL_DEGREE}, "
                f"got {first} and {second}"
            )
    else:
        points = terms
    products = left._products(points) + right._products(points)
    f, g = left._sample(0, range(points)), right._sample(0, range(points))

    def formula(field: Field) -> Matrix:
        p = Parameters(field, v, w)
        weights: Iterable[Matrix]
        if terms is None:
            weights, scale = _quadrature(p, points - 1), field.number(1)
        else:
            weights, scale = relative_weights(p, 0, points), vacuum_probability(p)
        total = identity(field) * 0
        for a, weight, b in zip(f(field), weights, g(field), strict=True):
            total = total + a @ weight @ b.conj().T
        result: Matrix = total * scale * left._row_factors(field) * right._row_factors(field).T
        return result

    return certify(formula, digits, products=products, rational=True)
