"""Section 7 on balls: the two factors of S and their convolution."""

import math
from collections.abc import Callable

from .._base import working_precision
from ._fields import BALLS, Parameters, Scalar, factorial
from ._series import charlier_sum, meixner_sum


def displacement_element(p: Parameters, n: int, k: int) -> Scalar:
    """Return chi_nk of (7.13)."""
    if p.v.is_zero():
        return BALLS.number(int(n == k))
    return _row_factor(p, k) * p.v**n / factorial(n).sqrt() * _charlier(p, n, k)


def squeeze_element(p: Parameters, n: int, k: int) -> Scalar:
    """Return phi_nk of (7.36), for even n + k."""
    if p.ush.is_zero():
        return BALLS.number(int(n == k))
    row = factorial(k).sqrt() / factorial(k // 2) * (-p.tau_bar / 2) ** (k // 2)
    return _column_factor(p, n) * row * _meixner(p, n, k // 2)


def _row_factor(p: Parameters, k: int) -> Scalar:
    return (-p.sigma2 / 2).exp() * (-p.v_bar) ** k / factorial(k).sqrt()


def _column_factor(p: Parameters, n: int) -> Scalar:
    power = (p.tau / 2) ** (n // 2) * p.ch.rsqrt() / p.ch ** (n % 2)
    return factorial(n).sqrt() / factorial(n // 2) * power


def _charlier(p: Parameters, j: int, k: int, sign: int = 1) -> Scalar:
    """Return C_j(k; sigma**2); with sign -1, the sum of the moduli of its terms."""
    return charlier_sum(j, BALLS.number(k).real, sign * p.sigma2.real)


def _meixner(p: Parameters, n: int, m: int, sign: int = 1) -> Scalar:
    """Return the Meixner factor of column n at m; with sign -1, the sum of its terms' moduli."""
    b = BALLS.number(n % 2 + 0.5).real
    return meixner_sum(n // 2, BALLS.number(m).real, b, -sign / p.sh2.real)


def _sequence(
    direct: Callable[[int], Scalar],
    relation: Callable[[int], tuple[Scalar, Scalar, Scalar]],
    length: int,
    degree: int,
    peak: Scalar,
) -> list[Scalar]:
    """Return ``direct(j)`` for j < length, given up f(j+1) = middle f(j) - down f(j-1).

    The recurrence is stable only towards the peak of the amplitudes, so it is run from both
    sides. Radii still grow a bit or two a step; restarting from sums keeps that loss in
    proportion to their degree rather than to the length.
    """
    split = math.ceil(float(peak)) if peak < length else length
    block = 2 * degree + 16
    values: list[Scalar] = []
    while (start := len(values)) < length:
        stop = min(start + block, split if start < split else length)
        order = range(start, stop) if start < split else range(stop - 1, start - 1, -1)
        run = [direct(j) for j in order[:2]]
        for j in order[1:-1]:
            ahead, middle, behind = relation(j)[:: order.step]
            run.append((middle * run[-1] - behind * run[-2]) / ahead)
        values += run[:: order.step]
    return values


def _tail(p: Parameters, n: int, k: int, bits: int) -> tuple[int, Scalar]:
    """Return where to cut the sum (7.38), and a bound on all that follows.

    Replace C and M by the sums of the moduli of their terms. From m to m + 1 each of those terms
    grows by no more than the one of highest order, which gives ``ratio``. That falls with m, so
    once it is under 1/2 the tail is less than twice its first term.
    """
    half, parity = divmod(n, 2)
    with working_precision(64):
        growth = abs(p.tau * p.sigma2 / 2).upper()

        def ratio(m: int) -> Scalar:
            j = 2 * m + parity
            return growth * ((j + 1) * (j + 2)) / ((j + 1 - k) * (j + 2 - k) * (m + 1 - half))

        m = max(half, (k + 1) // 2)
        while not ratio(m) < 0.5:
            m += 1
        first = growth**m / factorial(m) * _charlier(p, 2 * m + parity, k, -1)
        first *= _meixner(p, n, m, -1)
        decay = BALLS.number(1).real
        enough = (decay / 2) ** bits
        while not decay < enough:
            decay *= ratio(m)
            m += 1
        return m, (2 * first * decay).upper()


def convolution(p: Parameters, n: int, k: int) -> Scalar:
    """Return psi_nk by (7.38), or by (7.4) where that sum has a single term."""
    from flint import acb, arb, ctx

    if p.ush.is_zero():
        return displacement_element(p, n, k)
    if p.v.is_zero():
        return squeeze_element(p, n, k)
    half, parity = divmod(n, 2)
    terms, bound = _tail(p, n, k, ctx.prec)
    a, b, sh2 = p.sigma2.real, parity + 0.5, p.sh2.real
    c = sh2 / (1 + sh2)
    # Both families are symmetric in degree and argument, so (A.8) and (A.14) step the argument.
    charlier = _sequence(
        lambda j: _charlier(p, j, k), lambda j: (a, a + (j - k), j), 2 * terms, k, k + a
    )
    meixner = _sequence(
        lambda m: _meixner(p, n, m),
        lambda m: (c * (m + b), c * (half + m + b) + (m - half), m),
        terms,
        half,
        half + sh2 * (2 * half + b),
    )
    step = -p.tau_bar * p.v * p.v / 2
    total = acb(0)
    for m in reversed(range(terms)):
        total = total * step / (m + 1) + charlier[2 * m + parity] * meixner[m]
    total += acb(arb(0, bound), arb(0, bound))
    return _row_factor(p, k) * _column_factor(p, n) * p.v**parity * total
