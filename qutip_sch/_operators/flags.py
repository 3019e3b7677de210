"""Whether a block is Hermitian and whether it is unitary, from its last row and column.

QuTiP trusts these flags: `dag` of a Hermitian operator is a copy. So only what is certain is
flagged. A flag left at None is worked out by QuTiP, from the whole matrix, when it is asked for.
"""

from typing import TypeAlias

import numpy as np
import qutip
import scipy.sparse

from .._base import Complexes
from .._kernels import edge_defects

Matrix: TypeAlias = Complexes | scipy.sparse.csr_matrix | scipy.sparse.dia_matrix


def _sparse_edge(
    block: scipy.sparse.csr_matrix | scipy.sparse.dia_matrix,
) -> tuple[Complexes, Complexes]:
    """Return the last row and column, without the pass over all elements that indexing takes."""
    last = block.shape[0] - 1
    row, column = np.zeros((2, last + 1), np.complex128)
    if block.format == "dia":
        lower, upper = block.offsets <= 0, block.offsets >= 0
        row[last + block.offsets[lower]] = block.data[lower, last + block.offsets[lower]]
        column[last - block.offsets[upper]] = block.data[upper, last]
    else:
        row[block.indices[block.indptr[last] :]] = block.data[block.indptr[last] :]
        filled = np.flatnonzero(np.diff(block.indptr))
        ends = block.indptr[filled + 1] - 1
        column[filled] = np.where(block.indices[ends] == last, block.data[ends], 0)
    return row, column


def flags(block: Matrix, *, identity: bool, unitary: bool) -> tuple[bool | None, bool | None]:
    """Return ``isherm`` and ``isunitary`` for a block that may be known to be one of these."""
    if identity:
        return True, True
    row, column = (block[-1], block[:, -1]) if type(block) is np.ndarray else _sparse_edge(block)
    skew, leaks = edge_defects(row, column, qutip.settings.core["atol"])
    isherm = False if skew else None
    if not skew and len(row) <= 2:  # a squeeze of two levels is real and diagonal
        whole = block if isinstance(block, np.ndarray) else block.toarray()
        isherm = np.array_equal(whole, whole.conj().T) or None
    return isherm, True if unitary else False if leaks else None
