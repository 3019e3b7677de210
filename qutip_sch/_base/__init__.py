"""What every other folder needs, and that knows no physics.

`arrays` names the array types. `checks` checks arguments, and `cost` refuses work that is too
large. `state_input` turns a Qobj into an array, and `qobj` an array into a Qobj. `truncation` warns
of lost probability, `precision` sets that of ball arithmetic, and `threads` shares out work.
"""

from . import checks, cost
from .arrays import EPSILON, Complexes, Integers, Reals
from .precision import working_precision
from .qobj import layer, sparse_format, to_qobj
from .state_input import single_mode, state_array
from .threads import in_pieces
from .truncation import (
    TOLERATED_LOSS,
    TruncationWarning,
    advise,
    describe_loss,
    warn,
    warn_if_lost,
    warn_of_doubt,
)

__all__ = [
    "EPSILON",
    "TOLERATED_LOSS",
    "Complexes",
    "Integers",
    "Reals",
    "TruncationWarning",
    "advise",
    "checks",
    "cost",
    "describe_loss",
    "in_pieces",
    "layer",
    "single_mode",
    "sparse_format",
    "state_array",
    "to_qobj",
    "warn",
    "warn_if_lost",
    "warn_of_doubt",
    "working_precision",
]
