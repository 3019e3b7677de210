"""Blocks of D(alpha) S(z).

A block starts as a `plan`. By that, `recurrence` runs `diagonals` or `march`, and `overlap` serves
where neither is stable. `gradient` differentiates a block, `sparse` compresses one, and `edge`
inspects one.
"""

from .edge import edge_defects
from .gradient import differentiate, differentiate_batch
from .overlap import extent, node_count, overlap_block, quadrature, turns
from .plan import DIAGONALS, OVERLAP, Batch, Plan, member, plan_band, plan_batch, plan_block
from .recurrence import fill, fill_batch
from .sparse import NEGLIGIBLE, compress, to_diagonals

__all__ = [
    "DIAGONALS",
    "NEGLIGIBLE",
    "OVERLAP",
    "Batch",
    "Plan",
    "compress",
    "differentiate",
    "differentiate_batch",
    "edge_defects",
    "extent",
    "fill",
    "fill_batch",
    "member",
    "node_count",
    "overlap_block",
    "plan_band",
    "plan_batch",
    "plan_block",
    "quadrature",
    "to_diagonals",
    "turns",
]
