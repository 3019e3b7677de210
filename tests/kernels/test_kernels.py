"""The elements themselves, from every scheme."""

import cmath
import math

import mpmath
import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qutip_sch as sch
from qutip_sch._base import threads
from qutip_sch._kernels.blocks.overlap import overlap_block
from qutip_sch._kernels.blocks.plan import MARCH, MARCH_ALPHA, MARCH_Z, band, plan_block
from qutip_sch._kernels.blocks.recurrence import fill
from tests.references.elements import exact, padded_expm, sampled_error

TOLERANCE = 2e-13
rect = cmath.rect
# One case for each scheme: Charlier, Meixner, the march, the overlap integrals.
SCHEMES = [(2 + 1j, 0), (0, rect(0.5, 0.7)), (2 + 1j, rect(0.5, 0.7)), (rect(23, 2), rect(1, -2))]

angles = st.floats(-math.pi, math.pi)
alphas = st.builds(rect, st.just(0) | st.floats(0, 3) | st.floats(0, 30), angles)
squeezes = st.builds(rect, st.just(0) | st.floats(0, 1) | st.floats(0, 10), angles)
sizes = st.integers(1, 300)


def by_overlap(N, alpha, z, offset=0):
    block = np.empty((N, N), complex)
    overlap_block(block, offset, offset, complex(alpha), complex(z))
    return block


@pytest.mark.parametrize("alpha", [0, 1.5, -1 + 2j, -2j])
@pytest.mark.parametrize("z", [0, -0.4, complex(-0.4, -0.0), 0.3 - 0.3j])
def test_whole_block_against_expm_in_a_larger_space(alpha, z):
    expected = padded_expm(40, alpha, z, 400)
    assert np.abs(sch.fock_matrix(40, alpha, z) - expected).max() < TOLERANCE


@pytest.mark.parametrize(
    ("alpha", "z"),
    [
        *SCHEMES,
        (10 + 3j, -0.7 + 0.3j),
        (rect(3e-5, 1), rect(1e-4, 2)),
        (rect(9e-3, 4), rect(4e-4, -1)),
        (7e-9, 0),
        (0, 1e-8j),
        (rect(45, 2.5), 0),
        (0, rect(10, -1)),
        (rect(100, 2.07), rect(4.6, 1)),
        (100j, 10),
        (rect(40, 0.8), 1),
        (30, 1e-9),
    ],
)
def test_thousand_levels(alpha, z):
    block = sch.fock_matrix(1000, alpha, z)
    assert np.abs(block).max() > 1e-3
    assert sampled_error(block, alpha, z) < TOLERANCE
    assert np.abs(block - by_overlap(1000, alpha, z)).max() < TOLERANCE


@pytest.mark.parametrize("side", [1 - 1e-9, 1 + 1e-9])
@pytest.mark.parametrize(
    ("alpha", "z"),
    [(rect(MARCH_ALPHA, 0.8), 1), (rect(MARCH_ALPHA, -2), 0.4j), (3 - 9j, rect(MARCH_Z, 0.2))],
)
def test_both_sides_of_the_switch_to_overlap_integrals(alpha, z, side):
    alpha, z = complex(alpha * side), complex(z * side)
    assert (plan_block(800, 800, 0, alpha, z).route == MARCH) == (side < 1)
    assert sampled_error(sch.fock_matrix(800, alpha, z), alpha, z) < TOLERANCE


@pytest.mark.parametrize("N", [1, 2, 3, 32, 33, 63, 64, 65, 129, 256, 257, 258, 513])
@pytest.mark.parametrize(("alpha", "z"), [(9j, 0), (0, -1), (5 + 1j, 0.5j), (0.01, 1e-3j)])
def test_sizes_around_the_strips(N, alpha, z):
    assert np.abs(sch.fock_matrix(N, alpha, z) - by_overlap(N, alpha, z)).max() < TOLERANCE


