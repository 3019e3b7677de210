"""Spectra of quadratic models, in closed form."""

import numpy as np

from ..._adaptive import (
    Equation,
    in_frame,
)
from ..._base import DOUBTFUL_ERROR, EPSILON, Reals, warn_of_doubt
from ..._exact import Means
from ..._group import Parameters
from ..._ladder import Polynomial, Powers, combination, product
from ..._model import (
    Model,
)
from ..steady import (
    steady_gaussian,
)
from .resolvent import resolved

_CHUNK = 2**12  # frequencies at a time, which bounds the memory


def _derivative(equation: Equation, powers: Powers) -> dict[Powers, complex]:
    """Return a monomial's time derivative in the Heisenberg picture, without its constant."""
    op = Polynomial.of_numbers({powers: 1})

    def commutator(left: Polynomial, right: Polynomial) -> Polynomial:
        return combination([(1, product(left, right)), (-1, product(right, left))])

    parts = [(1j, commutator(piece.polynomial, op)) for piece in equation.hamiltonian]
    for jump in (piece.polynomial for bath in equation.baths for piece in bath):
        parts.append((0.5 + 0j, product(jump.dag(), commutator(op, jump))))
        parts.append((0.5 + 0j, product(commutator(jump.dag(), op), jump)))
    found = combination(parts).numbers
    return {new: value for new, value in found.items() if 0 < sum(new) <= sum(powers)}


def rational_spectrum(
    model: Model, later: Polynomial, earlier: Polynomial, frequencies: Reals
) -> Reals:
    """The monomials of A span a finite space in time, so the spectrum is a rational function."""
    gaussian = steady_gaussian(model)
    frame = tuple(map(Parameters, gaussian.alpha[:, 0].tolist()))  # where nothing cancels
    equation = Equation.of(model).seen_from(frame)
    later = in_frame(later, frame)
    earlier = in_frame(earlier, frame)
    means = Means.of_steady(gaussian._replace(alpha=0 * gaussian.alpha, shift=0 * gaussian.shift))
    earlier = Polynomial({powers: value for powers, value in earlier.terms.items() if any(powers)})
    monomials, rates = [powers for powers in later.terms if any(powers)], []
    for powers in monomials:  # which grows, until it is closed
        rates.append(_derivative(equation, powers))
        monomials += [new for new in rates[-1] if new not in monomials]
    if not monomials:
        return np.zeros(len(frequencies))

    def mean(op: Polynomial) -> complex:
        return complex(means.bounded(op)[0][0])

    ops = [Polynomial.of_numbers({powers: 1}) for powers in monomials]
    moments = np.array([mean(product(op, earlier)) - mean(op) * mean(earlier) for op in ops])
    matrix = np.array([[rate.get(powers, 0j) for powers in monomials] for rate in rates])
    weights = np.array([later.numbers.get(powers, 0j) for powers in monomials])
    values, errors = [], []
    for some in np.array_split(frequencies, len(frequencies) // _CHUNK + 1):
        x = resolved(matrix, moments, some)
        gaps = np.abs(1j * some - np.linalg.eigvals(matrix)[:, None]).min(axis=0)
        values.append(2 * (weights @ x).real)
        sizes = np.abs(moments).max() + np.abs(matrix).max() * np.abs(x).max(axis=0)
        errors.append(EPSILON * np.abs(weights).sum() * sizes / gaps)
    spectrum, error = np.concatenate(values), float(np.concatenate(errors).max())
    if error > DOUBTFUL_ERROR * np.abs(spectrum).max() > 0:
        warn_of_doubt(
            f"the spectrum is a small difference of large terms, and may be off by {error:.0e}"
        )
    return spectrum
