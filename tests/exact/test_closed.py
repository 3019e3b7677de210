"""Closed systems against known solutions and against QuTiP."""

import cmath
import math

import mpmath
import numpy as np
import pytest
import qutip
import scipy.linalg
import scipy.stats

import qutip_sch as sch
from tests.references.systems import TIGHT, distance, driven, forced, general, ladder, random_ket

oscillator = sch.QuadraticHamiltonian.from_oscillator


def test_fifty_periods_agree_with_qutip():
    H, times = driven(70, 1.3, 2.4), np.linspace(0, 100 * np.pi, 11)
    reference = qutip.sesolve(H, qutip.basis(70, 3), times, options=TIGHT).states
    assert distance(sch.sesolve(H, qutip.basis(70, 3), times).states, reference) < 1e-9


@pytest.mark.parametrize(
    "times", [[0, 1, 3], [-2.5, -2.4, 0.1, 1], [2, 2, 2.5, 2.5], [3, 1, -1], [1, 3, 0, 1, 2], [4]]
)
def test_times_in_any_order(times):
    H, psi0 = general(90), random_ket(90)
    reference = [
        qutip.sesolve(H, psi0, [times[0], t], options={**TIGHT, "method": "dop853"}).final_state
        if t != times[0]
        else psi0
        for t in times
    ]
    result = sch.sesolve(H, psi0, times)
    assert result.times == times
    assert distance(result.states, reference) < 1e-10


@pytest.mark.parametrize("pump", [0, 0.3j, 0.5 - 1e-9, 0.5, 0.3 + 0.4j, 0.5 + 1e-9, 0.8j, -0.8])
@pytest.mark.parametrize("omega", [0.5, -0.5])
def test_constant_cases_agree_with_the_exponential(omega, pump):
    _, a_dag, n = ladder(220)
    half = (0.2 + 0.1j) * a_dag + pump / 2 * a_dag * a_dag
    energies, vectors = scipy.linalg.eigh((omega * n + half + half.dag() + 0.7).full())
    times = [0, 1e-3, 1.0, 1.7, -1.7] + [2.1, 7, 15, 22] * (abs(pump) < 0.4)
    H = sch.QuadraticHamiltonian(omega, 0.2 + 0.1j, pump, 0.7)
    for t, U in zip(times, sch.propagator(H, times, N=4), strict=True):
        reference = (vectors[:4] * np.exp(-1j * energies * t)) @ vectors[:4].conj().T
        assert np.abs(U.full() - reference).max() < 1e-11


def test_resonant_force_gives_poisson_and_charlier():
    H = sch.QuadraticHamiltonian(omega=1, drive=lambda t: 0.25 * cmath.exp(-1j * t))
    found, mean = np.abs(sch.propagator(H, 20, N=90).full()) ** 2, 25
    assert np.abs(found[:, 0] - scipy.stats.poisson.pmf(range(90), mean)).max() < 1e-13
    for m in range(0, 90, 7):
        charlier = mpmath.hyp2f0(-4, -m, -mpmath.mpf(1) / mean)
        law = scipy.stats.poisson.pmf(m, mean) * mean**4 / 24 * float(charlier) ** 2
        assert found[m, 4] == pytest.approx(law, abs=1e-13)


def test_frequency_jump_gives_meixner():
    # A quarter period at frequency 3, between two sudden jumps, squeezes by log 3.
    H = oscillator(frequency=lambda t: 3 if 1 < t < 1 + np.pi / 6 else 1)
    found, c = np.abs(sch.propagator(H, 4, N=40).full()) ** 2, 0.8**2
    for j, k in [(0, 0), (0, 5), (2, 3), (4, 17), (6, 1)]:
        meixner = float(mpmath.hyp2f1(-j, -k, 0.5, 1 - 1 / c))
        weight = math.comb(2 * j, j) * math.comb(2 * k, k) * (c / 4) ** (j + k) * 0.6
        assert found[2 * k, 2 * j] == pytest.approx(weight * meixner**2, abs=1e-13)


@pytest.mark.parametrize("H", [qutip.momentum(9) ** 2 / 4, oscillator(2, 0)])
def test_free_spreading(H):
    times, x, p = np.array([0, 1, 30, 1e9]), qutip.position(9), qutip.momentum(9)
    means = sch.sesolve(H, qutip.basis(9), times, e_ops=[x * x, p * p]).expect
    np.testing.assert_allclose(means, [0.5 + times**2 / 8, 0.5 + 0 * times], rtol=1e-13)
    grid = np.linspace(-9, 9, 7)
    wave = np.pi**-0.25 * np.exp(-(grid**2) / (2 + 3j)) / cmath.sqrt(1 + 1.5j)
    np.testing.assert_allclose(sch.evolve(H, [0, 3])[1].wavefunction(grid), wave, atol=1e-14)


@pytest.mark.parametrize("periods", [1, 2, 3, 1001])
@pytest.mark.parametrize("H", [oscillator(), oscillator(frequency=lambda t: 1.0)])
def test_a_period_changes_the_sign(H, periods):
    U = sch.propagator(H, 2 * np.pi * periods, N=5)
    assert np.abs(U.full() - (-1) ** periods * np.eye(5)).max() < 1e-11


