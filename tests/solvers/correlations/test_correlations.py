import math

import numpy as np
import pytest
import qutip

import qutip_sch as sch
from tests.references import models
from tests.references.models import CONVERGED, Case, two_modes, with_qubit
from tests.references.systems import box, ladder

TIMES, TAUS = [0.3, 0.8, 1.5], [0, 0.2, 0.9, 1.4]


def pump(t):
    return math.cos(1.3 * t)


def quadratic(N):
    a, a_dag, n = ladder(N)
    H = 0.7 * n + 0.05j * (a * a - a_dag * a_dag) + 0.3 * (a + a_dag)
    return Case(H, (qutip.basis(N, 1) + 1j * qutip.basis(N, 2)).unit(), [a, 0.2 * a_dag], [a])


def driven(N):
    case, (a, a_dag, _) = quadratic(N), ladder(N)
    return case._replace(H=[case.H, [0.4j * (a - a_dag), pump]], c_ops=[[a, pump], 0.2 * a_dag])


def network(N):
    a, b = two_modes(N, N)
    H = [a.dag() * a + 0.4 * (a.dag() * b + a * b.dag()), [0.1 * (b + b.dag()), pump]]
    return Case(H, qutip.basis([N, N], [0, 1]), [0.5 * a + 0.2j * b], [a + 0.5 * b])


def kerr(N):
    return models.kerr(N, drive=0.8)._replace(state=qutip.basis(N, 3), e_ops=[qutip.destroy(N)])


def driven_kerr(N):
    case = kerr(N)
    return case._replace(H=[case.H, [qutip.momentum(N), pump]], state=qutip.basis(N, 2))


def closed_kerr(N):
    return driven_kerr(N)._replace(c_ops=[])


def thermal_cavity(N):
    a, lower, ground = with_qubit(N)
    H = 3 * a.dag() * a + 3 * lower.dag() * lower + a * lower.dag() + a.dag() * lower
    return Case(
        H,
        lower.dag() * a.dag() * ground,
        [0.3**0.5 * a, 0.1**0.5 * a.dag(), 0.3 * lower],
        [a + 0.3 * lower],
    )


def error(ours, theirs):
    assert ours.shape == theirs.shape and ours.dtype == theirs.dtype
    return np.abs(ours - theirs).max() / np.abs(theirs).max()


def correlations(library, case, is_steady=False, **keywords):
    (op,), state = case.e_ops, None if is_steady else case.state
    c_ops = case.c_ops
    one, two = (case.H, state, TAUS, c_ops), (case.H, state, TIMES, TAUS, c_ops)
    return [
        library.correlation_2op_1t(*one, op.dag(), op, **keywords),
        library.correlation_2op_2t(*two, op, op * op + op.dag(), reverse=True, **keywords),
        library.correlation_3op_1t(*one, op.dag(), op.dag() * op, op, **keywords),
        library.correlation_3op_2t(*two, op, op.dag() * op + op.dag(), op + 2, **keywords),
    ]


@pytest.mark.parametrize(
    ("model", "N", "is_steady", "tolerance"),
    [
        (quadratic, 30, False, 1e-9),
        (quadratic, 30, True, 1e-9),
        (driven, 32, False, 1e-9),
        (network, 9, False, 1e-9),
        (kerr, 30, True, 1e-6),
        (kerr, 30, False, 1e-6),
        (driven_kerr, 36, False, 1e-6),
        (closed_kerr, 44, False, 1e-6),
        (thermal_cavity, 24, True, 1e-6),
        (thermal_cavity, 20, False, 1e-6),
    ],
)
def test_against_qutip_in_a_larger_space(model, N, is_steady, tolerance):
    ours = correlations(sch, model(8), is_steady)
    theirs = correlations(qutip, model(N), is_steady, options=CONVERGED)
    assert max(map(error, ours, theirs)) < tolerance


