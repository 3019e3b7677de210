"""Zeros of matrices, ranges, shapes, pickles, and FLINT's global state."""

import doctest
import pickle
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import flint
import numpy as np
import pytest

from qutip_sch import polynomials as poly
from qutip_sch.polynomials import MatrixPolynomials, _certify
from tests.references.paper import Paper, assert_last_digit, mp

P = MatrixPolynomials(1 + 0.5j, 0.3 - 0.2j)


@pytest.mark.parametrize("digits", [None, 30])
def test_entries_that_cancel_are_exactly_zero(digits):
    def zeros(matrix):
        return [[bool(x == 0) for x in row] for row in matrix]

    assert zeros(P.lowering(np.eye(2))(2.5, digits=digits)) == [[True, True], [True, True]]
    assert zeros(P.lowering(P.polynomial(1))(1j, digits=digits)) == [[False, True], [True, False]]
    assert zeros(P.lowering_matrix(1.25, digits=digits)) == [[False, False], [True, False]]
    assert zeros(P.raising_matrix(0.25, digits=digits)) == [[False, False], [True, False]]
    weight = MatrixPolynomials(3 + 4j, 0).weight(25, digits=digits)
    assert zeros(weight) == [[False, True], [True, True]]
    (upper, right), (left, lower) = MatrixPolynomials(1 + 1j, 0.3j)(2, 5, digits=digits)
    assert upper.imag == 0 and lower.imag == 0
    assert all(x.real != 0 and x.imag != 0 for x in (left, right))


def test_entries_that_nearly_cancel_are_not():
    v, w = 1, 1e-100
    with mp.workdps(1000):
        assert_last_digit(MatrixPolynomials(v, w)(1, 1), Paper(v, w).polynomial(1, 1))
    # Only the linear term survives L; the constant one is 1e250 times its size.
    tiny = 2.0**-830
    value = P.lowering([np.eye(2), tiny * np.eye(2)])(3)
    assert np.array_equal(value, tiny * P.lowering([0 * np.eye(2), np.eye(2)])(3))
    assert np.abs(value).max() > 0


def test_values_beyond_a_double_point_to_digits():
    for function, arguments, side in [
        (poly.hermite, (400, 1), "large"),
        (MatrixPolynomials(1, 0.01), (300, 2), "large"),
        (P.generating_function, (0, 100), "large"),
        (P.weight, (2000,), "small"),
        (poly.chi, (0, 400, 1), "small"),
    ]:
        with pytest.raises(OverflowError, match=f"too {side} for a double; pass digits="):
            function(*arguments)
        assert all(x.rel_accuracy_bits() > 66 for x in np.ravel(function(*arguments, digits=20)))


def test_doubles_are_rounded_to_nearest():
    for a in range(3, 40):
        assert poly.charlier(1, 1, a) == (a - 1) / a


