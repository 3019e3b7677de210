"""From a generator to its flow at the output times.

Maps compose, so each short slice of time can start from the identity, independently of the others.
One call of SciPy's DOP853 then integrates thousands of slices side by side, each to a tolerance
that is relative to its own drive. Stretches where nothing varies need no integrator.
"""

import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.integrate
from numpy.polynomial import chebyshev

from .. import _checks
from .._kernels.jit import Reals
from . import _flow
from ._flow import ANGLE, LOG_DET, MATRIX
from ._forms import EPSILON
from ._generator import Generator
from ._survey import DEGREE, NODES, TO_SERIES, Panels, Survey, TooManyPanelsError, warn_unsettled

# Probes over a run: the first look, and the closer ones that jumps, pulses or idle terms call for.
_PROBES = (2**11, 2**15, 2**18, 2**21)
_SLOW_PROBES = (2**9, 2**11, 2**13, 2**15)
_WINDOW = 2**13  # knots, or eight times as many probes, that are surveyed at once
_LONGEST_TURN = 0.5  # radians in a slice
_BATCH = 1024  # slices
_SECONDS_PER_SLICE = 3e-5
_SECONDS_PER_PROBE = 5e-6
_SECONDS_PER_SLOW_PROBE = 5e-4
_DEGREES = np.arange(DEGREE + 1)


def _slice_scales(bound: Reals) -> Reals:
    """Return the size that each row of the flow can reach, given the most that the slice adds."""
    one, hx, hp, hxx, hpp, hxp, decay, dxx, _, dpp = bound
    x, p = hp + hpp * hx, hx + hxx * hp
    xx, pp = dxx + hpp * hpp * dpp, dpp + hxx * hxx * dxx
    diagonal = hxp + decay + hxx * hpp
    noise = xx, np.sqrt(xx) * np.sqrt(pp), pp
    return np.array([diagonal, hpp, hxx, diagonal, x, p, *noise, decay, one + hx * x + hp * p])


def _varying_flow(series: Reals, options: dict[str, Any]) -> Reals | None:
    """Integrate series, indexed [coefficient, slice, degree], over [0, 1]; None on failure."""
    flow = _flow.identity(series.shape[1])
    start, flat = flow[:ANGLE].copy(), series.reshape(-1, DEGREE + 1)

    def derivative(s: float, change: Reals) -> Reals:
        generator = flat @ np.cos(_DEGREES * math.acos(min(1.0, 2 * s - 1)))
        return _flow.velocity(generator.reshape(10, -1), start + change.reshape(ANGLE, -1)).ravel()

    # SciPy bounds the mean error over all slices, hence the margin.
    rtol = options["rtol"] / 100
    atol = max(rtol, 1e-15) * _slice_scales(np.abs(series).sum(axis=2)) + options["atol"] / 1e3
    solver = scipy.integrate.DOP853(
        derivative,
        0.0,
        np.zeros(start.size),
        1.0,
        first_step=0.25,
        rtol=max(rtol, 101 * EPSILON),
        atol=atol.ravel() + 1e-100,
    )
    while solver.status == "running":
        solver.step()
    if solver.status == "failed":
        return None
    flow[:ANGLE] += solver.y.reshape(ANGLE, -1)
    _flow.set_angle(flow, 0)
    return flow


