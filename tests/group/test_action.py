"""GaussianUnitary acting on states and operators, and its closed forms."""

import cmath
import math
import re
import tracemalloc

import mpmath as mp
import numpy as np
import pytest
import qutip

import qutip_sch as sch
from qutip_sch import GaussianUnitary, TruncationWarning
from tests.references import states as reference
from tests.references.states import distance, large_matrix, random_dm, random_ket

U = GaussianUnitary(0.5 + 0.3j, 0.3 - 0.2j, 0.7, 0.2)


@pytest.mark.parametrize("dtype", ["dense", "csr", "dia"])
@pytest.mark.parametrize("element", [U, GaussianUnitary(1j), GaussianUnitary(rotation=2)])
def test_to_qobj(element, dtype):
    block = element.to_qobj(9, 4, dtype=dtype)
    assert isinstance(block.data, qutip.data.to.parse(dtype))
    assert distance(block, large_matrix(element)[4:13, 4:13]) < 1e-13
    assert block.isunitary == (not element.alpha)
    assert not block.isherm


@pytest.mark.parametrize("rotation", [99.9, 100.1, -1e300])
def test_large_rotations_at_high_levels(rotation):
    with mp.workdps(400):
        expected = complex(mp.expj(mp.mpf(rotation) * 10**6))
    ket = GaussianUnitary(rotation=rotation).apply(qutip.basis(10**6 + 1, 10**6))
    assert abs(ket[10**6, 0] - expected) < 1e-14


@pytest.mark.parametrize("element", [U, GaussianUnitary(rotation=2, phase=1)])
@pytest.mark.parametrize("levels", [1, 2, 10])
def test_apply_to_kets_and_density_matrices(element, levels):
    ket, rho = random_ket(levels), random_dm(levels + 1)
    matrix = large_matrix(element)[:80]
    assert distance(element.apply(ket, 80), matrix[:, :levels] @ ket.full()) < 1e-13
    moved, matrix = element.apply(rho, 80), matrix[:, : levels + 1]
    assert distance(moved, matrix @ rho.full() @ matrix.conj().T) < 1e-13
    assert moved.isherm


@pytest.mark.parametrize("mode", [0, 1, 2])
@pytest.mark.parametrize("dtype", ["dense", "csr"])
def test_apply_to_one_mode(mode, dtype):
    sizes = [2, 4, 3]
    factors = [qutip.qeye(size) for size in sizes]
    factors[mode] = qutip.Qobj(large_matrix(U)[:45, : sizes[mode]])
    whole = qutip.tensor(factors)
    ket, rho = qutip.rand_ket(sizes, seed=1, dtype=dtype), qutip.rand_dm(sizes, seed=1, dtype=dtype)
    for state, expected in ((ket, whole * ket), (rho, whole * rho * whole.dag())):
        moved = U.apply(state, 45, mode=mode)
        assert moved.dims == expected.dims
        assert type(moved.data) is type(state.data)
        assert distance(moved, expected) < 1e-13


@pytest.mark.parametrize(("N", "partner"), [(250, 1), (260, 1), (2040, 2), (2060, 2)])
def test_apply_on_both_sides_of_the_switch_from_matrices_to_integrals(N, partner):
    element, start = GaussianUnitary(1 - 2j, 0.05j, 0.3, 1), 0.55 * math.sqrt(N)
    ket = np.zeros((N, partner), complex)
    ket[:, -1] = reference.columns(start, 0, 0, N)[0]
    ket[-1] += 1e-20  # every level is occupied
    moved = element.apply(qutip.Qobj(ket.ravel(), dims=[[N, partner], [1, 1]]), mode=0)
    total = element @ GaussianUnitary(start)
    expected = cmath.rect(1, total.phase) * reference.columns(total.alpha, total.z, 0, N)[0]
    assert distance(moved.full().reshape(N, partner)[:, -1], expected) < 1e-13


def test_a_large_ket_needs_no_matrix():
    N, element = 20_000, GaussianUnitary(3j, 0.1, 0.5)
    ket, total = sch.coherent(N, 110), element @ GaussianUnitary(110)
    tracemalloc.start()
    moved = element.apply(ket)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6
    expected = cmath.rect(1, total.phase) * sch.displaced_squeezed(N, total.alpha, total.z)
    assert distance(moved, expected) < 1e-12


@pytest.mark.parametrize("state", [qutip.basis(8, 5), 1e200 * random_ket(8), random_dm(8)])
def test_apply_warns_here_and_names_enough_levels(state):
    with pytest.warns(TruncationWarning) as caught:
        cut = U.apply(state)
    assert [warning.filename for warning in caught] == [__file__]
    whole = U.apply(state, int(re.search(r"N >= (\d+)", str(caught[0].message))[1]))
    assert distance(cut, whole.full()[:8, :8]) < 1e-14 * np.abs(state.full()).max()


