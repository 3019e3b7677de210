"""A function that returns whole operators, as a few fixed ones with coefficients.

Reading a matrix at every time would be slow. But the values of such a function span a small space,
so only a basis of samples is read. A few entries of any later value then give its coefficients, and
all the others confirm them. A value that does not fit raises `UnforeseenError`, and the model is
read again with that one among the samples.
"""

from collections.abc import Callable, Sequence

import numpy as np
import qutip

from .._base import EPSILON, Complexes, Integers, Reals
from .._ladder import Matrix, Polynomial, combination, nonzero

_MOST_SAMPLES = 40  # in a basis; more suggest that it is no polynomial
_NEW = 2e-13  # relative to its diagonal, a departure that is no rounding
_NOISIEST = 1e-9  # the same, if large terms have cancelled
_JUNK = 32 * EPSILON  # relative to the largest entry of all
_FADED = 1e3  # times that, below which a diagonal is taken for the tail of a band
_TIDIED = 1e-13  # QuTiP's sparse arithmetic drops entries below 1e-14, and a sum loses several
_LONGEST_TIDIED = 1e6  # a time after which terms that small are no longer negligible
_BATCH_ENTRIES = 2**18


class UnforeseenError(Exception):
    """A function has returned something new at the time ``args[0]``."""


class Span:
    """The values of a function, which is sampled at first at these ``times``."""

    def __init__(
        self, name: str, function: Callable[[float], qutip.Qobj], times: Sequence[float]
    ) -> None:
        self._name, self._function = name, function
        ops = [function(t) for t in times]
        self._shape = ops[0].shape
        found = [self._entries(op, t) for op, t in zip(ops, times, strict=True)]
        self._indices = np.unique(np.concatenate([[0], *(indices for indices, _ in found)]))
        table, _ = self._table(found, times)
        is_sparse = any(not isinstance(op.data, qutip.data.Dense) for op in ops)
        self.floor = _TIDIED if is_sparse and max(map(abs, times)) <= _LONGEST_TIDIED else 0.0
        self._scale, self._junk = self._scales(np.abs(table).max(axis=0))
        self._tolerance = _NEW
        chosen = self._eliminate(table) or [0]
        self.matrices = [
            Matrix(ops[k], f"{name} at t = {times[k]:.12g}", bool(self.floor)) for k in chosen
        ]
        self._samples = table[chosen]

    def _entries(self, op: qutip.Qobj, t: float) -> tuple[Integers, Complexes]:
        if op.shape != self._shape:
            raise ValueError(f"{self._name} must keep its shape, got {op.shape} at t = {t:.12g}")
        return nonzero(op)

    def _table(
        self, found: list[tuple[Integers, Complexes]], times: Sequence[float]
    ) -> tuple[Complexes, Reals]:
        """Return the known entries in a row for each time, and the largest of any others."""
        indices, values = map(np.concatenate, zip(*found, strict=True))
        row = np.repeat(np.arange(len(found)), [len(part) for part, _ in found])
        if not np.isfinite(values).all():
            first = np.isfinite(values).argmin()
            raise ValueError(
                f"{self._name} must be finite, got {values[first]} at t = {times[row[first]]:.12g}"
            )
        place = np.minimum(np.searchsorted(self._indices, indices), len(self._indices) - 1)
        is_known = self._indices[place] == indices
        table = np.zeros((len(found), len(self._indices)), np.complex128)
        others = np.zeros(len(found))
        table[row[is_known], place[is_known]] = values[is_known]
        if not is_known.all():
            np.maximum.at(others, row[~is_known], np.abs(values[~is_known]))
        return table, others

    def _scales(self, sizes: Reals) -> tuple[Reals, float]:
        """Judge each entry by its own diagonal, so that a faint drive counts beside a large a†a."""
        row, column = np.divmod(self._indices, self._shape[0])
        _, diagonal = np.unique(column - row, return_inverse=True)
        largest = np.zeros(diagonal.max() + 1)
        np.maximum.at(largest, diagonal, sizes)
        junk = max(_JUNK * float(largest.max()), 1e-290)
        scales = np.where(largest > junk, largest, junk / _NEW)[diagonal]
        # The far diagonals of a cosine fade into rounding, which they all share with the near ones.
        shared = _JUNK * float(sizes[row != column].max(initial=0))
        fades = ((largest > 0) & (largest < _FADED * shared)).any()
        return (np.maximum(scales, shared / _NEW) if fades else scales), junk

    def _novelty(self, residual: Complexes) -> Reals:
        return np.asarray(np.maximum(np.abs(residual) - self.floor, 0) / self._scale)

    def _eliminate(self, table: Complexes) -> list[int]:
        """Choose samples by Gaussian elimination, and note the pivots and their sizes."""
        residual, chosen = table.copy(), list[int]()
        self._pivots, self._sizes = list[int](), list[float]()
        while (size := (novelty := self._novelty(residual)).max()) > _NEW and len(
            chosen
        ) < _MOST_SAMPLES:
            sample, pivot = divmod(int(novelty.argmax()), table.shape[1])
            residual -= np.outer(residual[:, pivot] / residual[sample, pivot], residual[sample])
            chosen.append(sample)
            self._pivots.append(pivot)
            self._sizes.append(float(size))
        self._is_small = bool(size <= _NOISIEST)
        self._tolerance = max(_NEW, 8 * float(size))
        return chosen

    def holds(self, polynomials: Sequence[Polynomial]) -> bool:
        """Say whether these polynomials of `matrices` span the function on any levels.

        A displacement whose exponent changes spans few matrices only because the levels are few.
        """
        counts = [len(polynomial.displaced) for polynomial in polynomials]
        every = {exponents for polynomial in polynomials for exponents in polynomial.displaced}
        return self._is_small and len(every) == max(counts)

    def basis(self, polynomials: Sequence[Polynomial]) -> list[Polynomial]:
        """Given the polynomials of `matrices`, return those that the coefficients multiply."""
        rows, basis = list[Complexes](), list[Polynomial]()
        for row, polynomial, pivot, size in zip(
            self._samples, polynomials, self._pivots, self._sizes, strict=False
        ):
            parts = [(1 + 0j, polynomial)]
            for earlier, at, known in zip(rows, self._pivots, basis, strict=False):
                parts.append((-row[at], known))
                row = row - row[at] * earlier
            new = combination((weight / row[pivot], part) for weight, part in parts)
            if new.is_zero and size < _NOISIEST:  # from here on they are only rounding
                self._tolerance = max(self._tolerance, 8 * size)
                break
            rows.append(row / row[pivot])
            basis.append(new)
        self._pivots = self._pivots[: len(rows)]
        self._rows = np.reshape(rows, (len(rows), len(self._indices))).astype(np.complex128)
        self._solve = np.linalg.inv(self._rows[:, self._pivots])
        return basis

    def _coefficients(self, times: list[float]) -> Complexes:
        table, others = self._table([self._entries(self._function(t), t) for t in times], times)
        coefficients: Complexes = table[:, self._pivots] @ self._solve
        residual = table - coefficients @ self._rows
        allowed = self._tolerance * (1 + (np.abs(coefficients) @ np.abs(self._rows)) / self._scale)
        misfit = (self._novelty(residual) / allowed).max(axis=1)
        misfit = np.maximum(misfit, others / (self._junk + self.floor))
        if misfit.max() > 2:
            raise UnforeseenError(times[misfit.argmax()])
        return coefficients

    def sample(self, times: Reals) -> Complexes:
        """Return the coefficients of the basis, in a row for each time."""
        count, listed = max(1, _BATCH_ENTRIES // len(self._indices)), times.tolist()
        batches = (listed[start : start + count] for start in range(0, len(listed), count))
        return np.concatenate([np.empty((0, len(self._pivots))), *map(self._coefficients, batches)])
