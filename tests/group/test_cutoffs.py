"""The cutoff that a state needs."""

import mpmath as mp
import numpy as np
import pytest
import scipy.stats

from qutip_sch import GaussianUnitary
from qutip_sch._group import cutoffs
from tests.references.states import columns


def fewest(amplitudes, tol):
    tails = np.cumsum(np.abs(amplitudes[:, ::-1]) ** 2, axis=1)
    assert tails[:, 2].max() < 1e-3 * tol  # the reference reaches far enough
    return (tails > tol).sum(axis=1).max()


@pytest.mark.parametrize(
    ("alpha", "z", "n", "count"),
    [
        (2 + 1j, 0.5j, 8, 700),
        (6, 0.6, 3, 700),
        (6j, 0.3, 3, 700),
        (0, 0.4, 7, 500),
        (1.5, 0, 20, 250),
        (1e-8, 0, 4, 30),
        (1e-30, 1e-20j, 0, 30),
    ],
)
def test_cutoff_is_the_smallest_that_suffices(alpha, z, n, count):
    amplitudes = columns(alpha, z, n, count, digits=120)
    for tol in (0.95, 0.6, 0.3, 0.1, 1e-2, 1e-6, 1e-12, 1e-30, 1e-100):
        assert GaussianUnitary(alpha, z, 1, 2).cutoff(n, tol) == fewest(amplitudes, tol)


@pytest.mark.parametrize(("alpha", "tol"), [(5, 1e-300), (900j, 1e-12), (100, 1e-200)])
def test_cutoff_of_a_coherent_state_is_the_poisson_tail(alpha, tol):
    N, mean = GaussianUnitary(alpha).cutoff(tol=tol), abs(alpha) ** 2
    tails = np.cumsum(scipy.stats.poisson.pmf(np.arange(N - 1, N + 20_000), mean)[::-1])[::-1]
    assert tails[1] <= tol < tails[0]


@pytest.mark.parametrize(("r", "tol"), [(3, 1e-12), (4.5, 1e-12), (6, 1e-300), (10, 1e-12)])
def test_cutoff_of_a_squeezed_vacuum_has_no_cap(r, tol):
    N = GaussianUnitary(z=1j * r).cutoff(tol=tol)
    with mp.workdps(30):
        t2 = mp.tanh(r) ** 2

        def tail(pairs):  # the negative binomial law's, as an integral
            scaled = mp.quad(
                lambda u: mp.exp(-u) / mp.sqrt(1 - t2 * mp.exp(-u / pairs)), [0, 9, 80]
            )
            return scaled * t2**pairs / pairs / mp.beta(pairs, 0.5)

        assert N % 2
        assert tail((N + 1) // 2) <= tol < tail((N - 1) // 2)


@pytest.mark.parametrize(
    ("alpha", "z", "n", "tol"),
    [
        (3 + 1j, 4j, 0, 1e-40),
        (0, 3, 0, 1e-12),
        (2, 3j, 5, 1e-100),
        (0, 2, 3, 0.5),
        (30j, 0.3, 100, 1e-15),
        (30j, 0.3, 1500, 1e-15),
    ],
)
def test_the_methods_for_strong_squeezes_agree_with_the_usual_one(monkeypatch, alpha, z, n, tol):
    usual = GaussianUnitary(alpha, z).cutoff(n, tol)
    monkeypatch.setattr(cutoffs, "_WIDEST_BAND", 0)
    assert GaussianUnitary(alpha, z).cutoff(n, tol) == usual


def test_cutoff_of_a_rotation():
    assert GaussianUnitary(rotation=1).cutoff(7, 1e-300) == 8


@pytest.mark.parametrize(
    ("element", "n", "tol", "message"),
    [
        (GaussianUnitary(1), 0, 0, "tol must be"),
        (GaussianUnitary(1), 0, 1, "tol must be"),
        (GaussianUnitary(1), -1, 0.1, "n must be"),
        (GaussianUnitary(z=700), 0, 0.1, "2\\*\\*53"),
        (GaussianUnitary(1e200), 0, 0.1, "2\\*\\*53"),
        (GaussianUnitary(1, 13), 0, 0.1, "limit.*certainly enough"),
        (GaussianUnitary(1, 13), 1, 0.1, "certainly enough"),
        (GaussianUnitary(1, 6), 300, 1e-30, "tol must be at least"),
    ],
)
def test_cutoff_refuses_what_it_cannot_answer(element, n, tol, message):
    with pytest.raises(ValueError, match=message):
        element.cutoff(n, tol)
