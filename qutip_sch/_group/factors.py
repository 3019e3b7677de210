"""A Gaussian unitary of several modes, as factors whose Fock elements are known.

It is an interferometer, then D(alpha) S(z) on each mode, then another interferometer; and each
interferometer is a phase on each mode, then beam splitters between neighbours.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from .._base import EPSILON, Complexes, Reals


class Factors(NamedTuple):
    """mu = last cosh(r) first and nu = last sinh(r) first*; the shift is ``last @ alpha``."""

    first: Complexes
    r: Reals
    alpha: Complexes
    last: Complexes


class Splitter(NamedTuple):
    """A real rotation of ``mode`` and the next one, followed by a phase on each."""

    mode: int
    cos: float
    sin: float
    angles: tuple[float, float]


def independent_groups(mu: Complexes, nu: Complexes) -> list[list[int]]:
    """Return the sets of modes that nothing couples to each other."""
    coupled = (mu != 0) | (nu != 0)
    groups: list[list[int]] = []
    for mode, neighbours in enumerate((coupled | coupled.T).tolist()):
        joined = [group for group in groups if any(neighbours[other] for other in group)]
        groups = [group for group in groups if group not in joined]
        groups.append([*sorted(other for group in joined for other in group), mode])
    return groups


def blur(mu: Complexes, nu: Complexes) -> tuple[float, float]:
    """Estimate how far the rounding of mu and nu can move an element, relatively and absolutely.

    A strong squeeze hides the weaker ones that it is mixed with, but also makes the elements small.
    """
    errors = []
    for modes in independent_groups(mu, nu):
        cosh = np.linalg.svd(mu[modes][:, modes], compute_uv=False)
        rounding = len(modes) * EPSILON * cosh[0]
        least = np.maximum(1, cosh - rounding)
        relative = min(1, rounding / least[-1])
        errors.append((relative, relative * np.prod(least**-0.5)))
    relative, absolute = np.max(errors, axis=0).tolist()
    return relative, absolute


def _takagi(symmetric: Complexes) -> tuple[Complexes, Reals]:
    """Return a unitary A and s >= 0 with ``symmetric`` = A diag(s) Aᵀ, also where s repeat."""
    modes = len(symmetric)
    real = np.empty((2 * modes, 2 * modes))
    real[:modes, :modes], real[modes:, modes:] = symmetric.real, -symmetric.real
    real[:modes, modes:] = real[modes:, :modes] = symmetric.imag
    values, vectors = np.linalg.eigh(real)
    values, vectors = values[: modes - 1 : -1], vectors[:, : modes - 1 : -1]
    # The eigenvalues are ±s, with vectors v and i v, which rounding mixes where s is near 0.
    # Orthogonalising from the largest s down moves only those vectors that do not matter.
    unitary, triangle = np.linalg.qr(vectors[:modes] + 1j * vectors[modes:])
    return unitary * np.exp(1j * np.angle(triangle.diagonal())), np.maximum(values, 0)


def nearest_unitary(matrix: Complexes) -> Complexes:
    """Return the unitary factor of the polar decomposition."""
    left, _, right = np.linalg.svd(matrix)
    return np.asarray(left @ right)


def factorise(mu: Complexes, nu: Complexes, alpha: Complexes) -> Factors:
    """Return the Bloch–Messiah factors, which give back mu and nu to the rounding of mu.

    The singular vectors of mu are arbitrary where squeezings are equal, but its polar factor
    ``last @ first`` is not. Taking that out of nu leaves a symmetric matrix.
    """
    passive = nearest_unitary(mu)
    symmetric = nu @ passive.T / 2
    last, sinh = _takagi(symmetric + symmetric.T)
    back = last.conj().T
    return Factors(back @ passive, np.arcsinh(sinh), back @ alpha, last)


def splitters(unitary: Complexes) -> tuple[list[float], list[Splitter]]:
    """Return the phase of each mode and then the splitters, in the order in which they act."""
    rest, found = unitary.copy(), []
    for column in range(len(rest) - 1):
        for mode in reversed(range(column, len(rest) - 1)):
            x, y = rest[mode : mode + 2, column].tolist()
            if y:
                angle, angles = math.atan2(abs(y), abs(x)), (cmath.phase(x), cmath.phase(y))
                cos, sin = math.cos(angle), math.sin(angle)
                u, v = (cmath.rect(1, -part) for part in angles)
                inverse = np.array([[cos * u, sin * v], [-sin * u, cos * v]])
                rest[mode : mode + 2] = inverse @ rest[mode : mode + 2]
                found.append(Splitter(mode, cos, sin, angles))
    return np.angle(rest.diagonal()).tolist(), found[::-1]
