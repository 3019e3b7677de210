"""The comparisons, against closed forms, multiprecision and QuTiP in larger spaces."""

import dataclasses
import itertools
import pickle
import types

import mpmath
import numpy as np
import pytest
import qutip
from scipy.stats import poisson

import qutip_sch as sch
from qutip_sch._compare import distances as _distances
from qutip_sch._compare import expm as _expm
from tests.references import models

TIGHT = {"method": "vern9", "atol": 1e-14, "rtol": 1e-13, "nsteps": 10**6}
RESONANT = sch.QuadraticHamiltonian(omega=1, drive=lambda t: 0.5 * np.exp(-1j * t))


def product(N, alpha, z):
    return (qutip.displace(N, alpha) * qutip.squeeze(N, z)).full()


def padded(state, N):
    return qutip.Qobj(np.eye(N, state.shape[0])) * state


@pytest.mark.parametrize(("alpha", "z"), [(1.5j, 0), (0, 0.3), (1 - 0.5j, 0.2j)])
def test_expm_figures_against_qutip_in_a_large_space(alpha, z):
    N, tol = 30, 1e-8
    found = sch.compare_expm(N, alpha, z, tol=tol)
    true, cut = product(150, alpha, z)[:N, :N], product(N, alpha, z)
    assert np.abs(found.difference - (cut - true)).max() < 1e-13
    wrong, k = np.abs(cut - true), found.trusted_levels
    assert wrong[:k, :k].max() <= tol < wrong[: k + 1, : k + 1].max()
    below, at = (product(found.levels_needed + d, alpha, z)[:N, :N] for d in (-1, 0))
    assert np.abs(at - true).max() <= tol < np.abs(below - true).max()
    assert found.unitarity_exact == pytest.approx(np.abs(true.conj().T @ true - np.eye(N)).max())
    assert max(found.unitarity_expm, found.error_exact) < 1e-13
    assert found.error_expm == pytest.approx(wrong.max())
    assert f"{k} of QuTiP's 30 levels" in str(found)
    assert f"needs {found.levels_needed} levels" in str(found)


def test_search_is_not_fooled_by_a_lucky_size():
    N, alpha = 2, 24
    true = sch.fock_matrix(N, alpha)
    agree = [np.abs(qutip.displace(M, alpha).full()[:N, :N] - true).max() < 1e-6 for M in (64, 144)]
    assert agree == [True, False]
    needed = sch.compare_expm(N, alpha, tol=1e-6).levels_needed
    assert needed > 144
    assert np.abs(qutip.displace(needed, alpha).full()[:N, :N] - true).max() < 1e-6
    assert sch.compare_expm(N, alpha, tol=1e-6, max_levels=64).levels_needed is None


@pytest.mark.parametrize(
    ("N", "alpha", "z", "tol"), [(3, 6, 0.5, 1e-4), (10, 1j, 0.5, 0.1), (1, 9, 1.2, 6e-4)]
)
def test_every_size_above_the_one_needed_agrees(N, alpha, z, tol):
    true = product(250, alpha, z)[:N, :N]
    wrong = [M for M in range(10, 100) if np.abs(product(M, alpha, z)[:N, :N] - true).max() > tol]
    assert len(wrong) < wrong[-1] - 9  # some smaller size agrees by luck
    assert sch.compare_expm(N, alpha, z, tol=tol).levels_needed == wrong[-1] + 1


def test_search_reports_its_bound():
    assert sch.compare_expm(40, 2, max_levels=66).levels_needed == 66
    short = sch.compare_expm(40, 2, max_levels=65)
    assert short.levels_needed is None
    assert "more than 65 levels (not reached" in str(short)


def test_expm_at_the_extremes():
    identity = sch.compare_expm(6)
    assert (identity.trusted_levels, identity.levels_needed) == (6, 6)
    assert sch.compare_expm(1, 1).difference[0, 0] == pytest.approx(1 - np.exp(-0.5))
    far = sch.compare_expm(4, 1000)  # whose elements no double can hold
    assert (far.trusted_levels, far.levels_needed, far.error_exact) == (0, None, 0)


def test_our_own_error_would_be_seen(monkeypatch):
    def faulty(*arguments, **keywords):
        return 1.001 * sch.displace_squeeze(*arguments, **keywords)

    monkeypatch.setattr(_expm, "displace_squeeze", faulty)
    assert sch.compare_expm(10, 1, max_levels=10).error_exact == pytest.approx(1e-3 * np.exp(-0.5))


