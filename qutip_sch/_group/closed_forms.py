"""A Gaussian unitary in the position and coherent-state bases, where it has closed forms.

Phases here reach thousands of radians, so they are formed with twice the digits of a double.
"""

import math

import numpy as np

from .._base import Ball, Complexes, DoubleDouble, Reals, cost, split_float
from .._kernels import hermite_series
from . import law
from .law import Parameters
from .on_amplitudes import SECONDS_PER_HERMITE, SPARE_POINTS, phases

_OUT_OF_REACH = 40.0  # exp(-40^2 / 2) is below any double


def _rounded(*balls: Ball) -> list[DoubleDouble]:
    return [DoubleDouble(*split_float(ball)) for ball in balls]


def _polar(size: Reals, angle: DoubleDouble, what: str) -> Complexes:
    """Return size exp(i angle), where the angle may have overflowed if the size is 0."""
    values = np.where(size == 0, 0, size * angle.turn())
    if not np.isfinite(values).all():
        raise OverflowError(f"the phase of {what} is too large for a float; use smaller arguments")
    return values


def _wave_constants(element: Parameters, n: int) -> list[DoubleDouble]:
    from flint import arb

    exact = law.lift(element)
    cosh, sinh = law.hyperbolic(exact.z)
    q, centre = cosh - sinh, exact.alpha * arb(2).sqrt()
    constant = centre.real * centre.imag / 2 - (n + 0.5) * q.arg()
    return _rounded(1 / abs(q), centre.real, centre.imag, law.wrap(constant), cosh, sinh.imag)


def number_state_wave(element: Parameters, x: Reals, n: int) -> Complexes:
    """Return <x|U|n>: a Hermite function, stretched, chirped, shifted and boosted."""
    seconds = n * (x.size + SPARE_POINTS) * SECONDS_PER_HERMITE
    cost.finishes_in_time(seconds, f"n = {n} on {x.size} points", "use fewer points")
    scale, x0, p0, constant, cosh, sinh_imag = law.evaluate(
        lambda: _wave_constants(element, n), element
    )
    with np.errstate(all="ignore"):
        shifted = DoubleDouble(x.ravel()) - x0
        y = shifted * scale
        points = np.where(np.isnan(y.head), np.inf, y.head)  # what overflows is far away
        shape = hermite_series(points, n, np.ones(1, np.complex128)).real * math.sqrt(scale.head)
        angle = constant + p0 * shifted - (cosh * y) * (sinh_imag * y)
        wave = phases(element, n, 1) * _polar(shape, angle, "the wave function")
    return wave.reshape(x.shape)


def _coherent_constants(element: Parameters) -> list[DoubleDouble]:
    exact = law.lift(element)
    r, half_angle = abs(exact.z), exact.z.arg() / 2
    of_bra, of_ket = law.turn(-half_angle), law.turn(exact.rotation - half_angle)
    turns = of_bra.real, of_bra.imag, of_ket.real, of_ket.imag
    return _rounded((-r).exp(), r.tanh(), r.sech(), -(1 + r.tanh()) / 2, *turns)


def _rotated(
    x: DoubleDouble, y: DoubleDouble, cos: DoubleDouble, sin: DoubleDouble
) -> tuple[DoubleDouble, DoubleDouble]:
    return x * cos - y * sin, x * sin + y * cos


def coherent_element(element: Parameters, bra: Complexes, ket: Complexes) -> Complexes:
    """Return <bra|U|ket> between normalised coherent states."""
    shrink, tanh, sech, decay, bra_cos, bra_sin, ket_cos, ket_sin = law.evaluate(
        lambda: _coherent_constants(element), element
    )
    with np.errstate(all="ignore"):
        x0, y0 = DoubleDouble(element.alpha.real), DoubleDouble(element.alpha.imag)
        x, y = DoubleDouble(bra.real) - x0, DoubleDouble(bra.imag) - y0
        bx, by = _rotated(x, y, bra_cos, bra_sin)
        kx, ky = _rotated(DoubleDouble(ket.real), DoubleDouble(ket.imag), ket_cos, ket_sin)
        # On the axes of the squeeze the exponent is a sum of squares, so nothing large cancels.
        dx, dy = bx - shrink * kx, shrink * by - ky
        size = math.sqrt(sech.head) * (decay * (dx * dx + dy * dy)).exp()
        size = np.where(np.hypot(dx.head, dy.head) > _OUT_OF_REACH, 0, size)
        of_bra, of_ket = tanh * bx * by + (y0 * x - x0 * y), tanh * kx * ky
        angle = of_bra + of_ket + (sech * bx * ky - sech * by * kx)
        values: Complexes = phases(element, 0, 1)[0] * _polar(size, angle, "the element")
    return values
