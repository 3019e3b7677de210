import mpmath
import numpy as np
import pytest

import qutip_sch as sch


@pytest.mark.parametrize("dtype", ["csr", "dia"])
@pytest.mark.parametrize(
    ("N", "alpha", "z", "offset"),
    [
        (1, 1, 0.5, 0),
        (20, 1j, 0.3, 0),
        (50, 0, 0, 0),
        (40, 1e3, 0, 0),
        (700, 0.3j, 0, 0),
        (700, 0, 0.02, 11),
        (700, 0.2, 0.01j, 0),
        (700, 0.2, 0.01j, 3000),
        (300, 2 + 1j, 0.5, 0),
        (300, 3, 9, 5),
    ],
)
def test_band_holds_all_of_the_dense_block(N, alpha, z, offset, dtype):
    sparse = sch.displace_squeeze(N, alpha, z, offset, dtype=dtype)
    assert type(sparse.data).__name__.lower() == dtype
    assert np.abs(sparse.full() - sch.fock_matrix(N, alpha, z, offset=offset)).max() <= 1e-14


def test_band_from_several_panels_of_overlap_integrals(monkeypatch):
    monkeypatch.setattr("qutip_sch._operators.blocks.PANEL", 201)
    sparse = sch.displace_squeeze(700, 23j, 0.01, 3, dtype="csr")
    assert np.abs(sparse.full() - sch.fock_matrix(700, 23j, 0.01, offset=3)).max() < 2e-13


def test_a_hundred_thousand_levels():
    matrix = sch.displace(100_000, 0.1j, dtype="csr").data.as_scipy()
    assert matrix.nnz < 200 * 100_000
    x = mpmath.mpf(0.1) ** 2
    for n, k in [(0, 3), (50_000, 0), (99_800, 1), (99_800, 62), (99_800, 85), (99_800, 150)]:
        with mpmath.workdps(30):
            size = mpmath.exp(-x / 2) * mpmath.laguerre(n, k, x) / mpmath.sqrt(mpmath.rf(n + 1, k))
            expected = complex(size * mpmath.mpc(0, 0.1) ** k)
        assert abs(matrix[n + k, n] - expected) < 1e-13
        assert abs(matrix[n, n + k] - expected) < 1e-13
