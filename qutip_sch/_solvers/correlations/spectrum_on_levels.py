"""Spectra of any model, on as many levels as they need."""

import functools
import math

import numpy as np

from ..._adaptive import Equation, Space, State, in_frame, warn_of_cap
from ..._base import DOUBTFUL_ERROR, Complexes, Reals, cost, warn_of_doubt
from ..._ladder import Polynomial, matrix_on
from ..._model import (
    Limits,
    Model,
    Problem,
)
from ..record import EdgeWatch
from ..steady import (
    box,
    largest_box,
    liouvillian,
    memory_to_factorise,
    seconds_to_factorise,
    settle,
)
from .resolvent import projected

_LONGEST_SECONDS = 15.0  # of one factorisation, of which a spectrum takes about ten on each space
_GROWTH = 1.2  # of the levels, from one trial to the next
_GAIN = 10  # by which the wider of two trials is taken to be better than their difference


def _on_levels(
    equation: Equation,
    rho: State,
    later: Polynomial,
    product: Complexes,
    frequencies: Reals,
    tol: float,
    space: Space,
) -> Reals:
    """Return the spectrum on one space, given B rho."""
    source = product - product.trace() * rho.array[0] / rho.array[0].trace()
    source = rho._replace(array=source[None]).on(space).array[0]
    source[0, 0] -= source.trace()
    if not source.any():
        return np.zeros(len(frequencies))
    probe = matrix_on(later, space.levels).to_csr(space.size).T.toarray()
    matrix = liouvillian(equation, space)
    values, residual = projected(matrix, source.ravel(), probe.ravel(), frequencies, tol / 10)
    if not residual <= max(tol, DOUBTFUL_ERROR):
        warn_of_doubt(
            f"the spectrum has too many lines to resolve them all, and may be off by {residual:.0e}"
            " of its peak; use a narrower wlist"
        )
    return 2 * values.real


def converged_spectrum(
    problem: Problem,
    model: Model,
    later: Polynomial,
    earlier: Polynomial,
    frequencies: Reals,
    limits: Limits,
) -> Reals:
    """B may send the state where the steady one never goes, so add levels until nothing changes."""
    state = settle(model, later.degree + earlier.degree, False, limits).state
    watch = EdgeWatch(problem, model.layout.finite)
    watch.note(state.populations)
    watch.warn()
    rho = state.in_box([earlier.degree_in(mode) for mode in range(len(state.frame))])
    product = rho.matrix_of(earlier) @ rho.array[0]
    equation = Equation.of(model).seen_from(state.frame)
    on = functools.partial(
        _on_levels,
        equation,
        rho,
        in_frame(later, state.frame),
        product,
        frequencies,
        limits.cutoff_tol,
    )

    def allows(space: Space) -> bool:
        fits = cost.fits_easily(memory_to_factorise(space))
        if limits.max_states is not None:
            return fits and space.size <= limits.max_states
        is_quick = fits and seconds_to_factorise(space) <= _LONGEST_SECONDS
        return is_quick or space.size <= math.prod(model.layout.dims)

    def scaled(space: Space, factor: float) -> Space:
        """Return one with more levels, or with fewer for a factor below 1."""
        steps = zip(space.levels, equation.strides(equation.motion), strict=False)
        changes = [
            max(math.ceil(abs(factor - 1) * N), 2 * stride) * bool(stride) for N, stride in steps
        ]
        return box(space, np.maximum(1, space.levels + np.sign(factor - 1) * np.array(changes)))

    def error_of(wider: Reals, narrower: Reals) -> float:
        return float(np.abs(wider - narrower).max() / (np.abs(wider).max() or 1)) / _GAIN

    space = largest_box(box(rho.space, [1] * len(state.frame)), rho.space, allows)
    values, error = on(space), math.inf
    while error > limits.cutoff_tol and (wider := scaled(space, _GROWTH)).size != space.size:
        if allows(wider):
            space, before, values = wider, values, on(wider)
            error = error_of(values, before)
            continue
        if error == math.inf:
            error = error_of(values, on(scaled(space, 1 / _GROWTH)))
        if error > limits.cutoff_tol:
            warn_of_cap(model.layout, space.levels, min(1.0, error), limits)
        break
    return values
