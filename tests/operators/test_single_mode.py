import itertools
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
import qutip
from qutip.core import data

import qutip_sch as sch
from qutip_sch._operators import cut_exponential
from tests.references.elements import padded_expm

TRUNCATIONS = ["exact", "unitary"]


def test_each_factory_gives_a_window_of_the_true_matrix():
    for operator, alpha, z in [
        (sch.displace(12, 1 - 1j, 5), 1 - 1j, 0),
        (sch.squeeze(12, 0.4j, 5), 0, 0.4j),
        (sch.displace_squeeze(12, 1 - 1j, 0.4j, 5), 1 - 1j, 0.4j),
    ]:
        assert operator.dims == [[12], [12]]
        assert np.abs(operator.full() - padded_expm(17, alpha, z, 200)[5:, 5:]).max() < 1e-14


@pytest.mark.parametrize(("N", "offset"), [(2, 0), (3, 0), (4, 1), (31, 0), (40, 7), (200, 100)])
@pytest.mark.parametrize(("alpha", "z"), [(2 + 1j, 0.4 - 0.3j), (-9, -2), (0, 0), (1e-9j, 1e-9)])
def test_unitary_truncation_equals_qutip(N, offset, alpha, z):
    displace, squeeze = qutip.displace(N, alpha, offset), qutip.squeeze(N, z, offset)
    for ours, theirs in [
        (sch.displace(N, alpha, offset, truncation="unitary"), displace),
        (sch.squeeze(N, z, offset, truncation="unitary"), squeeze),
        (sch.displace_squeeze(N, alpha, z, offset, truncation="unitary"), displace * squeeze),
    ]:
        assert np.abs(ours.full() - theirs.full()).max() < 1e-12


def test_cache_of_eigenvectors_is_bounded(monkeypatch):
    monkeypatch.setattr(cut_exponential, "CACHE_BYTES", 100_000)
    for N in (60, 70, 80, 200, 90):
        sch.displace(N, 1, truncation="unitary")
    assert list(cut_exponential._cache) == [(90, 0, 1)]


@pytest.mark.parametrize("truncation", TRUNCATIONS)
@pytest.mark.parametrize("N", [1, 2, 9])
@pytest.mark.parametrize(("alpha", "z"), [(0, 0), (1, 0), (0, 0.5), (1j, 0.2), (1e-300, 0)])
def test_flags_are_true_of_the_matrix(N, alpha, z, truncation):
    operator = sch.displace_squeeze(N, alpha, z, truncation=truncation)
    for qobj in (operator, operator * operator) if N > 1 else (operator,):
        matrix = qobj.full()
        assert qobj.isherm == (np.abs(matrix - matrix.conj().T).max() < 1e-12)
        assert qobj.isunitary == (
            np.abs(matrix @ matrix.conj().T - np.eye(len(matrix))).max() < 1e-12
        )


@pytest.mark.parametrize("truncation", TRUNCATIONS)
@pytest.mark.parametrize("dtype", ["dense", "csr", "dia"])
def test_flags_are_set_before_they_are_asked_for(dtype, truncation):
    pairs = [(0, 0), (1, 0), (0, 0.5), (0.1j, 0.2j), (0.01j, 0)]
    for N, offset, (alpha, z) in itertools.product([1, 2, 3, 5, 90], [0, 3], pairs):
        operator = sch.displace_squeeze(N, alpha, z, offset, dtype=dtype, truncation=truncation)
        matrix = operator.full()
        assert operator._isherm is bool(np.abs(matrix - matrix.conj().T).max() < 1e-12)
        assert operator._isunitary is bool(
            np.abs(matrix @ matrix.conj().T - np.eye(N)).max() < 1e-12
        )


@pytest.mark.parametrize("dtype", ["dense", "csr", "dia"])
def test_a_matrix_that_is_only_nearly_hermitian_keeps_its_adjoint(dtype):
    assert sch.displace(5, 1e-13, dtype=dtype).dag()[1, 0] == pytest.approx(-1e-13, abs=1e-25)
    assert not sch.displace(5, 100, dtype=dtype).isunitary  # it has no elements at all


