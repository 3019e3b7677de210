"""Spectra of any model, on as many levels as they need.

B may send the state where the steady one never goes, and a spectrum may be far smaller than any
mean. So levels are added until the spectrum itself stops changing.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
import scipy.sparse

from ..._adaptive import (
    STILL,
    Frame,
    Motion,
    Plan,
    State,
    Trial,
    converge,
    extrapolated,
    levels_of,
    warn_of_cap,
)
from ..._base import DOUBTFUL_ERROR, EPSILON, Integers, Reals, warn_of_doubt
from ..._ladder import Polynomial, highest_rise
from ..._model import Limits, Model, Problem
from ..record import Stats, adaptive_stats
from ..steady import (
    Found,
    Liouvillian,
    Search,
    SteadyCosts,
    Trials,
    Wanted,
    digits_left,
    may_fill,
    moments,
    resolvent,
    watch_edges,
)
from .dressed import DressedLiouvillian, StalledError, solving_work
from .resolvent import Lines, Projection, Response

_USUAL_SHIFTS, _SOLVES_PER_SHIFT = 8, 15
_BYTES_PER_ELEMENT = 150  # of building the Liouvillian
_MOST_SOLVING_WORK, _CALL_WORK = 1e11, 3e6  # of solving at every frequency, and the least of one
_FIRST_STEP = 100  # by which the second trial is meant to be better than the first
_COHERENT = 1e-3  # the incoherent part of a mode's photons, below which it gets a frame


class _Costs(SteadyCosts):
    """The costs of a spectrum, in which each of several frequencies takes a factorisation.

    If it ``may_iterate``, a model with displacements takes some iterative solves instead.
    """

    may_iterate = True

    def _iterating_work(self, plan: Plan) -> float:
        if not (self.may_iterate and self.equation.has_bands):
            return math.inf
        return _SOLVES_PER_SHIFT * solving_work(self.states(plan), len(self.equation.baths))

    def iterates(self, plan: Plan) -> bool:
        """Say whether iterating is the cheaper way."""
        return self._iterating_work(plan) < self.of_factors(plan)[0]

    def of_shift(self, plan: Plan) -> float:
        """Return the work at one frequency."""
        return min(self._iterating_work(plan), self.of_factors(plan)[0])

    def work(self, plan: Plan, frame: Frame) -> float:
        return _USUAL_SHIFTS * self.of_shift(plan)

    def memory(self, plan: Plan) -> float:
        if not self.iterates(plan):
            return 2 * self.of_factors(plan)[1]
        drift, *jumps = self.equation.elements_in_row(levels_of(plan.cutoffs))
        in_row = 2 * drift + sum(jump**2 for jump in jumps)
        return _BYTES_PER_ELEMENT * in_row * self.states(plan) ** 2


class _Spectrum(NamedTuple):
    """What one trial has found."""

    lines: Lines
    steady: Trial[Found]
    signs: Reals  # of each cutoff's error


def _without_coherent_part(trial: Trial[Found], degree: int) -> tuple[Plan, Frame]:
    """Centre a frame on each mode that is nearly coherent, as its <A><B> would cancel the rest."""
    state, cutoffs, frame = trial.state, list(trial.plan.cutoffs), list(trial.state.frame)
    for mode, marginal in enumerate(state.space.marginals(state.populations)[: len(frame)]):
        centred, photons = state.centred(mode, False), marginal @ np.arange(len(marginal))
        if frame[mode] == STILL and abs(centred.alpha) ** 2 > (1 - _COHERENT) * photons > 0:
            frame[mode], cutoffs[mode] = centred, min(cutoffs[mode], 6 + degree)
    return Plan((), Motion.of(tuple(frame))).with_cutoffs(cutoffs), tuple(frame)


def _response(
    found: Found, state: State, later: Polynomial, earlier: Polynomial, iterates: bool
) -> tuple[Response, Integers] | None:
    """Return the equation and the row and column of each entry, or None if the spectrum is 0."""
    rho, B = found.solution.rho, state.matrix_of(earlier)
    B -= (B @ rho).trace() * scipy.sparse.identity(len(rho), format="csr")
    source, doubt = B @ rho, B @ found.solution.rounding
    doubt += EPSILON * np.cos(np.arange(rho.size) ** 2.0).reshape(rho.shape) * (abs(B) @ abs(rho))
    if not source.any():
        return None
    liouvillian = Liouvillian(found.generator)
    matrix, entries = liouvillian.matrix_on(may_fill(found.generator, source != 0), source != 0)
    probe, trace = state.matrix_of(later).toarray().T, np.eye(len(rho))
    vectors = source[entries], doubt[entries], probe[entries], trace[entries], rho[entries]
    solver = (
        DressedLiouvillian(matrix, entries, liouvillian.operators).resolvent
        if iterates
        else functools.partial(resolvent, matrix)
    )
    return Response(matrix, *vectors, liouvillian.least_shift, solver), np.array(entries.nonzero())


def _doubt(lines: Lines) -> float:
    """Warn of errors that no levels would cure, and return them relative to the largest value."""
    rounding, unresolved = lines.rounding / lines.peak, lines.unresolved / lines.peak
    if rounding > DOUBTFUL_ERROR:
        warn_of_doubt(
            f"the spectrum is a small difference of large terms, so doubles give "
            f"{digits_left(rounding)} of it. It may be off by {lines.rounding:.0e}"
        )
    elif unresolved > DOUBTFUL_ERROR:
        warn_of_doubt(
            f"the spectrum has too many lines to resolve them all, and may be off by "
            f"{unresolved:.0e} of its peak; use a narrower wlist"
        )
    return rounding + unresolved


class _Spectra:
    """Solves for the spectrum of A, which is ``later``, and B on one plan after another."""

    def __init__(
        self,
        trials: Trials,
        steady: Trial[Found],
        later: Polynomial,
        earlier: Polynomial,
        frequencies: Reals,
    ) -> None:
        self._trials, self._steady = trials, steady
        self._operators, self._frequencies = (later, earlier), frequencies
        self.costs = _Costs(trials.equation)
        self.costs.exponent = trials.costs.exponent

    def _lines(self, plan: Plan) -> tuple[Lines, Reals]:
        """Return the spectrum in the latest steady state, and how far it reaches each state."""
        trials, state = self._trials, self._steady.state
        reached = np.zeros(state.space.size)
        iterates = self.costs.iterates(plan)
        if not (equation := _response(self._steady.solution, state, *self._operators, iterates)):
            return Lines(np.zeros(len(self._frequencies)), 0.0, 0.0, reached), reached
        tolerance = min(trials.tolerance, DOUBTFUL_ERROR) / 10
        most_solves = _MOST_SOLVING_WORK / (self.costs.of_shift(plan) + _CALL_WORK)
        lines = Projection(equation[0], trials.tick).lines(
            self._frequencies, tolerance, most_solves
        )
        if trials.refined_to and lines.rounding > tolerance * lines.peak:
            trials.refined_to = 0.0  # as the steady state's last digits matter
            self._steady = trials(plan, state.frame, self._steady)
            return self._lines(plan)
        for side in equation[1]:
            reached += np.bincount(side, lines.sizes, len(reached))
        return lines, reached

    def __call__(
        self, plan: Plan, frame: Frame, before: Trial[_Spectrum] | None
    ) -> Trial[_Spectrum]:
        if (plan, frame) != (self._steady.plan, self._steady.state.frame):
            self._steady = self._trials(plan, frame, self._steady)
        lines, reached = self._lines(plan)
        steady, generator = self._steady, self._steady.solution.generator
        signs = steady.errors + generator.crosses @ (
            generator.nearness**2 * reached[generator.edge]
        )
        if before is None:  # there is nothing to compare with yet
            errors, floor = (
                np.maximum(signs, _FIRST_STEP * self._trials.tolerance * (signs > 0)),
                0.0,
            )
        else:
            difference = np.abs(lines.values - before.solution.lines.values).max() / lines.peak
            errors = extrapolated(float(difference), before.solution.signs, signs)
            floor = max(steady.floor, lines.rounding / lines.peak)
        marginals = generator.space.marginals(steady.state.populations + reached)
        return Trial(_Spectrum(lines, steady, signs), plan, steady.state, errors, marginals, floor)


def converged_spectrum(
    problem: Problem,
    model: Model,
    later: Polynomial,
    earlier: Polynomial,
    frequencies: Reals,
    limits: Limits,
) -> tuple[Reals, Stats]:
    """Return the spectrum of A, which is ``later``, and B, and the stats."""
    tolerance, degree = limits.cutoff_tol, later.degree + earlier.degree
    distinct, where = np.unique(frequencies, return_inverse=True)
    trials = Trials(model, Wanted(moments(model, degree)), tolerance)
    search = Search(trials, limits)
    first = search.converged(min(0.01, _FIRST_STEP * tolerance))
    spectra = _Spectra(trials, first, later, earlier, distinct)
    planner, (plan, frame) = search.planner(spectra.costs), _without_coherent_part(first, degree)
    # B needs room to raise even a mode that nothing else does.
    least = [2 + earlier.degree_in(mode) for mode in range(len(frame))]
    least += [2 + earlier.degree] * (len(frame) > 1)
    for mode in filter(earlier.displaces, range(len(frame))):
        rise = highest_rise(earlier, mode, 1) // 2  # as far as it takes the bulk of a state
        least[mode] += rise
        least[-1] += rise * (len(frame) > 1)
    plan = plan.with_cutoffs(np.maximum(plan.cutoffs, least).tolist())
    smallest = planner.within_max_states(plan.with_cutoffs([1] * len(least)))

    def converged() -> Trial[_Spectrum]:
        allowed = planner.within_cap(smallest, plan, frame)
        return converge(planner, allowed, frame, spectra, tolerance, search.report)

    try:
        trial = converged()
    except StalledError:
        spectra.costs.may_iterate = False
        trial = converged()
    search.progress.finish()

    lines, steady, state = trial.solution.lines, trial.solution.steady, trial.state
    error = search.doubt(steady) + _doubt(lines) + watch_edges(problem, model.layout, state)
    if not trial.is_within(2 * tolerance):
        warn_of_cap(model.layout, state.space.levels, min(1.0, trial.error), limits)
    error, moved = min(1.0, error + trial.error), trial.plan.motion.modes
    stats = adaptive_stats(model.layout, "rational Krylov", state.space.levels, moved, error)
    return lines.values[where], stats
