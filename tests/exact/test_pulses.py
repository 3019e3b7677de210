"""Pulses, steps, samples and coefficients that misbehave."""

import cmath
import math
import random

import numpy as np
import pytest
import qutip
import scipy.integrate
import scipy.interpolate

import qutip_sch as sch
from tests.references.systems import box, kick, ladder

a, a_dag, n = ladder(5)
X = a + a_dag


def amplitude(H, times, **keywords):
    """The final displacement, turned back to t = 0."""
    return sch.evolve(H, times, **keywords)[-1].alpha * cmath.exp(1j * times[-1])


@pytest.mark.parametrize(
    ("start", "width", "end"), [(1, 2, 5), (0, 1e-9, 1), (77.7, 0.01, 100), (913.1, 0.005, 1000)]
)
def test_a_box_between_two_output_times(start, width, end):
    expected = kick(start, width, 1 / width)
    string = f"({start} <= t < {start + width!r}) / {width}"
    for coefficient in (box(start, width, 1 / width), string):
        assert abs(amplitude([n, [X, coefficient]], [0, end]) - expected) < 1e-11


@pytest.mark.parametrize(("width", "background"), [(0.5, 0), (1e-3, 0), (0.02, 0.3)])
def test_a_gaussian_with_a_single_time(width, background):
    def drive(t):
        return math.exp(-(((t - 613.37) / width) ** 2) / 2) / width + background

    alpha = -1j * math.sqrt(2 * np.pi) * cmath.exp(613.37j - width**2 / 2)
    alpha += kick(0, 1000, background)
    U = sch.propagator([n, [X, drive]], 1000).full()
    assert abs(U[1, 0] / U[0, 0] - alpha * cmath.exp(-1000j)) < 1e-9


def test_a_tall_pulse_does_not_hide_a_weak_drive():
    pulse = box(2, 2**-30, 2**30)
    found = amplitude([n, [X, lambda t: pulse(t) + 1e-5 * math.cos(t)]], [0, 2, 2 + 2**-30, 60])
    weak = -1e-5j * (30 + (cmath.exp(120j) - 1) / 4j)
    assert abs(found - kick(2, 2**-30, 2**30) - weak) < 1e-12


def test_max_step_and_tlist_find_a_pulse_on_a_varying_background():
    pulse, expected = box(41.2345, 1e-3, 1e3), kick(41.2345, 1e-3, 1e3) + kick(0, 50, 1)
    H = [n, [X, lambda t: 1 + pulse(t)], [qutip.qeye(5), math.cos]]
    assert abs(amplitude(H, [0, 50], options={"max_step": 1e-3}) - expected) < 1e-11
    H = sch.QuadraticHamiltonian(1, lambda t: pulse(t) + 1e-30 * t)
    assert abs(amplitude(H, [0, 41.2344, 41.2356, 50]) - kick(41.2345, 1e-3, 1e3)) < 1e-11


def test_one_pulse_of_a_train_leads_to_the_others():
    H = [n, [X, lambda t: 50.0 * (0.25 <= t % 1 < 0.25 + 2**-7)]]
    expected = sum(kick(k + 0.25, 2**-7, 50) for k in range(77))
    assert abs(amplitude(H, [0, 77.1]) - expected) < 1e-10


@pytest.mark.parametrize("order", [0, 1, 3])
def test_samples(order):
    grid = np.linspace(0, 6, 40) ** 1.2
    samples = np.random.default_rng(1).normal(size=40)
    nodes, weights = np.polynomial.legendre.leggauss(12)
    times = grid[:-1, None] + np.diff(grid)[:, None] * (nodes + 1) / 2
    spline = scipy.interpolate.make_interp_spline(grid, samples, order)
    expected = -0.5j * np.diff(grid) @ (spline(times) * np.exp(1j * times)) @ weights
    coefficient = qutip.coefficient(samples, tlist=grid, order=order)
    for H in (
        sch.QuadraticHamiltonian(1, samples, tlist=grid, order=order),
        [n, [X, coefficient]],
        [n, [X, lambda t: coefficient(t)]],  # which hides the knots
    ):
        assert abs(amplitude(H, [0, grid[-1]]) - expected) < 1e-11
    assert (
        abs(amplitude(sch.QuadraticHamiltonian(1, samples, order=order), grid) - expected) < 1e-11
    )
    U = sch.propagator([n, [X, samples]], grid[-1], tlist=grid, order=order).full()
    assert abs(U[1, 0] / U[0, 0] * cmath.exp(1j * grid[-1]) - expected) < 1e-11


