"""Any model with a mode, solved by QuTiP's integrators on as many levels as it needs.

`route` takes a model to its record. A `run` is made of stages, `fixed` in the laboratory or
`moving` with the state, whose `symbols` are worked out once. Each is integrated by `stepping`, over
the stretches of `pulses`. `gauge` estimates the error from the cut, `planning` chooses the next
levels and frames, and `budget` says what they cost. `adjoint` evolves an operator in place of
many states.
"""

from .adjoint import evolved_operator
from .fixed import States
from .gauge import Demands
from .run import Run
from .stepping import integrator_options, may_move

__all__ = [
    "Demands",
    "Run",
    "States",
    "evolved_operator",
    "integrator_options",
    "may_move",
]