@pytest.mark.parametrize("truncation", TRUNCATIONS)
@pytest.mark.parametrize(
    "dtype", ["dense", "Dense", "csr", "CSR", "dia", "Dia", data.Dense, data.CSR, data.Dia]
)
def test_dtype_and_its_default(dtype, truncation):
    expected = sch.displace(8, 1j, truncation=truncation)
    assert isinstance(expected.data, data.Dense)
    with qutip.CoreOptions(default_dtype=dtype):
        by_default = sch.displace(8, 1j, truncation=truncation)
    for operator in (by_default, sch.displace(8, 1j, dtype=dtype, truncation=truncation)):
        assert type(operator.data) is data.to.parse(dtype)
        assert operator == expected


@pytest.mark.parametrize(
    "value",
    [np.int8(3), np.uint64(3), np.float16(3), np.float32(3), np.longdouble(3), np.complex64(3),
     np.array(3), np.array(3 + 0j), Fraction(3), Decimal(3), np.int64(4_000_000_000)],
)  # fmt: skip
def test_scalars_of_any_type(value):
    expected = sch.displace_squeeze(30, complex(value), 0.5).full()
    assert np.array_equal(sch.displace_squeeze(np.int8(30), value, 0.5).full(), expected)
    assert np.array_equal(sch.fock_matrix(np.array(30), value, 0.5), expected)


@pytest.mark.parametrize("truncation", TRUNCATIONS)
@pytest.mark.parametrize(
    ("name", "value"),
    [
        *[("N", value) for value in (0, -1, 2.5, 3.0, True, np.True_, "3", None, 10**30)],
        *[("offset", value) for value in (-1, 0.5, True)],
        *[
            (name, value)
            for name in ("alpha", "z")
            for value in (np.nan, complex(0, np.inf), "1", None, [1], 10**400, 1.5e308 + 1.5e308j)
        ],
        ("z", 1e9),
        ("truncation", "expm"),
        ("truncation", None),
        ("dtype", "sparse-ish"),
        ("dtype", float),
        ("dtype", []),
    ],
)
def test_bad_input_is_named(name, value, truncation):
    arguments = {"N": 4, "alpha": 1, "z": 0.1, "truncation": truncation, name: value}
    with pytest.raises((TypeError, ValueError), match=f"^{name} must"):
        sch.displace_squeeze(**arguments)


@pytest.mark.parametrize(
    ("arguments", "keywords", "message"),
    [
        ((10**7, 1, 0), {}, "1,600,000.0 GB"),
        ((10**7, 1, 0), {"truncation": "unitary"}, "GB"),
        ((10**7, 1, 1), {"dtype": "csr"}, "GB"),
        ((10, 1, 0, 10**13), {}, "offset.*hours"),
        ((10, 1, 0.5, 10**7), {}, "offset.*hours"),
        ((10, 30, 0.5, 10**7), {"dtype": "csr"}, "offset.*hours"),
        ((10, 1, 0, 10**8), {}, "offset . N must be at most"),
    ],
)
def test_impossible_requests_are_refused_with_their_cost(arguments, keywords, message):
    with pytest.raises(ValueError, match=message):
        sch.displace_squeeze(*arguments, **keywords)


@pytest.mark.skipif(
    "default_dtype_scope" not in qutip.settings.core.options, reason="QuTiP lacks the setting"
)
@pytest.mark.parametrize("default", ["csr", "dense", "core"])
@pytest.mark.parametrize("dtype", [data.Dense, data.CSR, data.Dia])
def test_dtype_outranks_a_default_of_full_scope(default, dtype):
    with qutip.CoreOptions(default_dtype=default, default_dtype_scope="full"):
        made = [
            sch.displace(8, 1j, dtype=dtype),
            sch.squeeze(8, 1j, dtype=dtype, truncation="unitary"),
            sch.GaussianUnitary(1, rotation=1).to_qobj(8, dtype=dtype),
            sch.coherent(30, 1, dtype=dtype),
        ]
    assert [type(qobj.data) for qobj in made] == [dtype] * 4