def test_known_values():
    a, a_dag, n = ladder(8)
    H, c_ops = 0.3 * n + 0.8 * (a + a_dag), [1.5**0.5 * a, 0.5**0.5 * a_dag]
    g2 = sch.correlation_3op_1t(H, None, [0, 1], c_ops, a_dag, n, a)
    g2 /= sch.steadystate_expect(H, c_ops, n) ** 2
    assert g2 == pytest.approx([1.37570492303, 1.2083798954], rel=1e-10)
    taus = np.linspace(0, 9, 7)
    g1 = sch.correlation_2op_1t(n, None, taus, [21**0.5 * a, 20**0.5 * a_dag], a_dag, a)
    assert g1 == pytest.approx(20 * np.exp(1j * taus - taus / 2), rel=1e-12)


@pytest.mark.parametrize("chi", [0, 0.3])
def test_a_faint_field_keeps_its_statistics(chi):
    case, (a, a_dag, n) = models.kerr(8, 0.2, chi, 1e-4), ladder(8)
    g2 = sch.correlation_3op_1t(case.H, None, [0, 1, 50], case.c_ops, a_dag, n, a)
    g2 /= sch.steadystate_expect(case.H, case.c_ops, n) ** 2
    # To lowest order, the amplitude of one photon relaxes from that which a detection leaves.
    rate = 0.2j + 0.5
    expected = abs(1 - 1j * chi / (rate + 1j * chi) * np.exp(-rate * np.array([0, 1, 50]))) ** 2
    assert g2 == pytest.approx(expected, rel=1e-6)


def test_one_side_of_the_operator_may_leave_the_levels_alone():
    a, lower, ground = with_qubit(6)
    H, taus = a.dag() * a + 2 * lower.dag() * lower * (a + a.dag()), np.linspace(0, 7, 9)
    expected = np.exp(4 * (np.exp(-1j * taus) - 1 + 1j * taus))  # a Franck-Condon progression
    ours = sch.correlation_2op_1t(H, ground, taus, [], lower, lower.dag())
    assert np.abs(ours - expected).max() < 1e-6


@pytest.mark.parametrize("is_steady", [False, True])
def test_a_million_photons_fluctuate_as_the_linearised_model_does(is_steady):
    case, (a, a_dag, n) = models.scaled_kerr(8, 1e6), ladder(8)
    alpha = sch.steadystate_expect(case.H, case.c_ops, a)
    small, pair = a - alpha, 0.4e-6 * alpha**2 * a_dag**2
    linear = (1.6e-6 * abs(alpha) ** 2 - 0.3) * n + pair + pair.dag()
    state, times = (None, None) if is_steady else (case.state, [0, 40])
    ours = sch.correlation_2op_2t(case.H, state, times, TAUS, case.c_ops, small.dag(), small)[-1]
    assert error(ours, sch.correlation_2op_1t(linear, None, TAUS, [a], a_dag, a)) < 1e-4


@pytest.mark.parametrize(
    ("model", "modes"), [(driven, None), (driven_kerr, None), (driven_kerr, [])]
)
def test_delays_in_any_order_and_a_limit_on_their_sum(model, modes):
    H, state, c_ops, (a,) = model(8)

    def grid(taus, **keywords):
        return sch.correlation_2op_2t(
            H, state, TIMES, taus, c_ops, a.dag(), a, modes=modes, **keywords
        )

    whole = grid(TAUS)
    assert error(grid([1.4, 0.2, 1.4]), whole[:, [3, 1, 3]]) < 1e-5
    assert error(grid(TAUS, max_t_plus_tau=1.25), whole * (np.add.outer(TIMES, TAUS) < 1.25)) < 1e-5
    with pytest.raises(ValueError, match="taulist must not be negative"):
        grid([-1, 0])


@pytest.mark.parametrize("model", [driven, driven_kerr])
def test_negative_delays_of_a_closed_model(model):
    H, state, _, (a,) = model(8)
    back = sch.correlation_2op_2t(H, state, [0, 1], [-0.6, 0.2], [], a.dag(), a)[1, 0]
    forth = sch.correlation_2op_2t(H, state, [0, 0.4], [0.6], [], a.dag(), a)[1, 0]
    assert back == pytest.approx(forth.conjugate(), rel=1e-7)


