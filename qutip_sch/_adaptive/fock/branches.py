"""Rare branches of a state, which count for more than their probability.

A qubit that is excited with the amplitude 1e-5 may send its mode far from the rest. Only 1e-10 of
the probability is then out there, but a coherence of 1e-5 depends on it. So levels and frames are
judged on a copy in which each branch has the root of its probability.
"""

from typing import NamedTuple

import numpy as np

from ..._base import Complexes
from .frames import State

_LARGEST_FINITE = 32  # dimension, beyond which this would cost more than the steps do
_COMMON = 0.01  # probability of a branch that needs no help
# By the axes of a state: the probability below which raising a branch would only raise noise.
_RAREST = {2: 1e-16, 3: 1e-8}


class Branches(NamedTuple):
    """The matrix on the finite subsystems that raises them; None if nothing is rare."""

    matrix: Complexes | None

    @classmethod
    def of(cls, state: State, is_positive: bool) -> "Branches":
        """Find them as the eigenvectors of the finite subsystems' own state."""
        size, array = state.space.finite, state.array
        if not (is_positive and 1 < size <= _LARGEST_FINITE and array.shape[-1] == 1):
            return cls(None)
        if array.ndim == 2:
            reduced = array.reshape(-1, size).T @ array.reshape(-1, size).conj()
        else:
            reduced = array.reshape(-1, size, len(array) // size, size).trace(axis1=0, axis2=2)
        weights, vectors = np.linalg.eigh(reduced)
        if weights[0] >= _COMMON * weights[-1]:
            return cls(None)
        factors = np.maximum(weights / weights[-1], _RAREST[array.ndim]) ** -0.25
        return cls((vectors * factors) @ vectors.conj().T)

    def raised(self, arrays: Complexes, noise: float = 0.0) -> Complexes:
        """Return that copy of several states, without their entries below ``noise``."""
        if self.matrix is None:
            return arrays
        size = len(self.matrix)
        flat = arrays * (np.abs(arrays) > noise) if noise else arrays
        if arrays.ndim == 3:
            return np.asarray(flat.reshape(-1, size) @ self.matrix.T).reshape(arrays.shape)
        flat = flat.reshape(-1, size) @ self.matrix
        return np.asarray(self.matrix @ flat.reshape(-1, size, arrays.shape[1])).reshape(
            arrays.shape
        )
