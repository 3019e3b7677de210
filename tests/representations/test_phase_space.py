"""Coherent-state amplitudes, and the Q, Wigner and characteristic functions."""

import math

import numpy as np
import pytest
import qutip

import qutip_sch as sch
from tests.references import states as reference
from tests.references.states import distance, laguerre_function, random_dm, random_ket

ROOT_TWO = math.sqrt(2)
STATES = [qutip.basis(2, 1), random_ket(12), random_dm(2), random_dm(11).to("csr")]


def mesh(x, y):
    return (np.asarray(x) + 1j * np.asarray(y)[:, None]) / ROOT_TWO


@pytest.mark.parametrize("state", STATES)
@pytest.mark.parametrize("g", [ROOT_TWO, 2, 0.7])
def test_agreement_with_qutip(state, g):
    x, y = np.linspace(-6, 5, 23), np.linspace(-4, 4.5, 14)
    assert distance(sch.wigner(state, x, y, g=g), qutip.wigner(state, x, y, g=g)) < 1e-13
    assert distance(sch.qfunc(state, x, y, g), qutip.qfunc(state, x, y, g)) < 1e-13


@pytest.mark.parametrize(("levels", "offset"), [(64, 0), (65, 0), (9, 55), (9, 56), (1, 63)])
@pytest.mark.parametrize("make", [random_ket, random_dm])
def test_wigner_on_both_sides_of_the_switch_to_a_lattice(make, levels, offset):
    state, x, y = make(levels), np.array([-21.3, -11, -0.7, 0, 4, 1e200]), np.array([0.3, -6, 12])
    rho = np.pad((state.proj() if state.isket else state).full(), (offset, 0))
    parity = (-1) ** np.arange(len(rho))
    expected = np.einsum("nm,ijmn,n->ij", rho, sch.fock_matrix(len(rho), 2 * mesh(x, y)), parity)
    assert distance(sch.wigner(state, x, y, offset=offset), expected / math.pi) < 1e-14


@pytest.mark.parametrize("state", STATES)
def test_characteristic_and_amplitude_match_a_much_larger_space(state):
    alpha, N = np.array([0, 1, -0.3 + 2j, 1.5 - 1j, 0.1j, -2.2 + 0.4j]), state.shape[0]
    blocks = [qutip.displace(80, point).full()[:N, :N] for point in alpha]
    rho = (state.proj() if state.isket else state).full()
    assert distance(sch.characteristic(state, alpha), [np.trace(rho @ D) for D in blocks]) < 1e-13
    bras = np.array([D[:, 0].conj() for D in blocks])
    expected = bras @ state.full() if state.isket else np.diag(bras @ rho @ bras.conj().T)
    assert distance(sch.coherent_amplitude(state, alpha), expected) < 1e-13


@pytest.mark.parametrize(("N", "alpha", "pure"), [(700, 20, False), (3300, 30 - 40j, True)])
def test_large_coherent_states(N, alpha, pure):
    state = sch.coherent(N, alpha) if pure else sch.coherent_dm(N, alpha)
    near = np.array([3, 0.7, 0, -0.2, -1.5, -40, 1e6])
    x, y = ROOT_TWO * alpha.real + near, ROOT_TWO * alpha.imag + near[1:]
    squared = np.abs(mesh(x, y) - alpha) ** 2
    assert distance(sch.wigner(state, x, y), np.exp(-2 * squared) / math.pi) < 1e-12
    assert distance(sch.qfunc(state, x, y), np.exp(-squared) / (2 * math.pi)) < 1e-12
    beta = mesh(near, near)
    expected = np.exp(-(np.abs(beta) ** 2) / 2 + 2j * (beta * np.conj(alpha)).imag)
    assert distance(sch.characteristic(state, beta), expected) < 1e-12


@pytest.mark.parametrize(("n", "pure"), [(999, False), (5000, True)])
def test_high_number_states(n, pure):
    state = qutip.basis(n + 1, n) if pure else qutip.fock_dm(n + 1, n)
    x, y = np.array([0, 0.013, -0.4, 1.0, 1.02]) * math.sqrt(2 * n), np.array([0.1])
    alpha = mesh(x, y)
    laguerre = np.array([laguerre_function(n, 2 * (point**2 + 0.1**2)) for point in x])
    assert distance(sch.wigner(state, x, y), (-1) ** n * laguerre / math.pi) < 1e-12
    assert distance(sch.characteristic(state, 2 * alpha), laguerre) < 1e-12
    overlaps = np.array([reference.coherent_amplitude(point, n) for point in alpha.ravel()])
    assert distance(sch.qfunc(state, x, y), np.abs(overlaps) ** 2 / (2 * math.pi)) < 1e-14
    if pure:
        found = sch.coherent_amplitude(state, alpha).ravel()
        np.testing.assert_allclose(found, overlaps.conj(), rtol=1e-12, atol=1e-300)


