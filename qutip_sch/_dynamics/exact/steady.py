"""The state that a damped oscillator settles in."""

import cmath
import math
from typing import Any

import numpy as np
import qutip

from ..._states import displaced_squeezed_thermal
from ..model import EPSILON
from . import flows
from .generator import Generator, pointing_to


def steadystate(H: Any, c_ops: Any, *, N: int | None = None, dtype: Any = None) -> qutip.Qobj:
    r"""Return the steady state of `mesolve`'s equation, like ``qutip.steadystate``.

    .. math:: A \bar r + b = 0, \qquad A V + V A^T + D = 0

    It is the Gaussian state with this mean and covariance, where A, b and D are the drift, the
    force and the diffusion. Its elements are exact and are not renormalised.

    Parameters
    ----------
    H, c_ops
        As for `mesolve`, but constant.
    N : int, optional
        The number of levels; by default that of the operators.
    dtype : optional
        A QuTiP data layer.

    Raises
    ------
    ValueError
        If there is no steady state: loss does not exceed gain, or a pump is at or above threshold.

    Warns
    -----
    TruncationWarning
        If more than 1e-6 of the probability lies beyond ``N`` levels.

    Examples
    --------
    >>> import qutip_sch as sch
    >>> a = qutip.destroy(60)
    >>> sch.steadystate(a.dag() * a, [2**0.5 * a, a.dag()]).diag()[:3].round(12)
    array([0.5  , 0.25 , 0.125])
    """
    with pointing_to("steadystate"):
        generator = Generator(H, c_ops, None)
        if not generator.is_constant:
            raise ValueError(
                "H and c_ops must be constant for a steady state; move to a rotating frame, or "
                "run mesolve for a long time"
            )
        (values,), (sizes,) = generator.sample(np.zeros(1))
    rounding = 8 * EPSILON * sizes[6]
    if values[6] <= rounding:
        raise ValueError(
            "there is no steady state: the loss rate of c_ops must exceed their gain rate, got a "
            f"net loss rate of {2 * values[6] if abs(values[6]) > rounding else 0:.6g}"
        )
    unit = float(flows.rate(values))
    _, hx, hp, hxx, hpp, hxp, decay = values[:7] / unit
    square = float(flows.frequency_squared(values / unit))
    determinant = decay**2 + square
    if determinant <= 32 * EPSILON * decay**2:
        raise ValueError(
            "there is no steady state: H is at or above threshold, as it amplifies a quadrature at "
            f"the rate {unit * math.sqrt(-square):.6g} and c_ops damp it at only {values[6]:.6g}"
        )
    adjugate, diffusion = np.array([decay + hxp, hpp, -hxx, decay - hxp]), values[7:] / unit
    x, p = adjugate.reshape(2, 2) @ [hp, -hx] / determinant
    xx, xp, pp = (diffusion + flows.congruence(adjugate, diffusion) / determinant) / (4 * decay)
    width, excess = math.sqrt(max(0.25, xx * pp - xp * xp)), complex(pp - xx, -2 * xp) / 2
    z = cmath.rect(math.asinh(abs(excess) / width) / 2, cmath.phase(excess))
    levels = generator.levels if N is None else N
    assert levels is not None  # there is a collapse operator
    alpha = complex(x, p) * math.sqrt(0.5)
    return displaced_squeezed_thermal(levels, alpha, z, width - 0.5, normalize=False, dtype=dtype)
