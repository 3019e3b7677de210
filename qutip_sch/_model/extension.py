"""One matrix, read as the operator of the infinite space that it is a corner of.

On each subsystem whose size is to change, the operator must be a polynomial in a and a†, perhaps
with displacements, or else a rotation exp(i angle a†a) such as parity. The rotations are taken out
first, and what remains is read as a polynomial.
"""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import qutip
import scipy.sparse

from .._base import EPSILON, Complexes, cost, to_qobj
from .._ladder import (
    Layout,
    Matrix,
    Polynomial,
    Sparse,
    Verdict,
    doubt_of_extension,
    hidden_degree,
    levels_to_read,
    matrix_on,
    nonzero,
    product,
    read,
    row_length,
)

FEWEST_LEVELS = 3  # on fewer, a² vanishes and a mode cannot be told from a qubit
FEWEST_UNASKED = 4  # for a subsystem to be read as a mode although nobody has called it one
_SKEW = (
    32 * EPSILON
)  # the anti-Hermitian part that rounding explains, relative to the largest entry
_PHASE_ROUNDING = 1e-13  # per level, of a rotation that was made by a matrix exponential
# The range of b in which exp(-b a†a) can be told from 1 - b a†a, yet might fit some polynomial.
_LEAST_DAMPING, _MOST_DAMPING = 1e-6, 0.1
_BYTES_PER_ENTRY = 120  # of a sparse matrix, while it is being put together


class UnreadableError(ValueError):
    """A matrix does not show how it continues to other levels, and the message says why."""


class Extension(NamedTuple):
    """A polynomial times a rotation of some further subsystems, whose ``angles`` are given.

    The ``layout`` is that of the polynomial, so the rotated subsystems have one level in it.
    ``doubts`` holds the warnings that the reading calls for.
    """

    polynomial: Polynomial | Sparse  # a plain matrix, if no subsystem is a mode
    layout: Layout
    angles: dict[int, float]
    is_hermitian: bool
    doubts: list[str]

    def squared(self) -> "Extension":
        """Return the square of the whole operator, with no cut between its two factors."""
        square: Polynomial | Sparse
        if isinstance(self.polynomial, Polynomial):
            square = product(self.polynomial, self.polynomial)
        else:
            matrix = self.polynomial.to_csr(math.prod(self.layout.dims))
            entries = (matrix @ matrix).tocoo()
            square = Sparse(entries.row.astype(int), entries.col.astype(int), entries.data)
        doubled = {subsystem: 2 * angle for subsystem, angle in self.angles.items()}
        return self._replace(polynomial=square, angles=doubled)

    def matrix(self, dims: Sequence[int]) -> scipy.sparse.csr_matrix:
        """Return the true elements on these dims."""
        sizes = [1 if subsystem in self.angles else N for subsystem, N in enumerate(dims)]
        self._check_memory(dims)
        if isinstance(self.polynomial, Polynomial):
            layout = Layout(tuple(sizes), self.layout.modes)
            row, column, value = matrix_on(self.polynomial, layout.levels)
            place = layout.places()
            entries = Sparse(place[row], place[column], value)
        else:
            entries = self.polynomial
        for subsystem, angle in self.angles.items():
            entries = _with_rotation(entries, sizes, subsystem, _phases(angle, dims[subsystem]))
            sizes[subsystem] = dims[subsystem]
        matrix = entries.to_csr(math.prod(dims))
        if self.is_hermitian:  # QuTiP's own test is absolute, and would fail on many levels
            matrix = ((matrix + matrix.conj().T) / 2).tocsr()
        matrix.eliminate_zeros()
        return matrix

    def _check_memory(self, dims: Sequence[int]) -> None:
        if isinstance(self.polynomial, Polynomial):
            levels_of_modes = [dims[subsystem] for subsystem in self.layout.modes]
            per_level = sum(row_length(each, levels_of_modes) for each in self.polynomial.monomials)
        else:
            per_level = len(self.polynomial.value)
        levels = math.prod(dims[index] for index in (*self.layout.modes, *self.angles))
        size = min(_BYTES_PER_ENTRY * levels * max(1, int(per_level)), 10**300)
        cost.fits_in_memory(size, f"an operator on dims {list(dims)}", "use fewer levels")


def _phases(angle: float, N: int) -> Complexes:
    """Return exp(i angle n), which for parity and quarter turns has no rounding."""
    quarters = round(2 * angle / math.pi)
    if abs(angle - quarters * math.pi / 2) <= 8 * EPSILON * abs(angle):
        return np.asarray(np.take([1, 1j, -1, -1j], quarters * np.arange(N) % 4))
    return np.asarray(np.exp(1j * angle * np.arange(N)))


