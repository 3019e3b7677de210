"""The probability that a cut has lost."""

import math

import numpy as np
import pytest
import qutip

import qutip_sch as sch
from qutip_sch import GaussianUnitary
from tests.references.states import columns, distance, random_dm


@pytest.mark.parametrize("dtype", ["dense", "csr", "dia"])
def test_leakage(dtype):
    amplitudes = columns(1 + 1j, 0.3, 5, 6).T
    lost = 1 - (np.abs(amplitudes) ** 2).sum(axis=0)
    ket = qutip.Qobj(amplitudes[:, 2]).to(dtype)
    assert distance(sch.leakage(qutip.Qobj(amplitudes).to(dtype)), lost) < 1e-15
    assert distance(sch.leakage(qutip.Qobj(amplitudes[:, :2]).to(dtype)), lost[:2]) < 1e-15
    for state in (ket, ket.proj().to(dtype), qutip.tensor(ket, qutip.basis(2))):
        assert type(sch.leakage(state)) is float
        assert sch.leakage(state) == pytest.approx(lost[2], abs=1e-15)
    assert sch.leakage(0.75 * random_dm(9).to(dtype)) == pytest.approx(0.25)


def test_leakage_tells_hermitian_blocks_from_states():
    mirror = GaussianUnitary(1, rotation=math.pi).to_qobj(6)
    assert distance(sch.leakage(mirror), sch.leakage(sch.displace(6, 1))) < 1e-14
    assert list(sch.leakage(qutip.qeye(3))) == [0, 0, 0]
    assert list(sch.leakage(sch.displace(2, 100))) == [1, 1]
    assert list(sch.leakage(qutip.qeye(2) / 2, kind="operator")) == [0.75, 0.75]
    assert sch.leakage(qutip.qzero(2), kind="state") == 1
    assert sch.leakage(2 * qutip.basis(2)) == -3


@pytest.mark.parametrize(
    ("qobj", "kind", "error", "message"),
    [
        (np.eye(2), None, TypeError, "must be a Qobj"),
        (qutip.basis(2).dag(), None, ValueError, "bra"),
        (qutip.spre(qutip.num(2)), None, ValueError, "super"),
        (qutip.Qobj([np.nan, 0]), None, ValueError, "finite"),
        (qutip.basis(2), "ket", ValueError, "kind must be"),
        (qutip.Qobj(np.ones((3, 2))), "state", ValueError, "square"),
    ],
)
def test_leakage_refuses(qobj, kind, error, message):
    with pytest.raises(error, match=message):
        sch.leakage(qobj, kind=kind)


def test_leakage_knows_a_state_whose_squares_underflow():
    lost = sch.leakage(1e-200 * random_dm(4).to("dense"))
    assert type(lost) is float
    assert lost == 1
