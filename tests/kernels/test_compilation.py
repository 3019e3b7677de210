import gc
import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest

import qutip_sch
from qutip_sch._kernels.compiler import cache, kernel

KERNEL_TESTS = [
    "kernels/test_kernels.py",
    "operators/test_two_mode.py",
    "operators/test_sparse.py",
    "operators/test_gradient.py",
]


def test_kernels_with_bounds_checking(tmp_path):
    environment = os.environ | {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    run = subprocess.run(
        [sys.executable, "-m", "pytest", "-q", "-x", "-p", "no:cacheprovider", *KERNEL_TESTS],
        cwd=Path(__file__).parents[1],
        env=environment,
        capture_output=True,
        text=True,
    )
    assert run.returncode == 0, run.stdout[-3000:]
    assert "skipped" not in run.stdout


def test_compiling_leaves_the_collector_as_it_was():
    with pytest.raises(numba.TypingError):
        kernel(eval("lambda x: x.missing"))(1)
    assert gc.isenabled()


def test_a_kernel_with_nowhere_to_cache_still_runs():
    # As in a read-only install, numba finds no directory for a function that has no file.
    assert kernel(eval("lambda x: x + 1"))(1) == 2


def test_a_change_in_a_called_file_reaches_its_caller(tmp_path):
    folder = tmp_path / "kernels"
    for part in ("compiler", "vectors"):
        (folder / part).mkdir(parents=True)
    for name in ("jit.py", "cache.py"):
        shutil.copy(Path(cache.__file__).with_name(name), folder / "compiler")
    (folder / "__init__.py").touch()
    header, inner = (
        "from kernels.compiler.jit import kernel\n@kernel\n",
        folder / "vectors/inner.py",
    )
    (folder / "outer.py").write_text(
        f"from .vectors.inner import f\n{header}def g(): return 10 * f()"
    )
    code = "from kernels.outer import g; print(g(), len(g.stats.cache_hits))"
    for value, expected in [(1, "10 0"), (1, "10 1"), (2, "20 0")]:
        inner.write_text(f"{header}def f(): return {value}")
        os.utime(inner, (0, 0))  # as in a reproducible wheel
        printed = subprocess.check_output([sys.executable, "-Bc", code], cwd=tmp_path, text=True)
        assert printed.strip() == expected


def triple(x):
    return 3 * x


def loads_from_disk():
    fresh = kernel(triple)
    assert fresh(5) == 15
    return bool(fresh.stats.cache_hits)


@pytest.fixture
def directory(tmp_path, monkeypatch):
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    return tmp_path


@pytest.mark.parametrize(
    "damage",
    [
        lambda stored: b"",
        lambda stored: stored[: len(stored) // 2],
        lambda stored: stored[:500] + bytes([stored[500] ^ 1]) + stored[501:],
    ],
)
def test_a_damaged_file_is_replaced(damage, directory):
    assert not loads_from_disk()
    [file] = directory.rglob("*.nbc")
    file.write_bytes(damage(file.read_bytes()))
    assert not loads_from_disk()
    assert loads_from_disk()


def test_a_full_disk_leaves_neither_an_error_nor_a_stale_kernel(directory, monkeypatch):
    def write_a_part(path, contents):
        path.write_text("a part")
        raise OSError(28, "No space left on device")

    assert not loads_from_disk()
    before = set(directory.rglob("*"))
    monkeypatch.setattr(cache, "_FINGERPRINT", bytes(32))  # an upgrade
    monkeypatch.setattr(Path, "write_bytes", write_a_part)
    assert not loads_from_disk()
    assert not loads_from_disk()
    assert set(directory.rglob("*")) == before


# Every kernel, with the overflows and underflows at which Python's floats differ from numba's.
EVERY_KERNEL = """
import numpy as np, qutip, qutip_sch as sch
pairs = [(0, 0), (2 + 1j, 0), (0, 0.5j), (2 + 1j, 0.5j), (23j, 1), (45, 0), (0, 700), (1e-300, 1),
         (1e200 + 1e200j, 0), (1e308, 1j), (1e150j, 700), (22j, 8), (5e-324j, 5e-324)]
x, ket, bath = np.array([-50, 0.3, 45, 1e200]), sch.coherent(40, 2j), qutip.position(20) / 4
values = [
    *(sch.fock_matrix((70, 66), *pair, offset=3) for pair in pairs),
    *(sch.fock_gradient(4, *pair) for pair in pairs),
    sch.fock_gradient(3, *np.transpose(pairs)),
    *(sch.displace_squeeze(40, 0.1, 0.01, dtype=form).full() for form in ("csr", "dia")),
    sch.coherent(2000, 40).full(),
    sch.displaced_squeezed_thermal(40, 1j, 0.1, 0.2).full(),
    sch.gkp(60, 0.4).full(),
    sch.wavefunction(qutip.basis(1100, 1099), x),
    sch.wigner(ket, x),
    sch.wigner(sch.coherent(70, 3j), x),
    sch.beam_splitter([4, 6], 1e-200, 2).full(),
    sch.two_mode_squeeze([6, 4], 1j).full(),
    sch.MultimodeUnitary.two_mode_squeeze(1j).to_qobj(3).full(),
    sch.qfunc(ket.proj(), x, x),
    sch.coherent_amplitude(qutip.basis(1100, 1099), [1, 33j, 60]),
    sch.mesolve(qutip.num(20), qutip.basis(20, 2), [0, 1], [bath]).states[1].full(),
]
"""


# The engine: a ket with a coefficient, a matrix in a frame, several matrices, and trajectories.
ENGINE = """
import numpy as np, qutip, qutip_sch as sch
a, x = qutip.destroy(7), qutip.position(7)
kerr, vacuum, loose = a.dag() ** 2 * a**2, qutip.basis(7), {"cutoff_tol": 1e-4}
framed = sch.mesolve(1e-5 * kerr + 900 * x, vacuum, [0, 0.02, 0.2], [a], a, **loose)
assert framed.stats["moved"]
values = [
    sch.sesolve([kerr, [x, np.cos]], vacuum, [0, 0.1, 0.3], a, **loose).expect[0],
    framed.expect[0] / 100,
    sch.correlation_2op_1t(kerr + x, qutip.basis(7, 1), [0, 0.1], [a], a.dag(), a, **loose),
    *(sch.mcsolve(H, vacuum, [0, 0.2, 0.4], [a, 2 * x], a, 1, seeds=1, **loose).expect[0]
      for H in (kerr / 50, [kerr / 50, [x, np.cos]])),
]
"""


@pytest.mark.parametrize(
    ("program", "tolerance"), [(EVERY_KERNEL, 1e-13), (ENGINE, 1e-7)], ids=["operators", "engine"]
)
def test_kernels_run_as_plain_python(program, tolerance):
    code = f"{program}\nimport pickle, sys; pickle.dump(values, sys.stdout.buffer)"
    printed = subprocess.check_output(
        [sys.executable, "-W", "error::RuntimeWarning", "-c", code],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        cwd=Path(qutip_sch.__file__).parents[1],
    )
    compiled = {}
    exec(program, compiled)
    for found, expected in zip(pickle.loads(printed), compiled["values"], strict=True):
        np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance, equal_nan=False)
