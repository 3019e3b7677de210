"""What the solvers take, refuse and return."""

import cmath
import functools
import math
import pickle
import re
import warnings

import numpy as np
import pytest
import qutip

import qutip_sch as sch
from tests.references.systems import (
    TIGHT,
    box,
    distance,
    driven,
    general,
    ladder,
    private_paths,
    random_ket,
)

N = 50
a, a_dag, n = ladder(N)
x, p = qutip.position(N), qutip.momentum(N)
PSI0, TIMES = random_ket(N, 3), [0.5, 1, 2]


def wave(t, w):
    return 0.3 * cmath.exp(-1j * w * t)


def old_style(t, args):
    return 0.3 * cmath.exp(-1j * args["w"] * t)


def conjugate(t, w):
    return wave(t, w).conjugate()


LIST = [n, [a_dag, wave], [a, conjugate]]
OLD = {"w": 9.0}


@functools.cache
def reference():
    return qutip.sesolve(LIST, PSI0, TIMES, args={"w": 0.7}, options=TIGHT).states


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize(
    "make",
    [
        lambda: LIST,
        lambda: qutip.QobjEvo(LIST, args=OLD),
        lambda: qutip.QobjEvo(LIST, args=OLD).to("dense"),
        lambda: qutip.QobjEvo(LIST, args=OLD).to("csr"),
        lambda: [n, [a_dag, old_style], [a, "0.3 * exp(1j * w * t)"]],
        lambda: [(x * x + p * p - 1) / 2, [x, "0.3*2**.5*cos(w*t)"], [p, "-0.3*2**.5*sin(w*t)"]],
        lambda: [a * a_dag, [qutip.qeye(N), -1], *LIST[1:], [n * n, 0]],
        lambda: (
            qutip.QobjEvo([a_dag, [a**0, conjugate]], OLD) * qutip.QobjEvo([a, [a**0, wave]], OLD)
            - 0.09
        ),
        lambda: n + qutip.QobjEvo(lambda t, w: wave(t, w) * a_dag + conjugate(t, w) * a, args=OLD),
        lambda: sch.QuadraticHamiltonian(1, wave, args=OLD),
        lambda: sch.QuadraticHamiltonian(1, old_style),
        lambda: sch.QuadraticHamiltonian(1, functools.partial(wave)),
        lambda: sch.QuadraticHamiltonian("1", "0.3 * exp(-1j * w * t)"),
        lambda: sch.QuadraticHamiltonian(1, wave, args=OLD).to_qobjevo(N),
    ],
)
def test_every_way_to_write_one_hamiltonian(make):
    assert distance(sch.sesolve(make(), PSI0, TIMES, args={"w": 0.7}).states, reference()) < 1e-11


def test_args_do_not_change_the_hamiltonian():
    H = qutip.QobjEvo(LIST, args=OLD)
    sch.evolve(H, TIMES, args={"w": 0.7})
    assert H(1) == qutip.QobjEvo(LIST, args=OLD)(1)


def test_conversion_to_qobjevo():
    H = sch.QuadraticHamiltonian(2, wave, lambda t: 1j * t, 5).to_qobjevo(N, args={"w": 1})
    half = wave(3, 1) * a_dag + 1.5j * a_dag * a_dag
    assert H(3) == 2 * n + half + half.dag() + 5
    H = sch.QuadraticHamiltonian.from_oscillator("1 + k * t", lambda t, k: k * t, 4, args={"k": 1})
    expected = p * p / 14 + 7 * 36 / 2 * x * x - 4 * x
    assert distance([H.to_qobjevo(9, dtype="dense")(3, k=2)], [expected]) < 1e-11


