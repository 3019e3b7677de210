"""Polynomials in a and a†: read from a matrix, moved, and built again on any levels.

`polynomial` defines them. `reading` finds them in the `entries` of matrices, by `fitting` one
subsystem at a time and judging its `edge`; `resemblance` recognises a few other operators on a
mode. `substitution` reorders them, `heisenberg` moves them by Gaussian maps, `building` makes
their matrices, and `transforming` does all of that to a Qobj. Where a mode is too short to be read,
`shortage` finds the levels that it needs.
"""

from .building import Sparse, build, joined, kron, ladder_factors, matrix_on, monomial_matrix
from .edge import Verdict
from .entries import nonzero
from .heisenberg import GaussianMap, moment, moved
from .polynomial import Layout, Polynomial, Powers, adjoint, combination, monomial_name, product
from .reading import Doubt, Matrix, Readout, read
from .resemblance import Rotation, edge_width, looks_like_oscillator, read_rotation
from .shortage import levels_to_read, may_hold_cut_product
from .substitution import Substitution
from .transforming import hidden_degree, transformed

__all__ = [
    "Doubt",
    "GaussianMap",
    "Layout",
    "Matrix",
    "Polynomial",
    "Powers",
    "Readout",
    "Rotation",
    "Sparse",
    "Substitution",
    "Verdict",
    "adjoint",
    "build",
    "combination",
    "edge_width",
    "hidden_degree",
    "joined",
    "kron",
    "ladder_factors",
    "levels_to_read",
    "looks_like_oscillator",
    "matrix_on",
    "may_hold_cut_product",
    "moment",
    "monomial_matrix",
    "monomial_name",
    "moved",
    "nonzero",
    "product",
    "read",
    "read_rotation",
    "transformed",
]
