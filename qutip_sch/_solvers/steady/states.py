"""A steady state from either route, and what can be asked of it."""

import math
from typing import Protocol

import numpy as np

from ..._adaptive import Space, in_frame
from ..._base import TOLERATED_LOSS, Complexes, Reals, cost
from ..._exact import (
    Means,
    applied,
    gaussian_steady_state,
    level_bounds,
    network_steady_map,
    of_channel,
    steady_map,
)
from ..._ladder import GaussianMap, Layout, Rotation
from ..._model import Limits, Model, Operator
from ..._states import thermal, thermal_levels
from .levels import Settled, settle


class SteadyState(Protocol):
    """A state of the infinite space."""

    def mean(self, op: Operator) -> complex:
        """Return the mean of a constant polynomial."""

    def rotation_mean(self, rotation: Rotation) -> complex | None:
        """Return that of a rotation, if it can be had."""

    def matrix(self, layout: Layout) -> Complexes:
        """Return its elements on the layout's dims."""

    def enough(self, layout: Layout) -> dict[int, int]:
        """Return the levels that hold it, for the subsystems that have too few."""

    def finite_populations(self) -> Reals:
        """Return those of the finite subsystems together."""


class _Gaussian:
    """A state that is given as the channel which leads to it."""

    def __init__(self, gaussian: GaussianMap) -> None:
        self.gaussian, self._means = gaussian, Means.of_steady(gaussian)

    def mean(self, op: Operator) -> complex:
        return complex(self._means.of_polynomial(op, np.zeros((1, 0), np.complex128))[0])

    def rotation_mean(self, rotation: Rotation) -> complex | None:
        values = self._means.of_rotation(rotation.angles)
        return None if values is None else complex(values[0] * rotation.matrix.item())

    def finite_populations(self) -> Reals:
        return np.ones(1)


class _Network(_Gaussian):
    def __init__(self, model: Model, limits: Limits) -> None:
        super().__init__(network_steady_map(model))
        self._model, self._limits = model, limits

    def matrix(self, layout: Layout) -> Complexes:
        size = math.prod(layout.levels)
        cost.fits_in_memory(80 * size**2, f"dims {list(layout.dims)}", "use steadystate_expect")
        vacuum = np.ones((1,) * (2 * len(layout.modes) + 1), np.complex128)
        with np.errstate(all="ignore"):
            images, (error,) = applied(of_channel(self.gaussian), layout.levels * 2, vacuum)
        if error > self._limits.cutoff_tol / 100:
            return _OnLevels(settle(self._model, 0, True, self._limits)).matrix(layout)
        matrix = images.reshape(size, size)
        return np.asarray((matrix + matrix.conj().T) / 2)

    def enough(self, layout: Layout) -> dict[int, int]:
        return layout.lacking(map(math.ceil, level_bounds(self.gaussian, 1)[:, 0].tolist()))


class _OneMode(_Gaussian):
    def __init__(self, model: Model) -> None:
        self._parameters = gaussian_steady_state(model)
        super().__init__(steady_map(*self._parameters))

    def matrix(self, layout: Layout) -> Complexes:
        (N,) = layout.levels
        cost.fits_in_memory(48 * N**2, f"N = {N}", "use fewer levels")
        matrix = thermal(N, *self._parameters)
        return np.asarray((matrix + matrix.conj().T) / 2)

    def enough(self, layout: Layout) -> dict[int, int]:
        return {layout.modes[0]: thermal_levels(*self._parameters)}


class _OnLevels:
    def __init__(self, settled: Settled) -> None:
        self._state = settled.state

    def mean(self, op: Operator) -> complex:
        seen = (in_frame(term.polynomial, self._state.frame) for term in op.terms)
        return complex(sum(self._state.means(polynomial)[0] for polynomial in seen))

    def rotation_mean(self, rotation: Rotation) -> complex | None:
        return complex(self._state.means_of_rotation(rotation)[0])

    def matrix(self, layout: Layout) -> Complexes:
        (shown,) = self._state.in_laboratory(Space.of_layout(layout)).array
        return np.asarray((shown + shown.conj().T) / 2)

    def enough(self, layout: Layout) -> dict[int, int]:
        tail = 0.99 * TOLERATED_LOSS / len(layout.modes)
        return layout.lacking(self._state.laboratory_levels(tail))

    def finite_populations(self) -> Reals:
        return np.asarray(self._state.populations.reshape(-1, self._state.space.finite).sum(axis=0))


def steady_state(model: Model, degree: int, wants_state: bool, limits: Limits) -> SteadyState:
    """Choose a route, for means up to this ``degree`` and perhaps for the elements."""
    if model.is_quadratic:
        return _OneMode(model) if len(model.layout.modes) == 1 else _Network(model, limits)
    return _OnLevels(settle(model, degree, wants_state, limits))


def steady_gaussian(model: Model) -> GaussianMap:
    """Return the channel that leads to the steady state of a quadratic model."""
    if len(model.layout.modes) == 1:
        return steady_map(*gaussian_steady_state(model))
    return network_steady_map(model)