def _with_rotation(
    entries: Sparse, dims: Sequence[int], subsystem: int, phases: Complexes
) -> Sparse:
    """Give a subsystem that has one level in ``dims`` a level for each of these phases."""
    stride, N = math.prod(dims[subsystem + 1 :]), len(phases)
    row, column = (
        np.add.outer(index // stride * stride * N + index % stride, stride * np.arange(N)).ravel()
        for index in (entries.row, entries.column)
    )
    return Sparse(row, column, np.multiply.outer(entries.value, phases).ravel())


def _without_rotation(
    entries: Sparse, dims: Sequence[int], subsystem: int
) -> tuple[float, Sparse] | None:
    """Return the angle of a rotation of this subsystem and the other factor, if it is one."""
    stride, N, size = math.prod(dims[subsystem + 1 :]), dims[subsystem], math.prod(dims)
    on_ground = (entries.row // stride % N == 0) & (entries.column // stride % N == 0)
    if not on_ground.any():
        return None
    row, column, value = (part[on_ground] for part in entries)
    matrix, largest = entries.to_csr(size), np.abs(value).argmax()
    one_level_up = matrix[row[largest] + stride, column[largest] + stride]
    ratio = complex(one_level_up / value[largest])
    angle, is_damped = cmath.phase(ratio), _LEAST_DAMPING < abs(abs(ratio) - 1) < _MOST_DAMPING
    if abs(angle) <= _PHASE_ROUNDING and not is_damped:
        return None  # the identity is a polynomial, which is judged more finely
    row, column = (index // (stride * N) * stride + index % stride for index in (row, column))
    factor = Sparse(row, column, value)
    with np.errstate(over="ignore", invalid="ignore"):
        powers = (
            np.asarray(ratio ** np.arange(N), np.complex128) if is_damped else _phases(angle, N)
        )
        misfit = matrix - _with_rotation(factor, dims, subsystem, powers).to_csr(size)
    if not abs(misfit).max() <= _PHASE_ROUNDING * N * abs(value[largest]):
        return None
    if is_damped:  # the first terms of its series would pass for a polynomial
        raise UnreadableError(
            f"on subsystem {subsystem} it is an exponential of a†a that is no rotation"
        )
    return angle, factor


def _read_polynomial(
    matrix: Matrix, dims: tuple[int, ...], changing: Sequence[int]
) -> tuple[Polynomial | None, Layout, list[str]]:
    """Read the changing subsystems as modes, and with them any other that is clearly a mode."""
    modes = {k for k, N in enumerate(dims) if k in changing or N >= FEWEST_UNASKED}
    while modes:
        layout, polynomials, doubts = read([matrix], Layout(dims, tuple(sorted(modes))), 1)
        for doubt in doubts:
            if doubt.subsystem in changing and doubt.verdict is not Verdict.UNCLEAR:
                needed = levels_to_read([matrix.op], dims, doubt.subsystem)
                cure = (
                    f". If it is made of such terms, use {needed} levels to write it"
                    if needed
                    else ""
                )
                raise UnreadableError(doubt.message + cure)
        if finite := {doubt.subsystem for doubt in doubts} - set(changing):
            modes -= finite
            continue
        warnings = [f"{doubt.message}. It was put down to the cut" for doubt in doubts[:1]]
        # A hidden degree does no harm on a subsystem that keeps its levels.
        ample = tuple(N if k in changing else N + FEWEST_UNASKED for k, N in enumerate(dims))
        if hidden := hidden_degree(polynomials, layout._replace(dims=ample), matrix.name):
            warnings.append(hidden)
        return polynomials[0], layout, warnings
    return None, Layout(dims, ()), []


def read_extension(matrix: Matrix, old: Sequence[int], new: Sequence[int]) -> Extension:
    """Read a matrix on the dims ``old``, so that it can be built on the dims ``new``."""
    indices, values = nonzero(matrix.op)
    if not np.isfinite(values).all():
        raise ValueError(f"{matrix.name} must be finite, got {values[~np.isfinite(values)][0]}")
    entries = Sparse(*np.divmod(indices, math.prod(old)), values)
    whole = entries.to_csr(math.prod(old))
    is_hermitian = bool(abs(whole - whole.conj().T).max() <= _SKEW * abs(whole).max())

    dims, angles, changing = list(old), {}, []
    for subsystem, N in enumerate(old):
        if new[subsystem] == N:
            continue
        if N < FEWEST_LEVELS:
            raise UnreadableError(
                f"subsystem {subsystem} of {matrix.name} has {N} level(s), and a mode needs at "
                f"least {FEWEST_LEVELS} to be told from a qubit"
            )
        if rotation := _without_rotation(entries, dims, subsystem):
            (angles[subsystem], entries), dims[subsystem] = rotation, 1
        else:
            changing.append(subsystem)
    if angles:
        matrix = matrix._replace(op=to_qobj(entries.to_csr(math.prod(dims)), qutip.data.CSR))
    polynomial, layout, doubts = _read_polynomial(matrix, tuple(dims), changing)
    if polynomial and polynomial.uncertainties:
        doubts += filter(None, [doubt_of_extension(polynomial, dict(enumerate(new)), matrix.name)])
    return Extension(polynomial or entries, layout, angles, is_hermitian, doubts)
