"""Ions, junctions and Morse bonds in every solver, against QuTiP in a far larger space."""

import pickle

import numpy as np
import pytest
import qutip

import qutip_sch as sch
from qutip_sch._adaptive import wells_of
from qutip_sch._adaptive.leg import Leg
from qutip_sch._model import Problem, Reading
from tests.references.states import distance

TIGHT = {"atol": 1e-12, "rtol": 1e-10, "nsteps": 10**7, "method": "vern9"}
UP, ONE = qutip.sigmap(), qutip.qeye(2)


def ladder(N):
    a = qutip.destroy(N)
    return a, a + a.dag(), 1j * (a.dag() - a), a.dag() * a


def ion(N, coupling=0.25, start=7, end=60, displace=lambda N, x: (0.5j * x).expm()):
    _, x, _, n = ladder(N)
    kick, excited = coupling * (UP & displace(N, x)), UP * UP.dag() & qutip.qeye(N)
    H = (ONE & n) - excited + kick + kick.dag()
    return H, qutip.basis([2, N], [1, start]), np.linspace(0, end, 7), [], [ONE & n, excited]


def heated_ion(N):
    H, start, times, _, e_ops = ion(N, 0.2, 0)
    return H, start, times, [0.3**0.5 * (UP.dag() & qutip.qeye(N))], e_ops


def fluxonium(N):
    _, x, _, n = ladder(N)
    phi = 10**0.25 * x
    H = 10**0.5 * n - 8.9 * (phi + 0.66 * np.pi).cosm()
    return H, qutip.basis(N), np.linspace(0, 3, 7), [], [phi, phi.cosm()]


def recoil(N):
    H, start, times, _, e_ops = ion(N, 0.2, 0, 4)
    c_ops = [0.4 * (UP.dag() & qutip.displace(N, eta * 1j)) for eta in (-0.4, 0.4)]
    return H, start, times, c_ops, e_ops


def kicks_that_interfere(N):
    """L†L holds displacements too, and the rate depends on time."""
    _, x, p, n = ladder(N)
    c_ops = [[(0.3 * x).cosm(), lambda t: 1 + 0.5 * np.sin(t)]]
    return n + 0.3 * x, qutip.basis(N, 1), np.linspace(0, 2, 4), c_ops, [n, p]


def polaron(N):
    hop = 0.5 * (UP & qutip.displace(N, 1.5))
    e_ops = [qutip.sigmaz() & qutip.qeye(N), ONE & qutip.displace(N, 0.4)]
    return (ONE & qutip.num(N)) + hop + hop.dag(), qutip.basis([2, N]), [0, 9, 20], [], e_ops


def flux(t):
    return 2 + 0.3 * np.sin(3 * t)


def driven_flux(N):
    _, x, _, n = ladder(N)
    H = [n, [-3 * x.cosm(), lambda t: np.cos(flux(t))], [3 * x.sinm(), lambda t: np.sin(flux(t))]]
    return H, qutip.basis(N), [0, 1, 3], [], [x]


def driven_flux_in_a_function(N):
    _, x, _, n = ladder(N)
    return lambda t: n - 3 * (0.6 * x + flux(t)).cosm(), qutip.basis(N), [0, 0.5], [], [x]


def morse(N):
    _, x, p, _ = ladder(N)
    return p * p / 4 + 90 * (1 - (-0.053 * x).expm()) ** 2, qutip.basis(N, 1), [0, 4, 9], [], [x]


def two_modes(N):
    _, x, _, n = ladder(N)
    one = qutip.qeye(N)
    phi = 0.4 * (x & one) + 0.2 * (one & x)
    H = (n & one) + 1.3 * (one & n) - (phi + 1).cosm()
    return H, qutip.basis([N, N], [1, 0]), [0, 2, 5], [], [phi]


