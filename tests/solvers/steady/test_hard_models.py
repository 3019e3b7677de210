"""Models on which a steady state is easily wrong, or easily warned of without cause."""

import math

import mpmath
import numpy as np
import pytest
import qutip
import scipy.sparse.linalg

import qutip_sch as sch
from qutip_sch._adaptive import Equation, Generator
from qutip_sch._solvers.steady import Liouvillian, steady_problem
from qutip_sch._solvers.steady.attractors import attractors_of
from qutip_sch._solvers.steady.mean_field import MeanField
from tests.references.models import drummond_walls, ladders


def n(a):
    return a.dag() * a


def kerr(a):
    return a.dag() ** 2 * a**2


def x(a):
    return a + a.dag()


def check(H, c_ops, e_ops, expected, digits=1e-10):
    """Hold the means to the error that the stats state, or to the reference's own digits."""
    found, stats = sch.steadystate_expect(H, c_ops, e_ops, return_stats=True)
    assert stats["cutoff error"] < 2e-8
    assert found == pytest.approx(expected, rel=stats["cutoff error"] + digits)
    return stats


def test_a_thermal_source_drives_two_atoms_in_cascade():
    a, first, second = ladders(10, 2, 2)
    source = 0.2**0.5 * a
    H = x(0.5j * (source.dag() * first + (source + first).dag() * second))
    c_ops = [source + first + second, 0.1**0.5 * a.dag()]
    check(H, c_ops, [n(a), n(first), n(second)], [1, 0.23767307878, 0.23767307878])


def test_a_cascade_with_equal_rates_has_no_eigenvectors():
    a, b = ladders(7, 7)
    H = x(0.5j * a.dag() * b) + 0.1 * kerr(b) + 0.3 * x(a)
    stats = check(H, [a + b], [n(a), n(b)], [0.36, drummond_walls(0, 0.1, 0.6)])
    assert stats["method"] == "Krylov iteration"


def test_an_idle_neighbour_does_not_hide_a_branch():
    a, b = ladders(8, 8)
    H = -3 * n(a) + 0.025 * kerr(a) + 7 * x(a) + n(b) + 0.05 * n(a) * n(b)
    check(H, [a, b], n(a), drummond_walls(-3, 0.025, 7))


def test_a_driven_neighbour_beside_a_transition():
    a, b = ladders(8, 8)
    H = -6 * n(a) + 0.4 * kerr(a) + 3.9 * x(a) + n(b) + 0.002 * x(b)
    check(H, [a, b], n(a), drummond_walls(-6, 0.4, 3.9))


def test_a_limit_cycle_beyond_a_stable_vacuum():
    (a,) = ladders(12)
    check(n(a), [a, 0.1 * a.dag() ** 2, 1.5e-5**0.5 * a**3], n(a), 387.6288172, 2e-10)


def test_a_hot_mirror_beside_a_bright_cavity():
    # From QuTiP's Liouvillian in the frame of the classical solution, on 6 x 130 levels.
    a, b = ladders(8, 8)
    H = 10 * n(a) + n(b) + 0.0125 * n(a) * x(b) + 200 * x(a)
    found = sch.steadystate_expect(H, [20**0.5 * a], [n(a), n(b)], cutoff_tol=1e-5)
    assert found == pytest.approx([201.2634243, 10.870337], rel=1e-5)


@pytest.mark.parametrize(("pump", "tilt"), [(8, 0), (8, 1e-9), (25, 0)])
def test_a_slow_mode_that_no_mean_sees_is_no_cause_to_warn(pump, tilt):
    (a,) = ladders(8)
    with mpmath.workdps(30):  # the closed form for a two-photon drive
        half, c = mpmath.mpf(pump) / 2, mpmath.mpc(0.5, -0.01 / 4)
        terms = [math.comb(2 * k, k) * abs(half**k / mpmath.rf(c, k)) ** 2 for k in range(200)]
        expected = float(mpmath.fdot(terms, range(200)) / sum(terms))
    check(kerr(a) - pump * x(a * a) + tilt * x(a), [0.1 * a], n(a), expected)


def test_a_mean_that_vanishes_is_no_cause_to_warn():
    a, lower = ladders(8, 2)
    H = x(lower.dag() * (a + 0.4 * a.dag() - 0.7))  # whose dark state is squeezed
    excited, mean = sch.steadystate_expect(H, [lower], [n(lower), a])
    assert abs(excited) < 1e-11
    assert mean == pytest.approx(0.5, rel=1e-8)


def not_unique():
    a, b = ladders(8, 8)
    yield x(a * a * b.dag()) / 2 - x(b), [2 * b], "conserve"
    a, lower = ladders(8, 2)
    yield x(a) * x(lower), [a], "conserve"
    a, first, second = ladders(6, 2, 2)
    yield x(a * (first + second).dag()) + 0.2 * x(a), [a], "conserve"
    (a,) = ladders(8)
    yield 0 * a, [(a - 0.5) * (a + 1j)], "or its parts exchange"


