"""Energies of bounded models, against closed forms, a grid, and QuTiP in a far larger space."""

import itertools

import numpy as np
import pytest
import qutip
import scipy.sparse
from numpy.testing import assert_allclose

import qutip_sch as sch
from qutip_sch._ladder import Sparse
from qutip_sch._solvers.eigenstates.eigensolvers import Bottom, lowest_pairs
from tests.references.spectra import lowest, on_grid

from .models import fluxonium, kerr_cat, ladders, particle, quartic, rabi


@pytest.mark.parametrize(
    ("H", "expected"),
    [
        (quartic(), [0.80377065123, 2.73789226801, 5.17929168764]),
        (rabi(), [-3.5169336098, -3.51658059977]),
        (fluxonium(), [-3.30851586209, -0.2373398345, 6.9133452963]),
    ],
    ids=["quartic", "Rabi", "fluxonium"],
)
def test_models_on_few_levels(H, expected):
    energies, stats = sch.eigenenergies(H, len(expected), return_stats=True)
    assert_allclose(energies, expected, rtol=1e-8)
    assert stats["route"] == "adaptive"
    assert stats["cutoff error"] < 2e-8


def test_a_displaced_squeezed_oscillator_is_exact():
    a = qutip.destroy(12)
    H = a.dag() * a + 0.4 * (a**2 + a.dag() ** 2) + 30 * (a + a.dag())
    energies, stats = sch.eigenenergies(H, 40, return_stats=True)
    assert_allclose(energies, 0.6 * np.arange(40) - 500.2, rtol=1e-14)
    assert stats["route"] == "exact"


def test_a_ring_of_springs_keeps_its_degenerate_levels():
    modes = ladders(4, 4, 4)
    x = [(a + a.dag()) / 2**0.5 for a in modes]
    H = sum(a.dag() * a + 0.5 + 0.3 * x[k] * x[k - 1] for k, a in enumerate(modes))
    frequencies = np.sqrt([0.7, 0.7, 1.6])
    sums = [frequencies @ np.add(n, 0.5) for n in itertools.product(range(6), repeat=3)]
    assert_allclose(sch.eigenenergies(H, 20), np.sort(sums)[:20], rtol=1e-13)


POTENTIALS = {
    "a second well at 450 photons is the lower": (
        lambda x: (x * (x - 30)) ** 2 / 1800 - 0.01 * x,
        (-9, 40),
    ),
    "it holds only the fourth level": (lambda x: (x * (x - 30)) ** 2 / 1800 + 0.07 * x, (-9, 40)),
    "equal wells": (lambda x: 0.01 * (x**2 - 100) ** 2, (-16, 16)),
    "three wells": (lambda x: x**2 * (x**2 - 64) ** 2 / 4096, (-14, 14)),
    "sextic": (lambda x: x**6, (-5, 5)),
    "soft": (lambda x: 1e-6 * x**4, (-80, 80)),
    "far displaced": (lambda x: 1e-3 * x**4 - 400 * x, (40, 53)),
}


@pytest.mark.parametrize("count", [1, 6])
@pytest.mark.parametrize("name", POTENTIALS)
def test_potentials_against_a_grid(name, count):
    potential, ends = POTENTIALS[name]
    expected, *_ = on_grid(potential, *ends, count)
    assert_allclose(sch.eigenenergies(particle(potential), count), expected, rtol=1e-8)


def test_random_potentials_against_a_grid():
    random = np.random.default_rng(1)
    for _ in range(12):
        roots, tilt = random.uniform(-12, 12, 3), random.normal(0, 0.2)

        def potential(x, roots=roots, tilt=tilt):
            return 1e-4 * ((x - roots[0]) * (x - roots[1]) * (x - roots[2])) ** 2 + tilt * x

        expected, *_ = on_grid(potential, -20, 20, 5)
        assert_allclose(sch.eigenenergies(particle(potential), 5), expected, rtol=1e-8, atol=1e-9)


@pytest.mark.parametrize("flux", [0, 0.27, 0.5])
def test_a_heavy_fluxonium_has_levels_in_many_wells(flux):
    EJ, EC, EL = 10, 0.5, 0.05

    def potential(phi):
        return EL * phi**2 / 2 - EJ * np.cos(phi + 2 * np.pi * flux) - (2 * EC * EL) ** 0.5

    expected, *_ = on_grid(potential, -36, 36, 8, 1 / (8 * EC), 500)
    assert_allclose(sch.eigenenergies(fluxonium(16, flux, EJ, EC, EL), 8), expected, rtol=1e-8)


