"""Modes that are carried in a moving frame.

No laboratory space could hold most of these states, so their values are literals. They are those of
the same model in a frame that is derived by hand: a is replaced by a + alpha(t), where alpha solves
the classical equation, and the rest is integrated on some dozens of levels. benchmarks/models.py
does that for the photons of the conditional displacement, the driven qubit and the optomechanics.
"""

import math

import numpy as np
import pytest
import qutip

import qutip_sch as sch
from tests.references import models
from tests.references.models import (
    CONVERGED,
    Case,
    corner,
    relative_error,
    solve,
    two_modes,
    with_qubit,
)
from tests.references.systems import ladder

cut = pytest.mark.filterwarnings("ignore::qutip_sch.TruncationWarning")


@pytest.fixture
def eager(monkeypatch):
    """Frames cost nothing, so that they are used where QuTiP can still check them."""
    monkeypatch.setattr("qutip_sch._adaptive.planning._WORTH_A_LOOK", 0)
    monkeypatch.setattr("qutip_sch._adaptive.planning._FEWEST_TO_MOVE", 0)
    monkeypatch.setattr("qutip_sch._adaptive.leg._FEW_KET_STATES", 0)
    monkeypatch.setattr("qutip_sch._adaptive.leg._FEW_DENSITY_STATES", 0)
    monkeypatch.setattr(
        "qutip_sch._adaptive.costs.EvolutionCosts.work",
        lambda _, plan, frame: 1e8 * math.prod(plan.cutoffs) / 10 ** sum(map(sum, plan.motion)),
    )


@pytest.mark.parametrize(
    ("photons", "early", "late"),
    [
        (100, 115.77539647, 100.09422834),
        (1e4, 11596.854652, 10000.094691),
        (1e6, 1159704.8854, 1000000.09677),
    ],
)
def test_a_kerr_oscillator(photons, early, late):
    result = solve(sch, models.scaled_kerr(10, photons), [0, 3, 40])
    np.testing.assert_allclose(result.expect[0][1:], [early, late], rtol=1e-8)
    assert result.stats["moved"] == [0] and result.stats["levels"][0] < 60


def test_a_conditional_displacement_through_900_photons():
    a, lower, _ = with_qubit(10)
    z, x = 1 - 2 * lower.dag() * lower, lower + lower.dag()
    H = [
        0.05 * z * a.dag() * a - 1e-4 * a.dag() ** 2 * a**2 + 0.3 * x,
        [30j * np.pi * (a.dag() - a), lambda t: math.sin(2 * np.pi * t)],
    ]
    plus = qutip.tensor((qutip.basis(2, 0) + qutip.basis(2, 1)).unit(), qutip.basis(10))
    result = sch.sesolve(H, plus, [0, 1], [a.dag() * a, z])
    np.testing.assert_allclose(
        np.array(result.expect)[:, 1], [3.3104250946, 0.0821370206], rtol=1e-7
    )


def test_a_qubit_in_a_strongly_driven_cavity():
    result = solve(sch, models.jaynes_cummings(10, g=0.4, drive=10), [0, 5])
    np.testing.assert_allclose(
        np.array(result.expect)[:, 1], [336.54303706, 0.4064087234], rtol=1e-7
    )
    assert result.stats["moved"] == [1]


def test_optomechanics():
    a, b = two_modes(8, 8)
    H = a.dag() * a + b.dag() * b - 5e-4 * a.dag() * a * (b + b.dag()) + 100 * (a + a.dag())
    result = sch.mesolve(
        H, qutip.basis([8, 8], [0, 2]), [0, 10], [0.4**0.5 * a, 0.1 * b], [a.dag() * a, b.dag() * b]
    )
    np.testing.assert_allclose(
        np.array(result.expect)[:, 1], [11794.3189976, 546.36434164], rtol=1e-7
    )
    assert result.stats["moved"] == [0, 1]


def there_and_back(N):
    a, lower, ground = with_qubit(N)
    H = (
        a.dag() * a
        + 2
        + 2e-3 * a.dag() ** 2 * a**2
        + 0.05 * (a * lower.dag() + a.dag() * lower)
        + 3 * (a + a.dag())
    )
    return Case(H, ground, [], [a.dag() * a, a * lower.dag(), (0.05j * a.dag() * a).expm()])


