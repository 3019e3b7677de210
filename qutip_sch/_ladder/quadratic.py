"""Operators of degree at most two in a and a†: read off a matrix, and built back exactly."""

from typing import Any, NamedTuple

import numpy as np
import qutip
import scipy.sparse
from qutip.core import data

from .._base import Complexes, Reals, to_qobj

_ROUNDING = 32 * float(np.finfo(float).eps)  # relative to the size of a row
_CANCELLATION = 1e-10  # the most that erratic residuals may reach, on the same scale
_LARGEST_EDGE = 1e6  # the weight of a cut a a†, relative to the quadratic terms that remain


class Quadratic(NamedTuple):
    """The coefficients of 1, a, a†, a², a†² and a†a."""

    constant: complex = 0j
    a: complex = 0j
    a_dag: complex = 0j
    a2: complex = 0j
    a_dag2: complex = 0j
    number: complex = 0j


class NotQuadraticError(ValueError):
    """The operator is well formed, but is no single-mode quadratic form."""


def _bands(form: Quadratic, N: int) -> dict[int, Complexes]:
    """Return the diagonals of the exact matrix, by column minus row."""
    n = np.arange(N, dtype=np.float64)
    once, twice = np.sqrt(n[1:]) + 0j, np.sqrt(n[1:-1] * n[2:]) + 0j
    return {
        0: np.asarray(form.constant + form.number * n, np.complex128),
        1: form.a * once,
        -1: form.a_dag * once,
        2: form.a2 * twice,
        -2: form.a_dag2 * twice,
    }


def build(form: Quadratic, N: int, target: type = data.CSR) -> qutip.Qobj:
    """Return the N x N corner of the infinite matrix of ``form``, in the layer ``target``."""
    bands = {k: band for k, band in _bands(form, N).items() if len(band)}
    matrix = scipy.sparse.diags(list(bands.values()), list(bands), (N, N), format="csr")
    matrix.eliminate_zeros()
    return to_qobj(matrix, target)


def _entries(op: Any, name: str) -> scipy.sparse.coo_matrix:
    if not isinstance(op, qutip.Qobj):
        raise TypeError(f"{name} must be a Qobj, got {type(op).__name__}")
    if op.issuper or not op.isoper or op.dims[0] != op.dims[1]:
        raise NotQuadraticError(
            f"{name} must be a square operator, got type {op.type!r} with dims {op.dims}"
        )
    if len(op.dims[0]) > 1:
        raise NotQuadraticError(f"{name} must act on a single mode, got dims {op.dims}")
    if op.shape[0] < 3:
        raise NotQuadraticError(
            f"{name} must have at least 3 levels, got {op.shape[0]}: on fewer, a² vanishes and "
            "x² cannot be told from a constant"
        )
    if isinstance(op.data, data.CSR | data.Dia):
        entries = op.data_as(copy=True).tocoo()
    else:  # QuTiP's own conversion to CSR would drop small entries
        entries = scipy.sparse.coo_matrix(op.full())
    if not np.isfinite(entries.data).all():
        raise ValueError(
            f"{name} must be finite, got {entries.data[~np.isfinite(entries.data)][0]}"
        )
    return entries


def _fit(found: dict[int, Complexes]) -> Quadratic:
    diagonal = found[0][:-1]
    slope = diagonal[1] - diagonal[0]
    # The first step is exact for tidy input; the whole diagonal is better under a large constant.
    mean_slope = (diagonal[-1] - diagonal[0]) / (len(diagonal) - 1)
    if abs(slope - mean_slope) > _ROUNDING / 8 * abs(slope):
        slope = mean_slope
    a2, a_dag2 = (complex(found[k][0]) / 2**0.5 for k in (2, -2))
    first = (diagonal[0], found[1][0], found[-1][0], a2, a_dag2, slope)
    return Quadratic(*map(complex, first))


