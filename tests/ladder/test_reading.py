"""Reading polynomials off their matrices, and building them back."""

import functools
import math

import numpy as np
import pytest
import qutip
from hypothesis import given
from hypothesis import strategies as st

import qutip_sch as sch
from qutip_sch._ladder import Layout, Matrix, build, looks_like_oscillator, read, read_rotation
from tests.references.states import distance

coefficient = st.complex_numbers(max_magnitude=100, allow_subnormal=False)
QUADRATIC = [(0, 0), (0, 1), (1, 0), (0, 2), (2, 0), (1, 1)]


def readout(op, modes=None):
    dims = tuple(op.dims[0])
    return read([Matrix(op, "H")], Layout(dims, modes or tuple(range(len(dims)))))


def form_of(op):
    _, (polynomial,), doubts = readout(op)
    assert not doubts and polynomial.degree <= 2
    return [polynomial.numbers.get(powers, 0) for powers in QUADRATIC]


def is_quadratic(op):
    _, (polynomial,), doubts = readout(op)
    return not doubts and polynomial.degree <= 2


@given(st.tuples(*[coefficient] * 6), st.integers(3, 40))
def test_any_form_is_recognised_and_built_back(form, N):
    a = qutip.destroy(N).full()
    terms = (np.eye(N), a, a.T, a @ a, a.T @ a.T, a.T @ a)
    op = qutip.Qobj(sum(c * term for c, term in zip(form, terms, strict=True)))
    assert distance(form_of(op), form) < 1e-12
    layout, (polynomial,), _ = readout(op)
    assert distance(build(polynomial, layout), op) < 1e-11


@pytest.mark.parametrize("dtype", ["dense", "csr", "dia"])
@pytest.mark.parametrize("N", [3, 4, 5, 300])
def test_the_wrong_last_entry_of_a_cut_product_is_ignored(N, dtype):
    a, x, p = qutip.destroy(N), qutip.position(N), qutip.momentum(N)
    for op, form in [
        (x * x, (0.5, 0, 0, 0.5, 0.5, 1)),
        (p * p, (0.5, 0, 0, -0.5, -0.5, 1)),
        (a * a.dag(), (1, 0, 0, 0, 0, 1)),
        (x * p + p * x, (0, 0, 0, -1j, 1j, 0)),
        (x * p - p * x, (1j, 0, 0, 0, 0, 0)),
        (x * x + p * p + 3, (4, 0, 0, 0, 0, 2)),
        (a.dag() * a + 0.2 * x * x, (0.1, 0, 0, 0.1, 0.1, 1.2)),
        (0 * a, (0, 0, 0, 0, 0, 0)),
    ]:
        assert distance(form_of(op.to(dtype)), form) < 1e-14


@pytest.mark.parametrize("N", [3, 4, 5, 7, 10, 100, 100_000])
@pytest.mark.parametrize("strength", [1, 1e-6, 1e-12])
def test_a_kerr_term_is_read_or_named(N, strength):
    a = qutip.destroy(N)
    _, (polynomial,), doubts = readout(a.dag() * a + a + a.dag() + strength * a.dag() ** 2 * a**2)
    if N < 7:
        assert "Kerr" in doubts[0].message
    else:
        assert not doubts and set(polynomial.terms) == {(1, 1), (0, 1), (1, 0), (2, 2)}
        assert polynomial.numbers[2, 2] == pytest.approx(strength, abs=1e-15, rel=1e-14)


@pytest.mark.parametrize("N", [4, 5, 6, 10, 30, 1000])
@pytest.mark.parametrize("detuning", [1.0, 0.37, 12.3])
def test_a_rotating_frame_is_accepted_but_does_not_hide_a_kerr_term(N, detuning):
    a, carrier = qutip.destroy(N), 2 * np.pi * 1000
    H = (carrier + detuning) * a.dag() * a - carrier * a.dag() * a
    assert form_of(H)[-1] == pytest.approx(detuning, abs=1e-11)
    assert not is_quadratic(H + 1e-9 * a.dag() ** 2 * a**2)


def test_weak_terms_of_every_kind_are_found():
    a = qutip.destroy(12)
    for j, k in [(0, 3), (5, 0), (1, 2), (3, 1), (4, 4)]:
        _, (polynomial,), doubts = readout(a.dag() * a + 1e-11 * a.dag() ** j * a**k)
        assert not doubts and set(polynomial.terms) == {(1, 1), (j, k)}
    assert "[4, 4]" in readout(a.dag() * a + 1e-11 * qutip.fock_dm(12, 4)).doubts[0].message


@pytest.mark.parametrize("N", [3, 4, 10, 20])
def test_projectors_on_the_last_level_are_not_mistaken_for_a_cut(N):
    last, n, x = qutip.fock_dm(N, N - 1), qutip.num(N), qutip.position(N)
    for op in (last, 1e-20 * last, 1 - last, x + last, n + 5 * last, n - 5j * last, n + 0.5 + last):
        assert readout(op).doubts
    for op in (n + x**4, n * n + x * x) if N > 6 else ():
        assert not readout(op).doubts and readout(op + 1e-6 * last).doubts