@pytest.mark.parametrize(
    ("make", "N", "large", "last"),
    [
        (ion, 10, 40, [7.3978003899, 0.3997100311]),
        (heated_ion, 10, 22, [4.1538549162]),
        (fluxonium, 14, 130, [-0.3345011894]),
        (recoil, 8, 15, []),
        (kicks_that_interfere, 8, 22, []),
        (polaron, 8, 55, []),
        (driven_flux, 10, 70, []),
        (driven_flux_in_a_function, 10, 30, []),
        (morse, 12, 45, []),
        (two_modes, 9, 16, []),
    ],
)
def test_evolution(make, N, large, last):
    *given, e_ops = make(N)
    result = sch.mesolve(*given, e_ops=e_ops)
    assert result.stats["route"] == "adaptive" and result.stats["cutoff error"] < 2e-8
    assert [row[-1] for row in result.expect[: len(last)]] == pytest.approx(last, abs=1e-8)
    *given, e_ops = make(large)
    assert distance(result.expect, qutip.mesolve(*given, e_ops=e_ops, options=TIGHT).expect) < 1e-7


def test_states_and_true_blocks():
    H, start, times, *_ = ion(10, end=10, displace=lambda N, _: sch.displace(N, 0.5j))
    found = sch.sesolve(H, start, times, cut=False).states[-1]
    H, start, *_ = ion(40)
    true = ((-10j * H).expm() * start).full().reshape(2, 40)
    assert distance(found.full().reshape(2, -1), true[:, : found.dims[0][1]]) < 1e-8


def test_a_far_sideband_that_jumps_over_the_last_level_is_seen():
    """Only level 12 is in resonance with the start, and next to nothing lies between them."""

    def model(N):
        kick = 0.02 * (UP & qutip.displace(N, 1.2j))
        return (ONE & qutip.num(N)) - 12 * (UP * UP.dag() & qutip.qeye(N)) + kick + kick.dag()

    found = sch.sesolve(model(6), qutip.basis([2, 6], [1, 0]), [0, 3e4], e_ops=ONE & qutip.num(6))
    energies, states = np.linalg.eigh(model(50).full())
    true = np.abs(states @ (np.exp(-3e4j * energies) * states[50].conj())) ** 2 @ (
        np.arange(100) % 50
    )
    assert true > 0.1 and found.expect[0][-1] == pytest.approx(true, abs=1e-6)


def test_a_frame_carries_a_cosine_far_out():
    def model(N):
        _, x, _, n = ladder(N)
        return n + 9 * x - 3 * (0.1 * x + 0.3).cosm(), x, (0.1 * x).sinm()

    (H, *e_ops), times = model(12), np.linspace(0, 40, 5)
    result = sch.sesolve(H, qutip.basis(12), times, e_ops=e_ops)
    nodes, vectors = np.linalg.eigh(ladder(560)[1].full().real)
    potential = (vectors * (9 * nodes - 3 * np.cos(0.1 * nodes + 0.3))) @ vectors.T
    energies, states = np.linalg.eigh(np.diag(np.arange(560.0)) + potential)
    density = (
        np.abs((np.exp(-1j * np.outer(times, energies)) * states[0]) @ states.T @ vectors) ** 2
    )
    assert result.stats["moved"] == [0]
    assert distance(result.expect, [density @ nodes, density @ np.sin(0.1 * nodes)]) < 1e-7


def test_a_shallow_cosine_is_right_far_out_and_says_what_it_cannot_know():
    _, x, _, n = ladder(15)
    H = n + 20 * x - 625 * ((0.02 * x).cosm() + (0.02 * x) ** 2 / 2)
    with pytest.warns(RuntimeWarning, match=r"may be off.*dims \[15\].*more levels"):
        result = sch.sesolve(H, qutip.basis(15), [0, 4], e_ops=x)
    assert result.expect[0][-1] == pytest.approx(-88.83183786, abs=1e-4)
    assert result.stats["cutoff error"] > 1e-4


