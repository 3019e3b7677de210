"""Taking the displacements of one subsystem out of a matrix.

A *block* is the matrix of that subsystem, with all other indices fixed. The blocks that are no
polynomials share their waves, and each has its own amplitudes.
"""

import collections
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._base import EPSILON, Complexes, Integers, Reals, cost
from .entries import Entries
from .uncertainty import Uncertainty
from .wave_fitting import Target, WaveFit, refined, simplified
from .wave_forms import (
    DRIVEN,
    QUADRATIC,
    QUARTIC,
    Form,
    first_unused_order,
    offsets,
    without_background,
    words,
)
from .wave_guessing import Guesser

_FEWEST_LEVELS = 5  # on which a single exponential leaves a value to spare
AMPLE_LEVELS = 13  # which prove any two waves beside a quadratic polynomial or a Kerr term
_MOST_LEVELS = 2048
_BYTES_PER_ENTRY = 1000  # of a block, during a fit
_CORNER = 24  # levels on which forms are tried first
_FAINT = 1e-13  # relative to the largest entry, what may be the rounding of a matrix exponential
_FAINT_BLOCK = 1e-3  # relative to the others, below which QuTiP may have dropped a block's tail
_CONFIRMING = 1e4  # times the rounding, the size of a term that bears a form out
_ABSORBED = 8  # times what it leaves over, that a fit may have taken up of a foreign function
_LASTING = 0.2  # the least norm of the last columns, relative to the first
_BOTH_PARITIES = 1e-3  # the least ratio of a wave's even and odd part, for both to tell its number
_NEAR_GUESS = 1e-5
_LATEST = collections.deque[Form](maxlen=1)


class Separation(NamedTuple):
    """The entries of a matrix less its waves, and those that go with each pair of exponents.

    The indices of the latter have become the powers of a† and a in this subsystem. They mean
    nothing unless the subsystem has the ``levels`` that prove them.
    """

    rest: Entries
    displaced: dict[tuple[complex, complex], Entries]
    uncertainty: Uncertainty
    levels: int


