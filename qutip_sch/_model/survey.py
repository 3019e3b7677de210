"""Piecewise polynomials for coefficients, found before anything is integrated.

An integrator sees a function only where it steps, so it skips pulses and stumbles on jumps. Here a
panel is kept only if its Chebyshev series has converged and also agrees with every value that was
ever seen inside it. Others are split: at a jump, to the last bit, or else in the middle.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import NDArray

from .._base import Reals

DEGREE = 16
NODES = (1 - np.cos(np.pi * np.arange(DEGREE + 1) / DEGREE)) / 2  # on [0, 1]
TO_SERIES = np.linalg.inv(chebyshev.chebvander(2 * NODES - 1, DEGREE))

_MOST_PANELS = 2**17  # at one depth of splitting
_MANY_PANELS = 2**9  # that fail at one depth, and so call for a measurement of the noise
_MOST_NOISE = 1e-6  # relative; enough for single precision
_UNRESOLVED_AREA = 1e-9  # what a panel that cannot be split may leave in doubt
_BATCH = 2**13  # samples at a time, which bounds the memory
_JUMP_SHARE = 0.3  # of a panel's variation, that one gap between its nodes must hold
_JUMP_KEPT = 0.6  # of its height, that a jump keeps as the gap is halved; a slope keeps half
_PROBE_SLACK = 4  # between the nodes a series may miss by this many times its last terms
_NARROWEST = 32  # margins: a panel this narrow has hardly more doubles than nodes
_FINE_DETAIL = 16  # gaps between probes: features this narrow may have neighbours that were missed

Sampler = Callable[[Reals], tuple[Reals, Reals]]


class Panels(NamedTuple):
    """Chebyshev series between consecutive edges, indexed [panel, degree, coefficient]."""

    edges: Reals
    series: Reals
    tolerance: Reals

    @property
    def varies(self) -> NDArray[np.bool_]:
        """Whether anything changes within each panel."""
        return np.asarray(self.series[:, 1:].any(axis=(1, 2)))


class _Trial(NamedTuple):
    """Panels on trial, with their samples and series."""

    start: Reals
    stop: Reals
    margin: Reals
    nodes: Reals
    values: Reals
    series: Reals
    error: Reals
    tolerance: Reals

    def only(self, chosen: NDArray[np.bool_]) -> "_Trial":
        return _Trial(*(field[chosen] for field in self))

    @property
    def passes(self) -> NDArray[np.bool_]:
        return np.asarray((self.error <= self.tolerance).all(axis=1))


class UnresolvedError(ValueError):
    """No polynomials follow a coefficient."""


class TooManyPanelsError(Exception):
    """The range must be surveyed in parts."""


def _misfit(
    start: Reals, stop: Reals, series: Reals, margin: Reals, times: Reals, values: Reals
) -> Reals:
    """Return each panel's largest departure from the known values inside it."""
    worst = np.zeros((len(start), series.shape[2]))
    if not len(start):
        return worst
    owners = np.maximum(np.searchsorted(start, times) - 1, 0)
    inside = np.flatnonzero((times > (start + margin)[owners]) & (times < (stop - margin)[owners]))
    used = np.flatnonzero(series[:, 1:].any(axis=(0, 1)))
    for first in range(0, len(inside), _BATCH):
        chosen = inside[first : first + _BATCH]
        owner = owners[chosen]
        fitted = series[owner, 0]
        if len(used):
            position = 2 * (times[chosen] - start[owner]) / (stop - start)[owner] - 1
            basis = chebyshev.chebvander(position, DEGREE)
            fitted[:, used] = np.einsum("nd,ndk->nk", basis, series[:, :, used][owner])
        firsts = np.flatnonzero(np.diff(owner, prepend=-1))  # of runs with one owner
        np.maximum.at(
            worst, owner[firsts], np.maximum.reduceat(abs(fitted - values[chosen]), firsts)
        )
    return worst


def _margin(start: Reals, stop: Reals, span: float) -> Reals:
    """Return how far inside a panel its samples stay, so that a jump at an edge does no harm."""
    return np.asarray(np.maximum(2 * np.spacing(np.maximum(abs(start), abs(stop))), 1e-30 * span))


