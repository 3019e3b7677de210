"""Damped systems against closed forms and against QuTiP."""

import cmath
import math

import numpy as np
import pytest
import qutip
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st

import qutip_sch as sch
from tests.references.systems import TIGHT, box, distance, general, ladder, random_ket

N = 44
a, a_dag, n = ladder(N)
x, p, one = qutip.position(N), qutip.momentum(N), qutip.qeye(N)
STATIC = 0.9 * n + 0.3 * p + 0.1 * (x * p + p * x)
cut = pytest.mark.filterwarnings("ignore::qutip_sch.TruncationWarning")

BATHS = {
    "loss": [0.7 * a],
    "thermal": [0.7 * a, 0.3 * a_dag],
    "gain": [0.3 * a_dag],
    "balanced": [0.3 * a, 0.3 * a_dag],
    "squeezed": [0.7 * a + 0.2j * a_dag],
    "position noise": [0.4 * x],
    "nearly position noise": [0.4 * x + 1e-9j * p],
    "constant part": [0.6 * a + 0.1 * a_dag + (0.3 - 0.4j), 2 * one],
    "varying rate": [[a, lambda t: 0.5 + 0.3j * math.sin(3 * t)], [a_dag, "0.2 * sqrt(t)"]],
    "cross terms": [[0.5 * a, [a_dag, lambda t: 0.2 * cmath.exp(2j * t)], [one, math.sin]]],
    "function": [lambda t: 0.5 * t * a + 0.1 * a_dag],
    "faint": [1e-7 * a],
    "none": [0 * a],
}


@pytest.mark.parametrize("bath", BATHS)
@pytest.mark.parametrize("H", [STATIC, general(N)], ids=["constant", "driven"])
def test_every_bath_agrees_with_qutip(H, bath):
    if bath == "function" and H is STATIC:
        H = 0 * n
    psi0, times, e_ops = random_ket(N, 4), [0, 0.3, 1], [n, a, x * p, a * a]
    options = {**TIGHT, "store_states": True}
    theirs = qutip.mesolve(H, psi0, times, BATHS[bath], e_ops=e_ops, options=options)
    ours = sch.mesolve(H, psi0, times, BATHS[bath], e_ops=e_ops, options={"store_states": True})
    assert distance(ours.states, theirs.states) < 1e-9
    np.testing.assert_allclose(ours.expect, theirs.expect, atol=1e-9)
    rho = ours.final_state.full()
    assert np.array_equal(rho, rho.conj().T)
    assert np.linalg.eigvalsh(rho)[0] > -1e-14


@pytest.mark.parametrize("c_ops", [[], [0.5 * a + 0.1 * a_dag]])
@pytest.mark.parametrize(
    "rho0",
    [
        3 * random_ket(N, 4),
        0.3 * random_ket(N, 4).proj() + 2 * qutip.fock_dm(N, 1),
        qutip.projection(N, 0, 3),
        qutip.fock_dm(N, 0) - qutip.fock_dm(N, 1),
        a * random_ket(N, 4).proj(),
        0 * one,
    ],
)
def test_any_initial_operator(rho0, c_ops):
    keywords = {"e_ops": [n, x, a * a], "options": {**TIGHT, "store_states": True}}
    ours = sch.mesolve(STATIC, rho0, [1, 1, 2], c_ops, **keywords)
    # The integrator of QuTiP 5.1 stalls on a sparse state.
    theirs = qutip.mesolve(STATIC, rho0.to("dense"), [1, 2], c_ops, **keywords)
    assert ours.final_state.dims == theirs.final_state.dims
    assert distance(ours.states, [theirs.states[0], *theirs.states]) < 1e-10
    np.testing.assert_allclose(ours.expect, np.array(theirs.expect)[:, [0, 0, 1]], atol=1e-10)


def test_a_traceless_operator_warns_of_its_leak():
    with pytest.warns(sch.TruncationWarning, match="use N >= "):
        sch.mesolve(n, qutip.projection(N, 0, 1), [0, 3], [a_dag])


