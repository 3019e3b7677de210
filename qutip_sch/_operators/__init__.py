"""The displacement and squeeze operators.

`single_mode` returns them as Qobj, `fock_arrays` as arrays with their gradients, and
`certified_element` one element at a time. `blocks` runs the kernels, within `block_limits`.
`cut_exponential` gives QuTiP's own matrices, for ``truncation="unitary"``. `flags` tells QuTiP
whether a block is Hermitian or unitary. `two_mode` has the beam splitter and the two-mode squeezer.
"""

from .block_limits import check_block
from .certified_element import matrix_element
from .cut_exponential import unitary_block
from .fock_arrays import fock_gradient, fock_matrix
from .single_mode import displace, displace_squeeze, squeeze
from .two_mode import beam_splitter, two_mode_squeeze

__all__ = [
    "beam_splitter",
    "check_block",
    "displace",
    "displace_squeeze",
    "fock_gradient",
    "fock_matrix",
    "matrix_element",
    "squeeze",
    "two_mode_squeeze",
    "unitary_block",
]
