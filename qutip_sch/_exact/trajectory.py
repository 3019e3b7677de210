"""An initial state carried along a flow: its Fock elements."""

import functools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from .._base import TOLERATED_LOSS, Complexes, Integers, Reals
from .._group import fewest_levels
from .._ladder import GaussianMap
from .._model import Start
from .generating import applied, of_channel, of_unitary
from .integration import Maps
from .network import NetworkFlow
from .one_mode import Flow, images_of_one_mode, is_binomial

_NEGLIGIBLE = 1e-16  # of the largest entry
_MOST_KET, _MOST_MATRIX = 2**16, 400  # states that are spent on the mean of a rotation
_MEAN_ERROR = 1e-11
_QUICK_KET, _QUICK_MATRIX = 2**22, 400  # entries and levels, up to which a cutoff is worked out
_QUICK_NETWORK, _WIDEST_TIMES = 2**20, 2  # entries and times, likewise for several modes
_RECURRENCE_ERROR, _NETWORK_ERROR = 5e-14, 1e-11  # the second where only integrating would be left
_FAINT_LOSS = 1e-4  # below which the recurrence would lose digits of what has leaked away
_BATCH_ENTRIES = 2**20  # of the states that are worked out at once
_FEWEST_ENTRIES = 2**8  # that a state counts as, for the work that goes with each
# In entries of the recurrence, measured: one of its steps, and a state by any other way.
_STEP_COST, _MATRIX_COST, _NETWORK_COST = 600, 20_000, 100_000


