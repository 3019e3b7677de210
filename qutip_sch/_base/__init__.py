"""What every other folder needs, and that knows no physics.

`arrays` names the array types. `checks` checks arguments, and `cost` refuses work that would take
too long or more `memory` than there is. `state_input` turns a Qobj into an array, and `qobj` an
array into a Qobj. `truncation` warns of lost probability, and `threads` shares out work. For more
digits than a double has, `precision` runs and rounds ball arithmetic, and `double_double` carries
its results into arrays.
"""

from . import checks, cost
from .arrays import EPSILON, Complexes, Integers, Reals, RealsOrComplexes
from .double_double import DoubleDouble
from .precision import (
    Ball,
    WideBallError,
    split_complex,
    split_float,
    to_complex,
    to_float,
    with_enough_bits,
    working_precision,
)
from .qobj import LayerLike, layer, sparse_format, to_qobj
from .state_input import single_mode, state_array
from .threads import in_pieces, in_shares, on_every_thread, thread_count
from .truncation import (
    DOUBTFUL_ERROR,
    TOLERATED_LOSS,
    TruncationWarning,
    advise,
    describe_loss,
    warn,
    warn_if_lost,
    warn_of_doubt,
)

__all__ = [
    "DOUBTFUL_ERROR",
    "EPSILON",
    "TOLERATED_LOSS",
    "Ball",
    "Complexes",
    "DoubleDouble",
    "Integers",
    "LayerLike",
    "Reals",
    "RealsOrComplexes",
    "TruncationWarning",
    "WideBallError",
    "advise",
    "checks",
    "cost",
    "describe_loss",
    "in_pieces",
    "in_shares",
    "layer",
    "on_every_thread",
    "single_mode",
    "sparse_format",
    "split_complex",
    "split_float",
    "state_array",
    "thread_count",
    "to_complex",
    "to_float",
    "to_qobj",
    "warn",
    "warn_if_lost",
    "warn_of_doubt",
    "with_enough_bits",
    "working_precision",
]
