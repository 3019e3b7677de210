"""Recognising quadratic operators from their matrices, and building them back."""

import numpy as np
import pytest
import qutip
from hypothesis import given
from hypothesis import strategies as st

from qutip_sch._ladder.quadratic import NotQuadraticError, Quadratic, build, recognise
from tests.references.states import distance

coefficient = st.complex_numbers(max_magnitude=100, allow_subnormal=False)


def from_ladders(form, N):
    a = qutip.destroy(N).full()
    terms = (np.eye(N), a, a.T, a @ a, a.T @ a.T, a.T @ a)
    return qutip.Qobj(sum(c * term for c, term in zip(form, terms, strict=True)))


@given(st.builds(Quadratic, *[coefficient] * 6), st.integers(3, 40))
def test_any_form_is_recognised_and_built_back(form, N):
    op = from_ladders(form, N)
    assert distance(recognise(op), form) < 1e-12
    assert distance(build(form, N), op) < 1e-11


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
        assert distance(recognise(op.to(dtype)), form) < 1e-14


@pytest.mark.parametrize("N", [3, 4, 5, 7, 10, 100, 100_000])
@pytest.mark.parametrize("strength", [1, 1e-6, 1e-12])
def test_a_kerr_term_is_refused(N, strength):
    a = qutip.destroy(N)
    with pytest.raises(NotQuadraticError, match=r"H must be of degree at most 2.*Kerr"):
        recognise(a.dag() * a + a + a.dag() + strength * a.dag() ** 2 * a**2, "H")


@pytest.mark.parametrize("N", [3, 4, 5, 6, 10, 30, 1000])
@pytest.mark.parametrize("detuning", [1.0, 0.37, 12.3])
def test_a_rotating_frame_is_accepted_but_does_not_hide_a_kerr_term(N, detuning):
    a, carrier = qutip.destroy(N), 2 * np.pi * 1000
    H = (carrier + detuning) * a.dag() * a - carrier * a.dag() * a
    if N >= 10:  # on fewer levels, rounding cannot be told from a term
        assert recognise(H).number == pytest.approx(detuning, abs=1e-11)
    with pytest.raises(NotQuadraticError):
        recognise(H + 1e-9 * a.dag() ** 2 * a**2)


def test_other_terms_are_named():
    a = qutip.destroy(12)
    for extra, term in [
        (a**3, r"a\^3"),
        (a.dag() ** 5, r"a†\^5"),
        (a.dag() * a * a, "a†a²"),
        (a.dag() ** 3 * a, "a†³a"),
        (qutip.fock_dm(12, 4), r"\[4, 4\]"),
    ]:
        with pytest.raises(NotQuadraticError, match=term):
            recognise(a.dag() * a + 1e-11 * extra)


@pytest.mark.parametrize("N", [3, 4, 20])
def test_projectors_on_the_last_level_are_not_mistaken_for_a_cut(N):
    last = qutip.fock_dm(N, N - 1)
    for op in (last, 1e-20 * last, 1 - last, qutip.position(N) + last):
        with pytest.raises(NotQuadraticError):
            recognise(op)


@pytest.mark.parametrize(
    ("op", "error", "message"),
    [
        (np.eye(3), TypeError, "must be a Qobj"),
        (qutip.sigmax(), NotQuadraticError, "at least 3 levels"),
        (qutip.basis(4, 0), NotQuadraticError, "square operator"),
        (qutip.spre(qutip.num(3)), NotQuadraticError, "super"),
        (qutip.qeye([3, 3]), NotQuadraticError, "single mode"),
        (qutip.jmat(1, "x"), NotQuadraticError, "degree"),
        (qutip.destroy(5, offset=2), NotQuadraticError, "degree.*offset="),
        (qutip.create(5, offset=2), NotQuadraticError, "degree.*offset="),
        (qutip.create(9, offset=2) * qutip.destroy(9, offset=2), NotQuadraticError, "offset="),
        (qutip.Qobj(np.diag([0, 1, np.nan])), ValueError, "finite"),
    ],
)
def test_bad_operators(op, error, message):
    with pytest.raises(error, match=message):
        recognise(op)