def random_words(draw, dims, modes, most):
    """Return the builder of a sum with one random ordering of each monomial, for any dims."""
    words = {}
    for _ in range(draw.integers(1, 7)):
        letters = [tuple(draw.integers(2, size=draw.integers(most + 1))) for _ in modes]
        words[tuple((sum(word), len(word)) for word in letters)] = letters
    finite = [index for index in range(len(dims)) if index not in modes]
    terms = [
        (complex(*draw.normal(size=2)), letters, [draw.normal(size=(dims[k],) * 2) for k in finite])
        for letters in words.values()
    ]

    def on(dims):
        total = 0
        for weight, letters, matrices in terms:
            factors = dict(zip(finite, matrices, strict=True))
            for mode, word in zip(modes, letters, strict=True):
                a = qutip.destroy(dims[mode]).full()
                factors[mode] = functools.reduce(
                    np.matmul, [a.T if up else a for up in word], np.eye(dims[mode])
                )
            total = total + weight * functools.reduce(
                np.kron, [factors[k] for k in range(len(dims))]
            )
        return total

    return on


SPACES = [
    ((11,), (0,), 8),
    ((40,), (0,), 8),
    ((7,), (0,), 4),
    ((2, 9), (1,), 4),
    ((7, 8), (0, 1), 4),
    ((5, 3, 6), (0, 2), 2),
]


@pytest.mark.parametrize(("dims", "modes", "degree"), SPACES)
def test_random_polynomials_in_random_orderings_come_back(dims, modes, degree):
    draw = np.random.default_rng(sum(dims))
    wide = Layout(dims, modes).with_levels([dims[k] + degree for k in modes])
    for _ in range(25):
        on = random_words(draw, dims, modes, degree)
        layout, (polynomial,), doubts = readout(qutip.Qobj(on(dims), [list(dims)] * 2), modes)
        assert not [doubt for doubt in doubts if doubt.verdict is None or len(dims) == len(modes)]
        true = on(wide).reshape(wide * 2)[tuple(map(slice, dims)) * 2].reshape(math.prod(dims), -1)
        assert distance(build(polynomial, layout), true) <= 1e-11 * np.abs(true).max()


@pytest.mark.parametrize(("dims", "modes", "degree"), SPACES)
def test_a_small_foreign_term_does_not_pass(dims, modes, degree):
    draw = np.random.default_rng(sum(dims))
    for _ in range(25):
        matrix = random_words(draw, dims, modes, degree)(dims)
        # Anywhere that the longest words leave right.
        levels = [N - degree // 2 if k in modes else N for k, N in enumerate(dims)]
        row, column = (np.ravel_multi_index(draw.integers(levels), dims) for _ in range(2))
        matrix[row, column] += 1e-8 * max(1, np.abs(matrix).max())
        layout, (polynomial,), doubts = readout(qutip.Qobj(matrix, [list(dims)] * 2), modes)
        assert (
            doubts
            or abs(build(polynomial, layout)[row, column] - matrix[row, column])
            < 1e-10 * np.abs(matrix).max()
        )


@pytest.mark.parametrize(
    ("op", "error", "message"),
    [
        (np.eye(3), TypeError, "must be a Qobj"),
        (qutip.sigmax(), ValueError, "at least 3 levels"),
        (qutip.basis(4, 0), ValueError, "square operator"),
        (qutip.spre(qutip.num(3)), ValueError, "super"),
        (qutip.qeye([3, 3]), ValueError, "single mode"),
        (qutip.jmat(1, "x"), ValueError, "degree"),
        (qutip.destroy(5, offset=2), ValueError, "degree.*offset="),
        (qutip.create(5, offset=2), ValueError, "degree.*offset="),
        (qutip.create(9, offset=2) * qutip.destroy(9, offset=2), ValueError, "offset="),
        ((qutip.position(14) ** 2).sqrtm(), ValueError, "no polynomial"),
        (qutip.Qobj(np.diag([0, 1, np.nan])), ValueError, "finite"),
    ],
)
def test_bad_operators(op, error, message):
    with pytest.raises(error, match=message):
        sch.GaussianUnitary(1).transform(op)


def test_what_looks_like_an_oscillator():
    x = qutip.position(12)
    for op in (
        x,
        x**4,
        x.cosm(),
        (0.3j * x).expm(),
        sch.displace(12, 0.3),
        qutip.destroy(12, offset=5),
    ):
        assert looks_like_oscillator([op], (12,), 0)
        assert looks_like_oscillator([qutip.tensor(qutip.sigmap(), op)], (2, 12), 1)
    spin = qutip.jmat(5.5, "x")
    for op in (
        spin,
        spin**2,
        qutip.num(12),
        qutip.projection(12, 1, 2),
        qutip.tunneling(12),
        qutip.rand_herm(12, seed=1),
    ):
        assert not looks_like_oscillator([op], (12,), 0)


def test_rotations():
    layout, turn = Layout((2, 9), (1,)), (0.7j * qutip.num(9)).expm()
    angles, matrix = read_rotation(qutip.tensor(qutip.sigmay(), turn), layout)
    assert angles == pytest.approx([0.7]) and distance(matrix, qutip.sigmay()) < 1e-15
    assert (
        read_rotation(qutip.tensor(qutip.sigmay(), turn + 1e-9 * qutip.fock_dm(9, 8)), layout)
        is None
    )
