"""Building blocks, generating functions and affine laws."""

import numpy as np
import pytest

from qutip_sch import polynomials as poly
from qutip_sch.polynomials import MatrixPolynomials
from tests.references import paper as reference
from tests.references.paper import (
    Paper,
    assert_close,
    assert_last_digit,
    everywhere,
    mp,
    precise,
    psi_table,
    squeezed,
)

K = np.arange(120)
ROOT_FACTORIALS = np.array([mp.sqrt(mp.factorial(k)) for k in range(120)])


@everywhere
def test_factors_and_their_product(v, w):
    """(7.1) to (7.4), (7.13), (7.33) to (7.36)."""
    assert_last_digit(poly.chi(K[:8, None], K[:8], v), psi_table(v, 0, 8, 8))
    assert_last_digit(poly.phi(K[:8, None], K[:8], w), psi_table(0, w, 8, 8))
    product = precise(poly.phi, K[2:4, None], K[:70], w) @ precise(poly.chi, K[:70, None], K[:3], v)
    assert_close(product, psi_table(v, w)[2:4, :3])


@squeezed
@pytest.mark.parametrize("parity", [0, 1])
def test_meixner_polynomials_on_the_diagonal(v, w, parity):
    """(7.17), (7.18), (7.24) to (7.26), (7.30)."""
    p, P, k = Paper(0, w), MatrixPolynomials(0, w), 2.5 - 1j
    c2, s2, monic = mp.cosh(2 * p.rho), mp.sinh(2 * p.rho), []
    for n in range(6):
        value, norm = precise(P, n, k), ROOT_FACTORIALS[2 * n + parity]
        assert value[0, 1] == value[1, 0] == 0
        meixner = reference.meixner(n, (k - parity) / 2, parity + 0.5, p.T**2)
        assert_close(value[parity, parity], norm / mp.factorial(n) * (p.tau / 2) ** n * meixner)
        monic.append(norm * (-s2 / p.u / 4) ** n * value[parity, parity])
    for n in range(5):
        right = (k / 2 + 0.25 - (n + 0.25 + parity / 2) * c2) * monic[n]
        assert_close(monic[n + 1], right - n * (n + parity - 0.5) * s2**2 / 4 * monic[n - 1])


@everywhere
def test_convolution(v, w):
    """(7.38)."""
    actual = precise(MatrixPolynomials(v, w).psi, K[:6, None], K[:6], method="convolution")
    assert_close(actual, psi_table(v, w)[:6, :6], 1e-44)


@pytest.mark.parametrize(("v", "w"), [(1.5, 0.25j), (2j, -1), (-0.75 + 0.5j, 0.01)])
def test_gessel_sums_give_the_first_columns(v, w):
    """(7.39) to (7.60). Gessel's t is no double here, hence the tolerance."""
    p = Paper(v, w)
    a, t = float(p.sigma**2), complex(mp.conj(p.tau) * p.v**2 / p.sigma**2)
    for parity in (0, 1):
        factor = mp.exp(-a / 2) * p.v**parity * p.ch ** (-parity - 0.5)
        powers = np.array([(-p.vc) ** k for k in range(10)]) / ROOT_FACTORIALS[:10]
        actual = poly.gessel_sum(K[:10], a, t, parity=parity) * powers * factor
        assert_close(actual, psi_table(v, w)[parity, :10], 1e-14)


@everywhere
def test_generating_functions(v, w):
    """(8.1), (8.6), (8.20), (8.22), (8.23)."""
    P, x, y = MatrixPolynomials(v, w), 0.2 - 0.3j, -0.25 + 0.15j
    psi = psi_table(v, w, 34, 34)
    left = np.array([mp.conj(x) ** k for k in range(34)]) / ROOT_FACTORIALS[:34]
    right = np.array([mp.mpc(y) ** n for n in range(34)]) / ROOT_FACTORIALS[:34]
    assert_close(precise(P.generating_function, x, y), right @ psi @ left)
    assert_close(precise(P.row_generating_function, K[:9], y), (right @ psi)[:9])
    assert_close(precise(P.row_generating_function, K[:9], 0), psi[0, :9])
    step = 2.0**-40
    ends = precise(P.row_generating_function, K[:9], [[step], [-step]])
    assert_close((ends[0] - ends[1]) / (2 * step), psi[1, :9], 1e-22)


