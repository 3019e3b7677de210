"""States on a space, seen from Gaussian frames: rho = U sigma U†, with a U for each mode."""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.sparse

from ..._base import Complexes, Reals
from ..._group import ROUNDING_TAIL, GaussianUnitary, Parameters, act, level_range
from ..._ladder import (
    Layout,
    Polynomial,
    Rotation,
    Sparse,
    highest_rise,
    kron,
    matrix_on,
    under_unitary,
)
from ..._model import Start
from .space import Space, levels_holding

STILL = Parameters()  # the frame of the laboratory
Frame = tuple[Parameters, ...]
_LARGEST_BLOCK = 2**21  # elements of a frame's unitary that are spent on counting levels


def bogoliubov(element: Parameters) -> tuple[complex, complex]:
    """Return mu and nu in U† a U = mu b + nu b† + alpha."""
    r, spin = abs(element.z), cmath.rect(1, element.rotation)
    return math.cosh(r) * spin, -cmath.rect(math.sinh(r), cmath.phase(element.z)) / spin


def is_still(frame: Sequence[Parameters]) -> bool:
    """Say whether a frame is that of the laboratory."""
    return all(element == STILL for element in frame)


def in_frame(polynomial: Polynomial, frame: Sequence[Parameters]) -> Polynomial:
    """Return U† polynomial U."""
    if is_still(frame):
        return polynomial
    width = 2 * len(frame)
    matrix, covariance = np.zeros((2, width, width), np.complex128)
    shift = np.zeros(width, np.complex128)
    for mode, element in enumerate(frame):
        (mu, nu), own = bogoliubov(element), slice(2 * mode, 2 * mode + 2)
        matrix[own, own] = [[mu.conjugate(), nu.conjugate()], [nu, mu]]
        covariance[own, own] = [[(mu * nu).conjugate(), abs(nu) ** 2], [abs(nu) ** 2, mu * nu]]
        shift[own] = element.alpha.conjugate(), element.alpha
    return under_unitary(polynomial, (matrix, shift, covariance))


def _between(old: Parameters, new: Parameters) -> Parameters:
    """Return the unitary that takes a state from one frame to another."""
    if new == STILL:
        return old
    U = GaussianUnitary(*new).dag() @ GaussianUnitary(*old)
    return Parameters(U.alpha, U.z, U.rotation, U.phase)