def test_shapes_and_types():
    k = np.arange(6, dtype=np.uint8).reshape(2, 3)
    for function, tail in [
        (lambda k, **options: P(2, k, **options), (2, 2)),
        (lambda k, **options: P.Psi(2, k, **options), (2,)),
        (lambda k, **options: P.psi(2, k, **options), ()),
        (P.weight, (2, 2)),
        (P.first_columns, (2,)),
        (P.difference.coefficients, (5,)),
    ]:
        values, balls = function(k), function(k, digits=20)
        assert values.shape == balls.shape == (2, 3, *tail)
        assert values.dtype == complex
        assert all(type(x) is flint.acb for x in balls.flat)
        assert np.array_equal(values[1, 2], function(5))
        assert function([]).shape == (0, *tail)
    assert type(P.psi(1, 2)) is complex
    assert type(P.psi(1, 2, digits=5)) is flint.acb
    assert poly.hermite(np.int64(2), np.float32(0.5)) == poly.hermite(2, Fraction(1, 2)) == -1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: MatrixPolynomials(np.inf, 1), "v must be finite"),
        (lambda: MatrixPolynomials(1, Fraction(1, 3)), "w must be a number that a double holds"),
        (lambda: P(2501, 0), "n must be between 0 and 2500"),
        (lambda: P(1, [0, np.nan]), "k must be finite"),
        (lambda: P.coefficients(201), "n must be between 0 and 200"),
        (lambda: P.rodrigues(101, 0), "n must be between 0 and 100"),
        (lambda: P.weight(-1), "k must be between 0"),
        (lambda: P.weight(0.5), "k must be an integer"),
        (lambda: P.psi([1, 2], [1, 2, 3]), "must broadcast together"),
        (lambda: P.inner(P.polynomial(2500), np.eye(2), terms=20_000), "too long"),
        (lambda: poly.DifferenceOperator(1, 1, "up"), "kind must be"),
        (lambda: poly.charlier(1, 1, 0), "a must be non-zero"),
        (lambda: poly.meixner(1, 1, 1, 0), "c must be non-zero"),
        (lambda: poly.meixner(3, 1, -2, 0.5), "beta must not be"),
        (lambda: poly.hermite2(1, 1, 0, 0, [[1, 2], [3, 4]]), "K must be a symmetric"),
        (lambda: poly.gessel_sum(1, 1, 1, parity=2), "parity must be"),
        (lambda: poly.affine_coefficient(1, 1, 1j, 0), "v must be real"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_precision_does_not_rise_for_ever():
    with pytest.raises(ValueError, match="too long"):
        _certify.certify(lambda field: field.number(2).sqrt() ** 2 - 2, None, products=10**6)


@pytest.mark.parametrize("bits", [10, 777])
def test_precision_is_restored(bits, monkeypatch):
    def interrupt(*arguments):
        assert flint.ctx.prec != bits
        raise KeyboardInterrupt

    with flint.ctx.workprec(bits):
        assert_last_digit(P(3, 2), Paper(P.v, P.w).polynomial(3, 2))
        assert flint.ctx.prec == bits
        with pytest.raises(OverflowError):
            P.psi(0, 3000, method="convolution")
        assert flint.ctx.prec == bits
        monkeypatch.setattr("qutip_sch.polynomials._recurrence._march", interrupt)
        with pytest.raises(KeyboardInterrupt):
            P(3, 2)
        assert flint.ctx.prec == bits


def test_threads():
    def work(digits):
        ball = P.psi(60, 50, method=["hermite", "mop", "convolution"][digits % 3], digits=digits)
        return ball.real.mid().man_exp(), ball.real.rad().man_exp()

    before, interval, requests = flint.ctx.prec, sys.getswitchinterval(), range(5, 400, 7)
    alone = list(map(work, requests))
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(6) as pool:
            together = list(pool.map(work, requests))
    finally:
        sys.setswitchinterval(interval)
    assert together == alone
    assert flint.ctx.prec == before


def test_flint_is_imported_when_first_needed():
    script = (
        "import sys, qutip_sch.polynomials as poly; P = poly.MatrixPolynomials(1, 1);"
        "assert 'flint' not in sys.modules; P(1, 1); assert 'flint' in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)


@pytest.mark.parametrize("protocol", [0, pickle.HIGHEST_PROTOCOL])
def test_pickles_use_public_names(protocol):
    functions = [P.polynomial(2), P.raising(P.lowering(P.polynomial(2))), P.raising(np.eye(2))]
    data = pickle.dumps([P, P.raising, functions], protocol)
    assert b"polynomials._" not in data
    family, operator, restored = pickle.loads(data)
    assert (family, operator) == (P, P.raising)
    for old, new in zip(functions, restored, strict=True):
        assert np.array_equal(old(1.5), new(1.5))


def test_a_stored_pickle_opens():
    stored = (
        b"(lp0\ncqutip_sch.polynomials\nDifferenceOperator\np1\n(c__builtin__\nco"
        b"mplex\np2\n(F1.0\nF0.5\ntp3\nRp4\ng2\n(F0.3\nF-0.2\ntp5\nRp6\nVraising\np7\ntp8"
        b"\nRp9\n(coperator\nmethodcaller\np10\n(Vpolynomial\np11\nI1\ntp12\nRp13\n(cq"
        b"utip_sch.polynomials\nMatrixPolynomials\np14\n(g4\ng6\ntp15\nRp16\ntp17\nR"
        b"p18\ntp19\nRp20\nacqutip_sch.polynomials\nMatrixFunction\np21\n((lp22\n(l"
        b"p23\n(lp24\nI1\naI2\naa(lp25\nI3\naI4\naaatp26\nRp27\na."
    )
    raised, constant = pickle.loads(stored)
    assert np.array_equal(raised(2), P.raising(P.polynomial(1))(2))
    assert np.array_equal(constant(2), [[1, 2], [3, 4]])


@pytest.mark.parametrize("cls", [MatrixPolynomials, poly.DifferenceOperator])
def test_examples_of_methods(cls):
    """Doctest skips methods whose class names another module, as ours do for pickle."""
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
    globs = {"MatrixPolynomials": MatrixPolynomials}
    for test in doctest.DocTestFinder().find(cls, module=False, globs=globs):
        runner.run(test)
    assert runner.failures == 0
    assert runner.tries > 3
