"""The choice of a route, for every solver."""

from collections.abc import Callable
from typing import TypeVar

from ..._model import Model, Problem, UnsuitedError

_Answer = TypeVar("_Answer")


def solved_by_route(
    problem: Problem,
    *,
    exact: Callable[[Model], _Answer | None],
    adaptive: Callable[[Model], _Answer],
    as_given: Callable[[UnsuitedError], _Answer],
) -> _Answer:
    """Read the problem, and return the answer of the route that `Model.route` names.

    ``exact`` returns None if the closed forms cannot give what is asked, and the adaptive route
    then takes over. ``as_given`` is told why the model could not be read. A function of time may
    show that only late, as when it stops being Hermitian, so a route may raise `UnsuitedError` too.
    """

    def solve(model: Model) -> _Answer:
        answer = exact(model) if model.route == "exact" else None
        return adaptive(model) if answer is None else answer

    try:
        return problem.solved(solve)
    except UnsuitedError as error:
        obstacle = error
    return as_given(obstacle)
