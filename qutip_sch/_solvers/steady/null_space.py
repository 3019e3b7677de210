"""The steady state on one space: the solution of L rho = 0 with trace 1.

One mode gives a narrow band, which is factorised. Several fill it in, so large ones are iterated
instead, with the evolution between jumps solved exactly as the preconditioner.
"""

import inspect
import math
from typing import NamedTuple

import numpy as np
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg

from ..._adaptive import Equation, Space, Term, factorised
from ..._base import EPSILON, Complexes, Reals
from ..._ladder import Sparse, combination, joined, kron, matrix_on

# Measured on one core, and rounded up.
_SECONDS_PER_BAND_PRODUCT, _SECONDS_PER_UNKNOWN, _SECONDS_PER_DENSE_PRODUCT = 1.2e-8, 5e-6, 1.5e-9
_USUAL_ITERATIONS, _RESTART, _MOST_RESTARTS = 200, 250, 3
_RESIDUAL = 1e-12  # relative to the probability that jumps in a unit of time
_TOLERANCE = "rtol" if "rtol" in inspect.signature(scipy.sparse.linalg.gmres).parameters else "tol"


class Solution(NamedTuple):
    """A density matrix, and the error that the linear algebra may have left in it."""

    rho: Complexes
    error: float


def _band(space: Space) -> float:
    """Return the width of the narrowest cut through the unknowns."""
    return float(space.size) ** 2 / max(space.levels)


def seconds_to_factorise(space: Space) -> float:
    """Estimate the time of `factorised`."""
    return (
        _SECONDS_PER_BAND_PRODUCT * _band(space) ** 3
        + _SECONDS_PER_UNKNOWN * float(space.size) ** 2
    )


def _seconds_to_iterate(space: Space) -> float:
    size = float(space.size)
    return _USUAL_ITERATIONS * (_SECONDS_PER_DENSE_PRODUCT * size**3 + 2e-7 * size**2 + 5e-4)


def _is_iterated(space: Space) -> bool:
    return _seconds_to_iterate(space) < seconds_to_factorise(space)


def seconds(space: Space) -> float:
    """Estimate the time of `solve`."""
    return min(seconds_to_factorise(space), _seconds_to_iterate(space))


def memory(space: Space) -> float:
    """Estimate its bytes."""
    if _is_iterated(space):
        return float(space.size) ** 2 * (8 * _RESTART + 400)
    return memory_to_factorise(space)


def memory_to_factorise(space: Space) -> float:
    """Estimate the bytes of `factorised`."""
    return 1e3 * float(space.size) ** 2 + 2e3 * _band(space) ** 2


def _matrices(equation: Equation, space: Space) -> tuple[Sparse, list[Sparse]]:
    """Return K and the jumps L in K rho + rho K† + sum(L rho L†), which keeps the trace."""

    def matrix(terms: list[Term]) -> Sparse:
        return matrix_on(
            combination((term.number, term.polynomial) for term in terms), space.levels
        )

    drift, *jumps = map(matrix, equation.operators)
    whole = drift.to_csr(space.size)
    H = (0.5j * (whole - whole.conj().T)).tocoo()
    parts = [Sparse(H.row.astype(np.int64), H.col.astype(np.int64), H.data)]
    parts = [part._replace(value=-1j * part.value) for part in parts]
    stacked = joined([jump._replace(row=jump.row + k * space.size) for k, jump in enumerate(jumps)])
    tall = scipy.sparse.csr_matrix(
        (stacked.value, stacked[:2]), (max(1, len(jumps)) * space.size, space.size)
    )
    decay = (tall.conj().T @ tall).tocoo()
    return joined(
        [*parts, Sparse(decay.row.astype(np.int64), decay.col.astype(np.int64), -decay.data / 2)]
    ), jumps


def _with_trace(drift: Sparse, jumps: list[Sparse], size: int) -> tuple[Sparse, float]:
    """Return L, less a weight times the trace in its first row so that it is regular; and that."""
    identity = Sparse(np.arange(size), np.arange(size), np.ones(size, np.complex128))
    sides = [(drift, identity), (identity, drift), *zip(jumps, jumps, strict=True)]
    terms = [kron(left, right._replace(value=right.value.conj()), size) for left, right in sides]
    weight = float(np.abs(drift.value).mean()) if len(drift.value) else 1.0
    diagonal = np.arange(size) * (size + 1)
    return joined([*terms, Sparse(0 * diagonal, diagonal, np.full(size, -weight + 0j))]), weight


