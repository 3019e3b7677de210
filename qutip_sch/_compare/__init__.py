"""Side-by-side comparisons with QuTiP's matrix exponential and with its solvers."""

from ._evolution import EvolutionComparison, compare_evolution
from ._expm import ExpmComparison, compare_expm

__all__ = ["EvolutionComparison", "ExpmComparison", "compare_evolution", "compare_expm"]