def _trimmed(tensor: Complexes, modes: int) -> Complexes:
    """Drop the empty top levels of each mode, from an array with a last axis of columns."""
    sizes = np.abs(tensor).reshape(-1, tensor.shape[-1])
    is_used = (sizes > _NEGLIGIBLE * sizes.max(axis=0)).any(axis=1).reshape(tensor.shape[:-1])
    tops = [int(levels.max(initial=0)) + 1 for levels in is_used.nonzero()]
    tops = [max(tops[mode::modes]) for mode in range(modes)] * (len(tops) // modes)
    return tensor[tuple(map(slice, tops))]


def level_bounds(gaussian: GaussianMap, top: int, loss: float = TOLERATED_LOSS) -> Reals:
    """Return, at [mode, time], levels that hold the image of any state below ``top`` photons.

    They reach the image of the highest orbit, and beyond it the tail of the vacuum's Q function,
    as far as that holds more than the ``loss``.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        stretch = sum(np.linalg.norm(part, axis=1) for part in (gaussian.mu, gaussian.nu))
        width = 1 + abs(gaussian.photons.diagonal().T) + abs(gaussian.pairs.diagonal().T)
        radius = math.sqrt(2) * abs(gaussian.alpha) + stretch * math.sqrt(2 * top - 2)
        tail = loss / 2 / len(gaussian.mu)
        bounds = (radius + np.sqrt(-2 * math.log(tail) * width)) ** 2 / 2
    return np.asarray(np.fmin(bounds, 1e307))


class Trajectory:
    """Columns psi, which become U psi; or a ket or matrices under the channel.

    Here arrays have an axis for each mode, or two, and a last one for the columns or matrices.
    """

    def __init__(self, flow: Maps, start: Start, levels: tuple[int, ...]) -> None:
        self._flow, self._start, self.is_density = flow, start, start.is_density
        self._modes, self._sides = len(levels), 1 + start.is_density
        tensor = start.array.reshape(*levels * (1 + start.is_matrix), -1)
        self._start_tensor = _trimmed(tensor, self._modes)
        self._size = math.prod(self._start_tensor.shape[: self._modes])
        self._is_start = flow.is_identity
        # A damped network has only the recurrence, and else needs the adaptive route.
        self.is_limited = self._modes > 1 and bool(flow.is_noisy.any())

    @functools.cached_property
    def gaussian(self) -> GaussianMap:
        """The maps."""
        return self._flow.gaussian()

    @property
    def initial(self) -> Complexes:
        """The ket or the matrix, without its empty top levels."""
        return self._start_tensor[..., 0]

    @functools.cached_property
    def _array(self) -> Complexes:
        """What the flow acts on, and last a state whose lost probability measures what that loses.

        A ket becomes a matrix only here, as its moments need none. The trace of an operator such
        as ``|0><1|`` says nothing, so its moduli stand in for it.
        """
        if self.is_density and not self._start.is_matrix:
            return np.multiply.outer(self.initial, self.initial.conj())[..., None]
        if self._start.is_positive:
            return self._start_tensor
        left, values, right = np.linalg.svd(self.initial.reshape(self._size, -1))
        moduli = (left * values) @ left.conj().T + (right.conj().T * values) @ right
        return np.concatenate([self._start_tensor, moduli.reshape(*self.initial.shape, 1)], axis=-1)

    @property
    def _positive(self) -> Complexes:
        return self._array[..., -1:] if self.is_density else self._array

    def _directly(self, array: Complexes, indices: Any, levels: tuple[int, ...]) -> Complexes:
        """Return images at [time, element, column], by the way that takes any size."""
        shape, is_start = (*levels * self._sides, array.shape[-1]), self._is_start[indices]
        images = np.zeros((len(indices), *shape), np.complex128)
        common = tuple(map(slice, map(min, shape, array.shape)))
        images[(is_start, *common)] = array[common]
        if len(flow := self._flow[np.compress(~is_start, indices)]):
            if isinstance(flow, NetworkFlow):
                images[~is_start] = [flow.image(k, array, levels) for k in range(len(flow))]
            else:
                assert isinstance(flow, Flow)
                images[~is_start] = images_of_one_mode(flow, array, *levels)
        return images.reshape(len(indices), -1, array.shape[-1])

    def _probabilities(self, images: Complexes) -> Reals:
        """Take images at [..., element, column]."""
        if self.is_density:
            return images[..., :: math.isqrt(images.shape[-2]) + 1, -1].real
        return np.asarray((images.real**2 + images.imag**2).sum(axis=-1))

    @functools.cached_property
    def _initial_probabilities(self) -> Reals:
        return self._probabilities(self._array.reshape(-1, self._array.shape[-1]))

    def _is_quick(self, indices: list[int], levels: tuple[int, ...]) -> bool:
        """Say whether the recurrence would beat the other way, for these times."""
        count, flow = len(indices), self._flow
        if isinstance(flow, Flow):  # whose unitaries and round channels have quicker ways
            is_general = self.is_density and (flow.is_noisy & ~is_binomial(flow, *levels))[indices]
            if not np.any(is_general):
                return False
        inputs, outputs = self._array[..., 0].size, math.prod(levels) ** self._sides
        other: float = _MATRIX_COST
        if self.is_limited:  # an integrator spends about as much on each element, over a whole run
            other = max(4 * outputs, (2000 * outputs + 50 * _NETWORK_COST) / count)
        elif self._modes > 1:
            other = _NETWORK_COST * self._sides
        steps = _STEP_COST * self._sides * sum(levels) * (not self.is_limited)
        columns = 1 if self.is_limited else math.sqrt(self._array.shape[-1])
        return bool(inputs * outputs < min(other * columns - steps / count, 16 * _BATCH_ENTRIES))

    def _by_recurrence(self, indices: list[int], levels: tuple[int, ...]) -> tuple[Complexes, Any]:
        """Return the images, and which of them are accurate."""
        gaussian = GaussianMap._make(part[..., indices] for part in self.gaussian)
        with np.errstate(all="ignore"):
            if self.is_density:
                generating = of_channel(gaussian)
            else:
                generating = of_unitary(
                    gaussian, (self._flow.phase + self._flow.angle / 2)[indices]
                )
            images, errors = applied(generating, levels * self._sides, self._array)
        is_good = errors <= (_NETWORK_ERROR if self.is_limited else _RECURRENCE_ERROR)
        if self.is_density and self._modes == 1 and self._size > 1:
            rows, columns = 2, 3  # the variables of the input
            is_faint = np.abs(generating.quadratic[rows, columns]) < _FAINT_LOSS
            is_good &= ~(is_faint & self._flow.is_noisy[indices])
        return images, is_good & ~self._is_start[indices]

    def _images(self, indices: list[int], levels: tuple[int, ...]) -> Complexes | None:
        """Return images at [time, element, column]; None if a damped network needs too many."""
        if not self._is_quick(indices, levels):
            is_possible = not self.is_limited or self._is_start[indices].all()
            return self._directly(self._array, indices, levels) if is_possible else None
        images, is_good = self._by_recurrence(indices, levels)
        if len(others := np.compress(~is_good, indices)):
            if self.is_limited and not self._is_start[others].all():
                return None
            images[~is_good] = self._directly(self._array, others, levels)
        return images

    def _finished(self, images: Complexes, size: int) -> tuple[Complexes, Reals]:
        total = self._initial_probabilities.sum()
        kept = self._probabilities(images).sum(axis=1) / total if total else np.ones(len(images))
        if self.is_density:
            images = images.reshape(len(images), size, size, -1)[
                ..., : self._start_tensor.shape[-1]
            ]
            if self._start.is_hermitian:
                images = (images + images.conj().swapaxes(1, 2)) * 0.5
        return images, np.maximum(kept, 0)

    def _batches(
        self, indices: list[int], levels: tuple[int, ...]
    ) -> Iterator[tuple[list[int], Complexes, Reals]]:
        size = math.prod(levels)
        entries = max(size**self._sides * self._array.shape[-1], _FEWEST_ENTRIES)
        step = max(1, _BATCH_ENTRIES // entries)
        for some in (indices[start : start + step] for start in range(0, len(indices), step)):
            images = self._images(some, levels)
            assert images is not None
            yield some, *self._finished(images, size)

    def states(
        self, indices: list[int], levels: tuple[int, ...]
    ) -> Iterable[tuple[list[int], Complexes, Reals]] | None:
        """Return batches of indices, their states as `Start.wrap` takes them, and the parts held.

        They are worked out as they are asked for, unless that might fail: then None says so.
        """
        if not (self.is_limited and indices):
            return self._batches(indices, levels) if indices else []
        size = math.prod(levels)
        is_small = len(indices) * size**2 * self._array.shape[-1] < 64 * _BATCH_ENTRIES
        images = self._images(indices, levels) if is_small else None
        return None if images is None else [(indices, *self._finished(images, size))]

    def state(self, index: int, levels: tuple[int, ...]) -> tuple[Complexes, float]:
        """Return the state at one time, and the part of it that the levels hold."""
        images = self._directly(self._array, [index], levels)
        (image,), (kept,) = self._finished(images, math.prod(levels))
        return image, float(kept)

    def _fewest_levels(self, indices: list[int], bounds: Reals) -> int:
        """Return the N that one mode needs, given a bound for each time."""
        enough, wanted = 1, 1 - 0.99 * TOLERATED_LOSS
        suspects, limits = np.array(indices), np.ceil(bounds).astype(int)
        while len(suspects):  # the widest first, which usually settles the others
            worst = limits.argmax()
            (image,) = self._directly(self._positive, [suspects[worst]], (int(limits[worst]),))
            held = np.cumsum(self._probabilities(image)) / self._initial_probabilities.sum()
            enough = max(enough, int(np.count_nonzero(held < wanted)) + 1)
            is_open = (limits > enough) & (np.arange(len(limits)) != worst)
            suspects, limits = suspects[is_open], limits[is_open]
            batches = self._batches(suspects.tolist(), (enough,))
            kept = np.concatenate([np.empty(0), *(kept for _, _, kept in batches)])
            order = np.argsort(kept)[: np.count_nonzero(kept < wanted)]
            suspects, limits = suspects[order], np.full(len(order), limits.max(initial=0))
        return enough

    def bounds(self, indices: list[int], loss: float) -> Reals:
        """Return, at [mode, time], levels that are sure to lose no more than this probability."""
        photons = np.indices(self._start_tensor.shape[: self._modes]).sum(axis=0).ravel()
        initial = np.bincount(photons, self._initial_probabilities).astype(np.float64)
        top = fewest_levels(initial, 0.01 * loss * initial.sum())
        return level_bounds(self.gaussian, top, loss)[:, indices]

    def _fewest_of_network(self, indices: list[int], bounds: Reals, tried: Integers) -> list[int]:
        """Return what each mode needs at the times of its widest bounds, if that is quickly found.

        The levels that have been ``tried`` are too few.
        """
        most = np.ceil(bounds.max(axis=1))
        widest = np.argsort(bounds, axis=1)[:, -_WIDEST_TIMES:].ravel().tolist()
        times, total = sorted({indices[k] for k in widest}), self._initial_probabilities.sum()
        tail, levels = 0.9 * TOLERATED_LOSS * total / self._modes, tried
        while True:
            levels = np.minimum(most, 1.4 * levels + 2).astype(int)
            if math.prod(levels.tolist()) ** self._sides * self._array.shape[-1] > _QUICK_NETWORK:
                return list(map(math.ceil, most.tolist()))
            if (images := self._images(times, tuple(levels.tolist()))) is None:
                return list(map(math.ceil, most.tolist()))
            probabilities = self._probabilities(images).reshape(len(times), *levels)
            missing = total - probabilities.reshape(len(times), -1).sum(axis=1)
            if missing.max() < 0.05 * TOLERATED_LOSS * total or (levels == most).all():
                break
        by_mode = (np.moveaxis(probabilities, 1 + mode, 1) for mode in range(self._modes))
        marginals = [each.reshape(*each.shape[:2], -1).sum(axis=2) for each in by_mode]
        return [max(fewest_levels(row, tail) for row in marginal) for marginal in marginals]

    def sufficient_levels(self, indices: list[int], tried: Sequence[int]) -> list[int]:
        """Return levels for each mode that hold the state at all of these times."""
        bounds = self.bounds(indices, TOLERATED_LOSS)
        most = list(map(math.ceil, bounds.max(axis=1).tolist()))
        if self._modes > 1 and max(most) < _QUICK_NETWORK:
            return self._fewest_of_network(indices, bounds, np.array(tried))
        quick = _QUICK_MATRIX if self.is_density else min(2**15, _QUICK_KET // self._array.size)
        is_quick = self._modes == 1 and most[0] <= quick
        return [self._fewest_levels(indices, bounds[0])] if is_quick else most

    def rotation_means(self, angles: Sequence[float]) -> Complexes | None:
        """Return the means of exp(i sum(angle a†a)) from the states, unless they are too wide."""
        most = (_MOST_MATRIX if self.is_density else _MOST_KET) ** (1 / self._modes)
        levels, values = tuple(N + 8 for N in self._start_tensor.shape[: self._modes]), []
        for index in range(0 if self.is_limited else len(self._flow)):
            while (found := self.state(index, levels))[1] < 1 - _MEAN_ERROR:
                if min(levels) >= int(most):
                    return None
                levels = tuple(max(N, min(int(most), N * 3 // 2)) for N in levels)
            image = found[0]
            diagonal = image[:, :, 0].diagonal() if self.is_density else self._probabilities(image)
            phases = np.tensordot(angles, np.indices(levels), 1).ravel()
            values.append(np.exp(1j * phases) @ diagonal)
        return np.array(values, np.complex128) if values else None
