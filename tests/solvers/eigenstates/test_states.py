"""The kets, their phases, and the calls that are refused or go to QuTiP."""

import itertools

import numpy as np
import pytest
import qutip
from numpy.testing import assert_allclose

import qutip_sch as sch
from tests.references.spectra import lowest, on_grid

from .models import fluxonium, kerr_cat, ladders, particle, quartic, rabi


def columns(kets, dims=None):
    """Return the kets as columns, cut or padded to these dims."""
    dims = dims or kets[0].dims[0]
    array = np.zeros((*dims, len(kets)), complex)
    shared = tuple(map(slice, np.minimum(dims, kets[0].dims[0])))
    for index, ket in enumerate(kets):
        array[(*shared, index)] = ket.full().reshape(ket.dims[0])[shared]
    return array.reshape(-1, len(kets))


def driven_kerr(N=8, drive=1.5):
    a = qutip.destroy(N)
    return a.dag() * a + 0.1 * a.dag() ** 2 * a**2 + drive * a.dag() + np.conj(drive) * a


def springs(N=5):
    a, b = ladders(N, N)
    coupling = 0.1j * a.dag() * b + 0.15 * a * b + 0.05j * a**2 + 0.4j * b
    return a.dag() * a + 1.3 * b.dag() * b + coupling + coupling.dag()


@pytest.mark.parametrize(
    ("model", "N"),
    [(quartic, 200), (rabi, 60), (fluxonium, 220), (driven_kerr, 60), (springs, 24)],
)
def test_whole_kets_have_the_true_amplitudes(model, N):
    _, kets = sch.eigenstates(model(), 4, cut=False)
    assert all(ket.isket and ket.dims == kets[0].dims for ket in kets)
    H = model(N)
    ours, truth = columns(kets, H.dims[0]), np.linalg.eigh(H.full())[1][:, :4]
    overlaps = (truth.conj() * ours).sum(axis=0)
    assert np.linalg.norm(ours - truth * overlaps / np.abs(overlaps), axis=0).max() < 2e-8


@pytest.mark.parametrize("model", [quartic, rabi, springs])
def test_cut_kets_keep_their_amplitudes_and_warn(model):
    H = model()
    with pytest.warns(sch.TruncationWarning, match=r"of eigenstate \d; use N >= .*cut=False"):
        _, kets = sch.eigenstates(H, 3)
    _, whole = sch.eigenstates(H, 3, cut=False)
    assert kets[0].dims[0] == H.dims[0]
    assert_allclose(columns(kets), columns(whole, H.dims[0]), atol=1e-12)


def test_the_advised_levels_are_the_fewest_that_suffice():
    with pytest.warns(sch.TruncationWarning, match="use N >= 25,"):
        sch.eigenstates(quartic(), 3)
    with pytest.warns(sch.TruncationWarning):
        sch.eigenstates(quartic(23), 3)
    sch.eigenstates(quartic(25), 3)


def test_a_quadratic_hamiltonian_gives_displaced_squeezed_number_states():
    def operators(N):
        a = qutip.destroy(N)
        b = np.cosh(0.4) * (a - alpha) + np.exp(0.7j) * np.sinh(0.4) * (a - alpha).dag()
        return b.dag() * b

    alpha = 1 - 2j
    energies, kets = sch.eigenstates(operators(8), 4, cut=False)
    U = qutip.displace(150, alpha) * qutip.squeeze(150, 0.4 * np.exp(0.7j))
    assert_allclose(energies, range(4), atol=1e-12)
    assert_allclose(columns(kets, [150]), U.full()[:, :4], atol=1e-8)


