"""Quadratic models, which move phase space by an affine map.

`generators` gives the classical equations, of `one_mode` or of a `network`, and `integration` their
maps. The maps give `means`. Only then does a Fock space appear, in the states of a `trajectory`,
which on a few levels come from `generating` functions. `unitaries` gives the maps as elements of
the group, and `periodic` gives the long run.
"""

from .generating import applied, of_channel
from .generators import generator_of, one_mode_generator, only_quadratic
from .integration import Equations, flow_at, flow_between
from .means import Means
from .network import network_steady_map
from .one_mode import Flow, gaussian_steady_state, steady_map
from .periodic import Floquet, floquet, periodic_steady_maps
from .trajectory import Trajectory, level_bounds
from .unitaries import unitaries

__all__ = [
    "Equations",
    "Floquet",
    "Flow",
    "Means",
    "Trajectory",
    "applied",
    "floquet",
    "flow_at",
    "flow_between",
    "gaussian_steady_state",
    "generator_of",
    "level_bounds",
    "network_steady_map",
    "of_channel",
    "one_mode_generator",
    "only_quadratic",
    "periodic_steady_maps",
    "steady_map",
    "unitaries",
]
