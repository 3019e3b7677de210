"""QuTiP's own solvers on the user's own levels, for what has no mode or cannot be read.

They run in `evolution` and `steady`, under a watch on whatever looks like an oscillator.
"""

from .evolution import solve_as_given, start_watch
from .steady import SeveralStatesError, steady_as_given

__all__ = ["SeveralStatesError", "solve_as_given", "start_watch", "steady_as_given"]