def test_morse():
    H = particle(lambda x: 50 * ((-2 * x).expm() - 2 * (-x).expm()), 16)
    assert_allclose(sch.eigenenergies(H, 6), -((9.5 - np.arange(6)) ** 2) / 2, rtol=1e-8)


def test_a_conserved_number_does_not_hide_the_lowest_levels():
    H = (qutip.num(10) - 100.25) ** 2
    assert_allclose(sch.eigenenergies(H, 3, modes=[0]), np.array([1, 9, 25]) / 16, rtol=1e-8)
    sm, a = ladders(2, 8)
    H = a.dag() * a + sm.dag() * sm + 20 * (a.dag() * sm + a * sm.dag())
    polaritons = np.arange(300) - 20 * np.sqrt(np.arange(300))
    assert_allclose(sch.eigenenergies(H, 9), np.sort(polaritons)[:9], rtol=1e-12)


def test_a_well_of_the_upper_state_is_found():
    sm, a = ladders(2, 8)
    H = sm * sm.dag() * 1e-3 * a.dag() * a + sm.dag() * sm * ((a.dag() - 30) * (a - 30) - 0.5)
    assert_allclose(sch.eigenenergies(H, 3), [-0.5, 0, 1e-3], atol=1e-9)


def test_a_million_photons_get_a_frame():
    a = qutip.destroy(10)
    H = a.dag() * a + 1e-8 * a.dag() ** 2 * a**2 + 1000 * (a + a.dag())
    energies, stats = sch.eigenenergies(H, 3, return_stats=True)
    roots = np.roots([2e-8, 0, 1, 1000])
    alpha, b = roots[np.abs(roots.imag).argmin()].real, qutip.destroy(40)
    b = b + alpha
    by_hand = b.dag() * b + 1e-8 * b.dag() ** 2 * b**2 + 1000 * (b + b.dag())
    assert_allclose(energies, lowest(by_hand, 3), rtol=1e-9)
    assert_allclose(np.diff(energies), np.diff(lowest(by_hand, 3)), rtol=1e-8)
    assert stats["moved"] == [0]
    assert stats["levels"][0] < 50


def test_a_cat_of_ten_thousand_photons_has_two_ground_states():
    energies = sch.eigenenergies(kerr_cat(pump=1e4), 3)
    assert_allclose(energies[:2], -1e8, rtol=1e-12)
    assert_allclose(energies[2] - energies[0], 4e4, rtol=1e-3)


def test_three_coupled_modes():
    """In its normal coordinates this ring is three separate quartic oscillators."""
    modes = ladders(7, 7, 7)
    turn = np.linalg.qr(np.random.default_rng(0).normal(size=(3, 3)))[0]
    x = [sum(w * (a + a.dag()) for w, a in zip(row, modes, strict=True)) / 2**0.5 for row in turn]
    H = sum(a.dag() * a + 0.5 for a in modes) + 0.02 * sum(each**4 for each in x)
    single, *_ = on_grid(lambda x: x**2 / 2 + 0.02 * x**4, -9, 9, 4)
    sums = np.sort([sum(three) for three in itertools.product(single, repeat=3)])
    assert_allclose(sch.eigenenergies(H, 10), sums[:10], rtol=1e-8)


@pytest.mark.parametrize(("side", "method"), [(8, "dense"), (40, "banded"), (17, "sparse")])
def test_each_eigensolver_keeps_degenerate_levels(side, method):
    axes = 3 if method == "sparse" else 2
    diagonal = np.arange(side) + 0.0
    chain = scipy.sparse.diags([0.4j, diagonal, -0.4j], [-1, 0, 1], (side, side), dtype=complex)
    lattice = chain
    for _ in range(axes - 1):
        lattice = scipy.sparse.kronsum(lattice, chain)
    # A faint link between the corners leaves no narrow band.
    lattice = lattice.tolil()
    if method == "sparse":
        lattice[0, -1] = lattice[-1, 0] = 1e-30
    entries = lattice.tocoo()
    matrix = Sparse(entries.row.astype(int), entries.col.astype(int), entries.data)
    pairs, used = lowest_pairs(matrix, np.zeros(side**axes, int), 10, Bottom(5.0, 1.0))
    single = np.linalg.eigvalsh(chain.toarray())[:5]
    sums = np.sort([sum(each) for each in itertools.product(single, repeat=axes)])
    assert used == method
    assert_allclose(pairs.energies, sums[:10], atol=1e-11)
    assert_allclose(pairs.vectors.conj().T @ pairs.vectors, np.eye(10), atol=1e-12)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4, 1e-6])
