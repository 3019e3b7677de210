"""The propagators of a closed quadratic model, as elements of the group."""

from collections.abc import Callable
from typing import Any

from .._base import Reals
from .._group import GaussianUnitary, MultimodeUnitary
from .._model import Model
from .integration import flow_at
from .network import NetworkEquations
from .quadratic import classical_equations


def unitaries(
    model: Model,
    times: Reals,
    options: dict[str, Any],
    report: Callable[[float], None] = lambda _: None,
) -> list[GaussianUnitary] | list[MultimodeUnitary]:
    """Return the propagators of a closed model, as elements of the group."""
    equations = classical_equations(model, with_phase=True)
    if isinstance(equations, NetworkEquations):
        return flow_at(equations, times, options, report).elements()
    flow = flow_at(equations, times, options, report)
    return [GaussianUnitary(*element) for element in flow.elements()]
