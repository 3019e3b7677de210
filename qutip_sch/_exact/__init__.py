"""Quadratic models, which move phase space by an affine map.

`quadratic` gives the classical equations, of `one_mode` or of a `network`, and `integration` their
maps. The maps give `means`. Only then does a Fock space appear, in the states of a `trajectory`,
which on a few levels come from `generating` functions. `unitaries` gives the maps as elements of
the group, and `periodic` gives the long run.
"""

from .generating import applied, of_channel
from .integration import ClassicalEquations, flow_at, flow_between
from .means import Means
from .network import network_steady_map
from .one_mode import Flow, gaussian_steady_state, steady_map
from .periodic import Floquet, floquet, periodic_steady_maps
from .quadratic import classical_equations, one_mode_equations, only_quadratic
from .trajectory import Trajectory, level_bounds
from .unitaries import unitaries

__all__ = [
    "ClassicalEquations",
    "Floquet",
    "Flow",
    "Means",
    "Trajectory",
    "applied",
    "classical_equations",
    "floquet",
    "flow_at",
    "flow_between",
    "gaussian_steady_state",
    "level_bounds",
    "network_steady_map",
    "of_channel",
    "one_mode_equations",
    "only_quadratic",
    "periodic_steady_maps",
    "steady_map",
    "unitaries",
]
