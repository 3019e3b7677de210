"""An initial state carried along a flow: its moments, and its Fock elements."""

import functools
import math

import numpy as np

from ..._base import TOLERATED_LOSS, Complexes, Reals
from ..._group import Parameters, act, fewest_levels
from .binomial import apply_round_channel, is_faint_and_round
from .channel import apply_channel, trimmed
from .flows import Flow, congruence

_NEGLIGIBLE = 1e-16  # of the largest entry
_QUICK_KET, _QUICK_MATRIX = 2**22, 400  # entries and levels, up to which a cutoff is worked out


class Trajectory:
    """Columns psi, which become U psi; or, if ``is_density``, a ket or rho under the channel."""

    def __init__(self, flow: Flow, given: Complexes, is_density: bool) -> None:
        self._flow, self.is_density = flow, is_density
        self._is_matrix = is_density and given.ndim == 2
        self._given = array = trimmed(given.reshape(len(given), -1), self._is_matrix, _NEGLIGIBLE)
        self._is_start = np.asarray((flow.rows == Flow.identity(1).rows).all(axis=0))
        self._is_unitary = np.asarray(~flow.noise.any(axis=0))
        self.has_moments = is_density or array.shape[1] == 1
        skew = np.abs(array - array.conj().T).max() if self._is_matrix else 0
        # As lenient as QuTiP, whose own solvers leave such errors, but at any scale.
        self.is_hermitian = bool(skew <= 1e-12 * max(np.abs(array).max(), abs(array.trace())))

    @functools.cached_property
    def _array(self) -> Complexes:
        """What the flow acts on. A ket becomes a matrix only here, as its moments need none."""
        if self.is_density and not self._is_matrix:
            return self._given @ self._given.conj().T
        return self._given

    @functools.cached_property
    def _elements(self) -> list[Parameters]:
        with np.errstate(all="ignore"):  # the elements of noisy maps are never used
            return self._flow.elements()

    def _image(self, array: Complexes, index: int, N: int) -> Complexes:
        if self._is_start[index]:
            image = np.zeros((N, N if self.is_density else array.shape[1]), np.complex128)
            image[: len(array), : array.shape[1]] = array[:N, : image.shape[1]]
            return image
        if not self._is_unitary[index]:
            flow = self._flow[index]
            apply = apply_round_channel if is_faint_and_round(flow) else apply_channel
            return apply(flow, array, N)
        image = act(self._elements[index], array, N)
        if self.is_density:
            image = np.ascontiguousarray(act(self._elements[index], image.conj().T, N).conj().T)
        return image

    def _probabilities(self, image: Complexes) -> Reals:
        return image.diagonal().real if self.is_density else (np.abs(image) ** 2).sum(axis=1)

    @functools.cached_property
    def _positive(self) -> Complexes:
        """A state whose lost probability measures what the array loses: itself, if it can.

        The trace of an operator such as ``|0><1|`` says nothing, so its moduli stand in for it.
        """
        array = self._array
        if not self._is_matrix or (
            self.is_hermitian and np.linalg.eigvalsh(array)[0] >= -1e-7 * np.abs(array).max()
        ):
            return array
        left, values, right = np.linalg.svd(array)
        return np.asarray((left * values) @ left.conj().T + (right.conj().T * values) @ right)

    def state(self, index: int, N: int) -> tuple[Complexes, float]:
        """Return the first ``N`` levels at one time, and the fraction that they hold."""
        image, positive = self._image(self._array, index, N), self._positive
        if self.is_density and self.is_hermitian:
            image = (image + image.conj().T) / 2
        moved = image if positive is self._array else self._image(positive, index, N)
        total = self._probabilities(positive).sum()
        return image, max(0.0, self._probabilities(moved).sum() / total) if total else 1.0

    def sufficient_levels(self, indices: list[int]) -> int:
        """Return an N that holds the state at all of these times."""
        positive, flow = self._positive, self._flow[indices]
        initial = self._probabilities(positive)
        total = initial.sum()
        top = fewest_levels(initial, 0.01 * TOLERATED_LOSS * total)
        # The image of the highest orbit, and beyond it the tail of the vacuum's Q function.
        with np.errstate(over="ignore", invalid="ignore"):
            stretch = sum(map(np.abs, flow.bogoliubov()))
            xx, xp, pp = flow.noise
            width = (stretch**2 + 1 + xx + pp + np.hypot(xx - pp, 2 * xp)) / 2
            radius = np.hypot(*flow.shift) + stretch * math.sqrt(2 * top - 2)
            bounds = (radius + np.sqrt(-2 * math.log(TOLERATED_LOSS / 2) * width)) ** 2 / 2
        most = math.ceil(min(1e307, float(bounds.max())))
        if most > (_QUICK_MATRIX if self.is_density else min(2**15, _QUICK_KET // positive.size)):
            return most
        enough = 1
        for k in np.argsort(-bounds):
            if bounds[k] <= enough:
                break
            for levels in (enough, math.ceil(bounds[k])):
                held = np.cumsum(self._probabilities(self._image(positive, indices[k], levels)))
                short = int(np.count_nonzero(held < (1 - 0.99 * TOLERATED_LOSS) * total))
                if short < levels:
                    break
            enough = max(enough, short + 1)
        return enough

    def _band(self, k: int) -> tuple[complex, complex]:
        """Return the initial means of a^k and a†^k for k > 0, and of 1 and a†a for k = 0."""
        array, n = self._given, np.arange(len(self._given), dtype=np.float64)
        if self._is_matrix:
            lower, upper = array.diagonal(-k), array.diagonal(k)
        else:
            lower = array[k:, 0] * array[: max(0, len(n) - k), 0].conj()
            upper = lower.conj()
        if k == 0:
            return complex(lower.sum()), complex(lower @ n)
        weights = np.sqrt(n[1:] if k == 1 else n[2:] * n[1:-1])
        return complex(lower @ weights), complex(upper @ weights)

    def moments(self) -> Complexes:
        """Return the means of the six operators of `_forms` and of a†a, in a row for each time."""
        (one, number), (a, a_dag), (a2, a_dag2) = map(self._band, range(3))
        x, p = (a + a_dag) * math.sqrt(0.5), -1j * (a - a_dag) * math.sqrt(0.5)
        energy, excess = number + one / 2, (a2 + a_dag2) / 2
        second = np.array([energy + excess, -0.5j * (a2 - a_dag2), energy - excess])
        flow = self._flow
        x_of_x, x_of_p, p_of_x, p_of_p = flow.matrix
        (dx, dp), (x, p) = flow.shift, np.array([x_of_x * x + x_of_p * p, p_of_x * x + p_of_p * p])
        xx, xp, pp = congruence(flow.matrix, second) + one * flow.noise
        xx = xx + dx * (2 * x + one * dx)
        pp = pp + dp * (2 * p + one * dp)
        xp = xp + dx * p + dp * x + one * dx * dp
        # In normal order, as a faint field would drown in the 1/2 of (x² + p²)/2.
        (mu, nu), alpha = flow.bogoliubov(), (dx + 1j * dp) * math.sqrt(0.5)
        photons = abs(mu) ** 2 * number + abs(nu) ** 2 * (number + one) + dx * x + dp * p
        photons += mu * nu.conj() * a2 + mu.conj() * nu * a_dag2
        photons += one * (abs(alpha) ** 2 + np.maximum(flow.added, 0))
        first = np.full_like(x, one), x + one * dx, p + one * dp
        return np.transpose([*first, xx / 2, pp / 2, xp, photons])