@pytest.mark.parametrize("kerr", [0, 1e-5])
def test_a_series_among_the_e_ops_warns_only_far_out(kerr):
    _, x, _, n = ladder(12)
    decay, start = (-1e-3 * n).expm(), qutip.basis(12)
    near = sch.sesolve(x + kerr * n * n, start, [0, 1], e_ops=decay).expect[0][-1]
    assert near == pytest.approx(np.exp(np.expm1(-1e-3)), abs=1e-9)
    with pytest.warns(RuntimeWarning, match="may be off"):
        far = sch.sesolve(40 * x + kerr * n * n, start, [0, 1], e_ops=decay)
    assert far.stats["cutoff error"] > 0.01


def test_means_of_a_quadratic_model_are_exact():
    def model(N):
        a, x, _, n = ladder(N)
        e_ops = [x.cosm(), qutip.displace(N, 0.3 + 0.2j), (0.2 * x).expm(), a * (0.3j * x).expm()]
        return (
            n + 0.2 * x * x + 0.5 * x,
            qutip.basis(N, 2),
            [0, 1, 2],
            [0.3 * a, 0.1 * a.dag()],
            e_ops,
        )

    *given, e_ops = model(10)
    result = sch.mesolve(*given, e_ops=e_ops)
    *given, e_ops = model(40)
    assert result.stats["route"] == "exact" and np.isrealobj(result.expect[0])
    assert distance(result.expect, qutip.mesolve(*given, e_ops=e_ops, options=TIGHT).expect) < 1e-9


def test_exact_means_at_a_million_photons_and_in_two_modes():
    _, x, p, _ = ladder(8)
    far = sch.sesolve(p, qutip.basis(8), [0, 1000], e_ops=x.cosm()).expect[0][-1]
    assert far == pytest.approx(np.exp(-0.5) * np.cos(2000), abs=1e-10)

    def model(N):
        (a, x, p, _), one = ladder(N), qutip.qeye(N)
        H = 0.2 * (x & x) + (a.dag() * a & one) + 0.5 * (one & p)
        return H, qutip.basis([N, N], [1, 0]), [0, 1], (0.4j * x).expm() & (0.3 * p).cosm()

    (*given, op), (*large, large_op) = model(8), model(18)
    true = qutip.sesolve(*large, e_ops=large_op, options=TIGHT).expect
    assert distance(sch.sesolve(*given, e_ops=op).expect, true) < 1e-9


def test_a_kick_whose_direction_turns_in_a_function_goes_as_given():
    """Its values span 19 matrices on ten levels, and infinitely many in truth."""
    a, *_ = ladder(10)

    def H(t):
        return (0.5 * (a * np.exp(-1j * t) + a.dag() * np.exp(1j * t))).cosm()

    with pytest.warns(sch.TruncationWarning, match="too many different operators"):
        assert sch.sesolve(H, qutip.basis(10, 8), [0, 6]).stats["route"] == "as given"


def test_a_cosine_on_too_few_levels_names_enough():
    def model(N):
        _, x, p, _ = ladder(N)
        return p * p + x * x - 3 * x.cosm() - x.sinm() + (0.4 * x).cosm(), qutip.basis(N, 4), [0, 1]

    with pytest.warns(sch.TruncationWarning, match="use 13 levels"):
        sch.sesolve(*model(8))
    assert sch.describe(model(13)[0]).route == "adaptive"


def test_a_kick_without_its_adjoint_is_named():
    H = (ONE & qutip.num(8)) + (UP & qutip.displace(8, 0.1j))
    with pytest.warns(RuntimeWarning, match="its term in a displacement has an anti-Hermitian"):
        sch.sesolve(H, qutip.basis([2, 8]), [0, 0.1])


def test_the_correlation_of_a_polaron_is_its_closed_form():
    taus, kick = np.linspace(0, 6, 7), qutip.displace(8, 1.5)
    found = sch.correlation_2op_1t(qutip.num(8), qutip.basis(8), taus, [], kick.dag(), kick)
    assert distance(found, np.exp(2.25 * np.expm1(-1j * taus))) < 1e-8


