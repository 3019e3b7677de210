"""The state that a damped oscillator settles in."""

import cmath
import math
from typing import Any

import numpy as np

from ..._base import EPSILON
from ..._ladder import GaussianMap
from ..._model import Model
from .equations import OneModeEquations
from .flows import Rates, congruence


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


def _gaussian_state(rates: Rates) -> tuple[complex, complex, float]:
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


def gaussian_steady_state(model: Model) -> tuple[complex, complex, float]:
    """Return the displacement, the squeeze and the thermal photons of one mode's steady state.

    Its mean solves A r + b = 0, and its covariance A V + V A^T + D = 0.
    """
    equations = OneModeEquations(model)
    (values,), (sizes,) = equations.sample(np.zeros(1))
    _check_settles(Rates(*values), Rates(*sizes))
    equations.warn_of_lost_digits(Rates(*values[:, None]), math.inf)
    return _gaussian_state(Rates(*values))


def steady_map(alpha: complex, z: complex, nbar: float) -> GaussianMap:
    """Return the channel that turns every state into this one."""
    r, turn = abs(z), cmath.rect(1, cmath.phase(z) / 2)
    photons = nbar + (2 * nbar + 1) * math.sinh(r) ** 2
    pairs = -(nbar + 0.5) * math.sinh(2 * r) * turn**2
    axes = np.array([[turn.real, -turn.imag], [turn.imag, turn.real]])
    noise = (nbar + 0.5) * (axes * np.exp([-2 * r, 2 * r])) @ axes.T
    shift = math.sqrt(2) * np.array([alpha.real, alpha.imag])
    parts = [[0j]], [[0j]], [alpha], [[photons]], [[pairs]], np.zeros((2, 2)), shift, noise
    return GaussianMap(*(np.array(part)[..., None] for part in parts))
