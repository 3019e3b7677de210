"""Gaussian unitaries as values, which are composed first and cut last.

`gaussian_unitary` is the public class, and `law` its product and inverse. An element acts on arrays
in `on_amplitudes` and on states in `on_qobj`. `closed_forms` gives it in other bases, and `cutoffs`
finds the levels that its images need.

For several modes there are `multimode_unitary`, `multimode_law` and `multimode_checks`. An element
acts on arrays in `on_modes`, as its `factors`, on the states of a `simplex`. Many modes on few
levels go `by_recurrence` instead, through the `taylor` coefficients of a generating function.
"""

from .cutoffs import fewest_levels, sufficient_levels
from .gaussian_unitary import GaussianUnitary
from .law import Parameters, squeeze_parameter
from .multimode_unitary import MultimodeUnitary
from .on_amplitudes import (
    ROUNDING_TAIL,
    SECONDS_PER_HERMITE,
    SPARE_POINTS,
    UNDERFLOW_TAIL,
    act,
    argument_factors,
    column,
    ground_recurrence,
    level_range,
    rotation_factors,
)
from .on_modes import act_on_modes

__all__ = [
    "ROUNDING_TAIL",
    "SECONDS_PER_HERMITE",
    "SPARE_POINTS",
    "UNDERFLOW_TAIL",
    "GaussianUnitary",
    "MultimodeUnitary",
    "Parameters",
    "act",
    "act_on_modes",
    "argument_factors",
    "column",
    "fewest_levels",
    "ground_recurrence",
    "level_range",
    "rotation_factors",
    "squeeze_parameter",
    "sufficient_levels",
]
