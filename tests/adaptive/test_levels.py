"""Models that are not quadratic, against QuTiP in a far larger space."""

import math
import tracemalloc
import warnings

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
from tests.references.systems import box, ladder

TIMES = np.linspace(0, 3, 7)
cut = pytest.mark.filterwarnings("ignore::qutip_sch.TruncationWarning")


@pytest.mark.parametrize(
    ("make", "N", "stop", "photons", "large", "compared"),
    [
        (models.two_photon_cat, 8, 1, 6.12704894, 40, 1),
        (models.quartic, 8, 100, 0.686647544, 90, 3),
        (models.jaynes_cummings, 10, 10, 14.74102538, 55, 10),
        (models.rabi, 10, 10, 6.522479497, 70, 10),
    ],
)
def test_known_cases(make, N, stop, photons, large, compared):
    result = solve(sch, make(N), [0, compared, stop])
    assert result.expect[0][-1] == pytest.approx(photons, rel=2e-8)
    assert result.stats["route"] == "adaptive" and result.stats["cutoff error"] < 2e-8
    assert result.stats["modes"] == [len(result.stats["levels"]) - 1]
    theirs = solve(qutip, make(large), [0, compared], options=CONVERGED)
    assert result.expect[0][1] == pytest.approx(theirs.expect[0][1], rel=1e-7)


def dephasing(N):
    a, a_dag, n = ladder(N)
    return Case(n + 2 * (a + a_dag), qutip.basis(N, 1), [0.3 * n, 0.5 * a], [n, a])


def weak_kerr(N):
    a, a_dag, n = ladder(N)
    return Case(1e-6 * a_dag**2 * a**2 + a + a_dag, qutip.basis(N), [], [n, qutip.position(N)])


def spin(N):
    a = qutip.tensor(qutip.destroy(N), qutip.qeye(6))
    jx, jz = (qutip.tensor(qutip.qeye(N), qutip.jmat(2.5, axis)) for axis in "xz")
    H = a.dag() * a + jz + 0.5 * jx * (a + a.dag())
    return Case(H, qutip.basis([N, 6], [0, 5]), [], [a.dag() * a, jz, jx * a + jx * a.dag() + jz])


def transmon(N):
    b, a = two_modes(5, N)
    H = 3 * b.dag() * b - b.dag() ** 2 * b**2 / 4 + 0.05 * (a * b.dag() + a.dag() * b) + a + a.dag()
    return Case(H, qutip.basis([5, N], [1, 0]), [], [a.dag() * a, b.dag() * b])


def ion_in_cavity(N):
    """The ion's motion is under exp(i eta x), and stays as it is."""
    lower, b, a = (
        qutip.expand_operator(qutip.destroy(M), [2, 8, N], k) for k, M in enumerate([2, 8, N])
    )
    coupling = 0.5 * lower.dag() * a * (0.05j * (b + b.dag())).expm()
    H = 4 * b.dag() * b + coupling + coupling.dag() + a + a.dag()
    return Case(H, qutip.basis([2, 8, N], [0, 0, 0]), [], [a.dag() * a, b.dag() * b])


def varying_rates(N):
    a, a_dag, n = ladder(N)
    c_ops = [
        [a, lambda t: 1 + np.sin(t)],
        [[0.2 * a * a, lambda t: t], [a_dag, lambda t: 0.3j * np.exp(1j * t)]],
    ]
    return Case(
        [0.1 * n * n, [a + a_dag, "2 * cos(t)"]],
        qutip.basis(N, 1),
        c_ops,
        [n, qutip.QobjEvo([a, lambda t: np.cos(t)])],
    )


def functions(N):
    a, a_dag, n = ladder(N)

    def H(t):
        return 0.05 * t * n * n + 1.5 * np.exp(0.3j * t) * a + 1.5 * np.exp(-0.3j * t) * a_dag

    return Case(
        H,
        qutip.basis(N),
        [lambda t: a + 0.2 * (t > 1) * n],
        [n, qutip.QobjEvo(lambda t: (1 + t) * a)],
    )


def mixed_start(N):
    rho = (
        0.3 * qutip.fock_dm(N, 3) + 0.7 * (qutip.basis(N, 0) + 1j * qutip.basis(N, 2)).unit().proj()
    )
    return models.kerr(N)._replace(state=rho, c_ops=[])


