"""Models that are left to QuTiP, and the warnings that go with them."""

import pickle

import numpy as np
import pytest
import qutip

import qutip_sch as sch
from tests.references import models
from tests.references.systems import ladder, private_paths

TIMES = np.linspace(0, 3, 13)
a, a_dag, n = ladder(10)
last = qutip.fock_dm(10, 9)


@pytest.mark.parametrize(
    ("H", "lower"),
    [
        (qutip.sigmax(), qutip.sigmam()),
        (qutip.jmat(1, "x"), qutip.jmat(1, "-")),
        (qutip.jmat(4, "x") + qutip.jmat(4, "z") ** 2, qutip.jmat(4, "-")),
        (
            qutip.projection(3, 0, 2) + qutip.projection(3, 2, 0) + qutip.fock_dm(3, 1),
            qutip.projection(3, 0, 1) + qutip.projection(3, 1, 2),
        ),
        (qutip.tensor(qutip.sigmax(), qutip.sigmax()), qutip.tensor(qutip.sigmam(), qutip.qeye(2))),
    ],
)
def test_finite_systems_get_qutips_answer_and_no_warning(H, lower):
    state, driven = qutip.basis(H.dims[0]), [H, [lower + lower.dag(), lambda t, w: np.cos(w * t)]]
    ours, theirs = (
        lib.mesolve(driven, state, TIMES, [lower], args={"w": 2}) for lib in (sch, qutip)
    )
    assert ours.stats["route"] == "as given" and ours.stats["modes"] == []
    assert all(
        np.array_equal(x.full(), y.full()) for x, y in zip(ours.states, theirs.states, strict=True)
    )
    assert sch.propagator(H, 1) == qutip.propagator(H, 1)
    assert sch.propagator(H, 1, [lower]) == qutip.propagator(H, 1, [lower])
    if len(H.dims[0]) == 1:
        assert sch.steadystate(H, [lower]) == qutip.steadystate(H, [lower])


def test_no_modes_is_qutip_and_silent():
    case = models.rabi(10)
    assert np.array_equal(
        models.solve(sch, case, TIMES, modes=[]).expect, models.solve(qutip, case, TIMES).expect
    )
    assert (
        sch.sesolve((1 - 0.1j) * n, qutip.basis(10, 1), TIMES, modes=[]).stats["route"]
        == "as given"
    )


@pytest.mark.parametrize(
    ("H", "why"),
    [
        (n + 5 * last + 2 * (a + a_dag), "projector on the last level"),
        (
            qutip.num(14) + (qutip.position(14) ** 2).sqrtm() + 3 * qutip.position(14),
            "no polynomial",
        ),
        (
            qutip.QobjEvo(
                [2 * (a + a_dag), [n, lambda t, e: 0.01 * e]],
                {"e": qutip.SESolver.ExpectFeedback(n)},
            ),
            "feedback",
        ),
    ],
)
@pytest.mark.parametrize("times", [TIMES, [0, 2 * np.pi]])
def test_an_oscillator_that_reaches_its_edge_is_reported(H, why, times):
    state = qutip.basis(H.dims[0])
    with pytest.warns(sch.TruncationWarning, match=f"looks like an oscillator.*because .*{why}"):
        ours = sch.sesolve(H, state, times)
    assert ours.states == qutip.sesolve(H, state, times).states and ours.e_data == {}
    assert not private_paths(pickle.dumps(ours))


def test_one_that_stays_clear_of_it_is_not():
    assert sch.sesolve(n + 5 * last, qutip.basis(10, 9), TIMES, n + 5 * last).expect[0][
        -1
    ] == pytest.approx(14)
    sch.sesolve(n + 0.1 * ((a + a_dag) ** 2).sqrtm(), qutip.basis(10), TIMES)


def test_a_transmon_beside_a_mode_is_watched_too():
    b, c = models.two_modes(5, 8)
    H = b.dag() ** 2 * b**2 / 10 + b + b.dag() + b.dag() * b * c.dag() * c
    with pytest.warns(sch.TruncationWarning, match="subsystem 0 looks like an oscillator"):
        assert sch.sesolve(H, qutip.basis([5, 8]), TIMES, c.dag() * c).stats["modes"] == [1]
    sch.sesolve(H, qutip.basis([5, 8]), TIMES, c.dag() * c, modes=[1])
    with pytest.raises(ValueError, match="modes names subsystem 0, but H is no polynomial"):
        sch.sesolve(H, qutip.basis([5, 8]), TIMES, modes=[0, 1])


