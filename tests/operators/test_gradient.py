import cmath

import flint
import numpy as np
import pytest

import qutip_sch as sch
from qutip_sch._kernels.blocks.gradient import SWITCH_Z
from tests.references.elements import normal_ordered_sum


def differences(pairs, alpha, z):
    """Central differences with a step of 2^-60, in 4000-bit arithmetic."""
    with flint.ctx.workprec(4000):
        step, derivatives = flint.acb(2.0**-60), []
        for by_alpha, by_z in [(1, 0), (1j, 0), (0, 1), (0, 1j)]:
            plus, minus = (
                normal_ordered_sum(pairs, alpha + h * by_alpha, z + h * by_z) for h in (step, -step)
            )
            derivatives.append([(p - m) / (2 * step) for p, m in zip(plus, minus, strict=True)])
        assert all(ball.rad() < 1e-20 for row in derivatives for ball in row)
        return np.array([[complex(ball) for ball in row] for row in derivatives])


@pytest.mark.parametrize("shape", [(1, 1), (3, 9), (200, 150)])
@pytest.mark.parametrize(
    ("alpha", "z"),
    [
        (0, 0),
        (1e-300j, 1e-310 + 1e-310j),
        (1e-9, -1e-9j),
        (1 - 2j, 0),
        (0, -0.4),
        (2 + 1j, cmath.rect(SWITCH_Z * 0.999, 0.7)),
        (2 + 1j, cmath.rect(SWITCH_Z * 1.001, 0.7)),
        (-1j, cmath.rect(9, -2)),
        (24j, 1.5),
    ],
)
def test_against_multiprecision_differences(shape, alpha, z):
    rows, columns = ({0, 1 % size, 2 % size, size // 2, size - 1} for size in shape)
    pairs = [(m, n) for m in rows for n in columns] + [(min(shape) - 1, max(min(shape) - 3, 0))]
    gradient = sch.fock_gradient(shape, alpha, z)
    assert gradient.shape == (4, *shape)
    found = np.array([gradient[:, m, n] for m, n in pairs]).T
    assert np.abs(found - differences(pairs, alpha, z)).max() < 1e-14 * (10 + max(shape))


@pytest.mark.parametrize(("alpha", "z"), [(0, 0), (0.1j, 0), (0, 0.01), (1, 0.1j)])
def test_nothing_is_lost_outside_the_band(alpha, z):
    gradient, h = sch.fock_gradient((150, 170), alpha, z), 1e-6
    for index, (da, dz) in enumerate([(h, 0), (1j * h, 0), (0, h), (0, 1j * h)]):
        plus, minus = (sch.fock_matrix((150, 170), alpha + s * da, z + s * dz) for s in (1, -1))
        assert np.abs(gradient[index] - (plus - minus) / (2 * h)).max() < 1e-5


def test_broadcasting():
    alphas, zs = np.array([[0], [1j], [30]]), [0, 0.5, 2j, 9]
    gradients = sch.fock_gradient((5, 6), alphas, zs)
    assert gradients.shape == (3, 4, 4, 5, 6)
    for i, j in np.ndindex(3, 4):
        assert np.array_equal(gradients[i, j], sch.fock_gradient((5, 6), alphas[i, 0], zs[j]))


@pytest.mark.parametrize("alpha", [1e4, 1e149j, 1e308])
@pytest.mark.parametrize("z", [0, 700])
def test_extreme_parameters_stay_finite(alpha, z):
    assert np.isfinite(sch.fock_gradient(5, alpha, z)).all()
