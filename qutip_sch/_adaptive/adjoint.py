"""The Heisenberg picture of a constant model, on levels that are known to suffice."""

from collections.abc import Iterator, Mapping
from typing import Any

from .._base import Complexes, Reals
from .._ladder import Polynomial, Sparse, matrix_on
from .fock import Equation, Space
from .pulses import Stretch
from .stepping import Stepper, linear_system


def evolved_operator(
    equation: Equation, space: Space, op: Polynomial, delays: Reals, options: Mapping[str, Any]
) -> Iterator[Complexes]:
    """Yield, for increasing delays from 0, what to multiply a flat rho by for the later mean."""
    ((generator, _),) = equation.generator(space, True)
    transposed = Sparse(generator.column, generator.row, generator.value)
    system = linear_system([(transposed, None)], space.size**2, 1)
    stepper = Stepper(system, True, options, float(delays[-1]), Stretch(float(delays[-1])))
    first = matrix_on(op, space.levels).to_csr(space.size).T.toarray().reshape(-1, 1)
    unit = abs(first).max() or 1.0
    stepper.start(0.0, first / unit)
    yield first[:, 0]
    for delay in delays[1:].tolist():
        yield unit * stepper.advance(delay)[0][:, 0]
