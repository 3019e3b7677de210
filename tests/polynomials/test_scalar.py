"""The appendix."""

import numpy as np
import pytest

from qutip_sch.polynomials import charlier, gessel_sum, hermite, hermite2, meixner
from tests.references import paper as reference
from tests.references.paper import assert_close, assert_last_digit, mp, precise

points = pytest.mark.parametrize("x", [0, 3, -2.75, 1.5 - 2j])


def series(values, t):
    return mp.fsum(value * mp.mpc(t) ** n / mp.factorial(n) for n, value in enumerate(values))


@points
def test_hermite(x):
    """(A.1) to (A.4)."""
    h, z = [precise(hermite, n, x) for n in range(60)], mp.mpc(0.25, 0.125)
    assert_close(series(h, z), mp.exp(2 * x * z - z * z))
    for n in range(1, 12):
        assert_close(h[n + 1], 2 * x * h[n] - 2 * n * h[n - 1])
        terms = (
            (-1) ** m * mp.mpc(2 * x) ** (n - 2 * m) / (mp.factorial(m) * mp.factorial(n - 2 * m))
            for m in range(n // 2 + 1)
        )
        assert_close(h[n], mp.factorial(n) * mp.fsum(terms))
        ends = precise(hermite, n, [x + 2.0**-40, x - 2.0**-40])
        assert_close(
            (ends[0] - ends[1]) * 2**39, 2 * n * h[n - 1], 1e-20, scale=abs(h[n - 1]) + 1e9
        )


@pytest.mark.parametrize("parity", [0, 1])
def test_hermite_and_laguerre(parity):
    """(A.5) to (A.7)."""
    x, a, z = 1.25 - 0.5j, parity - 0.5, mp.mpf(0.125)
    norms = [(-4) ** n * mp.factorial(n) * (2 * x) ** parity for n in range(45)]
    values = [precise(hermite, 2 * n + parity, x) / norm for n, norm in enumerate(norms)]
    assert_close(values, [mp.laguerre(n, a, x * x) for n in range(45)])
    for n in range(1, 10):
        right = (2 * n + a + 1 - x * x) * values[n] - (n + a) * values[n - 1]
        assert_close((n + 1) * values[n + 1], right)
    total = mp.fsum(value * z**n for n, value in enumerate(values))
    assert_close(total, (1 - z) ** (-a - 1) * mp.exp(x * x * z / (z - 1)))


@points
@pytest.mark.parametrize("a", [2.25, 2.0**-12])
def test_charlier(x, a):
    """(A.8) to (A.11)."""
    c, t = [precise(charlier, n, x, a) for n in range(50)], mp.mpc(a, -a) / 16
    monic = [mp.mpf(-a) ** n * value for n, value in enumerate(c)]
    assert_close(series(c, t), mp.exp(t) * (1 - t / a) ** x)
    for n in range(10):
        assert_close(a * c[n + 1], (n + a - x) * c[n] - n * c[n - 1])
        assert_close(monic[n + 1], (x - n - a) * monic[n] - n * a * monic[n - 1])


@pytest.mark.parametrize("parity", [0, 1])
@pytest.mark.parametrize(("a", "t"), [(2.25, 0.3 - 0.4j), (0.01, -0.7j), (1.5, -1), (3.5, 0)])
def test_gessel(parity, a, t):
    """(A.12), (A.13)."""
    for k in (0, 1, 2, 5):
        values = [reference.charlier(k, 2 * n + parity, a) for n in range(45)]
        expected = series(values, -mp.mpf(a) * t / 2)
        assert_close(precise(gessel_sum, k, a, t, parity=parity), expected, scale=abs(expected) + 1)


@points
@pytest.mark.parametrize(("b", "c"), [(0.5, 0.375), (1.5, 2.0**-13)])
def test_meixner(x, b, c):
    """(A.14) to (A.16)."""
    m, c = [precise(meixner, n, x, b, c) for n in range(11)], mp.mpf(c)
    monic = [mp.rf(b, n) * (c / (c - 1)) ** n * value for n, value in enumerate(m)]
    assert m[0] == 1
    for n in range(10):
        assert_close(c * (n + b) * m[n + 1], ((c - 1) * x + n + (n + b) * c) * m[n] - n * m[n - 1])
        right = (x - (n + (n + b) * c) / (1 - c)) * monic[n]
        assert_close(monic[n + 1], right - n * (n + b - 1) * c / (1 - c) ** 2 * monic[n - 1])


def test_two_variable_hermite():
    """(A.17), (A.18)."""
    form = np.array([[0.5 - 1j, -0.75j], [-0.75j, 1.25]])
    x, t = np.array([0.5 + 1j, -1.5]), np.array([mp.mpc(1, 1) / 64, mp.mpf(-1) / 64])
    rows = [series([precise(hermite2, m, n, *x, form) for n in range(20)], t[1]) for m in range(20)]
    assert_close(series(rows, t[0]), mp.exp(x @ form @ t - t @ form @ t / 2))
    separate = mp.hermite(40, 0.3) * mp.hermite(7, 1j)
    assert_last_digit(hermite2(40, 7, 0.3, 1j, 2 * np.eye(2)), separate)


def test_high_degrees():
    assert_close(precise(hermite, 2000, 10.1), mp.hermite(2000, 10.1), 1e-44)
    assert_last_digit(charlier(150, 120.5, 130.1), reference.charlier(150, 120.5, 130.1))
    assert_last_digit(meixner(400, 300, 1.5, 0.9), reference.meixner(400, 300, 1.5, 0.9))


@pytest.mark.parametrize("digits", [None, 30])
def test_roots_are_exact(digits):
    for value in (
        charlier(1, 0.1, 0.1, digits=digits),
        charlier(2, 9, 6, digits=digits),
        charlier(20_000, 1, 20_000, digits=digits),
        meixner(1, 1.5, 0.5, 0.75, digits=digits),
        meixner(301, 300, -600, -1, digits=digits),
        hermite(1001, 0, digits=digits),
        hermite2(2, 30, 1, 0.1, np.eye(2), digits=digits),
        hermite2(1, 1, 1, 0, [[1, 0.1], [0.1, 0.7]], digits=digits),
        gessel_sum(3, 3, 0, parity=1, digits=digits),
        gessel_sum(2, 0.25, 1, digits=digits),
    ):
        assert value == 0


def test_next_to_a_root():
    x = np.nextafter(0.1, 1)
    assert_last_digit(charlier(1, x, 0.1), 1 - mp.mpf(x) / 0.1)
    assert_last_digit(hermite(3, 1e-300), -12 * mp.mpf(1e-300))
    assert charlier(1, 2**200 + 1, 2**200) == -(2.0**-200)
