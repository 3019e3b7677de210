"""The two kinds of arithmetic in which a formula can be run.

Balls give the value, but cannot tell a sum that cancels exactly from a very small one. Residues
can. Apart from a positive factor, each entry of the paper's matrices is a rational function, with
Gaussian rational coefficients, of t = tanh(rho/2)/rho. A double w makes rho algebraic and hence t
transcendental (Lindemann), so the entry vanishes only if that function does so identically. We
test this at a random t modulo a random 256-bit prime. A non-zero residue is a proof. A zero one
misleads with probability below 2**-200 for any input, and counts only if the ball contains 0 too.
"""

from __future__ import annotations

import functools
import random
from collections.abc import Callable
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

# A flint.acb or flint.arb, or a Residue. flint must not be imported just to name its types.
Scalar: TypeAlias = Any
Matrix: TypeAlias = NDArray[Any]
# What the user gets: a complex or an array of them, or with ``digits=`` the same of flint.acb. The
# arguments decide which, so a union would make each caller's checker ask.
Certified: TypeAlias = Any


class Field(Protocol):
    """What a formula needs beyond +, -, *, / and conjugation."""

    def number(self, x: complex) -> Scalar:
        """Return the exact number x."""

    def hyperbolic(self, w: complex) -> tuple[Scalar, Scalar]:
        """Return cosh(rho) and exp(i theta) sinh(rho), for w = rho exp(i theta)."""

    def positive(self, factor: Callable[[], Scalar]) -> Scalar:
        """Return a positive factor of a whole entry, which has no bearing on its zeros."""


class Balls:
    """Ball arithmetic at FLINT's current precision."""

    def number(self, x: complex) -> Scalar:
        from flint import acb

        return acb(x)

    def hyperbolic(self, w: complex) -> tuple[Scalar, Scalar]:
        if w == 0:
            return self.number(1), self.number(0)
        rho = abs(self.number(w))
        return self.number(rho.cosh()), self.number(w) * (rho.sinh() / rho)

    def positive(self, factor: Callable[[], Scalar]) -> Scalar:
        return factor()


class Residue:
    """A Gaussian integer modulo a prime p = 3 (mod 4); these form a field with conjugation."""

    __slots__ = ("imag", "prime", "real")

    def __init__(self, real: int, imag: int, prime: int) -> None:
        self.real, self.imag, self.prime = real % prime, imag % prime, prime

    def __add__(self, other: Residue | int) -> Residue:
        return Residue(self.real + other.real, self.imag + other.imag, self.prime)

    def __sub__(self, other: Residue | int) -> Residue:
        return Residue(self.real - other.real, self.imag - other.imag, self.prime)

    def __neg__(self) -> Residue:
        return Residue(-self.real, -self.imag, self.prime)

    def __mul__(self, other: Residue | int) -> Residue:
        a, b, c, d = self.real, self.imag, other.real, other.imag
        return Residue(a * c - b * d, a * d + b * c, self.prime)

    def __truediv__(self, other: Residue | int) -> Residue:
        return self * other.conjugate() * pow(other.real**2 + other.imag**2, -1, self.prime)

    __radd__, __rmul__ = __add__, __mul__

    def conjugate(self) -> Residue:
        return Residue(self.real, -self.imag, self.prime)


@functools.cache
def _random_prime() -> int:
    from flint import fmpz

    # Its own generator, so that the user's seeded streams are left alone.
    generator = random.SystemRandom()
    while True:
        candidate = generator.getrandbits(256) | 1 << 255 | 3
        if fmpz(candidate).is_probable_prime():
            return candidate


class Residues:
    """Exact arithmetic modulo a random prime, with a random stand-in for each squeeze."""

    def __init__(self) -> None:
        self._prime = _random_prime()
        self._stand_ins: dict[int, int] = {}

    def number(self, x: complex) -> Scalar:
        (a, b), (c, d) = x.real.as_integer_ratio(), x.imag.as_integer_ratio()
        return Residue(a * d, c * b, self._prime) / (b * d)

    def hyperbolic(self, w: complex) -> tuple[Scalar, Scalar]:
        rho2 = self.number(w) * self.number(w.conjugate())
        t = self._stand_ins.setdefault(rho2.real, random.SystemRandom().randrange(self._prime))
        one, square = self.number(1), rho2 * (t * t)
        return (one + square) / (one - square), self.number(w) * (2 * t) / (one - square)

    def positive(self, factor: Callable[[], Scalar]) -> Scalar:
        return self.number(1)


BALLS = Balls()


class Parameters:
    """The paper's v and w, and the combinations that recur, in one field."""

    def __init__(self, field: Field, v: complex, w: complex) -> None:
        self.field = field
        self.v, self.v_bar = field.number(v), field.number(v.conjugate())
        self.sigma2 = self.v * self.v_bar
        # ush is exp(i theta) sinh(rho). The phase never occurs alone, so w = 0 is no exception.
        self.ch, self.ush = field.hyperbolic(w)
        self.ush_bar = self.ush.conjugate()
        self.sh2 = self.ush * self.ush_bar
        self.tau, self.tau_bar = self.ush / self.ch, self.ush_bar / self.ch
        self.beta = self.v_bar * self.ch + self.v * self.ush_bar
        self.eta = self.v * self.ush_bar - self.v_bar * self.ch
        self.nu = self.ush_bar * self.ch


def matrix(*rows: list[Scalar]) -> Matrix:
    """Return the object array with these rows."""
    return np.array(rows, dtype=object)


def identity(field: Field) -> Matrix:
    """Return the 2 x 2 identity."""
    one, zero = field.number(1), field.number(0)
    return matrix([one, zero], [zero, one])


def root(field: Field, n: int) -> Scalar:
    """Return the square root of n >= 0, as a factor of a whole entry."""
    return field.positive(lambda: BALLS.number(n).sqrt()) if n else field.number(0)


def factorial(n: int) -> Scalar:
    """Return n! as a real ball."""
    from flint import arb

    return arb.fac_ui(n)
