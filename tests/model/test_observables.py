"""Observables that are read in the same pass as the model."""

import numpy as np
import pytest
import qutip

from qutip_sch._model import Problem, Reading, read_observables

TIMES = np.array([0.0, 1.0])


def test_observables_have_no_say_in_the_modes():
    spin, level = qutip.jmat(2, "x"), qutip.fock_dm(9, 2)
    a, one = qutip.qeye(5) & qutip.destroy(9), qutip.qeye(5)
    named = {
        "projector": ("projector", one & level),
        "product": ("product", a * a.dag()),
        "varying": ("varying", qutip.QobjEvo([a, lambda t: t])),
        "parity": ("parity", one & qutip.qdiags((-1.0) ** np.arange(9), 0)),
        "spin": ("product", spin & qutip.create(9)),  # two keys may print alike
    }
    problem = Problem(a.dag() * a + (spin & qutip.qeye(9)), [a], Reading({}, 0), TIMES)
    problem.read_along(named.values())
    model = problem.read()
    found = read_observables(named, model.layout, TIMES, problem.observed)

    assert model.layout.modes == (1,) and [doubt.subsystem for doubt in problem.doubts] == [0]
    assert len(problem.observed) == 4
    assert list(found.others) == ["projector"]
    assert found.others["projector"].startswith("projector is no polynomial")
    assert abs(found.rotations["parity"].angles[0]) == pytest.approx(np.pi)
    expected = {
        "product": {(0, 0): np.eye(5), (1, 1): np.eye(5)},
        "varying": {(0, 1): np.eye(5)},
        "spin": {(1, 0): spin.full()},
    }
    for key, terms in expected.items():
        polynomial = found.polynomials[key].terms[0].polynomial
        assert polynomial.terms.keys() == terms.keys()
        for powers, matrix in terms.items():
            assert polynomial.terms[powers] == pytest.approx(matrix, abs=1e-14)