def _split_points(sample: Sampler, nodes: Reals, values: Reals, column: NDArray[Any]) -> Reals:
    """Return the time of a jump in ``column`` of each panel, or NaN if none stands out."""
    rows = np.arange(len(nodes))
    curve = values[rows, :, column]
    steps = np.abs(np.diff(curve))
    at = steps.argmax(axis=1)
    height = steps[rows, at]
    low, high = nodes[rows, at], nodes[rows, at + 1]
    before, after = curve[rows, at], curve[rows, at + 1]
    is_jump = height > _JUMP_SHARE * steps.sum(axis=1)
    for _ in range(64):
        middle = (low + high) / 2
        live = np.flatnonzero(is_jump & (low < middle) & (middle < high))
        if not len(live):
            break
        found = sample(middle[live])[0][np.arange(len(live)), column[live]]
        is_left = np.abs(found - before[live]) > np.abs(found - after[live])
        left, right = live[is_left], live[~is_left]
        high[left], after[left] = middle[left], found[is_left]
        low[right], before[right] = middle[right], found[~is_left]
        is_jump &= np.abs(after - before) > _JUMP_KEPT * height
    return np.where(is_jump, high, np.nan)


class Survey:
    """The fit to one stretch of time. ``sign`` is -1 if these times are those of a run reversed."""

    def __init__(self, sample: Sampler, edges: Reals, options: dict[str, Any], sign: int) -> None:
        self._sample, self._edges, self._sign = sample, edges, sign
        self._atol, self._rtol = max(options["atol"], 1e-16), max(options["rtol"], 1e-14)
        self._span = float(edges[-1] - edges[0])
        self._times, self._values = np.empty(0), np.empty((0, 0))
        self._peak = self._noise = np.zeros(1)  # of each coefficient, once it has been seen
        self.has_detail = False  # a jump, or a panel as narrow as the gaps between probes

    def _failure(self, t: float, problem: str) -> UnresolvedError:
        when = self._sign * t + 0
        return UnresolvedError(f"the integration failed near t = {when:.12g}: {problem}")

    def _look(self, times: Reals) -> tuple[Reals, Reals]:
        parts = [self._sample(times[k : k + _BATCH]) for k in range(0, len(times), _BATCH)]
        values, sizes = (np.concatenate(part) for part in zip(*parts, strict=True))
        self._peak = np.maximum(self._peak, sizes.max(axis=0))
        return values, sizes

    def _remember(self, times: Reals, values: Reals) -> None:
        self._times = np.concatenate([self._times, times])
        self._values = np.concatenate([self._values.reshape(-1, values.shape[1]), values])

    def probe(self, times: Reals) -> None:
        """Take values that every later fit must agree with."""
        if len(times):
            self._remember(times, self._look(times)[0])

    def agrees(self, panels: Panels) -> bool:
        """Say whether an earlier fit still matches every probe."""
        start, stop = panels.edges[:-1], panels.edges[1:]
        margin = _margin(start, stop, self._span)
        misfit = _misfit(start, stop, panels.series, margin, self._times, self._values)
        return bool((misfit <= 4 * _PROBE_SLACK * panels.tolerance).all())

    def _tolerance(
        self, width: Reals, margin: Reals, spread: Reals, size: Reals, tail: Reals, gap: float
    ) -> Reals:
        # Rounding the times is noise too.
        noise = np.minimum(self._noise + 8 * margin * spread / width, _MOST_NOISE * size)
        # An error of tiny area is harmless, unless it is the far tail of a pulse not yet found.
        area = self._atol / width
        is_explained = (width < gap / 2) | (tail < 1e-3 * spread)
        area = np.where(is_explained, area, np.minimum(area, self._rtol * self._peak))
        return np.asarray(self._rtol * size + noise + area)

    def _measure_noise(self, near: Reals) -> None:
        """Find the precision of the coefficients themselves, which no fit can improve on."""
        width = 1e-6 * self._span
        # Step away from the edges of panels, where true jumps collect.
        starts = np.minimum(near + 61.8 * width, self._edges[-1] - width)
        values, sizes = self._look((starts[:, None] + width * NODES).ravel())
        values = values.reshape(len(near), DEGREE + 1, -1)
        tails = np.abs(TO_SERIES[-3:] @ (values - values[:, :1])).max(axis=1)
        noise, size = np.median(tails, axis=0), sizes.max(axis=0)
        if (noise > max(_MOST_NOISE, self._rtol) * size + self._atol / width).any():
            raise self._failure(
                near[0],
                "a coefficient is noisy, or oscillates millions of times; smooth it, raise "
                "options['rtol'] to the size of the noise, or move to a rotating frame",
            )
        self._noise = np.maximum(self._noise, 4 * noise)

    def _try(self, start: Reals, stop: Reals, gap: float) -> _Trial:
        """Fit a series to each panel, and judge it by its last terms and by the probes."""
        width, margin = stop - start, _margin(start, stop, self._span)
        inset = np.minimum(margin, width / 2)
        nodes = start[:, None] + width[:, None] * NODES
        nodes = np.clip(nodes, (start + inset)[:, None], (stop - inset)[:, None])
        values, sizes = (a.reshape(*nodes.shape, -1) for a in self._look(nodes.ravel()))
        series = TO_SERIES @ (values - values[:, :1])  # so that a constant stays exact
        series[:, 0] += values[:, 0]
        error, spread = np.abs(series[:, -3:]).max(axis=1), np.ptp(values, axis=1)
        size = sizes.max(axis=1)
        tolerance = self._tolerance(width[:, None], margin[:, None], spread, size, error, gap)
        trial = _Trial(start, stop, margin, nodes, values, series, error, tolerance)
        good, known = trial.passes, (self._times, self._values)
        misfit = _misfit(start[good], stop[good], series[good], margin[good], *known)
        error[good] = np.maximum(error[good], misfit / _PROBE_SLACK)
        return trial

    def _pass_narrowest(self, trial: _Trial) -> None:
        """Make constants of the failed panels that cannot be split, if that does no harm."""
        width = trial.stop - trial.start
        last = ~trial.passes & (width <= _NARROWEST * trial.margin)
        if not last.any():
            return
        doubt = last * width * np.maximum(np.ptp(trial.values, axis=1), trial.error).max(axis=1)
        if doubt.max() > max(_UNRESOLVED_AREA, self._atol):
            raise self._failure(
                trial.start[doubt.argmax()],
                "a coefficient is singular there, or too fast for the precision of the times",
            )
        trial.series[last, 1:], trial.tolerance[last] = 0, np.inf

    def _split(self, failed: _Trial, gap: float) -> tuple[Reals, Reals]:
        """Return the starts and stops of the two parts of each panel."""
        start, stop, error = failed.start, failed.stop, failed.error
        if len(start) >= _MANY_PANELS:
            self._measure_noise(start[:: len(start) // 32])
        if 2 * len(start) > _MOST_PANELS:
            raise TooManyPanelsError
        self._remember(failed.nodes.ravel(), failed.values.reshape(failed.nodes.size, -1))
        worst = (error / (failed.tolerance + 1e-300 + 1e-100 * error)).argmax(axis=1)
        jumps = _split_points(self._sample, failed.nodes, failed.values, worst)
        is_fine = (stop - start).min() < _FINE_DETAIL * gap
        self.has_detail |= bool(is_fine or np.isfinite(jumps).any())
        middle = np.where((start < jumps) & (jumps < stop), jumps, (start + stop) / 2)
        return np.column_stack([start, middle]).ravel(), np.column_stack([middle, stop]).ravel()

    def fit(self, gap: float) -> Panels:
        """Return panels that match the probes, which lie ``gap`` apart."""
        start, stop = self._edges[:-1], self._edges[1:]
        kept: list[tuple[Reals, Reals, Reals]] = []
        while True:
            trial = self._try(start, stop, gap)
            self._pass_narrowest(trial)
            good = trial.passes
            kept.append((start[good], trial.series[good], trial.tolerance[good]))
            if good.all():
                break
            start, stop = self._split(trial.only(~good), gap)
        starts, series, tolerance = (np.concatenate(part) for part in zip(*kept, strict=True))
        order = np.argsort(starts)
        return Panels(np.append(starts[order], self._edges[-1]), series[order], tolerance[order])