@pytest.mark.parametrize("level", [1, 10, 250])
def test_binomial_decay(level):
    a, _, n = ladder(level + 2)
    times = [0, 1e-300, 1e-12, 0.1, 2, 40, 1e4, 1e100]
    result = sch.mesolve(n, qutip.basis(level + 2, level), times, a)
    for t, state in zip(times, result.states, strict=True):
        law = scipy.stats.binom.pmf(range(level + 2), level, math.exp(-t))
        assert np.abs(state.full() - np.diag(law)).max() < 1e-12


def test_fringes_of_a_cat():
    def pair(alpha):
        plus = cmath.exp(-(abs(alpha) ** 2) / 2) * np.cumprod([1, *alpha / np.sqrt(range(1, 130))])
        return plus, plus * (-1) ** np.arange(130)

    a, _, n = ladder(130)
    times = [0, 0.002, 0.05, 1]
    result = sch.mesolve(n, qutip.Qobj(sum(pair(6.0))), times, [a])
    for t, state in zip(times, result.states, strict=True):
        kets, fringe = np.array(pair(6 * cmath.exp(-t / 2 - 1j * t))), math.exp(72 * math.expm1(-t))
        expected = kets.T @ [[1, fringe], [fringe, 1]] @ kets.conj()
        assert np.abs(state.full() - expected).max() < 1e-13


@cut
@pytest.mark.parametrize("t", [1, 5, 14, 60])
def test_gain_to_many_photons(t):
    options = {"store_final_state": True}
    result = sch.mesolve(n, qutip.basis(N, 2), [0, t], [a_dag], e_ops=n, options=options)
    assert result.expect[0][1] == pytest.approx(3 * math.exp(t) - 1, rel=1e-12)
    law = scipy.stats.nbinom.pmf(np.arange(N) - 2, 3, math.exp(-t))
    assert np.abs(result.final_state.full() - np.diag(law)).max() < 1e-14


@cut
@pytest.mark.parametrize("strength", [1e-14, 0.5, 40])
def test_noise_in_one_quadrature(strength):
    # <x|rho|y> just gains the factor exp(-strength (x - y)² / 2).
    grid = np.linspace(-11, 11, 700)
    table = [np.pi**-0.25 * np.exp(-(grid**2) / 2), 0 * grid]
    for k in range(1, 20):
        table.insert(
            -1, math.sqrt(2 / k) * grid * table[k - 1] - math.sqrt(1 - 1 / k) * table[k - 2]
        )
    table, psi0 = np.array(table[:20]) * math.sqrt(grid[1] - grid[0]), random_ket(20)
    wave = psi0.full()[:, 0] @ table
    kernel = np.outer(wave, wave.conj()) * np.exp(-strength * (grid[:, None] - grid) ** 2 / 2)
    result = sch.mesolve(qutip.qzero(20), psi0, [0, strength], qutip.position(20))
    assert np.abs(result.final_state.full() - table @ kernel @ table.T).max() < 1e-13


@cut
@given(st.lists(st.complex_numbers(max_magnitude=2), min_size=4, max_size=4), st.floats(0, 4))
def test_gaussian_states_stay_gaussian(numbers, t):
    # The vacuum element follows from the moments, which never meet the Fock space.
    (drive, pump, u, v), options = numbers, {"store_final_state": True}
    H, e_ops = sch.QuadraticHamiltonian(1, drive, pump), [x, p, x * x, x * p, p * p]
    c_ops = [u * a + v / 3 * a_dag]
    result = sch.mesolve(H, qutip.basis(N), [0, t], c_ops, e_ops=e_ops, options=options)
    mx, mp, xx, xp, pp = np.array(result.expect)[:, 1].real
    mean = np.array([mx, mp])
    spread = [[xx + 0.5, xp], [xp, pp + 0.5]] - np.outer(mean, mean)
    vacuum = math.exp(-mean @ np.linalg.solve(spread, mean) / 2) / math.sqrt(np.linalg.det(spread))
    assert result.final_state[0, 0] == pytest.approx(vacuum, abs=1e-11)
    assert np.linalg.eigvalsh(result.final_state.full())[0] > -1e-13


