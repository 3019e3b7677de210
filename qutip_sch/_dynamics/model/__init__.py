"""Whatever the user passed to a solver, as one checked `Model`.

`given` takes an operator apart, with its `coefficients`. `problem` reads the parts as polynomials,
which make the `operators` of a `model`; a function that returns matrices is read through its
`span`, and a Liouvillian in `lindblad` form. `hermiticity` checks H. `quadratic_hamiltonian` needs
no matrix. `observables` reads the e_ops, `start` the initial state, and `options` the rest.
"""

from .coefficients import Arithmetic, Coefficient, Reading, formulas, mended, read_args
from .given import Given, OperatorLike, take_apart
from .model import Model, NotHermitianError, UnsuitedError, WrongKindError
from .observables import Observables, read_observables
from .operators import Operator, Term
from .options import Limits, given_options, read_limits, read_times, with_defaults
from .problem import (
    CollapseLike,
    HamiltonianLike,
    Problem,
    check_forwards,
    scattered,
)
from .quadratic_hamiltonian import QuadraticHamiltonian
from .start import Start, read_start, space_of

__all__ = [
    "Arithmetic",
    "Coefficient",
    "CollapseLike",
    "Given",
    "HamiltonianLike",
    "Limits",
    "Model",
    "NotHermitianError",
    "Observables",
    "Operator",
    "OperatorLike",
    "Problem",
    "QuadraticHamiltonian",
    "Reading",
    "Start",
    "Term",
    "UnsuitedError",
    "WrongKindError",
    "check_forwards",
    "formulas",
    "given_options",
    "mended",
    "read_args",
    "read_limits",
    "read_observables",
    "read_start",
    "read_times",
    "scattered",
    "space_of",
    "take_apart",
    "with_defaults",
]
