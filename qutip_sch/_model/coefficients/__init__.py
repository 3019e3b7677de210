"""Functions of time, of every kind that QuTiP takes.

`reading` makes and evaluates them. `sampled` finds and mends those that are made of samples,
`on_arrays` calls a function at many times at once, and `formulas` works one out from others.
"""

from . import formulas
from .reading import (
    Arithmetic,
    Coefficient,
    CoefficientLike,
    Reading,
    bound,
    evaluate,
    final_coefficient,
    has_feedback,
    read_args,
    read_coefficient,
)
from .sampled import knots_of, mended

__all__ = [
    "Arithmetic",
    "Coefficient",
    "CoefficientLike",
    "Reading",
    "bound",
    "evaluate",
    "final_coefficient",
    "formulas",
    "has_feedback",
    "knots_of",
    "mended",
    "read_args",
    "read_coefficient",
]