def test_a_sampled_rate_is_the_square_of_the_spline():
    c_ops = [[a, np.array([0.0, 1, 0])]]  # the parabola t (2 - t)
    (photons,) = sch.mesolve(n, qutip.basis(N, 1), [0, 1, 2], c_ops, e_ops=n).expect
    np.testing.assert_allclose(photons, np.exp([0, -8 / 15, -16 / 15]), rtol=1e-13)


def test_a_short_burst_of_loss():
    c_ops = [[a, box(61.7, 2**-7, 2**3.5)]]
    (photons,) = sch.mesolve(n, qutip.basis(N, 5), [0, 100], c_ops, e_ops=n).expect
    assert photons[1] == pytest.approx(5 / math.e, abs=1e-11)


def test_moments_of_a_large_ket_need_no_density_matrix():
    a, _, n = ladder(10**5)
    (photons,) = sch.mesolve(n, qutip.basis(10**5, 90000), [0, 1], [a], e_ops=n).expect
    assert photons[1] == pytest.approx(90000 / math.e, rel=1e-14)


def test_thermal_steady_state():
    c_ops, law = [1.5**0.5 * a, 0.5**0.5 * a_dag], np.diag(2 / 3 * 3.0 ** -np.arange(N))
    late = sch.mesolve(n, random_ket(N), [0, 1e3], c_ops).final_state
    for state in (late, sch.steadystate(n, c_ops)):
        assert np.abs(state.full() - law).max() < 1e-14


@pytest.mark.parametrize("pump", [0.1, 0.49, 0.5 - 1e-6])
def test_squeezing_limit_below_threshold(pump):
    H = sch.QuadraticHamiltonian(pump=-1j * pump)
    means = sch.mesolve(H, qutip.basis(N, 2), [0, 1e9], [a], e_ops=[x * x, p * p]).expect
    limits = [0.25 / (0.5 + pump), 0.25 / (0.5 - pump)]
    np.testing.assert_allclose(np.array(means)[:, 1], limits, rtol=1e-9)


@pytest.mark.parametrize("bath", ["loss", "thermal", "squeezed", "constant part"])
def test_steady_state_agrees_with_qutip(bath):
    reference = qutip.steadystate(STATIC, BATHS[bath])
    assert distance([sch.steadystate(STATIC, BATHS[bath])], [reference]) < 1e-9
    late = sch.mesolve(STATIC, random_ket(N), [0, 500], BATHS[bath]).final_state
    assert distance([late], [reference]) < 1e-9
    with pytest.warns(sch.TruncationWarning):
        assert distance([sch.steadystate(STATIC, BATHS[bath], N=2)], [reference]) < 1e-9


@pytest.mark.parametrize(
    ("H", "c_ops", "message"),
    [
        (n, [], "c_ops is missing or empty; pass the collapse operators"),
        (n, [x], "net loss rate of 0"),
        (n, [a, a_dag], "net loss rate of 0"),
        (n, [a_dag], "net loss rate of -1"),
        (sch.QuadraticHamiltonian(pump=0.5), [a], "at or above threshold"),
        (sch.QuadraticHamiltonian(1, pump=2j), [a], "at or above threshold"),
        (general(N), [a], "must be constant"),
    ],
)
def test_no_steady_state(H, c_ops, message):
    with pytest.raises(ValueError, match=message):
        sch.steadystate(H, c_ops)


def test_damping_cannot_run_backwards():
    with pytest.raises(ValueError, match="tlist must not decrease"):
        sch.mesolve(n, qutip.basis(N), [0, 2, 1], [a])


@pytest.mark.parametrize("drive", [1e-3, 1e-6])
@pytest.mark.parametrize("lab", [False, True])
def test_a_faint_coherent_field_keeps_its_statistics(drive, lab):
    H = sch.QuadraticHamiltonian(lab, lambda t: drive * cmath.exp(-1j * lab * t))
    times = np.array([0, 1, 30])
    result = sch.mesolve(H, qutip.basis(N), times, [a], e_ops=[n, a_dag**2 * a**2])
    photons = (2 * drive * np.expm1(-times / 2)) ** 2
    np.testing.assert_allclose(result.expect, [photons, photons**2], rtol=1e-11)
    closed = sch.sesolve(H, qutip.basis(N), times, e_ops=n)
    np.testing.assert_allclose(closed.expect[0], (drive * times) ** 2, rtol=1e-11)