def _steps(panels: Panels, outputs: Reals, options: dict[str, Any], sign: int) -> Iterator[Any]:
    """Yield, in batches, the times at which consecutive slices end and their maps."""
    cuts = np.union1d(panels.edges, outputs)
    owners = np.searchsorted(panels.edges, cuts[:-1], side="right") - 1
    widths, lengths = np.diff(panels.edges), np.diff(cuts)
    sizes = np.abs(panels.series)
    varies = np.asarray(sizes[:, 1:].any(axis=(1, 2)))
    degrees = ((sizes > panels.tolerance[:, None]).any(axis=2) * _DEGREES).max(axis=1)
    density = np.maximum(_flow.rate(sizes.sum(axis=1).T) / _LONGEST_TURN, degrees / 3 / widths)
    counts = np.maximum(np.ceil((varies * density)[owners] * lengths), 1)
    _checks.finishes_in_time(
        counts.sum() * _SECONDS_PER_SLICE,
        f"integrating to t = {sign * cuts[-1]:g}",
        "move to a rotating frame, or use floquet if H is periodic",
    )
    ends = np.cumsum(counts.astype(np.int64))
    for first in range(0, ends[-1], _BATCH):
        index = np.arange(first, min(first + _BATCH, ends[-1]))
        cut = np.searchsorted(ends, index, side="right")
        owner, length = owners[cut], lengths[cut] / counts[cut]
        to_come = (ends[cut] - 1 - index) * length
        steps, live = np.empty((12, len(index))), varies[owner]
        if not live.all():
            steps[:, ~live] = _flow.constant_flow(panels.series[owner[~live], 0].T, length[~live])
        if live.any():
            owner, length = owner[live], length[live, None]
            offset = (cuts[cut[live] + 1] - panels.edges[owner] - to_come[live])[:, None]
            position = 2 * (offset + length * (NODES - 1)) / widths[owner, None] - 1
            basis = chebyshev.chebvander(position, DEGREE)[:, :, 1:]
            series = TO_SERIES @ (basis @ panels.series[owner, 1:])
            series[:, 0] += panels.series[owner, 0]
            series *= length[:, None]
            solved = _varying_flow(np.ascontiguousarray(series.transpose(2, 0, 1)), options)
            if solved is None:
                raise ValueError(f"the integration failed after t = {sign * cuts[cut[0]]:.12g}")
            steps[:, live] = solved
        yield cuts[cut + 1] - to_come, steps


