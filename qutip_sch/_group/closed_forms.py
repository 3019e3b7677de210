"""A Gaussian unitary in the position and coherent-state bases, where it has closed forms.

Phases here reach thousands of radians, so they are formed in the platform's widest float.
"""

import math
from typing import Any

import numpy as np

from .._base import Complexes, Reals, cost
from .._kernels import hermite_series
from . import law
from .law import Parameters, to_long
from .on_amplitudes import SECONDS_PER_HERMITE, phases


def _polar(size: Any, angle: Any, what: str) -> Complexes:
    """Return size exp(i angle), where the angle may have overflowed if the size is 0."""
    angle = np.where(size == 0, 0, angle)
    if not (np.isfinite(angle).all() and np.isfinite(size).all()):
        raise OverflowError(f"the phase of {what} is too large for a float; use smaller arguments")
    return np.asarray(size * (np.cos(angle) + 1j * np.sin(angle)), np.complex128)


def number_state_wave(element: Parameters, x: Reals, n: int) -> Complexes:
    """Return <x|U|n>: a Hermite function, stretched, chirped, shifted and boosted."""
    from flint import arb

    cost.finishes_in_time(
        n * (x.size + 16) * SECONDS_PER_HERMITE, f"n = {n} on {x.size} points", "use fewer points"
    )
    with law.precision(element):
        exact = law.lift(element)
        cosh, sinh = law.hyperbolic(exact.z)
        q, centre = cosh - sinh, exact.alpha * arb(2).sqrt()
        constant = centre.real * centre.imag / 2 - (n + 0.5) * q.arg()
        width, x0, p0, constant, cosh, sinh_imag = map(
            to_long, (abs(q), centre.real, centre.imag, law.wrap(constant), cosh, sinh.imag)
        )
    with np.errstate(over="ignore", invalid="ignore"):
        shifted = x.ravel() - x0
        y = shifted / width
        angle = constant + p0 * shifted - (cosh * y) * (sinh_imag * y)
        points = y.astype(np.float64)
    shape = hermite_series(points, n, np.ones(1, np.complex128)).real / math.sqrt(width)
    wave: Complexes = phases(element, n, 1) * _polar(shape, angle, "the wave function")
    return wave.reshape(x.shape)


def coherent_element(element: Parameters, bra: Complexes, ket: Complexes) -> Complexes:
    """Return <bra|U|ket> between normalised coherent states."""
    with law.precision(element):
        exact = law.lift(element)
        r = abs(exact.z)
        half_angle = exact.z.arg() / 2
        shrink, tanh, sech, log_sech = map(
            to_long, ((-r).exp(), r.tanh(), r.sech(), r.sech().log())
        )
        bra_turn, ket_turn = (
            to_long(ball.real) + 1j * to_long(ball.imag)
            for ball in map(law.turn, (-half_angle, exact.rotation - half_angle))
        )
    with np.errstate(over="ignore", invalid="ignore", under="ignore"):
        shifted = bra.astype(np.clongdouble) - element.alpha
        b, k = shifted * bra_turn, ket.astype(np.clongdouble) * ket_turn
        # On the axes of the squeeze the exponent is a sum of squares, so nothing large cancels.
        miss = (b.real - shrink * k.real) ** 2 + (shrink * b.imag - k.imag) ** 2
        size = np.exp((log_sech - (1 + tanh) * miss) / 2)
        angle = tanh * (b.real * b.imag + k.real * k.imag) + sech * (b.conj() * k).imag
        angle = angle + (element.alpha * shifted.conj()).imag
        values: Complexes = phases(element, 0, 1)[0] * _polar(size, angle, "the element")
    return values
