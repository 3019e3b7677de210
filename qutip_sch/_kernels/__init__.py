"""Numerical kernels: arrays in, arrays out, with no argument checks and no QuTiP.

A block of D(alpha) S(z) starts as a `plan`. By that, `recurrence` runs `diagonals` or `march`, and
`overlap` serves where neither is stable. `gradient` differentiates a block, `sparse` compresses
one, and `edge` inspects one. `ground`, `hermite` and `coherent` give states and their
representations, `mixing` the beam splitter of any angle, and `beam_splitter` the balanced one of a
density matrix's two indices. `master_equation` serves the moving frame. `jit` holds the compiler's
settings, and `cache` its output.
"""

from .beam_splitter import split
from .coherent import coherent_series
from .edge import edge_defects
from .gradient import differentiate, differentiate_batch
from .ground import advance_ground, thermal_factor
from .hermite import hermite_projection, hermite_series, hermite_table
from .master_equation import Matrices, add_half_change, slot_means
from .mixing import drop_small, fill_two_mode, mix
from .overlap import extent, node_count, overlap_block, quadrature, turns
from .plan import DIAGONALS, OVERLAP, Batch, Plan, member, plan_band, plan_batch, plan_block
from .recurrence import fill, fill_batch
from .sparse import NEGLIGIBLE, compress, to_diagonals

__all__ = [
    "DIAGONALS",
    "NEGLIGIBLE",
    "OVERLAP",
    "Batch",
    "Matrices",
    "Plan",
    "add_half_change",
    "advance_ground",
    "coherent_series",
    "compress",
    "differentiate",
    "differentiate_batch",
    "drop_small",
    "edge_defects",
    "extent",
    "fill",
    "fill_batch",
    "fill_two_mode",
    "hermite_projection",
    "hermite_series",
    "hermite_table",
    "member",
    "mix",
    "node_count",
    "overlap_block",
    "plan_band",
    "plan_batch",
    "plan_block",
    "quadrature",
    "slot_means",
    "split",
    "thermal_factor",
    "to_diagonals",
    "turns",
]