def test_apply_to_an_operator_and_to_zero():
    matrix, op = large_matrix(U)[:6, :6], qutip.destroy(6)
    assert distance(U.apply(op), matrix @ op.full() @ matrix.conj().T) < 1e-13
    assert U.apply(qutip.zero_ket(4)).norm() == 0


@pytest.mark.parametrize("dtype", ["dense", "csr", "dia"])
def test_transform_is_exact(dtype):
    a = qutip.destroy(10, dtype=dtype)
    moved = GaussianUnitary(1).transform(a)
    assert np.array_equal(moved.full(), a.full() + np.eye(10))
    assert type(moved.data) is type(a.data)


@pytest.mark.parametrize(
    "make",
    [
        lambda N: qutip.position(N) ** 2 + qutip.momentum(N),
        lambda N: qutip.destroy(N) * qutip.create(N),
        lambda N: 2j * qutip.destroy(N) ** 2 + qutip.create(N) ** 2 + 3 * qutip.create(N) - 1,
    ],
)
def test_transform_matches_a_much_larger_space(make):
    matrix = large_matrix(U)
    moved = U.transform(make(8))
    assert distance(moved, (matrix.conj().T @ make(160).full() @ matrix)[:8, :8]) < 1e-12
    assert moved.isherm == make(8).isherm


def test_transform_does_not_cancel_under_a_strong_squeeze():
    x = qutip.position(5, dtype="dense")
    assert distance(GaussianUnitary(z=25).transform(x).full() * math.exp(25), x) < 1e-14


@pytest.mark.parametrize("element", [U, GaussianUnitary(-1j, -0.5, -3), GaussianUnitary()])
@pytest.mark.parametrize("n", [0, 1, 6])
def test_wavefunction_matches_the_fock_series(element, n):
    x = np.linspace(-5, 5, 12).reshape(3, 4)
    expected = sch.wavefunction(qutip.Qobj(large_matrix(element)[:, n]), x)
    assert distance(element.wavefunction(x, n), expected) < 1e-12


def test_wavefunction_at_thousands_of_photons():
    element, x = GaussianUnitary(30 - 20j, 0.4j, 1.3), np.linspace(-60, 140, 41)
    ket = element.apply(qutip.basis(2001, 2000), element.cutoff(2000, 1e-28))
    assert distance(element.wavefunction(x, 2000), sch.wavefunction(ket, x)) < 1e-12


def test_wavefunction_of_a_strong_squeeze_and_far_away():
    expected = math.exp(15) * reference.hermite_function(3, 1.5)
    found = GaussianUnitary(z=30).wavefunction(1.5 * math.exp(-30), 3)
    assert found == pytest.approx(expected, rel=1e-14)
    assert not U.wavefunction([1e300, -1e8]).any()


def test_coherent_element_matches_a_much_larger_space():
    bras, kets = np.array([[0], [1 - 1j]]), [0.5j, -1, 0]
    rows = np.array([qutip.coherent(160, bra).full().ravel() for bra in bras.ravel()])
    columns = np.hstack([qutip.coherent(160, ket).full() for ket in kets])
    assert distance(U.coherent_element(bras, kets), rows.conj() @ large_matrix(U) @ columns) < 1e-13


