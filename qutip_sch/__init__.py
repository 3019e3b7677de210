"""Oscillators in QuTiP with no Fock cutoff: solvers, and exact Gaussian operators."""

import importlib as _importlib
import types as _types
import typing as _typing

from . import _dynamics as _dynamics
from . import _family, polynomials
from ._base import TruncationWarning
from ._compare import EvolutionComparison, ExpmComparison, compare_evolution, compare_expm
from ._exact import Floquet, floquet
from ._group import GaussianUnitary, MultimodeUnitary
from ._model import QuadraticHamiltonian, describe, expect, resize, variance
from ._operators import (
    beam_splitter,
    displace,
    displace_squeeze,
    fock_gradient,
    fock_matrix,
    matrix_element,
    squeeze,
    two_mode_squeeze,
)
from ._representations import (
    characteristic,
    coherent_amplitude,
    from_wavefunction,
    qfunc,
    wavefunction,
    wigner,
)
from ._solvers import (
    correlation_2op_1t,
    correlation_2op_2t,
    correlation_3op_1t,
    correlation_3op_2t,
    eigenenergies,
    eigenstates,
    evolve,
    mcsolve,
    mesolve,
    propagator,
    sesolve,
    spectrum,
    steadystate,
    steadystate_expect,
)
from ._states import (
    cat,
    coherent,
    coherent_dm,
    displaced_squeezed,
    displaced_squeezed_thermal,
    gkp,
    leakage,
    thermal_dm,
)

__version__ = _family.VERSION

__all__ = [
    "EvolutionComparison",
    "ExpmComparison",
    "Floquet",
    "GaussianUnitary",
    "MultimodeUnitary",
    "QuadraticHamiltonian",
    "TruncationWarning",
    "beam_splitter",
    "cat",
    "characteristic",
    "coherent",
    "coherent_amplitude",
    "coherent_dm",
    "compare_evolution",
    "compare_expm",
    "correlation_2op_1t",
    "correlation_2op_2t",
    "correlation_3op_1t",
    "correlation_3op_2t",
    "describe",
    "displace",
    "displace_squeeze",
    "displaced_squeezed",
    "displaced_squeezed_thermal",
    "eigenenergies",
    "eigenstates",
    "evolve",
    "expect",
    "floquet",
    "fock_gradient",
    "fock_matrix",
    "from_wavefunction",
    "gkp",
    "leakage",
    "matrix_element",
    "mcsolve",
    "mesolve",
    "plot",
    "polynomials",
    "propagator",
    "qfunc",
    "resize",
    "sesolve",
    "spectrum",
    "squeeze",
    "steadystate",
    "steadystate_expect",
    "thermal_dm",
    "two_mode_squeeze",
    "variance",
    "wavefunction",
    "wigner",
]

# Pickles name a class or function by its module, and only this one is promised to last.
for _name in set(__all__) - {"plot", "polynomials"}:
    globals()[_name].__module__ = __name__

if _typing.TYPE_CHECKING:
    from . import plot
else:

    def __getattr__(name: str) -> _types.ModuleType:
        if name == "plot":  # on first use, because matplotlib is slow to import
            return _importlib.import_module(".plot", __name__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
