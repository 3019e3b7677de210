"""Projecting a sampled wave function on number states, and judging whether the samples suffice.

On an even grid the trapezoid rule is exact for a smooth function that has decayed at both ends,
once no two momenta, one from the function and one from the levels, add up to 2 pi / step.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.fft
import scipy.interpolate
import scipy.linalg
import scipy.special
from numpy.typing import ArrayLike

from .._base import TOLERATED_LOSS, Complexes, Reals, checks, cost, describe_loss, warn
from .._group import SECONDS_PER_HERMITE, SPARE_POINTS, fewest_levels
from .._kernels import extent, hermite_projection

WaveFunction = Callable[[Any], ArrayLike]  # of an array of points, or else of one point

_TOLERATED_ERROR = 1e-9  # of the amplitudes, relative to the function's norm
_CONVERGED = 1e-12  # two grids that agree this well differ only by rounding
_SAME_NORM, _SAME_ENERGY = 1e-8, 1e-6  # relative, and looser: parts beyond the levels count too
_FAINT = 1e-6  # of the peak: a part below it has too little probability to matter to the loss
_MOST_POINTS = 2**19  # a function that needs more is not smooth, and refining it gains little
_MOST_WORK = 5e8  # levels times points, for work that only refines an answer or a message
_FEWEST_SAMPLES = 2  # that have a step
_DEGREES = 9, 7  # of the splines: high for accuracy, and odd for knots at the samples
_EVEN = 4e-15  # relative to its reach, what rounding can move the points of an even grid
_SURVEY_STEP = 0.37  # of the search for distant parts of a function
_GROWTH = 1 + math.sqrt(2)  # irrational, so that no wave is aliased alike on two grids


class Projection(NamedTuple):
    """Amplitudes, the even grid that gave them, and what is wrong with it, if anything."""

    amplitudes: Complexes
    x: Reals
    values: Complexes
    complaint: str = ""

    @property
    def step(self) -> float:
        """The grid's spacing."""
        return float(self.x[-1] - self.x[0]) / (len(self.x) - 1)

    @property
    def norm(self) -> float:
        """The norm of the samples."""
        return float(scipy.linalg.norm(self.values)) * math.sqrt(self.step)


def _project(x: Reals, values: Complexes, first: int, count: int) -> Projection:
    top = first + count
    near = (np.abs(x) < extent(top)) & (values != 0)
    seconds = (np.count_nonzero(near) + SPARE_POINTS) * top * SECONDS_PER_HERMITE
    cost.finishes_in_time(seconds, f"{top} levels on {len(x)} points", "use fewer of either")
    sums = Projection(hermite_projection(x[near], first, count, values[near]), x, values)
    return sums._replace(amplitudes=sums.amplitudes * sums.step)


def _evaluate(psi: WaveFunction, x: Reals) -> Complexes:
    values: Any
    try:
        values = psi(x.copy())
    except (TypeError, ValueError):  # such as math.exp, or an if, given an array
        values = None
    if np.ndim(values) == 0:
        values = [psi(point) for point in x.tolist()]
    return _values(values, x)


def _values(values: Any, x: Reals) -> Complexes:
    checked = checks.complex_array("psi", values)
    if checked.shape != x.shape:
        raise ValueError(
            f"psi must give one value for each of {len(x)} points, got {checked.shape}"
        )
    return checked


def _difference(one: Projection, other: Projection) -> float:
    size = max(one.norm, other.norm)
    return float(np.abs(one.amplitudes - other.amplitudes).max()) / size if size else math.inf


def _spectrum(grid: Projection) -> tuple[Reals, Reals]:
    """Return the moduli of the momenta that the grid resolves, and their probabilities."""
    momenta = np.abs(2 * math.pi * scipy.fft.fftfreq(len(grid.x), grid.step))
    amplitudes = scipy.fft.fft(grid.values / grid.norm, norm="ortho") * math.sqrt(grid.step)
    return momenta, np.abs(amplitudes) ** 2


def _same_function(coarse: Projection, fine: Projection) -> bool:
    """Compare norms and kinetic energies, which reveal what lies beyond the levels."""
    if not math.isclose(coarse.norm, fine.norm, rel_tol=_SAME_NORM):
        return False
    energies = (momenta**2 @ weights for momenta, weights in map(_spectrum, (coarse, fine)))
    return math.isclose(*energies, rel_tol=_SAME_ENERGY)


