"""Whether a model forgets where it started."""

import numpy as np
import scipy.special

from ..._adaptive import Equation, Generator, Space
from ..._base import Complexes
from ..._kernels.evolution import spread_labels
from .liouvillian import Mask

_LARGEST_COMPARED = 8  # dimension of the finite subsystems, up to which all operators are tried
_COMMUTES = 1e-14


def _is_low(space: Space) -> Mask:
    """Say which states have at most one quantum. No cutoff comes near them."""
    return np.asarray(space.quanta[-1] <= 1)


def linked_to_first(generator: Generator) -> tuple[Mask, bool]:
    """Return the states that H and the jumps link to the first, and whether a low one is not.

    If so, something is conserved, such as the parity.
    """
    _, row, column, _ = generator.elements
    is_apart = np.minimum(generator.space.indices, 1)
    spread_labels(is_apart, np.append(row, column), np.append(column, row))
    return is_apart == 0, bool(is_apart[_is_low(generator.space)].any())


def conserves_finite_operator(equation: Equation) -> bool:
    """Say whether an operator of the finite subsystems commutes with H and with every jump."""
    if not 1 < (size := equation.finite) <= _LARGEST_COMPARED:
        return False
    terms = (term for op in (equation.hamiltonian, *equation.baths) for term in op)
    found = [
        each.matrix / np.abs(each.matrix).max() for t in terms for each in t.polynomial.monomials
    ]
    one = np.eye(size)
    matrices = np.array([one, *found, *(matrix.conj().T for matrix in found)])
    commutators = np.einsum("kij,lm->kiljm", matrices, one)
    commutators -= np.einsum("ij,kml->kiljm", one, matrices)
    values = np.linalg.svd(commutators.reshape(-1, size**2), compute_uv=False)
    return bool(values[-2] <= _COMMUTES * values[0])  # the last is that of the identity


def other_start(space: Space, amplitudes: Complexes) -> Complexes:
    """Return a state with a part in every branch, and in every corner of the lowest levels.

    It mixes coherent states with these amplitudes, at [point, mode], and adds a random low ket.
    """
    draw, photons = np.random.default_rng(0), space.coordinates[:-1]
    finite = draw.normal(size=(len(amplitudes), space.finite, 2)) @ [1, 1j]
    logs = np.log(amplitudes + 1e-100) @ photons - scipy.special.gammaln(photons + 1).sum(0) / 2
    kets = np.exp(logs - logs.real.max(axis=1, keepdims=True)) * finite[:, space.coordinates[-1]]
    kets = np.vstack([kets, _is_low(space) * (draw.normal(size=(space.size, 2)) @ [1, 1j])])
    kets /= np.linalg.norm(kets, axis=1, keepdims=True)
    return np.asarray(kets.T @ kets.conj() / len(kets))