@pytest.mark.parametrize(
    ("alpha", "z"),
    [(rect(100, 1), 0), (0, 0.3j), (2 + 1j, 0.5j), (1e-5j, 1e-6), (rect(60, 1), 0.5)],
)
def test_the_far_corner_of_ten_thousand_levels(alpha, z):
    block = sch.fock_matrix(50, alpha, z, offset=9950)
    assert np.abs(block).max() > 1e-3
    assert abs(block[-1, -1] - exact([(9999, 9999)], alpha, z)[0]) < 1e-12
    assert np.abs(block - by_overlap(50, alpha, z, 9950)).max() < 1e-12


@pytest.mark.parametrize(("alpha", "z"), [(0.1, 0), (7e-9, 0), (0, 1e-8)])
def test_window_a_million_levels_up(alpha, z):
    block = sch.fock_matrix(200, alpha, z, offset=10**6)
    with mpmath.workdps(40):
        if z:
            expected = mpmath.legendre(10**6, mpmath.sech(z)) * mpmath.sqrt(mpmath.sech(z))
        else:
            x = mpmath.mpf(alpha) ** 2
            expected = mpmath.exp(-x / 2) * mpmath.laguerre(10**6, 0, x)
    assert abs(block[0, 0] - complex(expected)) < 1e-12


@pytest.mark.parametrize(("alpha", "z"), [(1.2e-12 - 5e-12j, 8.4e-8j), (0.3 + 0.1j, 1e-4j)])
def test_both_sides_of_the_longest_diagonal(alpha, z):
    block = sch.fock_matrix(3, alpha, z, offset=109_997)
    expected = exact([(m, 109_999) for m in range(109_997, 110_000)], alpha, z)
    assert np.abs(block[:, -1] - expected).max() < 1e-11
    with pytest.raises(ValueError, match="at most 110,000 with both alpha and z"):
        sch.fock_matrix(3, alpha, z, offset=109_998)


def test_displacement_whose_first_element_underflows():
    block = sch.fock_matrix(2500, 30)
    assert sampled_error(block, 30, 0) < TOLERANCE
    assert np.linalg.norm(block[:, :100], axis=0) == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("offset", [0, 5000])
def test_identity_is_exact(offset):
    assert np.array_equal(sch.fock_matrix((300, 200), offset=offset), np.eye(300, 200))


@pytest.mark.parametrize("z", [0.5j, -3, 9.5, 1e-300])
def test_squeeze_keeps_parity_exactly(z):
    block = sch.fock_matrix(301, 0, z, offset=3)
    assert not block[::2, 1::2].any()
    assert not block[1::2, ::2].any()


def test_two_levels_are_not_the_identity():
    expected = np.diag(np.cosh(0.8) ** np.array([-0.5, -1.5]))
    assert np.abs(sch.fock_matrix(2, 0, 0.8) - expected).max() < 1e-15


@pytest.mark.parametrize("tiny", [1e-300, 5e-324j, -1e-160, 0.9e-30, 1.1e-30])
def test_tiny_parameters(tiny):
    for alpha, z in [(tiny, 0), (0, tiny), (tiny, tiny), (1j, tiny), (tiny, 0.5), (25, tiny)]:
        assert sampled_error(sch.fock_matrix(200, alpha, z), alpha, z) < TOLERANCE


@pytest.mark.parametrize("alpha", [1e4, 1e150j, 1e308, 1e200 + 1e200j])
@pytest.mark.parametrize("z", [0, 1j, 700])
def test_nothing_is_left_after_a_huge_displacement(alpha, z):
    assert np.abs(sch.fock_matrix(40, alpha, z)).max() < 1e-150


def test_huge_displacement_along_a_long_squeezed_state():
    alpha, z = 1e5j * rect(1, 0.5), rect(11, 1)
    block = sch.fock_matrix(30, alpha, z)
    assert np.abs(block).max() > 1e-3
    assert sampled_error(block, alpha, z) < TOLERANCE


