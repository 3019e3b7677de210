"""The same seeds give the same result on every map, and the model is sent once."""

import importlib.util
import os
import pickle
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import qutip_sch as sch
from tests.solvers.trajectories.models import kerr, pulsed

PAGE = Path(__file__).parents[3] / "docs/trajectories.md"


def assert_identical(found, expected):
    assert found.collapse == expected.collapse
    assert [seed.spawn_key for seed in found.seeds] == [seed.spawn_key for seed in expected.seeds]
    np.testing.assert_array_equal(found.expect[0], expected.expect[0])
    assert found.stats["levels"] == expected.stats["levels"]


class Process:
    """An e_op that tells which process it runs in, and counts how often it has been pickled."""

    pickles = 0

    def __call__(self, t, ket):
        return float(os.getpid())

    def __reduce__(self):
        Process.pickles += 1
        return Process, ()


@pytest.mark.parametrize("workers", [2, 3])
def test_workers_stop_at_the_same_trajectory(workers):
    call, e_ops = pulsed(8)  # whose coefficients are lambdas
    keywords = {"e_ops": e_ops[:1], "ntraj": 400, "seeds": 1, "target_tol": 0.1}
    serial = sch.mcsolve(*call, **keywords)
    options = {"map": "parallel", "num_cpus": workers}
    assert_identical(sch.mcsolve(*call, **keywords, options=options), serial)
    assert 30 < serial.num_trajectories < 400


@pytest.mark.parametrize("name", ["parallel", "loky"])
def test_the_model_is_sent_at_most_once(name, monkeypatch):
    if name == "loky":
        pytest.importorskip("loky")
    monkeypatch.setattr(Process, "pickles", 0)
    call, (number, _) = pulsed(50)
    keywords = {"e_ops": [number, Process()], "ntraj": 12, "seeds": 1}
    options = {"keep_runs_results": True, "improved_sampling": True}
    serial = sch.mcsolve(*call, **keywords, options=options)
    shared = sch.mcsolve(*call, **keywords, options=options | {"map": name, "num_cpus": 1})
    assert_identical(shared, serial)
    assert os.getpid() not in shared.runs_expect[1] and Process.pickles <= 1


def test_an_error_in_a_worker_is_raised():
    call, _ = kerr(50)
    with pytest.raises(ZeroDivisionError):
        sch.mcsolve(*call, e_ops=lambda t, ket: 1 / t, ntraj=4, options={"map": "parallel"})


@pytest.mark.skipif(
    not (importlib.util.find_spec("mpi4py") and shutil.which("mpiexec")), reason="needs MPI"
)
def test_the_manuals_script_on_two_mpi_ranks(tmp_path):
    script = re.search(r"```\{code-block\} python\n(.*?)```", PAGE.read_text("utf-8"), re.DOTALL)[1]
    ending = "    import pickle\n    pickle.dump((result, photons), open('results', 'wb'))\n"
    (tmp_path / "kerr.py").write_text(script + ending, "utf-8")
    names = {"__name__": "kerr"}
    exec(script, names)
    serial = names["trajectories"]({})  # which also leaves the kernels compiled

    command = ["mpiexec", "-n", "2", sys.executable, "-m", "mpi4py.futures", "kerr.py"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert run.returncode == 0, run.stderr[-3000:]
    result, photons = pickle.loads((tmp_path / "results").read_bytes())
    assert result.options["map"] == "mpi"
    assert_identical(result, serial)
    np.testing.assert_allclose(photons, list(map(names["steady_photons"], names["drives"])))
