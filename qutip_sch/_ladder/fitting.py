"""Reading one subsystem as a mode.

Element [n, n + k] of the sum of c[j] a†^j a^(j + k) is sqrt((n + k)!/n!) times the polynomial
sum of c[j] n!/(n - j)!. So each *strand*, which is one diagonal of this subsystem with all other
indices fixed, is a small linear fit. A product of cut matrices is wrong in the last j elements of a
strand, which therefore take no part in a fit of order j.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base import EPSILON, Complexes, Integers, Reals
from .cancellation import is_rough, lies_on_coarse_grid
from .entries import Entries, concatenated

HIGHEST_DEGREE = 8
_ORDERS = HIGHEST_DEGREE // 2 + 1
_ROUNDING = 32 * EPSILON  # of an entry, relative to the largest up to its level
_OWN_ROUNDING = 4 * EPSILON  # of a coefficient, relative to the entries that it comes from
_CANCELLATION = 1e-9  # the most that rounding may reach where large terms have cancelled
_TIDIED = 2e-14  # QuTiP's sparse arithmetic drops entries below 1e-14

# Newton's forward differences, which give the coefficients from the first entries.
_DIFFERENCES = np.array(
    [
        [(-1) ** (j - n) * math.comb(j, n) / math.factorial(j) for n in range(_ORDERS)]
        for j in range(_ORDERS)
    ]
).astype(np.float64)


class Misfit(NamedTuple):
    """An element that no polynomial explains."""

    owner: int
    row: int
    column: int
    offset: int  # column minus row, within the subsystem
    size: float
    is_tiny: bool  # so that it may be rounding


class Fit(NamedTuple):
    """Entries whose indices in this subsystem have become the powers of a† and a.

    What the last elements of a main diagonal hold beyond the polynomial stays in its place, where
    no power can reach, for `edge` to judge.
    """

    entries: Entries
    misfits: list[Misfit]


class _Strands(NamedTuple):
    """Arrays indexed [strand] or [strand, n]. Values are divided by the square root."""

    owner: Integers
    row: Integers  # of the first element
    column: Integers
    offset: Integers
    root: Reals
    values: Complexes
    noise: Reals
    scale: Reals  # of the whole operator up to each level

    def only(self, chosen: NDArray[np.bool_]) -> "_Strands":
        fields: list[Any] = [field[chosen] for field in self]
        return _Strands(*fields)


def safe_degree(levels: int) -> int:
    """On N levels x^N equals a polynomial of degree N - 2, so stop below that.

    Three and four levels are read up to degree 2 all the same, for the caller to judge.
    """
    return min(HIGHEST_DEGREE, max(2, levels - 3))


@functools.lru_cache(maxsize=16)
def _tables(N: int) -> tuple[Reals, Reals]:
    """Return n!/(n - j)! at [j, n], and sqrt((n + k)!/n!) at [k, n]."""
    n, ones = np.arange(N, dtype=np.float64), np.ones((1, N))
    falling = np.cumprod([*ones, *(n - j for j in range(_ORDERS - 1))], axis=0)
    rising = np.cumprod([*ones, *(n + k for k in range(1, HIGHEST_DEGREE + 1))], axis=0)
    return falling, np.sqrt(rising)


def _scale(entries: Entries, highest: Integers, N: int, owners: int) -> Reals:
    """Return the largest entry of each matrix up to each level, given each entry's higher level."""
    scale = np.zeros((owners, N))
    np.maximum.at(scale, (entries.owner, highest), np.abs(entries.value))
    scale[:, :-1] = np.maximum(scale[:, :-1], scale[:, 1:])  # as a†a has nothing at level 0
    return np.maximum.accumulate(scale, axis=1)


def _strands(
    entries: Entries, N: int, stride: int, size: int, tidied: NDArray[np.bool_], gives_up: bool
) -> tuple[_Strands, list[Misfit]] | None:
    """Lay the entries out by strand, and refuse those that lie too far from the diagonal."""
    m, n = entries.row // stride % N, entries.column // stride % N
    highest = np.maximum(m, n)
    scale = _scale(entries, highest, N, len(tidied))
    misfits, is_far = [], np.abs(n - m) > safe_degree(N)
    if is_far.any():
        sizes = np.abs(entries.value) - entries.noise
        relative = sizes / scale[entries.owner, highest] * is_far
        if gives_up and relative.max() > _ROUNDING:
            return None
        for owner in np.unique(entries.owner[relative > _ROUNDING]):
            at = np.argmax(sizes * (relative > _ROUNDING) * (entries.owner == owner))
            where = int(entries.row[at]), int(entries.column[at]), int(n[at] - m[at])
            misfits.append(Misfit(int(owner), *where, sizes[at], relative[at] < _CANCELLATION))
        entries, m, n = entries.only(~is_far), m[~is_far], n[~is_far]

    level = np.minimum(m, n)
    first = (entries.owner * size + entries.row) * size + entries.column
    keys, strand = np.unique(first - level * stride * (size + 1), return_inverse=True)
    owner, row, column = np.unravel_index(keys, (len(tidied), size, size))
    offset = column // stride % N - row // stride % N
    values, noise = np.zeros((len(keys), N), np.complex128), np.zeros((len(keys), N))
    values[strand, level], noise[strand, level] = entries.value, entries.noise
    noise += (values == 0) * (noise.max(axis=1) + _TIDIED * tidied[owner])[:, None]
    k = np.abs(offset)
    root, top = _tables(N)[1][k], np.minimum(np.arange(N) + k[:, None], N - 1)
    divided = values / root, noise / root, scale[owner[:, None], top] / root
    return _Strands(owner, row, column, offset, root, *divided), misfits


