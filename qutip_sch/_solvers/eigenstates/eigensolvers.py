"""The lowest eigenpairs of a Hermitian matrix, by SciPy's dense, banded or sparse methods.

The matrix falls into *sectors*, which it does not mix. Each is solved by the method that needs the
fewest multiplications.
"""

import itertools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg

from ..._base import EPSILON, Integers, Reals, RealsOrComplexes
from ..._ladder import Sparse

_LARGEST_STACKED = 24  # sectors up to this size are diagonalised together
_PLAIN_STEPS, _INVERTED_STEPS = 1500, 100  # of Lanczos's method, that ten eigenpairs usually take
_LAPACK_ROOM = 80  # for each row, which lets it work in blocks
_MOSTLY_FILLED = 10  # entries for each element, up to which a dense product is the quicker
_PATIENCE = 15  # times as many steps, after which that method is given up
_LARGEST_FALLBACK = 2500  # sector, that is then diagonalised whole
_STEP_WORK = 2e5  # what the calls from Python are worth in each of those
_SPARSE_WORK = 8  # multiplications that one element of a sparse matrix is worth
_CHECKING_TOLERANCE = 1e-7
_TIED = 64 * EPSILON  # relative to the terms of two energies, which then count as equal

_Apply = Callable[[RealsOrComplexes], RealsOrComplexes]


class CrowdedLevelsError(ValueError):
    """Lanczos's method has not told the levels apart."""


class Eigenpairs(NamedTuple):
    """Energies in rising order, and their vectors as columns."""

    energies: Reals
    vectors: RealsOrComplexes
    residuals: Reals  # the norms of (H - E) psi, which only rounding leaves
    roundings: Reals  # of the energies


class Bottom(NamedTuple):
    """A guess at an energy just below the spectrum, and at the spacing of the levels there."""

    energy: float
    spacing: float


def works(size: float, elements: float, width: float, count: int) -> dict[str, float]:
    """Return the multiplications of each method, for a matrix with a band of this half-width."""
    tens, per_step = 1 + count / 20, _STEP_WORK + 4 * _lanczos_vectors(count) * size
    return {
        "dense": size**3 + 400 * size**2,
        "banded": size * width**2 + tens * _INVERTED_STEPS * (per_step + 16 * size * width),
        "sparse": tens * _PLAIN_STEPS * (per_step + _SPARSE_WORK * elements),
    }


def _lanczos_vectors(count: int) -> int:
    return max(2 * count + 1, count + 24)


def _shifted_inverse(block: Sparse, size: int, bottom: Bottom) -> _Apply:
    """Return minus the inverse of H - E, for an E that Cholesky's method proves to lie below H."""
    row, column, value = block.only(block.row >= block.column)
    band = np.zeros((int((row - column).max()) + 1, size), value.dtype)
    np.add.at(band, (row - column, column), value)
    diagonal, drop = band[0].copy(), bottom.spacing
    while True:
        band[0] = diagonal - (bottom.energy - drop)
        try:
            factor = scipy.linalg.cholesky_banded(band, lower=True)
            break
        except np.linalg.LinAlgError:
            drop *= 4
    return lambda x: -scipy.linalg.cho_solve_banded((factor, True), x, check_finite=False)


