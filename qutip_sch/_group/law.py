"""The group law and its coefficients in extended precision.

Squeezes amplify rounding by exp(2r) and displacements by |alpha|^2, so this small amount of scalar
work is done with as many bits as that takes, and rounded once at the end.
"""

import math
from contextlib import AbstractContextManager
from typing import Any, NamedTuple

import numpy as np

from .._base import checks, working_precision

_LARGEST_SQUEEZE = 700.0  # exp(r) must be a double


class Parameters(NamedTuple):
    """exp(i phase) D(alpha) S(z) exp(i rotation a†a), in doubles."""

    alpha: complex = 0j
    z: complex = 0j
    rotation: float = 0.0
    phase: float = 0.0


class Element(NamedTuple):
    """The same four parameters as FLINT balls."""

    alpha: Any
    z: Any
    rotation: Any
    phase: Any


def squeeze_parameter(value: Any, name: str = "z") -> complex:
    """Check a squeeze parameter."""
    z = checks.complex_number(name, value)
    if abs(z) > _LARGEST_SQUEEZE:
        raise ValueError(f"{name} must be at most {_LARGEST_SQUEEZE:g} in modulus, got {value}")
    return z


def precision(*elements: Parameters) -> AbstractContextManager[None]:
    """Work with enough bits that 32 digits survive any cancellation between these elements."""
    bits = 160
    for alpha, z, rotation, phase in elements:
        size = max(1.0, abs(alpha), abs(rotation), abs(phase))
        bits += int(6 * abs(z)) + 2 * math.frexp(size)[1]
    return working_precision(bits)


def lift(head: Parameters, tail: Parameters | None = None) -> Element:
    """Return ``head + tail`` as balls."""
    from flint import acb, arb

    element = Element(acb(head.alpha), acb(head.z), arb(head.rotation), arb(head.phase))
    if tail is None:
        return element
    return Element(*((ball + rest).mid() for ball, rest in zip(element, tail, strict=True)))


def to_float(ball: Any) -> float:
    """Round a real ball; what cannot be told from 0 is 0."""
    return 0.0 if 0 in ball and ball.rad() < 1e-30 else float(ball)


def to_complex(ball: Any) -> complex:
    """Round a complex ball."""
    return complex(to_float(ball.real), to_float(ball.imag))


def split(ball: Any) -> tuple[complex, complex]:
    """Return a complex ball as the nearest double and what that leaves over."""
    head = to_complex(ball)
    return head, to_complex(ball - head)


def to_long(ball: Any) -> np.longdouble:
    """Round a real ball to the widest float that NumPy has."""
    head = float(ball)
    return np.longdouble(head) + np.longdouble(float(ball - head))


def lower(element: Element) -> tuple[Parameters, Parameters]:
    """Return the nearest doubles, and what they leave over."""
    from flint import acb

    alpha, z, rotation, phase = (split(acb(ball)) for ball in element)
    head, tail = (Parameters(alpha[k], z[k], rotation[k].real, phase[k].real) for k in (0, 1))
    return head, tail


def turn(angle: Any) -> Any:
    """Return exp(i angle)."""
    from flint import acb

    return acb(0, angle).exp()


def wrap(angle: Any) -> Any:
    """Return the equivalent angle in [-pi, pi]."""
    from flint import arb

    if abs(float(angle)) <= math.pi:
        return angle
    circle = 2 * arb.pi()
    return angle - circle * (angle / circle + 0.5).mid().floor()


def hyperbolic(z: Any) -> tuple[Any, Any]:
    """Return cosh r and exp(i theta) sinh r, for z = r exp(i theta)."""
    from flint import acb, arb

    r = abs(z.mid())
    if r.is_zero():
        return arb(1), acb(0)
    sinh, cosh = r.sinh_cosh()
    return cosh, z * (sinh / r)


def bogoliubov(element: Element) -> tuple[Any, Any]:
    """Return mu and nu in U† a U = mu a + nu a† + alpha."""
    cosh, sinh = hyperbolic(element.z)
    spin = turn(element.rotation)
    return cosh * spin, -sinh * spin.conjugate()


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
        size = abs(sinh.mid())
        z = sinh if size.is_zero() else sinh * (size.asinh() / size)
        twist = mu.arg()
        rotation, phase = rotation + twist, phase + twist / 2
    return Element(left.alpha + moved, z, wrap(rotation), wrap(phase))


def inverse(element: Element) -> Element:
    """Return the adjoint."""
    mu, nu = bogoliubov(element)
    alpha = nu * element.alpha.conjugate() - mu.conjugate() * element.alpha
    z = -element.z * turn(-2 * element.rotation)
    return Element(alpha, z, -element.rotation, -element.phase)


def conjugate_form(element: Element, form: tuple[complex, ...]) -> list[complex]:
    """Return the coefficients of 1, a, a†, a², a†² and a†a in U† (that form) U."""
    from flint import acb

    constant, a, a_dag, a2, a_dag2, number = map(acb, form)
    mu, nu = bogoliubov(element)
    alpha = element.alpha
    mu_c, nu_c, alpha_c = mu.conjugate(), nu.conjugate(), alpha.conjugate()
    constant += a * alpha + a_dag * alpha_c + number * (alpha * alpha_c + nu * nu_c)
    constant += a2 * (alpha * alpha + mu * nu) + a_dag2 * (alpha_c * alpha_c + mu_c * nu_c)
    a, a_dag = a + 2 * a2 * alpha + number * alpha_c, a_dag + 2 * a_dag2 * alpha_c + number * alpha
    coefficients = (
        constant,
        a * mu + a_dag * nu_c,
        a * nu + a_dag * mu_c,
        a2 * mu * mu + a_dag2 * nu_c * nu_c + number * mu * nu_c,
        a2 * nu * nu + a_dag2 * mu_c * mu_c + number * mu_c * nu,
        2 * (a2 * mu * nu + a_dag2 * mu_c * nu_c) + number * (mu * mu_c + nu * nu_c),
    )
    return [to_complex(ball) for ball in coefficients]
