"""Quadratic models, which move phase space by an affine map.

The rates of the classical equations (`generator`) give such maps (`flows`): directly if they are
`constant`, and else once they are fitted by polynomials (`survey`) and integrated (`slices`,
`integrate`). Only then does a Fock space appear, in the states (`trajectory`, `channel`,
`binomial`). `steady` and `periodic` give the long run.
"""

from .flows import Flow
from .generator import Generator, pointing_to
from .integrate import flow_at, smooth_stretches
from .periodic import Floquet, floquet
from .steady import steadystate
from .trajectory import Trajectory

__all__ = [
    "Floquet",
    "Flow",
    "Generator",
    "Trajectory",
    "floquet",
    "flow_at",
    "pointing_to",
    "smooth_stretches",
    "steadystate",
]
