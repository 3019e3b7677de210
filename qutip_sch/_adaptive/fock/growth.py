"""What evolutions and steady states share in choosing their levels."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..._base import Reals, warn
from ..._ladder import Layout, ladder_factors
from ..._model import Limits
from .space import Space


def largest_between(small: Space, large: Space, allows: Callable[[Space], bool]) -> Space:
    """Return the largest space on the way from ``small`` to ``large`` that is allowed."""
    if allows(large):
        return large
    start, gap = np.array(small.levels), np.subtract(large.levels, small.levels)
    low, high = 0, int(gap.max())
    while high - low > 1:
        middle = (low + high) // 2
        is_allowed = allows(small.on(start + gap * middle // gap.max()))
        low, high = (middle, high) if is_allowed else (low, middle)
    return small.on(start + gap * low // max(1, gap.max()))


def tail_weights(
    space: Space, probabilities: Reals, degree: int, photons: Sequence[float], least: float
) -> Reals:
    """Return how much larger an operator of this degree is at each mode's edge than in the state.

    ``photons`` are those that a frame holds besides. No mean counts as less than ``least``.
    """
    order, total, weights = math.ceil(degree / 2), probabilities.sum(), []
    for marginal, held in zip(space.marginals(probabilities), photons, strict=True):
        N = len(marginal)
        moment = marginal @ ladder_factors(order, order, N) / (total or 1) + held**order
        at_edge = (math.sqrt(N) + math.sqrt(held)) ** (2 * order)
        weights.append(max(1, at_edge / max(float(moment), least)))
    return np.array(weights)


def warn_of_cap(layout: Layout, levels: tuple[int, ...], error: float, limits: Limits) -> None:
    """Say how far from ``cutoff_tol`` the levels had to stop."""
    cap = (
        "that time and memory allow"
        if limits.max_states is None
        else f"of max_states = {limits.max_states}"
    )
    warn(
        f"the levels reached the cap {cap}, at dims {layout.with_levels(levels)}, with a cutoff "
        f"error of about {error:.1g} and not cutoff_tol = {limits.cutoff_tol:g}; raise max_states, "
        "unless the model runs away to infinity"
    )
