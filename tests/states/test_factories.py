"""The analytic states."""

import cmath
import math
import re

import mpmath as mp
import numpy as np
import pytest
import qutip
import scipy.special

import qutip_sch as sch
from qutip_sch import GaussianUnitary, TruncationWarning
from tests.references.states import coherent_amplitude, columns, distance, large_matrix

quiet = pytest.mark.filterwarnings("ignore::qutip_sch.TruncationWarning")
MAKERS = {
    "coherent": lambda N, **options: sch.coherent(N, 3j, **options),
    "coherent_dm": lambda N, **options: sch.coherent_dm(N, 3j, **options),
    "squeezed": lambda N, **options: sch.displaced_squeezed(N, 2, 0.6j, **options),
    "number": lambda N, **options: sch.displaced_squeezed(N, 1j, 0.3, 12, **options),
    "thermal": lambda N, **options: sch.displaced_squeezed_thermal(N, 2j, 0.4, 1.5, **options),
    "cat": lambda N, **options: sch.cat(N, 3, legs=3, parity=1, **options),
    "gkp": lambda N, **options: sch.gkp(N, 0.3, **options),
}


@quiet
@pytest.mark.parametrize(
    ("N", "alpha", "offset"),
    [
        (30, 1 - 2j, 0),
        (2500, 12 - 16j, 0),  # the largest that is a plain running product
        (300, 12 - 16.001j, 300),
        (2000, 38.6, 0),
        (2200, -40, 0),
        (200, 18.0, 280),
        (10**6, 900, 0),
        (10**6, 900 * cmath.exp(2.1j), 0),
        (20_000, 600 - 700j, 840_000),
        (5, 1e-50j, 0),
    ],
)
def test_coherent_amplitudes_are_right_to_relative_accuracy(N, alpha, offset):
    found = sch.coherent(N, alpha, offset, "analytic").full().ravel()
    for spread in (-8, -2, 0, 0.5, 3, 9):
        n = int(np.clip(abs(alpha) ** 2 + spread * max(abs(alpha), 1), offset, offset + N - 1))
        assert found[n - offset] == pytest.approx(coherent_amplitude(alpha, n), rel=1e-12, abs=0)


@quiet
def test_coherent_stands_in_for_qutips():
    exact = qutip.coherent(8, 2j, method="analytic")
    assert distance(sch.coherent(8, 2j), exact.unit()) < 1e-15
    assert distance(sch.coherent(8, 2j, method="analytic"), exact) < 1e-15
    assert distance(sch.coherent(8, 2j, 3), qutip.coherent(8, 2j, 3)) < 1e-15
    assert distance(sch.coherent(8, 2j, method="operator"), qutip.coherent(8, 2j)) < 1e-15
    assert distance(sch.coherent_dm(8, 2j, 3), qutip.coherent_dm(8, 2j, 3)) < 1e-15
    assert sch.coherent(5, 0) == qutip.basis(5)
    for maker in (sch.coherent, sch.coherent_dm, qutip.coherent):
        for options, error in [
            ({"offset": -1}, ValueError),
            ({"offset": 1, "method": "operator"}, ValueError),
            ({"method": "exact"}, TypeError),
        ]:
            with pytest.raises(error):
                maker(5, 0.1, **options)
        for N in ("5", None, True, 5.0, 0):
            with pytest.raises(ValueError, match=None if maker is qutip.coherent else "N must be"):
                maker(N, 0.1)


@quiet
@pytest.mark.parametrize(
    ("N", "alpha", "z", "n", "offset"),
    [
        (80, 1 - 1j, 0.4j, 0, 0),
        (40, 1 - 1j, -0.4, 7, 5),
        (6, 0, 0.4j, 9, 0),
        (6, 0, 0, 4, 2),
        (6000, 45 + 40j, 1.5 * cmath.exp(2j), 0, 0),
        (6000, 2 + 1j, 5 * cmath.exp(0.7j), 0, 0),
        (3000, 45, 0.3j, 2, 0),
        (20, 1j, 300, 0, 0),
    ],
)
def test_displaced_squeezed(N, alpha, z, n, offset):
    found = sch.displaced_squeezed(N, alpha, z, n, offset=offset, normalize=False)
    expected = columns(alpha, z, n, offset + N)[n, offset:]
    assert distance(found, expected) <= 1e-12 * np.abs(expected).max()


def test_a_million_squeezed_levels_keep_their_norm_and_mean():
    alpha, r = 900 * cmath.exp(0.9j), 2
    ket = sch.displaced_squeezed(10**6, alpha, r * 1j, normalize=False).full().ravel()
    populations = np.abs(ket) ** 2
    assert populations.sum() == pytest.approx(1, abs=1e-12)
    assert populations @ np.arange(10**6) == pytest.approx(900**2 + math.sinh(r) ** 2, rel=1e-12)


