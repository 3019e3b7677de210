"""The group law, the conversions, and GaussianUnitary as a value."""

import cmath
import copy
import functools
import math
import operator
import pickle

import mpmath as mp
import numpy as np
import pytest
import qutip
from hypothesis import given
from hypothesis import strategies as st

from qutip_sch import GaussianUnitary
from tests.references.states import distance, large_matrix

U = GaussianUnitary(0.5 + 0.3j, 0.3 - 0.2j, 0.7, 0.2)
V = GaussianUnitary(-0.2 + 0.6j, -0.1 + 0.4j, 2.9, -3.0)
IDENTITY = GaussianUnitary()
angles = st.floats(-20, 20)
elements = st.builds(
    GaussianUnitary,
    st.complex_numbers(max_magnitude=30),
    st.complex_numbers(max_magnitude=4),
    angles,
    angles,
)


def rebuilt(element):
    """Return an equal element that shares nothing with the original."""
    return GaussianUnitary(element.alpha, element.z, element.rotation, element.phase)


@pytest.mark.parametrize(("left", "right"), [(U, V), (V, U), (V, V)])
def test_products_and_inverses_match_a_much_larger_space(left, right):
    product = large_matrix(left) @ large_matrix(right)
    assert distance((left @ right).to_qobj(10), product[:10, :10]) < 1e-13
    assert distance(left.dag().to_qobj(10), large_matrix(left).conj().T[:10, :10]) < 1e-13
    assert left * right == left @ right


@given(elements, elements, elements)
def test_group_axioms(a, b, c):
    assert ((a @ b) @ c).isclose(a @ (b @ c))
    assert (a @ IDENTITY).isclose(a)
    assert (IDENTITY @ a).isclose(a)
    assert (a @ rebuilt(a).dag()).isclose(IDENTITY)
    assert (rebuilt(a).dag() @ a).isclose(IDENTITY)
    assert (a @ b).dag().isclose(b.dag() @ a.dag())


@given(elements, elements)
def test_symplectic_matrices_compose_like_the_elements(a, b):
    (first, first_shift), (second, second_shift) = a.to_symplectic(), b.to_symplectic()
    matrix, shift = (a @ b).to_symplectic()
    size = np.abs(first).max()
    assert distance(matrix, first @ second) < 1e-14 * size * np.abs(second).max()
    assert distance(shift, first @ second_shift + first_shift) < 1e-13 * size


@given(elements)
def test_conversions_round_trip(a):
    assert GaussianUnitary.from_bogoliubov(*a.to_bogoliubov(), phase=a.phase).isclose(a)
    assert GaussianUnitary.from_symplectic(*a.to_symplectic(), phase=a.phase).isclose(a)


def test_conversions_describe_the_heisenberg_picture():
    matrix, a = large_matrix(U), qutip.destroy(160).full()
    mu, nu, alpha = U.to_bogoliubov()
    expected = mu * a + nu * a.T + alpha * np.eye(160)
    assert distance((matrix.conj().T @ a @ matrix)[:8, :8], expected[:8, :8]) < 1e-13
    x, p = qutip.position(160).full(), qutip.momentum(160).full()
    for op, row, shift in zip((x, p), *U.to_symplectic(), strict=True):
        expected = row[0] * x + row[1] * p + shift * np.eye(160)
        assert distance((matrix.conj().T @ op @ matrix)[:8, :8], expected[:8, :8]) < 1e-13


def test_a_strong_squeeze_keeps_its_small_symplectic_entry():
    matrix, _ = GaussianUnitary(z=-40).to_symplectic()
    np.testing.assert_allclose(matrix, np.diag([math.exp(40), math.exp(-40)]), rtol=1e-15)
    assert GaussianUnitary.from_symplectic(matrix).isclose(GaussianUnitary(z=-40))


def test_from_vw_is_the_operator_of_the_paper():
    v, w, a = 0.4 - 0.7j, 0.2 + 0.3j, qutip.destroy(100)
    shift = (v * a - np.conj(v) * a.dag()).expm()
    squeeze = ((w * a**2 - np.conj(w) * a.dag() ** 2) / 2).expm()
    assert distance(GaussianUnitary.from_vw(v, w).to_qobj(9), (shift * squeeze)[:9, :9]) < 1e-13


@pytest.mark.parametrize("r", [1e-9, 1, 10, 25, 250])
@pytest.mark.parametrize("mismatch", [1e-9, 1e-9j, 1e-14 + 1e-14j, 1j])
def test_squeezes_that_nearly_cancel(r, mismatch):
    first, second = r * cmath.exp(0.7j), -r * cmath.exp(0.7j) * (1 + mismatch)
    with mp.workdps(400):
        (c1, s1), (c2, s2) = (
            (mp.cosh(abs(z)), mp.sign(z) * mp.sinh(abs(z))) for z in map(mp.mpc, (first, second))
        )
        mu, nu = c1 * c2 + s1 * s2.conjugate(), -(s1 * c2 + c1 * s2)
        z, twist = complex(-mp.asinh(abs(nu)) * mp.sign(mu * nu)), float(mp.arg(mu))
    product = GaussianUnitary(z=first) @ GaussianUnitary(z=second)
    assert abs(product.z - z) <= 1e-15 * abs(z)
    assert (product.rotation, product.phase) == pytest.approx((twist, twist / 2), abs=1e-15)


