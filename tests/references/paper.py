"""References in mpmath. They share no code, and for psi no formula, with the routes under test."""

import functools

import mpmath
import numpy as np
import pytest

mp = mpmath.mp.clone()
mp.dps = 150
DIGITS = 45

# Every quadrant of both phases, real w < 0, rho = 0.01 and v = 0.
SQUEEZED = [
    (0.9 + 0.4j, 0.3 + 0.2j),
    (-0.5 + 0.7j, -0.2 - 0.3j),
    (-0.6 - 0.8j, 0.1 - 0.35j),
    (0.3 - 1.1j, -0.3 + 0.1j),
    (0.8 + 0.3j, -0.4),
    (1 + 0.4j, 0.006 + 0.008j),
    (0, -0.2 + 0.3j),
]
squeezed = pytest.mark.parametrize(("v", "w"), SQUEEZED)
everywhere = pytest.mark.parametrize(("v", "w"), [*SQUEEZED, (0.7 - 0.6j, 0), (0, 0)])


def _midpoint(ball):
    return mp.mpc(*(mp.mpf(tuple(map(int, x.mid().man_exp()))) for x in (ball.real, ball.imag)))


mid = np.frompyfunc(_midpoint, 1, 1)


def precise(function, *args, **kwargs):
    """Call the library for DIGITS digits and convert the result to mpmath."""
    return mid(function(*args, digits=DIGITS, **kwargs))


def dagger(matrix):
    return np.conj(matrix).swapaxes(-1, -2)


def assert_close(actual, expected, tolerance=1e-30, scale=None):
    """Compare on the scale of the largest entry, unless another scale is given."""
    assert np.shape(actual) == np.shape(expected)
    actual, expected = (np.ravel(np.asarray(x, dtype=object)) for x in (actual, expected))
    scale = max(map(abs, expected)) if scale is None else scale
    assert max(map(abs, actual - expected)) <= tolerance * scale


def assert_last_digit(actual, expected):
    """Each entry must be the reference to within a rounding, however small it is."""
    assert np.shape(actual) == np.shape(expected)
    for a, e in zip(np.ravel(actual), np.ravel(expected), strict=True):
        assert abs(mp.mpc(a) - e) <= 1.2e-16 * abs(e)


class Paper:
    """The paper's shorthands, from the moduli and phases as it defines them."""

    def __init__(self, v, w):
        self.v, self.w = mp.mpc(v), mp.mpc(w)
        self.vc = mp.conj(self.v)
        self.sigma, self.delta = mp.polar(self.v)
        self.rho, self.theta = mp.polar(self.w)
        self.ch, self.sh, self.T = mp.cosh(self.rho), mp.sinh(self.rho), mp.tanh(self.rho)
        self.u = mp.expj(self.theta)
        self.tau = self.u * self.T
        self.beta = self.vc * self.ch + self.v * self.sh / self.u
        self.q = mp.expj(-self.theta / 2) * mp.sqrt(self.T / 2)
        exponent = -(self.sigma**2) / 2 - mp.conj(self.tau) * self.v**2 / 2
        self.psi00 = mp.exp(exponent) / mp.sqrt(self.ch)

    def table(self, columns, rows):
        """Return psi[n, k] by stepping up in k from the vacuum, and then up in n."""
        roots = [mp.sqrt(j) for j in range(max(columns, rows) + 1)]
        # The spare last row and column are the zeros at index -1.
        psi = np.full((columns + 1, rows + 1), mp.mpc(0), dtype=object)
        psi[0, 0] = self.psi00
        for k in range(rows - 1):
            total = self.beta * psi[0, k] + self.sh / self.u * roots[k] * psi[0, k - 1]
            psi[0, k + 1] = -total / (self.ch * roots[k + 1])
        for n in range(columns - 1):
            for k in range(rows):
                total = (roots[k] * psi[n, k - 1] + self.v * psi[n, k]) / self.ch
                psi[n + 1, k] = (total + self.tau * roots[n] * psi[n - 1, k]) / roots[n + 1]
        return psi[:columns, :rows]

    def xi(self, n):
        return -mp.sqrt(n * (n - 1)) * mp.sinh(2 * self.rho) / self.u / 2

    def eta(self, n):
        return mp.sqrt(n) * (self.v * self.sh / self.u - self.vc * self.ch)

    def zeta(self, n):
        return (n + 0.5) * mp.cosh(2 * self.rho) + self.sigma**2 - 0.5

    def blocks(self, n):
        a = [[self.xi(2 * n), mp.mpc(0)], [self.eta(2 * n), self.xi(2 * n + 1)]]
        eta = self.eta(2 * n + 1)
        b = [[self.zeta(2 * n), eta], [mp.conj(eta), self.zeta(2 * n + 1)]]
        return np.array(a), np.array(b)

    def polynomial(self, n, k):
        """Return P_n(k), inverting the blocks of (2.17)."""
        before, current = np.zeros((2, 2), dtype=object), np.eye(2, dtype=object) * mp.mpc(1)
        for j in range(n):
            a, b = self.blocks(j)
            (p, _), (r, s) = self.blocks(j + 1)[0]
            inverse = np.array([[1 / p, 0], [-r / (p * s), 1 / s]])
            right = current * mp.mpc(k) - b @ current - dagger(a) @ before
            before, current = current, inverse @ right
        return current


@functools.cache
def psi_table(v, w, columns=10, rows=120):
    return Paper(v, w).table(columns, rows)


def charlier(n, x, a):
    return mp.fsum(
        mp.rf(-n, j) * mp.rf(-mp.mpc(x), j) * (-1 / mp.mpc(a)) ** j / mp.factorial(j)
        for j in range(n + 1)
    )


def meixner(n, x, b, c):
    return mp.hyp2f1(-n, -mp.mpc(x), b, 1 - 1 / mp.mpc(c), zeroprec=2000)
