import functools
import math
import pickle
import re
import warnings

import numpy as np
import pytest
import qutip
import scipy.linalg
import scipy.special
import scipy.stats

import qutip_sch as sch
from qutip_sch import GaussianUnitary, MultimodeUnitary
from qutip_sch._group import act_on_modes
from tests.references.several_modes import Quadratic, bargmann_column, squeezer_element
from tests.references.states import distance

tensor, splitter = MultimodeUnitary.tensor, MultimodeUnitary.beam_splitter
squeezer = MultimodeUnitary.two_mode_squeeze


def interferometer(modes, seed):
    return MultimodeUnitary(scipy.stats.unitary_group.rvs(modes, random_state=seed))


def circuit(squeezes, shift=0.5, seed=0):
    middle = tensor([GaussianUnitary(shift * 1j**k, r) for k, r in enumerate(squeezes)])
    return interferometer(len(squeezes), seed) @ middle @ interferometer(len(squeezes), seed + 1)


def image(U, photons, levels):
    array = np.zeros((*(n + 1 for n in photons), 1), complex)
    array[photons] = 1
    return act_on_modes(U, array, levels)[..., 0]


def random_array(*shape):
    array = np.random.default_rng(0).normal(size=(*shape, 2)) @ [1, 1j]
    return array / np.linalg.norm(array)


@functools.cache
def with_its_phase(seed):
    H = Quadratic(seed, 2, mixing=1.5, pump=0.15)
    return H, MultimodeUnitary(*H.bogoliubov(), np.angle(H.act(np.ones((1, 1, 1)), 30)[0, 0, 0]))


def test_two_modes_on_forty_levels():
    H = Quadratic(1, 2)
    columns = [(0, 0), (39, 39), (39, 0), (17, 26)]
    array = np.zeros((40, 40, 4))
    array[(*zip(*columns, strict=True), range(4))] = 1
    expected = H.act(array, 130)[:40, :40]
    U = MultimodeUnitary(*H.bogoliubov(), np.angle(expected[0, 0, 0]))
    matrix = U.to_qobj(40)
    assert matrix.dims == [[40, 40], [40, 40]]
    found = matrix.full()[:, [40 * p + q for p, q in columns]]
    assert distance(found, expected.reshape(1600, 4)) < 1e-12


def test_four_modes_on_twelve_levels():
    U = circuit([0.5, 0.3, 0.3, 0])
    with pytest.warns(sch.TruncationWarning):
        found = U.apply(qutip.basis([12] * 4, [0, 1, 0, 0]))
    assert distance(found, bargmann_column(U, (0, 1, 0, 0), (12,) * 4).ravel()) < 1e-13
    # A full input: <0, 1, 0, 0|U†|state> is the conjugate of that column, times the state.
    state = random_array(12, 12, 12, 12, 1)
    back = act_on_modes(U.dag(), state, (12,) * 4)[0, 1, 0, 0, 0]
    assert abs(back - np.vdot(found.full(), state)) < 1e-14


@pytest.mark.parametrize(
    "squeezes",
    [(0, 0, 0), (0.7, 0.7, 0.7), (0.7, 0.7, 0), (0.7, 0, 0), (1, 1 + 1e-9, 1e-9), (1e-9, 0, 1e-17)],
)
@pytest.mark.parametrize("shift", [0, 0.5])
def test_equal_and_vanishing_squeezes(squeezes, shift):
    U, levels = circuit(squeezes, shift), (5, 3, 6)
    assert distance(image(U, (2, 0, 1), levels), bargmann_column(U, (2, 0, 1), levels)) < 1e-14


@pytest.mark.parametrize(("squeezes", "shift"), [((9, 8), 100), ((6, 0), 0), ((0.2, 0.1), 9)])
def test_a_state_that_has_left_the_levels(squeezes, shift):
    U = circuit(squeezes, shift)
    expected = bargmann_column(U, (2, 1), (9, 7))
    assert distance(image(U, (2, 1), (9, 7)), expected) < min(
        1e-13, 1e-12 * abs(expected).max() + 1e-16
    )


