"""Blocks of D(alpha) S(z) for checked arguments: dense, in batches, or as a sparse band."""

import numpy as np
import scipy.sparse

from .._base import Complexes, cost
from .._kernels import band, compress, fill, fill_batch, overlap_block, to_diagonals
from . import block_limits

_PANEL = 2048  # rows of a band that the overlap integrals give at a time


def dense_block(rows: int, columns: int, offset: int, alpha: complex, z: complex) -> Complexes:
    """Return one window of the infinite matrix."""
    block_limits.check_block(rows, columns, offset, alpha, z)
    flat = np.zeros(rows * columns, np.complex128)
    block = flat.reshape(rows, columns)
    if not fill(flat, 0, columns, rows, columns, offset, alpha, z):
        overlap_block(block, offset, offset, alpha, z)
    return block


def fill_blocks(blocks: Complexes, offset: int, alphas: Complexes, zs: Complexes) -> None:
    """Fill the C-ordered zeros ``blocks[i]`` for ``alphas[i]`` and ``zs[i]``."""
    _, rows, columns = blocks.shape
    done = fill_batch(blocks.reshape(-1), rows, columns, offset, alphas, zs)
    for i in np.flatnonzero(~done):
        overlap_block(blocks[i], offset, offset, complex(alphas[i]), complex(zs[i]))


def sparse_block(
    N: int, offset: int, alpha: complex, z: complex, form: str
) -> scipy.sparse.csr_matrix | scipy.sparse.dia_matrix:
    """Return a square window in the format "csr" or "dia", computing only its band."""
    below, above = band(offset + N - 1, abs(alpha), abs(z), N, N)
    origin, stride = (below, below + above) if below + above < N else (0, N)
    length = origin + (N - 1) * stride + N
    request, cure = f"the band of N = {N}", "use a smaller N"
    cost.fits_in_memory(20 * length + (form == "dia") * 16 * N * (below + above), request, cure)
    if length >= 2**31:
        raise ValueError(f"{request} has {length:,} elements, too many for 32-bit indices; {cure}")
    block_limits.check_block(N, N, offset, alpha, z, dense=False)

    values = np.zeros(length, np.complex128)
    if not fill(values, origin, stride, N, N, offset, alpha, z):
        for top in range(0, N, _PANEL):
            bottom = min(N, top + _PANEL)
            left = max(0, top - below)
            panel = np.empty((bottom - top, min(N, bottom + above) - left), np.complex128)
            overlap_block(panel, offset + top, offset + left, alpha, z)
            for i, row in enumerate(panel, top):
                start, stop, at = max(0, i - below), min(N, i + above + 1), origin + i * stride
                values[at + start : at + stop] = row[start - left : stop - left]

    indices, pointers = compress(values, origin, stride, N, below, above)
    values.resize(len(indices), refcheck=False)  # in place, so that the band is never held twice
    if form == "dia":
        return scipy.sparse.dia_matrix(to_diagonals(values, indices, pointers), shape=(N, N))
    return scipy.sparse.csr_matrix((values, indices.copy(), pointers), shape=(N, N))
