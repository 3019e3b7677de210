import cmath
import math

import numpy as np
import pytest
import qutip

import qutip_sch as sch
from tests.references.models import CONVERGED, Case, corner, relative_error, solve, two_modes
from tests.references.systems import box

pytestmark = pytest.mark.filterwarnings("ignore::qutip_sch.TruncationWarning")
TIMES = [0, 0.4, 1.1, 2]


def closed(Na, Nb, varies=False):
    a, b = two_modes(Na, Nb)
    mix, pump = (0.3 + 0.2j) * a.dag() * b, 0.08j * a * b + 0.03 * b * b + 0.2 * a
    H = 2.5 * a.dag() * a + 1.9 * b.dag() * b + 0.7 + mix + mix.dag()
    if varies:
        H = [H, [pump, lambda t: cmath.exp(3j * t)], [pump.dag(), lambda t: cmath.exp(-3j * t)]]
    else:
        H += pump + pump.dag()
    state = (qutip.basis([Na, Nb], [1, 0]) + 1j * qutip.basis([Na, Nb], [0, 2])).unit()
    return Case(H, state, [], [a.dag() * b, a, a.dag() * a * b.dag() * b, (a + b.dag()) ** 3])


def damped(Na, Nb, varies=False):
    a, b = two_modes(Na, Nb)
    shared = 0.5 * a + (0.3 - 0.2j) * b + 0.05j * b.dag() + 0.1
    c_ops = [shared, 0.6 * b, 0.1 * a.dag()]
    if varies:
        c_ops[1] = qutip.QobjEvo([0.6 * b, [0.2 * a + 0.1, lambda t: cmath.exp(1j * t)]])
    return closed(Na, Nb, varies)._replace(c_ops=c_ops)


def test_an_amplifier_to_a_hundred_million_photons():
    a, b = two_modes(5, 5)
    times = np.array([0, 1e-3, 10, 50])
    result = sch.sesolve(
        -0.2 * (a * b + a.dag() * b.dag()), qutip.basis([5, 5]), times, a.dag() * a
    )
    assert result.stats["route"] == "exact" and result.stats["modes"] == [0, 1]
    assert result.expect[0] == pytest.approx(np.sinh(0.2 * times) ** 2, rel=1e-12, abs=0)


@pytest.mark.parametrize("varies", [False, True])
@pytest.mark.parametrize("by_recurrence", [False, True])
def test_closed_means_and_states(varies, by_recurrence, monkeypatch):
    monkeypatch.setattr(
        "qutip_sch._exact.trajectory.Trajectory._is_quick", lambda *_: by_recurrence
    )
    ours = solve(sch, closed(6, 7, varies), TIMES, options={"store_states": True})
    theirs = solve(qutip, closed(22, 22, varies), TIMES, options=CONVERGED | {"store_states": True})
    assert ours.stats["route"] == "exact" and relative_error(ours.expect, theirs.expect) < 1e-9
    for own, wide in zip(ours.states, theirs.states, strict=True):
        assert np.abs(own.full() - corner(wide, [6, 7])).max() < 1e-9
    case = closed(6, 7, varies)
    mixed = sch.mesolve(case.H, case.state.proj(), TIMES).final_state
    assert (mixed - ours.final_state.proj()).norm("max") < 1e-12


@pytest.mark.parametrize("varies", [False, True])
def test_damped_means_and_states(varies):
    def with_parity(case):
        a, b = two_modes(*case.state.dims[0])
        rotation = (1j * math.pi * a.dag() * a + 0.7j * b.dag() * b).expm()
        return case._replace(e_ops=[*case.e_ops, rotation])

    options = {"store_final_state": True}
    ours = solve(sch, with_parity(damped(6, 7, varies)), TIMES[:3], options=options)
    theirs = solve(
        qutip, with_parity(damped(13, 13, varies)), TIMES[:3], options=CONVERGED | options
    )
    assert ours.stats["route"] == "exact" and relative_error(ours.expect, theirs.expect) < 1e-8
    assert np.abs(ours.final_state.full() - corner(theirs.final_state, [6, 7])).max() < 1e-9


def test_damped_states_from_a_wide_start_take_the_adaptive_route():
    a, b = two_modes(12, 12)
    H, state = a.dag() * b + a * b.dag(), qutip.tensor(sch.coherent(12, 0.6), sch.coherent(12, 0.3))
    result = sch.mesolve(H, state, [0, 1], [a, b])
    alphas = np.exp(-0.5) * np.array([[math.cos(1), -1j * math.sin(1)]]) @ [[0.6, 0.3], [0.3, 0.6]]
    expected = qutip.tensor(*(sch.coherent_dm(12, alpha) for alpha in alphas[0]))
    assert result.stats["route"] == "adaptive" and (result.final_state - expected).norm() < 1e-6


@pytest.mark.parametrize("varies", [False, True])
def test_evolve_and_propagator_keep_the_phase_over_many_turns(varies):
    times, options = [0, 3, 9, -2], CONVERGED | {"method": "dop853"}  # which can go backwards
    case, wide = closed(5, 5, varies), closed(36, 36, varies)
    elements, matrices = sch.evolve(case.H, times), sch.propagator(case.H, times)
    for t, U, matrix in zip(times[1:], elements[1:], matrices[1:], strict=True):
        state = qutip.sesolve(wide.H, wide.state, [0, t], options=options).final_state
        assert isinstance(U, sch.MultimodeUnitary) and matrix.dims == [[5, 5], [5, 5]]
        for ours in (U.apply(case.state), matrix @ case.state):
            assert np.abs(ours.full() - corner(state, [5, 5])).max() < 1e-8


