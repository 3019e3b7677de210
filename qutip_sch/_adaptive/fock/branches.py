"""Rare branches of a state, which count for more than their probability.

A qubit that is excited with the amplitude 1e-5 may send its mode far from the rest. Only 1e-10 of
the probability is then out there, but a coherence of 1e-5 depends on it. So levels are judged on
populations in which each branch has the root of its probability.
"""

import numpy as np

from ..._base import Reals
from .state import State

_LARGEST_FINITE = 32  # dimension, beyond which this would cost more than the steps do
_COMMON = 0.01  # probability of a branch that needs no help
_RAREST_OF_KET, _RAREST_OF_MATRIX = 1e-16, 1e-8  # below which raising would only raise noise
_SLACK = 10  # by which a raised branch is discounted, as only a few means depend on it


def most_raising(is_density: bool) -> float:
    """Return the largest factor by which a population is raised."""
    return float((_RAREST_OF_MATRIX if is_density else _RAREST_OF_KET) ** -0.5 / _SLACK)


def raised_populations(state: State) -> Reals:
    """Return the populations, with the rare eigenstates of the finite subsystems raised."""
    space, populations = state.space, state.populations
    if not 1 < space.finite <= _LARGEST_FINITE or (len(state.array) > 1 and not state.is_density):
        return populations
    # A block has the states that share their photons. The last place stands for a missing one.
    _, block = np.unique(space.indices // space.finite, return_inverse=True)
    places = np.full((block.max() + 1, space.finite), -1)
    places[block, space.coordinates[-1]] = np.arange(space.size)
    rows, columns, first = places[:, :, None], places[:, None], state.array[0]
    blocks = first[rows, columns] if state.is_density else first[rows] * first[columns].conj()
    blocks *= (rows >= 0) & (columns >= 0)
    weights, vectors = np.linalg.eigh(blocks.sum(axis=0))
    if weights[0] >= _COMMON * weights[-1]:
        return populations
    rarest = _RAREST_OF_MATRIX if state.is_density else _RAREST_OF_KET
    raising = (vectors * np.maximum(weights / weights[-1], rarest) ** -0.25) @ vectors.conj().T
    raised = ((raising @ blocks) * raising.conj()).sum(axis=2).real
    return np.asarray(np.maximum(populations, raised[block, space.coordinates[-1]] / _SLACK))
