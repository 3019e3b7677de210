"""Reading displacements off their matrices, multiplying them, and building them back."""

import functools
import math

import numpy as np
import pytest
import qutip
import scipy.linalg
import scipy.special

import qutip_sch as sch
from qutip_sch._ladder import Layout, Matrix, Monomial, Polynomial, build, product, read
from tests.references.states import distance


@functools.cache
def nodes_of(N):
    return scipy.linalg.eigh_tridiagonal(np.zeros(N), np.sqrt(np.arange(1, N)))


def function_of_x(function, N, angle=0.0):
    """Return a function of the cut quadrature e^(i angle) a† + h.c."""
    (nodes, vectors), turn = nodes_of(N), np.exp(1j * angle * np.arange(N))
    return turn[:, None] * ((vectors * function(nodes)) @ vectors.T) * turn.conj()


def ladder(N):
    a = qutip.destroy(N)
    return a, a + a.dag(), 1j * (a.dag() - a), a.dag() * a


def readout(op):
    dims = tuple(op.dims[0])
    layout = Layout(dims, tuple(k for k, N in enumerate(dims) if N > 2))
    _, (polynomial,), doubts = read([Matrix(op, "H")], layout)
    return polynomial, layout, doubts


def error_on(polynomial, layout, levels, large):
    """Return how far it is on these levels from the corner of an operator on far more."""
    dims = layout.with_levels([levels] * len(layout.modes))
    corner = large.full().reshape(large.dims[0] * 2)[tuple(map(slice, dims)) * 2]
    built = build(polynomial, layout._replace(dims=tuple(dims)))
    return distance(built, corner.reshape(built.shape)), np.abs(corner).max()


def ion(N, a, x, p, n):
    """The exponential is taken of the whole tensor product, beside a huge optical frequency."""
    one = qutip.qeye(2)
    kick = 0.25 * (qutip.sigmap() & qutip.qeye(N)) * (0.1j * (one & x)).expm()
    return (one & n) - 1e6 * (qutip.fock_dm(2, 0) & qutip.qeye(N)) + kick + kick.dag()


def junction_of_two_modes(N, a, x, p, n):
    one = qutip.qeye(N)
    phi = 0.03 * (x & one) + 0.4 * (one & x)
    return (n & one) + 1.3 * (one & n) - 20 * (phi.cosm() + phi * phi / 2)


# The fewest levels on which each is to be read, its exponentials, and its builder.
WRITTEN = {
    "expm": (5, 1, lambda N, a, x, p, n: (0.5j * x).expm()),
    "faint": (5, 1, lambda N, a, x, p, n: (1e-3j * x).expm()),
    "qutip.displace": (6, 1, lambda N, a, x, p, n: qutip.displace(N, 1.2 - 0.7j)),
    "sch.displace": (5, 1, lambda N, a, x, p, n: sch.displace(N, 1.2 - 0.7j)),
    "normal order": (6, 1, lambda N, a, x, p, n: (0.3 * a.dag()).expm() * (0.3 * a).expm()),
    "ion": (5, 2, ion),
    "fluxonium": (7, 2, lambda N, a, x, p, n: 3 * n - 8.9 * (1.78 * x + 2.07).cosm()),
    "sine of p": (8, 2, lambda N, a, x, p, n: n + (0.4 * p).sinm()),
    "transmon": (9, 2, lambda N, a, x, p, n: 5 * p * p - 50 * (0.3 * x).cosm()),
    "shallow": (9, 2, lambda N, a, x, p, n: n + 20 * x - 625 * (0.02 * x).cosm() - x * x / 8),
    "sparse": (12, 2, lambda N, a, x, p, n: n + 1e-3 * (0.1 * x).cosm().to("csr")),
    "beside Kerr": (9, 2, lambda N, a, x, p, n: n * n + (0.4 * x).cosm()),
    "beside x⁴": (11, 2, lambda N, a, x, p, n: n + 0.01 * x**4 + (0.8 * x).cosm()),
    "SNAIL": (12, 4, lambda N, a, x, p, n: n - 2.6 * (0.6 * x).cosm() - 27 * (0.2 * x - 1).cosm()),
    "Morse": (12, 2, lambda N, a, x, p, n: p * p / 4 + 10 * (1 - (-0.158 * x).expm()) ** 2),
    "grid": (12, 4, lambda N, a, x, p, n: (1.77 * x).cosm() + (1.77 * p).cosm()),
    "times a": (10, 1, lambda N, a, x, p, n: a * (0.4j * x).expm()),
    "times n": (12, 2, lambda N, a, x, p, n: n * (0.4 * x).cosm() + (0.4 * x).cosm() * n),
    "beside a mode": (6, 1, lambda N, a, x, p, n: (a & (0.1j * x).expm()) + (n & n)),
    "two kicks": (7, 1, lambda N, a, x, p, n: ((0.1j * x).expm() & (0.07j * x).expm()) + (n & n)),
    "two modes": (10, 2, junction_of_two_modes),
}


