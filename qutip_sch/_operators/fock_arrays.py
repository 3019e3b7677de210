"""Elements of D(alpha) S(z), and their derivatives, as NumPy arrays."""

import reprlib
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base import Complexes, checks, cost, in_pieces
from .._kernels import Batch, differentiate, differentiate_batch, plan_batch, plan_block
from . import block_limits
from .blocks import dense_block, fill_blocks


def _rows_and_columns(shape: Any) -> tuple[int, int]:
    if not isinstance(shape, tuple | list) and not (isinstance(shape, np.ndarray) and shape.ndim):
        shape = (shape, shape)
    if len(shape) != 2:
        raise ValueError(f"shape must be N or (rows, columns), got {reprlib.repr(shape)}")
    return checks.integer("shape", shape[0], 1), checks.integer("shape", shape[1], 1)


def _batch(
    alpha: ArrayLike, z: ArrayLike, rows: int, columns: int, offset: int, *, gradient: bool = False
) -> tuple[tuple[int, ...], Batch]:
    """Check a batch, and return its broadcast shape and the plans of its blocks."""
    alphas, zs = checks.complex_array("alpha", alpha), checks.complex_array("z", z)
    if alphas.shape != zs.shape:
        try:
            alphas, zs = np.broadcast_arrays(alphas, zs)
        except ValueError:
            raise ValueError(
                f"alpha and z must broadcast together, got shapes {alphas.shape} and {zs.shape}"
            ) from None
    blocks_each = 5 if gradient else 1
    cost.fits_in_memory(
        16 * alphas.size * (blocks_each * rows * columns + 6),
        f"shape = ({rows}, {columns}) for {alphas.size} value(s) of alpha and z",
        "use a smaller shape or fewer values at a time",
    )
    if gradient:
        rows, columns = rows + 1, columns + 2
    batch = plan_batch(rows, columns, offset, alphas.flatten(), zs.flatten())
    block_limits.check_batch(batch)
    return alphas.shape, batch


def fock_matrix(
    shape: int | Sequence[int], alpha: ArrayLike = 0, z: ArrayLike = 0, *, offset: int = 0
) -> Complexes:
    r"""The elements :math:`\langle m|D(\alpha) S(z)|n\rangle` as an array.

    Parameters
    ----------
    shape : int or (int, int)
        The number of levels, or the numbers of rows and columns.
    alpha, z : complex or array_like
        The displacement and the squeeze. Arrays are broadcast together, and a large batch runs on
        as many threads as numba is set to use.
    offset : int
        The level of the first row and of the first column.

    Returns
    -------
    numpy.ndarray
        Of shape ``(..., rows, columns)``, where ``...`` is the broadcast shape. The error is
        absolute, so use `matrix_element` for the digits of a tiny element.

    Examples
    --------
    >>> import qutip_sch as sch
    >>> sch.fock_matrix((3, 2), 1.0).real.round(4)
    array([[ 0.6065, -0.6065],
           [ 0.6065,  0.    ],
           [ 0.4289,  0.4289]])
    >>> sch.fock_matrix(30, [0.1, 0.2j, 0.3], z=0.5).shape
    (3, 30, 30)
    """
    rows, columns = _rows_and_columns(shape)
    offset = checks.integer("offset", offset)
    if isinstance(alpha, complex | float | int) and isinstance(z, complex | float | int):
        alpha, z = checks.complex_number("alpha", alpha), checks.complex_number("z", z)
        request = f"shape = ({rows}, {columns})"
        cost.fits_in_memory(16 * rows * columns, request, "use a smaller shape")
        return dense_block(plan_block(rows, columns, offset, alpha, z))

    outer, batch = _batch(alpha, z, rows, columns, offset)
    blocks = np.zeros((len(batch.z), rows, columns), np.complex128)

    def work(piece: slice) -> None:
        fill_blocks(blocks[piece], batch.part(piece))

    in_pieces(work, len(batch.z), (offset + rows) * columns)
    return blocks.reshape(*outer, rows, columns)


def fock_gradient(shape: int | Sequence[int], alpha: ArrayLike = 0, z: ArrayLike = 0) -> Complexes:
    r"""The derivatives of :math:`\langle m|D(\alpha) S(z)|n\rangle` by its four real parameters.

    They come from the ladder relations, not from differences, and are smooth through
    :math:`\alpha = 0` and :math:`z = 0`.

    Parameters
    ----------
    shape, alpha, z
        As for `fock_matrix`.

    Returns
    -------
    numpy.ndarray
        Of shape ``(..., 4, rows, columns)``: the derivatives by Re α, Im α, Re z and Im z.

    Examples
    --------
    At the identity, the derivative by Re α is :math:`a^\dagger - a`:

    >>> import qutip_sch as sch
    >>> sch.fock_gradient(2)[0].real + 0
    array([[ 0., -1.],
           [ 1.,  0.]])
    """
    rows, columns = _rows_and_columns(shape)
    if isinstance(alpha, complex | float | int) and isinstance(z, complex | float | int):
        alpha, z = checks.complex_number("alpha", alpha), checks.complex_number("z", z)
        request = f"the gradient of shape = ({rows}, {columns})"
        cost.fits_in_memory(80 * rows * columns, request, "use a smaller shape")
        plan = plan_block(rows + 1, columns + 2, 0, alpha, z)
        block, single = dense_block(plan), np.zeros((4, rows, columns), np.complex128)
        differentiate(single, block, plan)
        return single

    outer, batch = _batch(alpha, z, rows, columns, 0, gradient=True)
    derivatives = np.zeros((len(batch.z), 4, rows, columns), np.complex128)

    def work(piece: slice) -> None:
        part = batch.part(piece)
        blocks = np.zeros((len(part.z), part.rows, part.columns), np.complex128)
        fill_blocks(blocks, part)
        differentiate_batch(derivatives[piece], blocks, part)

    in_pieces(work, len(batch.z), 5 * rows * columns)
    return derivatives.reshape(*outer, 4, rows, columns)
