"""Trajectories against closed forms, and against QuTiP on many more levels.

We use random numbers as QuTiP does, so the same seed must give the same trajectory.
"""

import numpy as np
import pytest
import qutip
import scipy.stats

import qutip_sch as sch
from tests.solvers.trajectories.models import (
    KEEP,
    TIGHT,
    assert_same_trajectories,
    kerr,
    pulsed,
    qubit_and_cavity,
    trapped_ion,
    two_modes,
)

a = qutip.destroy(6)
number, vacuum = a.dag() * a, qutip.basis(6, 0)
CLICKS_PER_SQUARED_DRIVE = 4 * (4 / np.e - np.exp(-2) - 1)  # of a cavity, up to t = 2


@pytest.mark.parametrize(
    ("model", "few", "N"),
    [
        (kerr, 8, 50),
        (qubit_and_cavity, 8, 50),
        (pulsed, 8, 36),
        (two_modes, 8, 20),
        (trapped_ion, 12, 50),
    ],
)
def test_each_trajectory_is_that_of_a_large_space(model, few, N):
    call, e_ops = model(few)
    ours = sch.mcsolve(*call, e_ops=e_ops, ntraj=3, seeds=5, options=KEEP)
    call, e_ops = model(N)
    theirs = qutip.mcsolve(*call, e_ops=e_ops, ntraj=3, seeds=5, options=TIGHT)
    assert_same_trajectories(ours, theirs, 1e-6)
    assert ours.stats["route"] == "adaptive" and max(ours.stats["levels"]) > few
    assert ours.stats["cutoff error"] <= 1e-8


@pytest.mark.parametrize("improved", [False, True])
@pytest.mark.parametrize("model", [kerr, qubit_and_cavity])
def test_averages_agree_with_the_master_equation(model, improved):
    (call, e_ops), ntraj = model(8), 500
    options = {"improved_sampling": improved}
    ours = sch.mcsolve(*call, e_ops=e_ops, ntraj=ntraj, seeds=1, options=KEEP | options)
    call, e_ops = model(40)
    expected = qutip.mesolve(*call, e_ops=e_ops).expect
    for mean, runs, true in zip(ours.average_expect, ours.runs_expect, expected, strict=True):
        assert (np.abs(mean - true) <= 3.5 * runs.std(axis=0) / ntraj**0.5 + 1e-12).all()


def test_a_trajectory_that_outgrows_the_levels_of_the_others_keeps_its_random_numbers():
    # Rarely, a jump switches on a drive that carries the mode far beyond the first levels.
    def model(N):
        b, lower = qutip.qeye(2) & qutip.destroy(N), qutip.destroy(2) & qutip.qeye(N)
        H = 4 * lower.dag() * lower * (b + b.dag())
        call = H, qutip.basis([2, N], [0, 0]), [0, 1, 2], [b, 0.3 * lower.dag()]
        return call, {"e_ops": [b.dag() * b], "ntraj": 20, "seeds": 2}

    call, keywords = model(6)
    ours = sch.mcsolve(*call, **keywords, options=KEEP)
    call, keywords = model(75)
    assert_same_trajectories(ours, qutip.mcsolve(*call, **keywords, options=TIGHT), 1e-6)
    photons = ours.runs_expect[0][:, -1]
    assert np.median(photons) == 0 and photons.max() > 10


@pytest.mark.parametrize(("drive", "ntraj", "moved"), [(10, 300, []), (40, 12, [0])])
def test_a_coherent_cavity_clicks_as_a_poisson_process(drive, ntraj, moved):
    result = sch.mcsolve(drive * (a + a.dag()), vacuum, [0, 1, 2], [a], number, ntraj, seeds=3)
    counts, mean = np.array(list(map(len, result.col_times))), drive**2 * CLICKS_PER_SQUARED_DRIVE
    assert result.stats["moved"] == moved
    assert abs(counts.mean() - mean) < 3 * (mean / ntraj) ** 0.5
    assert 0.002 < scipy.stats.chi2.cdf(ntraj * counts.var() / mean, ntraj - 1) < 0.998

    # Each click comes exactly when the integrated rate has used up its random number.
    t = np.array(result.col_times[0])
    integral = 4 * drive**2 * (t + 4 * np.expm1(-t / 2) - np.expm1(-t))
    waits = -np.log(np.random.default_rng(result.seeds[0]).random(len(t)))
    np.testing.assert_allclose(integral, np.cumsum(waits), rtol=1e-6)


def test_a_frame_follows_a_ket_that_its_jumps_disturb():
    def model(N):
        b = qutip.destroy(N)
        H = 1e-3 * b.dag() ** 2 * b**2 + 10j * (b.dag() - b)
        call = H, sch.coherent(N, 16), [0, 0.1, 0.25], [b, 0.5 * b.dag()]
        return call, {"e_ops": [b.dag() * b, b], "ntraj": 1, "seeds": 4}

    call, keywords = model(480)
    options = KEEP | {"store_final_state": True}
    ours = sch.mcsolve(*call, **keywords, options=options, max_states=120)
    theirs = qutip.mcsolve(*call, **keywords, options=TIGHT | options)
    assert ours.stats["moved"] == [0] and len(ours.col_times[0]) > 50
    assert_same_trajectories(ours, theirs, 1e-6)
    assert (ours.runs_final_states[0] - theirs.runs_final_states[0]).norm() < 1e-5


