"""U† op U for a Qobj, by way of its polynomial."""

import math
from typing import Any

import numpy as np
import qutip

from .._base import DOUBTFUL_ERROR, warn_of_doubt
from .building import build
from .characteristic import under_unitary
from .edge import Verdict
from .heisenberg import GaussianMap, moved
from .polynomial import Layout, Polynomial, monomial_name
from .reading import Matrix, read


def _polynomial_of(op: Any, modes: int, cure: str) -> tuple[Polynomial, Layout]:
    if not isinstance(op, qutip.Qobj):
        raise TypeError(f"op must be a Qobj, got {type(op).__name__}")
    if op.issuper or not op.isoper or op.dims[0] != op.dims[1]:
        raise ValueError(f"op must be a square operator, got type {op.type!r} with dims {op.dims}")
    layout = Layout(tuple(op.dims[0]), tuple(range(modes)))
    if len(layout.dims) != modes or math.prod(layout.dims) != op.shape[0]:
        wanted = "a single mode" if modes == 1 else f"{modes} modes"
        raise ValueError(f"op must act on {wanted}, got dims {op.dims}")
    if min(layout.dims) < 3:
        raise ValueError(
            f"op must have at least 3 levels, got {min(layout.dims)}: on fewer, a² vanishes and "
            "x² cannot be told from a constant"
        )
    _, (polynomial,), doubts = read([Matrix(op, "op")], layout)
    for doubt in doubts:
        is_plausible = polynomial.degree > 1 and layout.dims[doubt.subsystem] > 3
        if doubt.verdict is None or (doubt.verdict is Verdict.PROJECTOR and not is_plausible):
            raise ValueError(f"{doubt.message}; {cure}")
    for doubt in doubts[:1]:
        warn_of_doubt(f"{doubt.message}, and it was put down to the cut; {cure}")
    if message := hidden_degree([polynomial], layout, "op"):
        warn_of_doubt(message)
    return polynomial, layout


def hidden_degree(polynomials: list[Polynomial], layout: Layout, name: str) -> str | None:
    """Describe a reading that may stand for one of higher degree, as x² does for x⁴ on 4 levels."""
    for mode, N in enumerate(layout.levels):
        for polynomial in polynomials if N < 5 else ():
            for powers in polynomial.plain:
                if 2 in (own := powers[2 * mode : 2 * mode + 2]):
                    return (
                        f"{name} was read as quadratic, with a term in {monomial_name(own)}, but "
                        f"on {N} levels x⁴, cos x and every even function of x look like that too; "
                        "use 5 or more levels, or 7 for x⁴"
                    )
    return None


def doubt_of_extension(polynomial: Polynomial, photons: dict[int, float], name: str) -> str | None:
    """Describe a reading that is too uncertain for so many photons in each subsystem."""
    error = polynomial.uncertainty(photons)
    if error <= DOUBTFUL_ERROR * polynomial.largest_coefficient:
        return None
    return (
        f"the elements of {name} may be off by up to {error:.0e} at {max(photons.values()):.0f} "
        "photons: its own levels show only to within rounding how a shallow function, such as a "
        "cosine, goes on that far. Write it on more levels"
    )


def transformed(op: Any, gaussian: GaussianMap, cure: str) -> qutip.Qobj:
    """Return U† op U; ``cure`` says what to do with an operator that cannot be read."""
    polynomial, layout = _polynomial_of(op, len(gaussian.mu), cure)
    displaced = Polynomial({}, {}, polynomial.displaced)
    with np.errstate(over="ignore", invalid="ignore"):
        values, errors = moved(Polynomial(polynomial.plain, polynomial.rounding), gaussian)
        if displaced.displaced:
            displaced = under_unitary(displaced, gaussian.in_ladders())
        size = sum(map(abs, values.values())) + displaced.largest_coefficient
        if not np.isfinite(size * float(max(layout.dims)) ** (polynomial.degree / 2)):
            raise OverflowError("the transformed operator is too large for floats")
    if (error := sum(errors.values())) > DOUBTFUL_ERROR * size:
        warn_of_doubt(
            "the transformed operator is a small difference of large terms, so the rounding of op "
            f"may put it off by {error:.0e}; squeeze along x or p, and rotate afterwards"
        )
    if polynomial.uncertainties:
        photons = dict(enumerate(gaussian.most_photons(layout.dims)))
        if doubt := doubt_of_extension(polynomial, photons, "op"):
            warn_of_doubt(doubt)
    plain = Polynomial.of_numbers(
        {powers: complex(value) for powers, value in values.items()}
    ).plain
    return build(Polynomial(plain, {}, displaced.displaced), layout, type(op.data))