@pytest.mark.parametrize("alpha", [15.99, 16.01, -11.3 + 11.3j, 11.4 - 11.4j])
@pytest.mark.parametrize("n", [0, 250])
def test_amplitudes_on_both_sides_of_the_switch_to_a_separate_exponent(alpha, n):
    expected = reference.coherent_amplitude(alpha, n).conjugate()
    found = sch.coherent_amplitude(qutip.basis(n + 1, n), alpha)
    assert found == pytest.approx(expected, rel=1e-13, abs=0)


def test_the_fringes_of_a_large_cat():
    x, y, reach = np.array([0, 0.4]), np.linspace(-1, 1, 21), 30 * ROOT_TWO
    fringes = -np.exp(-2 * np.abs(mesh(x, y)) ** 2) * np.cos(2 * reach * y)[:, None] / math.pi
    assert distance(sch.wigner(sch.cat(1400, 30, parity=1), x, y), fringes) < 1e-12


def test_a_dense_density_matrix_of_1000_levels_on_an_awkward_grid():
    """The reference is the trace with a displaced parity, in the Fock basis."""
    rho, x, y = random_dm(1000, rank=3), [300.0, 44.9, 7.3, -31.0], [-0.01, -20.2]
    alpha, signs = mesh(x, y), (-1) ** np.arange(1000)
    wigner, characteristic = sch.wigner(rho, x, y), sch.characteristic(rho, 2 * alpha)
    qfunc = sch.qfunc(rho, x, y)
    for index in [(0, 0), (0, 1), (0, 2), (1, 3)]:
        terms = (rho.full().T * sch.fock_matrix(1000, 2 * alpha[index])).sum(axis=0)
        assert abs(wigner[index] - terms @ signs / math.pi) < 1e-13
        assert abs(characteristic[index] - terms.sum()) < 1e-13
        ket = reference.columns(alpha[index], 0, 0, 1000)[0]
        assert abs(qfunc[index] - ket.conj() @ rho.full() @ ket / (2 * math.pi)) < 1e-14


@pytest.mark.parametrize("offset", [3, 1410, 1420])  # a matrix of 2 levels becomes kets at 1415
def test_offsets(offset):
    x = np.array([0.1, 1, 0.6, -0.99]) * math.sqrt(2 * offset)
    rho = random_dm(2)
    weights, kets = rho.eigenstates()
    padded = [qutip.Qobj(np.append(np.zeros(offset), ket.full())) for ket in kets]
    for function, arguments in [
        (sch.wigner, (x, [0, 2])),
        (sch.qfunc, (x, [0, 2])),
        (sch.characteristic, (x + 1j,)),
    ]:
        parts = [function(ket, *arguments) for ket in padded]
        assert distance(function(kets[0], *arguments, offset=offset), parts[0]) == 0
        mixed = np.tensordot(weights, parts, 1)
        assert distance(function(rho, *arguments, offset=offset), mixed) < 1e-13


@pytest.mark.parametrize("state", [random_ket(30), random_dm(30)])
def test_the_representations_agree_with_each_other(state):
    x = np.linspace(-15, 15, 301)
    wigner, wave = sch.wigner(state, x), sch.wavefunction(state, x)
    assert distance(wigner.sum(axis=0) * 0.1, np.abs(wave) ** 2 if state.isket else wave) < 1e-13
    beta = 0.4 - 0.9j
    transform = np.sum(wigner * np.exp(2j * (beta * mesh(x, x).conj()).imag)) * 0.01
    assert abs(sch.characteristic(state, beta) - transform) < 1e-13
    qfunc = sch.qfunc(state, x, x)
    assert qfunc.min() >= 0
    assert qfunc.sum() * 0.01 == pytest.approx(1, abs=1e-13)


@pytest.mark.parametrize("state", [random_ket(3), random_dm(3)])
def test_many_points_are_taken_in_chunks(state):
    x = np.linspace(-4, 4, 20_001)
    expected = qutip.wigner(state, x, [0.3])
    assert distance(sch.wigner(state, x, 0.3), expected) < 1e-14
    assert distance(sch.wigner(state, 0.3, x), qutip.wigner(state, [0.3], x)) < 1e-14
    line = x * (1 + 1j)
    assert (
        distance(sch.characteristic(state, line)[::5000], sch.characteristic(state, line[::5000]))
        < 1e-14
    )


@pytest.mark.parametrize("axis", [1, (2, -1), [0.5], range(3, -3, -1), [], [1e308, 0]])
@pytest.mark.parametrize("state", [qutip.basis(3), qutip.fock_dm(3)])
def test_any_kind_of_axis(axis, state):
    squared = np.abs(mesh(np.minimum(np.ravel(axis), 99), [0, 1, 2])) ** 2 * 2
    found = sch.wigner(state, axis, [0, 1, 2], g=2), sch.qfunc(state, axis, [0, 1, 2], g=2)
    for values, sharpness in zip(found, (2, 1), strict=True):
        assert values.shape == squared.shape
        expected = sharpness * np.exp(-sharpness * squared) / math.pi
        np.testing.assert_allclose(values, expected, rtol=0, atol=1e-14)
    assert sch.characteristic(state, axis).shape == np.shape(axis)
    assert sch.coherent_amplitude(state, axis).shape == np.shape(axis)


