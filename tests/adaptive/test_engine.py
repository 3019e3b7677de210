"""The engine's methods, what it leaves out, and runs that are large or long."""

import _thread
import itertools
import math
import threading

import numpy as np
import pytest
import qutip
import scipy.interpolate
import scipy.sparse.csgraph

import qutip_sch as sch
from qutip_sch._kernels.evolution import label_components
from qutip_sch._model import Search, UnresolvedError
from tests.references import models
from tests.references.models import CONVERGED, Case, relative_error, solve, with_qubit
from tests.references.systems import ladder

STAGE = "qutip_sch._adaptive.stepping.stage"


def cosine(t):
    return np.cos(t)


def kerr_term(a):
    return a.dag() ** 2 * a**2


def lowering(*levels):
    return [qutip.expand_operator(qutip.destroy(N), levels, k) for k, N in enumerate(levels)]


def lossy_cat(N):
    a, a_dag, n = ladder(N)
    return Case(0.1 * (a + a_dag), qutip.basis(N), [a * a - 4, 0.1 * a], [n, a])


def stiff_ket(N):
    a, a_dag, n = ladder(N)
    return Case(kerr_term(a) - 3 * (a**2 + a_dag**2) + 0.1 * (a + a_dag), qutip.basis(N), [], [n])


@pytest.mark.parametrize(
    ("make", "stop", "method"),
    [(lossy_cat, 500, "rational Krylov"), (stiff_ket, 30, "eigenstates")],
)
@pytest.mark.parametrize("takes_steps", [False, True])
def test_stiff_models_with_and_without_steps(make, stop, method, takes_steps, monkeypatch):
    if takes_steps:
        monkeypatch.setattr(f"{STAGE}._LONGEST_BLIND_WORK", 0)
    times, wide = np.linspace(0, stop / (25 if takes_steps else 1), 11), make(27)
    ours = solve(sch, make(24), times)
    generator = qutip.liouvillian(wide.H, wide.c_ops) if wide.c_ops else -1j * wide.H
    step = (times[1] * generator).to("dense").expm()
    states = [wide.state.proj() if wide.c_ops else wide.state]
    for _ in times[1:]:
        states.append(step(states[-1]))
    assert ours.stats["method"] == ("dop853" if takes_steps else method)
    assert relative_error(ours.expect, qutip.expect(wide.e_ops, states)) < 1e-7


def test_a_kerr_collapse_of_nine_hundred_photons():
    a = qutip.destroy(1300)
    result = sch.sesolve(kerr_term(a) / 2, sch.coherent(1300, 30), [0, 0.02], e_ops=a)
    assert result.expect[0][1] == pytest.approx(30 * np.exp(900 * np.expm1(-0.02j)), rel=1e-8)


def test_a_ket_that_spreads_over_a_thousand_levels():
    def case(N):
        a, a_dag, n = ladder(N)
        return Case(-1.42 * n + 0.00116 * kerr_term(a) + 9j * (a_dag - a), qutip.basis(N), [], [n])

    wide = case(1400)
    energies, vectors = np.linalg.eigh(wide.H.full())
    photons = np.arange(1400) @ np.abs(vectors @ (np.exp(-5j * energies) * vectors[0].conj())) ** 2
    assert solve(sch, case(8), [0, 5]).expect[0][1] == pytest.approx(photons, rel=1e-7)


def test_a_loose_atol_does_not_blind_the_gauge():
    """The upper branch fills from 1e-7 of the probability. QuTiP gives the value on 90 levels."""
    case = models.kerr(10, -6, 0.15, 5.4)
    result = solve(sch, case, [0, 300], options={"atol": 1e-6, "rtol": 1e-6})
    assert result.expect[0][1] == pytest.approx(0.88972129, rel=1e-6)


def test_a_distant_coherence_is_right_or_warned_of():
    def mean(library, N, **keywords):
        case = models.kerr(N, -0.3, 0.02, 0.3)._replace(e_ops=[qutip.destroy(N) ** 8])
        return solve(library, case, [0, 5], **keywords).expect[0][1]

    true = mean(qutip, 30, options=CONVERGED | {"atol": 1e-16})
    assert mean(sch, 11) == pytest.approx(true, rel=1e-7)
    with pytest.warns(sch.TruncationWarning, match="may be off by 0.000[2-9]"):
        assert 1e-4 < abs(mean(sch, 10) - true) < 3e-4


def test_a_chain_keeps_only_the_states_that_it_can_reach():
    modes = lowering(*[4] * 5)
    hopping = sum(a * b.dag() for a, b in itertools.pairwise(modes))
    start = qutip.basis([4] * 5, [1, 1, 0, 0, 0])
    result = sch.mesolve(hopping + hopping.dag(), start, [0, 3], [0.3 * a for a in modes])
    assert result.states[1][0, 0] == pytest.approx(math.expm1(-0.27) ** 2, rel=1e-8)
    assert result.stats["cutoff error"] == 0


