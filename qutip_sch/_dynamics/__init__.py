"""Time evolution.

`model` reads what the user passed. `routes` then picks among `exact` for quadratic models,
`adaptive` for any other with a mode, and `as_given` for the rest; each fills a `record`. The public
functions are in `solvers`, `propagators`, `steady` and `correlations`. `fock` holds models on
chosen levels, `sampling` finds their pulses, and `_hamiltonian` keeps old pickles opening.
"""

from . import _hamiltonian as _hamiltonian
from .correlations import (
    correlation_2op_1t,
    correlation_2op_2t,
    correlation_3op_1t,
    correlation_3op_2t,
    spectrum,
)
from .exact import Floquet, floquet
from .model import QuadraticHamiltonian
from .propagators import propagator
from .solvers import evolve, mesolve, sesolve
from .steady import steadystate, steadystate_expect

__all__ = [
    "Floquet",
    "QuadraticHamiltonian",
    "correlation_2op_1t",
    "correlation_2op_2t",
    "correlation_3op_1t",
    "correlation_3op_2t",
    "evolve",
    "floquet",
    "mesolve",
    "propagator",
    "sesolve",
    "spectrum",
    "steadystate",
    "steadystate_expect",
]