@pytest.mark.parametrize(("H", "c_ops", "cause"), list(not_unique()))
def test_one_of_several_steady_states_is_a_density_matrix_and_is_warned_of(H, c_ops, cause):
    with pytest.warns(RuntimeWarning, match=f"not unique.* {cause}"):
        state, stats = sch.steadystate(H, c_ops, cut=False, return_stats=True)
    assert stats["cutoff error"] == 1
    assert state.tr() == pytest.approx(1, abs=1e-8)
    assert state.eigenenergies()[0] > -1e-10
    H, *c_ops = (sch.resize(op, state.dims[0]) for op in (H, *c_ops))
    assert qutip.liouvillian(H, c_ops)(state).norm("max") < 1e-3


def test_qutips_own_answer_must_be_a_density_matrix(monkeypatch):
    monkeypatch.setattr(qutip, "steadystate", lambda *_, **__: qutip.qdiags([1.5, -0.5], 0))
    with pytest.raises(ValueError, match=r"no density matrix.* -0.5"):
        sch.steadystate(qutip.sigmaz(), [qutip.sigmaz()])


def test_a_state_that_is_only_metastable_says_so():
    (a,) = ladders(8)
    with pytest.warns(RuntimeWarning, match="metastable"):
        assert sch.steadystate_expect(n(a), [a, 0.01 * a.dag() ** 2], n(a)) == pytest.approx(
            4e-4, rel=0.01
        )


@pytest.mark.parametrize("seed", range(40))
def test_every_stable_solution_of_a_kerr_oscillator_is_found(seed):
    draw, (a,) = np.random.default_rng(seed), ladders(8)
    detuning, photons = 10 ** draw.uniform(0.3, 3), 10 ** draw.uniform(1.5, 7)
    chi, drive = detuning / 2 / photons, math.sqrt(photons) * (detuning / 2) ** draw.uniform(0, 0.9)
    roots = np.roots([detuning**2, -2 * detuning**2, detuning**2 + 0.25, -(drive**2) / photons])
    expected = photons * np.sort(roots[roots.imag == 0].real)[::2]
    model = steady_problem(-detuning * n(a) + chi * kerr(a) + drive * x(a), [a], None).read()
    attractors = attractors_of(MeanField(model, None)).found
    found = [abs(points[0, 0]) ** 2 for points in attractors if len(points) == 1]
    assert found == pytest.approx(expected, rel=1e-5)


def test_the_errors_of_fast_turns_are_not_taken_for_a_limit_cycle():
    (a,) = ladders(8)
    for detuning in np.linspace(-3, 1, 30):
        check(detuning * n(a) + kerr(a) + 0.3 * x(a), [a], n(a), drummond_walls(detuning, 1, 0.3))


def test_the_precise_rate_against_multiprecision():
    (a,) = ladders(8)
    model = steady_problem(0.3 * kerr(a) + 0.7 * x(a), [a + 0.2j * a * a], None).read()
    liouvillian = Liouvillian(Generator(Equation.of(model), [9]))
    drift, jump = (op.toarray() for op in liouvillian.operators)
    rho = qutip.steadystate(qutip.Qobj(0.5j * (drift - drift.conj().T)), [qutip.Qobj(jump)]).full()
    rho = (rho + rho.conj().T) / 2
    with mpmath.workdps(50):
        K, L, state = (mpmath.matrix(each.tolist()) for each in (drift - drift.conj().T, jump, rho))
        half = (K - L.H * L) * state + L * state * L.H
        expected = np.array(((half + half.H) / 2).tolist(), complex)
    assert np.abs(expected).max() > 1e-18
    assert np.abs(liouvillian.rate(rho, True) - expected).max() < 1e-26


def test_a_photon_blockade_breaks_down_beyond_a_deep_dip():
    def model(N):
        a, lower = ladders(N, 2)
        H = -5 * (n(a) + n(lower)) + 45 * x(a * lower.dag()) + 2.9 * x(a)
        return H, [a, 0.01 * lower], kerr(a)

    def by_qutip(N):
        """Refine the solution, as the bright branch has a weight of only 1e-12."""
        H, c_ops, op = model(N)
        L = qutip.liouvillian(H, c_ops).to("csr").data_as()
        matrix, source = L[1:, 1:].tocsc(), -L[1:, :1].toarray().ravel()
        solve = scipy.sparse.linalg.splu(matrix).solve
        entries = solve(source)
        entries += solve(source - matrix @ entries)
        rho = np.append(1, entries).reshape(2 * N, 2 * N)
        return (op.diag() @ rho.diagonal() / rho.trace()).real

    found = sch.steadystate_expect(*model(8), cutoff_tol=1e-4)
    expected = by_qutip(60)
    assert abs(by_qutip(14) / expected - 1) > 5e-5
    assert found == pytest.approx(expected, rel=1e-7)