def optomechanics(N):
    a, b = two_modes(N, N)
    H = 0.5 * b.dag() * b + 0.3 * a.dag() * a * (b + b.dag()) + 0.4 * (a + a.dag())
    return Case(H, qutip.basis([N, N], [0, 1]), [], [a.dag() * a, b.dag() * b, a.dag() * a * b])


def parity(N):
    a, lower, _ = with_qubit(N)
    number = a.dag() * a
    turns = [(1j * np.pi * (number + lower.dag() * lower)).expm(), (0.3j * number).expm() * lower]
    return models.jaynes_cummings(N, drive=1)._replace(e_ops=turns)


def liouvillian(N):
    a, a_dag, n = ladder(N)
    H = [
        qutip.liouvillian(0.1 * n * n, [a, 0.3 * a_dag]),
        [qutip.liouvillian(a + a_dag), lambda t: 1 + t],
    ]
    return Case(H, qutip.basis(N), [0.1 * qutip.lindblad_dissipator(n)], [n, a])


@cut
@pytest.mark.parametrize(
    ("make", "large"),
    [
        (dephasing, 50),
        (weak_kerr, 60),
        (spin, 60),
        (transmon, 60),
        (ion_in_cavity, 45),
        (varying_rates, 36),
        (functions, 36),
        (mixed_start, 45),
        (optomechanics, 60),
        (parity, 30),
        (liouvillian, 36),
        (models.kerr, 45),
    ],
)
def test_means_and_states(make, large):
    times = TIMES / 2 if make is optomechanics else TIMES
    theirs = solve(qutip, make(large), times, options={**CONVERGED, "store_states": True})
    means = solve(sch, make(9), times)
    assert means.stats["route"] == "adaptive"
    assert relative_error(means.expect, theirs.expect) < 2e-7
    for ours, state in zip(
        solve(sch, make(9), times, options={"store_states": True}).states,
        theirs.states,
        strict=True,
    ):
        assert np.abs(ours.full() - corner(state, ours.dims[0])).max() < 2e-7


@pytest.mark.parametrize("make", [dephasing, transmon, ion_in_cavity, functions, parity])
def test_polynomial_means_need_no_warning(make):
    assert np.isfinite(solve(sch, make(9), TIMES).expect).all()


@pytest.mark.parametrize(
    "method", ["adams", "bdf", "lsoda", "dop853", "vern7", "vern9", "diag", "krylov"]
)
def test_the_method_of_qutip_changes_nothing(method):
    case = models.rabi(10)
    options = {"method": method, "krylov_dim": 12} if method == "krylov" else {"method": method}
    result = sch.sesolve(case.H, case.state, [0, 10], case.e_ops, None, options | {"nsteps": 1})
    assert result.expect[0][-1] == pytest.approx(6.522479497, rel=1e-6)
    assert result.expect[0][-1] == solve(sch, case, [0, 10]).expect[0][-1]


def test_tolerances_are_honoured():
    a, lower, _ = with_qubit(10)
    H = [[a * lower.dag() + a.dag() * lower, math.cos], a.dag() * a + lower.dag() * lower]
    start, exact = lower.dag() * with_qubit(10)[2], math.sin(math.sin(30)) ** 2

    def error(**options):
        return abs(sch.sesolve(H, start, [0, 30], a.dag() * a, None, options).expect[0][1] - exact)

    assert error() < 1e-8 and 1e-7 < error(atol=1e-5, rtol=1e-3) < 1e-2
    assert error(atol=1e-5, rtol=1e-3, max_step=0.1) < 1e-9


def test_a_state_that_comes_back_between_the_output_times():
    def case(N):
        a, a_dag, n = ladder(N)
        return Case(n + 1e-4 * n * n + 2.5 * (a + a_dag), qutip.basis(N), [], [n])

    times = 2 * np.pi * np.arange(3)
    theirs = solve(qutip, case(90), times, options=CONVERGED)
    for options in ({}, {"method": "adams"}):
        assert (
            relative_error(solve(sch, case(10), times, options=options).expect, theirs.expect)
            < 1e-6
        )


