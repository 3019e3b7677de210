"""An initial state carried along a flow: its Fock elements."""

import functools
import math
from collections.abc import Callable, Iterator

import numpy as np

from ..._base import TOLERATED_LOSS, Complexes, Integers, Reals
from ..._group import Parameters, act, fewest_levels
from ..model import Start
from .binomial import apply_round_channel, is_faint_and_round
from .channel import apply_channel, trimmed
from .flows import Flow

_NEGLIGIBLE = 1e-16  # of the largest entry
_MOST_KET, _MOST_MATRIX = 2**16, 400  # levels that are spent on the mean of a rotation
_MEAN_ERROR = 1e-11
_QUICK_KET, _QUICK_MATRIX = 2**22, 400  # entries and levels, up to which a cutoff is worked out


class Trajectory:
    """Columns psi, which become U psi; or a ket or matrices under the channel."""

    def __init__(self, flow: Flow, start: Start) -> None:
        self._flow, self._start, self.is_density = flow, start, start.is_density
        self._is_matrix = start.is_matrix
        first = start.array[:, :, 0] if start.is_matrix else start.array
        self._given = trimmed(first, start.is_matrix, _NEGLIGIBLE)
        self._is_start = np.asarray((flow.rows == Flow.identity(1).rows).all(axis=0))
        self._is_unitary = np.asarray(~flow.noise.any(axis=0))

    @property
    def initial(self) -> Complexes:
        """The ket or the matrix, without its empty top levels."""
        return self._given if self._is_matrix else self._given[:, 0]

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
        if self._start.is_positive:
            return array
        left, values, right = np.linalg.svd(array)
        return np.asarray((left * values) @ left.conj().T + (right.conj().T * values) @ right)

    def state(self, index: int, N: int) -> tuple[Complexes, float]:
        """Return the first ``N`` levels at one time, and the fraction that they hold."""
        image, positive = self._image(self._array, index, N), self._positive
        if self.is_density and self._start.is_hermitian:
            image = (image + image.conj().T) / 2
        moved = image if positive is self._array else self._image(positive, index, N)
        total = self._probabilities(positive).sum()
        return image, max(0.0, self._probabilities(moved).sum() / total) if total else 1.0

    def states(self, indices: list[int], N: int) -> Iterator[tuple[Complexes, float]]:
        """Yield the states at these times, as `Start.wrap` takes them, and the fractions held."""
        for index in indices:
            if self._start.is_vectorised:
                matrices = np.moveaxis(self._start.array, 2, 0)
                images = [self._image(trimmed(m, True, _NEGLIGIBLE), index, N) for m in matrices]
                yield np.stack(images, axis=2), self.state(index, N)[1]
            else:
                image, kept = self.state(index, N)
                yield image[:, :, None] if self.is_density else image, kept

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

    def diagonal_means(self, function: Callable[[Integers], Complexes]) -> Complexes | None:
        """Return the means of a bounded function of a†a, unless too many levels are needed."""
        most = _MOST_MATRIX if self.is_density else _MOST_KET
        levels, values = len(self._given) + 8, []
        for index in range(len(self._flow)):
            while (found := self.state(index, levels))[1] < 1 - _MEAN_ERROR:
                if levels >= most:
                    return None
                levels = min(most, levels * 3 // 2)
            image = found[0]
            diagonal = image.diagonal() if self.is_density else self._probabilities(image)
            values.append(function(np.arange(levels)) @ diagonal)
        return np.array(values, np.complex128)
