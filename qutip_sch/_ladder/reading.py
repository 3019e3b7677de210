"""Reading matrices as polynomials, and finding which subsystems are modes."""

import collections
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import qutip

from .edge import Verdict, judge
from .entries import Entries, entries_of
from .fitting import HIGHEST_DEGREE, Misfit, fit_subsystem, safe_degree
from .polynomial import Layout, Polynomial, Powers, monomial_name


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


class Readout(NamedTuple):
    """A polynomial for each matrix. That of a matrix with a doubt of no verdict means nothing."""

    layout: Layout
    polynomials: list[Polynomial]
    doubts: list[Doubt]


def _where(layout: Layout, subsystem: int) -> str:
    return f" on subsystem {subsystem}" if len(layout.dims) > 1 else ""


def _explain(misfit: Misfit, name: str, layout: Layout, subsystem: int) -> str:
    N, k = layout.dims[subsystem], abs(misfit.offset)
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
        f"{degree}{limit}: its element [{misfit.row}, {misfit.column}] is off by "
        f"{misfit.size:.3g}, as from a projector, a function such as cos x, or {cause}"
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


def read(matrices: Sequence[Matrix], layout: Layout, deciding: int = 0) -> Readout:
    """Read square matrices on the layout's modes, of which there must be one at least.

    A subsystem on which one of the first ``deciding`` matrices is no polynomial is left finite, so
    the layout that is returned may have fewer modes, or none.
    """
    ops, names, tidied = zip(*matrices, strict=True)
    entries, size = entries_of(ops, names), math.prod(layout.dims)
    modes, doubts = [], []
    for subsystem in layout.modes:
        N, stride = layout.dims[subsystem], math.prod(layout.dims[subsystem + 1 :])
        fit = fit_subsystem(entries, N, stride, size, np.array(tidied))
        misfits = sorted(fit.misfits, key=lambda misfit: misfit.owner)
        if not misfits or misfits[0].owner >= deciding:
            entries = fit.entries
            modes.append(subsystem)
        else:
            misfits = misfits[:1]
        for misfit in misfits:
            message = _explain(misfit, names[misfit.owner], layout, subsystem)
            doubts.append(Doubt(misfit.owner, subsystem, None, message))
    layout, polynomials = layout._replace(modes=tuple(modes)), []
    for owner, found in enumerate(_sorted_out(entries, layout, len(ops)) if modes else ()):
        polynomial, of_edges = _finished(found, layout, owner, names[owner])
        polynomials.append(polynomial)
        doubts += of_edges
    return Readout(layout, polynomials, doubts)