@pytest.mark.parametrize("level", [0, 4, 40, 600])
@pytest.mark.parametrize(
    ("alpha", "z"), [(1e-3, 0), (0.3, 0), (12, 0), (0, 1e-4), (0, 0.05), (0, 0.9), (3j, 0.3)]
)
def test_only_negligible_elements_are_outside_the_band(level, alpha, z):
    below, above = band(level, float(abs(alpha)), float(z), 10**6, 10**6)
    pairs = [(level + below + k, level) for k in (1, 2)]
    pairs += [(level, level + above + k) for k in (1, 2)]
    assert np.abs(exact(pairs, alpha, z)).max() < 1e-17


@given(sizes, alphas, squeezes)
def test_adjoint(N, alpha, z):
    z = z / max(1, abs(z))  # or rounding the inverse's displacement would be the larger error
    inverse = -alpha * math.cosh(abs(z)) - alpha.conjugate() * rect(math.sinh(abs(z)), np.angle(z))
    difference = sch.fock_matrix(N, alpha, z).conj().T - sch.fock_matrix(N, inverse, -z)
    assert np.abs(difference).max() < TOLERANCE


@given(sizes, alphas, squeezes, angles)
def test_rotation_covariance(N, alpha, z, angle):
    turn = np.exp(1j * angle * np.arange(N))
    rotated = sch.fock_matrix(N, alpha * rect(1, angle), z * rect(1, 2 * angle))
    expected = turn[:, None] * sch.fock_matrix(N, alpha, z) * turn.conj()
    assert np.abs(rotated - expected).max() < TOLERANCE


@given(sizes, alphas, squeezes)
def test_no_column_has_more_than_unit_norm(N, alpha, z):
    assert np.linalg.norm(sch.fock_matrix(N, alpha, z), axis=0).max() < 1 + TOLERANCE


@given(sizes, sizes, st.integers(0, 300), alphas, squeezes)
def test_a_window_is_part_of_a_larger_block(rows, columns, offset, alpha, z):
    larger = sch.fock_matrix(offset + max(rows, columns) + 7, alpha, z)[offset:, offset:]
    window = sch.fock_matrix((rows, columns), alpha, z, offset=offset)
    assert np.abs(window - larger[:rows, :columns]).max() < TOLERANCE


@pytest.mark.parametrize("shape", [(20_000, 3), (3, 20_000)])
@pytest.mark.parametrize(("alpha", "z"), [(100, 0), (0, 3j), (5 - 1j, 3), (40j, 3)])
def test_long_thin_blocks(shape, alpha, z):
    assert sampled_error(sch.fock_matrix(shape, alpha, z), alpha, z, samples=4) < TOLERANCE


@pytest.mark.parametrize(("shape", "offset"), [((700, 700), 0), ((300, 901), 77), ((5, 9000), 0)])
@pytest.mark.parametrize(("alpha", "z"), [*SCHEMES[:3], (0.1j, 0.01), (20, 3j)])
def test_threads_change_no_bit(shape, offset, alpha, z, monkeypatch):
    def both():
        band = sch.displace_squeeze(shape[0], alpha, z, offset, dtype="csr")
        return sch.fock_matrix(shape, alpha, z, offset=offset).tobytes() + band.full().tobytes()

    alone = both()
    monkeypatch.setattr(threads, "_SMALLEST_PIECE", 100)
    for count in (2, 3, 8):
        monkeypatch.setattr(threads, "thread_count", lambda count=count: count)
        assert both() == alone


@pytest.mark.skipif(not numba.config.BOUNDSCHECK, reason="only test_compilation.py turns it on")
@pytest.mark.parametrize("z", [0j, 1j])
def test_bounds_checking_would_catch_a_stray_write(z):
    with pytest.raises(IndexError):
        fill(np.zeros(24, complex), plan_block(5, 5, 0, 1j, z))