def test_time_leaves_out_the_first_call(monkeypatch):
    clock, costs = [0.0], itertools.chain([100], itertools.repeat(1))

    def compiled_on_first_use(*arguments, **keywords):
        clock[0] += next(costs)
        return sch.displace_squeeze(*arguments, **keywords)

    monkeypatch.setattr(_expm, "displace_squeeze", compiled_on_first_use)
    monkeypatch.setattr(_expm, "time", types.SimpleNamespace(perf_counter=lambda: clock[0]))
    assert sch.compare_expm(5, 1).time_exact == 1


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"N": 0}, "N must"),
        ({"N": 10**5}, "smaller N"),
        ({"alpha": np.nan}, "alpha must"),
        ({"alpha": 1e300}, r"abs\(alpha\) must"),
        ({"z": 800}, "z must"),
        ({"tol": 0}, "tol must"),
        ({"max_levels": 4}, "max_levels must"),
        ({"max_levels": 10**6}, "smaller max_levels"),
    ],
)
def test_expm_refuses(keywords, message):
    with pytest.raises(ValueError, match=message):
        sch.compare_expm(**{"N": 5, **keywords})


@pytest.mark.parametrize("angle", [1e-12, 1e-6, 1, np.pi / 2])
def test_infidelity_of_kets_near_zero(angle):
    kets = np.array([1, 0j]), np.exp(2j) * np.array([np.cos(angle), np.sin(angle)])
    found = _distances.infidelity(*map(_distances.root, kets))
    assert found == pytest.approx(np.sin(angle) ** 2, rel=1e-6, abs=0)


@pytest.mark.parametrize("size", [1e-10, 1e-5, 0.5])
def test_infidelity_of_mixed_states_near_zero(size):
    first, other = (qutip.rand_dm(4, density=1, seed=seed).full() for seed in (1, 2))
    second = (1 - size) * first + size * other
    with mpmath.workdps(60):
        a, b = (mpmath.matrix(rho.tolist()) for rho in (first, second))
        a, b = ((m + m.H) / sum(2 * m[k, k].real for k in range(4)) for m in (a, b))
        expected = 1 - sum(mpmath.sqrt(v.real) for v in mpmath.eig(a * b, right=False)) ** 2
    found = _distances.infidelity(_distances.root(first), _distances.root(second))
    assert found == pytest.approx(float(expected), rel=1e-3, abs=0)


@pytest.mark.parametrize("seed", range(6))
def test_highest_of_many_peaks_is_found(seed):
    first, second = (qutip.rand_ket(16, seed=2 * seed + k).proj() for k in (0, 1))
    x = np.linspace(-5, 5, 401)
    expected = np.pi * np.abs(qutip.qfunc(first, x, x, 2) - qutip.qfunc(second, x, x, 2)).max()
    found = _distances.largest_differences(first.full(), second.full())[1]
    assert found == pytest.approx(expected, rel=1e-3)


def test_closed_evolution_against_a_coherent_state():
    N, times = 20, np.array([0, 2, 5, 8.0])
    found = sch.compare_evolution(RESONANT, qutip.basis(N, 0), times)
    assert found.leakage == pytest.approx(poisson.sf(N - 1, times**2 / 4), rel=1e-6, abs=0)
    assert 0 < found.leakage[1] < 1e-18
    states = qutip.sesolve(RESONANT.to_qobjevo(N), qutip.basis(N, 0), times).states
    x = np.linspace(-12, 12, 2001)
    points = x[::8] + 1j * x[::8, None]
    for k in (1, 2, 3):
        alpha = -0.5j * times[k] * np.exp(-1j * times[k])
        true, cut = qutip.coherent(100, alpha, method="analytic"), padded(states[k], 100)
        assert found.infidelity[k] == pytest.approx(1 - abs(true.overlap(cut)) ** 2, 1e-9, 1e-14)
        position = np.abs(sch.wavefunction(true - cut, x)).max()
        coherent = np.abs(sch.coherent_amplitude(true - cut, points)).max()
        assert found.position_difference[k] == pytest.approx(position, rel=0.01)
        assert found.coherent_difference[k] == pytest.approx(coherent, rel=0.01)