@pytest.mark.parametrize(
    ("potential", "ends", "is_moved"),
    [
        (lambda x: x**2 / 2 + x**4, (-6, 6), False),
        (lambda x: 3000 * x**4, (-1.1, 1.1), True),
        (lambda x: 1e-4 * x**4 - 3200 * x, (195, 205), True),
    ],
    ids=["in the laboratory", "squeezed", "displaced"],
)
def test_wave_functions_are_those_of_a_grid_with_positive_tails(potential, ends, is_moved):
    _, x, waves = on_grid(potential, *ends, 4, points=120)
    last_lobes = [wave[np.abs(wave) > 0.01][-1] for wave in waves.T]
    (_, kets), stats = sch.eigenstates(particle(potential), 4, cut=False, return_stats=True)
    assert bool(stats["moved"]) == is_moved
    ours = np.transpose([sch.wavefunction(ket, x) for ket in kets])
    assert_allclose(ours, waves * np.sign(last_lobes), atol=1e-6)


def test_the_phase_of_a_complex_ket_does_not_depend_on_the_frame():
    H = driven_kerr(drive=40 * np.exp(0.8j))
    (_, plain), plain_stats = sch.eigenstates(H, 3, cut=False, return_stats=True)
    (_, framed), stats = sch.eigenstates(H, 3, cut=False, return_stats=True, max_states=45)
    assert stats["moved"] and not plain_stats["moved"]
    assert_allclose(columns(framed, [90]), columns(plain, [90]), atol=0.02)


@pytest.mark.parametrize(
    ("model", "values"),
    [
        (lambda flux: fluxonium(flux=flux), np.linspace(0.2, 0.8, 19)),
        (lambda g: rabi(g=g, splitting=0.7), np.linspace(0.6, 2, 15)),
        (lambda drive: driven_kerr(drive=drive), np.linspace(-1, 1, 17)),
        (lambda pump: kerr_cat(pump=pump, detuning=0.3), np.linspace(0, 4, 11)),
        (lambda pump: kerr_cat(pump=-pump, detuning=0.3), np.linspace(2, 6, 11)),
    ],
    ids=["flux", "coupling", "drive", "cat along x", "cat along p"],
)
def test_a_sweep_is_smooth(model, values):
    sweep = [sch.eigenstates(model(value), 3, cut=False)[1] for value in values]
    dims = np.max([kets[0].dims[0] for kets in sweep], axis=0).tolist()
    for before, after in itertools.pairwise(columns(kets, dims) for kets in sweep):
        overlaps = (before.conj() * after).sum(axis=0)
        assert not overlaps.imag.any()
        assert (overlaps.real > -0.1).all()  # where two levels cross, the overlap is 0
        assert overlaps[0].real > 0.7


def jahn_teller(N=6):
    a, b, sm = ladders(N, N, 2)
    x, z = sm + sm.dag(), sm * sm.dag() - sm.dag() * sm
    return a.dag() * a + b.dag() * b + 0.5 * ((a + a.dag()) * z + (b + b.dag()) * x)


def equal_springs(N=5):
    a, b = ladders(N, N)
    return a.dag() * a + b.dag() * b + 0.2 * (a * b + a.dag() * b.dag())


@pytest.mark.parametrize(
    ("model", "N"),
    [(kerr_cat, 60), (jahn_teller, 14), (equal_springs, 16), (lambda N=8: rabi(N, 5), 110)],
)
def test_degenerate_levels_are_orthonormal_and_complete(model, N):
    energies, kets = sch.eigenstates(model(), 6, cut=False)
    H = model(N)
    assert np.diff(energies).min() < 1e-10
    assert_allclose(energies, lowest(H, 6), rtol=1e-8)
    vectors = columns(kets, H.dims[0])
    assert_allclose(vectors.conj().T @ vectors, np.eye(6), atol=1e-8)
    assert_allclose(vectors.conj().T @ H.full() @ vectors, np.diag(energies), atol=1e-7)


def test_the_stats_have_the_keys_of_a_result():
    theirs = sch.sesolve(quartic(), qutip.basis(8), [0, 0.01], qutip.num(8)).stats
    for H in (quartic(), qutip.num(6), qutip.sigmax()):
        _, stats = sch.eigenenergies(H, 2, return_stats=True)
        assert {"route", "levels", "cutoff error", "run time"} <= stats.keys() & theirs.keys()
        assert len(stats["residuals"]) == 2


