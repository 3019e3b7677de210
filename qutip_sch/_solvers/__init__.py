"""The public solvers.

They are in `evolution`, `propagators`, `steady`, `correlations`, `eigenstates` and `trajectories`.
Each takes one of the `routes`. `as_given` leaves to QuTiP what has no mode or cannot be read, and
`record` fills the results.
"""

from .correlations import (
    correlation_2op_1t,
    correlation_2op_2t,
    correlation_3op_1t,
    correlation_3op_2t,
    spectrum,
)
from .eigenstates import eigenenergies, eigenstates
from .evolution import evolve, mesolve, sesolve
from .propagators import propagator
from .steady import steadystate, steadystate_expect
from .trajectories import mcsolve

__all__ = [
    "correlation_2op_1t",
    "correlation_2op_2t",
    "correlation_3op_1t",
    "correlation_3op_2t",
    "eigenenergies",
    "eigenstates",
    "evolve",
    "mcsolve",
    "mesolve",
    "propagator",
    "sesolve",
    "spectrum",
    "steadystate",
    "steadystate_expect",
]