@squeezed
def test_row_generating_function_is_a_hermite_polynomial(v, w):
    """(8.17), (8.20), (8.21)."""
    p, y, k = Paper(v, w), mp.mpc(2, -3), 41
    r = -p.beta / (2 * p.q * p.ch) + mp.expj(p.theta / 2) * y / mp.sqrt(mp.sinh(2 * p.rho))
    expected = p.psi00 * mp.exp(p.v * y / p.ch + p.tau * y**2 / 2) * p.q**k * mp.hermite(k, r)
    actual = MatrixPolynomials(v, w).row_generating_function(k, 2 - 3j)
    assert_last_digit(actual, expected / ROOT_FACTORIALS[k])


@everywhere
def test_two_variable_hermite(v, w):
    """(8.8) to (8.13). K and c are rounded to doubles here, hence the tolerance."""
    p, P = Paper(v, w), MatrixPolynomials(v, w)
    form = np.array([[mp.conj(p.tau), -1 / p.ch], [-1 / p.ch, -p.tau]], dtype=complex)
    c = np.array([-(p.v + p.vc * p.tau), p.vc / p.ch], dtype=complex)
    z = np.array([0.5 - 1j, 0.3j])
    gaussian = p.psi00 * np.exp(c @ form @ z - z @ form @ z / 2)
    assert_close(P.generating_function(z[0].conjugate(), z[1]), gaussian, 1e-14)
    values = np.array([[poly.hermite2(k, n, *c, form) for k in range(7)] for n in range(6)])
    values = values / ROOT_FACTORIALS[:6, None]
    assert_close(values * p.psi00 / ROOT_FACTORIALS[:7], psi_table(v, w)[:6, :7], 1e-13)
    if w:
        s, k = -p.beta / (2 * p.q * p.ch), 5
        h = mp.hermite(k, s)
        vector = np.array([h, -p.u / p.sh * (p.vc * h + p.q * mp.hermite(k + 1, s))])
        assert_close(values[4:, k], precise(P, 2, k) @ vector * p.q**k, 1e-13)


@pytest.mark.parametrize(
    ("v", "w"), [(0.7, 0.2), (-0.9, 0.15), (0.6, -0.2), (-1, -0.01), (-0.8, 0), (0, -0.2), (0, 0)]
)
@pytest.mark.parametrize("n", [0, 4, 7])
def test_affine_laws(v, w, n):
    """(9.2) to (9.10)."""
    x = mp.mpf(-0.625)
    moved = mp.exp(w) * (x + mp.sqrt(2) * v)
    hermites = np.array([mp.hermite(k, x) for k in range(120)])
    expected = mp.hermite(n, moved) * mp.exp((x**2 - moved**2) / 2)
    assert_close(precise(poly.affine_coefficient, n, K, v, w) @ hermites, expected, 1e-28)
    if w == 0:
        assert_close(precise(poly.shift_coefficient, n, K, v) @ hermites, expected, 1e-28)
    if v == 0:
        assert_close(precise(poly.dilation_coefficient, n, K, w) @ hermites, expected, 1e-28)


@pytest.mark.parametrize(("v", "w"), [(0.75, -0.25), (-1.25, 0.01)])
def test_affine_coefficients_in_closed_form(v, w):
    """(9.6), (9.8), (9.10)."""
    p, root = Paper(v, w), mp.sqrt(2)
    tau = mp.tanh(w)
    for n, k in [(0, 0), (2, 5), (3, 1)]:
        shift = (root * v) ** n * (-v / root) ** k * reference.charlier(n, k, v * v)
        expected = shift * mp.exp(-v * v / 2) / mp.factorial(k)
        assert_last_digit(poly.shift_coefficient(n, k, v), expected)
        for odd in (0, 1):
            front = mp.rf(n + 1, n + odd) * mp.exp(-w / 2) * tau**n * p.ch ** (-odd - 0.5)
            term = (-tau / 4) ** k / mp.factorial(k) * reference.meixner(n, k, odd + 0.5, tau**2)
            assert_last_digit(poly.dilation_coefficient(2 * n + odd, 2 * k + odd, w), front * term)
            psi = (p.polynomial(n, k) @ psi_table(v, w)[:2, k])[odd]
            norms = root ** (2 * n + odd - k) * ROOT_FACTORIALS[2 * n + odd] / ROOT_FACTORIALS[k]
            actual = poly.affine_coefficient(2 * n + odd, k, v, w)
            assert_last_digit(actual, mp.exp(-w / 2) * norms * psi)
