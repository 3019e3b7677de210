"""A model's coefficients as Chebyshev series, which the stepper evaluates in their place."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.polynomial import chebyshev

from ..._base import Integers, Reals
from ..._kernels.evolution import Series
from ..._model import (
    DEGREE,
    Model,
    Panels,
    ScaledCoefficients,
    Search,
    UnresolvedError,
    UnsuitedError,
)
from .accuracy import WantedAccuracy

_FEWER_PROBES = 8  # than on the exact route, whose fit has to be right to rounding
_STRETCHES = 2**10  # of a run that is too long to be searched at once
_JUMP, _BEND = 1e-8, 3e-7  # in a coefficient or its derivatives, from which no step may span one
_SPLINE_DEGREE = 5
_DEGREES_PER_STEP = 9  # of a panel's series, that the twelve stages of a step resolve
_DEGREES = np.arange(DEGREE + 1)
# Chebyshev's polynomials' Taylor coefficients at 1, at [order, degree].
_AT_END = np.array(
    [
        chebyshev.chebval(1, chebyshev.chebder(np.eye(DEGREE + 1), order)) / math.factorial(order)
        for order in range(_SPLINE_DEGREE + 1)
    ]
)


def _is_break(panels: Panels, degrees: Integers) -> np.ndarray:
    """Say whether each panel joins the next so roughly that a step's error estimate would fail.

    That is a jump or a kink, or a knot of a spline through rough samples.
    """
    terms = panels.series * (degrees[:, None] >= _DEGREES)[:, :, None]
    widths = np.diff(panels.edges)
    orders = np.arange(_SPLINE_DEGREE + 1)
    shorter = np.minimum(widths[1:], widths[:-1])
    at_start = _AT_END * (-1.0) ** np.add.outer(orders, _DEGREES)
    before = (shorter / widths[:-1])[:, None, None] ** orders[:, None] * (_AT_END @ terms[:-1])
    after = (shorter / widths[1:])[:, None, None] ** orders[:, None] * (at_start @ terms[1:])
    sizes = np.abs(terms).sum(axis=1)
    allowed = np.where(orders, _BEND, _JUMP)[:, None] * np.maximum(sizes[1:], sizes[:-1])[:, None]
    differs = (np.abs(after - before) > allowed).any(axis=2)
    # The higher derivatives of a long series are not known that well.
    is_spline = np.maximum(degrees[1:], degrees[:-1]) <= _SPLINE_DEGREE
    return np.append(differs[:, :2].any(axis=1) | (is_spline & differs.any(axis=1)), True)


def _series_of(panels: Panels, max_step: float) -> Series:
    is_needed = (np.abs(panels.series) > panels.tolerance[:, None]).any(axis=2)
    degrees = (is_needed * _DEGREES).max(axis=1)
    resolving = _DEGREES_PER_STEP * np.diff(panels.edges) / np.maximum(degrees, 3)
    longest = np.minimum(np.where(degrees, resolving, math.inf), max_step)
    terms = np.ascontiguousarray(panels.series).view(np.complex128)
    return Series(
        panels.edges, terms, degrees, longest, _is_break(panels, degrees).astype(np.int64)
    )


class Schedule:
    """The coefficients over increasing ``times``, which are those of a run times its ``sign``.

    A long run is fitted one window at a time, as it gets there.
    """

    def __init__(self, model: Model, times: Reals, sign: int, accuracy: WantedAccuracy) -> None:
        rtol, max_step = accuracy.rtol, accuracy.max_step
        self._times, self.sign, self._max_step = times, sign, max_step
        self._rtol = min(rtol, 1e-10)
        first, last = float(times[0]), float(times[-1])
        self._source = ScaledCoefficients(model, last - first or 1.0)
        self.scales = self._source.scales
        self._stretch = math.inf  # of time, that is searched at once
        self._windows: Iterator[Panels] | None = None
        if model.is_constant or last - first <= 1e4 * math.ulp(last):
            values = sign * self._source.sample(sign * times[:1])[0].view(np.complex128)
            one, longest = np.ones(1, np.int64), np.array([max_step or math.inf])
            self._window = Series(np.array([first, last]), values[None], 0 * one, longest, one)
        else:
            self._window = self._next_window(first, False)
        edges, terms = self._window[:2]
        widths = np.diff(edges) + 1e-300
        # The mean modulus of each coefficient.
        self.usual_sizes: Reals = widths @ np.abs(terms[:, :3]).sum(axis=1) / widths.sum()

    def __getstate__(self) -> dict[str, object]:
        return {**vars(self), "_windows": None}

    def _fitted_from(self, t: float) -> Iterator[Panels]:
        stop = min(t + self._stretch, float(self._times[-1]))
        inside = self._times[(self._times > t) & (self._times < stop)]
        options = {"atol": self._rtol / 100, "rtol": self._rtol, "max_step": self._max_step}
        times = np.unique(np.append(inside, [t, stop]))
        search = Search(self._source, times, np.empty(0), options, self.sign, _FEWER_PROBES, False)
        return search.windows(t, stop)

    def _next_window(self, t: float, follows: bool) -> Series:
        try:
            with np.errstate(all="ignore"):
                panels = next(self._windows, None) if follows and self._windows else None
                if panels is None:
                    self._windows = self._fitted_from(t)
                    panels = next(self._windows)
                return _series_of(panels, self._max_step or math.inf)
        except UnresolvedError as error:
            # Millions of periods look like noise. True noise, or a singularity, is left to QuTiP.
            if self._stretch < math.inf:
                raise UnsuitedError(str(error)) from None
            self._stretch = float(self._times[-1] - self._times[0]) / _STRETCHES
            return self._next_window(t, False)

    def window(self, t: float) -> tuple[Series, int]:
        """Return series that reach from this time on, and the panel that holds it."""
        edges = self._window.edges
        if t < edges[0] or edges[-1] <= t < self._times[-1]:
            self._window = self._next_window(t, t == edges[-1])
        edges = self._window.edges
        return self._window, min(int(np.searchsorted(edges, t, "right")), len(edges) - 1) - 1