def _reach(psi: WaveFunction, unit: float, edge: float) -> float:
    """Return how far out psi lives. The amplitudes end at ``edge``, but the loss does not."""
    reach, peak = edge, 0.0
    for factor in (1, 2, 4, 8, 16, 32):
        x = np.arange(-factor * edge, factor * edge, _SURVEY_STEP)
        try:
            with np.errstate(all="ignore"):
                sizes = np.abs(_evaluate(psi, x * unit))
        except (ArithmeticError, ValueError):
            break  # a formula may overflow, and a table end, far from where it matters
        peak = max(peak, sizes.max())
        reach = max(reach, np.abs(x[sizes > _FAINT * peak]).max(initial=0) + 1)
    return reach


def from_function(psi: WaveFunction, unit: float, first: int, count: int) -> Projection:
    """Widen a grid until it holds the function, and refine it until the amplitudes settle."""
    top = first + count
    edge = extent(top)
    step = math.pi / (1.25 * edge)
    request = f"a wave function on {top} levels"
    cost.finishes_in_time(8 * edge / step * top * SECONDS_PER_HERMITE, request, "use fewer levels")

    def sample(reach: float, step: float) -> tuple[Reals, Complexes]:
        half = math.ceil(reach / step)
        # A step of few bits makes every point exact.
        x = float(np.float32(step)) * np.arange(-half, half + 1, dtype=np.float64)
        return x, _evaluate(psi, x * unit)

    reach = _reach(psi, unit, edge)
    current = _project(*sample(reach, step), first, count)
    while True:
        step /= _GROWTH
        previous, current = current, _project(*sample(reach, step), first, count)
        error = _difference(previous, current)
        if error <= _CONVERGED and _same_function(previous, current):
            return current
        if len(current.x) * _GROWTH > _MOST_POINTS or 2 * edge / step * top > _MOST_WORK:
            break
    if error <= _TOLERATED_ERROR:
        return current
    return current._replace(
        complaint=f"a grid of {len(current.x)} points is too coarse for psi, which may have a jump "
        f"or a kink: amplitudes may be off by {error:.1g}; pass a finer xvec"
    )


def _misplaced(grid: Projection, top: int) -> float:
    """Return the error from those momenta of the samples that the trapezoid rule misplaces."""
    momenta, weights = _spectrum(grid)
    # The rule takes p for 2 pi / step - p. Past the turning point of the highest level, every
    # level has fallen by at least exp(-action) there.
    turning = math.sqrt(2 * top - 1)
    ratio = np.clip((2 * math.pi / grid.step - momenta) / turning, 1, 100)
    action = turning**2 / 2 * (ratio * np.sqrt(ratio**2 - 1) - np.arccosh(ratio))
    # Weight at the highest momenta suggests more beyond them, which the samples cannot show.
    action[momenta >= momenta.max() - 1] = 0
    return math.sqrt(weights @ np.exp(-2 * action))


def _aliased(grid: Projection, top: int) -> float:
    """Return `_misplaced`, without the momenta of an end that is cut off beyond the levels."""
    turning, values = math.sqrt(2 * top - 1), grid.values
    for end, outwards in ((-grid.x[0], -grid.x), (grid.x[-1], grid.x)):
        if end >= extent(top):  # fade out between the last turning point and that end
            across = (outwards - turning) / (end - turning)
            values = values * scipy.special.erfc(7 * across - 2.5) / 2
    faded = grid._replace(values=values)
    if not faded.norm:
        return _misplaced(grid, top)
    return min(_misplaced(grid, top), _misplaced(faded, top) * faded.norm / grid.norm)


