"""Schrödinger's and Lindblad's equations, integrated with no call to Python.

`stencil` applies a generator to a state, and `kronecker` its displacements of several modes.
`weights` works out what multiplies each of its parts at one time; `steering` does so for a moving
frame. `runge_kutta` takes one step, `monitoring` judges it, and `driver` repeats that up to a given
time. `patterns` finds what a generator reaches, and `bands` writes out its displacements.
A `trajectory` has a driver of its own, with its `clicks` and the arithmetic of `kets`; if nothing
varies, it steps by `taylor`'s series.
"""

from .bands import Listing, Tables, list_elements
from .clicks import Jumps
from .driver import Course, Stops, advance, advance_on_threads
from .kets import Observed
from .kronecker import Kroneckers
from .monitoring import ROUNDING_OF_STATE, Monitor
from .patterns import label_components, spread_labels, widen_bands
from .runge_kutta import CLEAN, STATE, VECTORS, System, dop853
from .steering import FRAME_FIELDS, FRAME_VARIABLES, Steering
from .stencil import PAIR, Packing, Stencil
from .taylor import taylor
from .trajectory import SHORTEST_CUT, Position, Record, follow
from .weights import Series, Weights

__all__ = [
    "CLEAN",
    "FRAME_FIELDS",
    "FRAME_VARIABLES",
    "PAIR",
    "ROUNDING_OF_STATE",
    "SHORTEST_CUT",
    "STATE",
    "VECTORS",
    "Course",
    "Jumps",
    "Kroneckers",
    "Listing",
    "Monitor",
    "Observed",
    "Packing",
    "Position",
    "Record",
    "Series",
    "Steering",
    "Stencil",
    "Stops",
    "System",
    "Tables",
    "Weights",
    "advance",
    "advance_on_threads",
    "dop853",
    "follow",
    "label_components",
    "list_elements",
    "spread_labels",
    "taylor",
    "widen_bands",
]