def squeezed(N):
    a, a_dag, n = ladder(N)
    H = [
        0.1 * n + 1e-4 * n * n,
        [0.5j * (a_dag**2 - a**2) + a + a_dag, lambda t: math.cos(t / 2) / 2],
    ]
    return Case(H, qutip.basis(N, 1), [], [n, qutip.position(N) ** 4, (1j * np.pi * n).expm()])


def damped(N):
    a, a_dag, n = ladder(N)
    c_ops = [[a, [0.01 * a * a, lambda t: np.exp(1j * t)]], 0.2 * a_dag, 0.03 * n]
    return Case(
        [0.002 * n * n, [a + a_dag, lambda t: 3.5 * math.sin(t / 2)]],
        qutip.fock_dm(N, 1),
        c_ops,
        [n, a * a, (0.1j * n).expm()],
    )


@cut
@pytest.mark.parametrize(
    ("make", "N", "large"), [(there_and_back, 40, 130), (squeezed, 40, 400), (damped, 30, 90)]
)
def test_states_come_back_from_the_frame_with_their_phase(eager, make, N, large):
    times = np.linspace(0, 2 * np.pi, 5) / (2 if make is damped else 1)
    ours = solve(sch, make(N), times, options={"store_states": True})
    theirs = solve(qutip, make(large), times, options={**CONVERGED, "store_states": True})
    assert ours.stats["moved"]
    assert relative_error(ours.expect, theirs.expect) < 1e-7
    for found, state in zip(ours.states, theirs.states, strict=True):
        assert np.abs(found.full() - corner(state, found.dims[0])).max() < 1e-7


def test_a_frame_runs_backwards(eager):
    case = there_and_back(10)
    (photons, *_) = solve(sch, case, [0, 3, 1, 0]).expect
    assert abs(photons[3]) < 1e-6 and photons[2] == pytest.approx(
        solve(sch, case, [0, 1]).expect[0][1], rel=1e-7
    )


def test_a_large_initial_state_is_moved_into_its_frame():
    N, alpha, chi, t = 3000, 50, 1e-5, 2.0
    a, a_dag, _ = ladder(N)
    result = sch.mesolve(chi * a_dag**2 * a**2, sch.coherent(N, alpha), [0, t], [a], a)
    assert result.stats["moved"] == [0] and result.stats["levels"][0] < 40
    rate = 1 + 2j * chi  # the damped Kerr oscillator of Milburn and Holmes
    expected = alpha * np.exp(-t / 2 + 2j * chi * alpha**2 * np.expm1(-rate * t) / rate)
    assert result.expect[0][1] == pytest.approx(expected, rel=1e-8)


def test_pointer_states_that_part_get_the_levels():
    a, lower, _ = with_qubit(8)
    z = 1 - 2 * lower.dag() * lower
    state = qutip.tensor((qutip.basis(2, 0) + qutip.basis(2, 1)).unit(), qutip.basis(8))
    result = sch.mesolve(
        0.5 * z * a.dag() * a + 3 * (a + a.dag()), state, [0, 4], [a], [a.dag() * a, a * z]
    )
    pointers = [-3j * -np.expm1(-4 * (0.5 + 0.5j * s)) / (0.5 + 0.5j * s) for s in (1, -1)]
    expected = [abs(pointers[0]) ** 2, (pointers[0] - pointers[1]) / 2]
    np.testing.assert_allclose(np.array(result.expect)[:, 1], expected, rtol=1e-7)


def test_no_frame_where_it_does_not_pay():
    for case in (models.rabi(10), models.two_photon_cat(8)):
        assert solve(sch, case, [0, 1]).stats["moved"] == []


@pytest.mark.parametrize("amplitude", [1e-4, 1e-5])
@pytest.mark.parametrize("basis", ["z", "x"])
def test_a_rare_branch_that_parts_and_returns_keeps_its_coherence(amplitude, basis):
    a, lower, _ = models.with_qubit(8)
    z, x = 1 - 2 * lower.dag() * lower, lower + lower.dag()
    force, coherence = (z, x) if basis == "z" else (x, z)
    qubit = [1, amplitude] if basis == "z" else [1 + amplitude, 1 - amplitude]
    state = qutip.tensor(qutip.Qobj(qubit).unit(), qutip.basis(8))
    H = a.dag() * a + 6 * force * (a + a.dag())
    found = sch.sesolve(H, state, [0, np.pi, 2 * np.pi], coherence).expect[0]
    assert found == pytest.approx([2 * amplitude, 0, 2 * amplitude], abs=3e-8)
