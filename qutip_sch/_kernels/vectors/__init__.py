"""Recurrences in one level, for states and their representations.

`ground` gives D(alpha) S(z)|0>, `hermite` positions, and `coherent` overlaps with coherent states.
"""

from .coherent import coherent_series
from .ground import advance_ground, thermal_factor
from .hermite import gaussian, hermite_projection, hermite_series, hermite_table

__all__ = [
    "advance_ground",
    "coherent_series",
    "gaussian",
    "hermite_projection",
    "hermite_series",
    "hermite_table",
    "thermal_factor",
]
