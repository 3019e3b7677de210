"""The entry point."""

import inspect

import pytest
import qutip

import qutip_sch as sch


@pytest.mark.skipif(
    "qutip.family" not in inspect.getsource(qutip.about), reason="QuTiP lists no plugins yet"
)
def test_qutip_lists_the_package(capsys):
    qutip.about()
    assert f"qutip-sch: {sch.__version__}" in capsys.readouterr().out
