"""Reading matrices as polynomials, and finding which subsystems are modes."""

import collections
import dataclasses
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import qutip

from .edge import Verdict, judge
from .entries import Entries, concatenated, entries_of
from .fitting import HIGHEST_DEGREE, safe_degree
from .polynomial import Layout, Monomial, Polynomial, Powers, monomial_name
from .series import series_uncertainties
from .subsystems import Outcome, Part, Progress, Refusal, SubsystemReader, without_joint_waves
from .uncertainty import Uncertainty, merged

_QUARTIC_LEVELS = 7  # on fewer, x⁴ is as likely a cause as cos x
_FAINT = 1e12  # times its own rounding, below which a coefficient may end a series
_VAGUE = 1e-9  # uncertainty on the user's levels, relative to the largest entry
_SKEW = 1e-13  # the anti-Hermitian part of a matrix exponential, relative to its largest entry

_Series = dict[int, list[Uncertainty]]  # by the index of a matrix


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
    matrices: Sequence[Matrix],
    layout: Layout,
    deciding: int,
    series: _Series,
    sharing: frozenset[int] = frozenset(),
) -> tuple[Progress, Layout, list[Doubt]]:
    """Read the modes in turn. The matrices in ``series`` may hide a wave.

    The subsystems in ``sharing`` are known to take part in the waves of others.
    """
    ops, names, tidied = zip(*matrices, strict=True)
    entries = entries_of(ops, names)
    progress = Progress(entries, [Part(index, {}) for index in range(len(ops))])
    modes, doubts, wavy, joint = [], [], [], list[Entries]()

    def after(subsystem: int, outcome: Outcome) -> Progress:
        refusals = outcome.refusals
        is_mode = not refusals or refusals[0].matrix >= deciding
        for refusal in refusals if is_mode else refusals[:1]:
            message = _explain(refusal, names[refusal.matrix], layout, subsystem)
            doubts.append(Doubt(refusal.matrix, subsystem, None, message, refusal.levels))
        modes.extend([subsystem] * is_mode)
        return outcome.progress if is_mode else progress

    # Subsystems with no waves come first, as each leaves far fewer blocks in which to look.
    readers = [SubsystemReader(layout.dims, subsystem, tidied) for subsystem in layout.modes]
    for reader in readers:
        subsystem = reader.subsystem
        hiding = [k for k, own in series.items() if any(u.subsystem == subsystem for u in own)]
        if not hiding and subsystem not in sharing and (outcome := reader.read_plainly(progress)):
            progress = after(subsystem, outcome)
            continue
        wavy.append((reader, hiding))
        if subsystem not in sharing:
            others = (each for each in readers if each is not reader)
            sharing |= {each.subsystem for each in others if each.may_share_wave(entries, reader)}
        if sharing.intersection(modes):  # which were read too soon
            return _read_subsystems(matrices, layout, deciding, series, sharing)
    if len(wavy) > 1:  # a shallow wave has the least certain amplitudes, which the next would get
        wavy.sort(key=lambda pair: -pair[0].width(progress.entries))
        subsystems = [reader.subsystem for reader, _ in wavy]
        progress, joint = without_joint_waves(progress, layout.dims, subsystems)
    for reader, hiding in wavy:
        outcome = reader.read_with_waves(progress, hiding, reader is wavy[-1][0])
        progress = after(reader.subsystem, outcome)
    read_on = Layout(layout.dims, tuple(sorted(modes)))
    if joint and any(reader.subsystem not in modes for reader, _ in wavy):
        # The joint waves run through a subsystem that has proved to be finite.
        progress, read_on, later = _read_subsystems(matrices, read_on, deciding, series)
        return progress, read_on, [each for each in doubts if each.subsystem not in modes] + later
    if joint:
        progress = progress._replace(entries=concatenated([progress.entries, *joint]))
    return progress, read_on, doubts


def _has_faint_term(read: _Read) -> bool:
    """Say whether a term of high degree has lost digits to rounding, as the end of a series has."""
    return any(
        sum(powers) > 3 and max(map(abs, elements.values())) < _FAINT * read.noise[powers]
        for powers, elements in read.values.items()
    )


def _readout(
    matrices: Sequence[Matrix], layout: Layout, deciding: int, series: _Series
) -> tuple[Readout, _Series]:
    """Return the readout, and the uncertainties of those polynomials that may be series."""
    (entries, parts), layout, doubts = _read_subsystems(matrices, layout, deciding, series)
    if not layout.modes:
        return Readout(layout, [], doubts), {}
    polynomials, faint = [], set()
    for part, found in zip(parts, _sorted_out(entries, layout, len(parts)), strict=True):
        polynomial, of_edges = _finished(found, layout, part.matrix, matrices[part.matrix].name)
        polynomials.append(polynomial)
        doubts += of_edges
        if _has_faint_term(found):
            faint.add(part.matrix)
    for index in {part.matrix for part in parts[len(matrices) :]}:
        own = [pair for pair in zip(parts, polynomials, strict=True) if pair[0].matrix == index]
        whole = _with_displacements(own, layout)
        polynomials[index] = _hermitian_part(whole) if _is_hermitian(matrices[index].op) else whole
    faint -= {doubt.owner for doubt in doubts if doubt.verdict is None}
    series = {k: each for k in faint if (each := series_uncertainties(polynomials[k], layout))}
    return Readout(layout, polynomials[: len(matrices)], doubts), series


def _vague_readings(matrices: Sequence[Matrix], readout: Readout) -> Iterator[Doubt]:
    """Doubt waves that are in doubt even on the user's levels, whose own matrix is then better.

    That happens if a wave is shallow in one mode, and its errors pass on to the next mode.
    """
    for owner, (matrix, polynomial) in enumerate(zip(matrices, readout.polynomials, strict=False)):
        subsystems = {each.subsystem for each in polynomial.uncertainties}
        if subsystems and polynomial.uncertainty({}) > _VAGUE * qutip.data.norm.max(matrix.op.data):
            for subsystem in sorted(subsystems):
                message = (
                    f"{matrix.name} seems to hold cosines{_where(readout.layout, subsystem)}, but "
                    "one of them is too shallow to be told from the other terms"
                )
                yield Doubt(owner, subsystem, None, message)


def read(matrices: Sequence[Matrix], layout: Layout, deciding: int = 0) -> Readout:
    """Read square matrices on the layout's modes, of which there must be one at least.

    A subsystem on which one of the first ``deciding`` matrices cannot be read is left finite, so
    the layout that is returned may have fewer modes, or none.
    """
    readout, series = _readout(matrices, layout, deciding, {})
    if series:
        readout, series = _readout(matrices, layout, deciding, series)
    vague = list(_vague_readings(matrices, readout))
    if finite := {doubt.subsystem for doubt in vague if doubt.owner < deciding}:
        fewer = Layout(layout.dims, tuple(k for k in readout.layout.modes if k not in finite))
        later = read(matrices, fewer, deciding) if fewer.modes else Readout(fewer, [], [])
        earlier = [each for each in (*readout.doubts, *vague) if each.subsystem not in fewer.modes]
        unread = [each for each in earlier if each.verdict is None]
        return later._replace(doubts=unread + later.doubts)
    readout.doubts.extend(vague)
    for index, own in series.items():
        polynomial = readout.polynomials[index]
        uncertainties = (*polynomial.uncertainties, *own)
        readout.polynomials[index] = dataclasses.replace(polynomial, uncertainties=uncertainties)
    return readout