def test_a_correlation_in_a_damped_junction():
    def call(library, N, **keywords):
        a, x, _, n = ladder(N)
        H, op = n - (0.5 * x + 1).cosm(), (0.5 * x).sinm()
        given = H, qutip.basis(N, 1), [0, 0.5, 1], [0, 1], [0.5 * a], op, op
        return library.correlation_2op_2t(*given, **keywords)

    assert distance(call(sch, 9), call(qutip, 24, options=TIGHT)) < 1e-7


def test_the_propagator():
    found = sch.propagator(polaron(8)[0], 2.0).full().reshape(2, 8, 2, 8)
    true = (-2j * polaron(70)[0]).expm().full().reshape(2, 70, 2, 70)[:, :8, :, :8]
    assert distance(found, true) < 1e-7


def test_resize_expect_and_variance():
    H, large = fluxonium(14)[0], fluxonium(160)[0]
    assert distance(sch.resize(H, 60), large.full()[:60, :60]) < 1e-11
    assert distance(sch.resize(qutip.displace(6, 1j), 300), sch.displace(300, 1j)) < 1e-13
    state, cosine = sch.coherent(400, 12), ladder(9)[1].cosm()
    mean = np.exp(-0.5) * np.cos(24)
    assert sch.expect(cosine, state) == pytest.approx(mean, abs=1e-12)
    square = (1 + np.exp(-2) * np.cos(48)) / 2
    assert sch.variance(cosine, state) == pytest.approx(square - mean**2, abs=1e-12)


def test_resize_warns_where_the_reading_gives_out():
    x = qutip.position(12)
    with pytest.warns(RuntimeWarning, match="elements of op may be off"):
        sch.resize((-x * x / 900).expm(), 3000)


def test_transform():
    U, (a, x, _, n) = sch.GaussianUnitary(0.5 - 0.3j, 0.2j, 0.7), ladder(12)
    large, (A, X, _, big_n) = U.to_qobj(110), ladder(110)
    for op, true in (
        (n + (0.6 * x + 1).cosm(), big_n + (0.6 * X + 1).cosm()),
        (a * (0.2 * x).expm(), A * (0.2 * X).expm()),
    ):
        assert distance(U.transform(op), (large.dag() * true * large).full()[:12, :12]) < 1e-10


def test_a_description_survives_pickling():
    text = str(pickle.loads(pickle.dumps(sch.describe(ion(10)[0]))))
    assert "0.25 D[1](0.5i) |0⟩⟨1|[0] + 0.25 D[1](-0.5i) |1⟩⟨0|[0]" in text


def cooled_ion(N):
    a, x, _, n = ladder(N)
    kick, excited = 0.15 * (UP & (0.3j * x).expm()), UP * UP.dag() & qutip.qeye(N)
    c_ops = [0.4 * (UP.dag() & (1j * eta * x).expm()) for eta in (-0.2, 0.2)]
    return (ONE & n) + excited + kick + kick.dag(), c_ops, ONE & n, ONE & a


def warm_junction(N):
    a, x, _, n = ladder(N)
    return n - 2 * (0.4 * x + 1).cosm() + 0.3 * x, [0.4 * a, 0.1 * a.dag()], n, (0.4 * x).sinm()


def warm_oscillator(N):
    a, x, _, n = ladder(N)
    return n + 0.3 * x, [0.4 * a, 0.1 * a.dag()], x.cosm(), qutip.displace(N, 0.7)


