"""The initial state as kets, and the trajectories that each of them gets."""

from typing import NamedTuple

import numpy as np
import qutip
from qutip.solver.multitraj import _InitialConditions

from ..._base import EPSILON, TOLERATED_LOSS, Complexes, state_array, warn_of_doubt


class Mixture(NamedTuple):
    """Normalised kets, with their probabilities and their numbers of trajectories."""

    kets: Complexes  # at [ket, state]
    probabilities: list[float]
    counts: list[int]

    def weight(self, ket: int) -> float:
        """Return the weight of a ket's trajectories, which makes up for rounding their number."""
        return self.probabilities[ket] * sum(self.counts) / self.counts[ket]


def _eigenstates(state: qutip.Qobj, matrix: Complexes) -> tuple[Complexes, list[float]]:
    """Return the eigenstates of a density matrix that are more than rounding, and their weights."""
    if np.abs(matrix - matrix.conj().T).max() > TOLERATED_LOSS * np.abs(matrix).max():
        raise ValueError(
            "state must be a ket or a density matrix, got an operator that is not Hermitian"
        )
    values, kets = (state if state.isherm else (state + state.dag()) / 2).eigenstates()
    if (negative := -values[values < 0].sum()) > TOLERATED_LOSS * np.abs(values).sum():
        warn_of_doubt(
            f"state has negative eigenvalues that add up to {-negative:.2g}, which trajectories "
            "must leave out; use mesolve"
        )
    kept = np.flatnonzero(values > 4 * EPSILON * np.abs(values).max())
    return np.array([kets[index].full().ravel() for index in kept]), values[kept].tolist()


def read_mixture(state: qutip.Qobj, ntraj: int | None) -> Mixture:
    """Normalise a ket, or share the trajectories among a density matrix's eigenstates."""
    array = state_array(state)
    if not array.any():
        raise ValueError("state must not be zero")
    if array.ndim == 1:
        return Mixture(array[None] / np.linalg.norm(array), [1.0], [ntraj or 1])
    kets, probabilities = _eigenstates(state, array)
    if not probabilities:
        raise ValueError("state must be a ket or a density matrix, got no positive eigenvalue")
    if ntraj is not None and ntraj < len(kets):
        raise ValueError(
            f"ntraj must be at least {len(kets)}, one for each eigenstate of this mixed state, "
            f"got {ntraj}"
        )
    total = sum(probabilities)
    shares = [(None, probability / total) for probability in probabilities]
    return Mixture(kets, probabilities, list(_InitialConditions(shares, ntraj or len(kets)).ntraj))