def test_times_in_any_order_and_in_seconds():
    a, a_dag, n = ladder(10)
    H = [1e9 * 0.1 * n * n, [1e9 * (a + a_dag), lambda t: 1 + 1e9 * t]]
    times = 1e-9 * np.array([1, 1, 2, 0.5, 3, 1])
    (photons,) = sch.sesolve(H, qutip.basis(10, 2), times, n).expect
    (forwards,) = sch.sesolve(H, qutip.basis(10, 2), [1e-9, 2e-9, 3e-9], n).expect
    np.testing.assert_allclose(photons[[0, 1, 2, 4, 5]], forwards[[0, 0, 1, 2, 0]], rtol=1e-7)
    b, b_dag, m = ladder(40)
    back = qutip.sesolve(
        [-0.1 * m * m, [-b - b_dag, lambda s: 2 - s]],
        qutip.basis(40, 2),
        [0, 0.5],
        e_ops=m,
        options=CONVERGED,
    )
    assert photons[3] == pytest.approx(back.expect[0][1], rel=1e-7)


@pytest.mark.parametrize(
    "pulse",
    [
        box(61.7, 0.25, 8),
        box(61.7, 2**-7, 2**8),
        lambda t: 20 / math.pi**0.5 * math.exp(-100 * (t - 61.7) ** 2),
    ],
)
def test_pulses_are_not_stepped_over(pulse):
    a, lower, ground = with_qubit(8)
    H = [lower.dag() * lower * a.dag() * a, [a + a.dag(), pulse]]
    assert sch.sesolve(H, ground, [0, 100], a.dag() * a).expect[0][1] == pytest.approx(4, rel=1e-7)


def test_a_term_that_appears_late_changes_the_route():
    def case(N):
        a, a_dag, n = ladder(N)
        return Case(lambda t: a + a_dag + box(2.2, 0.02, 5)(t) * n * n, qutip.basis(N), [], [n])

    ours = solve(sch, case(10), [0, 3])
    theirs = solve(qutip, case(50), [0, 3], options={**CONVERGED, "max_step": 0.01})
    assert ours.stats["route"] == "adaptive" and relative_error(ours.expect, theirs.expect) < 1e-6


def test_nothing_is_evaluated_outside_the_run():
    def rate(t):
        assert 0.5 <= t <= 2
        return 1 / t

    a, _, n = ladder(10)
    for modes, tight in ((None, None), ([], {"atol": 1e-14, "rtol": 1e-13})):
        result = sch.mesolve(
            n * n, qutip.basis(10, 3), [0.5, 2], [[a, rate]], n, None, tight, modes=modes
        )
        assert result.expect[0][1] == pytest.approx(3 * math.exp(-1.5), rel=1e-9)


def test_an_error_in_a_coefficient_comes_through():
    calls = []

    def drive(t):
        calls.append(t)
        return 1 / (len(calls) < 700) * math.cos(t)

    a, a_dag, n = ladder(10)
    with pytest.raises(ZeroDivisionError):
        sch.mesolve(
            [n * n, [a + a_dag, drive]], qutip.basis(10), [0, 9], [a], options={"method": "adams"}
        )


def test_the_warning_names_the_subsystem_and_enough_levels():
    def run(N):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            solve(sch, models.rabi(N)._replace(e_ops=None), TIMES)
        return caught

    (warning,) = run(10)
    assert warning.category is sch.TruncationWarning and warning.filename == models.__file__
    assert "on subsystem 1. Polynomial e_ops do not suffer" in str(warning.message)
    enough = int(str(warning.message).split("N >= ")[1].split()[0])
    assert not run(enough) and run(enough - 2)


def test_fewer_levels_than_the_user_gave():
    result = solve(sch, models.kerr(300, drive=0.3), TIMES)
    assert result.stats["levels"][0] < 30
    assert (
        relative_error(
            result.expect, solve(qutip, models.kerr(25, drive=0.3), TIMES, options=CONVERGED).expect
        )
        < 1e-6
    )


def test_the_cap_warns_with_the_error_reached():
    with pytest.warns(
        sch.TruncationWarning, match=r"max_states = 44, at dims \[2, 22\].*error of about"
    ):
        result = solve(sch, models.rabi(10), [0, 10], max_states=44)
    assert (
        1e-5 < abs(result.expect[0][1] / 6.522479497 - 1) < 10 * result.stats["cutoff error"] < 0.1
    )


def test_a_looser_tolerance_takes_fewer_levels():
    loose, tight = (solve(sch, models.rabi(10), [0, 10], cutoff_tol=tol) for tol in (1e-3, 1e-12))
    assert loose.stats["levels"] < tight.stats["levels"]
    assert loose.expect[0][1] == pytest.approx(tight.expect[0][1], rel=1e-2)
    assert tight.expect[0][1] == pytest.approx(6.522479497, rel=2e-10)