@pytest.mark.parametrize("t", [0.7, 2.3, 5.9])
def test_the_phase_of_four_squeezed_modes_is_that_of_each_alone(t):
    a, one = qutip.destroy(5), qutip.qeye(5)
    parts = [
        w * a.dag() * a + 0.49 * w * (a * a + a.dag() ** 2) + a + a.dag() for w in (3, 3, 4, 5)
    ]
    H = sum(qutip.tensor([op if j == k else one for j in range(4)]) for k, op in enumerate(parts))
    expected = sch.MultimodeUnitary.tensor(*(sch.evolve(op, [0, t])[1] for op in parts))
    U = sch.evolve(H, [0, t])[1]
    assert abs(cmath.rect(1, U.vacuum_phase) - cmath.rect(1, expected.vacuum_phase)) < 1e-9
    assert np.abs(U.nu - expected.nu).max() < 1e-11


def test_a_short_pulse_swaps_the_modes():
    a, b = two_modes(4, 4)
    H = [a.dag() * b + a * b.dag(), box(61.7, 2**-7, 2**6 * math.pi)]
    result = sch.sesolve(H, qutip.basis([4, 4], [3, 0]), [0, 100], [a.dag() * a, b.dag() * b])
    assert [values[1] for values in result.expect] == pytest.approx([0, 3], abs=1e-10)


@pytest.mark.parametrize("modes", [1, 2])
def test_a_fast_rotation_costs_nothing_beside_a_slow_loss(modes):
    a, w = qutip.tensor([qutip.destroy(4)] * 1 + [qutip.qeye(4)] * (modes - 1)), 2 * math.pi * 5e9
    H = w * a.dag() * a + (w * two_modes(4, 4)[1].dag() * two_modes(4, 4)[1] if modes > 1 else 0)
    state = (qutip.basis([4] * modes) + a.dag() * qutip.basis([4] * modes)).unit()
    c_ops = [[a, lambda t: math.sqrt(2e3 + 1e3 * math.sin(1e4 * t))]]
    photons, field = sch.mesolve(H, state, [0, 1e-3], c_ops, [a.dag() * a, a]).expect
    loss = 2 + 0.1 * (1 - math.cos(10))
    assert photons[1] == pytest.approx(math.exp(-loss) / 2, rel=1e-11)
    assert field[1] == pytest.approx(cmath.exp(-loss / 2 - 1j * w * 1e-3) / 2, rel=1e-7)


def test_steady_states_and_means():
    def cold(*levels):
        a, b = two_modes(*levels)
        return damped(*levels)._replace(c_ops=[*damped(*levels).c_ops, 2 * a, 2 * b])

    case, wide = cold(5, 6), cold(7, 7)
    state = qutip.steadystate(wide.H, wide.c_ops)
    assert np.abs(sch.steadystate(case.H, case.c_ops).full() - corner(state, [5, 6])).max() < 1e-8
    case = cold(6, 7)
    ours = sch.steadystate_expect(case.H, case.c_ops, case.e_ops)
    assert ours == pytest.approx(qutip.expect(wide.e_ops, state), abs=1e-9)


@pytest.mark.parametrize("nbar", [1e-14, 1e6])
def test_sideband_cooling_from_any_bath(nbar):
    a, b = two_modes(4, 4)
    g, kappa, gamma = 0.05, 1, 1e-3
    H = 1e5 * (a.dag() * a + b.dag() * b) + g * (a.dag() * b + a * b.dag())
    c_ops = [a, (gamma * (nbar + 1)) ** 0.5 * b, (gamma * nbar) ** 0.5 * b.dag()]
    total = kappa + gamma
    expected = nbar * gamma * (4 * g**2 + kappa * total) / (total * (4 * g**2 + kappa * gamma))
    settled = sch.mesolve(H, qutip.basis([4, 4]), [0, 1e4], c_ops, b.dag() * b).expect[0][1]
    for phonons in (sch.steadystate_expect(H, c_ops, b.dag() * b), settled):
        assert phonons == pytest.approx(expected, rel=1e-9, abs=0)


def test_a_network_with_no_steady_state_says_so():
    a, b = two_modes(5, 5)
    with pytest.raises(ValueError, match=r"no steady state.*above threshold.*0\.1"):
        sch.steadystate_expect(0.6 * (a * b + a.dag() * b.dag()), [a, b], a.dag() * a)
    with pytest.raises(ValueError, match=r"no steady state.*undamped"):
        sch.steadystate(a.dag() * a + b.dag() * b, [a + b])


def test_lost_probability_and_lost_digits_are_reported():
    a, b = two_modes(5, 5)
    H, vacuum = 1j * (a * b - a.dag() * b.dag()), qutip.basis([5, 5])
    with pytest.warns(sch.TruncationWarning, match=r"N >= \d\d on subsystem 0 and N >= \d\d on"):
        sch.sesolve(H, vacuum, [0, 1])
    joint = (a + a.dag() + b + b.dag()) ** 2 / 2
    assert sch.sesolve(H, vacuum, [0, 3], joint).expect[0][1] == pytest.approx(
        math.exp(-6), rel=1e-9
    )
    with pytest.warns(RuntimeWarning, match="small difference"):
        sch.sesolve(H, vacuum, [0, 9], joint)
    with pytest.raises(OverflowError, match="outgrows"):
        sch.sesolve(H, vacuum, [0, 1000], a.dag() * a)