def _is_rounding(residual: Complexes, scale: Reals) -> bool:
    """Say whether a diagonal's departure from the fitted form can be put down to rounding."""
    size = np.abs(residual)
    if (size <= _ROUNDING * scale).all():
        return True
    if len(size) < 6 or (size > _CANCELLATION * scale).any():
        return False
    # Terms that nearly cancel, as in a rotating frame, leave larger errors. Those jump about from
    # level to level all along the diagonal, whereas a true term is smooth or local.
    roughness = np.abs(np.diff(residual, 4)) / scale[2:-2]
    third, _, largest = np.sort(size / scale)[-3:]
    return bool(min(np.median(roughness), 8 * third) >= largest / 8)


def _is_cut_edge(form: Quadratic, weight: complex, N: int, tolerance: float) -> bool:
    """Say whether ``weight`` times a cut a a†, whose last entry is short by N, is plausible."""
    usual = [0, form.constant]
    quadratic = abs(form.number) + abs(form.a2) + abs(form.a_dag2)
    if quadratic > tolerance:
        if N > 3:
            return abs(weight) <= _LARGEST_EDGE * (quadratic + abs(form.constant))
        # On three levels a Kerr term shows in the last entry alone, so only these weights pass.
        usual += [form.number, form.number / 2, abs(form.a2), -abs(form.a2)]
    return any(abs(weight - candidate) <= tolerance for candidate in usual)


def _term(offset: int) -> str:
    """Name the lowest term of degree above two that has entries on this diagonal."""
    if offset == 0:
        return "a Kerr term a†²a²"
    if abs(offset) > 2:
        return f"a{'†' if offset < 0 else ''}^{abs(offset)}"
    return {1: "a†a²", -1: "a†²a", 2: "a†a³", -2: "a†³a"}[offset]


def recognise(op: qutip.Qobj, name: str = "op") -> Quadratic:
    """Return the quadratic form whose matrix ``op`` is; ``name`` stands for it in messages.

    The last diagonal entry may be that of a product of cut matrices, such as x² or a a†. Any other
    departure beyond rounding raises `NotQuadraticError`, as do several modes, a superoperator and
    fewer than three levels. What is no Qobj raises TypeError, and NaN a plain ValueError.
    """
    entries = _entries(op, name)
    N = entries.shape[0]
    found = {k: entries.diagonal(k) for k in range(-2, 3)}
    form = _fit(found)
    levels = np.arange(1.0, N + 1)
    scale = (abs(form.a2) + abs(form.a_dag2) + abs(form.number)) * levels
    scale += abs(form.constant) + (abs(form.a) + abs(form.a_dag)) * np.sqrt(levels)

    def refusal(row: int, column: int, excess: complex, cause: str = "") -> NotQuadraticError:
        cause = cause or _term(column - row)
        if abs(excess) <= _CANCELLATION * scale[max(row, column)]:
            cause += " (or from rounding, if large terms cancel: combine their coefficients first)"
        elif min(row, column) < N - 1 and abs(column - row) <= 2:
            cause += " (or from offset=: build the operators from level 0)"
        return NotQuadraticError(
            f"{name} must be of degree at most 2 in a and a†, but its element [{row}, {column}] is "
            f"off by {abs(excess):.3g}, as from {cause}"
        )

    outside = np.abs(entries.col - entries.row) > 2
    outside &= np.abs(entries.data) > _ROUNDING * scale[np.maximum(entries.row, entries.col)]
    if outside.any():
        worst = np.argmax(np.abs(entries.data) * outside)
        raise refusal(int(entries.row[worst]), int(entries.col[worst]), entries.data[worst])
    residuals = {k: found[k] - band for k, band in _bands(form, N).items()}
    edge, residuals[0] = residuals[0][-1], residuals[0][:-1]
    for k, residual in residuals.items():
        if not _is_rounding(residual, scale[abs(k) :][: len(residual)]):
            level = int(np.argmax(np.abs(residual)))
            raise refusal(level + max(0, -k), level + max(0, k), residual[level])
    if not _is_cut_edge(form, -edge / N, N, _ROUNDING * scale[-1] / N):
        cause = "a Kerr term (use 4 or more levels if it is a cut x², p² or a a†)"
        raise refusal(N - 1, N - 1, edge, cause if N == 3 else "a projector on the last level")
    return form
