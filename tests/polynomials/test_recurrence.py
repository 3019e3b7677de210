"""Sections 2 to 4: recurrences, the weight, the first two columns and the ladders in k."""

import numpy as np
import pytest
import qutip

from qutip_sch.polynomials import MatrixPolynomials
from tests.references.paper import (
    Paper,
    assert_close,
    assert_last_digit,
    dagger,
    everywhere,
    mid,
    mp,
    precise,
    psi_table,
    squeezed,
)

POINTS = [0, 1, 7, -2, 2.5, -1.25 + 3j]
K = np.arange(12)
ROOTS = np.array([mp.sqrt(k) for k in range(20)])


@everywhere
def test_psi_is_the_product_of_exponentials(v, w):
    """(1.17), (2.5), (4.2), (4.4), (4.7); this also anchors the mpmath reference."""
    size, p = 110, Paper(v, w)
    a = qutip.destroy(size)
    up = a.dag()
    s = (v * a - np.conj(v) * up).expm() * ((w * a * a - np.conj(w) * up * up) / 2).expm()
    psi = MatrixPolynomials(v, w).psi(K[:8, None], K[:8])
    assert np.abs(psi.T - s.full()[:8, :8]).max() < 1e-13
    assert_last_digit(psi, psi_table(v, w)[:8, :8])

    ch, ush, tau, beta = map(complex, (p.ch, p.u * p.sh, p.tau, p.beta))
    s, low = psi.T, a.full()[:8, :8]
    assert (
        np.abs(low @ s - s @ (ch * low - np.conj(ush) * low.T - np.conj(v) * np.eye(8)))[
            :7, :7
        ].max()
        < 1e-14
    )
    assert (
        np.abs(s @ low - (ch * low + np.conj(ush) * low.T + beta * np.eye(8)) @ s)[:7, :7].max()
        < 1e-14
    )
    displacement = np.exp(-(abs(v) ** 2) / 2) * (-np.conj(v) * up).expm() * (v * a).expm()
    middle = qutip.qdiags(ch ** -(np.arange(size) + 0.5), 0)
    squeeze = (-np.conj(tau) * up * up / 2).expm() * middle * (tau * a * a / 2).expm()
    assert np.abs((displacement * squeeze).full()[:8, :8] - s).max() < 1e-12


@everywhere
def test_five_term_recurrence(v, w):
    """(2.7), which is (7.5) at w = 0 and (7.14) at v = 0."""
    p, psi = Paper(v, w), precise(MatrixPolynomials(v, w).psi, K[:8, None], K)
    for n in range(6):
        right = (
            psi[n + 2] * p.xi(n + 2)
            + psi[n + 1] * p.eta(n + 1)
            + psi[n] * p.zeta(n)
            + psi[n - 1] * mp.conj(p.eta(n))
            + psi[n - 2] * mp.conj(p.xi(n))
        )
        assert_close(psi[n] * K, right, scale=1)


@everywhere
def test_blocks_and_vector_recurrence(v, w):
    """(2.10) to (2.13)."""
    P = MatrixPolynomials(v, w)
    blocks = [mid(np.array(P.recurrence(n, digits=45))) for n in range(5)]
    Psi = [precise(P.Psi, n, K).T for n in range(5)]
    for n in range(4):
        assert_close(blocks[n], np.array(Paper(v, w).blocks(n)))
        assert_close(Psi[n], psi_table(v, w)[2 * n : 2 * n + 2, K])
        a, b = blocks[n]
        right = blocks[n + 1][0] @ Psi[n + 1] + b @ Psi[n] + dagger(a) @ Psi[n - 1]
        assert_close(Psi[n] * K, right, scale=1)


@squeezed
@pytest.mark.parametrize("n", [0, 1, 2, 25])
def test_polynomials_solve_the_matrix_recurrence(v, w, n):
    """(2.16), (2.17)."""
    expected = np.array([Paper(v, w).polynomial(n, k) for k in POINTS[2:]])
    assert_last_digit(MatrixPolynomials(v, w)(n, POINTS[2:]), expected)


@squeezed
def test_polynomials_give_every_column(v, w):
    """(2.15)."""
    psi = psi_table(v, w)
    product = precise(MatrixPolynomials(v, w), 4, K) @ psi[:2, K].T[..., None]
    assert_close(product[..., 0].T, psi[8:10, K], 1e-28)


@squeezed
def test_coefficients_and_degrees(v, w):
    """(2.8), (2.14)."""
    n, P = 6, MatrixPolynomials(v, w)
    coefficients = precise(P.coefficients, n)
    for k in POINTS:
        total = sum(c * mp.mpc(k) ** j for j, c in enumerate(coefficients))
        assert_close(total, Paper(v, w).polynomial(n, k))
    assert (P.coefficients(n)[n] != 0).tolist() == [[True, False], [v != 0, True]]
    assert (P.coefficients(n)[n - 1, 0, 1] != 0) == (v != 0)


