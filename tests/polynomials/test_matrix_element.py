"""The three routes to one element."""

import numpy as np
import pytest
import qutip
from hypothesis import given
from hypothesis import strategies as st

import qutip_sch as sch
from qutip_sch._base import working_precision
from qutip_sch.polynomials._convolution import _tail
from qutip_sch.polynomials._fields import BALLS, Parameters
from tests.references import paper as reference
from tests.references.paper import Paper, assert_last_digit, mid, mp

METHODS = ["hermite", "mop", "convolution"]
methods = pytest.mark.parametrize("method", METHODS)


def expected(m, n, alpha, z):
    return reference.psi_table(-alpha.conjugate(), z.conjugate(), n + 1, m + 1)[n, m]


@methods
def test_convention_is_qutips(method):
    alpha, z = 0.7 - 0.4j, -0.2 + 0.3j
    block = (qutip.displace(80, alpha) * qutip.squeeze(80, z)).full()
    for m, n in [(0, 0), (5, 2), (2, 5), (3, 3)]:
        assert abs(sch.matrix_element(m, n, alpha, z, method=method) - block[m, n]) < 1e-13


@methods
@pytest.mark.parametrize(
    ("m", "n", "alpha", "z"),
    [
        (40, 39, 1 + 0.4j, 0.006 + 0.008j),
        (39, 40, -2 + 1j, -0.5),
        (700, 3, 1 - 1j, 0.4 - 0.3j),
        (2, 150, -1 - 2j, 0.05j),
        (6, 7, 1 + 2j, -6 + 8j),
        (5, 4, 3j, 10),
        (0, 0, 30, 0),
    ],
)
def test_relative_accuracy(method, m, n, alpha, z):
    value = sch.matrix_element(m, n, alpha, z, method=method)
    assert type(value) is complex
    assert_last_digit(value, expected(m, n, alpha, z))


@methods
@pytest.mark.parametrize(
    ("m", "n", "alpha", "z"),
    [
        (9, 4, 1e-300, 1e-300j),
        (4, 9, 1 + 1j, -1e-300),
        (8, 3, 1e-300 + 2e-300j, 0.5),
        (3, 5, 5e-324, 5e-324),
        (3, 4, 60 - 80j, 0.05j),
        (3, 4, 1j, 1000),
    ],
)
def test_extreme_parameters(method, m, n, alpha, z):
    value = mid(sch.matrix_element(m, n, alpha, z, method=method, digits=25))
    with mp.workdps(3000):
        assert (
            abs(value / Paper(-alpha.conjugate(), z.conjugate()).table(n + 1, m + 1)[n, m] - 1)
            < 1e-25
        )


@pytest.mark.parametrize(
    ("m", "n", "alpha", "z"), [(1000, 990, 2 + 1j, 0.4 + 0.3j), (700, 801, -12 + 9j, -1.5)]
)
def test_routes_agree_with_fock_matrix_at_size(m, n, alpha, z):
    values = [sch.matrix_element(m, n, alpha, z, method=method) for method in METHODS]
    assert values == pytest.approx([values[0]] * 3, rel=3e-16, abs=0)
    assert abs(values[0]) > 1e-4
    assert abs(sch.fock_matrix((m + 1, n + 1), alpha, z)[m, n] - values[0]) < 1e-13


def test_level_ten_thousand():
    value = sch.matrix_element(10_000, 9990, 3, 0)
    laguerre = mp.laguerre(9990, 10, 9)
    assert_last_digit(value, 3**10 * mp.exp(-4.5) * laguerre / mp.sqrt(mp.rf(9991, 10)))


@given(
    st.integers(0, 60),
    st.integers(0, 60),
    st.complex_numbers(max_magnitude=6),
    st.complex_numbers(min_magnitude=1e-6, max_magnitude=4),
)
def test_the_balls_of_the_routes_overlap(m, n, alpha, z):
    balls = [sch.matrix_element(m, n, alpha, z, method=method, digits=30) for method in METHODS]
    assert all(ball.rel_accuracy_bits() >= 100 and ball.overlaps(balls[0]) for ball in balls)


