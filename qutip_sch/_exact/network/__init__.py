"""Linear networks: several modes, whose maps are matrices.

The classical `equations` make `flows` and the `steady` state.
"""

from .equations import NetworkEquations
from .flows import NetworkFlow
from .steady import network_steady_map

__all__ = ["NetworkEquations", "NetworkFlow", "network_steady_map"]
