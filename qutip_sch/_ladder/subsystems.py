"""Reading one subsystem after the other, each as a mode if it is one.

The displacements that a matrix holds are taken out as *parts*, which are then read on the other
subsystems like matrices of their own.
"""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from .._base import Integers
from .entries import Entries, concatenated
from .fitting import Fit, Misfit, fit_subsystem, safe_degree
from .joint_fitting import JointWaves
from .joint_reading import separate_jointly
from .uncertainty import Uncertainty
from .wave_reading import AMPLE_LEVELS, Separator, owners_beyond

_NEAR = 2  # diagonals; a wave that shows no further ones cannot be told from a polynomial
_FAINT = 1e-10  # relative to all the entries together
_VISIBLE = 1e-14  # relative to the largest entry of a matrix


class Part(NamedTuple):
    """What multiplies these displacements, by subsystem, in the matrix with this index."""

    matrix: int
    exponents: dict[int, tuple[complex, complex]]
    uncertainties: tuple[Uncertainty, ...] = ()


class Progress(NamedTuple):
    """The entries as far as they have been read. Their owners are indices of the ``parts``."""

    entries: Entries
    parts: list[Part]


class Refusal(NamedTuple):
    """Why a matrix is no sum of terms on a subsystem, and the levels that would show if it is."""

    matrix: int
    misfit: Misfit
    levels: int | None


class Outcome(NamedTuple):
    """The reading with one more subsystem as a mode, which holds for all but the ``refusals``."""

    progress: Progress
    refusals: list[Refusal]


def without_joint_waves(
    progress: Progress, dims: Sequence[int], subsystems: Sequence[int]
) -> tuple[Progress, list[Entries]]:
    """Take out the waves that run through these subsystems in different directions.

    Also return the entries of the new parts, which need no further reading on those subsystems.
    """
    entries, parts, displaced = progress.entries, list(progress.parts), []
    known: list[JointWaves] = []
    waiting = [(owner, False) for owner in range(len(parts))]
    for owner, is_second_try in waiting:
        is_own, part = entries.owner == owner, parts[owner]
        if is_second_try and not known:
            break
        if not (found := separate_jointly(entries.only(is_own), dims, subsystems, known)):
            # It may hold just one of the waves that a later matrix shows.
            waiting += [] if is_second_try else [(owner, True)]
        else:
            known += [] if any(found.waves is each for each in known) else [found.waves]
            rest = found.rest._replace(owner=found.rest.owner + owner)
            entries = concatenated([entries.only(~is_own), rest])
            parts[owner] = part._replace(uncertainties=tuple(found.uncertainties))
            for exponents, own in found.displaced:
                displaced.append(own._replace(owner=own.owner + len(parts)))
                parts.append(Part(part.matrix, exponents))
    return Progress(entries, parts), displaced


