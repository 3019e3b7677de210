"""Models and states on levels that a solver chooses.

A `state` lives on a `space`, perhaps in a Gaussian frame. `members` makes any matrices Hermitian,
and `branches` finds the rare parts of a state. A model becomes an `equation`, whose `slots` are
tables of numbers. On a space those give the `elements` of its `cut_operators`, which with their
edge are a `generator`. Displacements add `bands` of elements, or stay `kronecker` products if they
act on several modes; `kicks` guesses how far they reach. `packing` lays states out as real vectors.
"""

from .branches import most_raising, raised_populations
from .cut_operators import CutOperators
from .equation import Equation, Motion, Term
from .generator import Generator
from .kicks import kicked_amplitude
from .members import Members, of_operators, of_state
from .packing import CHUNK, Packer, restricted, whole_chunks
from .slots import FRAME_GENERATORS
from .space import Space, count_within, levels_holding, levels_of
from .state import STILL, Frame, State, bogoliubov, in_frame, is_still

__all__ = [
    "CHUNK",
    "FRAME_GENERATORS",
    "STILL",
    "CutOperators",
    "Equation",
    "Frame",
    "Generator",
    "Members",
    "Motion",
    "Packer",
    "Space",
    "State",
    "Term",
    "bogoliubov",
    "count_within",
    "in_frame",
    "is_still",
    "kicked_amplitude",
    "levels_holding",
    "levels_of",
    "most_raising",
    "of_operators",
    "of_state",
    "raised_populations",
    "restricted",
    "whole_chunks",
]