def owners_beyond(entries: Entries, N: int, stride: int, distance: int) -> set[int]:
    """Return the owners of entries that lie more than so far from this subsystem's diagonal."""
    is_far = np.abs(entries.row // stride % N - entries.column // stride % N) > distance
    if not is_far.any():
        return set()
    return set(np.unique(entries.owner[is_far & (np.abs(entries.value) > entries.noise)]).tolist())


def _lasts(blocks: Complexes) -> bool:
    """Say whether matrices reach to the last levels, as a wave does and a state's projector not."""
    N = blocks.shape[1]
    sizes = np.linalg.norm(np.abs(blocks).max(axis=0) * (1 - np.eye(N)), axis=0)
    return bool(sizes[-3:].max() >= _LASTING * sizes[0] > 0)


def _parities(fit: WaveFit) -> list[tuple[int, ...]]:
    """Return the parities of the functions that have to tell the wave numbers."""
    plus, minus = fit.amplitudes[:, :, 0], fit.amplitudes[:, :, 1]
    even, odd = (np.abs(plus + sign * minus).max(axis=(0, 2)) for sign in (1, -1))
    has_even, has_odd = even > _BOTH_PARITIES * odd, odd > _BOTH_PARITIES * even
    if fit.form.degree:
        return [(0,), (1,)]
    if (has_even & has_odd).all():
        return [(0, 1)]
    return [(parity,) for parity, has in enumerate((has_even, has_odd)) if has.any()]


def _is_confirmed(fit: WaveFit, order: int, rounding: float) -> bool:
    """Say whether the waves have foretold the first unused order of x to several digits.

    Each further wave, and each further power beside them, imitates other functions more closely.
    """
    reaches = np.array([wave.number for wave in fit.form.waves]) * (math.sqrt(fit.target.N) - 1)
    term = np.abs(fit.amplitudes).max(axis=(0, 2, 3)) @ reaches**order / math.factorial(order)
    imitators = len(reaches) + max(0, len(fit.form.background) - len(QUADRATIC)) / 2
    return bool(term > _CONFIRMING**imitators * rounding)


def _uncertainty(fit: WaveFit, subsystem: int, order: int) -> Uncertainty:
    """Return how far the fit may be off, given the first ``order`` of x that it has not used."""
    waves, N = fit.form.waves, fit.target.N
    size = float(np.linalg.norm(fit.residual, axis=-1).max()) / math.sqrt(N)
    size += EPSILON * fit.wave_size
    if _is_confirmed(fit, order, size):
        # Only the parameters are then uncertain, and the rounding of all the entries averages out.
        size, order = size / math.sqrt(N), order - 1
    else:
        size *= _ABSORBED ** max(1, len(waves) - 1)  # as three waves imitate more than two do
    lambdas = [wave.exponents(sign)[0] for wave in waves for sign in (1, -1)] + [0j]
    gap = min(abs(first - second) for first, second in itertools.combinations(lambdas, 2))
    resolved, later_order = (
        order / (2 * gap + 1e-300),
        max(1 + fit.form.degree, len(fit.form.background) - 1),
    )
    steepness = max(wave.number * wave.is_real for wave in waves)
    return Uncertainty(subsystem, size, N, order, resolved, later_order, steepness)


def _as_last_time(target: Target, guess: Form) -> WaveFit | None:
    """Return the fit with the waves of a recent matrix, if a guess is near them and they are exact.

    A sweep of the flux has the same waves at every point, which then need no refining.
    """
    for form in tuple(_LATEST):
        is_alike = (len(form.waves), form[2:]) == (len(guess.waves), guess[2:])
        if is_alike and np.abs(np.subtract(form.waves, guess.waves)).max() < _NEAR_GUESS:
            fit = WaveFit(target, form)
            return fit if fit.misfit <= fit.rounding and fit.is_exact else None
    return None


class Separator:
    """Takes the waves out of matrices, on a ``subsystem`` whose N levels lie ``stride`` apart.

    A matrix is first tried with the waves of those before it. That is quicker, and an operator and
    its adjoint then have exponents that cancel exactly.
    """

    def __init__(self, subsystem: int, N: int, stride: int, size: int) -> None:
        self._subsystem, self._N, self._stride, self._size = subsystem, N, stride, size
        self._known: list[Form] = []

    def _known_forms(self) -> Iterator[Form]:
        for form in self._known:
            for background in dict.fromkeys([(), form.background, QUADRATIC]):
                if len(background) + 3 <= self._N:
                    yield form._replace(background=background)

    def _order(self, fit: WaveFit) -> int:
        return max(first_unused_order(fit.form, parities) for parities in _parities(fit))

    def _searched(self, blocks: Complexes, target: Target, is_last: bool) -> WaveFit | None:
        """Return the first form that fits and that the levels prove, or else one that fits."""
        for form in self._known_forms():
            fit = WaveFit(target, form)
            if fit.is_exact and self._order(fit) < self._N:
                return simplified(fit, False, is_last)
        peak = int(np.abs(blocks[:, :, 0]).max(axis=0).argmax())
        corner, unproved = target.corner(_CORNER + 2 * peak), None
        for form in Guesser(blocks).forms():
            if unproved and first_unused_order(form, (0, 1)) >= self._N:
                continue
            if not (found := _as_last_time(target, form)):
                found = refined(corner, form)
                if found and corner is not target:
                    found = refined(target, found.form)
            if found and self._order(found) < self._N:
                fit = simplified(found, True, is_last)
                self._known.append(fit.form)
                _LATEST.append(fit.form)
                return fit
            unproved = unproved or found
        return unproved

    def _place(
        self, firsts: Integers, rows: Integers, columns: Integers
    ) -> tuple[Integers, Integers]:
        """Return the indices in the whole matrix, of entries of the blocks that begin at these."""
        first_row, first_column = np.divmod(firsts, self._size)
        return first_row + self._stride * rows, first_column + self._stride * columns

    def _displaced(
        self, fit: WaveFit, firsts: Integers, is_last: bool
    ) -> dict[tuple[complex, complex], Entries]:
        found, faint = {}, float((fit.tolerance * fit.target.weights).min())
        waves = itertools.product(enumerate(fit.form.waves), enumerate((1, -1)))
        for (index, wave), (side, sign) in waves:
            exponents, amplitudes = wave.exponents(sign), fit.amplitudes[:, index, side]
            by_powers = np.zeros((len(firsts), *[fit.form.degree + 1] * 2), np.complex128)
            for word, own in zip(words(fit.form.degree), amplitudes.T, strict=True):
                for monomial in word.around(exponents).monomials:
                    by_powers[:, monomial.powers[0], monomial.powers[1]] += (
                        monomial.matrix.item() * own
                    )
            sizes, errors = np.abs(by_powers), np.full(by_powers.shape, fit.amplitude_error)
            if is_last:  # however uncertain an amplitude is, the background was fitted beside it
                errors = np.where(sizes > faint, np.minimum(errors, sizes / 2), errors + faint)
            if (sizes > errors).any():
                block, raised, lowered = kept = np.nonzero(sizes)
                indices = self._place(firsts[block], raised, lowered)
                found[exponents] = Entries(0 * block, *indices, by_powers[kept], errors[kept])
        return found

    def _rest(self, blocks: Complexes, firsts: Integers, noise: Reals) -> Entries:
        """Return the entries of flattened blocks, on each diagonal that is more than noise."""
        N, steps = self._N, offsets(self._N) % (2 * self._N)
        is_real = np.zeros((len(blocks), 2 * N), bool)
        block, entry = np.nonzero(np.abs(blocks) > noise)
        is_real[block, steps[entry]] = True
        block, entry = np.nonzero(is_real[:, steps])
        indices = self._place(firsts[block], *np.divmod(entry, N))
        return Entries(0 * block, *indices, blocks[block, entry], noise[entry])

    def _wavy_blocks(
        self, blocks: Complexes, noise: Reals, is_last: bool, is_factor: bool
    ) -> np.ndarray:
        """Say which blocks are to be fitted.

        A block that is a polynomial needs no share in the others' background. But if another
        subsystem is still to be read, even the faintest blocks must be treated as the others are.
        """
        flat = blocks.reshape(len(blocks), -1)
        sizes = np.abs(flat).max(axis=1, keepdims=True)
        allowed = noise[np.abs(offsets(self._N))] + _FAINT * sizes
        if not is_last:
            has_tail = flat[:, np.abs(offsets(self._N)) >= len(QUADRATIC)].any(axis=1)
            return np.asarray(
                has_tail | (sizes[:, 0] < _FAINT_BLOCK * sizes[has_tail].max(initial=0))
            )
        backgrounds = [QUARTIC] * (len(QUARTIC) + 1 < self._N) + [QUADRATIC] + [DRIVEN] * is_factor
        for background in backgrounds:
            is_wavy = (np.abs(without_background(flat, background)) > allowed).any(axis=1)
            is_wavy &= sizes[:, 0] > 64 * EPSILON * sizes.max()
            if is_wavy.any():
                break
        return np.asarray(is_wavy)

    def separate(self, entries: Entries, is_last: bool, is_factor: bool) -> Separation | None:
        """Return what the entries of one matrix hold, or None if that is no sum of waves.

        It ``is_last`` if no other subsystem with waves has yet to be read. If the matrix
        ``is_factor`` of another subsystem's wave, a wave is sought even if it shows only its x².
        """
        N, stride = self._N, self._stride
        if not _FEWEST_LEVELS <= N <= _MOST_LEVELS or not len(entries.value):
            return None
        m, n = entries.row // stride % N, entries.column // stride % N
        keys = (entries.row - m * stride) * self._size + entries.column - n * stride
        firsts, block = np.unique(keys, return_inverse=True)
        if not cost.fits_easily(_BYTES_PER_ENTRY * len(firsts) * N * N):
            return None
        blocks, noise = np.zeros((len(firsts), N, N), np.complex128), np.zeros(N)
        blocks[block, m, n] = entries.value
        np.maximum.at(noise, np.abs(m - n), entries.noise)
        noise[noise == 0] = noise.min(initial=math.inf, where=noise > 0) if noise.any() else 0
        largest = float(np.abs(entries.value).max())
        if not _lasts(blocks):
            return None
        if not (is_wavy := self._wavy_blocks(blocks, noise, is_last, is_factor)).any():
            return None
        target = Target.of(blocks[is_wavy], noise, largest)
        if not (fit := self._searched(blocks[is_wavy], target, is_last)):
            return None

        rest = blocks.reshape(len(blocks), -1)
        rest[is_wavy] -= fit.waves_alone + fit.residual[:, 0] / target.weights
        order, noise = self._order(fit), fit.tolerance
        uncertainty = _uncertainty(fit, self._subsystem, order)
        noise = noise.copy()
        noise[-1] += N * fit.background_errors[-1]  # or the edge would seem to hold a projector
        if not is_last:  # the errors of the amplitudes differ between the blocks, as noise does
            noise = noise + fit.background_errors
            uncertainty = uncertainty._replace(size=uncertainty.size + fit.amplitude_error / 8)
        return Separation(
            self._rest(rest, firsts, noise),
            self._displaced(fit, firsts[is_wavy], is_last),
            uncertainty,
            order + 1,
        )
