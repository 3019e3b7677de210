"""States that leave and enter the solvers on other levels than the model's."""

import re
import warnings

import numpy as np
import pytest
import qutip

import qutip_sch as sch
from tests.references import models
from tests.references.models import CONVERGED, Case, corner, solve, two_modes, with_qubit
from tests.references.systems import ladder

TIMES = np.linspace(0, 2, 5)


def kerr(N, sign=1):
    a, a_dag, n = ladder(N)
    return Case(sign * (0.01 * a_dag**2 * a**2 + 3 * (a + a_dag)), qutip.basis(N, 1), [], [n])


def heated(N):
    a, a_dag, n = ladder(N)
    return Case(n + a + a_dag, qutip.basis(N, 1), [a, 0.7 * a_dag], [n])


def pushed(N):
    a, a_dag, n = ladder(N)
    return Case(2 * (a + a_dag) + 0.1 * (a**2 + a_dag**2), qutip.basis(N, 2), [], [n])


def pair(N, loss=0):
    a, b = two_modes(N, N)
    H = 0.3 * (a * b + a.dag() * b.dag()) + 0.3 * (a + a.dag())
    return Case(H, qutip.basis([N, N]), [loss * a, loss * b] if loss else [], [a.dag() * a])


def framed(N):
    a, a_dag, n = ladder(N)
    return Case(1e-4 * a_dag**2 * a**2 + 7 * (a + a_dag), qutip.basis(N), [a], [n])


@pytest.mark.parametrize(
    ("make", "written", "large"),
    [
        (kerr, 8, 130),
        (heated, 5, 70),
        (pushed, 5, 120),
        (pair, 5, 45),
        (lambda N: pair(N, 2), 5, 11),
        (lambda N: models.jaynes_cummings(N, drive=1), 6, 35),
    ],
)
def test_uncut_states_are_whole(make, written, large):
    ours = solve(sch, make(written)._replace(e_ops=None), TIMES, cut=False).states
    theirs = solve(qutip, make(large)._replace(e_ops=None), TIMES, options=CONVERGED).states
    dims = ours[0].dims[0]
    assert all(state.dims == ours[0].dims for state in ours) and max(dims) > written
    for state, true in zip(ours, theirs, strict=True):
        common = list(map(min, dims, true.dims[0]))
        inside = corner(true, common)
        assert np.abs(corner(state, common) - inside).max() < 1e-7
        assert np.linalg.norm(true.full()) ** 2 - np.linalg.norm(inside) ** 2 < 1e-14
        assert (state.norm() if state.isket else state.tr()) == pytest.approx(1, abs=1e-8)
    fewer = [int(0.75 * N) if N > 2 else N for N in dims]
    assert np.linalg.norm(ours[-1].full()) - np.linalg.norm(corner(ours[-1], fewer)) > 1e-15


def test_uncut_states_come_out_of_a_frame():
    result = solve(sch, framed(8), TIMES, cut=False, options={"store_states": True})
    assert result.stats["moved"] == [0] and 130 < result.states[0].shape[0] < 180
    photons = sch.expect(qutip.num(8), result.states)
    np.testing.assert_allclose(photons, result.expect[0], rtol=1e-8, atol=1e-12)


def test_a_run_and_its_reverse_return_to_the_start():
    there = sch.sesolve(kerr(8).H, qutip.basis(8, 1), [0, 2], cut=False).final_state
    back = sch.sesolve(kerr(8, -1).H, there, [0, 2]).final_state
    assert (back - qutip.basis(back.shape[0], 1)).norm() < 1e-7


def test_the_final_state_alone_beside_an_operator_that_is_known_on_few_levels():
    e_ops = [qutip.fock_dm(8, 1), lambda t, state: state.shape[0]]
    options = {"store_final_state": True}
    result = sch.sesolve(kerr(8).H, qutip.basis(8, 1), [0, 0.3], e_ops, None, options, cut=False)
    true = qutip.sesolve(kerr(40).H, qutip.basis(40, 1), [0, 0.3], options=CONVERGED).final_state
    assert result.expect[0] == pytest.approx([1, abs(true[1, 0]) ** 2], abs=1e-8)
    assert list(result.expect[1]) == [result.final_state.shape[0]] * 2 and not result.states


@pytest.mark.parametrize("make", [kerr, pushed])
def test_uncut_columns_and_superoperators(make):
    H, large = make(7).H, make(60).H
    U = sch.sesolve(H, qutip.qeye(7), [0, 0.3], cut=False).final_state
    true = (-0.3j * large).expm().full()[:, :7]
    assert np.abs(U.full() - true[: U.shape[0]]).max() < 1e-7
    assert np.abs(true[U.shape[0] :]).max() < 1e-7
    coherence = qutip.operator_to_vector(qutip.projection(7, 0, 1))
    later = qutip.vector_to_operator(sch.mesolve(H, coherence, [0, 0.3], cut=False).final_state)
    N = later.shape[0]
    assert np.abs(later.full() - np.outer(true[:N, 0], true[:N, 1].conj())).max() < 1e-7


@pytest.mark.parametrize("chi", [0, 4e-7])
def test_states_that_would_not_fit_are_refused(chi):
    case = models.kerr(10, -0.3, chi, 700)._replace(e_ops=None)
    with pytest.raises((MemoryError, ValueError), match="e_ops"):
        solve(sch, case, np.linspace(0, 3, 30), cut=False)


