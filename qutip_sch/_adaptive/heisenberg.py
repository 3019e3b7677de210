"""An operator in the Heisenberg picture, which serves any number of states at once."""

from collections.abc import Iterator

import numpy as np

from .._base import Complexes, Reals
from .._ladder import Polynomial
from .._model import Model
from .fock import STILL, Generator, State, of_operators
from .stepping import Schedule, Stage, WantedAccuracy

_TIGHTER = 0.01  # as the operator's norm is made by levels that the states hardly reach


def heisenberg_operators(
    model: Model, generator: Generator, op: Polynomial, times: Reals, accuracy: WantedAccuracy
) -> Iterator[Complexes]:
    """Yield the operator at some of the rising times after another, at [time, row, column].

    The generator is that of a constant model, and its space must suffice for the states.
    """
    space, frame = generator.space, (STILL,) * generator.equation.modes
    matrix = State(space, frame, np.empty(0, np.complex128), True).matrix_of(op).toarray()
    members = of_operators(State(space, frame, matrix[None], True), 0 * matrix)
    accuracy = accuracy._replace(rtol=max(_TIGHTER * accuracy.rtol, 1e-14))
    schedule = Schedule(model, times, 1, accuracy)
    span, unwatched = (float(times[0]), float(times[-1])), np.zeros((0, space.finite))
    stage = Stage(generator.adjoint(), members.state, schedule, span, 0.0, accuracy, unwatched)
    for own in stage.states_at(times):
        yield members.mixed(own.reshape(-1, *members.state.array.shape), True)[:, 0]
