"""States as vectors of real numbers, in the layout of the compiled stepper."""

import functools

import numpy as np
import scipy.sparse

from ..._base import Complexes, Integers, Reals
from ..._kernels.evolution import PAIR
from .generator import Generator
from .state import State

CHUNK = PAIR // 2


def whole_chunks(count: int) -> int:
    """Round up to a multiple of `CHUNK`."""
    return -(-count // CHUNK) * CHUNK


class Packer:
    """Packs Hermitian matrices by their upper halves, as far as these can ever fill; and kets.

    Each member ends with a spare chunk of zeros, the place of every entry that is not stored.
    """

    def __init__(self, generator: Generator, state: State) -> None:
        self._generator, self.size = generator, generator.space.size
        self.is_density, self.members = state.is_density, len(state.array)
        self.row_ends = generator.row_ends(state) if state.is_density else np.array([self.size])
        self.height, rows = len(self.row_ends), np.arange(len(self.row_ends))
        self._chunks = ((self.row_ends - 1) // CHUNK - rows // CHUNK + 1) * (self.row_ends > rows)
        self.starts = np.zeros(self.height + 1, np.int64)
        self.starts[1:] = PAIR * self._chunks.cumsum()
        self.length = int(self.starts[-1]) + PAIR

    def places(self, rows: Integers, columns: Integers) -> tuple[Integers, Integers]:
        """Return where the real parts of entries lie, and the sign of their imaginary parts.

        An imaginary part lies `CHUNK` further on. A ket is held as its bra, in row 0.
        """
        low, high = np.minimum(rows, columns), np.maximum(rows, columns)
        chunk = high // CHUNK - low // CHUNK
        places = self.starts[low] + PAIR * chunk + high % CHUNK
        signs = np.sign(columns - rows) if self.is_density else np.full(places.shape, -1)
        return np.where(chunk < self._chunks[low], places, self.length - PAIR), signs

    @functools.cached_property
    def stored(self) -> tuple[Integers, Integers, Integers]:
        """The row, the column and the place of each entry that may be other than zero."""
        counts = np.maximum(0, self.row_ends - np.arange(self.height))
        rows = np.repeat(np.arange(self.height), counts)
        columns = np.arange(len(rows)) - (counts.cumsum() - counts)[rows] + rows
        return (
            rows,
            columns,
            self.starts[rows] + PAIR * (columns // CHUNK - rows // CHUNK) + columns % CHUNK,
        )

    def pack(self, array: Complexes) -> Reals:
        """Return members at [member, place]."""
        if not self.is_density:
            bras = np.zeros((len(array), self.length // 2), np.complex128)
            np.conjugate(array, out=bras[:, : self.size])
            by_chunks = bras.view(np.float64).reshape(len(array), self.length // PAIR, CHUNK, 2)
            return by_chunks.swapaxes(2, 3).reshape(len(array), self.length)
        rows, columns, places = self.stored
        entries, packed = array[:, rows, columns], np.zeros((len(array), self.length))
        packed[:, places], packed[:, places + CHUNK] = entries.real, entries.imag
        packed[:, places[rows == columns] + CHUNK] = 0
        return packed

    def unpack(self, packed: Reals) -> Complexes:
        """Undo `pack`, for any number of members."""
        rows, columns, places = self.stored
        entries = np.empty((len(packed), len(places)), np.complex128)
        entries.real, entries.imag = (
            packed.take(places, axis=1),
            packed.take(places + CHUNK, axis=1),
        )
        if not self.is_density:
            return entries.conj()
        matrices = np.zeros((len(packed), self.size**2), np.complex128)
        matrices[:, columns * self.size + rows] = entries.conj()
        matrices[:, rows * self.size + columns] = entries
        return matrices.reshape(-1, self.size, self.size)

    def liouvillian(self) -> tuple[Integers, Integers, Reals]:
        """Return a constant generator as a real matrix on one packed member, by its elements."""
        rows, columns, places = self.stored
        entries, source_rows, source_columns, values = self._generator.superoperator(rows, columns)
        sources, signs = self.places(source_rows, source_columns)
        targets, has_imaginary = places[entries], (rows != columns)[entries]
        parts = [
            (targets, sources, values.real),
            (targets, sources + CHUNK, -signs * values.imag),
            (targets + CHUNK, sources, has_imaginary * values.imag),
            (targets + CHUNK, sources + CHUNK, has_imaginary * signs * values.real),
        ]
        row, column, value = map(np.concatenate, zip(*parts, strict=True))
        kept = (value != 0) & (column < self.length - PAIR)
        return row[kept], column[kept], value[kept]


def restricted(
    elements: tuple[Integers, Integers, Reals], places: Integers, length: int
) -> scipy.sparse.csc_matrix:
    """Return a matrix on some of its ``length`` places, given its elements."""
    numbers = np.full(length, -1)
    numbers[places] = np.arange(len(places))
    row, column = numbers[elements[0]], numbers[elements[1]]
    kept = (row >= 0) & (column >= 0)
    return scipy.sparse.csc_matrix(
        (elements[2][kept], (row[kept], column[kept])), (len(places),) * 2
    )
