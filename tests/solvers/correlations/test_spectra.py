import flint
import numpy as np
import pytest
import qutip
import scipy.integrate
import scipy.sparse.linalg

import qutip_sch as sch
from tests.references import models
from tests.references.models import two_modes, with_qubit
from tests.references.systems import ladder

from .test_correlations import error, kerr, quadratic, thermal_cavity

FREQUENCIES = np.array([-3.1, -0.7, -0.01, 0.4, 1, 2, 2.9, 4])


def by_direct_solves(H, c_ops, A, B):
    rho, L = qutip.steadystate(H, c_ops), qutip.liouvillian(H, c_ops).to("csr").data_as()
    source = qutip.operator_to_vector(B * rho - (B * rho).tr() * rho).full()
    one = scipy.sparse.identity(L.shape[0])
    solutions = [
        scipy.sparse.linalg.spsolve((1j * w * one - L).tocsc(), source) for w in FREQUENCIES
    ]
    return 2 * (np.array(solutions) @ A.full().ravel()).real


def amplifier(N):
    a, b = two_modes(N, N)
    H = a.dag() * a + 0.01 * (a * b + a.dag() * b.dag()) + 0.3 * (a * b.dag() + a.dag() * b)
    return models.Case(H + 0.05 * (b + b.dag()), None, [a, 0.9 * b], [a + 0.5j * b])


@pytest.mark.parametrize(
    ("model", "N", "tolerance"),
    [(quadratic, 30, 1e-9), (amplifier, 6, 1e-7), (kerr, 34, 1e-7), (thermal_cavity, 24, 1e-7)],
)
@pytest.mark.parametrize("is_quadratic", [False, True])
def test_against_a_larger_space(model, N, tolerance, is_quadratic):
    def arguments(N):
        H, _, c_ops, (op,) = model(N)
        return (
            H,
            c_ops,
            *((op.dag() * op, op.dag() * op + op * op + op) if is_quadratic else (op.dag(), op)),
        )

    H, *rest = arguments(5 if model is amplifier else 8)
    assert error(sch.spectrum(H, FREQUENCIES, *rest), by_direct_solves(*arguments(N))) < tolerance


@pytest.mark.parametrize("model", [quadratic, kerr])
@pytest.mark.parametrize("solver", ["es", "pi", "solve"])
def test_signs_and_the_coherent_part_are_qutips(model, solver):
    H, _, c_ops, (a,) = model(16)
    arguments = H, FREQUENCIES, c_ops, a.dag(), a, solver
    theirs = qutip.spectrum(*arguments)
    assert error(sch.spectrum(*arguments), theirs) < 1e-4
    if solver != "es":  # with which QuTiP 5.1 differs from itself from one call to the next
        assert error(sch.spectrum(*arguments, modes=[]), theirs) < 1e-12


def test_squeezing_near_threshold():
    a, a_dag, _ = ladder(8)
    gain, w = 0.99 / 2, np.linspace(-3, 3, 1001)
    H = 0.5j * gain * (a_dag**2 - a**2)
    for op, sign in ((qutip.position(8), -1), (qutip.momentum(8), 1)):
        expected = 0.5 / ((0.5 + sign * gain) ** 2 + w**2)
        assert sch.spectrum(H, w, [a], op, op) == pytest.approx(expected, rel=1e-9)


def test_an_exceptional_point():
    a, b = two_modes(4, 4)
    H, w = 0.25 * (a.dag() * b + a * b.dag()), FREQUENCIES
    expected = 2 * (1 / (1j * w + 0.25**2 / (1j * w + 0.5))).real
    assert sch.spectrum(H, w, [a], b, b.dag()) == pytest.approx(expected, rel=1e-10)


def test_the_probe_may_go_where_the_steady_state_does_not():
    a, lower, _ = with_qubit(6)
    H = a.dag() * a + 2 * lower.dag() * lower * (a + a.dag())
    w, c_ops = np.linspace(-8, 4, 400), [0.4 * a, 0.5 * lower]
    rate, taus = 1j + 0.08, np.linspace(0, 60, 60001)
    exact = np.exp(4 * (-np.expm1(-rate * taus) / rate - taus) / rate - 0.125 * taus)
    expected = [
        2 * scipy.integrate.simpson((np.exp(-1j * x * taus) * exact).real, x=taus) for x in w
    ]
    assert error(sch.spectrum(H, w, c_ops, lower, lower.dag()), np.array(expected)) < 1e-7


def test_a_million_photons_in_a_frame():
    case, (a, a_dag, n) = models.scaled_kerr(8, 1e6), ladder(8)
    alpha = sch.steadystate_expect(case.H, case.c_ops, a)
    pair = 0.4e-6 * alpha**2 * a_dag**2
    linear = (1.6e-6 * abs(alpha) ** 2 - 0.3) * n + pair + pair.dag()
    ours, expected = (sch.spectrum(H, FREQUENCIES, [a], a_dag, a) for H in (case.H, linear))
    assert error(ours, expected) < 1e-4