@pytest.mark.parametrize("model", [quartic, rabi, fluxonium])
def test_the_stats_bound_the_errors(model, tolerance):
    truth = lowest(model(150), 5)
    energies, stats = sch.eigenenergies(model(), 5, cutoff_tol=tolerance, return_stats=True)
    errors = np.abs(energies - truth) - 1e-11  # the rounding of the reference
    assert (errors <= stats["residuals"]).all()
    assert (errors <= stats["cutoff error"] * np.abs(truth)).all()
    assert stats["cutoff error"] <= tolerance


@pytest.mark.parametrize("model", [quartic, rabi, fluxonium])
def test_the_residuals_are_those_of_the_infinite_matrix(model):
    with pytest.warns(sch.TruncationWarning, match="max_states = 30"):
        (energies, kets), stats = sch.eigenstates(
            model(), 2, max_states=30, cutoff_tol=1e-13, cut=False, return_stats=True
        )
    H = model(240)
    residuals = []
    for energy, ket in zip(energies, kets, strict=True):
        padded = np.zeros(H.dims[0], complex)
        padded[tuple(map(slice, ket.dims[0]))] = ket.full().reshape(ket.dims[0])
        residuals.append(np.linalg.norm(H.full() @ padded.ravel() - energy * padded.ravel()))
    assert_allclose(stats["residuals"], residuals, rtol=1e-2)


@pytest.mark.parametrize("unit", [1e-24, 2e9 * np.pi])
def test_units_do_not_matter(unit):
    energies = sch.eigenenergies(unit * fluxonium().to("dense"), 3)
    assert_allclose(energies / unit, [-3.30851586209, -0.2373398345, 6.9133452963], rtol=1e-8)


def test_a_well_beyond_the_cap_is_named():
    H = particle(POTENTIALS["it holds only the fourth level"][0])
    with pytest.warns(sch.TruncationWarning, match=r"another well, at 4\d\d"):
        _, stats = sch.eigenenergies(H, 5, max_states=60, return_stats=True)
    assert stats["cutoff error"] == 1


def test_a_continuum_is_named():
    sm, a = ladders(2, 8)
    H = a.dag() * a + sm.dag() * sm + 0.5 * (a**2 + a.dag() ** 2) * (sm + sm.dag())
    with pytest.warns(sch.TruncationWarning, match="continuum"):
        sch.eigenenergies(H, 4)


def test_the_rounding_of_the_matrix_is_reported():
    with pytest.warns(RuntimeWarning, match="rounding shows"):
        energies, stats = sch.eigenenergies(
            1e-3 * (qutip.num(10) - 10_000.3) ** 2, 2, modes=[0], return_stats=True
        )
    assert abs(energies[0] - 9e-5) < stats["cutoff error"] * 5e-3


def test_levels_that_a_spin_would_not_have_come_with_a_warning():
    """The constant hides that Jz is centred, so the matrix is also that of an oscillator."""
    H = (qutip.num(12) & qutip.qeye(5)) + 0.5 - 0.3 * (qutip.qeye(12) & qutip.jmat(2, "z"))
    true = H.eigenenergies()
    assert sch.eigenenergies(H, 4) == pytest.approx(true[:4], abs=1e-12)
    with pytest.warns(sch.TruncationWarning, match="subsystem 1.*could also be a spin"):
        sch.eigenenergies(H, 8)
    assert sch.eigenenergies(H, 8, modes=[0]) == pytest.approx(true[:8], abs=1e-12)
    assert sch.eigenenergies(qutip.num(5) + 0.5, 8) == pytest.approx(np.arange(8) + 0.5)