def _lanczos(apply: _Apply, size: int, dtype: np.dtype, count: int, steps: int) -> RealsOrComplexes:
    """Return an orthonormal basis that holds the lowest eigenvectors of a negative operator.

    One start can reach only one vector of a degenerate level. So the method starts again, away from
    all that it has found, until that gives nothing lower.
    """
    random, basis = np.random.default_rng(0), np.empty((size, 0), dtype)

    def outside(x: RealsOrComplexes) -> RealsOrComplexes:
        return x - basis @ (x.conj() @ basis).conj() if basis.size else x

    def lowest(wanted: int, tolerance: float) -> tuple[Reals, RealsOrComplexes]:
        deflated = scipy.sparse.linalg.LinearOperator(
            (size, size), lambda x: outside(apply(outside(x))), dtype=dtype
        )
        start, vectors = outside(random.normal(size=size)), min(size, _lanczos_vectors(wanted))
        found: tuple[Reals, RealsOrComplexes] = scipy.sparse.linalg.eigsh(
            deflated, wanted, which="SA", v0=start, ncv=vectors, tol=tolerance, maxiter=steps // 20
        )
        return found

    values, wanted = np.empty(0), count
    while True:
        more, vectors = lowest(wanted, 0)
        basis = np.linalg.qr(np.hstack([basis, vectors]))[0]
        values, wanted = np.sort(np.append(values, more)), min(count, 4)
        if lowest(1, _CHECKING_TOLERANCE)[0][0] >= values[count - 1] * (1 + 4 * EPSILON):
            return basis


def _measured(matrix: Any, vectors: RealsOrComplexes) -> Eigenpairs:
    """Take each energy as the mean in its vector, which huge elements at the edge cannot blur."""
    images, sizes = matrix @ vectors, np.abs(vectors)
    energies = (vectors.conj() * images).real.sum(axis=-2)
    residuals = np.linalg.norm(images - energies[..., None, :] * vectors, axis=-2)
    roundings = EPSILON * (sizes * (abs(matrix) @ sizes)).sum(axis=-2)
    return Eigenpairs(energies, vectors, residuals, roundings)


def _filled(shape: tuple[int, ...], places: Integers, values: RealsOrComplexes) -> RealsOrComplexes:
    array = np.zeros(shape, values.dtype)
    np.add.at(array.reshape(-1), places, values)
    return array


def applied(matrix: Sparse, rows: int, vectors: RealsOrComplexes) -> RealsOrComplexes:
    """Return the product of a matrix that has so many rows with some columns."""
    shape = rows, len(vectors)
    if rows * len(vectors) <= _MOSTLY_FILLED * len(matrix.value):
        return _filled(shape, matrix.row * len(vectors) + matrix.column, matrix.value) @ vectors
    sparse = scipy.sparse.coo_matrix((matrix.value, (matrix.row, matrix.column)), shape)
    return np.asarray(sparse @ vectors)


def _of_sector(block: Sparse, size: int, count: int, bottom: Bottom) -> tuple[Eigenpairs, str]:
    width = int(np.abs(block.row - block.column).max(initial=0))
    work = works(size, len(block.value), width, count)
    method = "dense" if 8 * count > size else min(work, key=work.__getitem__)
    if method != "dense":
        try:
            return _by_lanczos(block, size, count, bottom, method == "banded"), method
        except scipy.sparse.linalg.ArpackNoConvergence:
            if size > _LARGEST_FALLBACK:
                raise CrowdedLevelsError(
                    "the eigensolver does not converge, as the levels of H crowd together like "
                    "those of a continuum; ask for fewer eigvals"
                ) from None
    dense = _filled((size, size), block.row * size + block.column, block.value)
    return _measured(dense, _lowest_vectors(dense, min(count, size))), "dense"


def _lowest_vectors(matrix: RealsOrComplexes, count: int) -> RealsOrComplexes:
    """Call LAPACK as SciPy's eigh does, whose checks take a fifth of a small matrix's time."""
    lapack = scipy.linalg.lapack
    routine = lapack.zheevr if np.iscomplexobj(matrix) else lapack.dsyevr
    _, vectors, found, _, failure = routine(
        matrix, range="I", iu=count, lower=True, lwork=_LAPACK_ROOM * len(matrix)
    )
    if failure or found != count:
        raise np.linalg.LinAlgError("LAPACK could not diagonalise H on the levels that it needs")
    return np.asarray(vectors[:, :count])


