"""Pictures of operators and of their evolution.

As in QuTiP, each function draws on the ``fig`` and ``ax`` that it is given, or makes them, and
returns both. None of them calls ``show``.
"""

from ._comparisons import _evolution_comparison as _evolution_comparison
from ._comparisons import _expm_comparison as _expm_comparison
from ._evolution import ellipses, transitions, wavefunction
from ._matrix import matrix

__all__ = ["ellipses", "matrix", "transitions", "wavefunction"]

# Pickles name a function by its module, and only the public one is promised to last.
for _name in __all__:
    globals()[_name].__module__ = __name__