def test_open_evolution_against_qutip_in_a_large_space():
    def problem(N):
        a, thermal = qutip.destroy(N), np.pad([0.7, 0.3], (0, N - 2))
        H = [a.dag() * a, [a + a.dag(), lambda t, f: f * np.cos(t)]]
        return H, qutip.Qobj(np.diag(thermal)), [0, 1, 2], [0.5 * a, 0.3 * a.dag()]

    found = sch.compare_evolution(*problem(6), args={"f": 1})
    true, cut = (qutip.mesolve(*problem(N), args={"f": 1}, options=TIGHT) for N in (40, 6))
    fidelity = qutip.fidelity(cut.final_state, qutip.Qobj(true.final_state.full()[:6, :6])) ** 2
    true, cut = true.final_state, padded(padded(cut.final_state, 40).dag(), 40)
    assert found.solver == "mesolve"
    assert found.leakage[-1] == pytest.approx(true.diag()[6:].sum().real, rel=1e-8)
    assert found.cutoff_error[-1] == pytest.approx(1 - fidelity, rel=1e-8)
    assert found.infidelity[-1] == pytest.approx(found.cutoff_error[-1], rel=1e-3)
    x = np.linspace(-7, 7, 201)
    position = np.abs(sch.wavefunction(true, x) - sch.wavefunction(cut, x)).max()
    coherent = np.pi * np.abs(qutip.qfunc(true, x, x, 2) - qutip.qfunc(cut, x, x, 2)).max()
    assert found.position_difference[-1] == pytest.approx(position, rel=0.01)
    assert found.coherent_difference[-1] == pytest.approx(coherent, rel=0.01)


@pytest.mark.parametrize("is_open", [False, True])
def test_each_error_answers_only_to_its_own_cure(is_open):
    def run(N, tol):
        a, options = qutip.destroy(N), {"atol": tol, "rtol": tol}
        H, c_ops = a.dag() * a + 0.7 * (a + a.dag()), [0.2 * a] * is_open
        return sch.compare_evolution(H, qutip.basis(N, 0), [0, 1.5, 3], c_ops, options=options)

    loose, tight, large = run(8, 1e-4), run(8, 1e-10), run(32, 1e-4)
    assert np.array_equal(loose.cutoff_error, tight.cutoff_error)
    assert tight.integrator_error[-1] < 1e-4 * loose.integrator_error[-1]
    assert large.cutoff_error[-1] < 1e-12 < 1e-4 < tight.cutoff_error[-1]
    assert large.integrator_error[-1] == pytest.approx(large.infidelity[-1], rel=1e-3)
    assert "The cutoff dominates" in str(tight)
    assert "The integrator dominates" in str(large)


def test_cutoff_is_blamed_even_if_the_state_has_come_back():
    H = sch.QuadraticHamiltonian(omega=1, drive=2)
    found = sch.compare_evolution(H, qutip.basis(10, 0), [0, 2 * np.pi])
    assert found.leakage[-1] < 1e-20 and found.integrator_error[-1] < 1e-8
    assert found.cutoff_error[-1] > 0.1


@pytest.mark.parametrize(
    ("pulse", "area"),
    [
        (lambda t: np.exp(-(((t - 61) / 0.3) ** 2)), 0.3 * np.sqrt(np.pi)),
        (lambda t: 2.0 * (61.03 < t < 61.33), 0.6),
        (lambda t: 1e3 * np.exp(-(((t - 61.0317) / 3e-4) ** 2)), 0.3 * np.sqrt(np.pi)),
        (lambda t: 200.0 * (61.0317 < t < 61.0347), 0.6),
    ],
)
def test_integrator_is_blamed_for_a_missed_pulse(pulse, area):
    H = sch.QuadraticHamiltonian(drive=pulse)
    found = sch.compare_evolution(H, qutip.basis(20, 0), [0, 100])
    assert found.integrator_error[-1] == pytest.approx(1 - np.exp(-(area**2)))
    assert found.cutoff_error[-1] < 1e-18


@pytest.mark.parametrize("unit", [1e-9, 1e-15])
@pytest.mark.parametrize("whole", [False, True])
def test_a_square_pulse_in_seconds(unit, whole):
    def drive(t):
        return 0.5 / unit * (unit < t < 2 * unit)

    x = qutip.destroy(8) + qutip.create(8)
    H = (lambda t: drive(t) * x) if whole else [[x, drive]]
    found = sch.compare_evolution(H, qutip.basis(8, 0), [0, 3 * unit])
    true, cut = qutip.coherent(40, -0.5j), padded(qutip.coherent(8, -0.5j), 40)
    assert found.cutoff_error[-1] == pytest.approx(1 - abs(true.overlap(cut)) ** 2, 1e-4, 0)


def test_cutoff_is_not_blamed_for_sampled_rates():
    c_ops = [[qutip.destroy(5), np.array([0, 1, 0.2, 1, 0])]]  # loss alone never meets the cutoff
    found = sch.compare_evolution(qutip.num(5), qutip.basis(5, 2), np.linspace(0, 2, 5), c_ops)
    assert found.cutoff_error.max() < 1e-13
    assert found.integrator_error == pytest.approx(found.infidelity, rel=1e-6, abs=1e-13)


def test_sampled_coefficients_a_late_start_and_an_unnormalised_state():
    times = np.linspace(2, 3, 5)
    H, a = sch.QuadraticHamiltonian(drive=np.sin(times)), qutip.destroy(25)
    for given in (H, [[a + a.dag(), np.sin(times)]]):
        found = sch.compare_evolution(given, 3 * qutip.basis(25, 1), times, options=TIGHT)
        assert found.position_difference.max() < 1e-9
        assert "too small to tell apart" in str(found)


