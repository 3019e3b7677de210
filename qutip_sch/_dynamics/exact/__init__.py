"""Quadratic models, which move phase space by an affine map.

The coefficients of the classical equations (`generator`) are fitted by polynomials (`survey`) and
integrated (`slices`, `integrate`) to such maps (`flows`). Only then does a Fock space appear, in
the states (`trajectory`, `channel`, `binomial`). `steady` and `periodic` give the long run.
"""

from . import flows
from .generator import Generator, pointing_to
from .integrate import flow_at, smooth_stretches
from .periodic import Floquet, floquet
from .steady import steadystate
from .trajectory import Trajectory

__all__ = [
    "Floquet",
    "Generator",
    "Trajectory",
    "floquet",
    "flow_at",
    "flows",
    "pointing_to",
    "smooth_stretches",
    "steadystate",
]
