"""Taking waves that run through several modes in different directions out of a matrix."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._base import EPSILON, Complexes, Integers, cost
from .entries import Entries
from .joint_fitting import FEWEST_LEVELS, JointFit, JointWaves, guessed_waves, refined_jointly
from .uncertainty import Uncertainty
from .wave_forms import Wave

_BYTES_PER_ENTRY = 400  # of a block, during a fit
_ROUNDING = 1e-13  # of a wave's entries, relative to its amplitude
_TIDIED = 2e-14  # QuTiP's sparse arithmetic drops entries below 1e-14
_UNUSED_ORDER = 8  # of x, in an even function that is one wave beside a quadratic polynomial
_CONFIRMING = 1e4  # times the rounding, the size of that order's term which bears a wave out
_INDEPENDENT = 0.05  # the least singular value of the waves' directions


class JointSeparation(NamedTuple):
    """The entries of a matrix less its waves, and those that go with each exponential.

    The latter come with the exponents of each subsystem, where their indices are the powers 0.
    """

    rest: Entries
    displaced: list[tuple[dict[int, tuple[complex, complex]], Entries]]
    uncertainties: list[Uncertainty]
    waves: JointWaves


def _tolerance(fit: JointFit, levels: Sequence[int], entries: Entries) -> float:
    """Return what rounding explains in an entry."""
    phases = float((np.abs(fit.waves.numbers) @ np.sqrt(levels)).max())
    return _ROUNDING * (1 + phases / 4) * fit.wave_size + _TIDIED + float(entries.noise.max())


def _is_proved(fit: JointFit, levels: Sequence[int]) -> bool:
    """Say whether each wave has a direction of its own, and foretells an order it has not used."""
    numbers = np.abs(fit.waves.numbers)
    lengths = np.linalg.norm(numbers, axis=1, keepdims=True) + 1e-300
    if np.linalg.svd(fit.waves.numbers / lengths, compute_uv=False).min() < _INDEPENDENT:
        return False
    reaches = numbers * (np.sqrt(levels) - 1) * np.greater(levels, _UNUSED_ORDER)
    amplitudes = np.abs(fit.amplitudes).max(axis=0).reshape(-1, 2).max(axis=1)
    terms = amplitudes * reaches.max(axis=1) ** _UNUSED_ORDER / math.factorial(_UNUSED_ORDER)
    return bool((terms > _CONFIRMING * _rounding(fit)).all())


def _rounding(fit: JointFit) -> float:
    return float(np.abs(fit.residual).max()) + EPSILON * fit.wave_size


def _exact_fit(
    blocks: Complexes, levels: Sequence[int], entries: Entries, known: Sequence[JointWaves]
) -> JointFit | None:
    for waves in known:
        fit = JointFit(blocks, levels, waves, None)
        if fit.amplitudes.any() and _rounding(fit) <= _tolerance(fit, levels, entries):
            return fit
    for guess in guessed_waves(blocks, levels):
        for is_cut in (True, False):
            corner = refined_jointly(blocks, levels, guess._replace(is_cut=is_cut))
            if _rounding(corner) <= _tolerance(corner, levels, entries):
                fit = JointFit(blocks, levels, corner.waves, None)
                if _rounding(fit) <= _tolerance(fit, levels, entries) and _is_proved(fit, levels):
                    return fit
    return None


def _exponents(
    fit: JointFit, subsystems: Sequence[int]
) -> Iterator[dict[int, tuple[complex, complex]]]:
    """Yield the exponents of each exponential, in the order of the amplitudes."""
    for numbers in fit.waves.numbers.tolist():
        waves = [Wave(*each, False) for each in zip(numbers, fit.waves.angles, strict=True)]
        for sign in (1, -1):
            yield {k: wave.exponents(sign) for k, wave in zip(subsystems, waves, strict=True)}


def _uncertainties(
    fit: JointFit, subsystems: Sequence[int], levels: Sequence[int]
) -> list[Uncertainty]:
    largest = np.abs(fit.waves.numbers).max(axis=0).tolist()
    return [
        Uncertainty(subsystem, _rounding(fit), N, _UNUSED_ORDER - 1, _UNUSED_ORDER / (2 * number))
        for subsystem, N, number in zip(subsystems, levels, largest, strict=True)
        if number
    ]


def separate_jointly(
    entries: Entries, dims: Sequence[int], subsystems: Sequence[int], known: Sequence[JointWaves]
) -> JointSeparation | None:
    """Return what one matrix holds on these subsystems, if that is several such waves.

    The ``known`` waves of other matrices are tried first, so that their exponents agree exactly.
    """
    levels, size = [dims[index] for index in subsystems], math.prod(dims)
    if len(levels) < 2 or min(levels) < FEWEST_LEVELS or not len(entries.value):
        return None
    strides = np.array([math.prod(dims[index + 1 :]) for index in subsystems])
    places: Integers = strides @ np.indices(levels).reshape(len(levels), -1)  # within a block
    m, n = (
        np.ravel_multi_index(tuple(side // strides[:, None] % np.c_[levels]), levels)
        for side in (entries.row, entries.column)
    )
    keys = (entries.row - places[m]) * size + entries.column - places[n]
    firsts, block = np.unique(keys, return_inverse=True)
    if not cost.fits_easily(_BYTES_PER_ENTRY * len(firsts) * len(places) ** 2):
        return None
    blocks = np.zeros((len(firsts), len(places), len(places)), np.complex128)
    blocks[block, m, n] = entries.value
    if not (fit := _exact_fit(blocks, levels, entries, known)):
        return None

    first_rows, first_columns = np.divmod(firsts, size)
    rest = blocks - (fit.amplitudes @ fit.matrices).reshape(blocks.shape)
    noise = _tolerance(fit, levels, entries) + len(fit.matrices) * fit.amplitude_error
    block, m, n = kept = np.nonzero((rest != 0) & fit.is_near.reshape(blocks.shape[1:]))
    rows, columns = first_rows[block] + places[m], first_columns[block] + places[n]
    errors, owners = np.full(len(firsts), fit.amplitude_error), 0 * firsts
    return JointSeparation(
        Entries(0 * block, rows, columns, rest[kept], np.full(len(block), noise)),
        [
            (exponents, Entries(owners, first_rows, first_columns, amplitudes, errors))
            for exponents, amplitudes in zip(
                _exponents(fit, subsystems), fit.amplitudes.T, strict=True
            )
        ],
        _uncertainties(fit, subsystems, levels),
        fit.waves,
    )