@pytest.mark.parametrize("name", WRITTEN)
def test_each_way_of_writing_comes_back(name):
    fewest, count, make = WRITTEN[name]
    is_pair = name in ("beside a mode", "two kicks", "two modes")
    levels, most = (13, 24) if is_pair else (24, 90)
    large = make(most, *ladder(most))
    for N in (fewest, 12) if is_pair else (fewest, 14, 40):  # 40 are more than the first corner
        polynomial, layout, doubts = readout(make(N, *ladder(N)))
        assert not doubts and len(polynomial.displaced) == count
        error, size = error_on(polynomial, layout, levels, large)
        assert error < 1e-11 * size


def random_sum(draw):
    """Return the builder of a random polynomial plus one or two waves, perhaps beside a qubit."""
    angle, is_real = draw.choice([0, math.pi / 2, draw.uniform(-3, 3)]), draw.random() < 0.2
    first = draw.uniform(0.1, 0.25) if is_real else draw.uniform(0.3, 1.5)
    rates = np.array([first, first * draw.uniform(0.3, 0.7)])[: draw.integers(1, 3)]
    rates = np.outer(rates, [1, -1]).ravel() * (1 if is_real else 1j)
    size, is_cut = draw.integers(1, 3), is_real or draw.random() < 0.7
    amplitudes = draw.normal(size=(len(rates) + 4, size, size, 2)) @ [1, 1j]
    amplitudes[-4:] *= (draw.random(4) < 0.6)[:, None, None]

    def on(N):
        a = qutip.destroy(N).full()
        waves = [
            function_of_x(lambda x, rate=rate: np.exp(rate * x), N, angle)
            if is_cut
            else sch.displace(N, rate * np.exp(1j * angle)).full()
            for rate in rates
        ]
        terms = zip(amplitudes, [*waves, np.eye(N), a, a.T @ a, a.T @ a.T], strict=True)
        dims = [size, N] if size > 1 else [N]
        return qutip.Qobj(sum(np.kron(*pair) for pair in terms), [dims, dims])

    return on, len(rates)


@pytest.mark.parametrize("N", [13, 16, 30])
def test_random_sums_come_back(N, count=12):
    draw = np.random.default_rng(N)
    for _ in range(count):
        on, exponentials = random_sum(draw)
        polynomial, layout, doubts = readout(on(N))
        assert not doubts and len(polynomial.displaced) == exponentials
        error, size = error_on(polynomial, layout, N + 10, on(N + 60))
        assert error < 1e-10 * size


@pytest.mark.parametrize("share", [3e-6, 3e-5, 2e-4, 2e-3, 2e-2])
@pytest.mark.parametrize("dims", [(9, 10), (10, 14), (14, 9)])
def test_a_cavity_with_a_small_share_in_a_junction_comes_back(share, dims):
    """Alone, such a cavity would pass for a polynomial, whichever subsystem it is."""
    shares = [share, 0.35] if dims[0] == 10 else [0.35, share]

    def on(dims):
        waves = [
            function_of_x(lambda x, k=k: np.exp(1j * k * x), N)
            for k, N in zip(shares, dims, strict=True)
        ]
        wave, photons = np.exp(1.1j) * np.kron(*waves), np.add.outer(*map(np.arange, dims))
        return qutip.Qobj(
            np.diag(5.0 * photons.ravel()) - 10 * (wave + wave.conj().T), [list(dims)] * 2
        )

    polynomial, layout, doubts = readout(on(dims))
    assert not doubts and error_on(polynomial, layout, 20, on((32, 32)))[0] < 1e-10


@pytest.mark.parametrize(("N", "number"), [(10, 3.25), (14, 3.75), (14, 6.5), (20, 4.5), (50, 8)])
@pytest.mark.parametrize(("phase", "angle"), [(0, 0), (1.1, 0.4), (math.pi / 2, math.pi / 2)])
def test_a_wave_that_reaches_far_beyond_the_levels_comes_back(N, number, phase, angle):
    def on(N):
        cosine = function_of_x(lambda x: np.cos(number * x + phase), N, angle)
        return qutip.num(N) - 3 * qutip.Qobj(cosine)

    polynomial, layout, doubts = readout(on(N))
    assert not doubts and len(polynomial.displaced) == 2 and polynomial.degree == 2
    assert error_on(polynomial, layout, 60, on(250))[0] < 1e-10


