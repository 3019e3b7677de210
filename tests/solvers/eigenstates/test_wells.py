"""Models with no lowest state, or with a well in every period."""

import numpy as np
import pytest
import qutip
from numpy.testing import assert_allclose
from scipy.special import mathieu_a, mathieu_b

import qutip_sch as sch
from tests.references.spectra import lowest, on_grid

from .models import kerr_cat, ladders, particle, transmon


def bands(count, EJ=50):
    orders = np.arange(count)
    return mathieu_a(orders, EJ / 2), mathieu_b(orders + 1, EJ / 2)


@pytest.mark.parametrize(
    "H",
    [
        transmon(qutip.destroy(12)),
        transmon(qutip.destroy(100)),
        transmon(qutip.destroy(14), sign=-1),
        4 * qutip.momentum(14) ** 2 - 50 * qutip.position(14).cosm(),
    ],
    ids=["on 12 levels", "on levels that reach the next wells", "around pi", "in another basis"],
)
def test_a_bare_cosine_gives_the_centres_of_mathieus_bands(H):
    bottoms, tops = bands(3)
    assert (np.abs(sch.eigenenergies(H, 3) - (bottoms + tops) / 2) < (tops - bottoms) / 100).all()


def test_levels_near_the_barrier_come_with_their_error():
    with pytest.warns(sch.TruncationWarning, match="leak through its barrier"):
        energies, stats = sch.eigenenergies(transmon(qutip.destroy(14)), 5, return_stats=True)
    bottoms, tops = bands(5)
    assert ((bottoms < energies) & (energies < tops)).all()
    assert 1e-5 < stats["cutoff error"] < 1e-2


def test_a_negative_kerr_term_gives_the_levels_below_its_barrier():
    a, n = qutip.destroy(20), np.arange(6)
    H = a.dag() * a - 0.1 * a.dag() ** 2 * a**2
    assert_allclose(sch.eigenenergies(H, 6), n - 0.1 * n * (n - 1), atol=1e-12)
    with pytest.raises(ValueError, match="eigvals must be at most 6"):
        sch.eigenenergies(H, 7)


def test_the_textbook_transmon_gives_its_plateau():
    def duffing(N):
        a = qutip.destroy(N)
        return 6 * a.dag() * a - (a + a.dag()) ** 4 / 60

    with pytest.warns(sch.TruncationWarning, match="no lowest state"):
        energies, stats = sch.eigenenergies(duffing(60), 4, return_stats=True)
    for N in (19, 22, 25):
        assert_allclose(energies, lowest(duffing(N), 4), atol=2 * 5.5 * stats["cutoff error"])
    assert stats["cutoff error"] < 1e-4


@pytest.mark.parametrize(
    ("potential", "ends"),
    [
        (lambda x: x**2 / 2 + 0.04 * x**3, (-9, 9)),
        (lambda x: -(x**2) + 0.1 * x**4 - 0.001 * x**6, (-7, 7)),
    ],
    ids=["cubic", "two wells inside the barrier"],
)
def test_a_deep_well_is_as_good_as_a_closed_one(potential, ends):
    expected, *_ = on_grid(potential, *ends, 3, points=150)
    assert_allclose(sch.eigenenergies(particle(potential), 3), expected, atol=1e-8)


def test_a_way_out_through_two_modes():
    """The polaron's shift outweighs the photons from the third on."""
    a, b = ladders(6, 6)
    H = 2.1 * a.dag() * a + b.dag() * b - 0.7 * a.dag() * a * (b + b.dag())
    expected = np.sort([2.1 * n - 0.49 * n**2 + m for n in range(3) for m in range(9)])
    assert_allclose(sch.eigenenergies(H, 10), expected[:10], atol=1e-8)


def test_the_dispersive_shift_of_a_transmon():
    EJ, EC, resonator, g = 20, 0.25, 7.2, 0.08
    a, b = ladders(14, 6)
    coupling = 1j * (a.dag() - a) * (b + b.dag())
    H = transmon(a, EJ, EC) + resonator * b.dag() * b + g * coupling
    ground, qubit, photon, _, both = sch.eigenenergies(H, 5)

    # In the basis of charges, a quarter of a Cooper pair gives the centre of each band.
    n = qutip.charge(14) - 0.25
    junction = 4 * EC * n**2 - EJ / 2 * qutip.tunneling(29)
    b, charge_unit = qutip.destroy(9), (EJ / (32 * EC)) ** 0.25
    in_charges = (junction & qutip.qeye(9)) + resonator * (qutip.qeye(29) & b.dag() * b)
    in_charges += g / charge_unit * (n & (b + b.dag()))
    expected = lowest(in_charges, 5)
    assert_allclose([ground, qubit, photon], expected[:3], rtol=1e-8)
    shift = both - photon - qubit + ground
    assert shift == pytest.approx(expected[4] - expected[2] - expected[1] + expected[0], rel=1e-5)
    assert shift < -1e-3


def test_no_well_at_all():
    with pytest.raises(ValueError, match=r"no lowest state and no well.*Pass -H"):
        sch.eigenenergies(-kerr_cat(), 2)


def test_a_mode_that_is_barely_bounded_keeps_to_its_well_beside_one_that_is_not():
    """The participations of two junctions add up to 1.0003 in one mode, and 0.9997 in the other."""

    def circuit(N):
        (a, b), frequencies = ladders(N, N), np.array([4.6, 5.2])
        H = 4.6 * a.dag() * a + 5.2 * b.dag() * b
        for EJ, shares, sign in ((15, [0.999, 0.001], 1), (17, [0.0013, 0.9987], -1)):
            first, second = np.sqrt(shares * frequencies / 2 / EJ)
            phi = sign * first * (a + a.dag()) + second * (b + b.dag())
            H -= EJ * (phi.cosm() - 1 + phi**2 / 2)
        return H

    assert_allclose(sch.eigenenergies(circuit(15), 4), circuit(19).eigenenergies()[:4], atol=1e-7)
