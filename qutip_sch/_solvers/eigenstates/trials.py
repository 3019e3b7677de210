"""The lowest states on one plan, and the error that each cutoff causes.

H takes a state a little beyond the cutoffs, and the norm r of that part is its *residual*. A true
energy lies within r of the one found. If the states that were left out lie higher by a gap g, the
energy is off by at most r²/g, and the state by r/g.
"""

import dataclasses
from typing import NamedTuple

import numpy as np

from ..._adaptive import CutOperators, Equation, Frame, Plan, Space, State, Term, Trial, in_frame
from ..._base import EPSILON, Reals
from ..._ladder import Polynomial, Sparse
from .barriers import Barriers
from .eigensolvers import Bottom, CrowdedLevelsError, Eigenpairs, applied, lowest_pairs
from .plateau import Walls

GUARDS = 4  # states above those that are wanted, which show the gap
CONTINUUM = "the energies only crowd together, as in a continuum"

_NEAR_ZERO = 0.01  # of the spacing, below which an energy is not held to its own size
_LAST_LEVELS = 2
_STRADDLING = 0.25  # the weight inside the well, from which a state that is left out raises doubt
_DROWNED = 0.01  # the error from rounding, from which a trial shows nothing
_SLOW = 3  # the most error that is left after a change, in units of it


class Levels(NamedTuple):
    """What a trial has found. A single error is the largest of any wanted state."""

    energies: Reals
    residuals: Reals
    shifts: Reals  # the relative error of each energy, from the cutoffs
    spacing: float
    by_cutoff: Reals  # the relative error of what is wanted, from each cutoff
    error: float  # the same from all of them together
    leak: float  # the same for the energies alone
    rounding: float
    method: str
    obstacle: str = ""  # what has spoilt the trial on more levels


class TooFewStatesError(ValueError):
    """A plan holds fewer states than are wanted. The argument is their number."""


def _without_constant(hamiltonian: Polynomial) -> tuple[Polynomial, float]:
    """Split off a multiple of the identity, which in a frame is huge."""
    for powers, matrix in hamiltonian.plain.items():
        if not any(powers):
            constant = float(matrix.trace().real) / len(matrix)
            plain = {**hamiltonian.plain, powers: matrix - constant * np.eye(len(matrix))}
            return dataclasses.replace(hamiltonian, plain=plain), constant
    return hamiltonian, 0.0


