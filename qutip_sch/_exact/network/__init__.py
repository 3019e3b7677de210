"""Linear networks: several modes, whose maps are matrices.

The `generator` gives the classical equations, which make `flows` and the `steady` state.
"""

from .flows import NetworkFlow
from .generator import NetworkGenerator
from .steady import network_steady_map

__all__ = ["NetworkFlow", "NetworkGenerator", "network_steady_map"]