class _Run:
    """One direction of time. A run backwards goes forwards in -t, with the generator negated."""

    def __init__(
        self, generator: Generator, times: Reals, options: dict[str, Any], sign: int
    ) -> None:
        self._generator, self._options, self._sign = generator, options, sign
        self._times, self._knots = times, np.sort(sign * generator.knots)
        self._probes = np.union1d(times, (times[:-1] + times[1:]) / 2)
        span = times[-1] - times[0]
        self._gaps = [span / count for count in (_SLOW_PROBES if generator.is_slow else _PROBES)]
        if step := options["max_step"]:
            seconds = _SECONDS_PER_SLOW_PROBE if generator.is_slow else _SECONDS_PER_PROBE
            request = f"options['max_step'] = {step:g}"
            _checks.finishes_in_time(2 * span / step * seconds, request, "use a larger one")
            self._gaps = sorted({min(gap, step / 2) for gap in self._gaps}, reverse=True)
        self._overfull = 0

    def _sample(self, times: Reals) -> tuple[Reals, Reals]:
        values, sizes = self._generator.sample(self._sign * times)
        return self._sign * values, sizes

    def _survey(self, start: float, stop: float, knots: Reals, probes: Reals) -> Panels:
        edges = np.concatenate([[start], knots, [stop]])
        survey = Survey(self._sample, edges, self._options, self._sign)
        survey.probe(probes)
        panels = None
        for gap in self._gaps:
            survey.probe(np.linspace(start, stop, math.ceil((stop - start) / gap) + 1))
            if panels is not None and survey.agrees(panels):
                return panels
            is_first, panels = panels is None, survey.fit(gap)
            if is_first and not (survey.has_detail or self._generator.looks_idle):
                return panels
        if not self._options["max_step"]:
            warn_unsettled(self._gaps[-1])
        assert panels is not None
        return panels

    def _windows(self, start: float, stop: float) -> Iterator[Panels]:
        """Survey a range in parts that are small enough for memory."""
        knots, probes = (
            times[np.searchsorted(times, start, "right") : np.searchsorted(times, stop)]
            for times in (self._knots, self._probes)
        )
        middle = (start + stop) / 2
        if len(knots) > _WINDOW:
            middle = knots[len(knots) // 2]
        elif max(len(probes), (stop - start) / self._gaps[0]) <= 8 * _WINDOW:
            try:
                yield self._survey(start, stop, knots, probes)
                return
            except TooManyPanelsError:
                self._overfull += 1
        if self._overfull > 7 or not start < middle < stop:
            raise ValueError(
                f"the integration failed after t = {self._sign * start:.12g}: a coefficient varies "
                "too quickly for so long a run; use floquet if H is periodic, or a rotating frame"
            )
        yield from self._windows(start, middle)
        yield from self._windows(middle, stop)

    def flow(self) -> Reals:
        """Return the maps from the first time to each of the times."""
        times = self._times
        first, second = (self._sample(times[:1] * 0.618 + times[-1:] * 0.382) for _ in range(2))
        if (np.abs(first[0] - second[0]) > 1e-10 * first[1]).any():
            raise ValueError(
                "coefficients must depend on time alone, got two values at one time; "
                "draw noise beforehand, and pass it as an array of samples"
            )
        flow, latest = _flow.identity(len(times)), _flow.identity(1)
        peak, doubt = 0.0, np.zeros(len(times))
        for panels in self._windows(times[0], times[-1]):
            outputs = times[(times > panels.edges[0]) & (times < panels.edges[-1])]
            for ends, steps in _steps(panels, outputs, self._options, self._sign):
                running = _flow.compose(_flow.accumulate(steps), latest)
                _check_finite(running, self._sign * ends)
                latest = running[:, -1:]
                # Rounding errors made under a strong squeeze grow when that squeeze is undone.
                norm = np.abs(running[MATRIX]).max(axis=0)
                squeeze = np.maximum(np.log(norm + 1e-300) - running[LOG_DET] / 2, 0)
                peaks = np.maximum(np.maximum.accumulate(squeeze), peak)
                peak = peaks[-1]
                errors = EPSILON * np.exp(np.minimum(2 * (peaks - squeeze), 36))
                due = slice(
                    np.searchsorted(times, ends[0]), np.searchsorted(times, ends[-1], "right")
                )
                at = np.searchsorted(ends, times[due], "right") - 1
                flow[:, due], doubt[due] = running[:, at], (errors * np.minimum(norm, 1))[at]
        flow[:, :1] = _flow.identity(1)
        if doubt.max() > 1e-8:
            warnings.warn(
                f"a strong squeeze is undone by t = {self._sign * times[doubt.argmax()]:.12g}, "
                f"which may magnify rounding errors to {doubt.max():.0e}",
                RuntimeWarning,
                stacklevel=4,
            )
        return flow


def _check_finite(flow: Reals, times: Reals) -> None:
    fine = (np.abs(flow) < 1e300).all(axis=0)
    if not fine.all():
        raise OverflowError(f"the motion outgrows the floats by t = {times[fine.argmin()]:.12g}")


def flow_at(generator: Generator, times: Reals, options: dict[str, Any]) -> Reals:
    """Return the maps from ``times[0]`` to each of the times, which may come in any order."""
    with np.errstate(over="ignore", invalid="ignore", under="ignore"):
        values = generator.sample(times[:1])[0]
        if generator.is_constant:
            flow = _flow.constant_flow(np.repeat(values.T, len(times), axis=1), times - times[0])
            _check_finite(flow, times)
            return flow
        flow = _flow.identity(len(times))
        for sign in (1, -1):
            ahead = sign * times >= sign * times[0]
            distinct, where = np.unique(sign * times[ahead], return_inverse=True)
            if len(distinct) > 1:
                flow[:, ahead] = _Run(generator, distinct, options, sign).flow()[:, where]
    return flow