@quiet
@pytest.mark.parametrize("nbar", [0, 1e-12, 0.4, 1.5])
def test_thermal_matches_a_much_larger_space(nbar):
    element = GaussianUnitary(0.5 + 0.3j, 0.3 - 0.2j)
    matrix, weights = large_matrix(element)[:25], (nbar / (1 + nbar)) ** np.arange(160) / (1 + nbar)
    found = sch.displaced_squeezed_thermal(25, element.alpha, element.z, nbar, normalize=False)
    assert distance(found, matrix * weights @ matrix.conj().T) < 1e-14


@quiet
@pytest.mark.parametrize(
    ("N", "alpha", "nbar"), [(30, 2j, 1e9), (1300, 30 + 10j, 0.5), (600, 5, 20)]
)
def test_displaced_thermal_elements_are_laguerre_polynomials(N, alpha, nbar):
    found = sch.displaced_squeezed_thermal(N, alpha, 0, nbar, normalize=False)
    for n, apart in [(0, 0), (N // 9, 3), (3 * N // 4, 0), (3 * N // 4, 5), (N - 2, 1)]:
        with mp.workdps(40):
            a, gain = mp.mpc(alpha), mp.mpf(nbar) + 1
            expected = (
                mp.exp(-(abs(a) ** 2) / gain) * (nbar / gain) ** n * (a / gain) ** apart / gain
            )
            expected *= mp.laguerre(n, apart, -(abs(a) ** 2) / (nbar * gain))
            expected = complex(expected / mp.sqrt(mp.rf(n + 1, apart)))
        assert found[n + apart, n] == pytest.approx(expected, rel=1e-12, abs=1e-100)


def test_squeezed_thermal_moments():
    N, alpha, r, nbar = 1400, 4 - 9j, 0.7, 5
    rho, a = sch.displaced_squeezed_thermal(N, alpha, r * 1j, nbar), qutip.destroy(N)
    assert qutip.expect(a, rho) == pytest.approx(alpha, abs=1e-10)
    pairs = alpha**2 - 1j * (nbar + 0.5) * math.sinh(2 * r)
    assert qutip.expect(a * a, rho) == pytest.approx(pairs, abs=1e-9)
    assert np.linalg.norm(rho.full()) ** 2 == pytest.approx(1 / (2 * nbar + 1), abs=1e-12)


@pytest.mark.parametrize(("legs", "parity"), [(1, 0), (2, 0), (2, 1), (3, 2), (4, 1), (25, 7)])
@pytest.mark.parametrize("alpha", [1e-200j, 1e-8, -0.5, 2 + 1j])
def test_cat_is_a_sum_of_coherent_states(alpha, legs, parity):
    with mp.workdps(40):
        terms = [mp.mpc(alpha) ** n / mp.sqrt(mp.factorial(n)) for n in range(parity, 90, legs)]
        expected = np.zeros(90, complex)
        expected[parity::legs] = [complex(term / mp.norm(terms)) for term in terms]
    assert distance(sch.cat(90, alpha, legs=legs, parity=parity), expected) < 1e-14


@pytest.mark.parametrize(("N", "alpha"), [(3200, 30 - 40j), (10**6, 900 * cmath.exp(3j))])
def test_large_cats(N, alpha):
    legs = [sch.coherent(N, alpha * 1j**k).full() * 1j ** (-3 * k) for k in range(4)]
    assert distance(sch.cat(N, alpha, legs=4, parity=3), sum(legs) / 2) < 1e-13


def test_cat_at_zero():
    assert sch.cat(4, 0, parity=1) == qutip.basis(4, 1)


@pytest.mark.parametrize(
    ("delta", "logical", "weights"),
    [(0.3, 0, (1, 0)), (0.1, 1, (0, 1)), (0.25, (1, 1j), (1, 1j)), (2, 1, (0, 1))],
)
def test_gkp_is_a_comb_of_gaussians(delta, logical, weights):
    """Mehler's formula gives the damped teeth, and a fine grid their norm."""
    x, index = np.arange(-1600, 1601) / 20, np.arange(-70, 71)[:, None]
    centres, tanh = index * math.sqrt(math.pi), math.tanh(delta**2)
    exponent = (x - centres / math.cosh(delta**2)) ** 2 / tanh + tanh * centres**2
    expected = (np.take(weights, index % 2) * np.exp(-exponent / 2)).sum(axis=0)
    expected /= math.sqrt(np.sum(np.abs(expected) ** 2) / 20)
    ket = sch.gkp(int(35 / delta**2) + 3, delta, logical=logical)
    assert distance(sch.wavefunction(ket, x), expected) < 1e-12


@pytest.mark.parametrize("name", MAKERS)
def test_a_loss_is_reported_here_with_an_n_that_suffices(name):
    with pytest.warns(TruncationWarning) as caught:
        state = MAKERS[name](14)
    assert [warning.filename for warning in caught] == [__file__]
    assert state.norm() == pytest.approx(1, abs=1e-7 if state.isoper else 1e-14)
    enough = int(re.search(r"use N >= (\d+)", str(caught[0].message))[1])
    MAKERS[name](enough)  # any warning would be an error
    with pytest.warns(TruncationWarning):
        MAKERS[name](int(0.7 * enough) if name == "thermal" else enough - 1)


@pytest.mark.parametrize(("N", "offset"), [(200, 280), (20, 100), (20, 1000)])
@pytest.mark.parametrize("n", [0, 3])
def test_a_window_is_told_which_offset_suffices(N, offset, n):
    with pytest.warns(TruncationWarning) as caught:
        sch.displaced_squeezed(N, 18, 0.1, n, offset=offset, normalize=False)
    found = re.search(r"use (?:offset = (\d+) and )?N >= (\d+)", str(caught[0].message))
    assert (found[1] is None) == (offset == 100)
    sch.displaced_squeezed(int(found[2]), 18, 0.1, n, offset=int(found[1] or offset))


@pytest.mark.parametrize("name", MAKERS)
@pytest.mark.parametrize("dtype", [None, "csr", "dia"])
def test_types_and_flags(name, dtype):
    state = MAKERS[name](120, dtype=dtype)
    assert isinstance(state.data, qutip.data.to.parse(dtype or "dense"))
    assert state.dims == [[120], [120 if name in ("coherent_dm", "thermal") else 1]]
    assert state.isherm == state.isoper
    assert not state.isunitary
    if state.isoper:
        assert np.array_equal(state.full(), state.full().conj().T)


@quiet
def test_what_is_not_normalised_shows_its_loss():
    tail = scipy.special.gammainc(10, 9)
    assert sch.leakage(sch.coherent(10, 3, method="analytic")) == pytest.approx(tail)
    assert sch.leakage(sch.cat(10, 3, legs=1, normalize=False)) == pytest.approx(tail)
    assert sch.leakage(sch.cat(10, 1e9, normalize=False)) == 1
    assert sch.leakage(sch.coherent(10, 1e200, method="analytic")) == 1
    head = sch.gkp(10, 0.3, normalize=False)
    assert distance(head, sch.gkp(500, 0.3).full()[:10]) < 1e-15


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: sch.coherent(10, 100), ValueError, r"cannot be normalised; use N >= 10480"),
        (lambda: sch.coherent_dm(10, 1e300), ValueError, "cannot be normalised; no N below"),
        (lambda: sch.displaced_squeezed(50, 1, 0, 10**7), ValueError, "cannot be normalised"),
        (lambda: sch.displaced_squeezed(10, 12, 0.1, 2), ValueError, "cannot be normalised"),
        (lambda: sch.displaced_squeezed(3, 0, 0, 5), ValueError, "use N >= 6"),
        (lambda: sch.displaced_squeezed_thermal(5, 100, 0, 1), ValueError, "cannot be normalised"),
        (lambda: sch.displaced_squeezed_thermal(5, 1, 700, 1), ValueError, "cannot be normalised"),
        (lambda: sch.cat(10, 1e9), ValueError, "cannot be normalised"),
        (lambda: sch.cat(1, 0.1, parity=1), ValueError, "cannot be normalised"),
        (lambda: sch.coherent(0, 1), ValueError, "N must be"),
        (lambda: sch.coherent(10**14, 1), ValueError, "memory"),
        (lambda: sch.coherent(5, 1e7, 10**14), ValueError, "limit"),
        (lambda: sch.coherent(5, math.nan), ValueError, "alpha must be finite"),
        (lambda: sch.coherent(5, [1, 2]), TypeError, "alpha must be a single number"),
        (lambda: sch.coherent(5, 1, dtype="sparse!"), ValueError, "dtype must be"),
        (lambda: sch.displaced_squeezed(5, 0, 0, -1), ValueError, "n must be"),
        (lambda: sch.displaced_squeezed_thermal(5, 0, 0, -1), ValueError, "nbar must be"),
        (lambda: sch.cat(5, 1, legs=0), ValueError, "legs must be"),
        (lambda: sch.cat(5, 1, parity=2), ValueError, "parity must be"),
        (lambda: sch.gkp(5, 0), ValueError, "delta must be"),
        (lambda: sch.gkp(5, 1e-200), ValueError, "larger delta"),
        (lambda: sch.gkp(5, 0.3, logical=2), ValueError, "logical must be"),
    ],
)
def test_bad_input(call, error, message):
    with pytest.raises(error, match=message):
        call()


@pytest.mark.parametrize(("dtype", "error"), [(3, TypeError), ("sparse!", ValueError)])
def test_a_bad_dtype_raises_what_qutip_raises(dtype, error):
    for coherent in (qutip.coherent, sch.coherent):
        with pytest.raises(error, match=r"(?i)type"):
            coherent(20, 1, dtype=dtype)
