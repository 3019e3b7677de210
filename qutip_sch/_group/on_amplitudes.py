"""A Gaussian unitary acting on arrays of amplitudes. Nothing here warns of truncation."""

import cmath
import math

import numpy as np

from .._base import Complexes, Integers, cost, split_complex, split_float, to_complex, to_float
from .._kernels import (
    advance_ground,
    gaussian,
    hermite_projection,
    hermite_series,
    node_count,
    quadrature,
    turns,
)
from .._operators import fock_matrix
from . import law
from .law import Parameters

SECONDS_PER_LEVEL = 1e-8  # of the recurrence for U|0>
SECONDS_PER_HERMITE = 1e-9  # for one level at one point
SPARE_POINTS = 16  # what one level costs apart from its points, counted in points
_SMALL_BLOCK = 2**16  # entries, below which a matrix is quicker than the overlap integral
_LARGE_BLOCK = 2**22  # entries, above which a matrix is worth avoiding for a few vectors
_FEW_VECTORS = 64  # beyond it, one matrix costs less than an overlap integral for each
_LARGE_ROTATION = 100.0  # from here an angle is first reduced, or its multiples would lose digits
_LOWEST_POWER = -(2.0**60)  # of 2 in <0|U|0>; below it no level within reach has any amplitude
# Up to this |alpha| a coherent state starts within the range of a double, and ends by level 2400.
_PLAIN_COHERENT, _ROOTS = 20.0, np.sqrt(np.maximum(1, np.arange(2400)))
# Tails for `level_range`: amplitudes of exp(-45) are lost in rounding, and exp(-750) is no double.
ROUNDING_TAIL, UNDERFLOW_TAIL = 90, 1500


def level_range(alpha: complex, z: complex, n: float, log_tail: float) -> tuple[float, float]:
    """Return levels outside which U|j>, j <= n, has less probability than exp(-log_tail)."""
    # Beyond its orbit a number state's probability falls at least as fast as exp(-2 distance^2).
    radius = math.exp(abs(z)) * (math.sqrt(n + 1) + math.sqrt(log_tail / 2 + 1))
    near, far = max(0.0, abs(alpha) - radius), abs(alpha) + radius
    return near * near, far * far + 2


def ground_recurrence(
    alpha: complex, z: complex, nbar: float = 0.0
) -> tuple[Complexes, Complexes, Integers]:
    """Return the coefficients, state and position with which `advance_ground` starts on U|0>.

    With ``nbar`` it is instead the first column of the Cholesky factor of U rho_thermal U†.
    """
    parameters = Parameters(alpha, z)
    return law.evaluate(lambda: _start_of_recurrence(law.lift(parameters), nbar), parameters)


def _start_of_recurrence(exact: law.Element, nbar: float) -> tuple[Complexes, Complexes, Integers]:
    from flint import arb

    cosh, sinh = law.hyperbolic(exact.z)
    width = 2 * arb(nbar) + 1
    determinant = arb(nbar) ** 2 + width * cosh**2  # of the Q function's covariance
    pump = width * cosh * sinh / determinant
    drive = (width * cosh**2 - nbar) / determinant * exact.alpha + pump * exact.alpha.conjugate()
    log_first = -(drive * exact.alpha.conjugate() + determinant.log() / 2) / 2
    log_two = arb.const_log2()
    power = to_float(log_first.real / log_two)
    if power < _LOWEST_POWER:
        return np.zeros(4, np.complex128), np.zeros(4, np.complex128), np.zeros(2, np.int64)
    exponent = round(power)
    first = to_complex((log_first - exponent * log_two).exp())
    heads, rests = zip(split_complex(drive), split_complex(pump), strict=True)
    return np.array(heads + rests), np.array([first, 0, 0, 0]), np.array([0, exponent], np.int64)


def _coherent(alpha: complex, count: int) -> Complexes:
    """Return <m|alpha> for m < count, as a plain running product."""
    (along, power), (across, more) = gaussian(alpha.real), gaussian(alpha.imag)
    roots, steps = _ROOTS[:count], np.empty(count, np.complex128)
    steps.real, steps.imag = alpha.real / roots, alpha.imag / roots
    steps[0] = math.ldexp(along * across, power + more)
    return steps.cumprod()


def column(alpha: complex, z: complex, n: int, first: int, count: int) -> Complexes:
    """Return <m|D(alpha) S(z)|n> for ``count`` levels m from ``first``."""
    if n:
        return _overlap(alpha, z, n, np.ones(1, np.complex128), first, count)
    amplitudes = np.zeros(count, np.complex128)
    low, high = level_range(alpha, z, 0, UNDERFLOW_TAIL)
    stop = int(min(first + count, high))
    if not z and stop > first and abs(alpha) <= _PLAIN_COHERENT:
        amplitudes[: stop - first] = _coherent(alpha, stop)[first:]
    elif stop > max(first, low):
        request = f"a state that reaches level {stop}"
        cost.finishes_in_time(stop * SECONDS_PER_LEVEL, request, "use lower levels")
        advance_ground(amplitudes[: stop - first], stop, *ground_recurrence(alpha, z))
    return amplitudes


