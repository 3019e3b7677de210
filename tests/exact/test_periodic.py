"""Periodic Hamiltonians."""

import cmath
import math
import pickle

import numpy as np
import pytest
import qutip
import scipy.special

import qutip_sch as sch
from tests.references.systems import TIGHT, distance, general, private_paths

oscillator = sch.QuadraticHamiltonian.from_oscillator


def mathieu(a, q):
    return sch.floquet(oscillator(frequency_squared=lambda t: a - 2 * q * math.cos(2 * t)), np.pi)


@pytest.mark.parametrize("q", [0.2, 1.0, 3.0])
@pytest.mark.parametrize("order", [0, 1, 2])
def test_mathieu_boundaries(order, q):
    lower, upper = scipy.special.mathieu_a(order, q), scipy.special.mathieu_b(order + 1, q)
    values = (lower - 1e-8, lower + 1e-8, upper - 1e-8, upper + 1e-8)
    assert [mathieu(a, q).stable for a in values] == [False, True, True, False]


@pytest.mark.parametrize(
    ("H", "exponent", "stable"),
    [
        (oscillator(frequency=0.3), 0.3j, True),
        (oscillator(frequency=0.8), 0.2j, True),
        (oscillator(frequency=0.5, force=math.cos), 0.5j, True),
        (oscillator(force=lambda t: math.cos(2 * t)), 0, True),
        (oscillator(force=math.cos), 0, False),
        (oscillator(frequency=0), 0, False),
        (oscillator(frequency=0.3j), 0.3, False),
        (sch.QuadraticHamiltonian(0.5, pump=lambda t: 0.1 * cmath.exp(-1j * t)), 0.1 + 0.5j, False),
    ],
)
def test_exponents(H, exponent, stable):
    cycle = sch.floquet(H, 2 * np.pi)
    assert (cycle.exponent, cycle.stable) == (pytest.approx(exponent, abs=1e-12), stable)


def test_many_periods_from_one():
    H = sch.QuadraticHamiltonian(0.8, "0.2 * cos(3 * t)", "0.1j * sin(3 * t)", 0.4)
    period, psi0 = 2 * np.pi / 3, qutip.basis(40, 1)
    cycle = sch.floquet(H, period, start=0.3)
    times = 0.3 + period * np.array([0, 1, 13])
    reference = qutip.sesolve(H.to_qobjevo(40), psi0, times, options=TIGHT).states
    assert distance([cycle.after(k).apply(psi0) for k in (0, 1, 13)], reference) < 1e-10
    assert cycle.after(-6).isclose(sch.evolve(H, [0.3, 0.3 - 6 * period])[1], tol=1e-11)
    resonant = sch.floquet(sch.QuadraticHamiltonian(1, "exp(-1j * t)"), 2 * np.pi)
    assert abs(resonant.after(10**6).alpha) == pytest.approx(2e6 * np.pi, rel=1e-12)
    assert not private_paths(pickle.dumps(cycle))


def test_samples_of_one_period_are_enough():
    H = sch.QuadraticHamiltonian([1, 2, 2], tlist=[0, 0.5, 1], order=0)
    assert sch.floquet(H, 1).exponent == pytest.approx(1.5j)


def test_refusals():
    with pytest.raises(ValueError, match="period must be a period of H"):
        sch.floquet(general(5), 2 * np.pi)
    with pytest.raises(ValueError, match="period must be positive"):
        sch.floquet(qutip.num(5), 0)
    with pytest.raises(OverflowError, match="within 10000 periods"):
        mathieu(1, 1).after(10**4)


def test_a_large_frequency_does_not_hide_a_wrong_period():
    H = sch.QuadraticHamiltonian(lambda t: 3e10 + 100 * math.cos(1e9 * t))
    with pytest.raises(ValueError, match="period must be a period of H"):
        sch.floquet(H, 1e-9)
    assert sch.floquet(H, 2e-9 * np.pi).stable


def test_errors_on_a_boundary_grow_with_the_square_of_the_periods():
    free = sch.floquet(oscillator(frequency=0), 1)
    np.testing.assert_allclose(free.after(1000).to_symplectic()[0], [[1, 1e3], [0, 1]], atol=1e-6)
    with pytest.warns(RuntimeWarning, match="1000000 periods may magnify rounding errors to 1e-04"):
        free.after(10**6)