class SubsystemReader:
    """Reads one subsystem of matrices on these ``dims``; ``tidied`` is as for `fit_subsystem`."""

    def __init__(self, dims: Sequence[int], subsystem: int, tidied: Sequence[bool]) -> None:
        self.subsystem, self._tidied = subsystem, tidied
        self._N, self._stride = dims[subsystem], math.prod(dims[subsystem + 1 :])
        self._size = math.prod(dims)
        self._separator = Separator(subsystem, self._N, self._stride, self._size)
        self._levels_needed: dict[int, int] = {}  # by parts whose waves lack a proof

    def _distances(self, entries: Entries) -> Integers:
        rows, columns = (side // self._stride % self._N for side in (entries.row, entries.column))
        return np.asarray(np.abs(rows - columns))

    def width(self, entries: Entries) -> float:
        """Return how far from the diagonal the entries lie on average, if they lie off it."""
        distances, sizes = self._distances(entries), np.abs(entries.value)
        weights = sizes * (distances > _NEAR)
        # Without the floor, the rounding that a matrix exponential leaves everywhere would be wide.
        return float(distances @ weights / (weights.sum() + _FAINT * sizes.sum() or 1))

    def may_share_wave(self, entries: Entries, other: "SubsystemReader") -> bool:
        """Say whether this subsystem may take part in the waves of another.

        A cavity's part in a junction's phase is often so small that it passes for a polynomial.
        But the highest terms of that would be mostly rounding, and spoil the other's waves.
        """
        sizes = np.abs(entries.value)
        largest = np.zeros(len(self._tidied))
        np.maximum.at(largest, entries.owner, sizes)
        is_shared = (self._distances(entries) >= _NEAR) & (other._distances(entries) > _NEAR)
        return bool((is_shared & (sizes > _VISIBLE * largest[entries.owner])).any())

    def _separated(
        self, progress: Progress, suspects: set[int], is_last: bool
    ) -> tuple[Progress, list[Entries]]:
        """Take the waves out of these parts; return the rest, and the entries of the new parts."""
        entries, parts = progress.entries, list(progress.parts)
        is_kept, rests, displaced = np.ones(len(entries.owner), bool), [], []
        for owner in sorted(suspects):
            part, is_own = parts[owner], entries.owner == owner
            found = self._separator.separate(entries.only(is_own), is_last, bool(part.exponents))
            if found and found.levels > self._N:
                self._levels_needed[owner] = max(found.levels, AMPLE_LEVELS)
            elif found:
                is_kept &= ~is_own
                rests.append(found.rest._replace(owner=found.rest.owner + owner))
                parts[owner] = part._replace(uncertainties=(*part.uncertainties, found.uncertainty))
                for exponents, own in found.displaced.items():
                    displaced.append(own._replace(owner=own.owner + len(parts)))
                    parts.append(Part(part.matrix, {**part.exponents, self.subsystem: exponents}))
        return Progress(concatenated([entries.only(is_kept), *rests]), parts), displaced

    def _fitted(self, progress: Progress, gives_up: bool = False) -> Fit | None:
        tidied = np.array([self._tidied[part.matrix] for part in progress.parts])
        return fit_subsystem(progress.entries, self._N, self._stride, self._size, tidied, gives_up)

    def _shallow_parts(self, fit: Fit, entries: Entries) -> set[int]:
        """Return the parts that are no polynomials, and may hold a shallow wave."""
        misfits = {misfit.owner for misfit in fit.misfits}
        return misfits and misfits & owners_beyond(entries, self._N, self._stride, _NEAR)

    def _outcome(self, fit: Fit, parts: list[Part], displaced: list[Entries]) -> Outcome:
        refusals = [
            Refusal(parts[each.owner].matrix, each, self._levels_needed.get(each.owner))
            for each in fit.misfits
        ]
        entries = concatenated([fit.entries, *displaced]) if displaced else fit.entries
        return Outcome(Progress(entries, parts), sorted(refusals, key=lambda each: each.matrix))

    def read_plainly(self, progress: Progress) -> Outcome | None:
        """Turn this subsystem's indices into powers; return None if it may hold waves."""
        fit = self._fitted(progress, gives_up=True)
        if not fit or self._shallow_parts(fit, progress.entries):
            return None
        return self._outcome(fit, progress.parts, [])

    def read_with_waves(
        self, progress: Progress, series: Collection[int], is_last: bool
    ) -> Outcome:
        """Read the subsystem after taking out its waves. Matrices in ``series`` may hide some.

        It ``is_last`` if no subsystem that follows holds waves.
        """
        tried = owners_beyond(progress.entries, self._N, self._stride, safe_degree(self._N))
        tried |= {index for index, part in enumerate(progress.parts) if part.matrix in series}
        # What multiplies another subsystem's wave is likelier a wave too, however shallow.
        of_waves = {index for index, part in enumerate(progress.parts) if part.exponents}
        tried |= of_waves and of_waves & owners_beyond(progress.entries, self._N, self._stride, 1)
        progress, displaced = self._separated(progress, tried, is_last)
        fit = self._fitted(progress)
        if fit and (shallow := self._shallow_parts(fit, progress.entries) - tried):
            progress, more = self._separated(progress, shallow, is_last)
            fit, displaced = self._fitted(progress) if more else fit, displaced + more
        assert fit is not None
        return self._outcome(fit, progress.parts, displaced)
