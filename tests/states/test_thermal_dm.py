import mpmath
import numpy as np
import pytest
import qutip

import qutip_sch as sch


@pytest.mark.parametrize(("N", "n"), [(4, 1e-30), (40, 0.99), (40, 1), (300, 10), (200_000, 1e4)])
def test_true_populations(N, n):
    found = sch.thermal_dm(N, n, "analytic").diag()
    with mpmath.workdps(40):
        for k in (0, 1, N // 2, N - 1):
            expected = mpmath.mpf(n) ** k / (mpmath.mpf(n) + 1) ** (k + 1)
            assert abs(found[k] / expected - 1) < 1e-14


@pytest.mark.filterwarnings("ignore::qutip_sch.TruncationWarning")
@pytest.mark.parametrize("n", [0, 0.3, 2, np.float32(2), np.array(2.0), np.array([2.0])])
@pytest.mark.parametrize("method", [(), ("operator",), ("analytic",)])
@pytest.mark.parametrize("dtype", [None, "dense", "csr"])
def test_the_calls_of_qutip(n, method, dtype):
    ours = sch.thermal_dm(6, n, *method, dtype=dtype)
    theirs = qutip.thermal_dm(6, float(np.sum(n)), *method, dtype=dtype)
    assert (ours.dims, ours.dtype, ours.isherm) == (theirs.dims, theirs.dtype, True)
    assert np.abs(ours.full() - theirs.full()).max() < 1e-15


def test_the_warning_names_the_fewest_levels_that_suffice():
    for N in (20, 144):
        with pytest.warns(sch.TruncationWarning, match="use N >= 145"):
            sch.thermal_dm(N, 10)
    sch.thermal_dm(145, 10)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [((0, 1), "N must be at least 1"), ((5, -1), "n must be at least 0"),
     ((5, 1j), "n must be real"),
     ((5, np.nan), "n must be finite"), ((5, 1, "exact"), "method must be one of"),
     ((5, 1e308), "hold next to none")],
)  # fmt: skip
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        sch.thermal_dm(*arguments)