def _are_cancellation(
    strands: _Strands, chosen: Integers, residuals: Complexes, order: int
) -> NDArray[np.bool_]:
    """Say whether the small residuals on the first levels of some strands are only rounding."""
    used = chosen, slice(residuals.shape[1])
    root, scale = strands.root[used], strands.scale[used]
    beyond_rounding = (np.abs(residuals) - _ROUNDING * scale) * root
    growth = np.arange(1, residuals.shape[1] + 1) * root
    is_on_grid = lies_on_coarse_grid(strands.values[used] * root, beyond_rounding, growth)
    return np.asarray(is_on_grid | is_rough(residuals, scale, order))


def _refined(residual: Complexes, errors: Reals, basis: Reals) -> tuple[Complexes, Reals]:
    """Return the least-squares correction to the coefficients, and the error of each."""
    weights = errors.min(axis=1, keepdims=True) / errors
    design = weights[:, :, None] * basis.T
    lengths = np.linalg.norm(design, axis=1, keepdims=True)
    gain = np.linalg.pinv(design / lengths) / lengths.swapaxes(1, 2) * weights[:, None]
    spread = np.minimum(errors, np.finfo(float).max ** 0.25)
    return np.einsum("sjn,sn->sj", gain, residual), np.linalg.norm(gain * spread[:, None], axis=2)


class _Attempt(NamedTuple):
    fits: NDArray[np.bool_]
    coefficients: Complexes
    errors: Reals
    residual: Complexes  # also where it is not trusted
    excess: Reals  # of the trusted residual over what rounding explains


def _attempt(strands: _Strands, order: int) -> _Attempt:
    """Fit a polynomial of this order in n to each strand."""
    N = strands.values.shape[1]
    basis, differences = _tables(N)[0][: order + 1], _DIFFERENCES[: order + 1, : order + 1]
    counts = N - order - np.abs(strands.offset)
    trusted = np.arange(N) < counts[:, None]
    own = np.maximum.accumulate(np.abs(strands.values) * trusted, axis=1)
    noise = strands.noise + _OWN_ROUNDING * own

    # The first entries alone are exact for tidy input.
    coefficients = strands.values[:, : order + 1] @ differences.T
    errors = noise[:, : order + 1] @ np.abs(differences).T
    residual = strands.values - coefficients @ basis
    misses = np.abs(residual) * trusted
    fits = (misses <= noise).all(axis=1)
    if fits.all():
        return _Attempt(fits, coefficients, errors, residual, misses)

    # But they magnify their rounding, so where that may be all, fit the whole strand.
    lenient = strands.noise + _CANCELLATION * strands.scale
    reach = lenient + lenient[:, : order + 1] @ np.abs(differences).T @ basis
    near = np.flatnonzero(~fits & (misses <= reach).all(axis=1))
    if len(near):
        floor = _OWN_ROUNDING * np.where(own > 0, own, np.inf).min(axis=1, keepdims=True)
        weighed = np.where(trusted, noise + np.minimum(floor, strands.scale), np.inf)[near]
        correction, errors[near] = _refined(residual[near], weighed + 1e-300, basis)
        coefficients[near] += correction
        residual[near] -= correction @ basis
        misses = np.abs(residual) * trusted
        fits[near] = (misses <= strands.noise + _ROUNDING * strands.scale)[near].all(axis=1)
        doubtful = near[~fits[near] & (misses <= lenient)[near].all(axis=1)]
        for count in set(counts[doubtful].tolist()):
            alike = doubtful[counts[doubtful] == count]
            fits[alike] = _are_cancellation(strands, alike, residual[alike, :count], order)
        # A strand that is noisier than it should be, or is nothing but noise, says so itself.
        noisier = np.maximum(1, 4 * (misses[near] / (weighed + 1e-300)).max(axis=1))
        errors[near] *= noisier[:, None]
    return _Attempt(fits, coefficients, errors, residual, misses)