def liouvillian(equation: Equation, space: Space) -> scipy.sparse.csc_matrix:
    """Return a regular matrix that acts as L on matrices of trace 0, laid out by rows."""
    whole, _ = _with_trace(*_matrices(equation, space), space.size)
    return scipy.sparse.csc_matrix((whole.value, whole[:2]), (space.size**2,) * 2)


def _direct(drift: Sparse, jumps: list[Sparse], size: int, has_branches: bool) -> Solution | None:
    whole, weight = _with_trace(drift, jumps, size)
    matrix = scipy.sparse.csc_matrix((whole.value, whole[:2]), (size**2,) * 2)
    try:
        factors = factorised(matrix)
    except RuntimeError:  # exactly singular
        return None
    source = np.zeros(size**2, np.complex128)
    source[0] = -weight
    rho = factors.solve(source)
    rho += factors.solve(source - matrix @ rho)
    # Rounding every entry would make about this much difference; slow switching magnifies it.
    signs = np.cos(np.arange(size**2, dtype=np.float64) ** 2)
    rounding = EPSILON * np.bincount(whole.row, np.abs(whole.value * rho[whole.column]), size**2)
    # A branch that seems empty may only have been drained by rounding, so probe it too.
    floor = weight * (EPSILON / size if has_branches else EPSILON**1.5)
    error = float(np.linalg.norm(factors.solve(signs * (rounding + floor) + 0j)))
    return Solution(rho.reshape(size, size), error) if error < 0.1 else None


def _iterated(drift: Sparse, jumps: list[Sparse], guess: Complexes) -> Solution:
    size = len(guess)
    K, Ls = drift.to_csr(size), [jump.to_csr(size) for jump in jumps]
    values, vectors = scipy.linalg.eig(K.toarray())
    inverse, decay = np.linalg.inv(vectors), -values.real
    # A dark state does not decay, so shift by a little of the slowest rate that there is.
    shift = (
        0.01 * float(decay[decay > 1e-9 * decay.max()].min(initial=np.inf))
        if decay.max() > 0
        else 1.0
    )
    rates = values[:, None] + values.conj() - shift

    def as_matrix(vector: Reals) -> Complexes:  # a Hermitian matrix is one real one
        real = vector.reshape(size, size)
        return np.asarray((real + real.T) / 2 + 0.5j * (real - real.T))

    def between_jumps(vector: Reals) -> Complexes:
        rho = vectors @ (inverse @ as_matrix(vector) @ inverse.conj().T / rates) @ vectors.conj().T
        return np.asarray((rho + rho.conj().T) / 2)

    def change(rho: Complexes) -> Reals:
        half = K @ rho + sum(L @ (L @ rho).conj().T for L in Ls) / 2
        whole = half + half.conj().T
        return np.asarray(whole.real + whole.imag).ravel()

    flux = float(sum(np.linalg.norm(L @ (L @ guess).conj().T) for L in Ls)) + shift
    operator = scipy.sparse.linalg.LinearOperator(
        (size**2,) * 2, lambda v: change(between_jumps(v)), dtype=np.float64
    )
    found, _ = scipy.sparse.linalg.gmres(
        operator,
        -change(guess),
        restart=_RESTART,
        maxiter=_MOST_RESTARTS,
        atol=_RESIDUAL * flux,
        **{_TOLERANCE: 0.0},
    )
    rho = guess + between_jumps(found)
    rho /= rho.trace().real
    return Solution(rho, float(np.linalg.norm(change(rho))) * math.sqrt(size) / (100 * shift))


def solve(
    equation: Equation, space: Space, guess: Complexes | None, has_branches: bool
) -> Solution | None:
    """Return the steady state, or None if there seem to be several."""
    drift, jumps = _matrices(equation, space)
    if _is_iterated(space):
        return _iterated(
            drift,
            jumps,
            np.diag(np.full(space.size, 1 / space.size, np.complex128)) if guess is None else guess,
        )
    found = _direct(drift, jumps, space.size, has_branches)
    return found and found._replace(rho=(found.rho + found.rho.conj().T) / 2)
