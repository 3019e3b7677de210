"""One mode, whose maps have closed forms that are quicker and keep more digits than a network's.

The classical `equations` have their rates in `quadratures`. They make `flows`,
directly if they are `constant`, and the `steady` state. `images` takes a map to Fock elements,
through the group, a `channel` or its `binomial` factors.
"""

from .binomial import is_binomial
from .equations import OneModeEquations
from .flows import Flow
from .images import images_of_one_mode
from .steady import gaussian_steady_state, steady_map

__all__ = [
    "Flow",
    "OneModeEquations",
    "gaussian_steady_state",
    "images_of_one_mode",
    "is_binomial",
    "steady_map",
]