def _as_entries(strands: _Strands, attempt: _Attempt, order: int, stride: int) -> Entries:
    """Put each coefficient where its powers say, and the last residuals where they were."""
    N = strands.values.shape[1]
    values = np.concatenate([attempt.coefficients, attempt.residual[:, N - order :]], axis=1)
    edge_noise = (
        strands.noise + _ROUNDING * strands.scale + attempt.errors @ _tables(N)[0][: order + 1]
    )
    last, scale = np.abs(attempt.residual[:, -1]), strands.scale[:, -1]
    doubtful = np.flatnonzero((edge_noise[:, -1] < last) & (last < _CANCELLATION * scale))
    if len(doubtful):
        rounded = doubtful[_are_cancellation(strands, doubtful, attempt.residual[doubtful], order)]
        edge_noise[rounded] += _CANCELLATION * strands.scale[rounded]
    noise = np.concatenate([attempt.errors, edge_noise[:, N - order :]], axis=1)
    is_kept = np.repeat(attempt.fits[:, None], 2 * order + 1, axis=1)
    is_kept[:, order + 1 :] &= (strands.offset == 0)[:, None]
    strand, slot = is_kept.nonzero()
    step = np.where(slot > order, N - 1 - 2 * order + slot, slot) * stride
    where = strands.owner[strand], strands.row[strand] + step, strands.column[strand] + step
    return Entries(*where, values[is_kept], noise[is_kept])


def _misfits(
    strands: _Strands, attempt: _Attempt, failed: NDArray[np.bool_], stride: int
) -> list[Misfit]:
    misfits = []
    relative = attempt.excess / (strands.scale + 1e-300)
    is_real = failed & (np.abs(strands.values) > _ROUNDING * strands.scale + strands.noise).any(
        axis=1
    )
    for owner in np.unique(strands.owner[is_real]):
        index = np.argmax(relative.max(axis=1) * (is_real & (strands.owner == owner)))
        level = int(attempt.excess[index].argmax())
        where = (
            int(strands.row[index]) + level * stride,
            int(strands.column[index]) + level * stride,
        )
        size = attempt.excess[index, level] * strands.root[index, level]
        is_tiny = relative[index].max() < _CANCELLATION
        misfits.append(Misfit(int(owner), *where, int(strands.offset[index]), size, is_tiny))
    return misfits


def _beyond_degree(
    parts: list[Entries], needs: list[tuple[_Strands, _Attempt, int]], N: int, stride: int
) -> list[Misfit]:
    """Refuse last elements that only a product longer than any term could have spoilt."""
    suspects = []
    for strands, attempt, order in needs:
        lacks_top = np.abs(attempt.coefficients[:, order]) <= attempt.errors[:, order]
        is_judged_later = (strands.offset == 0) & (order == 1)
        for index in np.flatnonzero(attempt.fits & lacks_top & ~is_judged_later):
            suspects.append((strands, attempt, order, index))
    if not suspects:
        return []
    found = concatenated(parts)
    degree = found.row // stride % N + found.column // stride % N
    degree *= (degree <= safe_degree(N)) & (np.abs(found.value) > found.noise)
    misfits = {}
    for strands, attempt, order, index in suspects:
        owner, k = int(strands.owner[index]), abs(int(strands.offset[index]))
        level = N - k - order
        size = abs(attempt.residual[index, level])
        is_real = (
            size > strands.noise[index, level] + _CANCELLATION * strands.scale[index, level] / 1e4
        )
        if is_real and k + 2 * order > degree[found.owner == owner].max(initial=0):
            where = (
                int(strands.row[index]) + level * stride,
                int(strands.column[index]) + level * stride,
            )
            misfits[owner] = Misfit(
                owner, *where, int(strands.offset[index]), size * strands.root[index, level], False
            )
    return list(misfits.values())


def fit_subsystem(
    entries: Entries, N: int, stride: int, size: int, tidied: NDArray[np.bool_], gives_up: bool
) -> Fit | None:
    """Fit every strand with the lowest order that explains it.

    The subsystem has ``N`` levels, ``stride`` apart in a space of this ``size``. ``tidied`` says of
    each matrix whether its smallest entries may have been dropped. If it ``gives_up``, a matrix
    with entries too far from the diagonal ends the fit at once, and the result is None.
    """
    if not (laid_out := _strands(entries, N, stride, size, tidied, gives_up)):
        return None
    strands, misfits = laid_out
    parts, needs = [], []
    for order in range(_ORDERS):
        attempt = _attempt(strands, order)
        parts.append(_as_entries(strands, attempt, order, stride))
        needs.append((strands, attempt, order))
        goes_on = ~attempt.fits & (np.abs(strands.offset) + 2 * order + 2 <= safe_degree(N))
        if (failed := ~attempt.fits & ~goes_on).any():
            misfits += _misfits(strands, attempt, failed, stride)
        if not goes_on.any():
            break
        strands = strands.only(goes_on)
    misfits += _beyond_degree(parts, needs[1:], N, stride)
    return Fit(concatenated(parts), misfits)
