"""The maps of several modes. Vectors run over (x_0, p_0, x_1, ...), and the last axis over maps."""

import math
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..._base import Complexes, Reals
from ..._group import MultimodeUnitary, act_on_modes
from ..._ladder import GaussianMap
from ..integration import Maps, eliminate, products, vacuum_phase, wrapped

_LARGEST_CORRECTED = 2.0  # entry of M, beyond which its defect is mostly the rounding of products


class Drift(NamedTuple):
    """r' = matrix r + push, V' = matrix V + V matrix^T + diffusion, and H's constant.

    ``diffusion`` has two matrices: that of V, and that of its excess over the vacuum's. The second
    follows from the first, but that difference would lose a faint bath.
    """

    matrix: Reals
    push: Reals
    diffusion: Reals
    energy: Reals

    @classmethod
    def of(cls, rows: Reals, size: int) -> "Drift":
        """Undo `rows`."""
        matrix, push, diffusion, energy = np.split(rows, np.cumsum([size**2, size, 2 * size**2]))
        return cls(
            matrix.reshape(size, size, -1), push, diffusion.reshape(2, size, size, -1), energy[0]
        )

    @property
    def rows(self) -> Any:
        """All the numbers of one time, in a line."""
        return np.concatenate([np.ravel(part) for part in self])


def turned(vectors: Any) -> Any:
    """Return Omega times the first axis: (x, p) -> (p, -x) for each mode."""
    result = np.empty_like(vectors)
    result[0::2], result[1::2] = vectors[1::2], -vectors[0::2]
    return result


def in_ladders(matrix: Reals) -> tuple[Complexes, Complexes]:
    """Return the parts of a matrix that commute with a common rotation, and that do not."""
    (xx, xp), (px, pp) = ([matrix[i::2, j::2] / 2 for j in (0, 1)] for i in (0, 1))
    return (xx + pp) + 1j * (px - xp), (xx - pp) + 1j * (px + xp)


def network_map(matrix: Reals, shift: Reals, noise: Reals, excess: Reals | None) -> GaussianMap:
    """Return maps, given by how much they leave the vacuum wider; None if they are unitary."""
    mu, nu = in_ladders(matrix)
    with np.errstate(over="ignore", invalid="ignore"):  # which the caller finds in its result
        if excess is None:
            photons, pairs = (products(part, nu.swapaxes(0, 1)) for part in (nu.conj(), mu))
        else:
            conjugate, pairs = in_ladders(excess)
            photons = conjugate.conj()
    alpha = np.asarray(shift[0::2] + 1j * shift[1::2], np.complex128) * math.sqrt(0.5)
    return GaussianMap(mu, nu, alpha, photons, pairs, matrix, shift, noise)