def _spline(x: Reals, values: Complexes, degree: int) -> scipy.interpolate.BSpline:
    knots = None
    if degree and degree % 2 == 0:  # SciPy places these itself only from 1.15
        middles = ((x[1:] + x[:-1]) / 2)[degree // 2 : -(degree // 2)]
        knots = np.concatenate([[x[0]] * (degree + 1), middles, [x[-1]] * (degree + 1)])
    return scipy.interpolate.make_interp_spline(x, values, degree, knots)


def _from_uneven(x: Reals, values: Complexes, first: int, count: int) -> tuple[Projection, float]:
    """Interpolate on an even grid by splines of two degrees, whose difference gauges the error."""
    gaps, edge = np.diff(x), extent(first + count)
    step = min(float(np.median(gaps)) / 2, math.pi / (2 * edge))
    even = np.linspace(x[0], x[-1], int(min((x[-1] - x[0]) / step + 2, 8 * len(x) + _MOST_POINTS)))
    best, rough = (
        _project(even, _spline(x, values, k)(even), first, count)
        for k in (min(_DEGREES[0], len(x) - 1), min(_DEGREES[1], len(x) - 2))
    )
    sizes = np.abs(values) / np.abs(values).max()
    unseen = np.maximum(sizes[:-1], sizes[1:])[gaps * edge > 2 * math.pi].max(initial=0)
    return best, max(_difference(best, rough), _aliased(best, first + count), float(unseen))


def from_samples(psi: Any, xvec: Any, unit: float, first: int, count: int) -> Projection:
    """Project the values of ``psi``, a function or an array, at the caller's points."""
    points = checks.real_array("xvec", xvec)
    if points.ndim != 1 or len(points) < _FEWEST_SAMPLES:
        raise ValueError(f"xvec must be a list of 2 or more points, got shape {points.shape}")
    cost.fits_in_memory(64 * count, f"N = {count}", "use fewer levels")
    values = _evaluate(psi, points) if callable(psi) else _values(psi, points)
    order = np.argsort(points)
    if np.abs(points).max() > 1e100 * unit:
        raise ValueError(f"xvec must stay within {1e100 * unit:g}, got {np.abs(points).max():g}")
    x, values, top = points[order] / unit, values[order], first + count
    if np.diff(x).min() < 1e-100:
        raise ValueError(
            f"xvec must not repeat a point, got {points[order][np.argmin(np.diff(x))]}"
        )
    if not values.any():
        return Projection(np.zeros(count, np.complex128), x, values)
    if np.abs(x - np.linspace(x[0], x[-1], len(x))).max() <= _EVEN * np.abs(x).max():
        grid = _project(x, values, first, count)
        error = _aliased(grid, top)
    else:
        grid, error = _from_uneven(x, values, first, count)
    # The two outermost points, because one may be a node; ends beyond the levels do no harm.
    ends = np.abs(values[[0, 1, -2, -1]]) * (np.repeat([-x[0], x[-1]], 2) < extent(top))
    complaints = []
    if (height := ends.max() / grid.norm) > _TOLERATED_ERROR:
        complaints.append(f"too short (psi is still {height:.1g} at an end; extend it)")
    # A cut-off end has high momenta of its own, which are no sign of a coarse grid.
    if error > _TOLERATED_ERROR + grid.step * max(ends[0], ends[-1]) / grid.norm:
        complaints.append(f"too coarse (amplitudes may be off by {error:.1g}; use closer points)")
    if not complaints:
        return grid
    return grid._replace(complaint=f"xvec is {' and '.join(complaints)} for {top} levels")


def _cure(grid: Projection, first: int, count: int) -> str:
    """Project on ever more levels, for as long as that is quick, to find enough of them."""
    from scipy.signal import resample  # slow to import, and needed only for this message

    top = first + count
    while True:
        # A finer grid holds the same band-limited function, and resolves more levels.
        factor = math.ceil(extent(2 * top) * grid.step / math.pi)
        if (top + 100) * factor * len(grid.x) > _MOST_WORK:
            break
        top *= 2
        x = grid.x[0] + grid.step / factor * np.arange(factor * len(grid.x))
        values = resample(grid.values / grid.norm, len(x))
        populations = np.abs(_project(x, values, 0, top).amplitudes) ** 2
        spare = TOLERATED_LOSS - (1 - populations.sum())
        if spare > TOLERATED_LOSS / 2:
            below = populations[:first].sum()
            if below < spare / 2:
                return f"use N >= {fewest_levels(populations, spare - below) - first}"
            return f"use offset = 0 and N >= {fewest_levels(populations, spare)}"
    return f"it reaches level {top} or beyond, so use a larger N"


def report(grid: Projection, first: int, normalize: bool) -> Complexes:
    """Warn of a poor grid or of lost probability, and return the amplitudes."""
    if not grid.norm:
        raise ValueError("psi must not be 0 everywhere; if it is narrow or far out, put xvec on it")
    count, size = len(grid.amplitudes), float(scipy.linalg.norm(grid.amplitudes))
    kept = (size / grid.norm) ** 2
    if normalize and kept < _CONVERGED:
        raise ValueError(
            f"N = {count} levels hold next to none of this state, so it cannot be normalised; "
            f"{_cure(grid, first, count)}"
        )
    messages = [grid.complaint] if grid.complaint else []
    if 1 - kept > TOLERATED_LOSS:
        cure = "" if messages else f"; {_cure(grid, first, count)}"
        messages.append(describe_loss(count, kept) + cure)
    if messages:
        warn(". Also, ".join(messages))
    return grid.amplitudes / size if normalize else grid.amplitudes
