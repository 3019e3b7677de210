"""The propagators of a closed quadratic model, as elements of the group."""

from collections.abc import Callable
from typing import Any

from .._base import Reals
from .._group import GaussianUnitary, MultimodeUnitary
from .._model import Model
from .generators import generator_of
from .integration import flow_at
from .network import NetworkGenerator


def unitaries(
    model: Model,
    times: Reals,
    options: dict[str, Any],
    report: Callable[[float], None] = lambda _: None,
) -> list[GaussianUnitary] | list[MultimodeUnitary]:
    """Return the propagators of a closed model, as elements of the group."""
    generator = generator_of(model, with_phase=True)
    if isinstance(generator, NetworkGenerator):
        return flow_at(generator, times, options, report).elements()
    flow = flow_at(generator, times, options, report)
    return [GaussianUnitary(*element) for element in flow.elements()]