def test_caldirola_kanai():
    gamma, times = 0.2, np.linspace(0, 60, 7)
    H = oscillator(mass="exp(2 * gamma * t)", args={"gamma": gamma})
    x, p, w = qutip.position(5), qutip.momentum(5), math.sqrt(1 - gamma**2)
    cos, sin = np.cos(w * times), np.sin(w * times) / w
    xx = np.exp(-2 * gamma * times) * ((cos + gamma * sin) ** 2 + sin**2) / 2
    pp = np.exp(2 * gamma * times) * ((cos - gamma * sin) ** 2 + sin**2) / 2
    means = sch.sesolve(H, qutip.basis(5), times, e_ops=[x * x, p * p]).expect
    np.testing.assert_allclose(means, [xx, pp], rtol=1e-11)


@pytest.mark.parametrize("H", [oscillator(1, 2j, 3), oscillator(force=3, frequency_squared=-4)])
def test_inverted_oscillator(H):
    times = np.array([0, 0.4, 0.6, 50])
    (x,) = sch.sesolve(H, qutip.basis(3), times, e_ops=qutip.position(3)).expect
    np.testing.assert_allclose(x, 0.75 * (np.cosh(2 * times) - 1), rtol=1e-13)


@pytest.mark.parametrize(("f", "tol"), [(1, 1e-12), (100, 1e-9), (1e3, 3e-8)])
def test_phase_under_a_huge_drive(f, tol):
    H = sch.QuadraticHamiltonian(2, lambda t: f * cmath.exp(-1j * t))
    U, (alpha, phase) = sch.evolve(H, [0, 9])[1], forced(2, f, 1, 9)
    assert abs(U.alpha - alpha) < 1e-13 * f
    assert abs(cmath.rect(1, U.phase) - phase) < tol


def test_cost_does_not_grow_with_the_drive():
    def calls(f):
        seen = []
        sch.evolve(
            sch.QuadraticHamiltonian(1, lambda t: seen.append(t) or f * math.cos(t)), [0, 30]
        )
        return len(seen)

    assert calls(1e3) < 1.1 * calls(0.1)


@pytest.mark.parametrize(("pump", "r"), [(-1j, 40), (lambda t: -1j * t / 20, 40)])
def test_a_strong_squeeze_keeps_its_small_quadrature(pump, r):
    x, p = qutip.position(5), qutip.momentum(5)
    H = sch.QuadraticHamiltonian(pump=pump)
    means = sch.sesolve(H, qutip.basis(5), [0, 40], e_ops=[x * x, p * p]).expect
    np.testing.assert_allclose(np.array(means)[:, 1], np.exp([-2 * r, 2 * r]) / 2, rtol=1e-11)


def test_lost_digits_and_overflow_are_reported():
    a, a_dag, n = ladder(5)
    H = a * a + a_dag * a_dag
    with pytest.warns(RuntimeWarning, match="small difference of large moments from t = 10"):
        sch.sesolve(H, qutip.basis(5), [0, 1, 10], e_ops=H + a + qutip.position(5) ** 2 - n - H / 2)
    with pytest.warns(RuntimeWarning, match="squeeze is undone by t = 30"):
        sch.evolve([H, lambda t: 0.5 if t < 15 else -0.5], [0, 30])
    with pytest.warns(RuntimeWarning, match="phases may be off"):
        sch.evolve(n / 3, [0, 1e12])
    with pytest.raises(OverflowError, match="t = 200"):
        sch.sesolve(H, qutip.basis(5), [0, 1, 200], e_ops=n)
    for growing in (H, [H, lambda t: 1 + 1e-3 * t]):
        with pytest.raises(OverflowError, match="outgrows the floats by t = "):
            sch.evolve(growing, [0, 1, 400])


def test_a_long_run():
    H = sch.QuadraticHamiltonian(1, lambda t: 0.25 * cmath.exp(-0.875j * t))
    U, (alpha, phase) = sch.evolve(H, [0, 1e4])[1], forced(1, 0.25, 0.125, 1e4)
    assert abs(U.alpha - alpha) + abs(cmath.rect(1, U.phase) - phase) < 1e-10


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_the_unit_of_time_does_not_matter(unit):
    H = sch.QuadraticHamiltonian(2 / unit, lambda t: cmath.exp(-1j * t / unit) / unit)
    U, (alpha, phase) = sch.evolve(H, [0, 9 * unit])[1], forced(2, 1, 1, 9)
    assert abs(U.alpha - alpha) + abs(cmath.rect(1, U.phase) - phase) < 1e-12


def test_propagator_agrees_with_qutip_in_a_larger_space():
    columns = qutip.Qobj(np.eye(110, 8))
    reference = qutip.sesolve(general(110), columns, [0, 2], options=TIGHT).states
    assert distance([sch.propagator(general(8), 2)], reference[1:]) < 1e-11
    assert distance(sch.propagator(general(8), [0, 2], dtype="csr"), reference) < 1e-11
    assert distance(sch.sesolve(general(110), columns, [0, 2]).states, reference) < 1e-11
