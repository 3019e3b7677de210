"""Sections 5 and 6: the difference equation, the ladders in n and the inner product."""

import numpy as np
import pytest

from qutip_sch.polynomials import MatrixFunction, MatrixPolynomials
from tests.references.paper import (
    Paper,
    assert_close,
    assert_last_digit,
    dagger,
    everywhere,
    mp,
    precise,
    psi_table,
    squeezed,
)

POINTS = [0, 1, 5, -1.5 + 2j]
_random = np.random.default_rng(5)
CUBIC, QUADRATIC = (_random.normal(size=(n, 2, 2, 2)) @ [1, 1j] for n in (4, 3))


def wave(k):
    return np.array([[np.cos(k), 1j], [1 / (3 + k * k), np.exp(0.3j * k)]])


def theta(n):
    return np.diag([mp.sqrt(2 * n * (2 * n - 1)), mp.sqrt(2 * n * (2 * n + 1))])


def table_of_coefficients(p, k):
    """(5.3), (6.4) and (6.5), in the order of the shifts -2 ... 2."""
    c2, s2, ush = mp.cosh(2 * p.rho), mp.sinh(2 * p.rho), p.u * p.sh
    lam = (k + p.sigma**2 + 0.5) * c2 + p.sigma**2 * s2 * mp.cos(2 * p.delta - p.theta) - 0.5
    mu, nu, b = p.vc * c2 + p.v * s2 / p.u, s2 / p.u / 2, mp.conj(p.beta)

    def raising(k):
        return [p.ch**2, 2 * b * p.ch, (2 * k + 1) * ush * p.ch + b**2, 2 * b * ush, ush**2]

    return {
        "difference": [nu, mu, lam, mp.conj(mu), mp.conj(nu)],
        "raising": raising(k),
        "lowering": [mp.conj(c) for c in raising(mp.conj(k))[::-1]],
    }


@everywhere
def test_coefficients(v, w):
    for k in POINTS:
        for kind, expected in table_of_coefficients(Paper(v, w), mp.mpc(k)).items():
            actual = precise(getattr(MatrixPolynomials(v, w), kind).coefficients, k)
            assert_close(actual, expected, scale=1)


@everywhere
def test_scalar_equations(v, w):
    """(5.2), (6.3)."""
    P, psi = MatrixPolynomials(v, w), psi_table(v, w)
    for k in (0, 1, 2, 9):
        roots = [mp.sqrt(x) for x in (k * (k - 1), k, 1, k + 1, (k + 1) * (k + 2))]
        around = psi[:, range(k - 2, k + 3)] * roots
        same, up, down = (
            around @ precise(x.coefficients, k) for x in (P.difference, P.raising, P.lowering)
        )
        for n in range(8):
            expected = [
                n * psi[n, k],
                mp.sqrt((n + 1) * (n + 2)) * psi[n + 2, k],
                mp.sqrt(n * (n - 1)) * psi[n - 2, k],
            ]
            assert_close([same[n], up[n], down[n]], expected, scale=1)


@squeezed
@pytest.mark.parametrize("n", [1, 6])
def test_difference_equation_and_ladders(v, w, n):
    """(5.6), (5.7), (5.10), (6.1), (6.2)."""
    P, p = MatrixPolynomials(v, w), Paper(v, w)
    gamma = np.diag([2 * n, 2 * n + 1])
    assert np.array_equal(P.gamma(n), gamma)
    assert_last_digit(P.theta(n), theta(n))
    for operator, factor, degree in [
        (P.difference, gamma, n),
        (P.raising, theta(n + 1), n + 1),
        (P.lowering, theta(n), n - 1),
    ]:
        expected = np.array([factor @ p.polynomial(degree, k) for k in POINTS])
        assert_last_digit(operator(P.polynomial(n))(POINTS), expected)


@squeezed
def test_rodrigues(v, w, monkeypatch):
    """(6.6), with the recurrence out of reach."""
    monkeypatch.setattr("qutip_sch.polynomials._recurrence._march", None)
    P, p = MatrixPolynomials(v, w), Paper(v, w)
    for n, k in [(0, 2), (1, 0), (4, -1.5 + 2j), (12, 1)]:
        assert_last_digit(P.rodrigues(n, k), p.polynomial(n, k))


