"""Gaussian frames: rho = U sigma U†, with one element of the group for each mode."""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._base import Complexes
from ..._group import GaussianUnitary, Parameters, act, level_range
from ..._ladder import Polynomial, Rotation, Substitution, monomial_matrix
from .averages import Averager, rotation_matrix
from .space import Space, levels_holding, populations

STILL = Parameters()  # the frame of the laboratory


def bogoliubov(element: Parameters) -> tuple[complex, complex]:
    """Return mu and nu in U† a U = mu b + nu b† + alpha."""
    r, spin = abs(element.z), cmath.rect(1, element.rotation)
    return math.cosh(r) * spin, -cmath.rect(math.sinh(r), cmath.phase(element.z)) / spin


def in_frame(polynomial: Polynomial, frame: Sequence[Parameters]) -> Polynomial:
    """Return U† polynomial U."""
    if all(element == STILL for element in frame):
        return polynomial
    width = 2 * len(frame)
    matrix, covariance = np.zeros((2, width, width), np.complex128)
    shift = np.zeros(width, np.complex128)
    for mode, element in enumerate(frame):
        (mu, nu), own = bogoliubov(element), slice(2 * mode, 2 * mode + 2)
        matrix[own, own] = [[mu.conjugate(), nu.conjugate()], [nu, mu]]
        covariance[own, own] = [[(mu * nu).conjugate(), abs(nu) ** 2], [abs(nu) ** 2, mu * nu]]
        shift[own] = element.alpha.conjugate(), element.alpha
    return Polynomial(Substitution.affine(matrix, shift, covariance)(polynomial.terms))


class State(NamedTuple):
    """An ``array`` on a space, seen from a frame."""

    space: Space
    frame: tuple[Parameters, ...]
    array: Complexes

    @classmethod
    def at_rest(cls, space: Space, array: Complexes) -> "State":
        """Return a state in the frame of the laboratory."""
        return cls(space, (STILL,) * len(space.levels), array)

    @property
    def photons(self) -> list[float]:
        """Those that each mode's frame holds."""
        return [abs(U.alpha) ** 2 + math.sinh(abs(U.z)) ** 2 for U in self.frame]

    def on(self, space: Space) -> "State":
        """Return it cut to other levels, or padded."""
        return State(space, self.frame, self.space.resized(self.array, space))

    def _acted_on(self, mode: int, element: Parameters, levels: int) -> "State":
        space = self.space.on([levels if k == mode else N for k, N in enumerate(self.space.levels)])
        before, N, array = math.prod(self.space.levels[:mode]), self.space.levels[mode], self.array
        for _ in range(array.ndim - 1):  # the rows, and for a matrix then the columns
            vectors = array.reshape(before, N, -1).swapaxes(0, 1).reshape(N, -1)
            moved = act(element, vectors, levels).reshape(levels, before, -1).swapaxes(0, 1)
            array = moved.reshape(space.size, *array.shape[1:])
            array = array.conj().swapaxes(0, 1) if array.ndim == 3 else array
        return State(space, self.frame, np.ascontiguousarray(array))

    def seen_from(self, mode: int, element: Parameters, levels: int) -> "State":
        """Return it with another frame for one mode, through the exact block between the two."""
        if element == self.frame[mode]:
            return self.on(
                self.space.on([levels if k == mode else N for k, N in enumerate(self.space.levels)])
            )
        step = self.frame[mode]
        if element != STILL:
            U = GaussianUnitary(*element).dag() @ GaussianUnitary(*step)
            step = Parameters(U.alpha, U.z, U.rotation, U.phase)
        frame = (*self.frame[:mode], element, *self.frame[mode + 1 :])
        return self._acted_on(mode, step, levels)._replace(frame=frame)

    def in_laboratory(self, space: Space) -> Complexes:
        """Return its elements on these levels of the laboratory."""
        if not any(element != STILL for element in self.frame):
            return self.space.resized(self.array, space)
        state = self
        for mode in np.argsort(np.divide(space.levels, self.space.levels)).tolist():  # cut first
            state = state.seen_from(mode, STILL, space.levels[mode])
        return state.array

    def laboratory_levels(self, tail: float, is_positive: bool = True) -> list[int]:
        """Return levels of the laboratory that leave out at most this fraction of each mode."""
        weights = populations(self.array, is_positive) ** (1 if is_positive else 2)
        levels = []
        for element, marginal in zip(self.frame, self.space.marginals(weights), strict=True):
            if element == STILL:
                levels.append(levels_holding(marginal, tail))
            else:
                top = levels_holding(marginal, tail / 4) - 1
                levels.append(
                    math.ceil(level_range(element.alpha, element.z, top, -math.log(tail / 4))[1])
                )
        return levels

    def centred(self, mode: int, with_squeeze: bool) -> Parameters:
        """Return the frame in which a mode's mean is 0, and perhaps its variances are equal."""
        one, modes = np.eye(self.space.finite, dtype=np.complex128), len(self.space.levels)
        monomials = [
            (0, 0) * mode + powers + (0, 0) * (modes - mode - 1)
            for powers in ((0, 0), (0, 1), (0, 2), (1, 1))
        ]
        total, b, pair, number = Averager(
            [monomial_matrix(powers, one, self.space.levels) for powers in monomials]
        )(self.array)
        b, pair, number = (
            b / total,
            pair / total - (b / total) ** 2,
            (number / total).real - abs(b / total) ** 2,
        )
        mu, nu = bogoliubov(self.frame[mode])
        alpha = complex(self.frame[mode].alpha + mu * b + nu * b.conjugate())
        # The same moments of a - alpha.
        pairs = mu**2 * pair + nu**2 * pair.conjugate() + mu * nu * (2 * number + 1)
        spread = (abs(mu) ** 2 + abs(nu) ** 2) * (number + 0.5) + 2 * (
            mu * nu.conjugate() * pair
        ).real
        r = math.atanh(min(abs(pairs) / spread, 1 - 1e-15)) / 2 if with_squeeze else 0
        return Parameters(alpha, -cmath.rect(r, cmath.phase(pairs)))

    def mean_of_rotation(self, rotation: Rotation) -> complex:
        """Return it from the exact block of each mode's U† R U."""
        turned, angles = self, list(rotation.angles)
        for mode, (element, angle) in enumerate(zip(self.frame, rotation.angles, strict=True)):
            if angle and element != STILL:
                U = GaussianUnitary(*element)
                block = (
                    (U.dag() @ GaussianUnitary(rotation=angle) @ U)
                    .to_qobj(self.space.levels[mode], dtype="dense")
                    .full()
                )
                rows = turned.array.reshape(math.prod(self.space.levels[:mode]), len(block), -1)
                turned = turned._replace(array=(block @ rows).reshape(self.array.shape))
                angles[mode] = 0.0
        row, column, value = rotation_matrix(rotation._replace(angles=tuple(angles)), self.space)
        if self.array.ndim == 3:
            return complex(value @ turned.array[column, row, 0])
        return complex(value @ (self.array[row, 0].conj() * turned.array[column, 0]))
