"""A function that bears a QuTiP name takes every call that QuTiP's takes."""

import inspect
import time

import numpy as np
import pytest
import qutip

import qutip_sch as sch
from tests.references.systems import TIGHT, distance, ladder

SHARED = [name for name in sch.__all__ if inspect.isfunction(getattr(qutip, name, None))]
RENAMED = {("wigner", "psi"): "state", ("steadystate", "A"): "H"}  # which are keywords too
a, a_dag, n = ladder(20)


@pytest.mark.parametrize("name", SHARED)
def test_signature(name):
    ours, theirs = (inspect.signature(getattr(lib, name)).parameters for lib in (sch, qutip))
    positions = [key for key, p in ours.items() if p.kind is p.POSITIONAL_OR_KEYWORD]
    for index, (key, parameter) in enumerate(theirs.items()):
        if parameter.kind is parameter.VAR_KEYWORD:
            continue
        key = key.lstrip("_")  # QuTiP 5.1 marks its positional e_ops so
        assert key in ours
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            assert positions[index] == RENAMED.get((name, key), key)
        if parameter.default is not parameter.empty:
            assert ours[key].default is not parameter.empty


def test_the_propagator_takes_the_keywords_of_qobjevo():
    doc = qutip.QobjEvo.__doc__
    for key in ("tlist", "order", "copy", "compress", "function_style", "boundary_conditions"):
        assert key in doc and key in inspect.signature(sch.propagator).parameters


def test_positional_arguments_and_those_of_older_versions(capsys):
    H, arguments = [n, [a + a_dag, lambda t, f: f]], ([n], {"f": 0.1}, {"store_final_state": True})
    closed = sch.sesolve(H, qutip.basis(20), [0, np.pi], *arguments)
    with pytest.warns(FutureWarning, match="progress_bar"):
        same = sch.mesolve(H, qutip.basis(20), [0, np.pi], [], *arguments, progress_bar="text")
    for result in (closed, same):
        assert result.expect[0][1] == pytest.approx(0.04) and result.final_state.isket
    assert "Total run time" in capsys.readouterr().out


@pytest.mark.parametrize("keywords", [{}, {"order": 1}, {"boundary_conditions": "natural"}])
def test_propagators_from_samples(keywords):
    times = np.linspace(0, 1, 5)
    H = [n, [0.1 * (a + a_dag), np.cos(5 * times)]]
    theirs = qutip.propagator(H, times, options=TIGHT, tlist=times, **keywords)
    ours = sch.propagator(H, times, [], {}, None, **keywords)
    assert distance([qutip.Qobj(U.full()[:10, :10]) for U in ours], theirs) < 1e-9


@pytest.mark.parametrize("chi", [0, 1e-9])
def test_piecewise_times_find_any_pulse(chi):
    H = [chi * n * n, [a + a_dag, lambda t: 2.0**19 * (3 <= t < 3 + 2**-20)]]
    U = sch.propagator(H, 10, piecewise_t=[3, 3 + 2**-20])
    assert distance([U], [sch.displace(20, -0.5j)]) < 1e-5 * bool(chi) + 1e-8


@pytest.mark.parametrize("chi", [0, 0.1])
def test_the_stats_and_the_bar_cover_the_work(chi, capsys):
    printed, spent = [], []

    def drive(t):
        printed.append(capsys.readouterr().out)
        spent.append(time.perf_counter())
        return np.cos(t)

    H = [n + chi * n * n, [a + a_dag, drive]]
    result = sch.sesolve(
        H,
        qutip.basis(20),
        [0, 30],
        n,
        options={"progress_bar": "text", "max_step": 5e-4},
    )
    assert result.stats["run time"] >= spent[-1] - spent[1] and result.stats["init time"] > 0
    assert "%" in "".join(printed)