@pytest.mark.parametrize("z", [0, 0.5 - 1j, -3])
def test_coherent_element_at_large_amplitudes(z):
    element, ket = GaussianUnitary(60 + 80j, z, 0.4, 1), 70 - 71j
    mu, nu, alpha = element.to_bogoliubov()
    bra = mu * ket + nu * ket.conjugate() + alpha + 0.3
    with mp.workdps(50):
        a, b, k = mp.mpc(alpha), mp.mpc(bra).conjugate(), mp.mpc(ket) * mp.expj(0.4)
        tau, sech = mp.sign(mp.mpc(z)) * mp.tanh(abs(mp.mpc(z))), mp.sech(abs(mp.mpc(z)))
        shifted = b - a.conjugate()
        exponent = a * b - (abs(a) ** 2 + abs(b) ** 2 + abs(k) ** 2) / 2 + sech * shifted * k
        exponent += (mp.conj(tau) * k**2 - tau * shifted**2) / 2
        expected = complex(mp.sqrt(sech) * mp.exp(exponent + 1j))
    assert abs(expected) > 0.1
    assert abs(element.coherent_element(bra, ket) - expected) < 1e-12
    assert element.coherent_element(1e200, 0) == 0


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: U.apply(np.ones(3)), TypeError, "must be a Qobj"),
        (lambda: U.apply(qutip.basis(3).dag()), ValueError, "a bra"),
        (lambda: U.apply(qutip.spre(qutip.num(3))), ValueError, "superoperator"),
        (lambda: U.apply(qutip.basis([2, 3])), ValueError, "mode=.*ptrace"),
        (lambda: U.apply(qutip.basis([2, 3]), mode=2), ValueError, "mode must be below 2"),
        (lambda: U.apply(qutip.enr_fock([3, 3], 2, [0, 1]), mode=0), ValueError, "tensor product"),
        (lambda: U.apply(qutip.basis(3), 0), ValueError, "N must be"),
        (lambda: U.apply(qutip.basis(3), 10**14), ValueError, "memory"),
        (lambda: U.apply(qutip.Qobj([1, np.nan])), ValueError, "finite"),
        (lambda: U.to_qobj(2.5), ValueError, "N must be"),
        (lambda: U.transform(qutip.num(5) ** 2), ValueError, "Kerr.*to_qobj"),
        (lambda: GaussianUnitary(z=400).transform(qutip.num(5)), OverflowError, "too large"),
        (lambda: U.wavefunction([np.nan]), ValueError, "xvec must be finite"),
        (lambda: U.wavefunction([0], 10**15), ValueError, "limit"),
        (lambda: U.coherent_element([1, 2], [1, 2, 3]), ValueError, "broadcast"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_closed_forms_keep_phases_of_a_trillion_radians():
    alpha, ket = 1e6 * math.pi + 1e6j * math.e, 1e6 * math.sqrt(2) - 1e6j / 3
    bra, x = alpha + ket + 0.3j, math.sqrt(2) * alpha.real + 0.4
    with mp.workdps(60):
        a, b, k = mp.mpc(alpha), mp.mpc(bra), mp.mpc(ket)
        overlap = mp.conj(b) * (a + k) - (abs(b) ** 2 + abs(a + k) ** 2) / 2
        element = mp.exp(overlap + 1j * (a * mp.conj(k)).imag)
        x0, p0 = mp.sqrt(2) * a.real, mp.sqrt(2) * a.imag
        wave = mp.exp(-((x - x0) ** 2) / 2 + 1j * p0 * (x - x0 / 2)) / mp.pi**0.25
    assert abs(GaussianUnitary(alpha).coherent_element(bra, ket) - complex(element)) < 1e-15
    assert abs(GaussianUnitary(alpha).wavefunction(x) - complex(wave)) < 1e-15


@pytest.mark.parametrize("r", [700, -700])
def test_closed_forms_at_the_strongest_squeeze(r):
    element = GaussianUnitary(z=r)
    expected = math.exp(r / 2) * reference.hermite_function(3, 1.5)
    assert element.wavefunction(1.5 * math.exp(-r), 3) == pytest.approx(expected, 1e-14, 0)
    assert element.coherent_element(0, 0) == pytest.approx(math.cosh(r) ** -0.5, 1e-14, 0)
    assert not element.wavefunction([1.7e308, -1.7e308]).any()


@pytest.mark.parametrize("r", [5, 9, 11, 15, 30])
@pytest.mark.parametrize("power", [2, 4])
def test_squeezed_moments_keep_their_digits(r, power):
    expected = {2: 0.5, 4: 0.75}[power] * math.exp(-power * r)
    for z, quadrature in ((r, qutip.position(10)), (-r, qutip.momentum(10))):
        moved = GaussianUnitary(z=z, rotation=0.3).transform(quadrature**power)
        assert moved.full()[0, 0] == pytest.approx(expected, rel=1e-12, abs=0)


@pytest.mark.parametrize("angle", [0.4, 1e-9])
def test_an_oblique_squeezed_variance_is_right_or_warns(angle):
    quadrature = math.cos(angle) * qutip.position(10) + math.sin(angle) * qutip.momentum(10)
    mild = GaussianUnitary(z=3 * np.exp(2j * angle)).transform(quadrature**2)
    assert mild.full()[0, 0] == pytest.approx(math.exp(-6) / 2, rel=1e-9)
    with pytest.warns(RuntimeWarning, match="small difference of large terms"):
        GaussianUnitary(z=15 * np.exp(2j * angle)).transform(quadrature**2)


def test_transform_takes_any_polynomial():
    def make(N):
        a = qutip.destroy(N)
        return qutip.position(N) ** 4 + a * a.dag() * a + 0.3j * a.dag() ** 3 * a**2

    matrix = large_matrix(U)
    assert (
        distance(U.transform(make(9)), (matrix.conj().T @ make(160).full() @ matrix)[:9, :9]) < 1e-9
    )
    assert GaussianUnitary(1e-9).transform(qutip.num(9)).full()[0, 0] == pytest.approx(1e-18, abs=0)


def test_transform_warns_of_what_it_cannot_tell():
    with pytest.warns(RuntimeWarning, match="on 4 levels x⁴, cos x"):
        U.transform(qutip.position(4).cosm())
    with pytest.warns(RuntimeWarning, match="projector on the last level"):
        U.transform(qutip.num(10) + 5 * qutip.fock_dm(10, 9))
