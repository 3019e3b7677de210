"""Correlations of quadratic models.

Over the delay B becomes another polynomial, so the answer is made of moments at the earlier time.
"""

import functools
import itertools
from typing import Any

import numpy as np

from ..._base import DOUBTFUL_ERROR, EPSILON, Complexes, Reals, warn_of_doubt
from ..._exact import (
    ClassicalEquations,
    Means,
    Trajectory,
    classical_equations,
    flow_at,
    flow_between,
)
from ..._ladder import Polynomial, Powers, moved, product
from ..._model import Model, Start
from ..record import Progress
from ..steady import steady_gaussian
from .request import Grid, Sandwich


def _earlier_means(model: Model, start: Start | None, times: Reals, options: Any) -> Means:
    if start is None:
        return Means.of_steady(steady_gaussian(model))
    equations: ClassicalEquations[Any] = classical_equations(model)
    trajectory = Trajectory(flow_at(equations, times, options), start, model.layout.levels)
    return Means(trajectory.gaussian, trajectory.initial, times)


def from_moments(
    model: Model, start: Start | None, ops: Sandwich, grid: Grid, options: dict[str, Any]
) -> Complexes:
    """Return the wanted entries of the grid, from the steady state if there is no ``start``."""
    progress, (rows, columns) = Progress(options), grid.is_wanted.nonzero()
    means = _earlier_means(model, start, grid.times, options)
    sides = list(itertools.product(*(op.weighted(grid.times) for op in (ops.left, ops.right))))

    @functools.cache
    def between(powers: Powers) -> tuple[Complexes, Reals]:
        """Return the mean of A, a monomial and C, and its error, for each entry."""
        monomial = Polynomial.of_numbers({powers: 1})
        values, errors = np.zeros(len(grid.times), np.complex128), np.zeros(len(grid.times))
        for (left, first), (right, second) in sides:
            mean, error = means.bounded(product(product(left, monomial), right))
            values += first * second * mean
            errors += abs(first * second) * (error + EPSILON * abs(mean))
        return values[rows], errors[rows]

    equations: ClassicalEquations[Any] = classical_equations(model)
    if model.is_constant:
        flow, where = flow_at(equations, np.append(0.0, grid.taus), options), columns + 1
    else:
        flow = flow_between(equations, grid.times[rows], grid.taus[columns], options)
        where = np.arange(len(rows))
    total, errors = np.zeros(len(rows), np.complex128), np.zeros(len(rows))
    with np.errstate(over="ignore", invalid="ignore"):
        gaussian = flow.gaussian()
        for polynomial, weight in ops.middle.weighted(grid.later):
            symbol, bounds = moved(polynomial, gaussian)
            for powers, (mean, error) in zip(symbol, map(between, symbol), strict=True):
                value, bound = (
                    np.broadcast_to(part[powers], len(flow))[where] for part in (symbol, bounds)
                )
                total += weight * value * mean
                errors += abs(weight) * (bound * abs(mean) + abs(value) * error)
    progress.finish()
    if not np.isfinite(errors + np.abs(total)).all():
        raise OverflowError("the correlation outgrows the floats; use shorter times")
    unit = np.prod([op.largest_coefficient for op in ops])
    if (is_lost := errors > DOUBTFUL_ERROR * (np.abs(total) + unit)).any():
        warn_of_doubt(
            "the correlation is a small difference of large moments, and may be off by "
            f"{errors[is_lost].max():.0e}"
        )
    return total