def test_the_correlation_of_a_kerr_cat():
    def model(N):
        a, a_dag, _ = ladder(N)
        return kerr_term(a) - 3 * (a**2 + a_dag**2), [0.1 * a], a

    H, c_ops, a = model(26)
    step = (10 * qutip.liouvillian(H, c_ops)).to("dense").expm()
    first = a @ qutip.steadystate(H, c_ops)
    true = [(a.dag() @ matrix).tr() for matrix in (first, step(first), step(step(first)))]
    H, c_ops, a = model(8)
    ours, stats = sch.correlation_2op_1t(H, None, [0, 10, 20], c_ops, a.dag(), a, return_stats=True)
    np.testing.assert_allclose(ours, true, rtol=1e-7)
    assert stats["route"] == "adaptive" and stats["levels"][0] > 20 and stats["cutoff error"] < 2e-8


@pytest.mark.parametrize("case", [models.jaynes_cummings(10), models.scaled_kerr(10, 1e4)])
def test_threads_change_nothing(case, monkeypatch):
    alone = solve(sch, case, [0, 1, 2])
    shares_seen = set()

    def in_three_shares(work):
        shares_seen.add(3)
        for share in (2, 0, 1):
            work(share, 3)

    monkeypatch.setattr(f"{STAGE}._THREADED_WORK", 0)
    monkeypatch.setattr(f"{STAGE}.thread_count", lambda: 3)
    monkeypatch.setattr("qutip_sch._kernels.compiler.pieces.on_every_thread", in_three_shares)
    assert relative_error(solve(sch, case, [0, 1, 2]).expect, alone.expect) < 1e-9
    assert shares_seen


def test_a_run_of_hours_can_be_interrupted():
    case = models.kerr(10)
    solve(sch, case, [0, 1])  # which compiles
    endless = case._replace(H=[case.H, [qutip.position(10), cosine]])
    timer = threading.Timer(0.3, _thread.interrupt_main)
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            solve(sch, endless, [0, 1e7], options={"progress_bar": ""})
    finally:
        timer.cancel()


def test_a_run_is_fitted_in_stretches_if_it_is_too_long_at_once(monkeypatch):
    case, times = models.quartic(8), np.linspace(0, 10, 4)
    at_once = solve(sch, case, times)
    windows = Search.windows

    def refuse_long_ones(search, start, stop):
        if stop - start > 1:
            raise UnresolvedError("too long")
        yield from windows(search, start, stop)

    monkeypatch.setattr(Search, "windows", refuse_long_ones)
    monkeypatch.setattr("qutip_sch._adaptive.stepping.schedule._STRETCHES", 16)
    in_stretches = solve(sch, case, times)
    assert in_stretches.stats["route"] == "adaptive"
    assert relative_error(in_stretches.expect, at_once.expect) < 1e-8


def test_progress_is_shown_between_two_output_times(capsys):
    a, lower, ground = with_qubit(10)
    H = [a * lower.dag() + a.dag() * lower, [2 * (a + a.dag()), np.cos]]
    sch.mesolve(H, ground, [0, 300], [a], a, options={"progress_bar": "text"})
    assert capsys.readouterr().out.count("%") > 3


def short_kerr_modes(N, drive):
    a, b, c = modes = lowering(N, N, 4)
    hopping = a * b.dag() + b * c.dag()
    H = 0.5 * (kerr_term(a) + kerr_term(b) + kerr_term(c)) + hopping + hopping.dag()
    e_ops = [a.dag() * a, c, lambda t, rho: rho.purity()]
    return Case([H, [drive * (a + a.dag()), cosine]], qutip.basis([N, N, 4]), modes, e_ops)


@pytest.mark.parametrize("drive", [0.02, 1.0])
def test_large_models_that_go_as_given_stay_on_their_levels(drive, recwarn):
    case, times = short_kerr_modes(4, drive), np.linspace(0, 2, 5)
    ours = solve(sch, case, times, options={"store_final_state": True})
    theirs = solve(qutip, case, times, options=CONVERGED | {"store_final_state": True})
    assert relative_error(ours.expect, theirs.expect) < 1e-7
    assert (ours.final_state - theirs.final_state).norm("max") < 1e-8
    assert (ours.stats["route"], ours.stats["method"]) == ("as given", "dop853")
    assert ours.stats["levels"] == [4, 4, 4] and ours.stats["modes"] == []
    assert ("use 7 levels" in str([*map(str, recwarn)])) == (drive == 1)


@pytest.mark.parametrize("keywords", [{"modes": []}, {"options": {"method": "adams"}}])
def test_qutip_solves_them_on_request(keywords):
    case = short_kerr_modes(4, 0.02)
    ours, theirs = solve(sch, case, [0, 1], **keywords), solve(qutip, case, [0, 1])
    np.testing.assert_array_equal(ours.expect, theirs.expect)


