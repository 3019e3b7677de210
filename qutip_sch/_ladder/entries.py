"""The non-zero entries of several matrices on one space, side by side."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import qutip
from qutip.core import data

from .._base import Complexes, Integers, Reals

_LARGEST_DENSE = 2**12  # entries, up to which a dense copy is quicker than SciPy's conversions


class Entries(NamedTuple):
    """``owner`` says which matrix each is of, and ``noise`` bounds any error beyond rounding."""

    owner: Integers
    row: Integers
    column: Integers
    value: Complexes
    noise: Reals

    def only(self, chosen: Any) -> "Entries":
        """Return the entries that a mask or some indices pick."""
        return Entries(*(field[chosen] for field in self))


def concatenated(parts: Sequence[Entries]) -> Entries:
    """Return the entries of all these."""
    return Entries(*map(np.concatenate, zip(*parts, strict=True)))


def nonzero(op: qutip.Qobj) -> tuple[Integers, Complexes]:
    """Return the flat indices of a matrix's non-zero entries, and their values."""
    rows, columns = op.shape
    if rows * columns > _LARGEST_DENSE and isinstance(op.data, data.CSR | data.Dia):
        matrix = op.data_as(copy=True).tocoo()
        matrix.eliminate_zeros()
        return matrix.row.astype(np.int64) * columns + matrix.col, matrix.data
    flat = op.full().ravel()  # QuTiP's own conversion to CSR would drop small entries
    indices = flat.nonzero()[0]
    return indices, flat[indices]


def entries_of(ops: Sequence[qutip.Qobj], names: Sequence[str]) -> Entries:
    """Return the entries of square matrices of one size, which must be finite."""
    indices, values = zip(*map(nonzero, ops), strict=True)
    owner = np.repeat(np.arange(len(ops)), [len(part) for part in values])
    value = np.concatenate(values)
    if not np.isfinite(value).all():
        first = np.isfinite(value).argmin()
        raise ValueError(f"{names[owner[first]]} must be finite, got {value[first]}")
    row, column = np.divmod(np.concatenate(indices), ops[0].shape[0])
    return Entries(owner, row, column, value, np.zeros(len(value)))