def test_a_model_that_runs_away_ends_with_a_warning(monkeypatch):
    monkeypatch.setattr("qutip_sch._adaptive.planning._RUNAWAY_WORK", 5e8)
    a, a_dag, n = ladder(10)
    with pytest.warns(sch.TruncationWarning, match="cap.*runs away"):
        result = sch.sesolve(a**3 + a_dag**3, qutip.basis(10), [0, 1], n)
    assert result.stats["cutoff error"] > 0.1


def test_memory_does_not_hold_the_states():
    def peak(count):
        tracemalloc.start()
        solve(sch, models.jaynes_cummings(15, drive=0.3), np.linspace(0, 1, count))
        size = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return size

    peak(2000)  # leaves out what is allocated only once
    assert peak(2000) - peak(100) < 1900 * 16 * 30**2 / 20


def test_a_propagator_holds_the_true_elements():
    def H(N):
        return [models.kerr(N, drive=0.3).H, [qutip.position(N), lambda t: np.cos(t)]]

    ours = sch.propagator(H(8), [0, 1, 2])
    theirs = qutip.propagator(H(40), [0, 1, 2], options=CONVERGED)
    assert (
        max(np.abs(U.full() - V.full()[:8, :8]).max() for U, V in zip(ours, theirs, strict=True))
        < 1e-7
    )


@pytest.mark.parametrize("chi", [0, 0.1])
def test_a_propagator_with_collapse_operators(chi):
    small, large = (models.kerr(N, chi=chi, drive=0.3) for N in (7, 24))
    ours = sch.propagator(small.H, 0.5, small.c_ops)
    theirs = (0.5 * qutip.liouvillian(large.H, large.c_ops)).expm()
    assert ours.issuper and ours.dims == [[[7], [7]]] * 2
    assert (
        np.abs(ours.full() - theirs.full().reshape([24] * 4)[:7, :7, :7, :7].reshape(49, 49)).max()
        < 1e-7
    )


@cut
def test_an_operator_that_is_no_state():
    def case(N):
        return models.kerr(N)._replace(state=qutip.projection(N, 0, 1), e_ops=[qutip.position(N)])

    assert (
        relative_error(
            solve(sch, case(9), TIMES).expect,
            solve(qutip, case(45), TIMES, options=CONVERGED).expect,
        )
        < 1e-7
    )


@pytest.mark.parametrize(
    ("keywords", "error", "message"),
    [
        ({"modes": [0]}, ValueError, "modes must have at least 3 levels"),
        ({"modes": [2]}, ValueError, "modes must be distinct and below 2"),
        ({"modes": 1}, TypeError, "modes must be a list"),
        ({"cutoff_tol": 0}, ValueError, "cutoff_tol must be at least"),
        ({"max_states": 1}, ValueError, "max_states must be at least 2"),
        ({"max_states": 2.5}, ValueError, "max_states must be an integer"),
        ({"options": {"method": "guess"}}, ValueError, "must be one of 'adams'"),
        ({"tolerance": 1}, TypeError, "'tolerance'"),
    ],
)
def test_bad_input(keywords, error, message):
    with pytest.raises(error, match=message):
        solve(sch, models.rabi(10), TIMES, **keywords)


@pytest.mark.parametrize("periods", [16, 32, 64])
def test_a_drive_that_vanishes_at_every_output_still_fills_the_edge(periods):
    def model(N):
        a, lower, ground = with_qubit(N)
        w = 2 * math.pi * periods
        H = [(w + lower.dag() * lower) * a.dag() * a, [a + a.dag(), lambda t: 6 * math.sin(w * t)]]
        return models.Case(H, ground, [], [a.dag() * a])

    ours = solve(sch, model(6), np.linspace(0, 1, 2 * periods + 1))
    assert ours.expect[0][-1] == pytest.approx(9, rel=1e-6)


