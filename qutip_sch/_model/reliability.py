"""The error that comes from reading operators on few levels, and using them on many."""

from collections.abc import Iterable, Sequence

from .._base import DOUBTFUL_ERROR, Reals, warn_of_doubt
from .._ladder import Layout, Polynomial
from .model import Model


def _uncertainty(polynomial: Polynomial, layout: Layout, photons: Sequence[float]) -> float:
    """Return how far an operator may be off, in states with so many photons in each mode."""
    if not polynomial.uncertainties:
        return 0.0
    return polynomial.uncertainty(dict(zip(layout.modes, photons, strict=True)))


def uncertain_rate(model: Model, photons: Sequence[float], sizes: Reals | None = None) -> float:
    """Return the rate at which the uncertainty of a model's operators may change a state.

    ``sizes`` holds the usual modulus of each coefficient, if the model depends on time.
    """
    rate, coefficients = 0.0, iter(() if sizes is None else sizes.tolist())
    for op in model.operators:
        weights = [1.0] * len(op.fixed) + [next(coefficients) for _ in op.varying]
        terms = [(weight, term.polynomial) for weight, term in zip(weights, op.terms, strict=True)]
        error = sum(weight * _uncertainty(each, model.layout, photons) for weight, each in terms)
        if error and op is not model.hamiltonian:  # a collapse operator enters with its square
            error *= 2 * sum(weight * each.size_at(max(photons)) for weight, each in terms)
        rate += error
    return rate


def uncertainty_of_means(
    observed: Iterable[Polynomial], layout: Layout, photons: Sequence[float]
) -> float:
    """Return the largest uncertainty of these operators, relative to their coefficients."""
    errors = (
        _uncertainty(each, layout, photons) / each.largest_coefficient
        for each in observed
        if each.uncertainties and not each.is_zero
    )
    return max(errors, default=0.0)


def warn_of_reading(layout: Layout, photons: Sequence[float], error: float) -> None:
    """Say that the user's levels show too little of an operator, if the ``error`` matters."""
    if error > DOUBTFUL_ERROR:
        warn_of_doubt(
            f"the result may be off by up to {min(error, 1):.0e}: the state reaches about "
            f"{max(photons):.0f} photons, and matrices on dims {list(layout.dims)} show too little "
            "of a shallow function, such as a cosine, to be sure how it goes on that far. Write "
            "them on more levels"
        )
