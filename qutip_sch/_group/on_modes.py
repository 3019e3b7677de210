"""A Gaussian unitary of several modes acting on arrays of amplitudes. Nothing here warns.

The first interferometer keeps the total photon number of the input, and the last that of the
output. So between them only finitely many elements of each D S take part, and there is no cutoff.
Every step is a corner of a unitary, and so cannot magnify an error. Where it is quicker and as
accurate, coupled modes get their elements from `by_recurrence` instead.
"""

import cmath
import functools
import math
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from .._base import Complexes, Integers, RealsOrComplexes, cost
from .._operators import fock_matrix
from .by_recurrence import block_by_recurrence, recurrence_seconds
from .factors import Factors, factorise, independent_groups, nearest_unitary
from .law import Parameters
from .on_amplitudes import ROUNDING_TAIL, act, level_range
from .simplex import Simplex, simplex, state_count

_NEGLIGIBLE = 1e-24  # a squeeze or a shift this small moves no amplitude within reach by 1e-18
_AT_A_TIME = 2**20  # amplitudes: more columns than make up this many only spill from the cache
# Measured rates, rounded up: of an element of a splitter, of moving an amplitude, of a term of a
# matrix product, and of sorting a state.
_SECONDS_PER_ELEMENT, _SECONDS_PER_MOVE = 3e-9, 2e-8
_SECONDS_PER_TERM, _SECONDS_PER_SORT = 3e-10, 2e-7


class Unitary(Protocol):
    """U† a U = mu a + nu a† + alpha, and the argument of <0|U|0>."""

    @property
    def mu(self) -> Complexes: ...
    @property
    def nu(self) -> Complexes: ...
    @property
    def alpha(self) -> Complexes: ...
    @property
    def vacuum_phase(self) -> float: ...


