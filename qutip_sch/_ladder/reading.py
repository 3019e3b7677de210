"""Reading matrices as polynomials, and finding which subsystems are modes."""

import collections
import dataclasses
import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
import qutip

from .edge import Verdict, judge
from .entries import Entries, entries_of
from .fitting import HIGHEST_DEGREE, safe_degree
from .polynomial import Layout, Monomial, Polynomial, Powers, monomial_name
from .series import series_uncertainties
from .subsystems import Part, Progress, Refusal, SubsystemReader
from .uncertainty import Uncertainty, merged

_QUARTIC_LEVELS = 7  # on fewer, x⁴ is as likely a cause as cos x
_SKEW = 1e-13  # the anti-Hermitian part of a matrix exponential, relative to its largest entry


class Matrix(NamedTuple):
    """An operator to be read, and its name in messages."""

    op: qutip.Qobj
    name: str
    is_tidied: bool = False  # QuTiP may have dropped its entries below 1e-14


class Doubt(NamedTuple):
    """Why one matrix was not read on one subsystem, or was read only with misgivings."""

    owner: int
    subsystem: int
    verdict: Verdict | None  # on its last element; None if it is no polynomial at all
    message: str
    levels: int | None = None  # that would do, if the matrix holds the displacements that it may


class Readout(NamedTuple):
    """A polynomial for each matrix. That of a matrix with a doubt of no verdict means nothing."""

    layout: Layout
    polynomials: list[Polynomial]
    doubts: list[Doubt]


def _where(layout: Layout, subsystem: int) -> str:
    return f" on subsystem {subsystem}" if len(layout.dims) > 1 else ""