@pytest.mark.parametrize("chi", [0, 0.01])
def test_a_start_on_more_levels_than_the_model(chi):
    a, a_dag, n = ladder(8)
    e_ops = [n, qutip.num(300), (1j * np.pi * n).expm()]
    result = sch.mesolve(n + chi * a_dag**2 * a**2, sch.thermal_dm(300, 10), TIMES, [a], e_ops)
    photons = 10 * np.exp(-TIMES)
    np.testing.assert_allclose(result.expect, [photons, photons, 1 / (2 * photons + 1)], rtol=1e-6)


def test_a_start_on_fewer_levels_and_a_correlation():
    case, small = models.jaynes_cummings(10), qutip.basis([2, 3], [0, 0])
    ours = solve(sch, case._replace(state=small), [0, 10])
    assert ours.expect[0][1] == pytest.approx(14.74102538, rel=1e-7)
    a, a_dag, n = ladder(8)
    values = sch.correlation_2op_1t(n * n, sch.coherent(60, 3), [0, np.pi / 2], [], a_dag, a)
    np.testing.assert_allclose(values, [9, 9j * np.exp(-18)], atol=1e-7)


def test_a_finite_subsystem_must_keep_its_size():
    case = models.jaynes_cummings(10)
    with pytest.raises(ValueError, match=r"dims \[3, 10\] of rho0.*subsystem 0 is finite"):
        solve(sch, case._replace(state=qutip.basis([3, 10])), TIMES)
    with pytest.raises(ValueError, match=r"the 20 levels of psi0, got 5.*taken as given"):
        sch.sesolve(qutip.jmat(2, "x"), qutip.basis(20), TIMES)
    with pytest.raises(ValueError, match="taken as given"):
        sch.sesolve(qutip.num(5), qutip.basis(20), TIMES, modes=[])


@pytest.mark.parametrize(
    "state",
    [
        qutip.coherent(8, 2.5),
        qutip.coherent(8, 1, method="analytic").unit() + 0.02 * qutip.basis(8, 7),
        qutip.coherent(8, 3.5, method="analytic").unit(),
        qutip.thermal_dm(8, 1),
        qutip.squeeze(8, 1) * qutip.basis(8),
    ],
)
@pytest.mark.parametrize("H", [qutip.num(8), qutip.num(8) ** 2])
def test_a_start_that_was_cut_is_warned_of(state, H):
    with pytest.warns(sch.TruncationWarning, match="build rho0 on more levels") as caught:
        sch.mesolve(H, state, TIMES, e_ops=qutip.num(8))
    assert len(caught) == 1


@pytest.mark.parametrize(
    "state",
    [
        qutip.basis(8, 7),
        (qutip.basis(8, 0) + qutip.basis(8, 7)).unit(),
        qutip.maximally_mixed_dm(8),
        qutip.coherent(8, 0.7),
    ],
)
def test_other_starts_are_not(state):
    result = sch.mesolve(qutip.num(8) ** 2, state, TIMES, e_ops=qutip.num(8))
    np.testing.assert_allclose(result.expect[0], qutip.expect(qutip.num(8), state))


def test_a_cut_start_is_found_beside_a_qubit():
    a, _, _ = with_qubit(8)
    with pytest.warns(sch.TruncationWarning, match="8 levels of subsystem 1"):
        sch.sesolve(a.dag() * a, qutip.basis(2) & qutip.coherent(8, 2.5), TIMES, a)


@pytest.mark.parametrize(
    "make",
    [framed, pair, lambda N: pair(N, 1), lambda N: models.jaynes_cummings(N, 0.4, 5)],
    ids=["frame", "network", "damped network", "qubit and frame"],
)
def test_the_levels_that_are_advised_suffice_and_are_not_wasteful(make):
    def advised(N):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            solve(sch, make(N)._replace(e_ops=None), [0, 1, 2])
        assert all("cut=False" in str(warning.message) for warning in caught)
        return [int(N) for each in caught for N in re.findall(r"N >= (\d+)", str(each.message))]

    enough = max(advised(7 if make is framed else 5))
    assert not advised(enough) and advised(int(enough / 1.2))


@pytest.mark.parametrize("chi", [0, 0.1])
def test_a_whole_state_never_fills_its_last_levels(chi):
    a, a_dag, n = ladder(8)
    rho = sch.mesolve(chi * n * n, qutip.basis(8, 7), [0, 0.1], [a], cut=False).final_state
    assert sch.expect(a * a_dag, rho) == pytest.approx(1 + 7 * np.exp(-0.1))
    assert sch.variance(a + a_dag, rho) == pytest.approx(1 + 14 * np.exp(-0.1))
    later = sch.mesolve(chi * n * n, rho, [0, 0.1], [a], n)  # with no warning of a cut start
    assert later.expect[0][1] == pytest.approx(7 * np.exp(-0.2))


def test_an_unread_operator_is_warned_of_when_nothing_is_left_on_its_levels():
    a = qutip.destroy(6)
    with pytest.warns(sch.TruncationWarning, match=r"e_ops\[0\] may be off"):
        sch.mesolve(50 * (a + a.dag()), qutip.basis(6), [0, 20], [a], a.dag() ** 2 * a**2)
