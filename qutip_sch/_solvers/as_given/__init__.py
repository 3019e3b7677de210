"""QuTiP's own solvers on the user's own levels, for what has no mode or cannot be read.

They run in `evolution` and `steady`, under a watch on whatever looks like an oscillator. `watching`
keeps that watch during a run, for correlations and spectra too.
"""

from .evolution import skew_at, solve_as_given, start_watch
from .steady import cycle_as_given, steady_as_given
from .watching import run_watched

__all__ = [
    "cycle_as_given",
    "run_watched",
    "skew_at",
    "solve_as_given",
    "start_watch",
    "steady_as_given",
]
