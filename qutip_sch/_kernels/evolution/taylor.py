"""Taylor's series of exp(hK) on a ket, in place of a Runge-Kutta step, if K is constant.

Its terms take the place of the stages. Twelve of them give order 12 where Dormand and Prince reach
order 8, and each needs only the one before it. They also give the ket anywhere within the step.
"""

import functools

import numpy as np

from ..compiler import WIDTH, inlined, load, store
from .kets import apply_to_ket
from .runge_kutta import OF_ERRORS, OF_NEXT, STAGES, STATE, System, Tableau
from .stencil import PAIR


@functools.cache
def taylor() -> Tableau:
    """Return the rows that add the terms up. Both estimates of the error are the last term."""
    factors = np.zeros((OF_ERRORS + 2, STAGES))
    factors[OF_NEXT], factors[OF_ERRORS:, -1] = 1, 1
    return Tableau(factors, np.zeros(STAGES), np.arange(STAGES), np.empty((0, STAGES)))


@inlined
def find_terms(system: System, step: float, count: int, shift: complex) -> None:
    """Set the first ``count`` stages to the terms of exp(step (K + shift)), over the step."""
    vectors, sheet, plane = system.vectors, system.sheet, system.packing.plane
    source, factor = STATE * system.size, 1.0
    for term in range(count):
        for at in range(0, system.packing.length - PAIR, PAIR):
            place = WIDTH + (at >> 1)
            store(sheet, place, factor * load(vectors, source + at))
            store(sheet, place + plane, factor * load(vectors, source + at + WIDTH))
        apply_to_ket(system, 0, shift, term)
        source, factor = term * system.size, step / (term + 2)