def test_waiting_times_of_a_fock_state_are_exponential():
    result = sch.mcsolve(number, qutip.basis(6, 4), [0, 60], [0.7**0.5 * a], number, 400, seeds=1)
    waits = np.diff(result.col_times, prepend=0) * 0.7 * np.arange(4, 0, -1)
    assert all(scipy.stats.kstest(column, "expon").pvalue > 0.002 for column in waits.T)
    assert result.stats["levels"] == [5] and result.stats["cutoff error"] == 0


def test_waiting_times_of_a_driven_atom_are_antibunched():
    lower, rabi = qutip.destroy(2) & qutip.qeye(6), 3.0
    H = rabi / 2 * (lower + lower.dag()) + (qutip.qeye(2) & number)
    result = sch.mcsolve(H, qutip.basis([2, 6], [0, 0]), [0, 3000], [lower], H, 1, seeds=1)
    mu = (rabi**2 - 1 / 4) ** 0.5

    def distribution(t):
        return 1 - np.exp(-t / 2) * (rabi**2 - np.cos(mu * t) / 4 + mu * np.sin(mu * t) / 2) / mu**2

    waits = np.diff(result.col_times[0], prepend=0)
    assert result.stats["route"] == "adaptive" and len(waits) > 1000
    assert scipy.stats.kstest(waits, distribution).pvalue > 0.002


def test_a_number_in_a_collapse_operator_clicks_too():
    result = sch.mcsolve(0 * number, vacuum, [0, 5], [3 * qutip.qeye(6)], number, 1, seeds=[7])
    waits = -np.log(np.random.default_rng(7).random(len(result.col_times[0])))
    assert len(waits) > 30
    np.testing.assert_allclose(result.col_times[0], np.cumsum(waits) / 9, rtol=1e-9)


def test_a_dark_ket_never_clicks():
    b, ket = qutip.destroy(8), (qutip.basis(8, 0) + qutip.basis(8, 1)).unit()
    H = b.dag() * b + 0.3 * b.dag() ** 2 * b**2
    options = {"improved_sampling": True}
    result = sch.mcsolve(H, ket, [0, 1e3], [b * b], b, 5, options=options)
    assert result.col_times == [[]] * 5
    assert result.expect[0][-1] == pytest.approx(np.exp(-1e3j) / 2, abs=1e-6)


def test_a_faint_field_keeps_the_digits_of_its_high_moments():
    b, drive = qutip.destroy(12), 1e-3
    moment = b.dag() ** 3 * b**3
    ket, times = qutip.basis(12, 0), np.array([0, 1, 4])
    result = sch.mcsolve(drive * (b + b.dag()), ket, times, [b], moment, 2)
    np.testing.assert_allclose(result.expect[0], (2 * drive * np.expm1(-times / 2)) ** 6, rtol=1e-8)


def test_the_cap_is_kept_and_warned_of():
    call, e_ops = kerr(8)
    with pytest.warns(sch.TruncationWarning, match="max_states = 12"):
        result = sch.mcsolve(*call, e_ops=e_ops, ntraj=5, seeds=1, max_states=12)
    assert result.stats["levels"][0] <= 12 and result.stats["cutoff error"] > 2e-8


def test_a_transmon_stays_in_its_well():
    def photons(library, N):
        a = qutip.destroy(N)
        H = 6 * a.dag() * a - (a + a.dag()) ** 4 / 60
        call = H, qutip.basis(N, 1), [0, 50], [0.1 * a]
        options = {"progress_bar": "", "nsteps": 10**6}
        return library.mcsolve(*call, e_ops=[a.dag() * a], ntraj=20, seeds=1, options=options)

    with pytest.warns(sch.TruncationWarning, match="no limit for many levels"):
        ours = photons(sch, 10)
    assert ours.expect[0][1] == pytest.approx(photons(qutip, 20).expect[0][1], abs=3e-3)
    assert ours.stats["levels"][0] < 50


def test_an_ion_that_recoils():
    x, up = qutip.destroy(10) + qutip.create(10), qutip.sigmap()
    n, laser = qutip.qeye(2) & qutip.num(10), 0.2 * (up & (0.5j * x).expm())
    recoils = [0.4 * (up.dag() & (1j * eta * x).expm()) for eta in (-0.4, 0.4)]
    H = n - (up * up.dag() & qutip.qeye(10)) + laser + laser.dag()
    call = H, qutip.basis([2, 10], [1, 0]), [0, 40], recoils
    result = sch.mcsolve(*call, e_ops=[n], ntraj=400, seeds=1)
    difference = result.expect[0][1] - sch.mesolve(*call, e_ops=n).expect[0][1]
    assert abs(difference) < 3 * result.std_expect[0][1] / 20 and result.stats["levels"][1] > 10
