"""Fock elements of Gaussian maps from their generating functions, for all times at once.

The elements of a unitary, a channel or a moved rotation are the Taylor coefficients of
c exp(b.v + v.Q.v/2), each times the root of its factorials, so they obey a recurrence. That is the
quickest way on a few levels, and unstable on many. Running it again on the moduli bounds its
rounding, and so tells which.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._base import EPSILON, Complexes, Reals
from .._ladder import GaussianMap
from .integration import eliminate, products, vacuum_phase

_CHUNK = 2**18  # entries at a time, which bounds the memory
# A smaller c has underflowed, which matters only if there are enough levels to grow back from it.
_FAINTEST, _FEW = 1e-140, 100


class Generating(NamedTuple):
    """c, b and Q, with the times last. The variables run over the output and then the input."""

    first: Complexes
    linear: Complexes
    quadratic: Complexes
    condition: Reals  # of the matrix that was inverted
    exponent: Reals  # the size of the terms in log(c)

    def only(self, variables: Any) -> "Generating":
        """Return the function in some of its variables, with the others at 0."""
        return self._replace(
            linear=self.linear[variables], quadratic=self.quadratic[variables][:, variables]
        )


def _of_normal_gaussian(gaussian: GaussianMap, s: Complexes, with_output: bool) -> Generating:
    """Move the normal-ordered exp(-sum(s a†a)), whose centre is left open ``with_output``.

    Variables come in the order (a†, a) for each mode. On the output those go with the row and the
    column of an element, and on the input with the column and the row.
    """
    matrix, shift, covariance = gaussian.in_ladders()
    swap = np.arange(len(shift)) ^ 1
    one, s = np.eye(len(shift))[:, :, None], np.repeat(s, 2)[:, None, None]
    spread = one + s * covariance[swap]
    inverse, pivots = eliminate(spread)
    kernel = products(inverse, s * one[swap])
    pulled, turned = products(kernel, shift[:, None])[:, 0], products(kernel, matrix)
    first = np.exp(-(shift * pulled).sum(axis=0) / 2) / np.sqrt(pivots).prod(axis=0)
    linear = -(matrix * pulled[:, None]).sum(axis=0)
    quadratic = one[swap] - products(matrix.swapaxes(0, 1), turned)
    if with_output:
        own = products(inverse, covariance[swap][:, swap])  # 1 - kernel, but keeps a faint field
        rows = [own, turned], [turned.swapaxes(0, 1), quadratic]
        quadratic = np.concatenate([np.concatenate(row, axis=1) for row in rows])
        linear = np.concatenate([pulled, linear])
    condition = np.abs(spread).max(axis=(0, 1)) * np.abs(inverse).max(axis=(0, 1))
    exponent = (abs(shift) * (abs(kernel) * abs(shift)).sum(axis=1)).sum(axis=0)
    return Generating(first, linear, quadratic, condition, exponent)


def of_channel(gaussian: GaussianMap) -> Generating:
    """Return a channel's generating function, in the two sides of its output and then its input."""
    size = 2 * len(gaussian.mu)
    order = np.r_[0:size:2, 1:size:2, size + 1 : 2 * size : 2, size : 2 * size : 2]
    return _of_normal_gaussian(gaussian, np.ones(size // 2, np.complex128), True).only(order)


def of_unitary(gaussian: GaussianMap, phase: Reals) -> Generating:
    """Return a unitary's generating function, given its vacuum's phase before the shift."""
    modes, channel = len(gaussian.mu), of_channel(gaussian)
    first = np.sqrt(np.abs(channel.first)) * np.exp(1j * vacuum_phase(gaussian, phase))
    return channel.only(np.r_[0:modes, 2 * modes : 3 * modes])._replace(first=first)


def of_rotation(gaussian: GaussianMap, angles: Sequence[float]) -> Generating:
    """Return the generating function of <exp(i sum(angle a†a))>, in the input's two sides."""
    size, half = 2 * len(angles), np.array(angles) / 2
    s = -2j * np.sin(half) * np.exp(1j * half)
    return _of_normal_gaussian(gaussian, s, False).only(np.r_[1:size:2, 0:size:2])


def _coefficients(first: Any, linear: Any, quadratic: Any, shape: Sequence[int]) -> Any:
    """Return Taylor coefficients, with an axis for each variable (last first), then the times."""
    tensor, roots = first, np.sqrt(np.arange(max(shape)))
    for axis in reversed(range(len(shape))):
        wider = np.empty((shape[axis], *tensor.shape), tensor.dtype)
        wider[0] = tensor
        lowerings = []  # of the axes that are done
        for depth, other in enumerate(range(axis + 1, len(shape))):
            if shape[other] > 1 and quadratic[axis, other].any():
                weights = roots[1 : shape[other]].reshape(-1, *[1] * (len(shape) - other))
                before = (slice(None),) * depth
                places = (*before, slice(1, None)), (*before, slice(-1))
                lowerings.append((*places, weights * quadratic[axis, other]))
        is_squeezed = quadratic[axis, axis].any()
        for k in range(1, shape[axis]):
            np.multiply(linear[axis], wider[k - 1], out=(new := wider[k]))
            if k > 1 and is_squeezed:
                new += roots[k - 1] * quadratic[axis, axis] * wider[k - 2]
            for upper, lower, weights in lowerings:
                new[upper] += weights * wider[k - 1][lower]
            new *= 1 / roots[k]
        tensor = wider
    return tensor


def _contracted(parts: Sequence[Any], output: Sequence[int], columns: Any) -> Any:
    first, linear, quadratic = parts
    tensor = _coefficients(first, linear, quadratic, [*output, *columns.shape[:-1]])
    flat = columns.reshape(-1, columns.shape[-1])
    return flat.T @ tensor.reshape(math.prod(output), len(flat), -1)


def applied(
    generating: Generating, output: Sequence[int], columns: Complexes
) -> tuple[Complexes, Reals]:
    """Return images at [time, element, column], and their errors relative to the largest column.

    ``output`` has the levels of the first variables, and ``columns`` an axis for each other one.
    """
    count, moduli = len(generating.first), np.abs(columns)
    images = np.empty((count, math.prod(output), columns.shape[-1]), np.complex128)
    sizes, step = np.empty(count), max(1, _CHUNK // (math.prod(output) * columns[..., 0].size))
    for start in range(0, count, step):
        some = slice(start, start + step)
        parts = [part[..., some] for part in generating[:3]]
        images[some] = np.moveaxis(_contracted(parts, output, columns), 2, 0)
        sizes[some] = _contracted(list(map(np.abs, parts)), output, moduli).max(axis=(0, 1))
    sizes += generating.exponent * np.abs(images).max(axis=(1, 2))
    largest = np.linalg.norm(moduli.reshape(-1, columns.shape[-1]), axis=0).max()
    errors = EPSILON * generating.condition * sizes / (largest or 1)
    is_lost = (np.abs(generating.first) < _FAINTEST) & (sum([*output, *columns.shape]) > _FEW)
    return images, np.where(is_lost | ~np.isfinite(errors), np.inf, errors)
