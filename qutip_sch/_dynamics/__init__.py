"""Time evolution under quadratic Hamiltonians and linear collapse operators.

What the user passes is read into terms (`_terms`), which give the ten real coefficients of the
classical equations at any time (`_generator`). Those are fitted by polynomials (`_survey`) and
integrated (`_slices`, `_integrate`) to an affine map of phase space (`_flow`). Only then does a
Fock space appear: in the states (`_trajectory`, `_channel`) of the result (`_result`).
"""

from ._floquet import Floquet, floquet
from ._hamiltonian import QuadraticHamiltonian
from ._solvers import evolve, mesolve, propagator, sesolve
from ._steady import steadystate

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
