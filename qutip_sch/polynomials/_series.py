"""The scalar polynomials on balls.

The sums divide once at most, and last. Doubles are dyadic, so at a high enough precision no step
rounds, and a root gives the exact ball 0 rather than a small one.
"""

from collections.abc import Iterator
from itertools import count, islice

from ._fields import Scalar


def _terminating_sum(n: int, x: Scalar, y: Scalar, divisor: Scalar, b: Scalar | None) -> Scalar:
    """Return the sum of (-n)_j (-x)_j (y/divisor)**j / (j! (b)_j); no (b)_j if b is None."""
    if x.is_exact() and (level := x.unique_fmpz()) is not None and 0 <= level < n:
        n, x = int(level), x * 0 + n
    numerator = denominator = x * 0 + 1
    for j in reversed(range(n)):
        denominator = denominator * (divisor * (j + 1 if b is None else (b + j) * (j + 1)))
        numerator = denominator + numerator * (y * ((x - j) * (n - j)))
    return numerator / denominator


def charlier_sum(n: int, x: Scalar, a: Scalar) -> Scalar:
    """Return C_n(x; a)."""
    return _terminating_sum(n, x, -1, a, None)


def meixner_sum(n: int, x: Scalar, b: Scalar, y: Scalar, divisor: Scalar = 1) -> Scalar:
    """Return M_n(x; b, c), where 1 - 1/c = y/divisor."""
    return _terminating_sum(n, x, y, divisor, b)


def hermite_value(n: int, x: Scalar) -> Scalar:
    """Return H_n(x). Its only rational root is 0, for odd n."""
    return x if n % 2 and x.is_zero() else x.hermite_h(n)


def monic_hermite(n: int, x: Scalar, c: Scalar) -> Scalar:
    """Return q**n H_n(x/(2q)) with q**2 = c/2. Either root will do, and c may be 0."""
    if c.is_zero():
        return x**n
    q = (c / 2).sqrt()
    return q**n * hermite_value(n, x / (2 * q))


def monic_hermites(x: Scalar, c: Scalar) -> Iterator[Scalar]:
    """Yield `monic_hermite` for n = 0, 1, 2, ... by its recurrence, in any field."""
    before, current = x * 0, x * 0 + 1
    for n in count():
        yield current
        before, current = current, x * current - before * (c * n)


def two_variable_hermite(
    m: int, n: int, linear: tuple[Scalar, Scalar], quadratic: tuple[Scalar, Scalar, Scalar]
) -> Scalar:
    """Return m! n! times the coefficient of s**m t**n in exp(x s + y t - (a ss + 2b st + c tt)/2).

    Here ``linear`` is (x, y) and ``quadratic`` is (a, b, c). Expanding exp(-b s t) leaves one sum
    over products of ordinary Hermite polynomials, so time is linear and memory constant.
    """
    from flint import fmpz

    (x, y), (a, b, c) = linear, quadratic
    pairs = min(m, n)
    left = islice(monic_hermites(x, a), m - pairs, None)
    right = islice(monic_hermites(y, c), n - pairs, None)
    # The number of ways to pair j of the m with j of the n.
    ways = fmpz.fac_ui(max(m, n)) // fmpz.fac_ui(abs(m - n))
    total = x * 0
    for j, first, second in zip(range(pairs, -1, -1), left, right, strict=False):
        total = first * second * ways - total * b
        ways = ways * j // ((m - j + 1) * (n - j + 1))
    return total
