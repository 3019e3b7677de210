"""What an earlier release stored still opens, and the calls that it took still mean the same.

The files in ``promises/`` were written by those releases, with ``promises/record.py``.
"""

import dataclasses
import inspect
import json
import math
import pickle
import pkgutil
from pathlib import Path

import numpy as np
import pytest
import qutip

import qutip_sch as sch
from qutip_sch import polynomials
from tests.references.states import distance

RELEASES = sorted((Path(__file__).parent / "promises").glob("*.*.*"))
SIGNATURES = {
    f"{release.name}-{name}": recorded
    for release in RELEASES
    for name, recorded in json.loads((release / "signatures.json").read_text()).items()
}
Parameter = inspect.Parameter


@pytest.fixture(scope="module", params=RELEASES, ids=lambda release: release.name)
def release(request):
    return request.param


@pytest.fixture(scope="module")
def stored(release):
    return qutip.qload(release / "instances")


def test_stored_functions_and_classes_open(release):
    for name, value in qutip.qload(release / "names").items():
        assert value is pkgutil.resolve_name(name)


def test_every_class_of_the_release_has_a_stored_instance(release, stored):
    classes = set(filter(inspect.isclass, qutip.qload(release / "names").values()))
    assert classes <= set(map(type, stored.values()))


def test_a_stored_multimode_unitary_opens():
    stored = qutip.qload(RELEASES[1] / "instances")["multimode"]
    assert stored == sch.MultimodeUnitary([[0, 1j], [1j, 0]], 0, [1, 2j], 0.5)


def test_stored_values_open(stored):
    assert stored["unitary"] == sch.GaussianUnitary(1 + 2j, 0.5j, 0.25, -1)
    assert stored["floquet"].period == 2
    assert stored["floquet"].after(3).isclose(sch.GaussianUnitary(z=1.5))
    assert stored["warning"].args == ("lost",)
    assert distance(stored["operator"], math.exp(-0.5) * np.array([[1, -1], [1, 0]])) < 1e-15


def test_stored_hamiltonians_open(stored):
    made = sch.QuadraticHamiltonian(omega=2, drive=0.5j, pump=0.25)
    assert stored["hamiltonian"].to_qobjevo(5)(0) == made.to_qobjevo(5)(0)
    assert stored["sampled"].to_qobjevo(5)(0.75) == 0.75 * (qutip.create(5) + qutip.destroy(5))
    expected = qutip.momentum(7) ** 2 / 4 + 9 * qutip.position(7) ** 2
    assert distance(stored["oscillator"].to_qobjevo(5)(0), expected.full()[:5, :5]) < 1e-13


def test_a_stored_result_opens(stored):
    result, decay = stored["result"], np.exp([0, -0.5, -1])
    assert list(result.times) == [0, 0.5, 1]
    assert distance(result.expect[0], decay) < 1e-12
    assert distance(qutip.expect(qutip.num(12), result.states), decay) < 1e-12
    assert result.final_state == result.states[-1]
    assert "mesolve" in repr(result)


def test_stored_comparisons_open(stored):
    expm, evolution = stored["expm"], stored["evolution"]
    assert (expm.N, expm.alpha, expm.z, expm.tol) == (4, 0.5, 0, 1e-10)
    assert expm.exact[0, 0] == pytest.approx(math.exp(-0.125))
    assert distance(expm.expm, qutip.displace(4, 0.5)) < 1e-14
    assert (evolution.solver, evolution.N, list(evolution.times)) == ("sesolve", 12, [0, 0.5, 1])
    for report in (expm, evolution):
        assert all(hasattr(report, field.name) for field in dataclasses.fields(report))
        assert str(report)


def test_stored_polynomials_open(stored):
    P = polynomials.MatrixPolynomials(1 + 1j, 0.5)
    assert (stored["polynomials"], stored["difference"]) == (P, P.difference)
    assert np.array_equal(stored["polynomial"](3), P(1, 3))
    assert np.array_equal(stored["raised"](3), P.raising(P.polynomial(1))(3))
    assert np.array_equal(stored["function"](3), [[1, 3], [0, 1]])


def test_public_names_pickle_by_their_public_path():
    for name in set(sch.__all__) - {"plot", "polynomials"}:
        stored = pickle.dumps(getattr(sch, name))
        assert b"qutip_sch._" not in stored
        assert pickle.loads(stored) is getattr(sch, name)


def check_calls(recorded, signature):
    """Each way to pass the recorded parameters must still reach them, and defaults must stay."""
    kinds, required = {}, set()
    for entry in recorded:
        kind, described = entry.split(" ", 1)
        name, _, default = described.partition("=")
        kinds[name] = getattr(Parameter, kind)
        if default:
            assert repr(signature.parameters[name].default) == default
        elif kinds[name] in (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD):
            assert kinds.pop(name) in [p.kind for p in signature.parameters.values()]
        else:
            required.add(name)
    for names in (list(kinds), [name for name in kinds if name in required]):
        fewest = sum(kinds[name] == Parameter.POSITIONAL_ONLY for name in names)
        most = sum(kinds[name] != Parameter.KEYWORD_ONLY for name in names)
        for count in range(fewest, most + 1):
            bound = signature.bind(*names[:count], **{name: name for name in names[count:]})
            assert bound.arguments == {name: name for name in names}


@pytest.mark.parametrize("name", SIGNATURES)
def test_recorded_signature_is_honoured(name):
    owner, member = name.partition("-")[2].rsplit(".", 1)
    owner = pkgutil.resolve_name(owner)
    if SIGNATURES[name] is None:
        assert hasattr(owner, member) or member in owner.__dataclass_fields__
    else:
        check_calls(SIGNATURES[name], inspect.signature(getattr(owner, member)))


@pytest.mark.parametrize(
    "changed",
    [lambda b, a=1: 0, lambda a, c=0, b=1: 0, lambda a, b=2: 0, lambda a, *, b=1: 0,
     lambda a, /, b=1: 0, lambda a, b=1, *, c: 0],
)  # fmt: skip
def test_a_broken_signature_would_be_noticed(changed):
    recorded = ["POSITIONAL_OR_KEYWORD a", "POSITIONAL_OR_KEYWORD b=1"]
    check_calls(recorded, inspect.signature(lambda a=None, b=1, c=2, *, d=3: 0))
    with pytest.raises((AssertionError, TypeError)):
        check_calls(recorded, inspect.signature(changed))
