"""Numerical kernels: arrays in, arrays out, with no argument checks and no QuTiP.

`blocks` gives the elements of D(alpha) S(z), and `vectors` states and their representations.
`mixing` is the beam splitter of any angle, and `beam_splitter` the balanced one of a density
matrix's two indices. `evolution` integrates the adaptive route, and `mean_field` a model's
classical equations. `descent` finds the minima of a classical energy. All rest on `compiler`.
"""

from .beam_splitter import split
from .blocks import (
    DIAGONALS,
    NEGLIGIBLE,
    OVERLAP,
    Batch,
    Plan,
    compress,
    differentiate,
    differentiate_batch,
    edge_defects,
    extent,
    fill,
    fill_batch,
    member,
    node_count,
    overlap_block,
    plan_band,
    plan_batch,
    plan_block,
    quadrature,
    to_diagonals,
    turns,
)
from .descent import AT_REST, GONE, OVERFLOWED, descend, fill_monomials
from .mean_field import Terms, find_root, follow, linearise
from .mixing import drop_small, fill_two_mode, mix
from .vectors import (
    advance_ground,
    coherent_series,
    gaussian,
    hermite_projection,
    hermite_series,
    hermite_table,
    thermal_factor,
)

__all__ = [
    "AT_REST",
    "DIAGONALS",
    "GONE",
    "NEGLIGIBLE",
    "OVERFLOWED",
    "OVERLAP",
    "Batch",
    "Plan",
    "Terms",
    "advance_ground",
    "coherent_series",
    "compress",
    "descend",
    "differentiate",
    "differentiate_batch",
    "drop_small",
    "edge_defects",
    "extent",
    "fill",
    "fill_batch",
    "fill_monomials",
    "fill_two_mode",
    "find_root",
    "follow",
    "gaussian",
    "hermite_projection",
    "hermite_series",
    "hermite_table",
    "linearise",
    "member",
    "mix",
    "node_count",
    "overlap_block",
    "plan_band",
    "plan_batch",
    "plan_block",
    "quadrature",
    "split",
    "thermal_factor",
    "to_diagonals",
    "turns",
]
