"""The amplitudes psi_nk by each route, with their exact zeros and the limits of each route."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

from ._arguments import MAX_LEVEL
from ._certify import certify
from ._convolution import convolution, displacement_element, squeeze_element
from ._fields import BALLS, Field, Matrix, Parameters, Scalar, factorial, matrix
from ._recurrence import row_factors, scaled_polynomial, vacuum_amplitude
from ._series import monic_hermite, two_variable_hermite

_MAX_CONVOLUTION_SPREAD = 10_000  # the sum has about that many terms, and loses twice as many bits
_MAX_SLOW_LEVEL = 5000  # for the routes whose precision must grow with the level


def _two_variable(p: Parameters, n: int, k: int) -> Scalar:
    """Return psi_nk by (8.12)."""
    x, y = -p.beta / p.ch, p.v / p.ch
    if p.ush.is_zero():
        value = two_variable_hermite(k, n, (x, y), (0, -1, 0))
    else:
        # Rescaling the two variables makes the diagonal of K integers, and saves two long
        # products in five. Only whole powers of the one root occur, so its sign cancels.
        q = p.tau_bar.sqrt()
        value = two_variable_hermite(k, n, (x / q, y / q.conjugate()), (1, -1 / abs(p.ush), -1))
        value *= q**k * q.conjugate() ** n
    return vacuum_amplitude(p) * value / (factorial(k) * factorial(n)).sqrt()


def first_column(p: Parameters, n: int, k: int) -> Scalar:
    """Return psi_nk for n = 0 or 1, by (4.12) and (7.60)."""
    x = -p.beta / p.ch
    value = monic_hermite(k, x, p.tau_bar)
    if n == 1:
        value = (p.v * value + k * monic_hermite(max(k - 1, 0), x, p.tau_bar)) / p.ch
    return vacuum_amplitude(p) * value / factorial(k).sqrt()


def _matrix_polynomial(p: Parameters, n: int, k: int) -> Scalar:
    """Return psi_nk by (2.15)."""
    polynomial = scaled_polynomial(p, n // 2, BALLS.number(k)) * row_factors(BALLS, n // 2)
    return (polynomial @ matrix([first_column(p, 0, k)], [first_column(p, 1, k)]))[n % 2, 0]


def _vanishes(v: complex, w: complex, n: int, k: int) -> bool:
    """Decide exactly whether psi_nk is 0.

    For w != 0, psi_nk/psi_00 is a rational function of exp(rho) with algebraic coefficients, and
    exp(rho) is transcendental; so it vanishes only if it does for every rho. The squeezes of |n>
    span all states of its parity, and a displaced |k> has both parities unless v = 0.
    """
    from flint import fmpz

    if v == 0:
        return (n + k) % 2 == 1 if w else n != k
    a = Fraction(v.real) ** 2 + Fraction(v.imag) ** 2
    # a**n C_n(k; a) is monic in a over the integers, so its rational roots are integers.
    if w or a.denominator != 1:
        return False
    before, monic = fmpz(0), fmpz(1)
    for j in range(min(n, k)):
        before, monic = monic, (max(n, k) - j - a.numerator) * monic - j * a.numerator * before
    return bool(monic == 0)


def _quarter_turns(v: complex, w: complex, n: int, k: int) -> int | None:
    """Return 0 if psi_nk is real by symmetry, 1 if it is imaginary, and None otherwise.

    When v lies along an axis of the squeeze, psi_nk is a real multiple of v**(n - k), or of
    w**((n - k)/2) at v = 0. Only at multiples of 45 degrees has a double a real power.
    """
    x, y = Fraction(v.real), Fraction(v.imag)
    if 2 * x * y * Fraction(w.real) != (x * x - y * y) * Fraction(w.imag):
        return None
    base, power = (v, n - k) if v else (w, (n - k) // 2)
    if power == 0 or base.imag == 0:
        return 0
    if base.real == 0:
        return power % 2
    if abs(base.real) == abs(base.imag) and power % 2 == 0:
        return power // 2 % 2
    return None


@dataclass(frozen=True)
class Route:
    """A formula for psi_nk, the highest level it takes, and its products and lost bits."""

    formula: Callable[[Parameters, int, int], Scalar]
    max_level: int
    cost: Callable[[float, float, int, int], tuple[float, float]]

    def amplitude(
        self,
        v: complex,
        w: complex,
        n: int,
        k: int,
        digits: int | None,
        factor: Callable[[], Scalar] | None = None,
    ) -> Matrix:
        """Return psi_nk, times a positive ``factor`` if given, as a certified ball."""
        products, loss = self.cost(abs(v), abs(w), n, k)
        if _vanishes(v, w, n, k):
            return certify(lambda field: field.number(0), digits)
        turns = _quarter_turns(v, w, n, k)

        def formula(field: Field) -> Scalar:
            from flint import acb

            value = self.formula(Parameters(field, v, w), n, k)
            if turns is not None:
                value = acb(0, value.imag) if turns else acb(value.real)
            return value if factor is None else value * factor()

        return certify(
            formula,
            digits,
            products=int(products),
            loss=loss,
            order_one=factor is None,
            advice="use lower levels, fewer digits or the default method",
        )


def _sum_cost(sigma: float, rho: float, n: int, k: int) -> tuple[float, float]:
    return 3 * min(n, k) + abs(n - k), 0


def _polynomial_cost(sigma: float, rho: float, n: int, k: int) -> tuple[float, float]:
    if n < 2:
        return k, 0
    if rho == 0:
        raise ValueError(
            "method='mop' needs a non-zero squeeze, as P_n does not exist without one; "
            "use method='hermite' or method='convolution'"
        )
    # Each step divides by sinh(2 rho), and all of that growth cancels in P_n Psi_0.
    steps = n if sigma else max(n - k, 0)
    return 12 * n, n - steps * math.log2(math.tanh(rho))


def _convolution_cost(sigma: float, rho: float, n: int, k: int) -> tuple[float, float]:
    spread = sigma**2 * math.tanh(rho)
    if spread > _MAX_CONVOLUTION_SPREAD:
        raise ValueError(
            "method='convolution' needs abs(displacement)**2 * tanh(abs(squeeze)) to be at most "
            f"{_MAX_CONVOLUTION_SPREAD}, got {spread:.6g}; use method='hermite'"
        )
    return 4 * (n + k + spread), 2 * spread


CHI = Route(displacement_element, MAX_LEVEL, _sum_cost)
PHI = Route(squeeze_element, MAX_LEVEL, _sum_cost)
FIRST_COLUMNS = Route(first_column, MAX_LEVEL, _sum_cost)
HERMITE = Route(_two_variable, MAX_LEVEL, _sum_cost)
_METHODS = {
    "hermite": HERMITE,
    "mop": Route(_matrix_polynomial, _MAX_SLOW_LEVEL, _polynomial_cost),
    "convolution": Route(convolution, _MAX_SLOW_LEVEL, _convolution_cost),
}


def route(method: object) -> Route:
    """Return the route that the user calls ``method``."""
    if not isinstance(method, str) or method not in _METHODS:
        raise ValueError(f"method must be 'hermite', 'mop' or 'convolution', got {method!r}")
    return _METHODS[method]