@pytest.mark.parametrize(("model", "N"), [(quadratic, 30), (kerr, 30)])
def test_operators_that_depend_on_time(model, N):
    def correlation(library, N, **keywords):
        H, state, c_ops, (a,) = model(N)
        A, B = qutip.QobjEvo([a.dag(), [a, pump]]), qutip.QobjEvo([[a.dag() * a, math.exp], a])
        return library.correlation_3op_2t(H, state, TIMES, TAUS, c_ops, A, B, A.dag(), **keywords)

    assert error(correlation(sch, 8), correlation(qutip, N, options=CONVERGED)) < 1e-7


def test_a_short_pulse_within_a_delay():
    a, a_dag, _ = ladder(5)
    H = [a + a_dag, box(61.7, 2**-7, 2**8)]
    found = sch.correlation_3op_2t(H, qutip.basis(5), [0, 50, 70], [0, 20], [], a, a_dag * a, a_dag)
    assert found == pytest.approx(np.array([[1, 1], [1, 5], [29, 29]]), rel=1e-9)


def test_rows_in_parallel_with_a_progress_bar(capsys):
    H, state, c_ops, (a,) = driven_kerr(8)
    arguments = H, state, TIMES, TAUS, c_ops, a.dag(), a
    options = {"progress_bar": "text"}
    shared = sch.correlation_2op_2t(
        *arguments, options=options, map="parallel", map_kw={"num_cpus": 2}
    )
    assert "Total run time" in capsys.readouterr().out
    assert error(shared, sch.correlation_2op_2t(*arguments)) < 1e-12


def test_what_cannot_be_read_goes_to_qutip_under_watch():
    lower, arguments = qutip.sigmam(), (qutip.sigmax(), None, TAUS, [qutip.sigmam()])
    ours, theirs = (lib.correlation_2op_1t(*arguments, lower.dag(), lower) for lib in (sch, qutip))
    assert error(ours, theirs) < 1e-12
    H, state, c_ops, (a,) = kerr(8)
    for first in (state, None):
        with pytest.warns(sch.TruncationWarning, match="last of its 8 levels.*a_op is no polyn"):
            sch.correlation_2op_1t(H, first, [0, 5], c_ops, qutip.fock_dm(8, 2), a)


def test_the_cap_warns():
    H, state, c_ops, (a,) = kerr(8)
    with pytest.warns(sch.TruncationWarning, match="max_states = 8"):
        sch.correlation_2op_1t(H, state, [0, 5], c_ops, a, a.dag(), max_states=8)


@pytest.mark.parametrize(
    ("changes", "kind", "message"),
    [
        ({"c_ops": []}, ValueError, "no steady state"),
        ({"c_ops": [qutip.create(8)]}, ValueError, "no steady state"),
        ({"H": driven(8).H}, ValueError, "must be constant"),
        ({"a_op": qutip.destroy(7)}, ValueError, "a_op must have dims"),
        ({"b_op": "a"}, TypeError, "b_op must be"),
        ({"taulist": [0, np.nan]}, ValueError, "taulist"),
        ({"state0": qutip.basis(8), "tlist": [1, 0]}, ValueError, "tlist must not decrease"),
        ({"state0": qutip.basis(7), "modes": []}, ValueError, "levels of state0"),
        ({"solver": "mc"}, ValueError, "solver"),
        ({"map": "threads"}, ValueError, "map"),
    ],
)
def test_bad_input(changes, kind, message):
    H, _, c_ops, (a,) = quadratic(8)
    arguments = {"H": H, "state0": None, "tlist": TIMES, "taulist": TAUS, "c_ops": c_ops}
    with pytest.raises(kind, match=message):
        sch.correlation_2op_2t(**arguments | {"a_op": a, "b_op": a} | changes)
