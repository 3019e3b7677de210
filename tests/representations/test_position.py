"""Wave functions of states, and states of wave functions."""

import math
import re
import warnings

import mpmath as mp
import numpy as np
import pytest
import qutip

import qutip_sch as sch
from qutip_sch import TruncationWarning
from tests.references.states import columns, distance, hermite_function, random_dm, random_ket


def coherent_wave(alpha):
    x0, p0 = math.sqrt(2) * alpha.real, math.sqrt(2) * alpha.imag
    return lambda x: np.pi**-0.25 * np.exp(-((x - x0) ** 2) / 2 + 1j * p0 * (x - x0 / 2))


def coherent_ket(N, alpha):
    return qutip.Qobj(columns(alpha, 0, 0, N)[0])


def test_number_state_5000():
    x = np.linspace(-105, 105, 10_000)
    wave = sch.wavefunction(qutip.basis(5001, 5000), x)
    for index in (0, 230, 240, 3000, 5000):
        assert abs(wave[index] - hermite_function(5000, x[index])) < 1e-12
    assert np.sum(np.abs(wave) ** 2) * 210 / 9999 == pytest.approx(1, abs=1e-12)
    assert distance(sch.wavefunction(qutip.basis(3, 1), x[::50], offset=4999), wave[::50]) == 0


@pytest.mark.parametrize(("N", "alpha"), [(60, 1 - 2j), (3300, 30 + 40j)])
@pytest.mark.parametrize(
    ("quadrature", "turn"), [("position", 1), ("momentum", -1j), (0.6, np.exp(-0.6j)), (0, 1)]
)
def test_coherent_states_in_each_quadrature(N, alpha, quadrature, turn):
    ket = sch.coherent(N, alpha)
    x = math.sqrt(2) * (alpha * turn).real + np.linspace(-8, 8, 33)
    found = sch.wavefunction(ket, x, quadrature=quadrature)
    assert distance(found, coherent_wave(alpha * turn)(x)) < 1e-12


def test_units_and_the_fourier_transform():
    ket, units = random_ket(6), {"mass": 2.0, "frequency": 3.0, "hbar": 0.5}
    x, p = np.linspace(-4, 4, 801), np.array([-2.0, 0.3, 4.0])
    wave = sch.wavefunction(ket, x, **units)
    transform = np.exp(-1j * np.outer(p, x) / 0.5) @ wave * 0.01 / math.sqrt(2 * math.pi * 0.5)
    assert distance(sch.wavefunction(ket, p, quadrature="momentum", **units), transform) < 1e-13
    ground = (12 / math.pi) ** 0.25 * np.exp(-6 * x**2)
    assert distance(sch.wavefunction(qutip.basis(2), x, **units), ground) < 1e-14


@pytest.mark.parametrize("quadrature", ["position", "momentum", 1.0])
def test_a_density_matrix_gives_its_probability_density(quadrature):
    rho, x, options = random_dm(7), np.linspace(-6, 6, 25), {"offset": 3, "mass": 2}
    expected = sum(
        weight * np.abs(sch.wavefunction(ket, x, quadrature=quadrature, **options)) ** 2
        for weight, ket in zip(*rho.eigenstates(), strict=True)
    )
    density = sch.wavefunction(rho, x, quadrature=quadrature, **options)
    assert density.dtype == float
    assert distance(density, expected) < 1e-14


def test_thermal_density_on_many_points():
    x, variance = np.linspace(-50, 50, 1500), 25.5
    expected = np.exp(-(x**2) / (2 * variance)) / math.sqrt(2 * math.pi * variance)
    assert distance(sch.wavefunction(qutip.thermal_dm(1000, 25), x), expected) < 1e-14


@pytest.mark.parametrize("x", [1, 0.5, (2, 1), [[1], [-2]], range(3, 0, -1), [], [1e308]])
@pytest.mark.parametrize("state", [qutip.basis(3), qutip.fock_dm(3)])
def test_any_shape_of_points(x, state):
    expected = coherent_wave(0j)(np.minimum(x, 99)) ** (2 if state.isoper else 1)
    found = sch.wavefunction(state, x)
    assert found.shape == np.shape(x)
    np.testing.assert_allclose(found, expected, rtol=1e-14)


