"""The steady state of a quadratic model, as the Gaussian channel that leads to it."""

import cmath
import functools
import math
from collections.abc import Callable, Iterator

import numpy as np

from ..._adaptive import Schedule, levels_holding, wanted_accuracy
from ..._base import Complexes, Reals
from ..._exact import (
    Means,
    applied,
    gaussian_steady_state,
    network_steady_map,
    of_channel,
    periodic_steady_maps,
    steady_map,
)
from ..._ladder import GaussianMap, Layout, Rotation
from ..._model import Limits, Model, Operator
from ..._states import thermal
from ..record import exact_stats
from .timing import Timing

_AVERAGE_TOL = 1e-12
_LOOKS = 64  # times of a period at which the levels are counted
_MOST_COUNTED = 2**18  # levels, beyond which a bound stands for the count
_BATCH_ENTRIES = 2**20


class InexactError(Exception):
    """Rounding spoils a closed form, so the adaptive route has to take over."""


def steady_gaussian(model: Model) -> GaussianMap:
    """Return the channel that leads to the steady state of a constant quadratic model."""
    if len(model.layout.modes) == 1:
        return steady_map(*gaussian_steady_state(model))
    return network_steady_map(model)


def _thermal_parameters(
    alpha: complex, photons: float, pairs: complex
) -> tuple[complex, complex, float]:
    """Return the displacement, the squeeze and the thermal photons that give these moments."""
    mixedness = max(0.0, photons * (photons + 1) - abs(pairs) ** 2)  # nbar (nbar + 1)
    width = math.sqrt(mixedness + 0.25)
    z = cmath.rect(math.asinh(abs(pairs) / width) / 2, cmath.phase(-pairs))
    return alpha, z, mixedness / (width + 0.5)


def _levels_of_mode(alpha: complex, photons: float, pairs: complex, tail: float) -> int:
    """Return the fewest levels that leave out this fraction of a mode with these moments.

    The populations are the Fourier coefficients of their generating function.
    """
    radius = abs(alpha) + math.sqrt((1 - math.log(tail)) * (1 + photons + abs(pairs)))
    if radius > _MOST_COUNTED**0.5:
        return math.ceil(min(radius, 1e150) ** 2)
    centre = alpha * cmath.rect(1, -cmath.phase(pairs) / 2)
    count = 2 ** math.ceil(math.log2(2 * radius**2))
    step = np.expm1(2j * math.pi * np.fft.fftfreq(count))
    spreads = 1 - np.outer([photons + abs(pairs), photons - abs(pairs)], step)
    logs = np.outer([centre.real**2, centre.imag**2], step) / spreads - np.log(spreads) / 2
    populations = np.fft.fft(np.exp(logs.sum(axis=0))).real[: math.ceil(radius**2) + count // 4]
    return levels_holding(populations, tail)


def _of_each_time(gaussian: GaussianMap, mode: int) -> Iterator[tuple[complex, float, complex]]:
    """Yield one mode's amplitude, and the photons and the pairs about it."""
    moments = gaussian.alpha[mode], gaussian.photons[mode, mode].real, gaussian.pairs[mode, mode]
    yield from zip(*(moment.tolist() for moment in moments), strict=True)


class GaussianState:
    """A `SteadyState` with no cutoff at all."""

    def __init__(self, model: Model, timing: Timing, limits: Limits) -> None:
        self._model, self._timing, self._limits = model, timing, limits
        self.stats = exact_stats(model.layout)
        self._parameters, self._at = None, None
        if timing.period is not None:
            self._at = periodic_steady_maps(model, timing.period)
        elif len(model.layout.modes) == 1:
            self._parameters = gaussian_steady_state(model)  # which keep a strong squeeze's purity
            self._constant = steady_map(*self._parameters)
        else:
            self._constant = network_steady_map(model)

    @functools.cached_property
    def _schedule(self) -> Schedule:
        accuracy = wanted_accuracy({}, self._limits, True, False)
        return Schedule(self._model, np.array([0, self._timing.period]), 1, accuracy)

    def _values(self, function: Callable[[GaussianMap], Complexes], entries: int = 1) -> Complexes:
        """Return a function of the state, with so many entries, at the wanted times."""
        if (at := self._at) is None:
            return function(self._constant)

        def batches(times: Reals) -> Iterator[Complexes]:
            maps, step = at(times), max(1, _BATCH_ENTRIES // entries)
            for first in range(0, len(times), step):
                yield function(GaussianMap._make(part[..., first : first + step] for part in maps))

        return self._timing.values(batches, lambda: self._schedule, _AVERAGE_TOL)

    def means(self, op: Operator) -> Complexes:
        no_coefficients = np.zeros((1, 0), np.complex128)
        return self._values(lambda maps: Means.of_steady(maps).of_polynomial(op, no_coefficients))

    def rotation_means(self, rotation: Rotation) -> Complexes:
        def means(maps: GaussianMap) -> Complexes:
            if (found := Means.of_steady(maps).of_rotation(rotation.angles)) is None:
                raise InexactError
            return np.asarray(found * rotation.matrix.item())

        return self._values(means)

    def _matrices(self, levels: tuple[int, ...], maps: GaussianMap) -> Complexes:
        if self._parameters:
            return thermal(levels[0], *self._parameters)[None]
        if len(levels) == 1:
            moments = _of_each_time(maps, 0)
            return np.array([thermal(levels[0], *_thermal_parameters(*each)) for each in moments])
        vacuum, size = np.ones((1,) * (2 * len(levels) + 1), np.complex128), math.prod(levels)
        with np.errstate(all="ignore"):
            images, errors = applied(of_channel(maps), levels * 2, vacuum)
        if errors.max() > self._limits.cutoff_tol / 100:
            raise InexactError
        return images.reshape(-1, size, size)

    def matrices(self, layout: Layout) -> Complexes:
        matrices = functools.partial(self._matrices, layout.levels)
        return self._values(matrices, math.prod(layout.levels) ** 2)

    def levels(self, tail: float) -> list[int]:
        maps = self._constant if self._at is None else self._at(self._timing.some_phases(_LOOKS))
        return [
            max(_levels_of_mode(*moments, tail) for moments in _of_each_time(maps, mode))
            for mode in range(len(maps.alpha))
        ]