@pytest.mark.parametrize("change", [0, 1e-12, 1e-9, 1e-6])
def test_the_waves_of_the_last_matrix_are_not_taken_for_nearly_equal_ones(change):
    for number in (1.2, 1.2 + change):
        polynomial, *_ = readout(qutip.num(14) - 5 * (number * ladder(14)[1] + 1).cosm())
        assert [abs(each[0]) for each in polynomial.displaced] == pytest.approx(
            [number] * 2, abs=1e-14
        )


def junctions(shares, dims, angle=0.0):
    """Return oscillators less cosines, with a row of wave numbers for each of those."""
    H = np.diag(5.0 * np.add.outer(*map(np.arange, dims)).ravel())
    for phase, numbers in enumerate(shares):
        waves = (
            function_of_x(lambda x, k=k: np.exp(1j * k * x), N, own)
            for k, N, own in zip(numbers, dims, (0.0, angle), strict=True)
        )
        wave = np.exp(1j * phase) * np.kron(*waves)
        H = H - 10 * (wave + wave.conj().T)
    return qutip.Qobj(H, [list(dims)] * 2)


@pytest.mark.parametrize("seed", range(10))
def test_two_junctions_with_small_shares_in_each_others_mode_come_back(seed):
    draw = np.random.default_rng(seed)
    shares = 10 ** draw.uniform(-4, -1, (2, 2)) * draw.choice([-1, 0, 1, 1], (2, 2))
    np.fill_diagonal(shares, draw.uniform(0.2, 1.2, 2))
    dims, angle = draw.integers(9, 16, 2).tolist(), draw.choice([0, math.pi / 2])
    polynomial, layout, doubts = readout(junctions(shares, dims, angle))
    assert not doubts and len(polynomial.displaced) == 4 and polynomial.degree == 2
    assert error_on(polynomial, layout, 18, junctions(shares, (36, 36), angle))[0] < 1e-9


def test_a_foreign_term_beside_two_junctions_does_not_pass():
    H = junctions([[0.3, 0.002], [-0.01, 0.4]], (12, 12))
    well = np.kron(function_of_x(lambda x: np.exp(-x * x / 8), 12), np.eye(12))
    assert not readout(H)[2] and readout(H + 1e-7 * qutip.Qobj(well, H.dims))[2]


def test_junctions_that_cannot_be_told_apart_keep_their_levels():
    """Mode by mode, these fit as cosines with amplitudes far above the matrix's entries."""
    shares = [[0.1812, -0.0041], [0.0021, 0.2891], [0.1499, 0.0074]]
    found = sch.eigenenergies(junctions(shares, (14, 14)) + 60 * photons_of((14, 14)), 3)
    true = (junctions(shares, (22, 22)) + 60 * photons_of((22, 22))).eigenenergies()
    assert found == pytest.approx(true[:3], rel=1e-9)


def photons_of(dims):
    return sum(qutip.expand_operator(qutip.num(N), dims, k) for k, N in enumerate(dims))


def random_foreign(draw):
    """Return a function of x that is no sum of waves."""
    width, number = 10 ** draw.uniform(0.3, 2), 10 ** draw.uniform(-1.5, 0)
    centre, faint = draw.choice([0, draw.normal()]), 10 ** draw.uniform(-10, -3)
    return draw.choice(
        [
            lambda x: np.exp(-(((x - centre) / width) ** 2)),
            lambda x: 1 / (1 + ((x - centre) / (2 * width)) ** 2),
            lambda x: np.abs(x - centre),
            lambda x: np.cos(number * x + centre) + faint * np.exp(-((x / 3) ** 2)),
            lambda x: np.cos(number * x + centre) + faint * np.abs(x),
        ]
    )


@pytest.mark.parametrize("N", [7, 8, 10, 12, 15, 20, 28])
def test_a_foreign_function_passes_only_with_the_error_that_it_causes(N, count=10):
    draw = np.random.default_rng(N)
    for _ in range(count):
        function = random_foreign(draw)
        small, large = (qutip.num(M) + qutip.Qobj(function_of_x(function, M)) for M in (N, 200))
        polynomial, layout, doubts = readout(small)
        for levels in () if doubts else (2 * N, 100):
            error, _ = error_on(polynomial, layout, levels, large)
            assert error <= 1e-9 + 3 * polynomial.uncertainty({0: levels})