def test_inverses_cancel_under_strong_squeezing():
    strong = GaussianUnitary(3 + 1j, 15 * cmath.exp(0.4j), 1.1, 0.3)
    assert (V @ strong @ strong.dag()).isclose(V)
    extreme = GaussianUnitary(3 + 1j, 200j, 1.1, 0.3)
    assert extreme @ extreme.dag() == IDENTITY == extreme.dag() @ extreme


def test_ten_thousand_small_steps():
    """A regular polygon closes, with twice its area as the phase, in any frame."""
    steps, side = 10_000, 0.01
    step = GaussianUnitary(side, rotation=2 * math.pi / steps)
    total = functools.reduce(operator.matmul, [U @ step @ U.dag()] * steps)
    with mp.workdps(40):
        turn = mp.expj(step.rotation)
        centre = side / (1 - turn)
        phase = abs(centre) ** 2 * ((turn**steps).imag - steps * turn.imag)
        alpha, rotation = centre * (1 - turn**steps), mp.arg(turn**steps)
        expected = GaussianUnitary(
            complex(alpha), 0, float(rotation), float(mp.arg(mp.expj(phase)))
        )
    assert (U.dag() @ total @ U).isclose(expected, tol=1e-14)


def test_compose_first_and_cut_last():
    once = GaussianUnitary(z=1)
    assert distance((once @ once).to_qobj(40), GaussianUnitary(z=2).to_qobj(40)) == 0
    assert distance(once.to_qobj(40) * once.to_qobj(40), GaussianUnitary(z=2).to_qobj(40)) > 0.01


@pytest.mark.parametrize("name", ["alpha", "z", "rotation", "phase"])
def test_every_attribute_is_fixed_and_compared(name):
    with pytest.raises(AttributeError):
        setattr(U, name, 0)
    nudged = GaussianUnitary(**{name: 1e-10})
    assert nudged != IDENTITY
    assert not nudged.isclose(IDENTITY)
    assert nudged.isclose(IDENTITY, tol=1e-9)


def test_repr_and_hash():
    assert repr(U) == "GaussianUnitary(alpha=(0.5+0.3j), z=(0.3-0.2j), rotation=0.7, phase=0.2)"
    assert eval(repr(U @ V)) == U @ V
    assert len({U, rebuilt(U), copy.deepcopy(U), V}) == 2
    assert U != "U"


def test_pickles_use_the_public_name_and_stored_ones_open():
    assert pickle.loads(pickle.dumps(U @ V)) == U @ V
    assert b"qutip_sch._" not in pickle.dumps(U @ V)
    stored = (
        b"cqutip_sch\nGaussianUnitary\n(c__builtin__\ncomplex\n(F0.5\nF0.3\ntR"
        b"c__builtin__\ncomplex\n(F0.3\nF-0.2\ntRF0.7\nF0.2\ntR."
    )
    assert pickle.loads(stored) == U


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: GaussianUnitary(math.nan), ValueError, "alpha must be finite"),
        (lambda: GaussianUnitary(z=701), ValueError, "z must be at most 700"),
        (lambda: GaussianUnitary(rotation=1j), ValueError, "rotation must be real"),
        (lambda: GaussianUnitary(phase="0"), TypeError, "phase must be"),
        (lambda: GaussianUnitary.from_vw(0, math.inf), ValueError, "w must be finite"),
        (lambda: GaussianUnitary.from_bogoliubov(1, 1), ValueError, "mu and nu must"),
        (lambda: GaussianUnitary.from_symplectic(np.eye(3)), ValueError, "shape"),
        (lambda: GaussianUnitary.from_symplectic(np.eye(2), 1), ValueError, "shift"),
        (lambda: GaussianUnitary.from_symplectic([[0, 1], [1, 0]]), ValueError, "determinant"),
        (lambda: GaussianUnitary(z=400) @ GaussianUnitary(z=400), ValueError, "at most 700"),
        (lambda: GaussianUnitary(1e300, 100).dag(), OverflowError, "too large"),
        (lambda: U * qutip.basis(3), TypeError, "apply"),
        (lambda: qutip.num(3) * U, TypeError, "GaussianUnitary"),
        (lambda: U * 2, TypeError, "unsupported"),
        (lambda: U.isclose(1), TypeError, "other must be"),
        (lambda: U.isclose(U, tol=-1), ValueError, "tol must be"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()