def test_a_faint_thermal_field_keeps_its_statistics():
    nbar, drive = 1e-7, 1e-4
    c_ops, e_ops = [math.sqrt(1 + nbar) * a, math.sqrt(nbar) * a_dag], [n, a_dag**2 * a**2]
    result = sch.mesolve(drive * (a + a_dag), qutip.basis(N), [0, 100], c_ops, e_ops=e_ops)
    coherent = 4 * drive**2
    expected = [nbar + coherent, 2 * nbar**2 + 4 * nbar * coherent + coherent**2]
    np.testing.assert_allclose(np.array(result.expect)[:, 1], expected, rtol=1e-7)


@cut
@pytest.mark.parametrize("photons", [1 - 1e-9, 1 + 1e-9])
@pytest.mark.parametrize("pump", [0, 1e-13, 1e-9])
def test_both_sides_of_the_switch_to_binomial_weights(photons, pump):
    def problem(levels):
        a, a_dag, n = ladder(levels)
        H = n + 0.3 * (a + a_dag) + pump * (a**2 + a_dag**2)
        nbar = photons / -math.expm1(-1)  # so that the bath adds this many by t = 1
        psi0 = (qutip.basis(levels, 1) + 1j * qutip.basis(levels, 3)).unit()
        return H, psi0, [0, 1], [math.sqrt(1 + nbar) * a, math.sqrt(nbar) * a_dag]

    expected = qutip.mesolve(*problem(70), options=TIGHT).final_state.full()[:12, :12]
    assert np.abs(sch.mesolve(*problem(12)).final_state.full() - expected).max() < 1e-11


def test_the_tail_of_a_ringdown():
    times = np.array([0, 20, 50])
    result = sch.mesolve(n, qutip.basis(N, 2), times, [a], e_ops=[n, qutip.fock_dm(N, 2)])
    np.testing.assert_allclose(result.expect, [2 * np.exp(-times), np.exp(-2 * times)], rtol=1e-12)


def test_empty_levels_add_nothing_to_a_high_moment():
    a, a_dag, _ = ladder(300)
    H, gain = 0.01j * (a_dag**2 - a**2), 0.04  # as a fraction of the threshold
    result = sch.mesolve(H, qutip.basis(300), [0, 100], [a], e_ops=a_dag**2 * a**2)
    pairs = gain / (1 - gain**2) / 2
    assert result.expect[0][1] == pytest.approx(2 * (gain * pairs) ** 2 + pairs**2, abs=1e-12)


@pytest.mark.parametrize("drive", [1e-5, 1e-9, 1e-12])
def test_a_faint_steady_state_is_coherent(drive):
    P = sch.steadystate(0.7 * n + drive * (a + a_dag), [0.3**0.5 * a]).full().diagonal()
    assert P[1] == pytest.approx(drive**2 / (0.7**2 + 0.15**2), rel=1e-9)
    assert 2 * P[2] / P[1] ** 2 == pytest.approx(1, rel=1e-9)


@pytest.mark.parametrize("nbar", [1e-14, 1e-20])
@pytest.mark.parametrize("omega", [1, lambda t: 1 + t])
def test_a_very_faint_bath(nbar, omega):
    c_ops, times = [math.sqrt(1 + nbar) * a, math.sqrt(nbar) * a_dag], np.array([0, 1, 40])
    H, e_ops = sch.QuadraticHamiltonian(omega), [n, a_dag**2 * a**2]
    result = sch.mesolve(H, qutip.basis(N), times, c_ops, e_ops=e_ops)
    photons = -nbar * np.expm1(-times)
    np.testing.assert_allclose(result.expect, [photons, 2 * photons**2], rtol=1e-11)
    np.testing.assert_allclose(
        sch.steadystate(n, c_ops).full().diagonal()[1:3], [nbar, nbar**2], rtol=1e-11
    )