def test_state_beyond_all_reach_warns():
    with pytest.warns(sch.TruncationWarning, match="beyond even 2048 levels"):
        found = sch.compare_evolution(sch.QuadraticHamiltonian(drive=60), qutip.basis(5, 0), [0, 1])
    assert [found.leakage[-1], found.infidelity[-1]] == pytest.approx([1, 1])


def test_progress_bar_appears_when_asked_or_when_long(monkeypatch, capsys):
    def shows_bar(**options):
        sch.compare_evolution(qutip.num(4), qutip.basis(4, 1), range(8), options=options)
        return "100.0%" in capsys.readouterr().out

    def tick(seconds):
        clock = types.SimpleNamespace(monotonic=itertools.count(0, seconds).__next__)
        monkeypatch.setattr("qutip_sch._solvers.record.progress.time", clock)

    tick(0.01)
    assert shows_bar(progress_bar="text") and not shows_bar()
    tick(2)
    assert shows_bar() and not shows_bar(progress_bar="")


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"H": qutip.num(5) ** 2}, "degree at most 2"),
        ({"H": qutip.num(6)}, "levels of psi0"),
        ({"H": qutip.num(6), "c_ops": qutip.destroy(6)}, "levels of psi0"),
        ({"H": RESONANT, "psi0": qutip.basis([3, 3], [0, 0])}, "psi0 must be of a single mode"),
        ({"c_ops": qutip.fock_dm(5, 2)}, r"c_ops\[0\] is no polynomial"),
        ({"psi0": qutip.zero_ket(5)}, "psi0 must have a positive"),
        ({"psi0": qutip.num(5) - 1}, "psi0 must be a ket or a density matrix"),
        ({"psi0": qutip.basis(5, 0).dag()}, "psi0 must be a ket or a density matrix"),
        ({"tlist": [0]}, "tlist must"),
        ({"tlist": [1, 0]}, "tlist must"),
        ({"options": {"tolerance": 1}}, "options must"),
    ],
)
def test_evolution_refuses(keywords, message):
    given = {"H": qutip.num(5), "psi0": qutip.basis(5, 0), "tlist": [0, 1], **keywords}
    with pytest.raises(ValueError, match=message):
        sch.compare_evolution(**given)


def test_results_pickle_by_public_name():
    for found in sch.compare_expm(4, 1), sch.compare_evolution(RESONANT, qutip.basis(4), [0, 1]):
        stored = pickle.dumps(found)
        assert b"qutip_sch._" not in stored
        np.testing.assert_equal(*map(dataclasses.astuple, (pickle.loads(stored), found)))


def test_stored_results_open():
    def array(*numbers):
        return b"cnumpy\narray\n((" + b"".join(b"F%r\n" % x for x in numbers) + b"ltR"

    columns = b"".join(array(0.0, k / 8) for k in range(1, 8))
    found = pickle.loads(b"cqutip_sch\nEvolutionComparison\n(Vsesolve\nI4\n" + columns + b"tR.")
    assert (found.N, found.cutoff_error[1], found.coherent_difference[1]) == (4, 3 / 8, 7 / 8)
    found = pickle.loads(
        b"cqutip_sch\nExpmComparison\n(I1\nF1\nF0\nF1e-10\nI2000\n"
        b"cnumpy\narray\n(((F0.5\nlltRcnumpy\narray\n(((F1\nlltR"
        b"I12\nF0.75\nF0\nF1e-5\nF1e-4\n((I0\nI0\nttF0\nF0.5\ntR."
    )
    assert (found.levels_needed, found.difference[0, 0], found.error_expm) == (12, 0.5, 0.5)


@pytest.mark.parametrize("make", [models.kerr, models.rabi])
def test_what_the_cutoff_costs_any_model(make):
    times, small, large = [0, 1, 3], make(10), make(60)
    found = sch.compare_evolution(small.H, small.state, times, small.c_ops)
    cut, whole = (
        qutip.mesolve(case.H, case.state, times, case.c_ops, options=models.CONVERGED).states[-1]
        for case in (small, large)
    )
    inside = qutip.Qobj(models.corner(whole, cut.dims[0]), cut.dims)
    assert cut.shape[0] == found.N
    assert found.leakage[-1] == pytest.approx(sch.leakage(inside), abs=1e-7)
    assert found.cutoff_error[-1] == pytest.approx(1 - qutip.fidelity(inside, cut) ** 2, abs=1e-5)
    assert found.position_difference[-1] > 1e-3 and "cutoff dominates" in repr(found)
