"""What a route hands back.

`result` fills QuTiP's Result, and `progress` moves its bar. `tails` warns of what is lost when
states are cut to the user's levels, and `edges` of oscillators that had to be taken as given.
"""

from .cut_start import warn_of_cut_start
from .edges import EdgeWatch
from .progress import Progress
from .result import Recorder, checked_e_ops, named_e_ops
from .stats import Stats, adaptive_stats, as_given_stats, exact_stats, with_times
from .tails import (
    CutObservable,
    Enough,
    advice,
    cut_observables,
    describe,
    on_shape,
    warn_of_leaks,
    warn_of_observables,
)

__all__ = [
    "CutObservable",
    "EdgeWatch",
    "Enough",
    "Progress",
    "Recorder",
    "Stats",
    "adaptive_stats",
    "advice",
    "as_given_stats",
    "checked_e_ops",
    "cut_observables",
    "describe",
    "exact_stats",
    "named_e_ops",
    "on_shape",
    "warn_of_cut_start",
    "warn_of_leaks",
    "warn_of_observables",
    "with_times",
]
