"""The state that a damped network settles in."""

import math

import numpy as np
import scipy.linalg

from ..._base import DOUBTFUL_ERROR, EPSILON, Reals, warn_of_doubt
from ..._ladder import GaussianMap
from ..._model import Model
from .equations import NetworkEquations
from .flows import network_map


def _decay(matrix: Reals, speed: float) -> float:
    """Return the rate of the slowest normal mode, which must be damped."""
    growth = float(np.linalg.eigvals(matrix).real.max())
    rounding = 16 * EPSILON * speed
    if growth > rounding:
        raise ValueError(
            "there is no steady state: the network is above threshold, as one of its normal modes "
            f"grows at the rate {growth:.6g}"
        )
    if growth >= -rounding:
        raise ValueError(
            "there is no steady state, or no unique one: a normal mode of the network is undamped, "
            "or exactly at threshold; add a collapse operator that damps it, or run mesolve"
        )
    if (error := EPSILON * speed / -growth) > DOUBTFUL_ERROR:
        warn_of_doubt(
            f"the network relaxes so slowly that its steady state may be off by {error:.0e}"
        )
    return -growth


def _solved(matrix: Reals, sources: Reals) -> Reals:
    """Solve and refine, so that a small entry is not left with the rounding of a large one."""
    factors = scipy.linalg.lu_factor(matrix)
    first = scipy.linalg.lu_solve(factors, sources)
    return np.asarray(first + scipy.linalg.lu_solve(factors, sources - matrix @ first))


def network_steady_map(model: Model) -> GaussianMap:
    """Return the channel that turns every state into the steady one.

    Its mean solves A r + b = 0, and its covariance A V + V A^T + D = 0.
    """
    equations = NetworkEquations(model)
    equations, _ = equations.without_rotation(equations.sample(np.zeros(1))[0].T)
    values = equations.sample(np.zeros(1))[0].T
    matrix, push, diffusion, _ = (part[..., 0] for part in equations.drift(values))
    equations.warn_of_lost_digits(_decay(matrix, float(equations.speed(values)[0])), math.inf)
    one = np.eye(len(matrix))
    lyapunov = np.kron(matrix, one) + np.kron(one, matrix)
    covariances = _solved(lyapunov, -diffusion.reshape(2, -1).T).T.reshape(diffusion.shape)
    noise, excess = (covariances + covariances.swapaxes(1, 2))[..., None] / 2
    return network_map(0 * noise, _solved(matrix, -push)[:, None], noise, excess)