@pytest.mark.parametrize(("width", "count"), [(0.1, 20001), (0.1, 3), (0.03, 3)])
def test_one_narrow_pulse_leads_to_the_others(width, count):
    def pulses(t):
        return sum(math.exp(-(((t - centre) / width) ** 2)) for centre in (1, 10, 800)) / width

    a, lower, ground = with_qubit(8)
    H = [lower.dag() * lower * a.dag() * a, [0.3 * (a + a.dag()), pulses]]
    photons = sch.sesolve(H, ground, np.linspace(0, 1000, count), a.dag() * a).expect[0]
    assert photons[[count // 2, -1]] == pytest.approx(0.09 * math.pi * np.array([4, 9]), rel=1e-7)


def test_a_liouvillian_with_no_dissipation_makes_a_ket_a_matrix():
    H, state, _, _ = models.kerr(12, drive=0.1)
    ket, matrix = (sch.mesolve(op, state, [0, 1]).final_state for op in (H, qutip.liouvillian(H)))
    assert (ket.proj() - matrix).norm() < 1e-9


def test_a_squeezed_bath_that_is_written_term_by_term():
    def photons(library, N, **options):
        H, state, _, (n, a, _) = models.kerr(N)
        terms = [(1.2, a, a), (0.2, a.dag(), a.dag()), (0.3, a, a.dag()), (0.3, a.dag(), a)]
        c_ops = [rate * qutip.lindblad_dissipator(left, right) for rate, left, right in terms]
        return library.mesolve(H, state, [0, 2], c_ops, e_ops=n, options=options).expect[0][1]

    assert photons(sch, 8) == pytest.approx(photons(qutip, 45, **CONVERGED), rel=1e-7)


def area_of(drive, times, is_open):
    """A force that the qubit's ground state passes on unchanged, whatever dephasing does."""
    a, lower, ground = with_qubit(8)
    z = 1 - 2 * lower.dag() * lower
    result = sch.mesolve([z * (a + a.dag()), drive], ground, times, [0.1 * z] * is_open, a)
    assert result.stats["route"] == "adaptive"
    return -result.expect[0][-1].imag


@pytest.mark.parametrize("is_open", [False, True])
@pytest.mark.parametrize("centre", [29.45, 39.5, 52.3, 77.77])
def test_no_step_is_interpolated_across_the_start_of_a_pulse(centre, is_open):
    times, grid = np.linspace(0, 100, 101), np.linspace(0, 100, 1001)
    samples = np.exp(-(((grid - centre) / 0.2) ** 2))
    for drive in (
        lambda t: math.exp(-(((t - centre) / 0.03) ** 2) / 2) / (0.03 * math.sqrt(math.tau)),
        box(centre, 0.25, 4),
        *(qutip.coefficient(10 * samples / samples.sum(), tlist=grid, order=k) for k in (0, 1)),
    ):
        assert area_of(drive, times, is_open) == pytest.approx(1, rel=1e-7)


@pytest.mark.parametrize(("periods", "duty", "is_open"), [(128, 0.5, False), (200, 0.3, True)])
def test_a_square_wave_with_a_jump_between_most_probes(periods, duty, is_open):
    times = np.linspace(0, periods, 101)
    area = area_of(lambda t: (t % 1 < duty) / periods / duty, times, is_open)
    assert area == pytest.approx(1, rel=1e-7)


@pytest.mark.parametrize("count", [301, 501])
def test_outputs_within_rounding_of_a_knot(count):
    grid = np.linspace(0, 10, 101)
    samples = np.exp(-4 * (grid - 5) ** 2)
    drive = qutip.coefficient(samples, tlist=grid, order=0)
    area = area_of(drive, np.linspace(0, 10, count), False)
    assert area == pytest.approx(0.1 * samples.sum(), rel=1e-7)


def test_a_pulse_on_the_way_back():
    assert area_of(box(3.3, 2**-6, 2**6), [10, 0], False) == pytest.approx(-1, rel=1e-7)


@pytest.mark.parametrize("method", ["dop853", "bdf", "lsoda", "vern9"])
@pytest.mark.parametrize("unit", [1e-9, 1e3])
def test_each_integrator_waits_for_a_pulse_in_any_units(method, unit):
    a, lower, ground = with_qubit(8)
    H = [(1 - 2 * lower.dag() * lower) * (a + a.dag()), box(30 * unit, unit, 1 / unit)]
    result = sch.sesolve(H, ground, [0, 50 * unit], a, options={"method": method})
    assert result.expect[0][1] == pytest.approx(-1j, rel=1e-7)


@pytest.mark.parametrize("is_open", [False, True])
def test_a_tiny_coefficient_of_a_huge_operator_is_no_far_tail(is_open):
    a, lower, ground = with_qubit(8)
    z = 1 - 2 * lower.dag() * lower
    H = [1e130 * z * (a + a.dag()), lambda t: 1e-130 * math.cos(t)]
    result = sch.mesolve(H, ground, [0, 1], [0.1 * z] * is_open, a)
    assert result.expect[0][1] == pytest.approx(-1j * math.sin(1), rel=1e-7)
