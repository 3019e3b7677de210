"""Time evolution.

`model` reads what the user passed. `routes` then picks among `exact` for quadratic models,
`adaptive` for any other with a mode, and `as_given` for the rest; each fills a `record`. The public
functions are in `solvers`, `propagators` and `steady`. `_hamiltonian` keeps old pickles opening.
"""

from . import _hamiltonian as _hamiltonian
from .exact import Floquet, floquet
from .model import QuadraticHamiltonian
from .propagators import propagator
from .solvers import evolve, mesolve, sesolve
from .steady import steadystate, steadystate_expect

__all__ = [
    "Floquet",
    "QuadraticHamiltonian",
    "evolve",
    "floquet",
    "mesolve",
    "propagator",
    "sesolve",
    "steadystate",
    "steadystate_expect",
]