@pytest.mark.parametrize("bits", [1, 20])
@pytest.mark.parametrize(
    ("n", "k", "v", "w"), [(0, 0, 3, 2), (5, 2, 1 + 1j, 0.5j), (2, 9, 0.1, 0.01), (8, 8, 2j, -3)]
)
def test_the_tail_bound_bounds_the_tail(n, k, v, w, bits):
    with working_precision(100):
        cut, bound = _tail(Parameters(BALLS, v, w), n, k, bits)
    p, odd = Paper(v, w), n % 2
    tail = mp.fsum(
        abs(
            (p.T * p.sigma**2 / 2) ** m
            / mp.factorial(m)
            * reference.charlier(k, 2 * m + odd, p.sigma**2)
            * reference.meixner(n // 2, m, odd + 0.5, p.T**2)
        )
        for m in range(cut, cut + 25)
    )
    assert 0 < tail <= mid(bound).real


@methods
@pytest.mark.parametrize("digits", [None, 40])
def test_exact_zeros(method, digits):
    cases = [(1, 1, 1, 0), (1, 1, -1j, 0), (25, 1, 3 + 4j, 0), (4001, 4000, 0, 0.3j), (5, 0, 0, 0)]
    if method != "mop":
        cases += [(1, 2, 1 + 1j, 0), (4, 2, 1 - 1j, 0), (1, 4900, 70, 0)]
    for case in cases:
        assert sch.matrix_element(*case, method=method, digits=digits) == 0


@methods
def test_next_to_exact_zeros(method):
    for case in [(1, 1, 1, 1e-100), (1, 1, 1 + 1e-50j, 0), (1, 1, 1 + 2**-52, 0), (2, 3, 1e-99, 1)]:
        assert_last_digit(sch.matrix_element(*case, method=method), expected(*case))


@methods
@pytest.mark.parametrize(
    ("alpha", "z"),
    [(1.5, -0.5), (-2j, 0.3), (1 + 1j, 0.3j), (1 - 1j, 0.3j), (2 + 1j, 0.375 + 0.5j), (0, 1 + 1j)],
)
def test_zero_parts_are_exact(method, alpha, z):
    for m in range(9):
        truth = expected(m, 3, alpha, z)
        ball = sch.matrix_element(m, 3, alpha, z, method=method, digits=20)
        for part, true_part in [(ball.real, truth.real), (ball.imag, truth.imag)]:
            assert part.is_zero() == (abs(true_part) < 1e-100)


@methods
def test_a_tiny_part_has_its_own_digits(method):
    value = sch.matrix_element(4, 3, 1.25 + 1e-250j, 0.5, method=method)
    with mp.workdps(400):
        truth = Paper(-1.25 + 1e-250j, 0.5).table(4, 5)[3, 4]
    assert_last_digit([value.real, value.imag], [truth.real, truth.imag])


@methods
@pytest.mark.parametrize("digits", [1, 17, 130])
def test_balls_hold_the_value_to_the_digits_asked(method, digits):
    case = (9, 12, 1 - 2j, 0.3j)
    ball, truth = sch.matrix_element(*case, method=method, digits=digits), expected(*case)
    for part, true_part in [(ball.real, truth.real), (ball.imag, truth.imag)]:
        radius = mid(part.rad()).real
        assert radius <= abs(true_part) / 10**digits
        assert abs(mid(part) - true_part) <= radius + 1e-145


def test_the_edge_of_the_range():
    assert_last_digit(sch.matrix_element(1, 0, 3e-308), mp.mpf(3e-308))
    for case in [(1, 0, 1e-310), (0, 0, 100), (2, 0, 1e-200)]:
        with pytest.raises(OverflowError, match=r"too small.*digits="):
            sch.matrix_element(*case)


@pytest.mark.parametrize(
    ("arguments", "options", "error", "message"),
    [
        ((-1, 0), {}, ValueError, "m must be between 0 and 20000, got -1"),
        ((0, 20_001), {}, ValueError, "n must be between 0 and 20000"),
        ((1.5, 0), {}, ValueError, "m must be an integer"),
        ((True, 0), {}, TypeError, "m must be an integer"),
        ((0, 0, np.nan), {}, ValueError, "alpha must be finite, got nan"),
        ((0, 0, "1"), {}, TypeError, "alpha must be"),
        ((0, 0, 1.7e308 + 1.7e308j), {}, ValueError, r"abs\(alpha\) must be at most"),
        ((0, 0, 10**400), {}, ValueError, "alpha must be within"),
        ((0, 0, 0, 1001j), {}, ValueError, r"abs\(z\) must be at most 1000"),
        ((0, 0), {"method": "expm"}, ValueError, "method must be"),
        ((0, 0), {"digits": 0}, ValueError, "digits must be between 1 and 10000"),
        ((5001, 0, 1, 1), {"method": "mop"}, ValueError, "m must be between 0 and 5000"),
        ((2, 2, 1, 0), {"method": "mop"}, ValueError, "P_n does not exist.*hermite"),
        ((9, 5000, 1, 1e-300), {"method": "mop"}, ValueError, "too long.*default method"),
        ((0, 0, 200, 1), {"method": "convolution"}, ValueError, "at most 10000.*hermite"),
    ],
)
def test_refusals_come_before_any_arithmetic(arguments, options, error, message, monkeypatch):
    monkeypatch.setattr("qutip_sch.polynomials._certify.working_precision", None)
    with pytest.raises(error, match=message):
        sch.matrix_element(*arguments, **options)