def test_huge_entries_are_taken_and_leave_nothing():
    noise = 1 + 1e-11 * np.random.default_rng(0).normal(size=(2, 2))
    for r in (10, 115, 690):
        U = circuit((r, r), 0)
        rounded = MultimodeUnitary(U.mu * noise, U.nu)
        assert rounded.to_qobj(3)[0, 0] == pytest.approx(1 / math.cosh(r), rel=1e-9, abs=1e-20)
    U = MultimodeUnitary(squeezer(1).mu, squeezer(1).nu, [1e200, 1e200j])
    assert not U.to_qobj(3).full().any()


def test_a_squeeze_that_hides_another_is_reported():
    def error(r):
        middle = GaussianUnitary(z=r).to_qobj(5) & GaussianUnitary(z=0.3).to_qobj(5)
        expected = (sch.beam_splitter(5, 1, 2) * middle * sch.beam_splitter(5, 0.4)).full()
        U = splitter(1, 2) @ tensor(GaussianUnitary(z=r), GaussianUnitary(z=0.3)) @ splitter(0.4)
        return distance(U.to_qobj(3), expected.reshape([5] * 4)[:3, :3, :3, :3].reshape(9, 9))

    assert error(15) < 1e-12
    with pytest.warns(RuntimeWarning, match="may be off by 4e-10"):
        assert error(28) < 4e-10
    with pytest.warns(RuntimeWarning, match="phase of the product may be off"):
        circuit((28, 0), 0) @ squeezer(1)


def test_products_keep_the_global_phase():
    factors = [with_its_phase(seed) for seed in range(4)]
    state = expected = random_array(2, 3, 1)
    product = MultimodeUnitary(np.eye(2))
    for H, U in factors:
        expected, product = H.act(expected, 60), U @ product
    assert distance(act_on_modes(product, state, (8, 8)), expected[:8, :8]) < 1e-12
    assert distance(product.dag().to_qobj(5), product.to_qobj(5).dag()) < 1e-14


def test_the_phase_of_many_modes_stays_on_its_branch():
    left, right = GaussianUnitary(1, 2), GaussianUnitary(0.3j, 2 * np.exp(2.8j), 0.1)
    W = interferometer(9, 0)
    product = (W @ tensor([left] * 9) @ W.dag()) @ (W @ tensor([right] * 9))
    expected = (left @ right).coherent_element(0, 0) ** 9
    assert abs(np.exp(1j * product.vacuum_phase) - expected / abs(expected)) < 1e-12


def test_one_mode_agrees_with_gaussian_unitary():
    U, V = GaussianUnitary(1 - 2j, 0.6j, 2.5, -1), GaussianUnitary(0.5, -0.4 + 0.9j, -3, 2)
    assert distance((tensor(U) @ tensor(V).dag()).to_qobj(40), (U @ V.dag()).to_qobj(40)) < 1e-13
    R = GaussianUnitary(rotation=2, phase=1)
    expected = U.to_qobj(4) & R.to_qobj(3) & V.to_qobj(5)
    assert distance(tensor(U, tensor(R, V)).to_qobj([4, 3, 5]), expected) < 1e-14
    assert MultimodeUnitary(*U.to_bogoliubov()).transform(qutip.num(6)) == U.transform(qutip.num(6))


def test_the_named_elements():
    assert (squeezer(1) @ squeezer(1)).to_qobj(2)[0, 0] == pytest.approx(1 / math.cosh(2), 1e-14)
    assert abs(splitter(np.pi / 4).apply(qutip.basis([3, 3], [1, 1])).full()[4, 0]) < 1e-15
    pairs = squeezer(0.1).apply(qutip.basis(1) & qutip.basis(1), 5)
    assert pairs.full()[6, 0] == pytest.approx(-math.tanh(0.1) / math.cosh(0.1), 1e-14)
    assert distance(splitter(2, -1).to_qobj([9, 6]), sch.beam_splitter([9, 6], 2, -1)) < 1e-14
    expected = [squeezer_element(n + 2, n, 3, 1, 1 - 1j) for n in range(100)]
    assert distance(image(squeezer(1 - 1j), (3, 1), (102, 100)).diagonal(-2), expected) < 1e-14


