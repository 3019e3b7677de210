"""States with analytic amplitudes.

`factories` holds the public functions, and `amplitude_formulas` the arrays behind them.
`lost_probability` measures what a cut has taken from a state.
"""

from .amplitude_formulas import thermal, thermal_levels
from .factories import (
    cat,
    coherent,
    coherent_dm,
    displaced_squeezed,
    displaced_squeezed_thermal,
    gkp,
    thermal_dm,
)
from .lost_probability import leakage

__all__ = [
    "cat",
    "coherent",
    "coherent_dm",
    "displaced_squeezed",
    "displaced_squeezed_thermal",
    "gkp",
    "leakage",
    "thermal",
    "thermal_dm",
    "thermal_levels",
]
