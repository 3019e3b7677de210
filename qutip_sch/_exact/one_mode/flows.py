"""The rates of one mode, and its maps.

Without noise the operator is exp(i phase) D(d) S(z) exp(i angle (a†a + 1/2)).
"""

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base import EPSILON, Complexes, Reals
from ..._group import Parameters
from ..._ladder import GaussianMap
from ..integration import Maps, view, wrapped

ROUND = 8 * EPSILON  # noise that differs between quadratures by less than this is round
_TURN = 2 * math.pi
_LARGEST_LOG_DET = 100  # beyond it the determinant is too extreme to correct M by
_LARGEST_DRIFT = 1e-9  # of a determinant, that is still put down to rounding


class Rates(NamedTuple):
    """The numbers that drive the classical equations, each with one value for each time.

    H = one + hx x + hp p + hxx x²/2 + hpp p²/2 + hxp (xp + px)/2. Amplitudes shrink at the rate
    ``decay``, and dxx, dxp and dpp are the diffusion matrix. ``gain`` is (dxx + dpp)/2 - decay,
    the rate at which the baths add photons; that difference would lose a faint bath.
    """

    one: Reals
    hx: Reals
    hp: Reals
    hxx: Reals
    hpp: Reals
    hxp: Reals
    decay: Reals
    dxx: Reals
    dxp: Reals
    dpp: Reals
    gain: Reals

    @property
    def is_open(self) -> bool:
        """Whether any bath acts."""
        return bool(self.dxx.any() or self.dpp.any())

    @property
    def speed(self) -> Reals:
        """A bound on the frequencies and the growth rates of the motion."""
        return np.asarray(np.sqrt(abs(self.hxx * self.hpp)) + abs(self.hxp) + abs(self.decay))

    @property
    def frequency_squared(self) -> Reals:
        """Positive, 0 or negative as H's motion is elliptic, parabolic or hyperbolic."""
        square = self.hxx * self.hpp - self.hxp**2
        return np.where(np.abs(square) <= 4 * EPSILON * self.hxp**2, 0.0, square)


class Flow(Maps):
    """Maps of one mode."""

    ROWS = 13
    new_x = view(slice(0, 3), "The image of x, as its coefficients of x, p and 1.")
    new_p = view(slice(3, 6), "The same for p.")
    shift = view(slice(2, 6, 3), "d, as x and p.")
    noise = view(slice(6, 9), "Y, as xx, xp and pp.")
    added = view(9, "The photons that the noise adds beyond what it must; 0 for a pure loss.")

    @classmethod
    def identity(cls, count: int) -> "Flow":
        """Return ``count`` maps that do nothing."""
        flow = cls(np.zeros((cls.ROWS, count)))
        flow.new_x[0] = flow.new_p[1] = 1
        return flow

    @property
    def is_noisy(self) -> NDArray[np.bool_]:
        return np.asarray(self.noise.any(axis=0))

    @property
    def is_identity(self) -> NDArray[np.bool_]:
        return np.asarray((self.rows == _IDENTITY).all(axis=0))

    @property
    def stretch(self) -> tuple[Reals, Reals]:
        norm = np.abs(self.matrix).max(axis=0)
        return norm, np.maximum(np.log(norm + 1e-300) - self.log_det / 2, 0)

    def after(self, earlier: "Flow") -> "Flow":
        return _compose(self, earlier)

    def set_small_angle(self) -> None:
        self.set_angle(0)

    @property
    def matrix(self) -> tuple[Reals, Reals, Reals, Reals]:
        """M, by rows."""
        (a, b, _), (c, d, _) = self.new_x, self.new_p
        return a, b, c, d

    @property
    def alpha(self) -> Complexes:
        """d, as an amplitude."""
        x, p = self.shift
        return np.asarray((x + 1j * p) * math.sqrt(0.5))

    def bogoliubov(self) -> tuple[Complexes, Complexes]:
        """Return mu and nu, for which M is a -> mu a + nu a†."""
        a, b, c, d = (entry / 2 for entry in self.matrix)
        return (a + d) + 1j * (c - b), (a - d) + 1j * (c + b)

    def gaussian(self) -> GaussianMap:
        (mu, nu), (a, b, c, d), (xx, xp, pp) = self.bogoliubov(), self.matrix, self.noise
        uneven = (xx - pp) / 2 + 1j * xp
        with np.errstate(over="ignore", invalid="ignore"):  # which the caller finds in its result
            photons = abs(nu) ** 2 + np.maximum(self.added, 0)
            pairs = mu * nu + np.where(abs(uneven) > ROUND * (xx + pp), uneven, 0)
        one_mode = (part[None, None] for part in (mu, nu, photons + 0j, pairs))
        mu, nu, photons, pairs = one_mode
        matrix, noise = np.array([[a, b], [c, d]]), np.array([[xx, xp], [xp, pp]])
        return GaussianMap(mu, nu, self.alpha[None], photons, pairs, matrix, self.shift, noise)

    def set_angle(self, estimate: Reals | float) -> None:
        """Set the angle to the argument of mu, on the branch within pi of ``estimate``."""
        a, b, c, d = self.matrix
        angle = np.arctan2(c - b, a + d)
        self.angle = angle + _TURN * (np.round((estimate - angle) / _TURN) % 2)

    def parameters(self) -> tuple[Complexes, Complexes, Reals, Reals]:
        """Return alpha, z, the rotation and the phase of maps that have no noise."""
        mu, nu = self.bogoliubov()
        size = np.abs(nu)
        z = 0 - np.arcsinh(size) * (mu / np.abs(mu)) * (nu / np.maximum(size, 1e-300))
        return self.alpha, z, np.angle(mu) + 0, wrapped(self.phase + self.angle / 2) + 0

    def elements(self) -> list[Parameters]:
        """Return the maps as elements of the group."""
        return list(map(Parameters, *(part.tolist() for part in self.parameters())))


