import numpy as np
import pytest
import qutip

import qutip_sch as sch
from tests.references.several_modes import splitter_element, squeezer_element
from tests.references.states import distance

SIZES = [(200, 200), (200, 37), (3, 150)]


def worst_error(operator, reference):
    """Compare the corners, and the largest and some random elements of random rows."""
    (Na, Nb), matrix = operator.dims[0], operator.data_as("csr_matrix", copy=False)
    rng, errors = np.random.default_rng(0), []
    for row in [0, Nb - 1, Na * Nb - Nb, Na * Nb - 1, *rng.integers(Na * Nb, size=8).tolist()]:
        values = matrix[row].toarray()[0]
        m, n = divmod(row, Nb)
        allowed = [
            p * Nb + q for p in range(Na) for q in (m + n - p, n - m + p) if 0 <= q < Nb
        ]  # by either law, so that misplaced and missing elements show too
        for column in [int(abs(values).argmax()), *rng.choice(allowed, 6).tolist()]:
            errors.append(abs(values[column] - reference(m, n, *divmod(column, Nb))))
    return max(errors)


@pytest.mark.parametrize(
    ("dims", "theta", "phi"),
    [(SIZES[0], np.pi / 4, 0), (SIZES[0], 1e-4, 2.5), (SIZES[0], -1.5701, -1e9), (SIZES[1], 3, 1),
     (SIZES[1], 1e12, 0.3), (SIZES[2], 0.7, -3)],
)  # fmt: skip
def test_splitter_against_ball_arithmetic(dims, theta, phi):
    B = sch.beam_splitter(dims, theta, phi)
    assert worst_error(B, lambda *levels: splitter_element(*levels, theta, phi)) < 1e-13


@pytest.mark.parametrize(
    ("dims", "z"),
    [(SIZES[0], 1), (SIZES[0], 1e-4j), (SIZES[0], -3 + 4j), (SIZES[1], -0.2), (SIZES[2], 2 - 1j)],
)
def test_squeezer_against_ball_arithmetic(dims, z):
    S = sch.two_mode_squeeze(dims, z)
    assert worst_error(S, lambda *levels: squeezer_element(*levels, z)) < 1e-13


def modes(Na, Nb):
    return qutip.destroy(Na) & qutip.qeye(Nb), qutip.qeye(Na) & qutip.destroy(Nb)


@pytest.mark.parametrize("dims", [(7, 7), (3, 8), (9, 2)])
def test_unitary_truncation_is_qutips(dims):
    a, b = modes(*dims)
    generator = np.exp(0.4j) * a * b.dag()
    B = sch.beam_splitter(dims, -0.9, 0.4, truncation="unitary")
    assert distance(B, (-0.9 * (generator - generator.dag())).expm()) < 1e-13
    S = sch.two_mode_squeeze(dims, 0.3 - 0.5j, truncation="unitary")
    assert distance(S, qutip.squeezing(a, b, 0.6 - 1j)) < 1e-13
    assert B.dims == S.dims == a.dims


@pytest.mark.parametrize("dims", [(4, 6), (5, 1), (1, 3), (1, 1)])
def test_every_element_of_a_small_corner(dims):
    pairs = [(*row, *column) for row in np.ndindex(dims) for column in np.ndindex(dims)]
    B, S = sch.beam_splitter(dims, 2, 1).full(), sch.two_mode_squeeze(dims, 1 - 2j).full()
    assert distance(B.ravel(), [splitter_element(*pair, 2, 1) for pair in pairs]) < 1e-15
    assert distance(S.ravel(), [squeezer_element(*pair, 1 - 2j) for pair in pairs]) < 1e-15


@pytest.mark.parametrize("truncation", ["exact", "unitary"])
@pytest.mark.parametrize("make", [sch.beam_splitter, sch.two_mode_squeeze])
def test_layers_and_the_identity(make, truncation):
    sparse = make([5, 6], 0.5, truncation=truncation)
    assert isinstance(sparse.data, qutip.data.CSR)
    for dtype in (qutip.data.Dense, qutip.data.Dia):
        other = make([5, 6], 0.5, dtype=dtype, truncation=truncation)
        assert isinstance(other.data, dtype)
        assert distance(other, sparse) < 1e-15
    with qutip.CoreOptions(default_dtype="dense"):
        assert isinstance(make(3, 0.5).data, qutip.data.Dense)
    assert sparse.isunitary == (truncation == "unitary")
    identity = make(30, 0, truncation=truncation)
    assert identity.data_as("csr_matrix").nnz == 900
    assert distance(identity, np.eye(900)) < 5e-15


def test_the_strongest_squeeze():
    S = sch.two_mode_squeeze(3, 700, dtype="dense")
    assert S[4, 0] * np.cosh(700) == pytest.approx(-1)


@pytest.mark.parametrize(
    ("call", "message"),
    [(lambda: sch.beam_splitter([3, 4, 5], 1), "dims must be a number of levels, or one for each"),
     (lambda: sch.beam_splitter([3, 0], 1), "dims must be at least 1"),
     (lambda: sch.beam_splitter(3, 1j), "theta must be real"),
     (lambda: sch.beam_splitter(3, 1, np.nan), "phi must be finite"),
     (lambda: sch.beam_splitter(3, 1e9, truncation="unitary"), "theta must have a modulus"),
     (lambda: sch.beam_splitter(10**5, 1), "GB of memory"),
     (lambda: sch.beam_splitter([10**6, 1], 1), "dims must add up to at most"),
     (lambda: sch.two_mode_squeeze(3, 701), "z must have a modulus"),
     (lambda: sch.two_mode_squeeze(3, 1, truncation="cut"), "truncation must be one of")],
)  # fmt: skip
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()
