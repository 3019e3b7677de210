"""Time evolution.

`model` reads what the user passed, and `exact` solves quadratic models. `solvers` holds the public
functions, and `result` fills QuTiP's Result for them.
"""

from . import _hamiltonian as _hamiltonian
from .exact import Floquet, floquet, steadystate
from .model import QuadraticHamiltonian
from .solvers import evolve, mesolve, propagator, sesolve

__all__ = [
    "Floquet",
    "QuadraticHamiltonian",
    "evolve",
    "floquet",
    "mesolve",
    "propagator",
    "sesolve",
    "steadystate",
]
