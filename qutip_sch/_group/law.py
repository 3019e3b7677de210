"""The group law and its coefficients in extended precision.

Squeezes amplify rounding by exp(2r) and displacements by |alpha|^2, so this small amount of scalar
work is done with as many bits as that takes, and rounded once at the end.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

from .._base import (
    Ball,
    WideBallError,
    checks,
    split_complex,
    split_float,
    with_enough_bits,
)

_Result = TypeVar("_Result")

_LARGEST_SQUEEZE = 700.0  # exp(r) must be a double
_BASE_BITS = 160  # two doubles, and as many bits as a third for ordinary cancellation
_BITS_PER_SQUEEZE = 6  # terms of size exp(2r) cancel down to exp(-2r), and 4 / ln 2 is 5.8


class Parameters(NamedTuple):
    """exp(i phase) D(alpha) S(z) exp(i rotation a†a), in doubles."""

    alpha: complex = 0j
    z: complex = 0j
    rotation: float = 0.0
    phase: float = 0.0


class Element(NamedTuple):
    """The four parameters of a Gaussian unitary, as FLINT balls."""

    alpha: Ball
    z: Ball
    rotation: Ball
    phase: Ball


def squeeze_parameter(value: complex, name: str = "z") -> complex:
    """Check a squeeze parameter."""
    z = checks.complex_number(name, value)
    if abs(z) > _LARGEST_SQUEEZE:
        raise ValueError(f"{name} must be at most {_LARGEST_SQUEEZE:g} in modulus, got {value}")
    return z


def _bits(elements: tuple[Parameters, ...]) -> int:
    bits = _BASE_BITS
    for alpha, z, rotation, phase in elements:
        size = max(1.0, abs(alpha), abs(rotation), abs(phase))
        bits += int(_BITS_PER_SQUEEZE * abs(z)) + 2 * math.frexp(size)[1]
    return bits


def evaluate(work: Callable[[], _Result], *elements: Parameters) -> _Result:
    """Return ``work()``, which computes with these elements as balls and rounds what it finds."""
    return with_enough_bits(_bits(elements), work)


def lift(head: Parameters, tail: Parameters | None = None) -> Element:
    """Return ``head + tail`` as balls."""
    from flint import acb, arb

    element = Element(acb(head.alpha), acb(head.z), arb(head.rotation), arb(head.phase))
    if tail is None:
        return element
    return Element(*(ball + rest for ball, rest in zip(element, tail, strict=True)))


def lower(element: Element) -> tuple[Parameters, Parameters]:
    """Return the nearest doubles, and what they leave over."""
    alpha, z = split_complex(element.alpha), split_complex(element.z)
    rotation, phase = split_float(element.rotation), split_float(element.phase)
    head, tail = (Parameters(alpha[k], z[k], rotation[k], phase[k]) for k in (0, 1))
    return head, tail


def turn(angle: Ball) -> Ball:
    """Return exp(i angle)."""
    from flint import acb

    return acb(0, angle).exp()


def wrap(angle: Ball) -> Ball:
    """Return the equivalent angle in [-pi, pi]."""
    from flint import arb

    if abs(float(angle)) <= math.pi:
        return angle
    circle = 2 * arb.pi()
    wrapped = angle - circle * (angle / circle + 0.5).mid().floor()
    if not abs(float(wrapped)) <= math.pi:  # the turns were miscounted, which no radius shows
        raise WideBallError
    return wrapped


def hyperbolic(z: Ball) -> tuple[Ball, Ball]:
    """Return cosh r and exp(i theta) sinh r, for z = r exp(i theta)."""
    from flint import acb, arb

    r = abs(z)
    if r.is_zero():
        return arb(1), acb(0)
    sinh, cosh = r.sinh_cosh()
    return cosh, z * (sinh / r)


def bogoliubov(element: Element) -> tuple[Ball, Ball]:
    """Return mu and nu in U† a U = mu a + nu a† + alpha."""
    cosh, sinh = hyperbolic(element.z)
    spin = turn(element.rotation)
    return cosh * spin, -sinh * spin.conjugate()


def _asinh_ratio(size: Ball) -> Ball:
    """Return asinh(size) / size, also for a ball around 0, where it is within size^2 of 1."""
    from flint import arb

    return size.asinh() / size if size > 0 else arb(1, (size * size).abs_upper())


def product(left: Element, right: Element) -> Element:
    """Return ``left right``."""
    spin = turn(left.rotation)
    cosh1, sinh1 = hyperbolic(left.z)
    turned = spin * right.alpha
    moved = cosh1 * turned - sinh1 * turned.conjugate()
    phase = left.phase + right.phase + (left.alpha * moved.conjugate()).imag
    rotation = left.rotation + right.rotation
    z = right.z * spin * spin
    if left.z.is_zero() or right.z.is_zero():
        z += left.z
    else:
        # S(z1) S(z2) = S(z) exp(i twist (a†a + 1/2)). Re mu > 0, so the twist has no branch.
        cosh2, sinh2 = hyperbolic(z)
        mu = cosh1 * cosh2 + sinh1 * sinh2.conjugate()
        sinh = (sinh1 * cosh2 + cosh1 * sinh2) * mu / abs(mu)
        z = sinh * _asinh_ratio(abs(sinh))
        twist = mu.arg()
        rotation, phase = rotation + twist, phase + twist / 2
    return Element(left.alpha + moved, z, wrap(rotation), wrap(phase))


def inverse(element: Element) -> Element:
    """Return the adjoint."""
    mu, nu = bogoliubov(element)
    alpha = nu * element.alpha.conjugate() - mu.conjugate() * element.alpha
    z = -element.z * turn(-2 * element.rotation)
    return Element(alpha, z, -element.rotation, -element.phase)
