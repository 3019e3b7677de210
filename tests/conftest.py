import os
import warnings

import pytest
from hypothesis import settings

os.environ.setdefault("MPLBACKEND", "Agg")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the test workers already fill the cores

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _uncompiled_strings():
    """Keep QuTiP from compiling string coefficients, or from warning that it cannot."""
    import qutip  # only now, so that BLAS sees the setting above

    with qutip.CompilationOptions(use_cython=False), warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*compilation of string", UserWarning)
        yield