class _Group(NamedTuple):
    """Modes that are coupled, with the most photons that matter before and after U.

    ``factors`` is None if U is the interferometer ``mu``. If the recurrence has given a ``block``
    of elements, its columns are the states on the levels ``occupied``, and it replaces the factors.
    """

    modes: list[int]
    mu: Complexes
    factors: Factors | None
    photons_in: int
    photons_out: int
    block: RealsOrComplexes | None = None
    occupied: tuple[int, ...] = ()

    @property
    def widest(self) -> int:
        """The most amplitudes that one column has on its way."""
        modes, before, after = len(self.modes), self.photons_in, self.photons_out
        if self.factors is None:
            return state_count(modes, before)
        return (max(before, after) + 1) * max(
            state_count(done, after) * state_count(modes - 1 - done, before)
            for done in range(modes)
        )

    def memory(self) -> float:
        """Estimate the bytes of the work space: amplitudes, lists of states, and blocks."""
        modes, photons = len(self.modes), max(self.photons_in, self.photons_out)
        if modes == 1 or self.block is not None:
            return 0.0
        lists = 8 * (modes + 8) * state_count(modes, photons)
        return _as_float(48 * max(self.widest, _AT_A_TIME) + lists + 24 * photons**2)

    def seconds(self, columns: int) -> float:
        """Estimate the running time. One mode alone has its own checks."""
        modes = len(self.modes)
        if modes == 1:
            return 0.0
        if self.block is not None:
            return self.block.size * columns * _SECONDS_PER_TERM
        widest, gates = _as_float(self.widest), modes * (modes - 1) / 2
        batches, seconds = math.ceil(columns / max(1, _AT_A_TIME // self.widest)), 0.0
        for photons in (self.photons_in, self.photons_out)[: 2 if self.factors else 1]:
            states = _as_float(state_count(modes, photons))
            each = _SECONDS_PER_MOVE + photons / modes * _SECONDS_PER_TERM
            seconds += gates * (batches * photons**3 / 3 * _SECONDS_PER_ELEMENT)
            seconds += states * (gates * columns * each + modes * _SECONDS_PER_SORT)
        if self.factors:
            terms = min(self.photons_in, self.photons_out) * _SECONDS_PER_TERM
            seconds += 2 * widest * columns * (_SECONDS_PER_MOVE + terms)
        return seconds


def _as_float(count: int) -> float:
    return float(min(count, 10**300))


def photon_totals(levels: tuple[int, ...]) -> Integers:
    """Return the total photon number of each state of a tensor product, in its shape."""
    return np.asarray(functools.reduce(np.add.outer, map(np.arange, levels)))


def _plan(
    U: Unitary, modes: list[int], occupied: NDArray[np.bool_], levels: tuple[int, ...]
) -> _Group:
    """Factor U on one group; ``occupied`` says which number states of all modes the input has."""
    mu, nu, alpha = U.mu[modes][:, modes], U.nu[modes][:, modes], U.alpha[modes]
    others = tuple(axis for axis in range(len(levels)) if axis not in modes)
    own = occupied.any(axis=others)
    photons_in = int(photon_totals(own.shape)[own].max())
    photons_out = sum(levels[mode] - 1 for mode in modes)
    if max(np.abs(nu).max(), np.abs(alpha).max()) < _NEGLIGIBLE:
        photons = min(photons_in, photons_out)
        return _Group(modes, nearest_unitary(mu), None, photons, photons)
    factors = factorise(mu, nu, alpha)
    # The total photon number is a radius in phase space, as the level of one mode is.
    shift, r = math.hypot(*np.abs(alpha)), float(factors.r[0])
    reach = level_range(shift, r, photons_in + len(modes), ROUNDING_TAIL)[1]
    return _Group(modes, mu, factors, photons_in, int(min(photons_out, reach)))


def _with_block(
    U: Unitary, group: _Group, occupied: NDArray[np.bool_], levels: tuple[int, ...], columns: int
) -> _Group:
    """Give a group its elements by the recurrence, if that is quicker and as accurate."""
    modes = group.modes
    if len(modes) == 1 or group.factors is None:
        return group
    indices = occupied.nonzero()
    before = tuple(int(indices[mode].max()) + 1 for mode in modes)
    shape = (*(levels[mode] for mode in modes), *before)
    columns *= math.prod(N for axis, N in enumerate(occupied.shape) if axis not in modes)
    products = _as_float(math.prod(shape) * columns) * _SECONDS_PER_TERM
    if recurrence_seconds(shape) + products > min(group.seconds(columns), cost.LONGEST_SECONDS):
        return group
    block = block_by_recurrence(group.mu, U.nu[modes][:, modes], U.alpha[modes], shape)
    return group._replace(block=block, occupied=before)


def _vacuum_phase(r: float, alpha: complex) -> float:
    """Return the argument of <0|D(alpha) S(-r)|0>, or 0 if it overflows and nothing is left."""
    phase = -math.tanh(r) * alpha.real * alpha.imag
    return phase if math.isfinite(phase) else 0.0


def _one_mode(group: _Group, columns: Complexes, rows: int) -> Complexes:
    if group.factors is None:
        return act(Parameters(rotation=cmath.phase(group.mu.item())), columns, rows)
    factors = group.factors
    r, alpha, last = float(factors.r[0]), complex(factors.alpha[0]), complex(factors.last[0, 0])
    turned = Parameters(last * alpha, -r * last**2, cmath.phase(last * factors.first[0, 0]))
    return act(turned._replace(phase=-_vacuum_phase(r, alpha)), columns, rows)


def _single_mode_blocks(group: _Group, factors: Factors) -> list[Complexes]:
    """Return the elements of each mode's D S, with the phase that makes <0|D S|0> positive."""
    shape = group.photons_out + 1, group.photons_in + 1
    return [
        fock_matrix(shape, alpha, -r) * cmath.rect(1, -_vacuum_phase(r, alpha))
        for r, alpha in zip(factors.r.tolist(), factors.alpha.tolist(), strict=True)
    ]


def _on_each_mode(
    blocks: list[Complexes], amplitudes: Complexes, source: Simplex, target: Simplex
) -> Complexes:
    """Apply one block to each mode, from the last, which leaves the modes in reverse order."""
    targets = [target]
    while targets[-1].modes > 1:
        targets.append(targets[-1].fewer)
    state = amplitudes[None]  # by the modes that are done, those that are not, and the column
    for block in reversed(blocks):
        rest, done = (len(source.fewer), state.shape[2]), len(state)
        padded = np.zeros((block.shape[1], done, *rest), np.complex128)
        padded[source.last, :, source.others] = state.swapaxes(0, 1)
        moved = (block @ padded.reshape(len(padded), -1)).reshape(-1, done, *rest)
        source, target = source.fewer, targets.pop()
        state = moved[target.last, target.others]
    return np.ascontiguousarray(state[:, 0])


def _coupled_modes(
    group: _Group, columns: Complexes, before: tuple[int, ...], after: tuple[int, ...]
) -> Complexes:
    modes, factors = len(group.modes), group.factors
    source = simplex(modes, group.photons_in)
    target = source if group.photons_out == source.photons else simplex(modes, group.photons_out)
    taken, given = source.places(before), target.places(after)
    inside, kept = np.flatnonzero(taken >= 0), np.flatnonzero(given >= 0)
    blocks = _single_mode_blocks(group, factors) if factors else []
    result = np.zeros((math.prod(after), columns.shape[1]), np.complex128)
    step = max(1, _AT_A_TIME // group.widest)
    for start in range(0, columns.shape[1], step):
        some = columns[taken[inside], start : start + step]
        amplitudes = np.zeros((len(source), some.shape[1]), np.complex128)
        amplitudes[inside] = some
        source.interfere(factors.first if factors else group.mu, amplitudes)
        if factors:
            amplitudes = _on_each_mode(blocks, amplitudes, source, target)
            target.interfere(factors.last[:, ::-1], amplitudes)
        result[given[kept], start : start + step] = amplitudes[kept]
    return result


def _act_on_group(group: _Group, array: Complexes, levels: tuple[int, ...]) -> Complexes:
    axes = group.modes + [axis for axis in range(array.ndim) if axis not in group.modes]
    array, count = array.transpose(axes), len(group.modes)
    before, after = array.shape[:count], tuple(levels[mode] for mode in group.modes)
    if group.block is not None:
        columns = array[tuple(map(slice, group.occupied))]
        columns = columns.reshape(group.block.shape[1], -1)
        # For one state, such as the vacuum, BLAS is several times slower than a plain product.
        moved = group.block * columns if len(columns) == 1 else group.block @ columns
    elif count == 1:
        moved = _one_mode(group, array.reshape(before[0], -1), after[0])
    else:
        moved = _coupled_modes(group, array.reshape(math.prod(before), -1), before, after)
    return moved.reshape(after + array.shape[count:]).transpose(np.argsort(axes))


def _check_cost(
    groups: list[_Group], shape: tuple[int, ...], levels: tuple[int, ...], passes: float
) -> None:
    request = f"a map from dims {list(shape[:-1])} to {list(levels)}, of {shape[-1]} column(s),"
    sizes, memory, seconds = list(shape), 0.0, 0.0
    for group in groups:
        columns = math.prod(size for axis, size in enumerate(sizes) if axis not in group.modes)
        for mode in group.modes:
            sizes[mode] = levels[mode]
        memory = max(memory, group.memory() + _as_float(32 * math.prod(sizes)))
        cost.fits_in_memory(memory, request, "use fewer levels or fewer modes")
        seconds += passes * group.seconds(columns)
    cost.finishes_in_time(seconds, request, "use fewer levels or fewer modes")


def act_on_modes(
    U: Unitary, array: Complexes, levels: tuple[int, ...], *, passes: float = 1
) -> Complexes:
    """Return the true amplitudes on ``levels`` of U times each column of ``array``.

    Both arrays have an axis for each mode, and a last one for the columns. The time limit is
    applied to ``passes`` calls like this one.
    """
    occupied = np.asarray(array.any(axis=-1))
    occupied[(0,) * len(levels)] = True  # so that zeros need no case of their own
    groups = [_plan(U, modes, occupied, levels) for modes in independent_groups(U.mu, U.nu)]
    groups = [_with_block(U, group, occupied, levels, array.shape[-1]) for group in groups]
    # Those that shrink the array go first.
    groups.sort(key=lambda group: math.prod(levels[k] / array.shape[k] for k in group.modes))
    _check_cost(groups, array.shape, levels, passes)
    for group in groups:
        array = _act_on_group(group, array, levels)
    array *= cmath.rect(1, U.vacuum_phase)
    return np.ascontiguousarray(array)
