"""Numerical kernels: arrays in, arrays out, with no argument checks and no QuTiP.

A block of D(alpha) S(z) is filled within its `bandwidth`: `recurrence` chooses between `diagonals`
and `march`, and `overlap` serves where neither is stable. `gradient` differentiates a block, and
`sparse` compresses one. `ground`, `hermite` and `coherent` give states and their representations,
`beam_splitter` mixes two modes, and `jit` holds the compiler's settings.
"""

from .plan import band
from .beam_splitter import split
from .coherent import coherent_series
from .gradient import differentiate
from .ground import advance_ground, thermal_factor
from .hermite import hermite_projection, hermite_series, hermite_table
from .overlap import extent, node_count, overlap_block, quadrature, turns
from .recurrence import fill, fill_batch, has_recurrence, is_pure
from .sparse import compress, to_diagonals

__all__ = [
    "advance_ground",
    "band",
    "coherent_series",
    "compress",
    "differentiate",
    "extent",
    "fill",
    "fill_batch",
    "has_recurrence",
    "hermite_projection",
    "hermite_series",
    "hermite_table",
    "is_pure",
    "node_count",
    "overlap_block",
    "quadrature",
    "split",
    "thermal_factor",
    "to_diagonals",
    "turns",
]