def test_photons_in_eight_modes_give_a_permanent():
    W = interferometer(8, 3)
    state = W.apply(qutip.basis([2] * 8, [1, 0, 1, 1, 0, 0, 0, 0]), 4).full().reshape([4] * 8)
    (a, b, c), (d, e, f), (g, h, i) = W.mu[[1, 4, 7]][:, [0, 2, 3]]
    permanent = a * (e * i + f * h) + b * (d * i + f * g) + c * (d * h + e * g)
    assert abs(state[0, 1, 0, 0, 1, 0, 0, 1] - permanent) < 1e-15


def test_strong_squeezes_cancel_or_say_that_they_cannot():
    assert distance((squeezer(20.5) @ squeezer(-20)).nu, squeezer(0.5).nu) < 1e-14
    with pytest.raises(ValueError, match="cancel more digits"):
        squeezer(40.5) @ squeezer(-40)
    rounded = pickle.loads(pickle.dumps(squeezer(8.5)))
    with pytest.warns(RuntimeWarning, match="only right to about"):
        rounded @ squeezer(-8)
    U = circuit((200, 200))
    assert U.dag() @ U == MultimodeUnitary(np.eye(2))


def test_matrices_of_eight_digits_still_multiply():
    U = MultimodeUnitary(squeezer(0.1).mu * (1 + 4e-9), squeezer(0.1).nu)
    with pytest.warns(RuntimeWarning, match="not quite symplectic"):
        twice = U @ U
    assert distance(pickle.loads(pickle.dumps(twice)).nu, squeezer(0.2).nu) < 1e-8


@pytest.mark.parametrize("as_matrix", [False, True])
def test_chosen_modes_of_a_larger_system(as_matrix):
    H, U = with_its_phase(0)
    array = random_array(3, 2, 4)
    expected = H.act(array.transpose(2, 0, 1), 50)[:22, :24].transpose(1, 2, 0)
    state = qutip.Qobj(array.ravel(), dims=[[3, 2, 4], [1, 1, 1]])
    expected = qutip.Qobj(expected.ravel(), dims=[[24, 2, 22], [1, 1, 1]])
    if as_matrix:
        state, expected = state.proj(), expected.proj()
    for dims in ([22, 24], [24, 2, 22]):
        found = U.apply(state, dims, modes=[2, 0])
        assert found.dims == expected.dims
        assert distance(found, expected) < 1e-13


@pytest.mark.parametrize("U", [squeezer(0.8), splitter(0.6), circuit((0.4, 0), 2)])
def test_the_levels_that_the_warning_names_suffice(U):
    state = qutip.basis([4, 4], [3, 2])
    with pytest.warns(sch.TruncationWarning, match="4 × 4 levels") as caught:
        U.apply(state)
    dims = [int(N) for N in re.search(r"dims=\[(\d+), (\d+)\]", str(caught[0].message)).groups()]
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert U.apply(state, dims).norm() > 1 - 1e-6


def test_transform_advises_only_what_it_takes():
    with pytest.warns(RuntimeWarning, match="use 5 or more levels, or 7 for x⁴$"):
        splitter(0.3).transform(qutip.position(4) ** 2 & qutip.qeye(4))


def test_transform():
    U = circuit((0.3, 0.1))

    def operator(N):
        a, b = qutip.destroy(N) & qutip.qeye(N), qutip.qeye(N) & qutip.destroy(N)
        return a.dag() * a * b + 2j * b.dag() ** 2 + a

    columns = bargmann_column(U, (1, 0), (45, 45)), bargmann_column(U, (0, 2), (45, 45))
    expected = np.vdot(columns[0], operator(45).data_as() @ columns[1].ravel())
    assert abs(U.transform(operator(6))[6, 2] - expected) < 1e-11
    x = qutip.position(5)
    squeezed = (splitter(np.pi / 3) @ tensor([GaussianUnitary(z=15)] * 2)).transform(
        x**2 & qutip.qeye(5)
    )
    assert squeezed[0, 0] == pytest.approx(math.exp(-30) / 2, rel=1e-9, abs=0)