@squeezed
def test_operators_act_on_any_function(v, w):
    P, k = MatrixPolynomials(v, w), 1.5 - 0.25j
    down, up = precise(P.lowering_matrix, [k - 1, k]), precise(P.raising_matrix, [k + 1, k])
    shifts = [down[0] @ down[1], down[1], np.eye(2), up[1], up[0] @ up[1]]
    for kind, coefficients in table_of_coefficients(Paper(v, w), mp.mpc(k)).items():
        expected = sum(wave(k + j - 2) * coefficients[j] @ shifts[j] for j in range(5))
        assert_close(precise(getattr(P, kind)(wave), k), expected)


@squeezed
def test_commutator(v, w):
    """[a**2, a†**2] = 4 a†a + 2, on a function that is no polynomial."""
    P = MatrixPolynomials(v, w)
    first, second = P.lowering(P.raising(wave)), P.raising(P.lowering(wave))
    expected = 4 * precise(P.difference(wave), 3) + 2 * wave(3)
    assert_close(precise(first, 3) - precise(second, 3), expected)


@squeezed
def test_adjoints(v, w):
    """(5.12) to (5.14), (6.5)."""
    P = MatrixPolynomials(v, w)
    for x, adjoint in [(P.difference, P.difference), (P.raising, P.lowering)]:
        left = precise(P.inner, CUBIC, x(QUADRATIC))
        assert_close(left, precise(P.inner, adjoint(CUBIC), QUADRATIC))
    left = P.inner(wave, P.difference(CUBIC), terms=80)
    assert_close(left, P.inner(P.difference(wave), CUBIC, terms=80), 1e-15)


@everywhere
def test_inner_product_is_the_sum(v, w):
    """(5.11)."""
    P, columns = MatrixPolynomials(v, w), psi_table(v, w)[:2].T

    def at(coefficients):
        return lambda k: sum(c * mp.mpf(k) ** j for j, c in enumerate(coefficients))

    def total(f, g, terms):
        pairs = [(f(k) @ c[:, None], g(k) @ c[:, None]) for k, c in enumerate(columns[:terms])]
        return sum(a @ dagger(b) for a, b in pairs)

    assert_close(precise(P.inner, CUBIC, QUADRATIC), total(at(CUBIC), at(QUADRATIC), 120))
    assert_close(precise(P.inner, wave, CUBIC, terms=7), total(wave, at(CUBIC), 7))


@pytest.mark.parametrize(
    ("v", "w"), [(1 + 0.4j, 0.01j), (0.8 - 0.3j, -0.4), (0, 0.5j), (100j, 10), (1e-300, 1e-300j)]
)
def test_orthonormality_is_exact(v, w):
    """(3.5), including where the series would need billions of terms."""
    P = MatrixPolynomials(v, w)
    for n, m in [(0, 0), (0, 1), (5, 5), (5, 4), (2, 7)]:
        assert np.array_equal(P.inner(P.polynomial(n), P.polynomial(m)), np.eye(2) * (n == m))


def test_a_function_is_called_once_at_each_point():
    P, seen = MatrixPolynomials(1, 1e-30), []
    P.raising(P.raising(lambda k: seen.append(k) or np.eye(2)))(3, digits=50)
    assert seen == list(range(-1, 8))


def test_bad_functions_are_refused():
    P = MatrixPolynomials(1, 0.5)
    with pytest.raises(ValueError, match="terms must be given"):
        P.inner(wave, np.eye(2))
    with pytest.raises(ValueError, match="must be a 2 x 2 matrix"):
        P.raising(lambda k: k)(0)
    with pytest.raises(ValueError, match=r"F\(k\) must be finite"):
        P.raising(lambda k: np.full((2, 2), np.nan))(0)
    with pytest.raises(TypeError, match=r"F\(k\) must be an int"):
        P.raising(lambda k: P(1, k, digits=20))(0)
    with pytest.raises(ValueError, match="F must be a function of k"):
        MatrixFunction(np.eye(3))
    with pytest.raises(ValueError, match="add up to at most 200"):
        P.inner(P.polynomial(101), P.polynomial(100))
    function = np.eye(2)
    for _ in range(100):
        function = P.raising(function)
    with pytest.raises(ValueError, match="at most 100 operators"):
        P.raising(function)