def _by_lanczos(block: Sparse, size: int, count: int, bottom: Bottom, inverts: bool) -> Eigenpairs:
    matrix = block.to_csr(size)
    if inverts:
        apply = _shifted_inverse(block, size, bottom)
    else:
        highest = abs(matrix).sum(axis=1).max()
        apply = (matrix - highest * scipy.sparse.identity(size, format="csr")).dot
    steps = _PATIENCE * (_INVERTED_STEPS if inverts else _PLAIN_STEPS)
    basis = _lanczos(apply, size, matrix.dtype, count, steps)
    _, mixing = np.linalg.eigh(basis.conj().T @ (matrix @ basis))
    return _measured(matrix, basis @ mixing[:, :count])


def _by_sectors(
    matrix: Sparse, sectors: Integers, count: int, bottom: Bottom
) -> Iterator[tuple[int, Eigenpairs, str]]:
    """Yield the first state of a sector, some of its eigenpairs, and the method."""
    if not sectors[-1]:
        yield 0, *_of_sector(matrix, len(sectors), count, bottom)
        return
    sizes = np.bincount(sectors)
    firsts, owners = sizes.cumsum() - sizes, sectors[matrix.row]
    local = Sparse(matrix.row - firsts[owners], matrix.column - firsts[owners], matrix.value)
    for sector in np.flatnonzero(sizes > _LARGEST_STACKED).tolist():
        block = local.only(owners == sector)
        yield int(firsts[sector]), *_of_sector(block, int(sizes[sector]), count, bottom)
    for size in np.unique(sizes[sizes <= _LARGEST_STACKED]).tolist():
        alike, is_own = np.flatnonzero(sizes == size), sizes[owners] == size
        row, column, value = local.only(is_own)
        places = (np.searchsorted(alike, owners[is_own]) * size + row) * size + column
        stack = _filled((len(alike), size, size), places, value)
        pairs = _measured(stack, np.linalg.eigh(stack)[1])
        for index in np.argsort(pairs.energies[:, 0], kind="stable")[:count].tolist():
            yield int(firsts[alike[index]]), Eigenpairs(*(part[index] for part in pairs)), "dense"


def _with_ties_broken(pairs: Eigenpairs, sectors: Integers) -> Eigenpairs:
    """Choose the vectors of a degenerate level by their sectors and places, and not by rounding."""
    is_apart = np.diff(pairs.energies) > _TIED / EPSILON * pairs.roundings[1:]
    if is_apart.all():
        return pairs
    ranks = sectors + np.sqrt(np.arange(len(sectors)) / len(sectors)) / 2
    ends = [0, *(np.flatnonzero(is_apart) + 1).tolist(), len(pairs.energies)]
    for first, last in itertools.pairwise(ends):
        if last - first > 1:
            tied = pairs.vectors[:, first:last]
            tied[:] = tied @ np.linalg.eigh(tied.conj().T @ (ranks[:, None] * tied))[1]
    return pairs


def lowest_pairs(
    matrix: Sparse, sectors: Integers, count: int, bottom: Bottom
) -> tuple[Eigenpairs, str]:
    """Return so many eigenpairs, or all that there are, and the method of the largest sector."""
    if (np.abs(matrix.value.imag) <= 8 * EPSILON * np.abs(matrix.value.real).max(initial=0)).all():
        real: Any = matrix.value.real
        matrix = matrix._replace(value=real)
    firsts, found, methods = zip(*_by_sectors(matrix, sectors, count, bottom), strict=True)
    energies, residuals, roundings = (
        np.concatenate([pairs[part] for pairs in found]) for part in (0, 2, 3)
    )
    columns = [
        (first, vector)
        for first, pairs in zip(firsts, found, strict=True)
        for vector in pairs.vectors.T
    ]
    order = np.argsort(energies, kind="stable")[:count]
    vectors = np.zeros((len(sectors), len(order)), matrix.value.dtype)
    for column, index in enumerate(order.tolist()):
        first, vector = columns[index]
        vectors[first : first + len(vector), column] = vector
    pairs = Eigenpairs(energies[order], vectors, residuals[order], roundings[order])
    largest = max(range(len(found)), key=lambda index: len(found[index].vectors))
    return _with_ties_broken(pairs, sectors), methods[largest]