@pytest.mark.parametrize(
    ("make", "N", "large"),
    [(cooled_ion, 7, 12), (warm_junction, 14, 22), (warm_oscillator, 10, 20)],
)
def test_steady_states_and_spectra(make, N, large):
    (H, c_ops, op, B), (big_H, big_c_ops, big_op, big_B) = make(N), make(large)
    true, frequencies = qutip.steadystate(big_H, big_c_ops), [-1.1, 1.0]
    mean, stats = sch.steadystate_expect(H, c_ops, op, return_stats=True)
    assert stats["route"] != "as given" and mean == pytest.approx(qutip.expect(big_op, true), 1e-7)
    corner = true.full().reshape(true.dims[0] * 2)[tuple(map(slice, H.dims[0])) * 2]
    assert distance(sch.steadystate(H, c_ops), corner.reshape(H.shape)) < 1e-7
    L, source = (
        qutip.liouvillian(big_H, big_c_ops).full(),
        (big_B - qutip.expect(big_B, true)) * true,
    )
    solved = (
        np.linalg.solve(1j * w * np.eye(len(L)) - L, source.full().T.ravel()) for w in frequencies
    )
    spectrum = np.array([2 * np.vdot(big_B.full().T, each).real for each in solved])
    assert (
        distance(sch.spectrum(H, frequencies, c_ops, B.dag(), B), spectrum) < 1e-6 * spectrum.max()
    )


def damped_fluxonium(N, damping):
    a, x, _, n = ladder(N)
    return 10**0.5 * n - 3 * (x + 0.66 * np.pi).cosm(), [damping * a], x


@pytest.mark.parametrize("stalls", [False, True])
def test_a_spectrum_by_iteration_or_by_factors(stalls, monkeypatch):
    if stalls:
        monkeypatch.setattr("qutip_sch._solvers.correlations.dressed._MOST_ROUNDS", 0)
    (H, c_ops, x), frequencies = damped_fluxonium(14, 1.0), [0, 2.5, 4]
    found = sch.spectrum(H, frequencies, c_ops, x, x, cutoff_tol=1e-6)
    H, c_ops, x = damped_fluxonium(26, 1.0)
    L, rho = qutip.liouvillian(H, c_ops).full(), qutip.steadystate(H, c_ops)
    source = ((x - qutip.expect(x, rho)) * rho).full().T.ravel()
    L -= np.outer(rho.full().T.ravel(), np.eye(26).ravel())  # so that it is regular at 0
    solved = [np.linalg.solve(1j * w * np.eye(len(L)) - L, source) for w in frequencies]
    assert found == pytest.approx(2 * (solved @ x.full().ravel()).real, rel=1e-6)


def test_a_weakly_damped_junction_has_no_limit_cycle_to_hold():
    mean, stats = sch.steadystate_expect(*damped_fluxonium(14, 0.01), return_stats=True)
    H, c_ops, x = damped_fluxonium(30, 0.01)
    assert mean == pytest.approx(qutip.expect(x, qutip.steadystate(H, c_ops)), abs=1e-8)
    assert stats["levels"][0] < 80


def test_the_spectrum_of_a_kick_is_a_poisson_comb():
    (a, _, _, n), kick, frequencies = ladder(6), qutip.displace(6, 1.5), np.linspace(-8, 1, 10)
    k = np.arange(1, 40)[:, None]
    weights = np.exp(-2.25) * np.cumprod(2.25 / k, axis=0)
    true = (weights * 0.25 * k / ((frequencies + k) ** 2 + (k / 8) ** 2)).sum(axis=0)
    assert distance(sch.spectrum(n, frequencies, [0.5 * a], kick.dag(), kick), true) < 1e-7


def test_a_steady_state_in_a_frame():
    """The reference is the same model, shifted by hand to near its classical amplitude."""
    a, x, _, n = ladder(12)
    H, far = n - 2 * (0.1 * x + 1).cosm() + 20 * x, -19.87 - 1.59j
    found, stats = sch.steadystate_expect(H, [0.4 * a], a, return_stats=True)
    b, y, _, m = ladder(22)
    drive = (1 - 0.08j) * far
    shifted = (
        m
        + drive * b.dag()
        + np.conj(drive) * b
        + 20 * y
        - 2 * (0.1 * y + 0.2 * far.real + 1).cosm()
    )
    true = far + qutip.expect(b, qutip.steadystate(shifted, [0.4 * b]))
    assert stats["moved"] == [0] and found == pytest.approx(true, abs=1e-7)