@pytest.mark.parametrize(
    "function",
    [
        sch.wavefunction,
        sch.wigner,
        sch.characteristic,
        sch.coherent_amplitude,
        lambda state, x, **options: sch.qfunc(state, x, x, **options),
    ],
)
def test_bad_states_and_points(function):
    for state, error, message in [
        (np.ones(3), TypeError, "state must be a Qobj"),
        (qutip.basis(3).dag(), ValueError, "a bra"),
        (qutip.spre(qutip.num(3)), ValueError, "a superoperator"),
        (qutip.basis([2, 3]), ValueError, "ptrace"),
        (qutip.destroy(3), ValueError, "not Hermitian"),
        (qutip.Qobj([1, np.inf]), ValueError, "state must be finite"),
    ]:
        if function is sch.wigner and message == "a bra":
            continue  # it takes one, as QuTiP's does
        with pytest.raises(error, match=message):
            function(state, [0.0])
    with pytest.raises(ValueError, match=r"(xvec|alpha) must be finite"):
        function(qutip.basis(3), [0, np.nan])
    with pytest.raises(ValueError, match="offset must be"):
        function(qutip.basis(3), [0], offset=-1)
    with pytest.raises(ValueError, match="would need"):
        function(qutip.basis(3), [0], offset=10**14)


def test_bad_grids():
    with pytest.raises(ValueError, match="not a mesh"):
        sch.wigner(qutip.basis(3), np.ones((2, 2)))
    with pytest.raises(ValueError, match="g must be positive"):
        sch.qfunc(qutip.basis(3), [0], [0], g=0)


@pytest.mark.parametrize(
    "call",
    [
        lambda q, ket, x, y: q.wigner(psi=ket, xvec=x, yvec=y),
        lambda q, ket, x, y: q.wigner(ket.dag(), x, y),
        lambda q, ket, x, y: q.wigner(ket, x, y, "iterative", 2),
        lambda q, ket, x, y: q.wigner(ket.proj(), x, y, "laguerre", -0.7, False, 0),
        lambda q, ket, x, y: q.wigner(ket.proj().to("csr"), x, y, method="clenshaw", sparse=True),
        lambda q, ket, x, y: q.qfunc(ket.proj(), x, y, -2, None),
        lambda q, ket, x, y: q.qfunc(state=ket, xvec=x, yvec=y, precompute_memory=np.inf),
    ],
)
def test_calls_written_for_qutip(call):
    arguments = random_ket(6), np.linspace(-3, 2, 5), np.linspace(-1, 2, 4)
    assert distance(call(sch, *arguments), call(qutip, *arguments)) < 1e-13


def test_our_name_for_the_state_and_the_arguments_of_later_qutips():
    ket, peak = qutip.basis(2, 0), 1 / math.pi
    assert sch.wigner(state=ket, xvec=[0]) == pytest.approx(peak)
    assert sch.wigner(ket, [0], [0], "clenshaw", ROOT_TWO, True, True, 1) == pytest.approx(-peak)
    assert sch.qfunc(ket, [0], [0], 2, 0, 150) == pytest.approx(peak)


@pytest.mark.filterwarnings("ignore::FutureWarning")  # SciPy's, about QuTiP 5.1
@pytest.mark.parametrize("x", [np.linspace(-8, 8, 64), np.linspace(3, -2, 7)])
@pytest.mark.parametrize("g", [ROOT_TWO, 2])
def test_the_fft_method_returns_exact_values_on_qutips_axis(x, g):
    state = random_dm(5)
    W, y = sch.wigner(state, x, [0], "fft", g)
    assert distance(y, qutip.wigner(state, x, [0], "fft", g)[1]) < 1e-13
    assert distance(W, qutip.wigner(state, x, y, g=g)) < 1e-13


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda ket: sch.wigner(ket, [0], psi=ket), TypeError, "state or as psi, got both"),
        (lambda ket: sch.wigner(xvec=[0]), TypeError, "got neither"),
        (lambda ket: sch.wigner(ket), TypeError, "xvec must be given"),
        (lambda ket: sch.wigner(ket, [0], [0], 2), TypeError, "method must be one of"),
        (lambda ket: sch.wigner(ket, [0], sparse="no"), TypeError, "sparse must"),
        (lambda ket: sch.wigner(ket, [0], parfor=[]), TypeError, "parfor must"),
        (lambda ket: sch.wigner(ket, [0], method="fft"), ValueError, "2 or more points"),
        (lambda ket: sch.wigner(ket, [1, 1], method="fft"), ValueError, "distinct"),
        (lambda ket: sch.qfunc(ket, [0], [0], 2, "1 GB"), TypeError, "precompute_memory must"),
        (lambda ket: sch.qfunc(ket, [0], [0], cutoff=np.nan), ValueError, "cutoff must"),
    ],
)
def test_bad_qutip_arguments(call, error, message):
    with pytest.raises(error, match=message):
        call(qutip.basis(3))
