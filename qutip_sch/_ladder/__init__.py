"""Polynomials in a and a†: read from a matrix, moved, and built again on any levels.

`polynomial` defines them, with the displacements that they may hold, and `products` multiplies
them. `reading` finds them in the `entries` of matrices, going through the `subsystems` in turn. It
takes the displacements out, gives the rest to `fitting`, which allows for `cancellation`, and
judges its `edge`. `series` and `uncertainty` say how far such a reading can be trusted.
`resemblance` recognises a few other operators on a mode, and `shortage` finds the levels that a
mode lacks to be read.

`wave_reading` finds the displacements. It tries the `wave_forms` that `wave_guessing` and
`wave_scanning` suggest, and `wave_fitting` refines each to rounding. `joint_reading` and
`joint_fitting` do so for waves that run through several modes in different directions.

`substitution` reorders polynomials, and `heisenberg` and `characteristic` move them by Gaussian
maps. `building` makes their matrices, with the elements of `exponentials`. `transforming` does all
of that to a Qobj.
"""

from .building import (
    Sparse,
    build,
    highest_rise,
    joined,
    kron,
    ladder_factors,
    matrix_on,
    mode_band,
    row_length,
)
from .characteristic import displaced_means, under_unitary
from .edge import Verdict
from .entries import nonzero
from .exponentials import NEGLIGIBLE_ELEMENT, band_width
from .heisenberg import GaussianMap, moment, moved
from .polynomial import (
    Exponents,
    Layout,
    Monomial,
    Polynomial,
    Powers,
    adjoint,
    combination,
    monomial_name,
)
from .products import product
from .reading import Doubt, Matrix, Readout, read
from .resemblance import Rotation, edge_width, looks_like_oscillator, read_rotation
from .shortage import levels_to_read, may_hold_cut_product
from .substitution import Substitution
from .transforming import doubt_of_extension, hidden_degree, transformed
from .uncertainty import Uncertainty

__all__ = [
    "NEGLIGIBLE_ELEMENT",
    "Doubt",
    "Exponents",
    "GaussianMap",
    "Layout",
    "Matrix",
    "Monomial",
    "Polynomial",
    "Powers",
    "Readout",
    "Rotation",
    "Sparse",
    "Substitution",
    "Uncertainty",
    "Verdict",
    "adjoint",
    "band_width",
    "build",
    "combination",
    "displaced_means",
    "doubt_of_extension",
    "edge_width",
    "hidden_degree",
    "highest_rise",
    "joined",
    "kron",
    "ladder_factors",
    "levels_to_read",
    "looks_like_oscillator",
    "matrix_on",
    "may_hold_cut_product",
    "mode_band",
    "moment",
    "monomial_name",
    "moved",
    "nonzero",
    "product",
    "read",
    "read_rotation",
    "row_length",
    "transformed",
    "under_unitary",
]