def _explain(refusal: Refusal, name: str, layout: Layout, subsystem: int) -> str:
    misfit, N = refusal.misfit, layout.dims[subsystem]
    if refusal.levels and N >= _QUARTIC_LEVELS:
        return (
            f"{name} looks like a cosine or an exponential of a quadrature"
            f"{_where(layout, subsystem)}, but on {N} levels other functions would look the same; "
            f"{refusal.levels} levels would do"
        )
    k = abs(misfit.offset)
    degree = safe_degree(N)
    order = max(0, (degree - k) // 2 + 1)
    cause = monomial_name((order, order + k) if misfit.offset > 0 else (order + k, order))
    if misfit.is_tiny:
        cause += " (or from rounding, if large terms cancel: combine their coefficients first)"
    elif k <= 2:
        cause += " (or from offset=: build the operators from level 0)"
    limit = f", which is all that {N} levels can show" if degree < HIGHEST_DEGREE else ""
    return (
        f"{name} is no polynomial in a and a†{_where(layout, subsystem)} of degree at most "
        f"{degree}{limit}, nor a sum of displacements: its element [{misfit.row}, {misfit.column}] "
        f"is off by {misfit.size:.3g}, as from a projector, a function such as |x|, or {cause}"
    )


class _Read(NamedTuple):
    """The entries of one matrix, by their powers and then by their finite row and column."""

    values: dict[Powers, dict[tuple[int, int], complex]]
    noise: dict[Powers, float]


def _sorted_out(entries: Entries, layout: Layout, count: int) -> list[_Read]:
    entries = entries.only(np.abs(entries.value) > entries.noise)
    rows, columns = (np.unravel_index(at, layout.dims) for at in (entries.row, entries.column))
    powers = zip(
        *(side[mode].tolist() for mode in layout.modes for side in (rows, columns)), strict=True
    )
    row = column = np.zeros(len(entries.value), np.int64)
    for index in layout.finite:
        row = row * layout.dims[index] + rows[index]
        column = column * layout.dims[index] + columns[index]
    reads = [_Read(collections.defaultdict(dict), {}) for _ in range(count)]
    lists = (field.tolist() for field in (entries.owner, row, column, entries.value, entries.noise))
    for key, owner, f, g, value, noise in zip(powers, *lists, strict=True):
        reads[owner].values[key][f, g] = value
        reads[owner].noise[key] = max(noise, reads[owner].noise.get(key, 0))
    return reads


def _edge_modes(powers: Powers, layout: Layout) -> list[int]:
    """Return the modes in which these are no powers, but the place of a last element."""
    return [
        mode
        for mode, N in enumerate(layout.levels)
        if powers[2 * mode] + powers[2 * mode + 1] > safe_degree(N)
    ]


def _verdict(read: _Read, last: Powers, mode: int, N: int) -> Verdict:
    """Judge the main diagonals of one mode that end in ``last``."""

    def key(j: int, k: int) -> Powers:
        return (*last[: 2 * mode], j, k, *last[2 * mode + 2 :])

    def column(element: tuple[int, int], pairs: list[tuple[int, int]]) -> list[complex]:
        return [read.values.get(key(*pair), {}).get(element, 0j) for pair in pairs]

    orders = safe_degree(N) // 2 + 1
    while (
        orders > 2
        and not {key(orders - 1, orders - 1), key(N - orders + 1, N - orders + 1)}
        & read.values.keys()
    ):
        orders -= 1
    # The coefficient of a² in symmetric order, from those of a†^j a^(j + 2).
    weights = [(-0.5) ** j * math.factorial(j + 2) / 2 for j in range(HIGHEST_DEGREE // 2)]
    verdict = Verdict.CUT
    for element in read.values[last]:
        diagonal = column(element, [(j, j) for j in range(orders)])
        errors = column(element, [(N - depth, N - depth) for depth in range(1, orders)])
        lowering = np.dot(weights, column(element, [(j, j + 2) for j in range(len(weights))]))
        raising = np.dot(weights, column(element, [(j + 2, j) for j in range(len(weights))]))
        noise = read.noise[last] + N * max(read.noise.get(key(j, j), 0) for j in (0, 1))
        found = judge(N, np.array(diagonal), np.array(errors), noise, complex(lowering * raising))
        verdict = max(verdict, found)
    return verdict


def _finished(read: _Read, layout: Layout, owner: int, name: str) -> tuple[Polynomial, list[Doubt]]:
    terms, doubts, size = {}, [], layout.finite_size
    for powers, elements in read.values.items():
        edges = _edge_modes(powers, layout)
        if not edges:
            terms[powers] = np.zeros((size, size), np.complex128)
            for element, value in elements.items():
                terms[powers][element] = value
        elif len(edges) == 1 and powers[2 * edges[0]] == (N := layout.levels[edges[0]]) - 1:
            subsystem = layout.modes[edges[0]]
            if verdict := _verdict(read, powers, edges[0], N):
                cause = "a Kerr term" if N == 3 else "a projector on the last level"
                message = (
                    f"{name} has a last diagonal element{_where(layout, subsystem)} that no "
                    f"ordering of its own terms explains, as from {cause}"
                )
                doubts.append(Doubt(owner, subsystem, verdict, message))
    return Polynomial(terms, {powers: read.noise[powers] for powers in terms}), doubts


def _with_displacements(parts: list[tuple[Part, Polynomial]], layout: Layout) -> Polynomial:
    """Put the parts of a matrix together."""
    monomials = []
    for part, polynomial in parts:
        exponents = sum((part.exponents.get(mode, (0j, 0j)) for mode in layout.modes), ())
        monomials += [each._replace(exponents=exponents) for each in polynomial.monomials]
    uncertainties = merged(each for part, _ in parts for each in part.uncertainties)
    return Polynomial.of_monomials(monomials, uncertainties)


def _hermitian_part(polynomial: Polynomial) -> Polynomial:
    both = (*polynomial.monomials, *map(Monomial.dag, polynomial.monomials))
    halves = (each._replace(matrix=each.matrix / 2, rounding=each.rounding / 2) for each in both)
    return Polynomial.of_monomials(halves, polynomial.uncertainties)


def _is_hermitian(op: qutip.Qobj) -> bool:
    """Say whether a matrix is Hermitian to rounding. QuTiP's flag is absolute, and may be stale."""
    skew = qutip.data.norm.max(op.data - op.data.adjoint())
    return bool(skew <= _SKEW * qutip.data.norm.max(op.data))


def _read_subsystems(
    matrices: Sequence[Matrix], layout: Layout, deciding: int, series: Collection[tuple[int, int]]
) -> tuple[Progress, Layout, list[Doubt]]:
    """Read the modes in turn. ``series`` holds matrices and subsystems that may hide a wave."""
    ops, names, tidied = zip(*matrices, strict=True)
    progress = Progress(entries_of(ops, names), [Part(index, {}) for index in range(len(ops))])
    readers = [SubsystemReader(layout.dims, subsystem, tidied) for subsystem in layout.modes]
    in_series = {subsystem for _, subsystem in series}
    wavy = [r for r in readers if r.subsystem in in_series or r.dense_parts(progress.entries)]
    if len(wavy) > 1:  # a shallow wave has the least certain amplitudes, which the next would get
        wavy.sort(key=lambda reader: -reader.width(progress.entries))
    modes, doubts = [], []
    # The others come first, as each leaves far fewer blocks in which to look for waves.
    for reader in [reader for reader in readers if reader not in wavy] + wavy:
        subsystem, suspects = reader.subsystem, set[int]()
        if reader in wavy:
            suspects = reader.dense_parts(progress.entries)
            suspects |= {
                k for k, part in enumerate(progress.parts) if (part.matrix, subsystem) in series
            }
        further, refusals = reader.read(progress, suspects, not wavy or reader is wavy[-1])
        if not refusals or refusals[0].matrix >= deciding:
            progress = further
            modes.append(subsystem)
        else:
            refusals = refusals[:1]
        for refusal in refusals:
            message = _explain(refusal, names[refusal.matrix], layout, subsystem)
            doubts.append(Doubt(refusal.matrix, subsystem, None, message, refusal.levels))
    return progress, layout._replace(modes=tuple(sorted(modes))), doubts


def _readout(
    matrices: Sequence[Matrix], layout: Layout, deciding: int, series: Collection[tuple[int, int]]
) -> Readout:
    (entries, parts), layout, doubts = _read_subsystems(matrices, layout, deciding, series)
    by_matrix: dict[int, list[tuple[Part, Polynomial]]] = collections.defaultdict(list)
    found = _sorted_out(entries, layout, len(parts)) if layout.modes else []
    for part, own in zip(parts, found, strict=False):
        polynomial, of_edges = _finished(own, layout, part.matrix, matrices[part.matrix].name)
        by_matrix[part.matrix].append((part, polynomial))
        doubts += of_edges
    polynomials = []
    for index, own_parts in by_matrix.items():
        polynomial = own_parts[0][1]
        if len(own_parts) > 1:
            polynomial = _with_displacements(own_parts, layout)
            if _is_hermitian(matrices[index].op):
                polynomial = _hermitian_part(polynomial)
        polynomials.append(polynomial)
    return Readout(layout, polynomials, doubts)


def _series_in(readout: Readout) -> dict[int, list[Uncertainty]]:
    """Return the uncertainties of the polynomials that may be series, by their matrices."""
    refused = {doubt.owner for doubt in readout.doubts if doubt.verdict is None}
    found = (series_uncertainties(each, readout.layout) for each in readout.polynomials)
    return {index: own for index, own in enumerate(found) if own and index not in refused}


def read(matrices: Sequence[Matrix], layout: Layout, deciding: int = 0) -> Readout:
    """Read square matrices on the layout's modes, of which there must be one at least.

    A subsystem on which one of the first ``deciding`` matrices cannot be read is left finite, so
    the layout that is returned may have fewer modes, or none.
    """
    readout = _readout(matrices, layout, deciding, ())
    if series := _series_in(readout):
        suspects = [(index, each.subsystem) for index, own in series.items() for each in own]
        readout = _readout(matrices, layout, deciding, suspects)
        for index, own in _series_in(readout).items():
            polynomial = readout.polynomials[index]
            uncertainties = (*polynomial.uncertainties, *own)
            readout.polynomials[index] = dataclasses.replace(
                polynomial, uncertainties=uncertainties
            )
    return readout