def overlap_seconds(rows: int, columns: int, alpha: complex, z: complex) -> float:
    """Estimate the time that the overlap integral takes for one vector."""
    return node_count(rows, columns, z, alpha) * (rows + columns) * SECONDS_PER_HERMITE


def _overlap(
    alpha: complex, z: complex, start: int, ket: Complexes, first: int, count: int
) -> Complexes:
    """Apply D(alpha) S(z) to amplitudes that begin at level ``start``, in O(levels) memory."""
    amplitudes = np.zeros(count, np.complex128)
    # Levels that U† cannot reach from the rows play no part; |gamma| <= exp(r) |alpha|.
    reach = level_range(math.exp(abs(z)) * abs(alpha), z, first + count, ROUNDING_TAIL)[1]
    top = int(min(start + len(ket), reach))
    if top <= start:
        return amplitudes
    ket = ket[: top - start]
    if not alpha and not z:
        low, high = max(start, first), min(top, first + count)
        if low < high:
            amplitudes[low - first : high - first] = ket[low - start : high - start]
        return amplitudes
    rows = int(min(first + count, level_range(alpha, z, top, ROUNDING_TAIL)[1]))
    if rows <= first:
        return amplitudes
    request = f"a map from {top} to {rows} levels"
    cost.finishes_in_time(overlap_seconds(rows, top, alpha, z), request, "use fewer levels")
    x, y, weights, half_angle = quadrature(rows, top, alpha, z)
    values = weights * hermite_series(y, start, ket * turns(-half_angle, start, len(ket)))
    projected = hermite_projection(x, first, rows - first, values)
    amplitudes[: rows - first] = projected * turns(half_angle, first, rows - first)
    if not alpha and len(ket) == 1:
        amplitudes[(start + first + 1) % 2 :: 2] = 0  # a squeeze keeps parity
    return amplitudes


def _exact_turns(angle: tuple[float, float], first: int, count: int) -> Complexes:
    head, rest = angle
    return turns(head, first, count) * turns(rest, first, count)


def rotation_factors(rotation: float, first: int, count: int) -> Complexes:
    """Return exp(i rotation n) for ``count`` levels n from ``first``, for any finite angle."""
    from flint import arb

    if abs(rotation) < _LARGE_ROTATION:
        return turns(rotation, first, count)
    element = Parameters(rotation=rotation)
    angle = law.evaluate(lambda: split_float(law.wrap(arb(rotation))), element)
    return _exact_turns(angle, first, count)


def argument_factors(alpha: complex, first: int, count: int) -> Complexes:
    """Return (alpha / abs(alpha))**n for ``count`` levels n from ``first``; 1 if alpha is 0."""
    from flint import acb

    if not alpha.imag:
        return np.where(np.arange(first, first + count) % 2 * alpha.real < 0, -1, 1) + 0j
    return _exact_turns(law.evaluate(lambda: split_float(acb(alpha).arg())), first, count)


def phases(element: Parameters, first: int, count: int) -> Complexes:
    """Return the diagonal of exp(i phase) exp(i rotation a†a)."""
    return cmath.rect(1, element.phase) * rotation_factors(element.rotation, first, count)


def block(element: Parameters, rows: int, columns: int, offset: int = 0) -> Complexes:
    """Return a window of the infinite matrix."""
    matrix: Complexes = fock_matrix((rows, columns), element.alpha, element.z, offset=offset)
    if element.rotation or element.phase:
        matrix *= phases(element, offset, columns)
    return matrix


def act(element: Parameters, vectors: Complexes, rows: int) -> Complexes:
    """Return the first ``rows`` amplitudes of U times each column of the 2-d array ``vectors``."""
    occupied = np.flatnonzero(vectors.any(axis=1))
    result = np.zeros((rows, vectors.shape[1]), np.complex128)
    if not len(occupied):
        return result
    start, top = int(occupied[0]), int(occupied[-1]) + 1
    alpha, z = element.alpha, element.z
    rows = int(min(rows, level_range(alpha, z, top, ROUNDING_TAIL)[1]))
    turned = vectors[:top] * phases(element, 0, top)[:, None]
    if not alpha and not z:
        result[:top] = turned[: len(result)]
    elif top == 1:
        result[:rows] = column(alpha, z, 0, 0, rows)[:, None] * turned
    elif vectors.shape[1] > _FEW_VECTORS or rows * top <= (
        _SMALL_BLOCK if vectors.shape[1] == 1 else _LARGE_BLOCK
    ):
        result[:rows] = fock_matrix((rows, top), alpha, z) @ turned
    else:
        for index in np.flatnonzero(turned.any(axis=0)):
            result[:rows, index] = _overlap(alpha, z, start, turned[start:, index], 0, rows)
    return result