@pytest.mark.parametrize(
    ("N", "function"),
    [
        (11, lambda x: 11 * (np.cos(0.73 * x + 0.0058) + 3.3e-10 * np.exp(-((x / 3) ** 2)))),
        (15, lambda x: 2.5719 / (1 + ((x - 0.5348) / 16.9829) ** 2)),
    ],
    ids=["a faint well passes for x⁴", "a wide well passes for three waves"],
)
def test_the_closest_imitations_report_their_error(N, function):
    small, large = (qutip.num(M) + qutip.Qobj(function_of_x(function, M)) for M in (N, 200))
    polynomial, layout, doubts = readout(small)
    assert doubts or error_on(polynomial, layout, 100, large)[0] < 3 * polynomial.uncertainty(
        {0: 100}
    )


def test_a_small_foreign_element_does_not_pass():
    draw = np.random.default_rng(1)
    for _ in range(8):
        op = random_sum(draw)[0](14)
        row, column = (draw.integers(op.shape[0]) % 12 for _ in range(2))
        matrix = op.full()
        matrix[row, column] += 1e-9 * np.abs(matrix).max()
        assert readout(qutip.Qobj(matrix, op.dims))[2]


@pytest.mark.parametrize(("name", "N"), [("transmon", 8), ("SNAIL", 8), ("Morse", 9)])
def test_too_few_levels_are_refused_with_the_levels_that_would_do(name, N):
    make = WRITTEN[name][2]
    doubt = readout(make(N, *ladder(N)))[2][0]
    assert f"{doubt.levels} levels would do" in doubt.message
    assert not readout(make(doubt.levels, *ladder(doubt.levels)))[2]


@pytest.mark.parametrize("rate", [1e-3, 1e-4, 1e-6])
def test_the_first_terms_of_a_series_carry_their_error(rate):
    polynomial, _, doubts = readout((-rate * qutip.num(12)).expm())
    photons = round(2 / rate)
    found = sum(c * math.perm(photons, j) for (j, _), c in polynomial.numbers.items())
    assert not doubts and 0.01 < abs(found - math.exp(-2)) < polynomial.uncertainty({0: photons})


def test_weak_polynomial_terms_are_taken_at_their_word():
    _, x, _, n = ladder(12)
    for op in (n + 1e-9 * n * n, n + 1e-2 * x**3 - 1e-4 * x**4, n - 1e-3 * n**2 + 1e-6 * n**3):
        polynomial, _, doubts = readout(op)
        assert not doubts and not polynomial.displaced and not polynomial.uncertainties


def exponential(raising, lowering, powers=(0, 0)):
    return Polynomial.of_monomials(
        [Monomial(powers, (raising, lowering), np.ones((1, 1), complex))]
    )


@pytest.mark.parametrize("N", [20, 700])
@pytest.mark.parametrize(
    ("raising", "lowering"), [(2j, 2j), (-0.2, -0.2), (1e-3, 1e-3), (0.3j, 0.1)]
)
def test_elements_are_laguerres(raising, lowering, N):
    built = build(exponential(raising, lowering), Layout((N,), (0,))).full()
    n, argument = np.arange(N - 3), raising * lowering
    for k, exponent, found in ((3, raising, built.diagonal(-3)), (3, lowering, built.diagonal(3))):
        laguerre = scipy.special.eval_genlaguerre(
            n, k, -argument if argument.imag else -argument.real
        )
        true = np.exp(argument / 2) * exponent**k * laguerre / np.sqrt(scipy.special.poch(n + 1, k))
        assert np.abs(found - true).max() < 1e-12 * np.abs(built).max()


def test_products_are_those_of_large_matrices():
    a = qutip.destroy(70)
    factors = [(0.3 + 0.2j, -0.3 + 0.2j, (1, 2)), (0.1, 0.1, (2, 1))]
    left, right = (
        a.dag() ** j * (raising * a.dag() + lowering * a).expm() * a**k
        for raising, lowering, (j, k) in factors
    )
    found = product(*(exponential(*factor) for factor in factors))
    error, size = error_on(found, Layout((10,), (0,)), 10, left * right)
    assert error < 1e-13 * size
    kick = exponential(0.7j, 0.7j)
    assert product(kick.dag(), kick).numbers == {(0, 0): 1}
