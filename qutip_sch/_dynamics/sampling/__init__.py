"""Finding the pulses and jumps of a model before anything is integrated.

`search` chooses where to sample, and `survey` fits polynomials to what it sees. `coefficients` does
both for a model's own coefficients.
"""

from .coefficients import Coefficients, smooth_stretches
from .search import FIRST_SAMPLES, Search
from .survey import DEGREE, NODES, TO_SERIES, Panels, UnresolvedError

__all__ = [
    "DEGREE",
    "FIRST_SAMPLES",
    "NODES",
    "TO_SERIES",
    "Coefficients",
    "Panels",
    "Search",
    "UnresolvedError",
    "smooth_stretches",
]
