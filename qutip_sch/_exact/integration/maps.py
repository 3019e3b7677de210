"""Affine maps of phase space, with the noise and the phase that make them quantum.

Means move as r -> M r + d, and covariances as V -> M V M^T + Y. Without noise the operator is
exp(i phase) D(d) times the unitary of M whose vacuum amplitude has the argument angle/2. The angle
is that of det(mu), followed modulo 4 pi.
"""

import abc
from typing import Any, Protocol, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..._base import Integers, Reals
from ..._ladder import GaussianMap
from ..._model import Model, Sampler

_LARGEST_RATE = 1e150


def wrapped(phase: Reals) -> Reals:
    """Return the equivalent angle in [-pi, pi]."""
    return np.asarray(np.arctan2(np.sin(phase), np.cos(phase)))


def products(left: Any, right: Any) -> Any:
    """Return the products of matrices at [row, column, map]; ``right`` may be a stack."""
    return np.einsum("ijt,...jkt->...ikt", left, right)


def check_rates(sizes: Reals, times: Reals | None = None) -> None:
    """Refuse sizes, in a row for each of any ``times``, whose squares are no doubles."""
    if not sizes.max() < _LARGEST_RATE:
        message = "H and the rates must be below 1e150"
        if times is not None:
            when = times[np.argmin(sizes.max(axis=1) < _LARGEST_RATE)]
            message += f", but are not at t = {when:g}"
        raise OverflowError(message)


def view(rows: int | slice, doc: str) -> Any:
    """Return a property that reads and writes some rows."""

    def read(maps: "Maps") -> Any:
        return maps.rows[rows]

    def write(maps: "Maps", value: Any) -> None:
        maps.rows[rows] = value

    return property(read, write, doc=doc)


class Maps(abc.ABC):
    """Maps side by side, as named views of one array that has a column for each map."""

    log_det = view(-3, "The logarithm of M's determinant.")
    phase = view(-2, "The global phase.")
    angle = view(-1, "The angle of the rotation.")
    integrated = view(slice(0, -1), "All but the angle, which follows from M.")

    def __init__(self, rows: Reals) -> None:
        self.rows = rows

    def like(self, rows: Reals) -> Self:
        """Return other maps of the same kind."""
        return type(self)(rows)

    def __len__(self) -> int:
        return int(self.rows.shape[1])

    def __getitem__(self, maps: Any) -> Self:
        return self.like(self.rows[:, maps])

    def __setitem__(self, maps: Any, other: Self) -> None:
        self.rows[:, maps] = other.rows

    @abc.abstractmethod
    def after(self, earlier: Self) -> Self:
        """Return the maps that do ``earlier`` and then these."""

    @abc.abstractmethod
    def set_small_angle(self) -> None:
        """Set the angle of maps that turn by less than a radian."""

    @abc.abstractmethod
    def gaussian(self) -> GaussianMap:
        """Return the maps in the form that moves polynomials."""

    @property
    @abc.abstractmethod
    def stretch(self) -> tuple[Reals, Reals]:
        """M's largest entry, and the logarithm of the squeeze in it."""

    @property
    @abc.abstractmethod
    def is_noisy(self) -> NDArray[np.bool_]:
        """Whether each map adds noise, and so is no unitary."""

    @property
    @abc.abstractmethod
    def is_identity(self) -> NDArray[np.bool_]:
        """Whether each map does nothing."""

    def accumulated(self) -> Self:
        """Return the running compositions of consecutive steps, by doubling."""
        flow, reach = self.like(self.rows.copy()), 1
        while reach < len(flow):
            flow[reach:] = flow[reach:].after(flow[:-reach])
            reach *= 2
        return flow

    def composed(self, first: Integers, count: Integers) -> Self:
        """Return the composition of each ``count`` of consecutive steps, which is 1 at least."""
        result, table, reach = self[first], self, 1
        position, left = first + 1, count - 1
        while reach <= left.max():  # the table holds the compositions of `reach` steps
            if len(due := np.flatnonzero(left & reach)):
                result[due] = table[position[due]].after(result[due])
                position[due] += reach
            if 2 * reach <= left.max():
                table = table[reach:].after(table[:-reach])
            reach *= 2
        return result


Flow = TypeVar("Flow", bound=Maps)


class ClassicalEquations(Protocol[Flow]):
    """Classical equations that are linear in some ``values``, indexed [value, time]."""

    model: Model
    sampler: Sampler

    def sample(self, times: Reals) -> tuple[Reals, Reals]:
        """Return the values in a row for each time, and the size of the terms that make each."""

    def warn_of_rounding(self, values: Reals, span: float) -> None:
        """Warn if a run of this length would lose digits."""

    def without_rotation(self, values: Reals) -> tuple[Self, float]:
        """Take out a constant rotation that commutes with all else; also return its frequency."""

    def rotation(self, angles: Reals) -> Flow:
        """Return the maps of the sum of (x² + p²)/2, acting for these times."""

    def identity(self, count: int) -> Flow:
        """Return maps that do nothing."""

    def constant(self, values: Reals, t: Reals) -> Flow:
        """Return the map that constant values make in each time."""

    def speed(self, bounds: Reals) -> Reals:
        """Return a bound on the frequencies and the growth rates, given bounds on the values."""

    def scales(self, bounds: Reals) -> Reals:
        """Return the size that each integrated row can reach in a unit of time."""

    def velocity(self, values: Reals, flow: Flow, source: float = 1.0) -> Reals:
        """Return the derivative of the integrated rows; ``source=0`` keeps only its linear part."""