_IDENTITY = Flow.identity(1).rows


def congruence(matrix: Iterable[Any], symmetric: Iterable[Any]) -> Reals:
    """Return the xx, xp and pp entries of M V M^T."""
    (a, b, c, d), (xx, xp, pp) = matrix, symmetric
    left, right = a * xx + b * xp, a * xp + b * pp
    return np.array(
        [left * a + right * b, left * c + right * d, (c * xx + d * xp) * c + (c * xp + d * pp) * d]
    )


def _restore_determinant(flow: Flow) -> None:
    """Rescale M to its known determinant, or the rounding of many equal steps would add up."""
    a, b, c, d = flow.matrix
    wanted = np.exp(np.clip(flow.log_det, -_LARGEST_LOG_DET, _LARGEST_LOG_DET))
    error = (a * d - b * c) / wanted - 1
    is_reliable = (abs(a * d) + abs(b * c) < 4 * wanted) & (abs(flow.log_det) < _LARGEST_LOG_DET)
    excess = np.where(is_reliable & (np.abs(error) < _LARGEST_DRIFT), error / 2, 0)
    for entry in (a, b, c, d):
        entry -= entry * excess


def _added_photons(later: Flow, earlier: Flow) -> Reals:
    """Earlier photons are scaled, and a later squeeze makes more of them from any noise."""
    (mu, nu), (xx, xp, pp) = later.bogoliubov(), earlier.noise
    from_squeeze = abs(nu) ** 2 * (xx + pp) + (mu * nu.conj() * (xx - pp + 2j * xp)).real
    return np.asarray(np.exp(later.log_det) * earlier.added + later.added + from_squeeze)


def _compose(later: Flow, earlier: Flow) -> Flow:
    (a, b, c, d), (x, p) = later.matrix, later.shift
    flow = Flow(np.zeros((Flow.ROWS, max(len(later), len(earlier)))))
    flow.new_x = a * earlier.new_x + b * earlier.new_p
    flow.new_p = c * earlier.new_x + d * earlier.new_p
    moved_x, moved_p = flow.shift
    flow.phase = wrapped(later.phase + earlier.phase + (p * moved_x - x * moved_p) / 2)
    flow.shift += later.shift
    flow.noise, flow.added = later.noise, later.added
    if earlier.noise.any():
        flow.noise += congruence(later.matrix, earlier.noise)
        flow.added = _added_photons(later, earlier)
    flow.log_det = later.log_det + earlier.log_det
    _restore_determinant(flow)
    flow.set_angle(later.angle + earlier.angle)  # which is never out by more than pi/2
    return flow


def velocity(rates: Rates, flow: Flow, source: float, is_open: bool) -> Reals:
    """Return the derivative of the integrated rows; ``source=0`` keeps only its linear part."""
    one, hx, hp, hxx, hpp, hxp, decay, dxx, dxp, dpp, gain = rates
    upper, lower, (x, p) = hxp - decay, -hxp - decay, flow.shift
    change = Flow(np.zeros(flow.rows.shape))
    change.new_x = upper * flow.new_x + hpp * flow.new_p
    change.new_p = lower * flow.new_p - hxx * flow.new_x
    change.phase = (hx * x + hp * p) * -0.5
    if source:
        change.shift += hp, -hx
        change.phase -= one
    if is_open:
        xx, xp, pp = flow.noise
        change.noise = (
            2 * (upper * xx + hpp * xp) + source * dxx,
            hpp * pp - hxx * xx - 2 * decay * xp + source * dxp,
            2 * (lower * pp - hxx * xp) + source * dpp,
        )
        change.added = source * gain - 2 * decay * flow.added + hxp * (xx - pp) + (hpp - hxx) * xp
        change.log_det = -2 * source * decay
    return np.asarray(change.integrated)