def test_a_periodic_steady_state_under_a_flux_drive():
    def model(N):
        a, x, _, n = ladder(N)
        return [n - (0.4 * x).cosm(), [0.5 * (0.4 * x).sinm(), lambda t: np.cos(2 * t)]], [a], x

    found = sch.steadystate_expect(*model(8), period=np.pi, tlist=[0])
    H, c_ops, x = model(14)
    true = qutip.mesolve(H, qutip.basis(14), [0, 13 * np.pi], c_ops, e_ops=x, options=TIGHT)
    assert found[0] == pytest.approx(true.expect[0][-1], abs=1e-8)


def test_kicks_correlate_as_a_gaussian_far_from_the_origin():
    """The steady state is found in a squeezed frame, which a run with kicks cannot keep."""
    (a, x, _, n), taus = ladder(8), [0, 0.5, 1]
    given = n + 0.45 * (a * a + a.dag() ** 2) + 60 * x, None, taus, [0.7 * a]
    kick = (0.3j * x).expm()
    found, stats = sch.correlation_2op_1t(*given, kick.dag(), kick, return_stats=True)
    of_x = sch.correlation_2op_1t(*given, x, x)
    assert stats["moved"] == [0] and distance(found, np.exp(0.09 * (of_x - of_x[0]))) < 1e-7


def test_evolve_names_the_displacement():
    with pytest.raises(ValueError, match="has a displacement, such as cos x; use propagator"):
        sch.evolve(fluxonium(14)[0], [0, 1])


@pytest.mark.parametrize("stop", [1.5, 2])
def test_a_stage_that_only_just_fails_gets_more_levels(stop):
    def flux(library, N, **keywords):
        a = qutip.destroy(N)
        phi = 0.9 * (a + a.dag())
        drives = (
            [-3 * phi.cosm(), lambda t: np.cos(np.sin(t))],
            [3 * phi.sinm(), lambda t: np.sin(np.sin(t))],
        )
        H, start = [3 * a.dag() * a, *drives], qutip.basis(N, 1)
        return library.sesolve(H, start, [0, 1, stop], e_ops=phi, **keywords).expect[0]

    true = flux(qutip, 70, options={"atol": 1e-12, "rtol": 1e-11, "nsteps": 10**6})
    np.testing.assert_allclose(flux(sch, 12), true, atol=1e-7)


def nearly_bare_transmon(N):
    """With a participation of 0.991, what is left of the inductance bounds the row of wells."""
    a, x, _, n = ladder(N)
    phi = (0.991 * 4.8 / 32) ** 0.5 * x
    return 4.8 * n - 16 * (phi.cosm() + phi**2 / 2), [0.1 * a], n


def test_real_wells_that_would_take_long_are_left_out_with_a_warning():
    (H, c_ops, n), (big_H, big_c_ops, big_n) = map(nearly_bare_transmon, (12, 22))
    with pytest.warns(sch.TruncationWarning, match="further wells beyond a barrier"):
        found = sch.mesolve(H, qutip.basis(12, 1), [0, 50], c_ops, e_ops=n)
    propagator = (50 * qutip.liouvillian(big_H, big_c_ops)).expm()
    true = qutip.expect(big_n, propagator(qutip.fock_dm(22, 1)))
    assert abs(found.expect[0][-1] - true) < found.stats["cutoff error"] < 1e-4
    with pytest.warns(sch.TruncationWarning, match="further wells beyond a barrier"):
        mean = sch.steadystate_expect(H, c_ops, n)
    assert mean == pytest.approx(qutip.expect(big_n, qutip.steadystate(big_H, big_c_ops)), rel=1e-5)