@everywhere
def test_weight(v, w):
    """(3.6)."""
    rows = [0, 1, 2, 9, 60]
    columns = psi_table(v, w)[:2, rows].T[..., None]
    weight = MatrixPolynomials(v, w).weight(rows)
    assert_last_digit(weight, columns @ dagger(columns))
    assert np.array_equal(weight, dagger(weight))


@squeezed
def test_orthogonality_by_summing(v, w):
    """(3.1) to (3.5)."""
    P, rows = MatrixPolynomials(v, w), np.arange(100)
    weight, values = precise(P.weight, rows), {n: precise(P, n, rows) for n in (0, 3)}
    for n, m in [(0, 0), (3, 0), (3, 3)]:
        total = (values[n] @ weight @ dagger(values[m])).sum(axis=0)
        assert_close(total, np.eye(2) * (n == m), 1e-20, scale=1)


@everywhere
def test_first_columns(v, w):
    """(4.5), (4.8), (4.14), (4.18), (4.23a)."""
    p, (zero, one) = Paper(v, w), precise(MatrixPolynomials(v, w).first_columns, K).T
    assert_close(np.array([zero, one]), psi_table(v, w)[:2, K])
    assert_close(zero[0], p.psi00)
    for k in range(11):
        above, below = ROOTS[k + 1] * zero[k + 1], ROOTS[k] * zero[k - 1]
        residuals = [
            p.ch * above + p.beta * zero[k] + p.sh / p.u * below,
            above + p.sh / p.u * one[k] + p.vc * zero[k],
            p.ch * below + mp.conj(p.beta) * zero[k] + p.u * p.sh * above - one[k],
            p.v * zero[k] + below - p.ch * one[k],
        ]
        assert_close(residuals, [0] * 4, scale=1)


@squeezed
@pytest.mark.parametrize("k", [0, 1, 6, 301])
def test_hermite_closed_forms(v, w, k):
    """(4.11), (4.12), (4.16), (7.60)."""
    p = Paper(v, w)
    turn = mp.expj(p.delta - p.theta / 2) * mp.sqrt(p.T)
    s = -p.sigma / mp.sqrt(2) * (turn + 1 / turn)
    below, h, above = (mp.hermite(max(j, 0), s) for j in (k - 1, k, k + 1))
    factor = p.psi00 * p.q**k / mp.sqrt(mp.factorial(k))
    actual = precise(MatrixPolynomials(v, w).first_columns, k)
    assert_close(actual, [factor * h, -p.u / p.sh * factor * (p.vc * h + p.q * above)])
    assert_close(actual, [factor * h, factor * (p.v * h + k * below / p.q) / p.ch])


@everywhere
def test_ladder_matrices(v, w):
    """(4.22) to (4.26)."""
    P, Psi = MatrixPolynomials(v, w), psi_table(v, w)[:2].T[..., None]
    roots = ROOTS[:, None, None]
    assert_close(precise(P.raising_matrix, K) @ Psi[K], roots[K + 1] * Psi[K + 1], scale=1)
    if w:
        assert_close(precise(P.lowering_matrix, K) @ Psi[K], roots[K] * Psi[K - 1], scale=1)
        for k in POINTS:
            down = precise(P.lowering_matrix, [k, k + 1])
            up = precise(P.raising_matrix, [k - 1, k])
            assert_close(down[1] @ up[1], (k + 1) * np.eye(2), scale=1)
            assert_close(up[0] @ down[0], k * np.eye(2), scale=1)


def test_columns_are_tied_without_squeezing():
    v = 0.75 - 1j
    p, (zero, one) = Paper(v, 0), precise(MatrixPolynomials(v, 0).first_columns, K).T
    assert_close(one, zero * (K * (-1 / p.sigma) + p.sigma) * mp.expj(p.delta))


def test_what_is_singular_without_squeezing_says_so():
    P = MatrixPolynomials(1 + 1j, 0)
    for call in (
        lambda: P(1, 0),
        lambda: P.polynomial(2),
        lambda: P.coefficients(1),
        lambda: P.rodrigues(1, 0),
        lambda: P.lowering_matrix(1),
        lambda: P.raising(np.eye(2)),
    ):
        with pytest.raises(ValueError, match=r"does not exist at w = 0.*chi.*charlier"):
            call()
    assert np.array_equal(P(0, 3), np.eye(2))
    assert np.array_equal(P.inner(np.eye(2), np.eye(2)), np.eye(2))
