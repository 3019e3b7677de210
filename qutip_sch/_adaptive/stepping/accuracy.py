"""How accurate a run has to be."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from ..._model import Limits

# These hold at the default cutoff_tol. Nothing damps the errors of a closed model.
_OPEN_RTOL, _CLOSED_RTOL = 1e-8, 1e-10  # of one step
_SUM_OF_RTOLS = 1e-5  # over all the steps of a run, whose true error is some 30 times smaller
_ATOL = 1e-40  # of a mean, so that two photons in a faint field keep their digits
_DEFAULT_CUTOFF_TOL, _SMALLEST_RTOL = 1e-8, 1e-14
_SEEN_BY_OVERLAPS = 0.01  # of a reflected amplitude; a strongly coupled Rabi model shows 0.05
_CLEAN_FOR_MEANS, _CLEAN_FOR_STATES = 10, 0.1  # times cutoff_tol, in amplitude


class WantedAccuracy(NamedTuple):
    """The tolerances of the cutoffs and of the steps."""

    limits: Limits
    of_states: bool  # whether their amplitudes must be right, and not only the means
    atol: float
    rtol: float
    max_step: float  # 0 for no limit
    sum_of_rtols: float  # that the steps of a long run share; infinite if the user has set rtol
    are_cut: bool = True  # whether the states are shown only on the user's levels
    of_overlaps: bool = False  # whether a mean is the overlap of two branches of the state

    @property
    def counted_amplitude(self) -> float:
        """The part of the amplitude that an edge reflects, that counts as an error."""
        return 1.0 if self.of_states else _SEEN_BY_OVERLAPS * self.of_overlaps

    def rtol_of_each(self, steps: float) -> float:
        """Return the tolerance of one step in a run of so many, as their errors add up."""
        return max(min(self.rtol, self.sum_of_rtols / steps), _SMALLEST_RTOL)

    @property
    def clean(self) -> float:
        """The squared amplitude that an edge may reflect and leave no trace in what follows."""
        factor = _CLEAN_FOR_STATES if self.of_states else _CLEAN_FOR_MEANS
        return min(factor * self.limits.cutoff_tol, self.limits.cutoff_tol**0.5 / 30) ** 2


def wanted_accuracy(
    options: Mapping[str, Any], limits: Limits, is_open: bool, of_states: bool
) -> WantedAccuracy:
    """Take the tolerances that the user has set. The others tighten along with ``cutoff_tol``."""
    tighter = min(1.0, limits.cutoff_tol / _DEFAULT_CUTOFF_TOL)
    rtol = options.get("rtol", tighter * (_OPEN_RTOL if is_open else _CLOSED_RTOL))
    atol = max(options.get("atol", tighter * _ATOL), 1e-100)
    max_step = options.get("max_step", 0.0)
    in_all = math.inf if "rtol" in options else tighter * _SUM_OF_RTOLS
    return WantedAccuracy(limits, of_states, atol, max(rtol, _SMALLEST_RTOL), max_step, in_all)