@pytest.mark.parametrize(
    ("H", "message"),
    [
        ((1 - 0.1j) * n, "its term in a†a"),
        (n - 5j * last, "Hermitian.*projector"),
        ([n * n, [a, lambda t: np.cos(t)]], "its term in a"),
        (1j * qutip.sigmaz(), "Hermitian"),
    ],
)
def test_a_hamiltonian_that_is_not_hermitian(H, message):
    state, options = qutip.basis(qutip.QobjEvo(H).shape[0], 1), {"normalize_output": False}
    with pytest.warns(RuntimeWarning, match=message):
        ours = sch.sesolve(H, state, TIMES, options=options)
    assert ours.states == qutip.sesolve(H, state, TIMES, options=options).states


def test_superoperators_of_no_lindblad_form_and_restricted_spaces():
    L = qutip.liouvillian(n, [a]) + qutip.spre(0.1 * a) - qutip.spost(0.2 * a)
    assert (
        sch.mesolve(L, qutip.basis(10, 1), TIMES).states
        == qutip.mesolve(L, qutip.basis(10, 1), TIMES).states
    )
    b, c = qutip.enr_destroy([5, 5], 2)
    H, state = b.dag() * c + c.dag() * b, qutip.enr_fock([5, 5], 2, [2, 0])
    assert sch.sesolve(H, state, TIMES).states == qutip.sesolve(H, state, TIMES).states


@pytest.mark.parametrize("N", [5, 6])
def test_an_edge_is_seen_although_parity_keeps_the_last_level_empty(N):
    a = qutip.destroy(N)
    H = 4 * (a**2 + a.dag() ** 2) - a.dag() ** 2 * a**2
    with pytest.warns(sch.TruncationWarning, match=f"last of its {N} levels"):
        sch.sesolve(H, qutip.basis(N), [0, 1])
    with pytest.warns(sch.TruncationWarning, match=f"last of its {N} levels"):
        sch.mesolve(H, qutip.basis(N), [0, 1], [a * a])


@pytest.mark.parametrize("is_open", [False, True])
def test_every_column_of_a_propagator_is_watched(is_open):
    a = qutip.destroy(6)
    kerr, c_ops = a.dag() ** 2 * a**2, [a] * is_open
    sch.propagator(kerr, 1, c_ops)  # which leads nothing to the edge
    with pytest.warns(sch.TruncationWarning, match="last of its 6 levels"):
        sch.propagator(kerr + 0.1 * (a + a.dag()), 1, c_ops)


def test_a_correlation_may_reach_an_edge_that_its_state_does_not():
    a, lower, _ = models.with_qubit(3)
    H, c_ops = a.dag() * a + 1.5 * lower.dag() * lower * (a + a.dag()), [0.5 * a, 0.2 * lower]
    with pytest.warns(sch.TruncationWarning, match="last of its 3 levels"):
        sch.correlation_2op_1t(H, None, [0, 10], c_ops, lower, lower.dag())
    with pytest.warns(sch.TruncationWarning, match="last of its 3 levels"):
        sch.spectrum(H, [0.1, 1], c_ops, lower, lower.dag())


@pytest.mark.parametrize("detuning", [0.1, 0.2])
def test_a_qutrit_that_looks_like_a_cut_product_is_not_taken_for_one_in_silence(detuning):
    a, n = qutip.destroy(3), qutip.num(3)
    with pytest.warns(RuntimeWarning, match=r"Kerr term.*modes=\[\]"):
        sch.sesolve(detuning * n - 0.15 * n * (n - 1) + a + a.dag(), qutip.basis(3), [0, 1], n)


@pytest.mark.parametrize("casts", [True, False])
@pytest.mark.parametrize(
    "keywords", [{}, {"solver": "es"}, {"options": {"method": "diag"}}], ids=str
)
def test_correlations_of_a_watched_oscillator(keywords, casts):
    # One photon decays, and the projector on its level sends the correlation to QuTiP.
    one, rate = qutip.fock_dm(10, 1), 0.25
    arguments = n, qutip.basis(10, 1), TIMES, TIMES, [rate**0.5 * a], one, one, one
    with qutip.CoreOptions(auto_real_casting=casts):
        found = sch.correlation_3op_2t(*arguments, **keywords)
    assert found == pytest.approx(np.exp(-rate * np.add.outer(TIMES, TIMES)), abs=1e-5)


def test_a_spectrum_without_real_casting():
    # The empty level fills at the rate 1e-3, and QuTiP on twice the levels is the reference.
    def spectrum(lib, N):
        b, empty = qutip.destroy(N), qutip.fock_dm(N, 0)
        return lib.spectrum(b.dag() * b, [0, 1], [b, 1e-3**0.5 * b.dag()], empty, empty)

    expected = spectrum(qutip, 14)
    with qutip.CoreOptions(auto_real_casting=False):
        assert spectrum(sch, 7) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("method", ["adams", "bdf", "dop853", "lsoda", "vern7"])