def test_a_sampled_spike_is_found_inside_a_product():
    spike = qutip.coefficient(np.array([0, 2e7, 0, 0]), tlist=[0, 3.1, 3.1 + 2**-24, 9], order=0)
    H = n + qutip.QobjEvo([X, spike]) * qutip.QobjEvo([qutip.qeye(5), lambda t: 1 + 0 * t])
    assert abs(amplitude(H, [0, 8]) - kick(3.1, 2**-24, 2e7)) < 1e-7  # the edges are doubles


def test_more_samples_than_one_window():
    grid = np.linspace(0, 30, 20001)
    H = sch.QuadraticHamiltonian(1, np.exp(-1j * grid), tlist=grid)
    alphas = np.array([U.alpha for U in sch.evolve(H, grid[::2500])])
    assert np.abs(alphas + 1j * grid[::2500] * np.exp(-1j * grid[::2500])).max() < 1e-11


def test_a_function_that_returns_the_operator():
    def H(t, height):
        return height * math.exp(-((t - 7) ** 2) / 0.02) * X

    alpha = sch.evolve(H, [0, 10], args={"height": 2})[1].alpha
    assert abs(alpha + 2j * math.sqrt(0.02 * np.pi)) < 1e-12


@pytest.mark.parametrize(
    ("drive", "message"),
    [
        (
            lambda t: math.nan if 2 < t < 2.5 else 1,
            r"finite coefficients, got .*nan.* at t = 2\.[0-4]",
        ),
        (lambda t: 1 / (abs(t - 1.2345) + 1e-300), r"failed near t = 1\.234"),
        (lambda t: random.random(), "depend on time alone"),
        (lambda t: 1 + 1e-3 * math.sin(1e13 * t), "near t = 0: a coefficient is noisy"),
    ],
)
def test_failures_name_the_time(drive, message):
    with pytest.raises(ValueError, match=message):
        sch.evolve([n, [X, drive]], [0, 4])


@pytest.mark.parametrize(
    ("drive", "options", "tol"),
    [
        (lambda t: np.float32(math.sin(t)), {}, 1e-8),
        (lambda t: (math.cos(t - 1e-5) - math.cos(t + 1e-5)) / 2e-5, {}, 1e-10),
        (lambda t: round(math.sin(t), 4), {"rtol": 1e-3, "atol": 1e-4}, 1e-3),
    ],
)
def test_a_noisy_coefficient_is_followed_to_its_own_precision(drive, options, tol):
    alpha = sch.evolve([X, drive], [0, 4], options=options)[1].alpha
    assert abs(alpha + 1j * (1 - math.cos(4))) < tol


def test_a_conjugate_that_is_rounded_differently():
    H = [[a, math.sin], [a_dag, lambda t: math.cos(t - math.pi / 2)]]
    assert abs(sch.evolve(H, [0, math.pi])[1].alpha + 2j) < 1e-14


def test_pulses_that_keep_turning_up_are_reported(monkeypatch):
    monkeypatch.setattr("qutip_sch._model.search._PROBES", (16, 64, 256, 1024))
    with pytest.warns(RuntimeWarning, match="still found new pulses.*max_step"):
        sch.evolve([X, lambda t: float(t % 1 < 0.02)], [0, 200.3])


