"""Models and states on levels that a solver chooses.

A `space` holds a state, seen from Gaussian `frames`. `equation` builds a model on it, `averages`
takes means, `branches` finds the rare parts of a state, and `growth` has what the solvers share in
choosing the levels.
"""

from .averages import Averager, rotation_matrix
from .branches import Branches
from .equation import Equation, jump_term, outflow, two_sided
from .frames import STILL, State, bogoliubov, in_frame
from .growth import largest_between, tail_weights, warn_of_cap
from .space import Space, in_users_order, levels_holding, modes_first, populations, users_space

__all__ = [
    "STILL",
    "Averager",
    "Branches",
    "Equation",
    "Space",
    "State",
    "bogoliubov",
    "in_frame",
    "in_users_order",
    "jump_term",
    "largest_between",
    "levels_holding",
    "modes_first",
    "outflow",
    "populations",
    "rotation_matrix",
    "tail_weights",
    "two_sided",
    "users_space",
    "warn_of_cap",
]
