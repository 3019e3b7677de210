"""Any model with a mode, solved on as many levels as it needs.

`fock` holds states and generators on chosen levels, and `stepping` evolves them there. Each `leg`
of a `run` goes from one such stage to the next, and `planning` chooses their levels and frames by
their `costs`. `heisenberg` evolves an operator instead. A problem with no time axis is solved on
wider and wider plans by `converging`. A quantum `trajectory` grows its own levels, from what its
model's `unravelling` holds for all of them.
A model with no limit is solved within its `wells`, on a `plateau`.
"""

from .converging import Trial, converge, extrapolated
from .costs import EvolutionCosts
from .fock import (
    STILL,
    CutOperators,
    Equation,
    Frame,
    Generator,
    Members,
    Motion,
    Space,
    State,
    Term,
    bogoliubov,
    count_within,
    in_frame,
    is_still,
    kicked_amplitude,
    levels_holding,
    levels_of,
    of_operators,
    of_state,
)
from .heisenberg import heisenberg_operators
from .leg import Usage
from .planning import Plan, Planner, largest_between, tail_slope, warn_of_cap
from .plateau import Figures, occupied_levels, within_wells
from .run import Report, Run
from .stepping import (
    Schedule,
    Stage,
    WantedAccuracy,
    factorised,
    factorising_work,
    wanted_accuracy,
    weights_at,
)
from .trajectory import Trajectory, scout
from .unravelling import Unravelling
from .wells import photons_of_period, wells_of

__all__ = [
    "STILL",
    "CutOperators",
    "Equation",
    "EvolutionCosts",
    "Figures",
    "Frame",
    "Generator",
    "Members",
    "Motion",
    "Plan",
    "Planner",
    "Report",
    "Run",
    "Schedule",
    "Space",
    "Stage",
    "State",
    "Term",
    "Trajectory",
    "Trial",
    "Unravelling",
    "Usage",
    "WantedAccuracy",
    "bogoliubov",
    "converge",
    "count_within",
    "extrapolated",
    "factorised",
    "factorising_work",
    "heisenberg_operators",
    "in_frame",
    "is_still",
    "kicked_amplitude",
    "largest_between",
    "levels_holding",
    "levels_of",
    "occupied_levels",
    "of_operators",
    "of_state",
    "photons_of_period",
    "scout",
    "tail_slope",
    "wanted_accuracy",
    "warn_of_cap",
    "weights_at",
    "wells_of",
    "within_wells",
]
