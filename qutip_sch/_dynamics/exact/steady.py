"""The state that a damped oscillator settles in."""

import cmath
import math
from typing import Any

import numpy as np
import qutip

from ..._base import EPSILON
from ..._states import displaced_squeezed_thermal
from ..model import Reading
from .flows import Rates, congruence
from .generator import Generator, pointing_to


def _check_settles(rates: Rates, sizes: Rates) -> None:
    decay, rounding = float(rates.decay), 8 * EPSILON * sizes.decay
    if decay <= rounding:
        raise ValueError(
            "there is no steady state: the loss rate of c_ops must exceed their gain rate, got a "
            f"net loss rate of {2 * decay if abs(decay) > rounding else 0:.6g}"
        )
    unit = float(rates.speed)
    growth = unit * math.sqrt(max(0, -float(Rates(*np.divide(rates, unit)).frequency_squared)))
    if growth >= (1 - 16 * EPSILON) * decay:
        raise ValueError(
            "there is no steady state: H is at or above threshold, as it amplifies a quadrature at "
            f"the rate {growth:.6g} and c_ops damp it at only {decay:.6g}"
        )


def _gaussian_state(rates: Rates, sizes: Rates) -> tuple[complex, complex, float]:
    """Return the displacement, the squeeze and the thermal photons of the steady state."""
    _check_settles(rates, sizes)
    rates = Rates(*np.divide(rates, rates.speed))
    _, hx, hp, hxx, hpp, hxp, decay, dxx, dxp, dpp, gain = rates
    determinant = decay**2 + rates.frequency_squared
    adjugate = np.array([decay + hxp, hpp, -hxx, decay - hxp])

    def lyapunov(*source: Any) -> list[float]:
        solved = (np.array(source) + congruence(adjugate, source) / determinant) / (4 * decay)
        return [float(entry) for entry in solved]

    x, p = adjugate.reshape(2, 2) @ np.array([hp, -hx]) / determinant
    xx, xp, pp = lyapunov(dxx, dxp, dpp)
    purity_gap = xx * pp - xp * xp - 0.25
    if xx + pp < 2:  # a faint field would drown in the vacuum's noise, so solve for the excess
        uneven = (dxx - dpp) / 2 + hxp
        xx, xp, pp = lyapunov(gain + uneven, dxp + (hpp - hxx) / 2, gain - uneven)
        purity_gap = xx * pp - xp * xp + (xx + pp) / 2
    purity_gap = max(0.0, purity_gap)  # nbar (nbar + 1)
    width, excess = math.sqrt(purity_gap + 0.25), complex(pp - xx, -2 * xp) / 2
    z = cmath.rect(math.asinh(abs(excess) / width) / 2, cmath.phase(excess))
    return complex(x, p) * math.sqrt(0.5), z, purity_gap / (width + 0.5)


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
        generator = Generator(H, c_ops, Reading({}, 0.0))
        if not generator.is_constant:
            raise ValueError(
                "H and c_ops must be constant for a steady state; move to a rotating frame, or "
                "run mesolve for a long time"
            )
        (values,), (sizes,) = generator.sample(np.zeros(1))
    alpha, z, nbar = _gaussian_state(Rates(*values), Rates(*sizes))
    levels = generator.levels if N is None else N
    assert levels is not None  # there is a collapse operator
    return displaced_squeezed_thermal(levels, alpha, z, nbar, normalize=False, dtype=dtype)
