"""Side-by-side comparisons with QuTiP's matrix exponential and with its solvers.

`expm` compares operators, and `search` finds the space that expm needs. `evolution` compares
QuTiP's `runs` with a `reference` by their `distances`. `report` prints and pickles both.
"""

from .evolution import EvolutionComparison, compare_evolution
from .expm import ExpmComparison, compare_expm

__all__ = ["EvolutionComparison", "ExpmComparison", "compare_evolution", "compare_expm"]
