"""Steady states of models that are not quadratic, and steady means of any."""

import math
import re
import warnings

import numpy as np
import pytest
import qutip

import qutip_sch as sch
from qutip_sch._adaptive import STILL, Motion, Plan
from tests.references import models
from tests.references.models import corner, drummond_walls, two_modes
from tests.references.systems import ladder

a, a_dag, n = ladder(10)


def test_a_two_photon_drive():
    def model(N):
        a, a_dag, _ = ladder(N)
        return a_dag**2 * a**2 + 4 * (a**2 + a_dag**2), [a, a**2]

    assert sch.steadystate_expect(*model(8), qutip.num(8)) == pytest.approx(3.4606006514, rel=1e-8)
    with pytest.warns(
        sch.TruncationWarning, match=r"8 levels .* use N >= 1[5-9], or pass cut=False"
    ):
        state = sch.steadystate(*model(8))
    assert np.abs(state.full() - corner(qutip.steadystate(*model(40)), [8])).max() < 1e-9


@pytest.mark.parametrize("photons", [1e-6, 0.3, 10, 100, 1e4])
def test_kerr_oscillators_against_drummond_and_walls(photons):
    parameters = -0.3, 0.4 / max(photons, 1), math.sqrt(photons / 2)
    case = models.kerr(10, *parameters)
    found = sch.steadystate_expect(case.H, case.c_ops, [n, a_dag**3 * a**3])
    np.testing.assert_allclose(
        found, [drummond_walls(*parameters, order) for order in (1, 3)], rtol=1e-7
    )


def test_a_million_photons():
    case = models.scaled_kerr(10, 1e6)
    assert sch.steadystate_expect(case.H, case.c_ops, n) == pytest.approx(1000000.09677, rel=1e-8)


@pytest.mark.parametrize("drive", [2, 3, 4.4, 5, 7, 9])
def test_below_inside_and_above_a_bistable_transition(drive):
    case = models.kerr(10, -3, 0.03, drive)
    assert sch.steadystate_expect(case.H, case.c_ops, n) == pytest.approx(
        drummond_walls(-3, 0.03, drive), rel=1e-6
    )


@pytest.mark.parametrize(("scale", "drive"), [(1, 5.5), (1, 6), (2, 7), (1e4, 4.4), (1e4, 6)])
def test_one_branch_is_never_shown_as_the_whole(scale, drive):
    parameters = -3, 0.03 / scale, drive * math.sqrt(scale)
    case = models.kerr(10, *parameters)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        found, stats = sch.steadystate_expect(case.H, case.c_ops, n, return_stats=True)
    assert bool(caught) == (scale > 100 or stats["cutoff error"] > 1e-6)
    message = str(caught[0].message) if caught else "may be off by 1e-8"
    if "only the first branch" in message:
        # The weight is unknown, so the claim is that of the classical branch which is named.
        first = float(re.search("classical solutions of (.*?) and", message)[1])
        assert stats["cutoff error"] == 1
        assert found == pytest.approx(first, rel=0.02)
    else:
        stated = float(re.search(r"may be off by (\S+)", message)[1])
        assert found == pytest.approx(drummond_walls(*parameters), rel=stated)


@pytest.mark.filterwarnings("ignore::qutip_sch.TruncationWarning")
@pytest.mark.parametrize(("g", "drive", "large"), [(1, 2, 60), (0.4, 3.5, 110)])
def test_a_qubit_in_a_cavity(g, drive, large):
    small, wide = (models.jaynes_cummings(N, g, drive) for N in (10, large))
    reference = qutip.steadystate(qutip.liouvillian(wide.H, wide.c_ops).to("csr"))
    np.testing.assert_allclose(
        sch.steadystate_expect(small.H, small.c_ops, small.e_ops),
        qutip.expect(wide.e_ops, reference),
        rtol=1e-7,
    )
    assert (
        np.abs(sch.steadystate(small.H, small.c_ops).full() - corner(reference, [2, 10])).max()
        < 1e-8
    )


def optomechanics(Na, Nb, damping):
    a, b = two_modes(Na, Nb)
    H = 0.43 * a.dag() * a + b.dag() * b + 0.72 * a.dag() * a * (b + b.dag()) + 0.1 * (a + a.dag())
    return H, [0.3**0.5 * a, (2 * damping) ** 0.5 * b, damping**0.5 * b.dag()], b.dag() * b


@pytest.mark.parametrize("iterations", [1, 10**9])
def test_factorising_and_iterating_agree_with_qutip(monkeypatch, iterations):
    H, c_ops, phonons = optomechanics(4, 10, 1 / 3000)
    monkeypatch.setattr("qutip_sch._solvers.steady.costs._USUAL_ITERATIONS", iterations)
    monkeypatch.setattr(
        "qutip_sch._solvers.steady.search.Search._first_plan",
        lambda self, _: (Plan((4, 10, 13), Motion.of((STILL, STILL))), (STILL, STILL)),
    )
    with pytest.warns(sch.TruncationWarning, match="max_states = 40"):
        found, stats = sch.steadystate_expect(H, c_ops, phonons, max_states=40, return_stats=True)
    assert stats["method"] == ("Krylov iteration" if iterations == 1 else "sparse LU")
    assert found == pytest.approx(qutip.expect(phonons, qutip.steadystate(H, c_ops)), rel=1e-8)


