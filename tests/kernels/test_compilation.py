import os
import subprocess
import sys
from pathlib import Path

from qutip_sch._kernels.jit import kernel

KERNEL_TESTS = ["kernels/test_kernels.py", "operators/test_sparse.py", "operators/test_gradient.py"]


def test_kernels_with_bounds_checking(tmp_path):
    # The cache does not record this setting, so the checked kernels need their own.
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


def test_a_kernel_with_nowhere_to_cache_still_runs():
    # As in a read-only install, numba finds no directory for a function that has no file.
    assert kernel(eval("lambda x: x + 1"))(1) == 2