class State(NamedTuple):
    """Several *members*: kets at [member, state], or matrices at [member, state, state]."""

    space: Space
    frame: Frame
    array: Complexes
    is_density: bool

    @classmethod
    def of_start(cls, start: Start, layout: Layout) -> "State":
        """Return an initial state, on only those of its basis states that it occupies."""
        array, space = np.moveaxis(start.array, -1, 0), Space.of_layout(layout)
        state = cls(space, (STILL,) * len(layout.modes), array, start.is_matrix)
        return state.on(
            space.only(np.flatnonzero(state.is_occupied) if array.any() else np.arange(1))
        )

    @property
    def is_occupied(self) -> np.ndarray:
        """Whether any member has an entry in the row or the column of each basis state."""
        used = np.asarray(self.array.any(axis=0))
        return np.asarray(used.any(axis=0) | used.any(axis=1) if self.is_density else used)

    @property
    def populations(self) -> Reals:
        """The populations of all the kets together, or the diagonal of the first matrix."""
        return np.abs(self.array[0].diagonal()) if self.is_density else self.squared_rows

    @property
    def signs(self) -> Reals | float:
        """The signs that `populations` has dropped. With them, a sum of noise mostly cancels."""
        return np.sign(self.array[0].diagonal().real) if self.is_density else 1.0

    @property
    def total(self) -> float:
        """The squared norm of all the kets together, or the trace of the first matrix."""
        return float(self.array[0].trace().real if self.is_density else self.squared_rows.sum())

    @property
    def finite_populations(self) -> Reals:
        """The populations of the states of the finite subsystems."""
        states = self.space.coordinates[-1]
        return np.bincount(states, self.populations, self.space.finite).astype(np.float64)

    @property
    def squared_rows(self) -> Reals:
        """The squared moduli of each basis state's entries, summed over all members."""
        squares = self.array.real**2 + self.array.imag**2
        return np.asarray(squares.sum(axis=(0, 2) if self.is_density else 0))

    @property
    def frame_photons(self) -> list[float]:
        """The photons that each mode's frame holds."""
        return [abs(U.alpha) ** 2 + math.sinh(abs(U.z)) ** 2 for U in self.frame]

    def first_member(self) -> "State":
        """Return the state with its first member alone."""
        return self._replace(array=self.array[:1])

    def as_density(self) -> "State":
        """Return a ket as its density matrix."""
        if self.is_density:
            return self
        matrices = self.array[:, :, None] * self.array[:, None].conj()
        return State(self.space, self.frame, matrices, True)

    def on(self, space: Space) -> "State":
        """Return the state cut to another space, or padded with zeros."""
        sources, targets = self.space.shared_with(space)
        count, shape = len(self.array), (space.size,) * (1 + self.is_density)
        if self.is_density:
            sources = np.add.outer(sources * self.space.size, sources).ravel()
            targets = np.add.outer(targets * space.size, targets).ravel()
        array = np.zeros((count, math.prod(shape)), np.complex128)
        array[:, targets] = self.array.reshape(count, -1).take(sources, axis=1)
        return State(space, self.frame, array.reshape(count, *shape), self.is_density)

    def in_box(self, more: Sequence[int] | int = 0) -> "State":
        """Return the state on every state of its box, with so many more levels."""
        return self.on(Space(np.add(self.space.levels, more).tolist(), self.space.finite))

    def _acted_on(self, mode: int, element: Parameters, levels: int, sides: int) -> "State":
        """Apply a unitary to one mode of the rows, and with two ``sides`` of the columns too."""
        tensor = self.in_box().array.reshape(-1, *self.space.shape * (1 + self.is_density))
        for side in range(sides):
            axis = 1 + mode + side * len(self.space.shape)
            vectors = np.moveaxis(tensor.conj() if side else tensor, axis, 0)
            moved = act(element, vectors.reshape(len(vectors), -1), levels)
            moved = np.moveaxis(moved.reshape(levels, *vectors.shape[1:]), 0, axis)
            tensor = moved.conj() if side else moved
        space = Space(tensor.shape[1 : len(self.space.shape)], self.space.finite)
        array = tensor.reshape(-1, *[space.size] * (1 + self.is_density))
        return State(space, self.frame, array, self.is_density)

    def seen_from(self, mode: int, element: Parameters, levels: int) -> "State":
        """Return the state with another frame for one mode, on so many of its levels."""
        step = _between(self.frame[mode], element)
        frame = (*self.frame[:mode], element, *self.frame[mode + 1 :])
        return self._acted_on(mode, step, levels, 1 + self.is_density)._replace(frame=frame)

    def levels_seen_from(self, mode: int, element: Parameters) -> float:
        """Return levels of another frame that are sure to hold all the present ones."""
        step = _between(self.frame[mode], element)
        return float(level_range(step.alpha, step.z, self.space.levels[mode], ROUNDING_TAIL)[1])

    def in_laboratory(self, space: Space) -> "State":
        """Return the state's true elements on a space of the laboratory."""
        state = self
        for mode in np.argsort(np.divide(space.levels, self.space.levels)).tolist():  # cut first
            if state.frame[mode] != STILL:
                state = state.seen_from(mode, STILL, space.levels[mode])
        return state.on(space)

    def _marginal_in_laboratory(self, mode: int, levels: int, of_rows: bool) -> Reals:
        """Return a mode's populations on so many levels, or the squared norms of their rows."""
        box, N = self.in_box(), self.space.levels[mode]
        block = act(self.frame[mode], np.eye(N, dtype=np.complex128), levels)
        tensor = box.array.reshape(-1, *box.space.shape * (1 + self.is_density))
        if of_rows or not self.is_density:
            # The triangular factor keeps amplitudes of 1e-16, which a reduced matrix would square.
            rows = np.moveaxis(tensor, 1 + mode, -1).reshape(-1, N)
            factor = np.asarray(np.linalg.qr(rows, mode="r"))
            return np.asarray((np.abs(block @ factor.T) ** 2).sum(axis=1))
        sides = np.moveaxis(tensor[0], (mode, mode + len(box.space.shape)), (0, 1))
        reduced = sides.reshape(N, N, box.space.size // N, -1).trace(axis1=2, axis2=3)
        return np.asarray(np.abs(((block @ reduced) * block.conj()).sum(axis=1).real))

    def level_bounds(self, tail: float, of_rows: bool = False) -> list[int]:
        """Return levels of the laboratory that are sure to leave out under this part of a mode.

        That is a part of the probability, or with ``of_rows`` of the squared norm.
        """
        levels = []
        marginals = self.space.marginals(self.squared_rows if of_rows else self.populations)
        for element, marginal in zip(self.frame, marginals, strict=False):
            if element == STILL:
                levels.append(levels_holding(marginal, tail))
            else:
                top = levels_holding(marginal, tail / 4) - 1
                _, highest = level_range(element.alpha, element.z, top, -math.log(tail / 4))
                levels.append(math.ceil(highest))
        return levels

    def laboratory_levels(self, tail: float, of_rows: bool = False) -> list[int]:
        """Return the fewest such levels, or the `level_bounds` where counting would be slow."""
        levels = self.level_bounds(tail, of_rows)
        for mode, (element, bound) in enumerate(zip(self.frame, levels, strict=True)):
            if element != STILL and bound * self.space.levels[mode] <= _LARGEST_BLOCK:
                marginal = self._marginal_in_laboratory(mode, bound + 8, of_rows)
                levels[mode] = min(bound, levels_holding(marginal, tail))
        return levels

    def levels_of_whole(self, tolerance: float) -> list[int]:
        """Return levels of the laboratory on which the state is whole, to this amplitude.

        The last two are empty. On them a product of cut matrices, such as a a†, would be wrong.
        """
        share = tolerance / len(self.frame)
        levels = self.laboratory_levels(max(share * tolerance, 1e-28), True)
        if self.is_density:
            levels = list(map(max, levels, self.laboratory_levels(share)))
        return [N + 2 for N in levels]

    def _matrix(self, in_box: Sparse) -> Sparse:
        """Return an operator on the states of the space, given it on the whole box."""
        places = np.full(math.prod(self.space.shape), -1)
        places[self.space.indices] = np.arange(self.space.size)
        row, column = places[in_box.row], places[in_box.column]
        inside = (row >= 0) & (column >= 0)
        return Sparse(row[inside], column[inside], in_box.value[inside])

    def matrix_of(self, polynomial: Polynomial) -> scipy.sparse.csr_matrix:
        """Return an operator of the laboratory, seen from the frame and cut to the space."""
        in_box = matrix_on(in_frame(polynomial, self.frame), self.space.levels)
        return self._matrix(in_box).to_csr(self.space.size)

    def matrices_of(
        self, polynomials: Sequence[Polynomial]
    ) -> tuple[Space, list[scipy.sparse.csr_matrix]]:
        """Return a space that holds all that these operators make of the state, and them uncut.

        The operators are those of the laboratory, and lead from the state's space to that one.
        """
        polynomials = [in_frame(polynomial, self.frame) for polynomial in polynomials]
        levels = [
            N + max(highest_rise(polynomial, mode, N) for polynomial in polynomials)
            for mode, N in enumerate(self.space.levels)
        ]
        shape = (*levels, self.space.finite)
        own, columns = self.space.indices_in(shape), np.full(math.prod(shape), -1)
        columns[own] = np.arange(len(own))
        in_box = [matrix_on(op, levels) for op in polynomials]
        parts = [op.only(columns[op.column] >= 0) for op in in_box]
        reached = np.unique(np.concatenate([own, *(op.row for op in parts)]))
        return Space(levels, self.space.finite, reached), [
            scipy.sparse.csr_matrix(
                (op.value, (np.searchsorted(reached, op.row), columns[op.column])),
                (len(reached), len(own)),
            )
            for op in parts
        ]

    def _means(self, in_box: Sparse, acted_on: Complexes) -> Complexes:
        row, column, value = self._matrix(in_box)
        if self.is_density:
            return np.asarray(acted_on[:, column, row] @ value)
        return np.asarray((self.array[:, row].conj() * acted_on[:, column]) @ value)

    def means(self, polynomial: Polynomial) -> Complexes:
        """Return the mean in each member of a polynomial in the frame's own b and b†."""
        return self._means(matrix_on(polynomial, self.space.levels), self.array)

    def means_of_rotation(self, rotation: Rotation) -> Complexes:
        """Return the mean in each member, from the exact block of each mode's U† R U."""
        whole = self if is_still(self.frame) else self.in_box()
        turned, phases = whole, np.zeros(())
        for mode, (element, angle) in enumerate(zip(self.frame, rotation.angles, strict=True)):
            N = self.space.levels[mode]
            if angle and element != STILL:
                U = GaussianUnitary(rotation=angle) @ GaussianUnitary(*element)
                step = _between(Parameters(U.alpha, U.z, U.rotation, U.phase), element)
                turned, angle = turned._acted_on(mode, step, N, 1), 0.0
            phases = np.add.outer(phases, angle * np.arange(N))
        index, (row, column) = np.arange(phases.size), rotation.matrix.nonzero()
        of_modes = Sparse(index, index, np.exp(1j * phases).ravel())
        of_rest = Sparse(row, column, rotation.matrix[row, column])
        return whole._means(kron(of_modes, of_rest, self.space.finite), turned.array)

    def centred(self, mode: int, with_squeeze: bool) -> Parameters:
        """Return the frame in which a mode's mean is 0, and perhaps its variances are equal."""
        modes, finite, first = len(self.frame), self.space.finite, self.first_member()
        total, b, pair, number = (
            complex(first.means(Polynomial.of_one_mode(mode, powers, modes, finite))[0])
            for powers in ((0, 0), (0, 1), (0, 2), (1, 1))
        )
        b /= total or 1
        pair, photons = pair / (total or 1) - b**2, (number / (total or 1)).real - abs(b) ** 2
        mu, nu = bogoliubov(self.frame[mode])
        alpha = complex(self.frame[mode].alpha + mu * b + nu * b.conjugate())
        # The same moments of a - alpha.
        pairs = mu**2 * pair + nu**2 * pair.conjugate() + mu * nu * (2 * photons + 1)
        spread = (abs(mu) ** 2 + abs(nu) ** 2) * (photons + 0.5) + 2 * (
            mu * nu.conjugate() * pair
        ).real
        r = math.atanh(min(abs(pairs / spread), 1 - 1e-15)) / 2 if with_squeeze else 0
        return Parameters(alpha, -cmath.rect(r, cmath.phase(pairs)))
