"""What a route hands back.

`result` fills QuTiP's Result, and `progress` moves its bar. `tails` warns of what is lost when
states are cut to the user's levels, and `edges` of oscillators that had to be taken as given.
"""

from .edges import EdgeWatch
from .progress import Progress
from .result import Recorder, checked_e_ops, named_e_ops
from .tails import CutObservable, Enough, advice, describe, warn_of_observables

__all__ = [
    "CutObservable",
    "EdgeWatch",
    "Enough",
    "Progress",
    "Recorder",
    "advice",
    "checked_e_ops",
    "describe",
    "named_e_ops",
    "warn_of_observables",
]