def test_hopeless_runs_are_refused():
    with pytest.raises(ValueError, match="rotating frame"):
        sch.evolve([1e9 * n, [X, math.cos]], [0, 1])
    with pytest.raises(ValueError, match="max_step"):
        sch.evolve([n, [X, math.cos]], [0, 1], options={"max_step": 1e-14})


@pytest.mark.parametrize("order", [1, 3])
@pytest.mark.parametrize("way", ["class", "oscillator", "list", "product", "mixed", "function"])
def test_samples_on_an_uneven_grid_of_nanoseconds(way, order):
    grid = 1e-9 * np.sqrt(np.linspace(0, 1, 9))
    values = 1e9 * np.sin(5e9 * grid)
    area = scipy.interpolate.make_interp_spline(grid, values, order).integrate(0, 1e-9)
    x, sampled = qutip.position(4) * math.sqrt(2), {"tlist": grid, "order": order}
    evolving = qutip.QobjEvo([x, values], **sampled)
    H = {
        "class": sch.QuadraticHamiltonian(drive=values, **sampled),
        "oscillator": sch.QuadraticHamiltonian.from_oscillator(
            1e30, 0, -math.sqrt(2) * values, **sampled
        ),
        "list": evolving,
        "product": (evolving * qutip.coefficient(lambda t: 1)).dag(),
        "mixed": evolving + qutip.QobjEvo(lambda t: 0 * x),
        "function": evolving * qutip.QobjEvo(lambda t: x**0),
    }[way]
    assert abs(sch.evolve(H, [0, 1e-9])[-1].alpha + 1j * area) < 1e-13


def test_rates_and_e_ops_on_an_uneven_grid_of_nanoseconds():
    a, _, n = ladder(4)
    grid = 1e-9 * np.sqrt(np.linspace(0, 1, 9))
    values = np.sin(5e9 * grid)
    spline = scipy.interpolate.CubicSpline(grid, values)
    e_ops = {k: qutip.QobjEvo([n**k, values], tlist=grid) for k in (1, 2)}
    result = sch.mesolve(n, qutip.basis(4, 1), grid, [[3e4 * a, values]], e_ops=e_ops)
    fine = np.linspace(0, grid, 20001)
    left = np.exp(-9e8 * scipy.integrate.simpson(spline(fine) ** 2, x=fine, axis=0))
    np.testing.assert_allclose(result.expect, [values * left] * 2, atol=1e-12)


@pytest.mark.parametrize("background", [0, 1e-3])
def test_a_train_in_time_with_even_steps(background):
    count = 32
    H = sch.QuadraticHamiltonian(drive=lambda t: background * t + (0.25 < t % 1 < 0.255))
    area = 0.005 * count + background * count**2 / 2
    assert sch.evolve(H, [0, count])[-1].alpha == pytest.approx(-1j * area, rel=1e-11)


def test_a_pulse_that_was_seen_once_is_not_forgotten():
    H = sch.QuadraticHamiltonian(drive=box(7 - 2**-21, 2**-20, 2**20))
    assert sch.evolve(H, [0, 23])[-1].alpha == pytest.approx(-1j, abs=1e-8)


def test_uneven_samples_in_args():
    grid = 1e-9 * np.array([0, 0.7, 0.9, 1])
    args = {"pulse": qutip.coefficient(1e9 * np.arange(4.0), tlist=grid, order=0)}
    H = sch.QuadraticHamiltonian(drive=lambda t, pulse: pulse(t))
    assert sch.evolve(H, grid, args=args)[-1].alpha == pytest.approx(-0.4j, abs=1e-13)


def test_samples_at_times_that_go_back_are_refused():
    samples = np.array([2.0, 0])
    for H in (sch.QuadraticHamiltonian(drive=samples), [qutip.position(3), samples]):
        with pytest.raises(ValueError, match="tlist must increase for a sampled coefficient"):
            sch.evolve(H, [2, 0])
