"""The scalar polynomials of the appendix."""

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import each, index, number
from ._certify import compute
from ._fields import Certified, Field, Scalar
from ._series import charlier_sum, hermite_value, meixner_sum, monic_hermites, two_variable_hermite


def _non_zero(name: str, value: complex) -> complex:
    if (checked := number(name, value)) == 0:
        raise ValueError(f"{name} must be non-zero, got {value}")
    return checked


def charlier(n: int, x: ArrayLike, a: complex, *, digits: int | None = None) -> Certified:
    r"""Return :math:`C_n(x; a) = \sum_j (-n)_j (-x)_j (-1/a)^j / j!`, the solution of (A.8).

    Parameters
    ----------
    n : int
        Degree.
    x : complex or array_like
        Argument.
    a : complex
        Not 0. The polynomials are orthogonal for ``a > 0``.
    digits : int, optional
        Return balls with this many certified digits.

    Examples
    --------
    >>> from qutip_sch.polynomials import charlier
    >>> charlier(2, [0, 1, 4], 2)
    array([1.+0.j, 0.+0.j, 0.+0.j])
    """
    n, a = index("n", n), _non_zero("a", a)
    return compute(
        lambda field, x: charlier_sum(n, field.number(x), field.number(a)),
        digits,
        each(number, "x", x),
        products=n,
    )


def meixner(
    n: int, x: ArrayLike, beta: complex, c: complex, *, digits: int | None = None
) -> Certified:
    r"""Return the Meixner polynomial, the solution of (A.14).

    .. math:: M_n(x; \beta, c) = \sum_j \frac{(-n)_j (-x)_j}{(\beta)_j\, j!} (1 - 1/c)^j

    Parameters
    ----------
    n : int
        Degree.
    x : complex or array_like
        Argument.
    beta, c : complex
        ``c`` is not 0, and ``beta`` is none of 0, -1, ..., 1 - n. The polynomials are orthogonal
        for ``beta > 0`` and ``0 < c < 1``.
    digits : int, optional
        Return balls with this many certified digits.

    Examples
    --------
    >>> from qutip_sch.polynomials import meixner
    >>> meixner(1, 2, 0.5, 0.25)
    (-11+0j)
    """
    n, beta, c = index("n", n), number("beta", beta), _non_zero("c", c)
    if beta.imag == 0 and beta.real % 1 == 0 and -n < beta.real <= 0:
        raise ValueError(f"beta must not be an integer from {1 - n} to 0 at degree {n}, got {beta}")

    def formula(field: Field, x: complex) -> Scalar:
        ratio = field.number(c)
        return meixner_sum(n, field.number(x), field.number(beta), ratio - 1, ratio)

    return compute(formula, digits, each(number, "x", x), products=n)


def hermite(n: int, x: ArrayLike, *, digits: int | None = None) -> Certified:
    r"""Return :math:`H_n(x)`, where :math:`\sum_n H_n(x) z^n/n! = e^{2xz - z^2}` (A.2).

    Parameters
    ----------
    n : int
        Degree.
    x : complex or array_like
        Argument.
    digits : int, optional
        Return balls with this many certified digits.

    Examples
    --------
    >>> from qutip_sch.polynomials import hermite
    >>> hermite(3, 0.5)
    (-5+0j)
    """
    n = index("n", n)
    return compute(
        lambda field, x: hermite_value(n, field.number(x)), digits, each(number, "x", x), products=n
    )


def hermite2(
    m: int, n: int, x: ArrayLike, y: ArrayLike, K: ArrayLike, *, digits: int | None = None
) -> Certified:
    r"""Return the two-variable Hermite polynomial :math:`H_{m,n}(x, y)` of (A.18).

    .. math:: \exp\bigl((x, y) K t - \tfrac12 t^T K t\bigr)
              = \sum_{m,n} H_{m,n}(x, y) \frac{t_1^m t_2^n}{m!\, n!}

    Parameters
    ----------
    m, n : int
        Degrees.
    x, y : complex or array_like
        Arguments, broadcast together.
    K : array_like
        Any complex symmetric 2 × 2 matrix.
    digits : int, optional
        Return balls with this many certified digits.

    Examples
    --------
    >>> from qutip_sch.polynomials import hermite2
    >>> hermite2(1, 1, 1, 2, [[2, 1], [1, 2]])
    (19+0j)
    """
    m, n, form = index("m", m), index("n", n), each(number, "K", K)
    if form.shape != (2, 2) or form[0, 1] != form[1, 0]:
        raise ValueError(f"K must be a symmetric 2 x 2 matrix, got {form.tolist()}")

    def formula(field: Field, x: complex, y: complex) -> Scalar:
        a, b, c, s, t = map(field.number, (*form[np.triu_indices(2)], x, y))
        return two_variable_hermite(m, n, (a * s + b * t, b * s + c * t), (a, b, c))

    return compute(formula, digits, each(number, "x", x), each(number, "y", y), products=m + n)


def gessel_sum(
    k: ArrayLike, a: complex, t: complex, *, parity: int = 0, digits: int | None = None
) -> Certified:
    r"""Return :math:`\sum_n C_{2n+p}(k; a) (-at/2)^n/n!` by Gessel's closed forms (A.12), (A.13).

    Parameters
    ----------
    k : int or array_like of int
        Argument. The series diverges unless it is 0, 1, 2, ...
    a, t : complex
        ``a`` is not 0.
    parity : {0, 1}
        The :math:`p` above.
    digits : int, optional
        Return balls with this many certified digits.

    Examples
    --------
    >>> from qutip_sch.polynomials import gessel_sum
    >>> gessel_sum(0, 2, 1)
    (0.36787944117144233+0j)
    """
    levels, a, t = each(index, "k", k), _non_zero("a", a), number("t", t)
    parity = index("parity", parity, 1)

    def formula(field: Field, k: int) -> Scalar:
        # The finite sum is a Hermite polynomial. Times a**k it is free of division, so that its
        # roots come out exactly.
        scale = field.number(a)
        product = scale * field.number(t)
        values = monic_hermites(scale + product, product)
        before, value = 0, next(values)
        for _ in range(k):
            before, value = value, next(values)
        return (-product / 2).exp() * (value - parity * k * before) / scale**k

    return compute(formula, digits, levels, products=levels.max(initial=1))