@pytest.mark.parametrize(("N", "alpha"), [(1, 0j), (60, 1 - 2j), (2100, 40j), (2100, -40 + 0j)])
def test_from_a_function(N, alpha):
    assert distance(sch.from_wavefunction(N, coherent_wave(alpha)), coherent_ket(N, alpha)) < 1e-12


def test_from_a_function_of_one_number():
    ket = sch.from_wavefunction(4, lambda x: math.exp(-x * x / 2) if x else 1, normalize=True)
    assert distance(ket, qutip.basis(4)) < 1e-14


@pytest.mark.parametrize("r", [-2.5, 2.5, 6])
def test_narrow_and_wide_functions_keep_their_exact_amplitudes(r):
    def wave(x):
        return math.exp(r / 2) * coherent_wave(0j)(math.exp(r) * (x - 0.3))

    with pytest.warns(TruncationWarning, match="20 levels hold only"):
        ket = sch.from_wavefunction(20, wave)
    assert distance(ket, columns(0.3 / math.sqrt(2), r, 0, 20)[0]) < 1e-12


@pytest.mark.parametrize(
    "x",
    [
        np.linspace(-14, 14, 120),
        np.linspace(14, -14, 120),
        np.random.default_rng(0).permutation(np.arange(-14, 14, 0.1)),
        list(np.sinh(np.linspace(-3.4, 3.4, 1500))),
    ],
    ids=["even", "descending", "shuffled", "uneven"],
)
@pytest.mark.parametrize("quadrature", ["position", "momentum", 2.0])
def test_samples_round_trip(x, quadrature):
    ket, options = random_ket(12), {"offset": 2, "quadrature": quadrature, "mass": 1.1}
    values = sch.wavefunction(ket, x, **options)
    assert distance(sch.from_wavefunction(12, values, x, **options), ket) < 1e-12


@pytest.mark.parametrize(
    ("x", "message"),
    [
        (np.arange(-10, 11), "is too coarse"),
        (np.linspace(-3, 3, 400), "is too short [^)]*\\) for"),
        (np.linspace(-2, 2, 4), "too short"),
        (np.sinh(np.linspace(-3, 3, 40)), "is too coarse"),
    ],
)
def test_poor_grids_are_reported_here(x, message):
    with pytest.warns(TruncationWarning, match=message) as caught:
        sch.from_wavefunction(40, coherent_wave(1j), x)
    assert [warning.filename for warning in caught] == [__file__]


def test_any_grid_gives_the_right_answer_or_a_warning():
    rng, silent = np.random.default_rng(0), 0
    for _ in range(200):
        alpha, N = complex(*rng.uniform(-3, 3, 2)), int(rng.choice([60, 150]))
        x = np.linspace(-rng.uniform(4, 20), rng.uniform(4, 20), int(2 ** rng.uniform(2, 10)))
        x += rng.choice([0, 0.3]) * np.sin(x)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            ket = sch.from_wavefunction(N, coherent_wave(alpha)(x), x)
        if not caught:
            silent += 1
            assert distance(ket, sch.coherent(N, alpha)) < 1e-9
    assert silent > 30


def test_a_distant_part_of_a_function_is_noticed():
    with pytest.warns(TruncationWarning, match="hold only 50%"):
        sch.from_wavefunction(20, lambda x: coherent_wave(0j)(x) + coherent_wave(18 + 0j)(x))


def test_a_function_may_overflow_far_away():
    ket = sch.from_wavefunction(100, lambda x: math.cosh(2 * x) ** -0.5)
    assert ket.norm() ** 2 == pytest.approx(math.pi / 2, rel=1e-6)


def test_a_jump_is_reported():
    with pytest.warns(TruncationWarning, match="jump"):
        ket = sch.from_wavefunction(3, lambda x: np.abs(x) < 1)
    assert ket[0, 0] == pytest.approx(math.sqrt(2) * math.pi**0.25 * math.erf(0.5**0.5), abs=1e-3)


