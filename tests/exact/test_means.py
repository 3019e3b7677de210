"""Means of polynomials and rotations under quadratic models, and what a reading can get wrong."""

import math

import numpy as np
import pytest
import qutip

import qutip_sch as sch
from tests.references.models import CONVERGED, relative_error
from tests.references.systems import ladder, random_ket

a, a_dag, n = ladder(10)
x, p = qutip.position(10), qutip.momentum(10)


def test_thermal_factorial_moments():
    e_ops = [a_dag**k * a**k for k in (1, 2, 3)]
    result = sch.mesolve(n, qutip.basis(10, 4), [0, 60], [1.3**0.5 * a, 0.3**0.5 * a_dag], e_ops)
    np.testing.assert_allclose(
        np.array(result.expect)[:, 1], [0.3, 2 * 0.3**2, 6 * 0.3**3], rtol=1e-12
    )
    assert result.stats["route"] == "exact" and result.stats["cutoff error"] == 0


def test_a_fourth_moment_after_a_shift():
    assert sch.sesolve(p, qutip.basis(10), [0, 10], x**4).expect[0][1] == pytest.approx(
        10300.75, rel=1e-13
    )


@pytest.mark.parametrize("rates", [(), (0.6, 0.3)])
@pytest.mark.parametrize("occupied", [5, 70])
def test_polynomials_and_rotations_against_qutip(rates, occupied):
    def problem(N):
        a, a_dag, n = ladder(N)
        H = [n + 0.05j * (a**2 - a_dag**2), [a + a_dag, lambda t: np.cos(t)]]
        e_ops = [
            qutip.position(N) ** 3 * qutip.momentum(N),
            a_dag**2 * a**5,
            (1j * np.pi * n).expm(),
            (0.2j * n).expm(),
        ]
        c_ops = [rate * op for rate, op in zip(rates, (a, a_dag), strict=False)]
        return (H, random_ket(N, occupied), np.linspace(0, 1, 3), c_ops), e_ops

    (ours, our_ops), (theirs, their_ops) = problem(occupied + 6), problem(occupied * 3 // 2 + 45)
    expected = qutip.mesolve(*theirs, e_ops=their_ops, options=CONVERGED).expect
    found = sch.mesolve(*ours, e_ops=our_ops).expect
    assert relative_error(found, expected) < 1e-8
    assert [values.dtype.kind for values in found] == list("ccfc")


def test_a_rotation_at_a_million_photons():
    found = sch.sesolve(a + a_dag, qutip.basis(10), [0, 1000], (1e-3j * n).expm()).expect[0][1]
    assert found == pytest.approx(np.exp(1e6 * np.expm1(1e-3j)), rel=1e-9)


def test_an_operator_that_is_cut_warns_long_before_the_norm_does():
    c_ops = [1.15**0.5 * a, 0.15**0.5 * a_dag]  # which leaks 1e-9
    sch.mesolve(n, qutip.basis(10), [0, 60], c_ops, qutip.fock_dm(10, 2))
    with pytest.warns(sch.TruncationWarning, match=r"e_ops\[0\] may be off.*degree at most 7"):
        sch.mesolve(n, qutip.basis(10), [0, 60], c_ops, a_dag**4 * a**4)
    with pytest.warns(sch.TruncationWarning, match=r"e_ops\[0\] may be off"):
        sch.sesolve(p, qutip.basis(10), [0, 10], (x * x).sqrtm())


def test_a_term_on_the_last_level_is_kept():
    assert sch.sesolve(n, qutip.basis(10, 9), [0, 1], n + 5 * qutip.fock_dm(10, 9)).expect[0][
        1
    ] == pytest.approx(14)


def test_four_levels_cannot_tell_a_quadratic():
    x = qutip.position(4)
    with pytest.warns(RuntimeWarning, match="the model was read as quadratic.*x⁴"):
        sch.sesolve(qutip.num(4) + 0.1 * x**4, qutip.basis(4), [0, 1], qutip.num(4))
    with pytest.warns(RuntimeWarning, match=r"e_ops\[0\] was read as quadratic.*cos x"):
        sch.sesolve(qutip.momentum(4), qutip.basis(4), [0, 10], x.cosm())


@pytest.mark.parametrize("w", [2e6 * np.pi, 2e9 * np.pi])
def test_a_sum_that_has_lost_digits(w):
    times = [0, (40 * np.pi + 1) / w]
    with pytest.warns(RuntimeWarning, match="lost digits of p².*list form"):
        sch.sesolve(p * p / 2 + w * w * x * x / 2, qutip.basis(10), times, x * x)
    listed = sch.sesolve([p * p / 2, w * w * x * x / 2], qutip.basis(10), times, x * x)
    assert listed.expect[0][1] == pytest.approx(math.cos(1) ** 2 / 2, rel=1e-9)


def test_a_rotating_frame_on_five_levels():
    b, _, _ = ladder(5)
    cavity, drive = 2 * np.pi * 5e9, 2 * np.pi * 4.99e9
    H = cavity * b.dag() * b - drive * b.dag() * b + 1e8 * (b + b.dag())
    result = sch.sesolve(H, qutip.basis(5), [0, 5e-8], b.dag() * b)
    assert result.expect[0][1] == pytest.approx((2e8 / (cavity - drive)) ** 2, rel=1e-9)


def test_a_liouvillian_takes_the_exact_route():
    L = qutip.liouvillian(n + 30 * (a + a_dag), [a, 0.5 * a_dag + 0.2])
    ours = sch.mesolve(L, qutip.basis(10), [0, 2], None, n)
    plain = sch.mesolve(n + 30 * (a + a_dag), qutip.basis(10), [0, 2], [a, 0.5 * a_dag + 0.2], n)
    assert ours.stats["route"] == "exact" and relative_error(ours.expect, plain.expect) < 1e-12