@pytest.mark.parametrize("c_ops", [[], [1e-3 * a]], ids=["closed", "open"])
def test_one_run_sees_an_edge_between_its_output_times(method, c_ops):
    # The state swings out to <n> = 1 and back, so that neither output time shows the edge.
    asked, seen = [], []

    def drive(t):
        asked.append(t)
        return 0.55

    def solve(lib, **keywords):
        H, e_ops = [n + 1e-3 * last, [a + a_dag, drive]], [n, lambda t, _: seen.append(t) or 0]
        options = {"method": method, "store_states": True, "nsteps": 10**5}
        arguments = H, qutip.basis(10), [0, 2 * np.pi], c_ops
        return lib.mesolve(*arguments, e_ops=e_ops, options=options, **keywords)

    theirs = solve(qutip)
    calls = len(asked)
    with pytest.warns(sch.TruncationWarning, match="last of its 10 levels"):
        ours = solve(sch)
    assert seen == [0, 2 * np.pi] * 2 and ours.times == theirs.times
    assert theirs.stats.keys() <= ours.stats.keys()
    assert abs(ours.final_state.full() - theirs.final_state.full()).max() < 1e-4
    if method in ("adams", "bdf"):
        assert np.array_equal(ours.final_state.full(), theirs.final_state.full())
        assert len(asked) - calls < calls + 20


@pytest.mark.parametrize("sharing", ["serial", "parallel"])
def test_a_watched_correlation_is_qutips_own(sharing):
    a, lower, _ = models.with_qubit(3)
    H, c_ops = a.dag() * a + 1.5 * lower.dag() * lower * (a + a.dag()), [0.5 * a, 0.2 * lower]
    arguments = H, qutip.steadystate(H, c_ops), [0, 1, 2], [0, 10], c_ops, lower, lower.dag()
    with pytest.warns(sch.TruncationWarning, match="last of its 3 levels"):
        ours = sch.correlation_2op_2t(*arguments, map=sharing, map_kw={"num_cpus": 2})
    assert np.array_equal(ours, qutip.correlation_2op_2t(*arguments))


def test_a_mixed_state_that_warms_up_during_the_delay_is_seen():
    # Its last level comes to hold 4e-5, whose square would pass unseen.
    c_ops, one = [1.5**0.5 * a, 0.5**0.5 * a_dag], qutip.fock_dm(10, 1)
    with pytest.warns(sch.TruncationWarning, match="last of its 10 levels"):
        sch.correlation_2op_1t(n, qutip.basis(10), [0, 10], c_ops, one, 1j + a_dag)


def test_a_driven_qubit_reads_the_right_samples():
    # QuTiP alone would take this grid of nanoseconds for an even one. The pulses' area is 0.9.
    samples, grid = np.array([0, 1, 0, 0, 1, 0]) * 2e8, np.array([0, 4, 5, 6, 9, 10.0]) * 1e-9
    H = [qutip.sigmax(), qutip.coefficient(samples, tlist=grid, order=1)]
    options = {"atol": 1e-12, "rtol": 1e-10, "max_step": 1e-10}
    result = sch.sesolve(H, qutip.basis(2), [0, 1e-8], qutip.sigmaz(), options=options)
    assert result.expect[0][-1] == pytest.approx(np.cos(1.8), abs=1e-7)


@pytest.mark.parametrize("layer", ["dense", "csr", "dia"])
def test_a_drive_is_judged_with_its_conjugate(layer):
    lower, z = qutip.sigmam().to(layer), qutip.sigmaz()
    drive = [z, [lower, lambda t: np.exp(1j * t)]]
    sch.sesolve([*drive, [lower.dag(), lambda t: np.exp(-1j * t)]], qutip.basis(2), TIMES)
    with pytest.warns(RuntimeWarning, match="H must be Hermitian, but at t ="):
        sch.sesolve([*drive, [lower.dag(), lambda t: np.exp(1j * t)]], qutip.basis(2), TIMES)


def test_feedback_from_a_mean_in_args():
    a, times = qutip.destroy(12), [0, 1]
    H = [a.dag() * a, [0.1 * (a + a.dag()), lambda t, photons: 1 + photons.real]]
    ours, theirs = (
        library.sesolve(
            H, qutip.basis(12), times, args={"photons": qutip.SESolver.ExpectFeedback(a.dag() * a)}
        )
        for library in (sch, qutip)
    )
    assert ours.stats["route"] == "as given" and ours.final_state == theirs.final_state