class NetworkFlow(Maps):
    """The angle is followed only ``with_phase``, as means do not need it."""

    def __init__(self, rows: Reals, size: int, with_phase: bool) -> None:
        super().__init__(np.ascontiguousarray(rows))
        self._size, self._with_phase = size, with_phase
        square, count = size**2, rows.shape[1]
        self.matrix = self.rows[:square].reshape(size, size, count)
        self.shift = self.rows[square : square + size]
        # Y, and the excess of the vacuum's image over the vacuum.
        self.noises = self.rows[square + size : 3 * square + size].reshape(2, size, size, count)

    @classmethod
    def identity(cls, count: int, size: int, with_phase: bool) -> "NetworkFlow":
        """Return maps that do nothing."""
        flow = cls(np.zeros((3 * size**2 + size + 3, count)), size, with_phase)
        flow.matrix[range(size), range(size)] = 1
        return flow

    def like(self, rows: Reals) -> Self:
        return type(self)(rows, self._size, self._with_phase)

    @property
    def is_noisy(self) -> NDArray[np.bool_]:
        return np.asarray(self.noises[0].any(axis=(0, 1)))

    @property
    def is_identity(self) -> NDArray[np.bool_]:
        return np.asarray((self.rows == self.identity(1, self._size, False).rows).all(axis=0))

    @property
    def stretch(self) -> tuple[Reals, Reals]:
        norm = np.abs(self.matrix).max(axis=(0, 1))
        return norm, np.log(np.maximum(norm, 1))

    def gaussian(self) -> GaussianMap:
        noise, excess = self.noises
        return network_map(self.matrix, self.shift, noise, excess if noise.any() else None)

    def set_small_angle(self) -> None:
        if self._with_phase:
            mu, _ = in_ladders(self.matrix)
            self.angle = np.angle(np.linalg.eigvals(np.moveaxis(mu, 2, 0))).sum(axis=1)

    def _set_angle(self, later: "NetworkFlow", earlier: "NetworkFlow") -> None:
        """mu is mu2 (1 + mu2⁻¹ nu2 nu1* mu1⁻¹) mu1, whose middle has a positive Hermitian part."""
        (mu2, nu2), (mu1, nu1), (mu, _) = (
            np.moveaxis(np.nan_to_num(in_ladders(flow.matrix)), 3, 1)
            for flow in (later, earlier, self)
        )
        try:
            product = np.linalg.solve(mu2, nu2) @ nu1.conj() @ np.linalg.inv(mu1)
        except np.linalg.LinAlgError:
            raise OverflowError(
                "the squeeze is too strong for doubles to follow the global phase; use polynomial "
                "e_ops, and store no states"
            ) from None
        _, pivots = eliminate(np.moveaxis(product + np.eye(self._size // 2), 0, 2))
        estimate = later.angle + earlier.angle + np.angle(pivots).sum(axis=0)
        angle = np.angle(np.linalg.slogdet(mu)[0])
        self.angle = angle + math.tau * (np.round((estimate - angle) / math.tau) % 2)

    def _restore_symplectic(self) -> None:
        """Without this, the rounding of many equal steps would add up to a gain or a loss."""
        form = turned(np.eye(self._size))[:, :, None]
        defect = products(self.matrix.swapaxes(0, 1), turned(self.matrix)) - form
        is_reliable = np.abs(self.matrix).max(axis=(0, 1)) < _LARGEST_CORRECTED
        self.matrix += np.where(is_reliable, products(self.matrix, turned(defect)) / 2, 0)

    def after(self, earlier: Self) -> Self:
        flow = self.like(np.zeros((len(self.rows), max(len(self), len(earlier)))))
        flow.matrix[:] = products(self.matrix, earlier.matrix)
        moved = products(self.matrix, earlier.shift[:, None])[:, 0]
        flow.shift[:] = moved + self.shift
        flow.log_det = self.log_det + earlier.log_det
        half = products(self.matrix, earlier.noises)
        flow.noises[:] = products(self.matrix, half.swapaxes(1, 2)) + self.noises
        if not flow.noises[0].any():
            flow._restore_symplectic()
        if self._with_phase:
            area = (self.shift * turned(moved)).sum(axis=0)
            flow.phase = wrapped(self.phase + earlier.phase - area / 2)
            flow._set_angle(self, earlier)
        return flow

    def velocity(self, drift: Drift, source: float) -> Reals:
        """Return the derivative of the integrated rows."""
        change = self.like(np.zeros(self.rows.shape))
        change.matrix[:] = products(drift.matrix, self.matrix)
        change.shift[:] = products(drift.matrix, self.shift[:, None])[:, 0] + source * drift.push
        half = products(drift.matrix, self.noises)
        change.noises[:] = half + half.swapaxes(1, 2) + source * drift.diffusion
        change.log_det = source * drift.matrix.trace()
        change.phase = (turned(drift.push) * self.shift).sum(axis=0) / 2 - source * drift.energy
        return np.asarray(change.integrated)

    def elements(self) -> list[MultimodeUnitary]:
        """Return the group elements of maps that have no noise, and were made with their phase."""
        gaussian = self.gaussian()
        mu, nu, alpha = (np.moveaxis(part, -1, 0) for part in gaussian[:3])
        phases = wrapped(vacuum_phase(gaussian, self.phase + self.angle / 2)).tolist()
        return list(map(MultimodeUnitary, mu, nu, alpha, phases))

    def image(self, index: int, array: Complexes, levels: tuple[int, ...]) -> Complexes:
        """Return what one unitary makes of columns or matrices, with axes for each mode."""
        (U,), modes = self[[index]].elements(), len(levels)
        for _ in range(array.ndim // modes):
            rest = array.shape[modes:]
            array = act_on_modes(U, array.reshape(*array.shape[:modes], -1), levels)
            array = array.reshape(*levels, *rest)
            if len(rest) > 1:  # the adjoint
                array = np.moveaxis(array.conj(), range(modes), range(modes, 2 * modes))
        return array