@pytest.mark.parametrize(
    ("alpha", "offset"), [(3 + 0j, 0), (4j, 0), (5j, 20), (6 + 0j, 2), (30j, 0)]
)
def test_lost_probability_is_reported_with_levels_that_suffice(alpha, offset):
    with pytest.warns(TruncationWarning, match="10 levels hold only") as caught:
        ket = sch.from_wavefunction(10, coherent_wave(alpha), offset=offset)
    assert distance(ket, coherent_ket(offset + 10, alpha).full()[offset:]) < 1e-13
    found = re.search(r"use (?:offset = (\d+) and )?N >= (\d+)", str(caught[0].message))
    sch.from_wavefunction(int(found[2]), coherent_wave(alpha), offset=int(found[1] or offset))


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: sch.wavefunction(qutip.basis(2), [np.nan]), ValueError, "xvec must be finite"),
        (lambda: sch.wavefunction(qutip.basis(2), [1j]), ValueError, "xvec must be real"),
        (lambda: sch.wavefunction(qutip.basis(2), 0, mass=0), ValueError, "mass must be"),
        (lambda: sch.wavefunction(qutip.basis(2), 0, quadrature="q"), ValueError, "quadrature"),
        (lambda: sch.from_wavefunction(3, [1, 2]), ValueError, "xvec must be given"),
        (lambda: sch.from_wavefunction(3, qutip.basis(3)), TypeError, "psi must be"),
        (lambda: sch.from_wavefunction(3, [1, 2], [1, 2, 3]), ValueError, "one value for each"),
        (lambda: sch.from_wavefunction(3, [1, 2, 3], [1, 2, 2]), ValueError, "repeat"),
        (lambda: sch.from_wavefunction(3, [1], [1]), ValueError, "2 or more"),
        (lambda: sch.from_wavefunction(3, [0, 0], [1, 2]), ValueError, "0 everywhere"),
        (lambda: sch.from_wavefunction(3, lambda x: x * np.nan), ValueError, "psi must be finite"),
        (lambda: sch.from_wavefunction(10**9, np.sin), ValueError, "limit"),
        (
            lambda: sch.from_wavefunction(3, coherent_wave(9 + 0j), normalize=True),
            ValueError,
            "cannot be normalised",
        ),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize(("N", "points"), [(40, 81), (200, 121), (300, 131)])
def test_a_grid_that_just_suffices_is_not_reported(N, points):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        ket = sch.from_wavefunction(N, coherent_wave(1 + 0.5j), np.linspace(-12, 12, points))
    assert distance(ket.full().ravel(), columns(1 + 0.5j, 0, 1, N)[0]) < 1e-12


@pytest.mark.parametrize("N", [40, 200])
def test_no_coarse_grid_passes_in_silence(N):
    expected, silent = columns(1 + 0.5j, 0, 1, N)[0], 0
    for points in range(40, 130):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            ket = sch.from_wavefunction(N, coherent_wave(1 + 0.5j), np.linspace(-12, 12, points))
        assert caught or distance(ket.full().ravel(), expected) < 1e-9
        silent += not caught
    assert 0 < silent < 90


@pytest.mark.parametrize(("points", "coarse"), [(23, True), (301, False)])
def test_an_end_beyond_the_levels_neither_hides_nor_mimics_a_coarse_grid(points, coarse):
    x = np.linspace(-12, 12, points)
    values = (np.pi * math.e**2) ** -0.25 * np.exp(-((x + 3 * 2**0.5) ** 2) / (2 * math.e**2))
    with pytest.warns(TruncationWarning, match="5 levels hold only") as caught:
        ket = sch.from_wavefunction(5, values, x)
    assert ("too coarse" in str(caught[0].message)) == coarse
    assert (distance(ket.full().ravel(), columns(-3, -1, 0, 5)[0]) > 1e-12) == coarse


@pytest.mark.filterwarnings("ignore::qutip_sch.TruncationWarning")
@pytest.mark.parametrize("count", range(4, 12))
def test_few_uneven_points_of_a_polynomial(count):
    # Splines reproduce it, so the only error is that of the trapezoid rule at its two kinks.
    x, power = 3 * np.sin(np.linspace(-1.5, 1.5, count)) / np.sin(1.5), min(count - 1, 8) // 2
    expected = mp.quad(lambda t: (1 - t * t / 9) ** power * mp.npdf(t), [-3, 3])
    found = sch.from_wavefunction(400, (1 - x * x / 9) ** power, x)[0, 0]
    assert found == pytest.approx(float(expected) * np.sqrt(2) * np.pi**0.25, rel=1e-5)
