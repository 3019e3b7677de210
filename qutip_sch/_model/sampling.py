"""A model's own coefficients, as the numbers to be searched."""

import math
from typing import Any

import numpy as np

from .._base import Reals
from .model import Model
from .search import FIRST_SAMPLES, Search


class Coefficients:
    """Each is scaled by its term to a rate, in a run that lasts for ``span``."""

    def __init__(self, model: Model, span: float) -> None:
        self.model = model
        sizes = [
            max(np.abs(matrix).max() for matrix in term.polynomial.terms.values())
            / (1 if op is model.hamiltonian else math.sqrt(span))
            for op in model.operators
            for term in op.varying
        ]
        self._sizes = np.array([0, *sizes])

    def sample(self, times: Reals) -> tuple[Reals, Reals]:
        """Return the real and imaginary parts in a row for each time, and their moduli."""
        parts = [np.zeros((len(times), 1)), self.model.sample_hamiltonian(times)]
        parts += [bath.sample(times) for bath in self.model.baths]
        values = np.ascontiguousarray(np.concatenate(parts, axis=1) * self._sizes)
        return values.view(np.float64), np.repeat(np.abs(values), 2, axis=1)


def smooth_stretches(model: Model, times: Reals, options: dict[str, Any]) -> Reals:
    """Return the edges between which the coefficients have no jump and no hidden pulse.

    The model must be unused, because the search looks closer only at what it has not seen change.
    """
    if model.is_constant:
        return times[[0, -1]]
    with np.errstate(all="ignore"):
        source = Coefficients(model, float(times[-1] - times[0]))
        source.sample(seen := np.linspace(times[0], times[-1], FIRST_SAMPLES))
        windows = Search(source, times, seen, options, 1).windows(times[0], times[-1])
        return np.unique(np.concatenate([panels.edges for panels in windows]))
