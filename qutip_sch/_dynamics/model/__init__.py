"""Whatever the user passed to a solver, read and checked.

`terms` reads operators, with the coefficients of `sampled`, into the basis of `quadratures`.
`quadratic_hamiltonian` needs no matrix, and `options` reads the options and the times.
"""

from . import formulas, quadratures
from .coefficients import Reading, read_args
from .options import read_options, read_times
from .progress import Progress
from .quadratic_hamiltonian import QuadraticHamiltonian
from .sampled import mended
from .terms import Operator, read_operator

__all__ = [
    "Operator",
    "Progress",
    "QuadraticHamiltonian",
    "Reading",
    "formulas",
    "mended",
    "quadratures",
    "read_args",
    "read_operator",
    "read_options",
    "read_times",
]