def test_gaussian_steady_means():
    assert sch.steadystate_expect(n + 1e5j * (a_dag - a), [a], n) == pytest.approx(8e9, rel=1e-12)
    c_ops, turn = [1.3**0.5 * a, 0.3**0.5 * a_dag], (0.7j * n).expm()
    means = sch.steadystate_expect(
        n, c_ops, {k: a_dag**k * a**k for k in (1, 2, 3)} | {"turn": turn}
    )
    expected = {k: math.factorial(k) * 0.3**k for k in (1, 2, 3)} | {
        "turn": 1 / (1 - 0.3 * np.expm1(0.7j))
    }
    assert means == pytest.approx(expected, rel=1e-12)
    assert type(means[1]) is float


def test_an_operator_that_is_cut_is_reported():
    c_ops = [1.3**0.5 * a, 0.3**0.5 * a_dag]
    assert sch.steadystate_expect(n, c_ops, qutip.fock_dm(10, 1)) == pytest.approx(0.3 / 1.3**2)
    with pytest.warns(sch.TruncationWarning, match=r"e_ops\[0\] may be off"):
        sch.steadystate_expect(n, c_ops, a_dag**5 * a**5)


@pytest.mark.parametrize(
    "keywords",
    [
        {},
        {"method": "power", "power_tol": 1e-9},
        {"method": "direct-gmres"},
        {"solver": "spsolve", "use_rcm": True},
    ],
)
def test_every_way_to_call_it(keywords):
    case = models.kerr(14, drive=0.2)
    expected = corner(qutip.steadystate(*models.kerr(30, drive=0.2)[0:3:2]), [14])
    for found in (
        sch.steadystate(A=case.H, c_ops=case.c_ops, **keywords),
        sch.steadystate(qutip.liouvillian(case.H, case.c_ops), **keywords),
    ):
        assert np.abs(found.full() - expected).max() < 1e-9


def test_no_steady_state_or_several():
    with pytest.raises(ValueError, match="no steady state: the gain"):
        sch.steadystate(n * n, [a_dag, 0.5 * a])
    with pytest.raises(TypeError, match="no steady state"):
        sch.steadystate(n * n)
    with pytest.warns(RuntimeWarning, match="not unique"):
        sch.steadystate(n, [n], method="svd")
    with pytest.raises(ValueError, match="method must be one of"):
        sch.steadystate(n, [a], method="guess")
    with pytest.raises(TypeError, match="'bad_opt'"):
        sch.steadystate(n, [a], bad_opt=1)


def held(state, dims):
    return corner(state, dims).trace().real


@pytest.mark.parametrize(
    "model",
    [
        lambda a: (a.dag() * a, [2**0.5 * a, a.dag()]),
        lambda a: (0.1 * (a * a + a.dag() ** 2) + 1 * (a + a.dag()), [a, 0.3 * a.dag()]),
        lambda a: (1e-4 * a.dag() ** 2 * a**2 + 3.5 * (a + a.dag()), [a]),
    ],
    ids=["thermal", "squeezed", "in a frame"],
)
def test_the_advice_is_the_fewest_levels_and_uncut_states_are_whole(model):
    with pytest.warns(sch.TruncationWarning, match="or pass cut=False") as caught:
        sch.steadystate(*model(a))
    advised = int(re.search(r"N >= (\d+)", str(caught[0].message))[1])
    truth = qutip.steadystate(*model(qutip.destroy(140)))
    assert held(truth, [advised]) >= 1 - 1e-6 > held(truth, [advised - 2])
    whole = sch.steadystate(*model(a), cut=False)
    assert whole.tr() == pytest.approx(1, abs=1e-9)
    assert np.abs(whole.full() - corner(truth, whole.dims[0])).max() < 1e-8


def test_an_uncut_one_atom_laser_and_an_uncut_network():
    def laser(N):
        a, lower, _ = models.with_qubit(N)
        return 2 * (a * lower.dag() + a.dag() * lower), [a, 3 * lower.dag()]

    state, stats = sch.steadystate(*laser(4), cut=False, return_stats=True)
    assert np.abs(state.full() - corner(qutip.steadystate(*laser(40)), state.dims[0])).max() < 1e-8
    assert stats["levels"][1] >= state.dims[0][1] > 12
    first, second = two_modes(4, 4)
    c_ops = [1.2**0.5 * first, 0.2**0.5 * first.dag(), second]
    state = sch.steadystate(0.5j * (second.dag() - second), c_ops, cut=False)
    (N, M), _ = state.dims
    expected = qutip.thermal_dm(N, 0.2, "analytic") & qutip.coherent_dm(M, 1, method="analytic")
    assert np.abs((state - expected).full()).max() < 1e-12
    assert state.tr() == pytest.approx(1, abs=1e-9)
    with pytest.raises(ValueError, match=r"GB of memory.* e_ops"):
        sch.steadystate(1e4 * (a + a_dag), [a], cut=False)


@pytest.mark.parametrize(
    ("H", "modes", "route"),
    [(n, None, "exact"), (n * n + a + a_dag, None, "adaptive"), (n, [], "as given")],
)
def test_stats_have_the_keys_of_a_result(H, modes, route):
    keys = {"solver", "route", "method", "modes", "levels", "moved", "cutoff error", "run time"}
    assert keys <= sch.mesolve(H, qutip.basis(10), [0, 1], [a], [n], modes=modes).stats.keys()
    for value, stats in (
        sch.steadystate(H, [a], modes=modes, return_stats=True),
        sch.steadystate_expect(H, [a], {"n": n}, modes=modes, return_stats=True),
        sch.spectrum(H, [0.5], [a], a, a_dag, modes=modes, return_stats=True),
    ):
        assert not isinstance(value, tuple)
        assert keys <= stats.keys()
        assert stats["route"] == route
        assert stats["cutoff error"] <= 1e-8