@pytest.mark.parametrize("mirror", [1, -1])
def test_duschinsky_against_the_overlap_integral(mirror):
    initial, final, shift = np.array([1.0, 2.3]), np.array([0.6, 1.7]), np.array([0.9, -0.5])
    rotation = scipy.linalg.expm(0.5 * np.array([[0, 1], [-1, 0]])) * [1, mirror]
    axis, step = np.linspace(-12, 12, 241, retstep=True)
    before = np.reshape(np.meshgrid(axis, axis), (2, -1))

    def levels(frequencies, Q):
        n, x = np.arange(6)[:, None, None], np.sqrt(frequencies)[:, None] * Q
        norm = np.sqrt(np.sqrt(frequencies / np.pi)[:, None] / 2**n / scipy.special.factorial(n))
        waves = norm * scipy.special.eval_hermite(n, x) * np.exp(-(x**2) / 2)
        return (waves[:, None, 0] * waves[None, :, 1]).reshape(36, -1)

    overlaps = levels(final, rotation @ before + shift[:, None]) @ levels(initial, before).T
    U = MultimodeUnitary.from_duschinsky(initial, final, rotation, shift)
    assert distance(U.to_qobj(6), overlaps * step**2) < 1e-13


def test_it_is_an_immutable_value():
    U = circuit((0.3, 0.1))
    stored = pickle.dumps(U)
    assert b"qutip_sch._" not in stored
    assert len({U, pickle.loads(stored), eval(repr(U)), U.dag().dag()}) == 1
    assert U.dag() != U
    source = np.eye(2, dtype=complex)
    V = MultimodeUnitary(source)
    source[0, 0] = 5
    assert V.mu[0, 0] == 1
    with pytest.raises(ValueError, match="read-only"):
        V.mu[0, 0] = 2
    with pytest.raises(AttributeError):
        V.alpha = 1


B, KET = splitter(0.3), qutip.basis([3, 3, 3], [0, 0, 0])


@pytest.mark.parametrize(
    ("call", "message"),
    [(lambda: MultimodeUnitary([[1, 0], [0, 1.1]]), "nu nu† = 1 is off by 0.21"),
     (lambda: MultimodeUnitary(1.25 * np.eye(2), [[0, 0.75], [-0.75, 0]]), "muᵀ is off by 1.88"),
     (lambda: MultimodeUnitary(np.diag([1e5, 2]), np.diag([1e5, 0])), "off by 3"),
     (lambda: MultimodeUnitary([1, 0]), "mu must be a square matrix"),
     (lambda: MultimodeUnitary(np.eye(2), 1), "nu must be 0 or have the shape"),
     (lambda: MultimodeUnitary(np.eye(2), 0, [1, 2, 3]), "alpha must be a number, or one for"),
     (lambda: MultimodeUnitary.from_duschinsky([1, 0], [1, 1], np.eye(2), [0, 0]), "positive"),
     (lambda: MultimodeUnitary.from_duschinsky([1, 2], [1], np.eye(2), [0, 0]), "omega_final"),
     (lambda: MultimodeUnitary.from_duschinsky(1, 1, 1.1, 0), "must be orthogonal"),
     (lambda: B @ interferometer(3, 0), "as many modes"),
     (lambda: B.apply(KET), "say which to act on with modes="),
     (lambda: B.apply(KET, modes=[1, 1]), "2 different"),
     (lambda: B.apply(KET, modes=[1, 3]), "modes must be below 3"),
     (lambda: B.apply(KET, [4, 4, 4], modes=[1, 2]), "dims must keep the levels"),
     (lambda: B.to_qobj(1000), "GB of memory"),
     (lambda: B.transform(qutip.num(5)), "op must act on 2 modes"),
     (lambda: circuit([1] * 12).apply(qutip.basis([2] * 12, [0] * 12), 8), "GB of memory")],
)  # fmt: skip
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
