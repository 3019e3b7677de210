import warnings

import pytest
import qutip


@pytest.fixture(autouse=True)
def _uncompiled_strings():
    """Keep QuTiP from compiling string coefficients, or from warning that it cannot."""
    with qutip.CompilationOptions(use_cython=False), warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*compilation of string", UserWarning)
        yield