def test_real_wells_are_followed_while_that_is_quick():
    (H, _, n), (big_H, _, big_n) = map(nearly_bare_transmon, (12, 260))
    found = sch.sesolve(H, qutip.basis(12, 1), [0, 1], e_ops=n).expect[0][-1]
    assert found == pytest.approx(
        qutip.expect(big_n, (-1j * big_H).expm() * qutip.basis(260, 1)), abs=1e-8
    )


def test_growth_between_diagonalisations_leaves_the_step_alone(monkeypatch):
    """A step that was halved each time would in the end be too short to take."""
    steps, begin = [], Leg._begin
    monkeypatch.setattr(Leg, "_begin", lambda *own: steps.append(own[-1]) or begin(*own))
    H, _, n = nearly_bare_transmon(12)
    sch.sesolve(H, qutip.basis(12, 1), [0, 1], e_ops=n)
    assert len(steps) > 6 and min(filter(None, steps), default=1) > 1e-3


def test_the_levels_of_far_wells_are_named():
    H, true = nearly_bare_transmon(12)[0], nearly_bare_transmon(170)[0].eigenenergies()[:4]
    with pytest.warns(sch.TruncationWarning, match=r"indices \[1, 2\] belong to other wells"):
        assert sch.eigenenergies(H, 4) == pytest.approx(true, rel=1e-7)
    assert sch.eigenenergies(H, 4, modes=[0]) == pytest.approx(true, rel=1e-7)


def tilted_wells(N, participation, tilt):
    _, x, _, n = ladder(N)
    phi = 0.35 * x
    return n - participation / 0.245 * (phi.cosm() + phi**2 / 2) + tilt * phi


def test_a_deeper_well_far_along_a_nearly_flat_row_is_found():
    """On a grid in the phase, with the kinetic energy of sinc functions."""
    phi, step = np.linspace(-150, 250, 1600, retstep=True)
    gaps = np.subtract.outer(np.arange(len(phi)), np.arange(len(phi)))
    kinetic = np.where(gaps, 2 * (-1.0) ** gaps / np.maximum(gaps**2, 1), np.pi**2 / 3)
    potential = 0.0005 * phi**2 / 0.49 - 0.5 - 0.9995 / 0.245 * np.cos(phi) - 0.05 * phi
    true = np.linalg.eigvalsh(kinetic * (0.35 / step) ** 2 + np.diag(potential))[:2]
    assert sch.eigenenergies(tilted_wells(12, 0.9995, -0.05), 2) == pytest.approx(true, rel=1e-8)


def test_a_well_that_is_not_the_deepest_is_never_taken_alone():
    def wells(tilt):
        problem = Problem(tilted_wells(12, 0.95, tilt), None, Reading({}, 0.0), np.zeros(1))
        return wells_of(problem.read())

    assert wells(0.0)[0].is_bounded and not wells(-0.8)


@pytest.mark.parametrize("second", [0.0, 0.7])
def test_a_function_that_drives_the_flux_of_a_shared_junction(second):
    def parts(N):
        (_, x, _, n), one = ladder(N), qutip.qeye(N)
        other = (0.35 * (one & x) - 0.1 * (x & one) + 1).cosm()
        fixed = (n & one) + 1.3 * (one & n) - second * other
        wave = (0.4j * x).expm() & (0.15j * x).expm()
        return fixed, -0.4 * wave, [n & one]

    fixed, wave, e_ops = parts(9)
    times = []

    def H(t):
        times.append(t)
        turned = np.exp(0.3j * t) * wave
        return fixed + turned + turned.dag()

    found = sch.sesolve(H, qutip.basis([9, 9]), [0, 3], e_ops=e_ops)
    assert found.stats["modes"] == [0, 1] and len(times) < 1000
    fixed, wave, e_ops = parts(14)
    listed = [fixed, [wave, lambda t: np.exp(0.3j * t)], [wave.dag(), lambda t: np.exp(-0.3j * t)]]
    true = qutip.sesolve(listed, qutip.basis([14, 14]), [0, 3], e_ops=e_ops, options=TIGHT)
    assert distance(found.expect, true.expect) < 1e-8
