"""Solving a problem with no time axis on wider and wider plans, until the cutoffs do not matter."""

import math
from collections.abc import Callable
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from .._base import Reals
from .fock import Frame, State
from .planning import Plan, Planner

_Solution = TypeVar("_Solution")

_AIM = 0.15  # of its share of the tolerance, at which a wider plan aims
_MOST_CHANGES = 4  # of the kind of frame, so that the choice cannot go round in circles
_STRAIGHT = 0.1  # the relative change of its slope, within which a tail counts as geometric
_LONGEST_STEP = 4.0  # times the levels, that are then added at once
_MARGIN = 10  # by which an error that is extrapolated from two trials is raised
_MOST_GAIN = 1e3  # by which the wider of two trials is believed to be better than they differ


class Trial(NamedTuple, Generic[_Solution]):
    """A solution on one plan, with the error that is due to each of its cutoffs."""

    solution: _Solution
    plan: Plan
    state: State  # in the frame that was used; other frames are judged by its first member
    errors: Reals
    marginals: list[Reals]  # for each cutoff, sizes on its levels that fall as its error does
    floor: float = 0.0  # an error that more levels would not cure, such as that of rounding

    @property
    def error(self) -> float:
        """The error from all the cutoffs together."""
        return float(self.errors.sum())

    def is_within(self, tolerance: float) -> bool:
        """Say whether more levels would be of no use. If not, `converge` stopped at the cap."""
        return self.error <= max(tolerance, self.floor)


def extrapolated(difference: float, earlier: Reals, later: Reals) -> Reals:
    """Return the errors of the wider of two trials, whose results differ by so much.

    ``earlier`` and ``later`` are signs of each cutoff's error, such as the populations of its
    edge, that are right but for a common factor.
    """
    fallen = max(earlier.sum() - later.sum(), later.sum()) or 1.0
    part = min(1.0, max(_MARGIN * later.sum() / fallen, 1 / _MOST_GAIN))
    return np.asarray(later * max(1.0, difference * part / (later.sum() or 1.0)))


def _wider(planner: Planner, trial: Trial[_Solution], e_folds: Reals) -> Plan:
    """Return the next plan. A geometric tail, as of a hot mode, is followed far in one step."""
    slopes = planner.slopes(trial.plan, trial.marginals)
    inner = planner.slopes(trial.plan, [sizes[: 2 * len(sizes) // 3] for sizes in trial.marginals])
    is_geometric = np.abs(slopes - inner) < _STRAIGHT * slopes
    return planner.wider(trial.plan, e_folds, slopes, np.where(is_geometric, _LONGEST_STEP, 0.5))


def converge(
    planner: Planner,
    plan: Plan,
    frame: Frame,
    solve: Callable[[Plan, Frame, Trial[_Solution] | None], Trial[_Solution]],
    tolerance: float,
    report: Callable[[float], None] = lambda _: None,
) -> Trial[_Solution]:
    """Return the first trial that is within the tolerance, or else the last within the cap.

    ``solve`` takes a plan, a frame that stands still, and the trial before. It builds its own
    `Generator`, of ``equation.seen_from(frame)``. It may take fewer levels than it is offered,
    and then says so in its trial. ``report`` is told the part that is done.
    """
    trial, changes, is_capped = solve(plan, frame, None), 0, False
    while not (trial.is_within(tolerance) or is_capped):
        plan = trial.plan
        report(math.log(min(trial.error, 1.0)) / math.log(tolerance))
        share = max(tolerance, trial.floor) / len(plan.cutoffs)
        e_folds = np.log(np.where(trial.errors > share, trial.errors / (_AIM * share), 1))
        wanted = _wider(planner, trial, e_folds)
        modes = [mode for mode in range(len(frame)) if e_folds[mode] or e_folds[-1]]
        wanted, _ = planner.in_best_frames(wanted, trial.state, modes * (changes < _MOST_CHANGES))
        frame = planner.centred_frame(wanted, trial.state)
        changes += wanted.motion != plan.motion
        allowed = planner.within_cap(plan, wanted, frame)
        is_capped = allowed != wanted and wanted.motion == plan.motion
        if is_capped and not planner.is_worth_solving(plan, allowed, frame):
            break
        trial = solve(allowed, frame, trial)
    return trial