def test_constant_forms_of_h():
    a = qutip.destroy(8)
    for H in (qutip.QobjEvo(quartic()), [quartic() - a, a]):
        assert_allclose(sch.eigenenergies(H, 1), [0.80377065123], rtol=1e-8)
    energies, kets = sch.eigenstates(sch.QuadraticHamiltonian(2, 4), 2)
    assert_allclose(energies, [-8, -6])
    assert kets[1].norm() == pytest.approx(1)


@pytest.mark.parametrize(
    ("H", "modes"), [(qutip.jmat(3, "x") + qutip.jmat(3, "z") ** 2, None), (quartic(), [])]
)
def test_a_model_with_no_mode_goes_to_qutip(H, modes):
    (energies, kets), stats = sch.eigenstates(H, 3, modes=modes, return_stats=True)
    assert stats["route"] == "as given"
    assert_allclose(energies, H.eigenenergies()[:3])
    assert all((H * ket - E * ket).norm() < 1e-12 for E, ket in zip(energies, kets, strict=True))
    assert_allclose(sch.eigenenergies(H, 0, modes=modes), H.eigenenergies())


def test_an_oscillator_that_cannot_be_read_is_watched():
    with pytest.warns(sch.TruncationWarning, match="looks like an oscillator"):
        sch.eigenenergies(quartic(6), 3)
    a, b = ladders(3, 6)
    bare = 6 * a.dag() * a - 0.15 * a.dag() ** 2 * a**2 + 7 * b.dag() * b
    with pytest.warns(sch.TruncationWarning, match="looks like an oscillator"):
        sch.eigenenergies(bare + 0.1 * (a + a.dag()) * (b + b.dag()), 4)
    sch.eigenenergies(bare + 0.1 * (a.dag() * b + a * b.dag()), 4)  # whose cut is exact


def test_a_subsystem_that_h_leaves_alone_is_finite():
    H = qutip.num(6) & qutip.qeye(5)
    assert_allclose(sch.eigenenergies(H, 7), [0] * 5 + [1] * 2, atol=1e-14)


A = qutip.destroy(8)


@pytest.mark.parametrize(
    ("H", "eigvals", "options", "message"),
    [
        (A.dag() * A + 0.6 * (A**2 + A.dag() ** 2), 1, {}, "H is unstable.*rate 0.6633"),
        (-A.dag() * A, 1, {}, "negative frequency"),
        (qutip.momentum(8) ** 2, 1, {}, "frequency 0"),
        (A.dag() * A + 0.1 * A, 1, {}, "H must be Hermitian"),
        (quartic() + 0.1j * A.dag() * A, 1, {}, "H must be Hermitian"),
        (qutip.sigmam(), 1, {}, "H must be Hermitian"),
        ([quartic(), [A + A.dag(), np.cos]], 1, {}, "H must be constant"),
        (qutip.liouvillian(quartic()), 1, {}, "superoperator"),
        (qutip.basis(8), 1, {}, "square operator"),
        (quartic(), 0, {}, "eigvals must be at least 1"),
        (quartic(), -1, {}, "eigvals must be at least"),
        (quartic(), 1.5, {}, "eigvals must be an integer"),
        (quartic(), 10**12, {}, "eigvals"),
        (qutip.sigmax(), 3, {}, "eigvals must be at most 2"),
        (quartic(), 30, {"max_states": 12}, "max_states = 12"),
        (quartic(), 1, {"cutoff_tol": 0}, "cutoff_tol"),
        (quartic() & qutip.qeye(5), 1, {"modes": [0, 1]}, "infinitely degenerate"),
    ],
)
def test_refusals(H, eigvals, options, message):
    with pytest.raises(ValueError, match=message):
        sch.eigenenergies(H, eigvals, **options)