class Trials:
    """Solves for the ``count`` lowest states inside the ``barriers``, or for their energies."""

    def __init__(
        self,
        equation: Equation,
        count: int,
        wants_states: bool,
        tolerance: float,
        barriers: Barriers,
        bottom: Bottom,
        has_steep_wall: bool,
    ) -> None:
        self._equation, self._count, self._wants_states = equation, count, wants_states
        self._tolerance, self._barriers, self._bottom = tolerance, barriers, bottom
        self.walls, self._has_steep_wall = Walls(barriers, tolerance), has_steep_wall
        self._in_frames: dict[Frame, tuple[Equation, float]] = {}

    def _in_frame(self, frame: Frame) -> tuple[Equation, float]:
        """Return the equation in a frame, and the constant that it leaves out."""
        if frame not in self._in_frames:
            (term,) = self._equation.hamiltonian
            polynomial, constant = _without_constant(in_frame(term.polynomial, frame))
            terms = [Term(1 + 0j, (), polynomial)]
            self._in_frames[frame] = (
                dataclasses.replace(self._equation, hamiltonian=terms),
                constant,
            )
        return self._in_frames[frame]

    def _pairs(self, operators: CutOperators, constant: float) -> tuple[Eigenpairs, Reals, str]:
        """Return enough pairs to show a gap above those wanted, and their weights in the well."""
        _, row, column, drift = operators.elements
        matrix, space = Sparse(row, column, 1j * drift), operators.space
        bottom = self._bottom._replace(energy=self._bottom.energy - constant)
        is_inside = ~self._barriers.are_beyond(space.coordinates[:-1].T)
        count = self._count + GUARDS
        while True:
            pairs, method = lowest_pairs(matrix, operators.sectors, count, bottom)
            weights = is_inside @ np.abs(pairs.vectors) ** 2
            inside = pairs.energies[weights > 0.5]
            guards = inside[self._count - 1 :]
            has_gap = len(guards) > 1 and np.ptp(guards) > _NEAR_ZERO * max(
                np.ptp(inside) / len(inside), self._bottom.spacing / count
            )
            if has_gap or count >= min(space.size, 16 * (self._count + GUARDS)):
                return pairs, weights, method
            count *= 2

    def _gaps(self, energies: Reals, inside: Reals) -> tuple[Reals, float]:
        """Return how far each energy lies below the widest gap's upper end, and the spacing."""
        spacing = float(np.ptp(inside)) / max(1, len(inside) - 1) or self._bottom.spacing
        guards = inside[self._count - 1 :]
        if len(guards) == 1 or not np.ptp(guards):
            guards = guards[0] + np.array([0, spacing])
        widest = int(np.diff(guards).argmax())
        return np.maximum(guards[widest + 1] - energies, np.diff(guards)[widest]), spacing

    def _squared_residuals(self, operators: CutOperators, pairs: Eigenpairs) -> Reals:
        """Return squared residuals at [cutoff, state], with a last row for all cutoffs together."""
        beyond, leaving = operators.drift_beyond()
        crosses = beyond.quanta >= np.array(operators.cutoffs)[:, None]
        is_walled = self.walls.are_reached(operators.space.levels)
        if len(is_walled) > 1:  # no other cutoff can help a state that lies behind a wall
            crosses[np.append(~is_walled, True)] &= ~crosses[:-1][is_walled].any(axis=0)
        rows = np.vstack([crosses, np.ones(beyond.size)])
        return np.asarray(rows @ np.abs(applied(leaving, beyond.size, pairs.vectors)) ** 2)

    def _judged(
        self,
        operators: CutOperators,
        pairs: Eigenpairs,
        weights: Reals,
        constant: float,
        method: str,
    ) -> Levels:
        """Bound the errors of the lowest pairs that have most of their weight in the well."""
        inside, energies = np.flatnonzero(weights > 0.5), pairs.energies + constant
        wanted, (gaps, spacing) = inside[: self._count], self._gaps(energies, energies[inside])
        # The zero of the energies in a well that leaks is nothing special.
        scales = spacing if self._barriers.exist else _scales(energies, spacing)
        squares = self._squared_residuals(operators, pairs)
        shifts = np.minimum(np.sqrt(squares), squares / gaps) / scales
        errors = np.maximum(shifts, np.sqrt(squares) / gaps) if self._wants_states else shifts
        # A state that is not wanted matters as far as it might belong among those that are.
        is_judged = (weights > _STRADDLING) & (np.arange(len(energies)) <= wanted[-1])
        overtaking = np.maximum(0, shifts - (energies - energies[wanted[-1]]) / scales)
        errors = np.where(is_judged, errors, 0 if self._barriers.exist else overtaking).max(axis=1)

        mixing = pairs.residuals / gaps
        roundings = (
            pairs.roundings + EPSILON * abs(constant) + pairs.residuals * np.minimum(1, mixing)
        )
        roundings = roundings / np.maximum(np.abs(energies), spacing) + mixing * self._wants_states
        return Levels(
            energies=energies[wanted],
            residuals=np.sqrt(squares[-1] + pairs.residuals**2)[wanted],
            shifts=shifts[-1, wanted],
            spacing=spacing,
            by_cutoff=errors[:-1],
            error=float(errors[-1]),
            leak=float(shifts[-1, is_judged].max()),
            rounding=float(roundings[wanted].max()),
            method=method,
        )

    def _solved(self, plan: Plan, frame: Frame) -> Trial[Levels]:
        equation, constant = self._in_frame(frame)
        operators = CutOperators(equation, plan.cutoffs)
        pairs, weights, method = self._pairs(operators, constant)
        inside = np.flatnonzero(weights > 0.5)
        if len(inside) < self._count:
            raise TooFewStatesError(len(inside))
        found = self._judged(operators, pairs, weights, constant, method)
        self._bottom = Bottom(float(pairs.energies[0]) + constant, found.spacing)
        kets = np.ascontiguousarray(pairs.vectors[:, inside[: self._count]].T, np.complex128)
        return self._steering(found, plan, State(operators.space, frame, kets, False))

    def _steering(self, found: Levels, plan: Plan, state: State) -> Trial[Levels]:
        """Return the trial, with the errors that wider cutoffs could lessen.

        A conserved number of quanta leaves no residual, although lower states may lie just beyond
        the cutoff. So the wanted states must also keep clear of the last levels.
        """
        marginals = _marginals(state.space, state.populations, plan)
        on_last_levels = np.array([marginal[-_LAST_LEVELS:].sum() for marginal in marginals])
        is_walled = self.walls.are_reached(state.space.levels)
        is_free = np.append(~is_walled, not is_walled.all())[: len(marginals)]
        errors = np.maximum(found.by_cutoff, on_last_levels) * is_free
        if self._wants_states:
            marginals = list(map(np.sqrt, marginals))
        return Trial(found, plan, state, errors, marginals, found.rounding)

    def __call__(self, plan: Plan, frame: Frame, before: Trial[Levels] | None) -> Trial[Levels]:
        if before is None:
            return self._solved(self.walls.clipped(plan, None), frame)
        if self._barriers.exist:
            return self._on_plateau(plan, frame, before)
        try:
            trial = self._solved(plan, frame)
        except CrowdedLevelsError:
            return final(before, CONTINUUM)
        if self._has_steep_wall and frame == before.state.frame:
            trial = self._compared(trial, before)
        if trial.error > before.error / 2:  # so the steep fall on the last levels is only the cut's
            trial = trial._replace(marginals=[np.ones(N) for N in plan.cutoffs])
        if trial.floor < min(_DROWNED, max(before.error, 2 * before.floor, self._tolerance)):
            return trial
        return final(before, "the elements of H are too large for doubles")

    def _on_plateau(self, plan: Plan, frame: Frame, before: Trial[Levels]) -> Trial[Levels]:
        """Solve within the walls, which come closer if the errors have passed their least."""
        plan = self.walls.clipped(plan, before.plan)
        if plan == before.plan:
            return final(before)
        self.walls.note(before.plan, before.solution.by_cutoff)
        try:
            trial = self._solved(plan, frame)
        except TooFewStatesError:  # as they have merged with those of the next well
            trial = None
        errors = np.full(len(plan.cutoffs), np.inf) if trial is None else trial.solution.by_cutoff
        if self.walls.retreat(plan, errors):
            return self._solved(self.walls.clipped(plan, before.plan), frame)
        return trial or final(before)

    def _compared(self, trial: Trial[Levels], before: Trial[Levels]) -> Trial[Levels]:
        """Hold the errors to the change since the last trial.

        The elements of a steep wall make a residual huge, but lead only to states of huge energy.
        """
        found, kets = trial.solution, trial.state.array
        scales = _scales(found.energies, found.spacing)
        change = float((np.abs(found.energies - before.solution.energies) / scales).max())
        if self._wants_states:
            earlier = before.state.on(trial.state.space).array
            missed = kets - (kets @ earlier.conj().T) @ earlier
            change = max(change, float(np.linalg.norm(missed, axis=1).max()))
        part, rounding = (
            min(1.0, _SLOW * change / (found.error or 1)),
            min(found.rounding, _SLOW * change),
        )
        found = found._replace(
            by_cutoff=part * found.by_cutoff, error=part * found.error, rounding=rounding
        )
        return self._steering(found, trial.plan, trial.state)


def final(trial: Trial[Levels], obstacle: str = "") -> Trial[Levels]:
    """Return a trial as one that no wider plan would improve."""
    return trial._replace(
        solution=trial.solution._replace(obstacle=obstacle), errors=0 * trial.errors
    )


def _scales(energies: Reals, spacing: float) -> Reals:
    """Return what the error of each energy is relative to."""
    return np.clip(np.abs(energies), _NEAR_ZERO * spacing, spacing)


def _marginals(space: Space, populations: Reals, plan: Plan) -> list[Reals]:
    """Return the populations of each cutoff's levels, up to its very last."""
    return [
        np.bincount(row, populations, N).astype(np.float64)
        for row, N in zip(space.quanta, plan.cutoffs, strict=True)
    ]
