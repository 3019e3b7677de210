"""Displacements of several modes, written out or applied one mode at a time."""

import functools

import numpy as np
import pytest
import qutip

import qutip_sch as sch
from qutip_sch._adaptive import EvolutionCosts
from tests.references.states import distance


def quadrature(N):
    return qutip.destroy(N) + qutip.create(N)


def two_ions(N, M):
    """A gate on two modes, with the qubits between them and a complex coefficient."""
    dims = [N, 2, 2, M]
    on = functools.partial(qutip.expand_operator, dims=dims)
    first, second = on(qutip.num(N), targets=0), on(qutip.num(M), targets=3)
    H, up, one = [first + 1.7 * second], qutip.sigmap(), qutip.qeye(2)
    for qubits, sign in ((up & one, 1), (one & up, -1)):
        kick = (0.2j * quadrature(N)).expm() & qubits & (0.1j * sign * quadrature(M)).expm()
        H.append([kick.to("csr"), lambda t: 0.4 * np.exp(0.9j * t)])
        H.append([kick.dag().to("csr"), lambda t: 0.4 * np.exp(-0.9j * t)])
    e_ops = [on(qutip.sigmay(), targets=1), first, second]
    return H, qutip.basis(dims, [1, 1, 0, 0]), [0, 2, 5], [], e_ops


def damped_junction(N, M):
    """A matrix, under a cosine of two quadratures in different directions."""
    a, b = qutip.destroy(N) & qutip.qeye(M), qutip.qeye(N) & qutip.destroy(M)
    phi = 0.3 * (a + a.dag()) + 0.1j * (b - b.dag())
    H = a.dag() * a + 1.3 * b.dag() * b - 0.5 * (phi + 1).cosm()
    return H, qutip.basis([N, M], [1, 0]), [0, 0.4, 1], [0.5 * a], [a, b, b.dag() * b]


def beside_a_third_mode(N, M):
    """The displacement is multiplied by the ladder of another mode."""
    kick = (0.3j * quadrature(N)).expm() & qutip.displace(M, 0.1)
    a, b = qutip.destroy(N) & qutip.qeye([M, M]), qutip.qeye(N) & qutip.destroy(M) & qutip.qeye(M)
    c = qutip.qeye([N, M]) & qutip.destroy(M)
    hop = 0.2 * (kick & qutip.destroy(M))
    H = a.dag() * a + 1.3 * b.dag() * b + 2 * c.dag() * c + hop + hop.dag()
    return H.to("csr"), qutip.basis([N, M, M]), [0, 1, 2], [], [a, b, c]


@functools.cache
def by_qutip(make, levels):
    *model, e_ops = make(*levels)
    options = {"atol": 1e-11, "rtol": 1e-10, "method": "vern9"}
    return qutip.mesolve(*model, e_ops=e_ops, options=options).expect


@pytest.fixture(params=[True, False], ids=["by modes", "written out"])
def by_modes(request, monkeypatch):
    monkeypatch.setattr(EvolutionCosts, "goes_by_modes", lambda *_: request.param)


@pytest.mark.parametrize(
    ("make", "large"),
    [(two_ions, (12, 8)), (damped_junction, (9, 5)), (beside_a_third_mode, (10, 7))],
)
def test_means(make, large, by_modes):
    *model, e_ops = make(7, 7)
    result = sch.mesolve(*model, e_ops=e_ops)
    assert len(result.stats["modes"]) >= 2 and result.stats["cutoff error"] < 2e-8
    assert distance(result.expect, by_qutip(make, large)) < 3e-8


def test_levels_grow_and_the_state_keeps_its_phase(by_modes):
    def model(N, M):
        x, y = quadrature(N) & qutip.qeye(M), qutip.qeye(N) & quadrature(M)
        photons = (qutip.num(N) & qutip.qeye(M)) + 1.3 * (qutip.qeye(N) & qutip.num(M))
        return photons + 1.2 * x - 2 * (0.4 * x + 0.15 * y + 1).cosm()

    found = sch.sesolve(model(8, 8), qutip.basis([8, 8]), [0, 3], cut=False).final_state
    energies, states = np.linalg.eigh(model(52, 16).full().real)
    true = (states @ (np.exp(-3j * energies) * states[0])).reshape(52, 16)
    amplitudes = found.full().reshape(found.dims[0])
    assert distance(amplitudes[:30, :10], true[:30, :10]) < 2e-8


def test_three_modes_of_one_frequency_act_as_one():
    N, etas, times = 6, np.array([0.1, 0.07, 0.05]), np.linspace(0, 6, 4)

    def model(etas, N):
        kicks = qutip.tensor([(1j * eta * quadrature(N)).expm() for eta in etas])
        photons = sum(
            qutip.expand_operator(qutip.num(N), kicks.dims[0], k) for k in range(len(etas))
        )
        kick = (qutip.sigmap() & kicks).to("csr")
        H = [qutip.qeye(2) & photons, [kick + kick.dag(), lambda t: 0.8 * np.cos(t)]]
        return H, qutip.basis(kick.dims[0]), times, [], [qutip.qeye(2) & photons]

    *three, e_ops = model(etas, N)
    result = sch.mesolve(*three, e_ops=e_ops)
    *one, e_ops = model([np.linalg.norm(etas)], 20)
    true = qutip.mesolve(*one, e_ops=e_ops, options={"atol": 1e-12, "rtol": 1e-10})
    assert result.stats["modes"] == [1, 2, 3] and distance(result.expect, true.expect) < 1e-8


def test_a_propagator_and_the_way_back(by_modes):
    def model(N, M):
        kick = (0.15j * quadrature(N)).expm() & (0.05j * quadrature(M)).expm()
        photons = (qutip.num(N) & qutip.qeye(M)) + 1.3 * (qutip.qeye(N) & qutip.num(M))
        return [photons, [0.3 * (kick + kick.dag()), lambda t: np.cos(2 * t)]]

    options = {"atol": 1e-11, "rtol": 1e-10, "method": "vern9"}
    true = qutip.propagator(model(14, 11), 1, options=options).full().reshape(14, 11, 14, 11)
    corner = true[:7, :7, :7, :7].reshape(49, 49)
    assert distance(sch.propagator(model(7, 7), 1), corner) < 3e-8
    start = qutip.basis([7, 7], [1, 0])
    assert distance(sch.sesolve(model(7, 7), start, [0, 1, 0]).final_state, start) < 3e-8