def test_the_transform_of_a_correlation_agrees():
    (a, a_dag, n), taus = ladder(8), np.arange(0, 60, 0.002)
    c_ops = [21**0.5 * a, 20**0.5 * a_dag]
    w, found = qutip.spectrum_correlation_fft(
        taus, sch.correlation_2op_1t(n, None, taus, c_ops, a_dag, a)
    )
    assert error(found - 20 * 0.002, sch.spectrum(n, w, c_ops, a_dag, a)) < 1e-6


def test_the_cap_and_bad_input():
    H, _, c_ops, (a,) = kerr(8)
    with pytest.warns(sch.TruncationWarning, match="max_states = 9"):
        sch.spectrum(H, FREQUENCIES, c_ops, a.dag(), a, max_states=9)
    with pytest.raises(ValueError, match="no steady state"):
        sch.spectrum(H, FREQUENCIES, [], a.dag(), a)
    with pytest.raises(ValueError, match="solver"):
        sch.spectrum(H, FREQUENCIES, c_ops, a.dag(), a, "me")
    with pytest.raises(ValueError, match="wlist"):
        sch.spectrum(H, [1j], c_ops, a.dag(), a)


def in_multiprecision(H, c_ops, a, frequency):
    """Return the spectrum of a† and a on the operators' own levels, in 200 bits."""
    size = H.shape[0]
    with flint.ctx.workprec(200):

        def exact(op):
            return flint.acb_mat(op.full().tolist())

        def both_sides(left, right):
            """Return the matrix of rho -> left rho right, on entries that are laid out by rows."""
            pairs = [divmod(entry, size) for entry in range(size**2)]
            left, right = left.tolist(), right.tolist()
            return flint.acb_mat([[left[i][k] * right[m][j] for k, m in pairs] for i, j in pairs])

        one, jumps, A = exact(qutip.qeye_like(H)), list(map(exact, c_ops)), exact(a)
        K = sum((L.conjugate().transpose() * L / -2 for L in jumps), -1j * exact(H))
        G = both_sides(K, one) + both_sides(one, K.conjugate().transpose())
        G = sum((both_sides(L, L.conjugate().transpose()) for L in jumps), G)
        trace, first = flint.acb_mat(1, size**2, one.entries()), flint.acb_mat(size**2, 1)
        first[0, 0] = 1
        G -= first * trace
        rho = flint.acb_mat(size, size, G.solve(-first, algorithm="approx").entries())
        source = flint.acb_mat(size**2, 1, (A * rho - (A * rho).trace() * rho).entries())
        x = (1j * frequency * both_sides(one, one) - G).solve(source, algorithm="approx")
        return 2 * float((A.transpose() * flint.acb_mat(size, size, x.entries())).trace().real)


def test_a_nearly_coherent_field_keeps_its_digits_on_any_levels():
    for N in (5, 8, 20):
        a, lower, _ = with_qubit(N)
        H = 100 * lower.dag() * lower + a * lower.dag() + a.dag() * lower + 0.5 * (a + a.dag())
        assert sch.spectrum(H, [0], [a, lower], a.dag(), a) == pytest.approx(1.11605e-10, 5e-6, 0)


def test_a_faint_field_against_multiprecision():
    a, a_dag, _ = ladder(8)
    H = 0.001 * a_dag**2 * a**2 + 1e-4 * (a + a_dag)
    expected = in_multiprecision(H, [a], a, 0)
    assert expected == pytest.approx(1.024e-19, rel=1e-4, abs=0)
    for frequencies in ([0], np.linspace(0, 3, 50)):
        found = sch.spectrum(H, frequencies, [a], a_dag, a)
        assert found[0] == pytest.approx(expected, rel=1e-9, abs=0)


def test_a_blockaded_cavity_at_many_frequencies():
    a, lower, _ = with_qubit(5)
    H = 20 * (a * lower.dag() + a.dag() * lower) + 0.01 * (a + a.dag())
    frequencies = np.linspace(-12, 12, 201)
    found, stats = sch.spectrum(H, frequencies, [a, lower], a.dag(), a, return_stats=True)
    assert stats["cutoff error"] < 1e-6
    for index in (found.argmax(), 40):
        expected = in_multiprecision(H, [a, lower], a, frequencies[index])
        assert abs(found[index] - expected) < (stats["cutoff error"] + 1e-10) * found.max()


def test_a_spectrum_that_is_only_rounding_says_so():
    a, lower, _ = with_qubit(8)
    H = a + a.dag() + lower + lower.dag()  # the cavity is coherent, so the truth is 0
    with pytest.warns(RuntimeWarning, match="doubles give no digit"):
        assert np.abs(sch.spectrum(H, FREQUENCIES, [a, lower], a.dag(), a)).max() < 1e-20
