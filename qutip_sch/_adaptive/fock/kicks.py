"""How far displacements carry the tail of a state, as a first guess at its levels.

A displacement of strength g kicks the amplitude by κ. The j-th kick leads to an energy of about
ω (j κ)², and so leaves the fraction g / (ω (j κ)²) of the amplitude that it found.
"""

import math
from collections.abc import Sequence

import numpy as np

from ..._ladder import Monomial

_MOST_KICKS = 6  # as the levels grow anyway, if a resonance or a weak spring allows more


def _kicks_until(faintest: float, first_fraction: float) -> float:
    """Return the kicks, with a part of the last, after which so faint an amplitude is left."""
    e_folds_left = -math.log(faintest)
    for kick in range(1, _MOST_KICKS + 1):
        e_folds = max(0.0, math.log(kick**2 / first_fraction))
        if e_folds >= e_folds_left:
            return kick - 1 + e_folds_left / e_folds
        e_folds_left -= e_folds
    return _MOST_KICKS


def kicked_amplitude(terms: Sequence[tuple[float, Monomial]], mode: int, faintest: float) -> float:
    """Return the distance in a mode's plane at which the tail has fallen to ``faintest``.

    The ``terms`` are the monomials of H, each with the usual size of its coefficient.
    """
    frequency, kicks = 1e-100, []
    for size, monomial in terms:
        strength = size * float(np.abs(monomial.matrix).max())
        raising, lowering = monomial.exponents_in(mode)
        if strength and (step := abs(raising - lowering.conjugate()) / 2):
            kicks.append((strength, step))
        elif monomial.powers[2 * mode : 2 * mode + 2] == (1, 1) and sum(monomial.powers) == 2:
            frequency += strength
    distances = (step * _kicks_until(faintest, g / frequency / step / step) for g, step in kicks)
    return max(distances, default=0.0)
