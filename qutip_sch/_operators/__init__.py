"""The displacement and squeeze operators.

`single_mode` returns them as Qobj, `fock_arrays` as arrays with their gradients, and
`certified_element` one element at a time. `blocks` runs the kernels, within `block_limits`.
`cut_exponential` gives QuTiP's own matrices, for ``truncation="unitary"``. `flags` tells QuTiP
whether a block is Hermitian or unitary.
"""

from .block_limits import check_block
from .certified_element import matrix_element
from .cut_exponential import unitary_block
from .fock_arrays import fock_gradient, fock_matrix
from .single_mode import displace, displace_squeeze, squeeze

__all__ = [
    "check_block",
    "displace",
    "displace_squeeze",
    "fock_gradient",
    "fock_matrix",
    "matrix_element",
    "squeeze",
    "unitary_block",
]