@pytest.mark.parametrize(
    ("H", "message"),
    [
        (n + 1e-6 * a_dag * a_dag * a * a, "Kerr"),
        ([n, [x**3, math.cos]], "term 1 of H"),
        ([n, [n * n, box(1.5, 1e-9)]], "term 1 of H.*Kerr"),
        (lambda t: n + box(1.2, 0.02, 1e-6)(t) * n * n, r"H at t = 1\.2.*Kerr"),
        (n + a, "Hermitian"),
        (n - 1e-9j * n, "Hermitian"),
        ([n, [a, math.cos]], "Hermitian"),
        ([n, [1j * n, box(1.3, 1e-3, 1e-6)]], r"Hermitian, but at t = 1\.30"),
        ([[a, math.cos], [a_dag, lambda t: math.cos(t) + box(1.6, 0.1, 1e-7)(t)]], r"t = 1\.6"),
        (sch.QuadraticHamiltonian(lambda t: 1 + 1j * (t > 1.5)), r"Hermitian, but at t = 1\.5"),
        (qutip.tensor(qutip.num(5), qutip.sigmaz()), "subsystem 1 of H is no mode"),
        (qutip.liouvillian(qutip.num(4), [qutip.destroy(4)]), "super"),
        ((1 - 0.1j) * n, "Hermitian, but its term in a†a"),
        (qutip.QobjEvo([n, lambda t, e: e], {"e": qutip.SESolver.ExpectFeedback(n)}), "feedback"),
    ],
)
def test_what_evolve_refuses(H, message):
    with pytest.raises(ValueError, match=f"{message}.*use propagator"):
        sch.evolve(H, TIMES)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (
            lambda: sch.sesolve(n, qutip.basis(4), TIMES, modes=[]),
            ValueError,
            "the 4 levels of psi0",
        ),
        (lambda: sch.sesolve(n, PSI0.dag(), TIMES), ValueError, "psi0 must be a ket"),
        (lambda: sch.sesolve(n, PSI0, []), ValueError, "tlist must be a list"),
        (lambda: sch.sesolve(n, PSI0, [0, math.nan]), ValueError, "tlist must be finite"),
        (lambda: sch.sesolve(n.full(), PSI0, TIMES), TypeError, "H must be a Qobj"),
        (lambda: sch.sesolve(n, PSI0, TIMES, e_ops=qutip.num(4)), ValueError, r"e_ops\[0\]"),
        (lambda: sch.evolve(n, TIMES, options={"atoll": 1}), ValueError, "'atoll'"),
        (lambda: sch.evolve(n, TIMES, options={"rtol": -1}), ValueError, "at least 0"),
        (lambda: sch.evolve(n, TIMES, args=3), TypeError, "args must be a dict"),
        (lambda: sch.propagator(sch.QuadraticHamiltonian(), 1), ValueError, "N must be given"),
        (lambda: sch.QuadraticHamiltonian(omega=1j), ValueError, "omega must be real"),
        (lambda: sch.QuadraticHamiltonian(drive=math.inf), ValueError, "drive must be finite"),
        (lambda: sch.evolve(sch.QuadraticHamiltonian([1, 2]), TIMES), ValueError, "one sample"),
        (lambda: sch.QuadraticHamiltonian.from_oscillator(0), ValueError, "mass must be positive"),
        (lambda: sch.QuadraticHamiltonian.from_oscillator(1, 1 + 1j), ValueError, "or imaginary"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize("norm", [1, 2.5])
def test_e_ops_of_every_kind(norm):
    e_ops = {
        "n": n,
        "a": a,
        "xp": x * p,
        "energy": qutip.QobjEvo(general(N)),
        "function": qutip.QobjEvo(lambda t: t * x),
        "quartic": qutip.QobjEvo([n * n, math.cos]),
        "projector": qutip.fock_dm(N, 2),
        "callback": lambda t, state: t * state.full()[1, 0],
    }
    ours = sch.sesolve(general(N), norm * PSI0, TIMES, e_ops=e_ops)
    theirs = qutip.sesolve(general(N), norm * PSI0, TIMES, e_ops=e_ops, options=TIGHT)
    assert type(ours) is qutip.solver.Result
    assert list(ours.e_data) == list(e_ops)
    np.testing.assert_allclose(ours.expect, theirs.expect, atol=1e-9)
    assert [values.dtype.kind for values in ours.expect] == list("fccffffc")


@pytest.mark.parametrize("e_ops", [None, [], n, [n, n * n]])
@pytest.mark.parametrize("store_states", [None, False, True])
@pytest.mark.parametrize("store_final_state", [False, True])
def test_what_is_stored(e_ops, store_states, store_final_state):
    options = {"store_states": store_states, "store_final_state": store_final_state, **TIGHT}
    ours = sch.sesolve(n + x, PSI0, TIMES, e_ops=e_ops, options=options)
    theirs = qutip.sesolve(n + x, PSI0, TIMES, e_ops=e_ops, options=options)
    assert (ours.times, len(ours.states)) == (theirs.times, len(theirs.states))
    assert (ours.final_state is None) == (theirs.final_state is None)
    if ours.final_state is not None:
        assert distance([ours.final_state], [theirs.final_state]) < 1e-10
    np.testing.assert_allclose(ours.expect, theirs.expect, atol=1e-10)


def test_progress_bar(capsys):
    sch.sesolve(n, PSI0, TIMES, options={"progress_bar": "text"})
    assert "Total run time" in capsys.readouterr().out


def test_moments_need_no_levels():
    H, times = driven(6), np.linspace(0, 12, 4)
    ours = sch.sesolve(H, qutip.basis(6, 5), times, e_ops=[qutip.num(6), qutip.position(6) ** 2])
    e_ops = [qutip.num(120), qutip.position(120) ** 2]
    theirs = qutip.sesolve(driven(120), qutip.basis(120, 5), times, e_ops=e_ops, options=TIGHT)
    np.testing.assert_allclose(ours.expect, theirs.expect, rtol=1e-10)


@pytest.mark.parametrize("rates", [[], [0.3, 0.2]])
def test_one_warning_names_the_time_and_enough_levels(rates):
    def run(N):
        c_ops = [rate * op for rate, op in zip(rates, ladder(N), strict=False)]
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            result = sch.mesolve(driven(N), random_ket(N, 4), np.linspace(0, 14, 8), c_ops)
        return result, caught

    result, (warning,) = run(12)
    assert (warning.category, warning.filename) == (sch.TruncationWarning, __file__)
    lost = np.array([sch.leakage(state) for state in result.states])
    times = f"t = {2 * lost.argmax()} (it first leaks at t = {2 * np.argmax(lost > 1e-6)})"
    match = re.search(re.escape(times) + r"; use N >= (\d+)", str(warning.message))
    larger, caught = run(int(match[1]))
    assert not caught
    assert run(int(match[1]) - 2)[1]
    assert distance(result.states, larger.states) < 1e-13  # not renormalised


@pytest.mark.parametrize("c_ops", [[], [a]])
def test_results_survive_qsave(tmp_path, c_ops):
    H, options = sch.QuadraticHamiltonian(1, lambda t: t / 9), {"store_states": True}
    result = sch.mesolve(H, PSI0, TIMES, c_ops, e_ops={"n": n, "n2": n * n}, options=options)
    qutip.qsave(result, tmp_path / "result")
    assert not private_paths((tmp_path / "result.qu").read_bytes())
    loaded = qutip.qload(tmp_path / "result")
    assert (loaded.e_data, loaded.states) == (result.e_data, result.states)


@pytest.mark.parametrize(
    "H",
    [
        sch.QuadraticHamiltonian("w", wave, [0, 1j, 0], tlist=TIMES, order=1, args={"w": 2}),
        sch.QuadraticHamiltonian.from_oscillator(2, force="t", frequency_squared=-1),
    ],
)
def test_hamiltonians_survive_pickle(H):
    assert not private_paths(pickle.dumps(H))
    assert sch.evolve(pickle.loads(pickle.dumps(H)), TIMES) == sch.evolve(H, TIMES)


def test_stored_pickles_open():
    stored = (
        b"(cfunctools\npartial\np0\n(cqutip_sch\nQuadraticHamiltonian\np1\ntp2"
        b"\nRp3\n(g1\n(t(dp4\nVomega\np5\nF0.0\nsVdrive\np6\nVk * t\np7\nsVpump\np8\n"
        b"F0.0\nsVconstant\np9\nF0.0\nsVargs\np10\n(dp11\nVk\np12\nI3\nssVtlist\np1"
        b"3\nNsVorder\np14\nI3\nsNtp15\nb(tRp16\ng0\n(c__builtin__\ngetattr\np17\n"
        b"(g1\nVfrom_oscillator\np18\ntp19\nRp20\ntp21\nRp22\n(g20\n(t(dp23\nVmas"
        b"s\np24\nF4.0\nsVfrequency\np25\nF0.0\nsVforce\np26\nF0.0\nsg10\n(dp27\nsg"
        b"13\nNsg14\nI3\nsNtp28\nb(tRp29\ncqutip_sch\nFloquet\np30\n(cqutip_sch\n"
        b"GaussianUnitary\np31\n(c__builtin__\ncomplex\np32\n(F0.0\nF0.0\ntp33\n"
        b"Rp34\ng32\n(F0.5\nF0.0\ntp35\nRp36\nF0.0\nF0.0\ntp37\nRp38\nF2.0\ntp39\nRp"
        b"40\ntp41\n."
    )
    H, oscillator, cycle = pickle.loads(stored)
    assert sch.evolve(H, [0, 2])[1].isclose(sch.GaussianUnitary(alpha=-6j))
    assert sch.evolve(oscillator, [0, 2])[1].to_symplectic()[0][0, 1] == pytest.approx(0.5)
    assert (cycle.after(1), cycle.period) == (sch.GaussianUnitary(z=0.5), 2)


def test_warnings_of_lost_digits_point_at_the_caller():
    with pytest.warns(RuntimeWarning) as caught:
        sch.evolve(n, [0, 1e12])
        sch.sesolve(x * x - p * p, PSI0, [0, 10], e_ops=x * x - p * p)
    assert [warning.filename for warning in caught] == [__file__] * 2


def test_a_converted_hamiltonian_can_go_to_another_process():
    def restored(H):
        return pickle.loads(pickle.dumps(H.to_qobjevo(9, args={"k": 1})))

    H = restored(sch.QuadraticHamiltonian.from_oscillator("1 + k * t", np.exp))
    assert distance([H.dag()(1, k=2)], [p * p / 6 + 1.5 * math.e**2 * x * x]) < 1e-12
    H = restored(sch.QuadraticHamiltonian(drive=np.sin))
    assert distance([H(1)], [math.sin(1) * (a + a_dag)]) < 1e-14


def test_a_coefficient_that_qutip_refuses_is_named():
    with pytest.raises(TypeError, match="while reading pump"):
        sch.evolve(sch.QuadraticHamiltonian(1, np.cos, lambda t: [t]), TIMES)


@pytest.mark.parametrize("unit", [1e-10, 1e-20])
def test_a_kerr_term_in_tiny_units_is_refused(unit):
    H = (n + 1e-6 * n * n).to("dense")
    with pytest.raises(ValueError, match="Kerr"):
        sch.evolve(lambda t: unit * H, [0, 10 / unit])


def test_a_density_matrix_with_rounding_errors_has_real_means():
    rho0 = qutip.thermal_dm(N, 1) + 1e-13 * qutip.projection(N, 1, 0).to("dense")
    assert sch.mesolve(n, rho0, TIMES, [a], e_ops=n).expect[0].dtype == float
