"""Steady states under a periodic drive."""

import numpy as np
import pytest
import qutip

import qutip_sch as sch
from tests.references.models import CONVERGED, corner, drummond_walls, ladders

PERIOD = 2 * np.pi / 1.2
TIMES = np.linspace(0, PERIOD, 49)


def drive(t):
    return np.cos(1.2 * t)


def duffing(N, chi=0.05, force=1.2):
    (a,) = ladders(N)
    H = [a.dag() * a + chi * a.dag() ** 2 * a**2, [force * (a + a.dag()), drive]]
    return H, [0.3**0.5 * a], a


def pumped(N):
    (a,) = ladders(N)
    H = [0.6 * a.dag() * a, [0.06 * (a + a.dag()) ** 2 + 0.3 * (a + a.dag()), drive]]
    return H, [[a, lambda t: 1 + 0.3 * np.sin(1.2 * t)], 0.2 * a.dag()], a


def network(N):
    a, b = ladders(N, N)
    H = a.dag() * a + 0.4 * (a + a.dag()) * 1j * (b - b.dag()) / 4 + b.dag() * b
    return [H, [0.1 * (a + a.dag()), drive]], [a, 1.1 * b], b


def rabi(N):
    a, lower = ladders(N, 2)
    H = a.dag() * a + lower.dag() * lower + 0.3 * (a + a.dag()) * (lower + lower.dag())
    return [H, [0.4 * (lower + lower.dag()), drive]], [a, lower], a


def qubit(_):
    lower = qutip.destroy(2)
    return [lower.dag() * lower, [qutip.sigmax(), drive]], [lower], lower


def after_a_long_run(H, c_ops, a):
    first = qutip.basis(a.dims[0])
    return qutip.mesolve(H, first, [0, *(11 * PERIOD + TIMES)], c_ops, options=CONVERGED).states[1:]


@pytest.mark.parametrize(
    ("model", "route", "large"),
    [
        (pumped, "exact", 16),
        (network, "exact", 6),
        (rabi, "adaptive", 9),
        (qubit, "as given", 2),
    ],
)
@pytest.mark.filterwarnings("ignore::qutip_sch.TruncationWarning")
def test_against_a_long_run(model, route, large):
    (H, c_ops, a), wide = model(5), model(large)
    truth, dims = after_a_long_run(*wide), a.dims[0]
    expected = np.array([corner(state, dims) for state in truth])
    times = TIMES[::-8] - 3 * PERIOD
    states, stats = sch.steadystate(H, c_ops, period=PERIOD, tlist=times, return_stats=True)
    assert stats["route"] == route
    assert np.abs([state.full() for state in states] - expected[::-8]).max() < 3e-7
    average = sch.steadystate(H, c_ops, period=PERIOD)
    assert np.abs(average.full() - expected[1:].mean(axis=0)).max() < 3e-7

    means = np.array(qutip.expect([wide[2], wide[2].dag() * wide[2]], truth))
    found = sch.steadystate_expect(H, c_ops, [a, a.dag() * a], period=PERIOD, tlist=TIMES)
    assert np.abs(found - means).max() < 1e-8
    found = sch.steadystate_expect(H, c_ops, [a, a.dag() * a], period=PERIOD)
    assert np.abs(found - means[:, 1:].mean(axis=1)).max() < 1e-8


def test_a_kerr_oscillator_outside_the_rotating_frame():
    H, c_ops, a = duffing(8)
    n = a.dag() * a
    assert sch.steadystate_expect(H, c_ops, n, period=PERIOD) == pytest.approx(4.5601559548, 1e-9)
    H[1][1] = lambda t, w: np.cos(w * t)
    found = sch.steadystate_expect(H, c_ops, {"n": n}, period=PERIOD, tlist=[0], args={"w": 1.2})
    assert found["n"] == pytest.approx([5.3954043777], rel=1e-9)


@pytest.mark.parametrize(
    ("rate", "detuning", "chi", "force"), [(1e-4, -1, 0.5, 1), (0.1, -4, 0.2, 3)]
)
def test_weak_damping_and_both_branches(rate, detuning, chi, force):
    """A drive that only turns is constant in its own frame, where there is a closed form."""
    (a,) = ladders(8)
    H = (1.2 + rate * detuning) * a.dag() * a + rate * chi * a.dag() ** 2 * a**2
    H = [H, [rate * force * a, "exp(1.2j*t)"], [rate * force * a.dag(), "exp(-1.2j*t)"]]
    found, stats = sch.steadystate_expect(
        H, [rate**0.5 * a], a.dag() * a, period=PERIOD, return_stats=True
    )
    assert stats["cutoff error"] < 1e-7
    assert found == pytest.approx(
        drummond_walls(detuning, chi, force), rel=10 * stats["cutoff error"]
    )


def test_a_square_wave_on_a_weakly_damped_cavity():
    (a,) = ladders(5)
    H, rate = [a.dag() * a, [a + a.dag(), lambda t: np.sign(drive(t))]], 1e-5
    harmonics = np.arange(-20001, 20002, 2)
    expected = np.sum((2 / np.pi / harmonics) ** 2 / ((1 - 1.2 * harmonics) ** 2 + rate**2 / 4))
    found = sch.steadystate_expect(H, [rate**0.5 * a], a.dag() * a, period=PERIOD)
    assert found == pytest.approx(expected, rel=1e-9)


def test_a_constant_model_has_every_period():
    (a,) = ladders(8)
    found = sch.steadystate_expect(0.5j * (a.dag() - a), [a], a, period=1, tlist=[0, 0.3])
    assert found == pytest.approx([1, 1])


@pytest.mark.parametrize("model", [duffing, pumped, qubit])
def test_the_period_is_needed_and_checked(model):
    H, c_ops, _ = model(8)
    with pytest.raises(ValueError, match=r"must be constant.* period="):
        sch.steadystate(H, c_ops)
    with pytest.raises(ValueError, match="period must be a period of H"):
        sch.steadystate(H, c_ops, period=5.236)
    with pytest.raises(ValueError, match=r"period must be a period of c_ops\[0\]"):
        sch.steadystate(H, [[_, lambda t: np.exp(-t)]], period=PERIOD)
    with pytest.raises(ValueError, match="period must be positive"):
        sch.steadystate(H, c_ops, period=0)
    with pytest.raises(ValueError, match="tlist must be left out"):
        sch.steadystate(H[0], [_], tlist=[0])


def test_a_pump_above_threshold_and_a_conserved_parity():
    (a,) = ladders(8)
    H = [0.6 * a.dag() * a, [0.3 * (a * a + a.dag() ** 2), drive]]
    with pytest.raises(ValueError, match=r"no steady state.* threshold"):
        sch.steadystate(H, [0.1 * a], period=PERIOD)
    with pytest.warns(RuntimeWarning, match="not unique"):
        sch.steadystate_expect(H, [a * a], a.dag() * a, period=PERIOD)
