"""From the classical equations of a quadratic model to its maps, for any number of modes.

`maps` says what the equations must offer. Constant ones are solved by `doubling`, and others in
`slices` of the polynomials that `sampling` fits. `integrate` puts these together, and `phases`
serves the global phase.
"""

from .doubling import by_doubling
from .integrate import flow_at, flow_between, warn_of_long_turn
from .maps import ClassicalEquations, Maps, check_rates, products, view, wrapped
from .phases import eliminate, vacuum_phase

__all__ = [
    "ClassicalEquations",
    "Maps",
    "by_doubling",
    "check_rates",
    "eliminate",
    "flow_at",
    "flow_between",
    "products",
    "vacuum_phase",
    "view",
    "warn_of_long_turn",
    "wrapped",
]
