"""Any model with a mode, solved on as many levels as it needs.

`fock` holds states and generators on chosen levels, and `stepping` evolves them there. Each `leg`
of a `run` goes from one such stage to the next, and `planning` chooses their levels and frames by
their `costs`. `heisenberg` evolves an operator instead. A problem with no time axis is solved on
wider and wider plans by `converging`.
"""

from .converging import Trial, converge, extrapolated
from .fock import (
    STILL,
    Equation,
    Generator,
    Members,
    Space,
    State,
    Term,
    in_frame,
    is_still,
    levels_holding,
    of_operators,
    of_state,
)
from .heisenberg import heisenberg_operators
from .leg import Usage
from .planning import Plan, Planner, largest_between, warn_of_cap
from .run import Report, Run
from .stepping import Schedule, WantedAccuracy, factorised, wanted_accuracy

__all__ = [
    "STILL",
    "Equation",
    "Generator",
    "Members",
    "Plan",
    "Planner",
    "Report",
    "Run",
    "Schedule",
    "Space",
    "State",
    "Term",
    "Trial",
    "Usage",
    "WantedAccuracy",
    "converge",
    "extrapolated",
    "factorised",
    "heisenberg_operators",
    "in_frame",
    "is_still",
    "largest_between",
    "levels_holding",
    "of_operators",
    "of_state",
    "wanted_accuracy",
    "warn_of_cap",
]
