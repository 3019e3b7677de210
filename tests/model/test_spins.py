"""A spin of which the model has only Jz is no oscillator."""

import numpy as np
import pytest
import qutip

import qutip_sch as sch
from tests.references.models import CONVERGED


def operators(N, j):
    spin = int(2 * j + 1)
    a = qutip.destroy(N) & qutip.qeye(spin)
    return a.dag() * a, a + a.dag(), *(qutip.qeye(N) & qutip.jmat(j, axis) for axis in "zx")


@pytest.mark.parametrize("j", [1.5, 2, 5])
@pytest.mark.parametrize(
    "formula",
    [
        lambda n, x, Z: n + 0.1 * Z + 0.5 * Z * x,
        lambda n, x, Z: n + Z,
        lambda n, x, Z: n + Z + 0.05 * n * Z + x,
        lambda n, x, Z: n + 0.1 * Z**2 + 3 * Z,
    ],
)
def test_its_levels_end(formula, j):
    ours = sch.eigenenergies(formula(*operators(10, j)[:3]), 6)
    np.testing.assert_allclose(ours, formula(*operators(60, j)[:3]).eigenenergies()[:6], atol=1e-8)


def test_its_jx_is_evaluated_as_given():
    def mean(library, N, **keywords):
        n, x, Z, X = operators(N, 2)
        state = qutip.basis(N) & qutip.spin_coherent(2, 1, 0)
        return library.sesolve(0.3 * Z * n + x, state, [0, 2], e_ops=X, **keywords).expect[0][1]

    assert mean(sch, 8) == pytest.approx(mean(qutip, 40, options=CONVERGED), rel=1e-7)


def test_a_number_of_photons_stays_a_mode():
    np.testing.assert_allclose(sch.eigenenergies(qutip.num(5) + 0.5, 8), np.arange(8) + 0.5)
    np.testing.assert_allclose(sch.eigenenergies(qutip.num(5) - 2, 8, modes=[0]), np.arange(8) - 2)
