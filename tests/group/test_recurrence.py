"""Many modes on few levels, where the elements come from their recurrence."""

import numpy as np
import pytest
import qutip
import scipy.stats

import qutip_sch as sch
from qutip_sch._group import act_on_modes, by_recurrence, on_modes
from tests.group.test_multimode import circuit
from tests.references.several_modes import bargmann_column

pytestmark = pytest.mark.filterwarnings("ignore::qutip_sch.TruncationWarning")


def rotation(modes):
    return scipy.stats.special_ortho_group.rvs(modes, random_state=0)


@pytest.mark.parametrize(("modes", "N"), [(6, 8), (10, 3)])
def test_wells_of_one_frequency_give_poisson_factors(modes, N):
    shift = np.linspace(-1.5, 1, modes)
    U = sch.MultimodeUnitary.from_duschinsky([2] * modes, [2] * modes, rotation(modes), shift)
    each = [qutip.coherent(N, alpha, method="analytic") for alpha in shift]
    found = U.apply(qutip.basis([2] * modes), N)
    assert np.abs(found.full() - qutip.tensor(each).full()).max() < 3e-16


@pytest.mark.parametrize(
    ("photons", "levels"),
    [((0,) * 6, (4,) * 6), ((0,) * 10, (3, 3, 1) + (2,) * 7), ((1, 0, 2, 0, 0), (4, 3, 3, 3, 4))],
)
def test_a_molecule_against_ball_arithmetic(photons, levels):
    modes = len(levels)
    initial, shift = np.linspace(1, 3, modes), np.linspace(-1, 1, modes)
    U = sch.MultimodeUnitary.from_duschinsky(initial, 0.8 * initial, rotation(modes), shift)
    found = U.apply(qutip.basis([3] * modes, list(photons)), levels).full().ravel()
    assert np.abs(found - bargmann_column(U, photons, levels).ravel()).max() < 3e-16


@pytest.mark.parametrize(
    ("U", "photons", "levels", "is_precise"),
    [(circuit((0.3, 0.1)), (1, 0), (9, 9), False),
     (circuit((1, 0.5), 3), (0, 0), (40, 40), True),
     (circuit((0.5, 0.2), 1.5), (6, 5), (9, 9), True),
     (sch.MultimodeUnitary.from_duschinsky([1, 4], [3, 1], rotation(2), [3, -4]),
      (2, 0), (30, 30), True)],
)  # fmt: skip
def test_cancellation_is_met_with_more_digits(U, photons, levels, is_precise, monkeypatch):
    calls, precise = [], by_recurrence.precise_fock_elements
    monkeypatch.setattr(
        by_recurrence, "precise_fock_elements", lambda *a: calls.append(a) or precise(*a)
    )
    shape = (*levels, *(n + 1 for n in photons))
    block = by_recurrence.block_by_recurrence(U.mu, U.nu, U.alpha, shape)
    found = block[:, -1] * np.exp(1j * U.vacuum_phase)
    assert np.abs(found - bargmann_column(U, photons, levels).ravel()).max() < 3e-16
    assert bool(calls) == is_precise


@pytest.mark.parametrize(
    ("U", "shape"),
    [(circuit((0.1, 0.1), 5), (100, 2, 100, 1)), (circuit((9, 0)), (2, 2, 1, 1)),
     (circuit((0.1, 0.1), 30), (2, 2, 1, 1)), (circuit((0.1, 0.1)), (200, 2, 1, 1))],
)  # fmt: skip
def test_it_gives_up_where_it_would_lose_digits(U, shape):
    assert by_recurrence.block_by_recurrence(U.mu, U.nu, U.alpha, shape) is None


def test_it_agrees_with_the_factors_on_several_groups_and_columns(monkeypatch):
    U = sch.MultimodeUnitary.tensor(circuit((0.4, 0.2, 0)), sch.GaussianUnitary(1), circuit((1, 0)))
    array = np.zeros((3, 2, 4, 2, 2, 3, 2), complex)
    array[:2, :, :3, :, :1] = np.random.default_rng(0).normal(size=(2, 2, 3, 2, 1, 3, 2)) / 12
    images = []
    for seconds in (-np.inf, np.inf):
        monkeypatch.setattr(on_modes, "recurrence_seconds", lambda _, s=seconds: s)
        images.append(act_on_modes(U, array, (4, 1, 5, 3, 4, 2)))
    assert 0 < np.abs(images[0] - images[1]).max() < 1e-15
