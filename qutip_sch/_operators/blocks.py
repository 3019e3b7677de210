"""Blocks of D(alpha) S(z) from their plans: dense, in batches, or as a sparse band."""

import numpy as np
import scipy.sparse

from .._base import Complexes, cost
from .._kernels import OVERLAP, Batch, Plan, compress, fill, fill_batch, overlap_block, to_diagonals
from .block_limits import PANEL, check_block


def dense_block(plan: Plan) -> Complexes:
    """Return one window of the infinite matrix."""
    check_block(plan)
    block = np.zeros((plan.rows, plan.columns), np.complex128)
    if plan.route == OVERLAP:
        overlap_block(block, plan.offset, plan.offset, plan.alpha, plan.z)
    else:
        fill(block.ravel(), plan)
    return block


def fill_blocks(blocks: Complexes, batch: Batch) -> None:
    """Fill the C-ordered zeros ``blocks`` with a batch that has been checked."""
    fill_batch(blocks.reshape(len(blocks), -1), batch)
    for i in np.flatnonzero(batch.route == OVERLAP):
        alpha, z = complex(batch.alpha[i]), complex(batch.z[i])
        overlap_block(blocks[i], batch.offset, batch.offset, alpha, z)


def _fill_band_by_overlaps(values: Complexes, plan: Plan) -> None:
    N, below, above = plan.rows, plan.below, plan.above
    for top in range(0, N, PANEL):
        bottom, left = min(N, top + PANEL), max(0, top - below)
        panel = np.empty((bottom - top, min(N, bottom + above) - left), np.complex128)
        overlap_block(panel, plan.offset + top, plan.offset + left, plan.alpha, plan.z)
        for i, row in enumerate(panel, top):
            start, stop = max(0, i - below), min(N, i + above + 1)
            at = plan.origin + i * plan.stride
            values[at + start : at + stop] = row[start - left : stop - left]


def sparse_block(plan: Plan, form: str) -> scipy.sparse.csr_matrix | scipy.sparse.dia_matrix:
    """Return a square window in the format "csr" or "dia", computing only its band."""
    N = plan.rows
    length = plan.origin + (N - 1) * plan.stride + N
    diagonals = min(plan.below, N - 1) + min(plan.above, N - 1)
    request, cure = f"the band of N = {N}", "use a smaller N"
    cost.fits_in_memory(20 * length + (form == "dia") * 16 * N * diagonals, request, cure)
    if length >= 2**31:
        raise ValueError(f"{request} has {length:,} elements, too many for 32-bit indices; {cure}")
    check_block(plan, dense=False)

    values = np.zeros(length, np.complex128)
    if plan.route == OVERLAP:
        _fill_band_by_overlaps(values, plan)
    else:
        fill(values, plan)
    indices, pointers = compress(values, plan)
    values.resize(len(indices), refcheck=False)  # in place, so that the band is never held twice
    if form == "dia":
        return scipy.sparse.dia_matrix(to_diagonals(values, indices, pointers), shape=(N, N))
    return scipy.sparse.csr_matrix((values, indices.copy(), pointers), shape=(N, N))
