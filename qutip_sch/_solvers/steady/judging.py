"""How much a small change of a steady state matters to what was asked for."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._adaptive import Figures, Space, State, in_frame, is_still
from ..._base import Complexes, Reals
from ..._ladder import Layout, Polynomial

_CANCELLED = 0.01  # of its terms, below which a mean is judged by them and not by itself
_FAINTEST = 1e-20  # mean, relative to its operator's elements, that is sought to relative accuracy
_NO_DIGIT = 0.03  # the relative error from which a mean cannot be told from 0
_ZERO_SCALE = 1e-4  # of its operator's elements, by which such a mean is judged


class Wanted(NamedTuple):
    """The means that were asked for, and the levels of each mode on which elements were."""

    observed: Sequence[Polynomial] = ()
    levels: Sequence[float] | None = None  # which may be infinite

    def degrees(self, modes: int) -> list[int]:
        """Return the highest degree of a mean in each mode, and then in all of them together."""
        each = [[*map(op.degree_in, range(modes)), op.degree] for op in self.observed]
        return list(map(max, zip([0] * (modes + 1), *each, strict=True)))

    def figures(self, state: State, layout: Layout) -> Figures:
        """Return the means, and the elements on the user's levels if any are wanted."""
        means = [
            state.means(in_frame(op, state.frame)) / (op.largest_coefficient or 1)
            for op in self.observed
        ]
        return means + [state.in_laboratory(Space.of_layout(layout)).array] * (
            self.levels is not None
        )


class Judge:
    """Judges the errors of matrices on the space and in the frame of a ``state``."""

    def __init__(self, wanted: Wanted, state: State) -> None:
        self._operators = [state.matrix_of(op).tocoo() for op in wanted.observed]
        self._units = np.array([op.largest_coefficient for op in wanted.observed])
        self._space, self._shown = state.space, None
        if wanted.levels is not None:
            levels = np.array(wanted.levels)[:, None] if is_still(state.frame) else np.inf
            self._shown = np.flatnonzero((state.space.coordinates[:-1] < levels).all(axis=0))

    def _means(self, matrix: Complexes | Reals) -> tuple[Reals, Reals]:
        """Return the modulus of each mean, and the sum of the moduli of its terms."""
        terms = [op.data * matrix[op.col, op.row] for op in self._operators]
        return np.abs([each.sum() for each in terms]), np.array([abs(each).sum() for each in terms])

    def errors(
        self, rho: Complexes, rounding: Complexes, bounds: Sequence[Reals] = ()
    ) -> tuple[float, Reals]:
        """Return the relative error from a change by ``rounding``, and from each of the ``bounds``.

        The first counts only as far as it is seen, so that a slow mode which changes no mean is
        no cause to warn. The signs within a bound are not known.
        """
        values, sizes = self._means(rho)
        changes = np.array([self._means(rounding)[0], *(self._means(b)[1] for b in bounds)])
        scales = np.maximum(values, _CANCELLED * sizes) + _FAINTEST * self._units + 1e-300
        is_zero = changes.sum(axis=0) > _NO_DIGIT * scales
        scales = np.maximum(scales, is_zero * _ZERO_SCALE * self._units)
        errors = (changes / scales).max(axis=1, initial=0)
        errors[1:] = np.maximum(errors[1:], [np.abs(b.diagonal()).sum() for b in bounds])
        if (shown := self._shown) is not None:
            norms = map(np.linalg.norm, [rounding, *(b[shown][:, shown] for b in bounds)])
            errors = np.maximum(errors, list(norms))
        return float(errors[0]), errors[1:]

    def marginals(self, rho: Complexes) -> list[Reals]:
        """Return sizes on the levels of each cutoff that fall as its error does.

        Coherences with the edge fall only as the root of its population.
        """
        if self._shown is None or len(self._shown) < len(rho):
            return self._space.marginals(np.abs(rho.diagonal()))
        return list(map(np.sqrt, self._space.marginals((np.abs(rho) ** 2).sum(axis=1))))