@pytest.mark.parametrize("height", [1e-2, 1e-5])
@pytest.mark.parametrize("from_states", [False, True])
def test_two_photons_of_a_faint_pulse_keep_their_digits(height, from_states):
    a, lower, ground = with_qubit(8)
    fixed = a * lower.dag() + a.dag() * lower + 0.5 * (a.dag() * a + lower.dag() * lower)
    H = [fixed, [a + a.dag(), lambda t: height * np.exp(-((t - 3) ** 2))]]
    case, times = Case(H, ground, [a, 0.3 * lower], [kerr_term(a)]), np.linspace(0, 10, 11)
    true = solve(qutip, case, times, options={"atol": 1e-40, "rtol": 1e-12, "nsteps": 10**7}).expect
    result = solve(sch, case._replace(e_ops=None) if from_states else case, times)
    ours = qutip.expect(case.e_ops, result.states) if from_states else result.expect
    assert relative_error(ours, true) < 1e-6


def test_a_mean_that_vanishes_by_interference_does_not_stall_the_steps():
    first, second, a = lowering(2, 2, 6)
    coupling = 0.3 * a.dag() * (0.6 * first + 0.8 * second)
    dark = (0.8 * first.dag() - 0.6 * second.dag() + 1) * qutip.basis([2, 2, 6]) / 2**0.5
    H = [coupling + coupling.dag(), [first.dag() * first + second.dag() * second, cosine]]
    result = sch.mesolve(H, dark, [0, 100], [a], [a.dag() * a, first])
    assert abs(result.expect[0][1]) < 1e-14
    assert result.expect[1][1] == pytest.approx(0.4 * np.exp(-1j * np.sin(100)), rel=1e-7)


def test_the_errors_of_a_long_run_do_not_add_up():
    a, lower, ground = with_qubit(5)
    quanta, stop = a.dag() * a + lower.dag() * lower, 3000
    H = [31.4 * quanta + 0.3 * (a * lower.dag() + a.dag() * lower), [0.1 * quanta, cosine]]
    start, c_ops = (ground + lower.dag() * ground).unit(), [a / stop**0.5, lower / stop**0.5]
    true = np.exp(-1j * (31.4 * stop + 0.1 * np.sin(stop)) - 0.5) * np.cos(0.3 * stop) / 2
    assert abs(sch.mesolve(H, start, [0, stop], c_ops, lower).expect[0][1] - true) < 5e-7


@pytest.mark.parametrize("order", [2, 3, 5])
def test_no_step_spans_a_knot_of_rough_samples(order):
    """The coefficient only turns the phase, by the integral of its spline."""
    a, lower, ground = with_qubit(5)
    times = np.linspace(0, 10, 401)
    samples = 3 * np.random.default_rng(0).normal(size=len(times))
    H = qutip.QobjEvo([[a.dag() * a * lower.dag() * lower, samples]], tlist=times, order=order)
    start = lower.dag() * (ground + a.dag() * ground).unit()
    angle = scipy.interpolate.make_interp_spline(times, samples, order).integrate(0, 10)
    field = sch.mesolve(H, start, [0, 10], [0.1 * a], a).expect[0][1]
    assert field == pytest.approx(np.exp(-1j * angle - 0.05) / 2, rel=1e-7)


def test_sectors_are_the_components_of_the_links():
    random = np.random.default_rng(0)
    for links in (0, 30, 100, 300):
        (rows, columns), labels = random.integers(200, size=(2, links)), np.arange(200)
        label_components(labels, rows, columns)
        graph = scipy.sparse.coo_matrix((np.ones(links), (rows, columns)), (200, 200))
        _, components = scipy.sparse.csgraph.connected_components(graph, directed=False)
        firsts = np.unique(components, return_index=True)[1]
        assert (labels == firsts[components]).all()


@pytest.mark.parametrize("loss", [0, 1e-3])
def test_a_qubit_sees_what_the_edge_reflects_in_its_other_branch(loss):
    def case(N):
        a, lower, _ = with_qubit(N)
        return models.rabi(N)._replace(c_ops=[loss * a] * bool(loss), e_ops=[lower.dag() * lower])

    times = np.linspace(0, 7, 36)
    ours, true = solve(sch, case(10), times), solve(qutip, case(50), times, options=CONVERGED)
    assert relative_error(ours.expect, true.expect) < 2e-7


@pytest.mark.parametrize("drive", [1e-4, 1e-6])
def test_noise_on_empty_levels_does_not_swamp_a_faint_mean(drive, monkeypatch):
    """To lowest order in the drive, each amplitude feeds only the next."""
    monkeypatch.setattr(f"{STAGE}._LONGEST_BLIND_WORK", 0)
    (a, a_dag, n), times = ladder(10), np.linspace(0, 20, 30)
    H, pairs = n + 0.1 * a_dag**2 * a**2 + drive * (a + a_dag), a_dag**2 * a**2
    found = sch.sesolve(H, qutip.basis(10), times, e_ops=pairs)
    terms = ((0, 1 / 2.2), (1, -1 / 1.2), (2.2, 1 / 2.2 / 1.2))
    amplitude = 2**0.5 * drive**2 * sum(c * np.exp(-1j * energy * times) for energy, c in terms)
    assert found.stats["method"] == "dop853"
    assert relative_error(found.expect, [2 * np.abs(amplitude) ** 2]) < 1e-6
