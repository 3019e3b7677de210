"""The steady state of any model, on as many levels as it needs."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ..._adaptive import STILL, Equation, Space, State, levels_holding, warn_of_cap
from ..._base import DOUBTFUL_ERROR, EPSILON, Complexes, Reals, cost, warn, warn_of_doubt
from ..._group import Parameters
from ..._ladder import ladder_factors
from ..._model import Limits, Model, Sampler, UnsuitedError
from ..as_given import SeveralStatesError
from . import null_space
from .classical import MeanField

_LONGEST_SECONDS = 100.0  # of one solve; those before it take about as long together
_QUICK_SECONDS = 0.05  # of a first solve
_FAR = 3.0  # the amplitude from which a frame saves levels
_BRANCH_MARGIN = 3.5  # in amplitude; with less, the cut drains a branch and it looks empty
_WORTH_A_CHANGE = 0.75  # of the levels
_COMPARED_TAIL = 1e-4  # by which frames are judged, on levels that may still be too few
_HASTE = 0.08  # of the levels, that each further widening adds at least
_MOST_CHANGES = 3
_SLOWEST_DECAY = 0.98  # of a tail from one level to the next, that is believed
_ROUNDING = 1e-15  # of an element of the solution
_FAINTEST = 1e-20  # mean that is sought to relative accuracy


class Settled(NamedTuple):
    """A steady state, and the errors in it from the cut and from rounding."""

    state: State
    error: float
    rounding: float


class _Tail(NamedTuple):
    """For each mode, the error from its cut, and the e-folds by which a level lessens it."""

    errors: Reals
    slopes: Reals


def box(space: Space, levels: Any) -> Space:
    """Return every state below these levels."""
    return Space([math.ceil(N) for N in levels], space.finite)


def largest_box(small: Space, large: Space, allows: Callable[[Space], bool]) -> Space:
    """Return the largest space on the way from ``small`` to ``large`` that is allowed."""
    if allows(large):
        return large
    gaps = np.subtract(large.levels, small.levels)
    low, high, best = 0, int(gaps.max()), small
    while high - low > 1:
        middle = (low + high) // 2
        space = box(small, small.levels + gaps * middle // gaps.max())
        low, high, best = (middle, high, space) if allows(space) else (low, middle, best)
    return best


def _tail_weights(state: State, degree: int) -> Reals:
    """Return how much larger an operator of this degree is at each edge than in the state."""
    order, total, weights = math.ceil(degree / 2), state.populations.sum(), []
    marginals = state.space.marginals(state.populations)
    for marginal, held in zip(marginals, state.frame_photons, strict=False):
        N = len(marginal)
        moment = marginal @ ladder_factors(order, order, N) / (total or 1) + held**order
        at_edge = (math.sqrt(N) + math.sqrt(held)) ** (2 * order)
        weights.append(max(1, at_edge / max(float(moment), _FAINTEST)))
    return np.array(weights)


class _Search:
    def __init__(self, model: Model, degree: int, wants_state: bool, limits: Limits) -> None:
        Sampler(model)(np.zeros(1))
        self._model = model
        self._degree = degree
        self._wants_state = wants_state
        self._limits = limits
        self._users, self._equation = (
            Space(model.layout.levels, model.layout.finite_size),
            Equation.of(model),
        )
        self._modes = len(self._users.levels)
        self._strides = self._equation.strides(self._equation.motion)[: self._modes]
        self._has_branches, self._widenings = False, 0
        self._field = MeanField(self._equation, self._modes, self._users.finite)

    def _allows(self, space: Space) -> bool:
        fits = cost.fits_easily(null_space.memory(space))
        if self._limits.max_states is not None:
            return space.size <= self._limits.max_states and fits
        return space.size <= self._users.size or (
            fits and null_space.seconds(space) <= _LONGEST_SECONDS
        )

    def _first_space(self) -> Space:
        """Return the user's levels, or fewer if those would be slow."""
        least = box(
            self._users,
            [
                min(N, 2 * stride + 4)
                for N, stride in zip(self._users.levels, self._strides, strict=True)
            ],
        )
        roomy = box(
            self._users,
            [
                max(N, 2 * stride + 4)
                for N, stride in zip(self._users.levels, self._strides, strict=True)
            ],
        )
        space = largest_box(least, roomy, lambda space: null_space.seconds(space) <= _QUICK_SECONDS)
        return largest_box(box(space, [1] * self._modes), space, self._allows)

    def _tail(self, state: State, strides: list[int]) -> _Tail:
        space, probabilities = state.space, state.populations
        sizes = [space.marginals(probabilities * (probabilities > _ROUNDING**2))]
        weights = [_tail_weights(state, self._degree)]
        if self._wants_state:  # whose coherences fall only as the root of the populations
            rows = state.squared_rows
            sizes.append([np.sqrt(marginal) for marginal in space.marginals(rows)])
            weights.append(np.ones(self._modes))
        errors, slopes = np.zeros(self._modes), np.ones(self._modes)
        for marginals, weight in zip(sizes, weights, strict=True):
            for mode, (marginal, stride) in enumerate(zip(marginals, strides, strict=False)):
                width = max(2, stride)  # as a squeeze fills only every other level
                top, before = marginal[-width:].sum(), marginal[-2 * width : -width].sum()
                ratio = (
                    min((top / before) ** (1 / width), _SLOWEST_DECAY) if before else _SLOWEST_DECAY
                )
                error = top * weight[mode] / (1 - ratio**width) * bool(stride)
                if error > errors[mode]:
                    errors[mode], slopes[mode] = error, -math.log(ratio)
        return _Tail(errors, slopes)

    def _wider(self, space: Space, tail: _Tail) -> Space:
        """Return the levels that should reach the tolerance, or come as near as the cap allows."""

        def reaching(target: float) -> Space:
            more = 1.1 * np.log(np.maximum(tail.errors / target, 1)) / tail.slopes
            # A tail that has disappointed several times is flattening, so stop creeping along it.
            more = np.maximum(more, _HASTE * max(0, self._widenings - 2) * np.array(space.levels))
            more = np.minimum(more + 2, np.maximum(space.levels, 8)) * (tail.errors > target)
            return box(space, np.ceil(space.levels + more))

        self._widenings += 1
        target = self._limits.cutoff_tol / self._modes
        while not self._allows(wanted := reaching(target)) and 3 * target < tail.errors.max():
            target *= 3
        wider = largest_box(space, wanted, self._allows)
        return (
            wider
            if wider.levels == wanted.levels
            or wider.size > 1.1 * space.size
            or self._limits.max_states
            else space
        )

    def _solved(self, guess: State, is_known: bool) -> tuple[Settled, _Tail]:
        """Solve on the space and in the frame of a guess."""
        equation = self._equation.seen_from(guess.frame)
        known = guess.array[0] if is_known else None
        solution = null_space.solve(equation, guess.space, known, self._has_branches)
        if solution is None:
            raise SeveralStatesError(
                "the steady state is not unique, or its branches exchange too slowly for doubles "
                "to tell their weights; run mesolve from the state that you mean"
            )
        state = guess._replace(array=solution.rho[None])
        tail = self._tail(state, equation.strides(equation.motion)[: self._modes])
        if self._has_branches:  # what magnifies rounding also magnifies the flow over the edge
            tail.errors[:] *= max(1, solution.error / (10 * EPSILON))
        return Settled(state, min(1.0, float(tail.errors.sum())), solution.error), tail

    def _better_frame(self, state: State, tail: _Tail) -> State | None:
        """Return the state in a frame that holds its worst mode on far fewer levels."""
        mode = int(tail.errors.argmax())
        N, best = state.space.levels[mode], None
        held = levels_holding(state.space.marginals(state.populations)[mode], _COMPARED_TAIL)
        if null_space.seconds(state.space) < _QUICK_SECONDS / 5:
            return None
        for with_squeeze in (False, True):
            seen = state.seen_from(mode, state.centred(mode, with_squeeze), N)
            marginal = seen.space.marginals(seen.populations)[mode]
            needed = levels_holding(marginal, _COMPARED_TAIL)
            if marginal.sum() > 1 - _COMPARED_TAIL and needed < _WORTH_A_CHANGE * held:
                held, best = needed, seen
        return best

    def _converged(self, guess: State) -> Settled:
        """Change the frame, or add levels, until the tail is small enough."""
        settled, tail = self._solved(guess, False)
        changes = 0
        while settled.error > max(self._limits.cutoff_tol, settled.rounding):
            if settled.error > 0.01 and self._field.escapes():
                raise ValueError(
                    "there is no steady state: the gain of c_ops exceeds their loss at every "
                    "large amplitude"
                )
            state = settled.state
            better = (
                self._better_frame(state, tail)
                if changes < _MOST_CHANGES and not self._has_branches
                else None
            )
            changes += better is not None
            guess = better or state.on(self._wider(state.space, tail))
            if not better and guess.space.levels == state.space.levels:
                break
            settled, tail = self._solved(guess, True)
        return settled

    def _holding(self, solutions: Complexes, space: Space) -> State:
        """Return an empty state whose frame and levels show the weight of each of the solutions."""
        if not len(solutions):
            return State(space, (STILL,) * self._modes, np.empty((1, 0, 0), np.complex128), True)
        corners = [
            np.min(part, axis=0) + np.max(part, axis=0) for part in (solutions.real, solutions.imag)
        ]
        centres = (corners[0] + 1j * corners[1]) / 2
        centres *= np.abs(solutions).max(axis=0) - np.abs(solutions - centres).max(axis=0) > _FAR

        def levels_about(centres: Complexes) -> Reals:
            radii = np.abs(solutions - centres).max(axis=0)
            margin = _BRANCH_MARGIN if len(solutions) > 1 else 1
            return np.asarray(
                np.maximum(space.levels, np.where(radii > 1, np.ceil((radii + margin) ** 2), 0))
            )

        # The weights of branches keep more digits in the laboratory, where the equation is sparser.
        in_laboratory = box(space, levels_about(0 * centres))
        if (
            len(solutions) > 1
            and self._allows(in_laboratory)
            and null_space.seconds(in_laboratory) < _LONGEST_SECONDS / 10
        ):
            centres = 0 * centres
        levels = levels_about(centres)
        frame = tuple(Parameters(complex(centre)) if centre else STILL for centre in centres)
        return State(box(space, levels), frame, np.empty((1, 0, 0), np.complex128), True)

    def _warn_of_branches(self, solutions: Complexes, why: str) -> None:
        photons = " and ".join(
            ", ".join(f"{abs(alpha) ** 2:.4g}" for alpha in row) for row in solutions
        )
        warn(
            f"the model is bistable, with classical solutions of {photons} photons, and {why}. "
            "This steady state shows only the first branch, whose weight in the true one is "
            "unknown; run mesolve on the branch that you mean"
        )

    def _on_one_branch(self, solutions: Complexes, space: Space, why: str) -> Settled:
        self._has_branches = False
        settled = self._converged(self._holding(solutions[:1], space))
        self._warn_of_branches(solutions, why)
        return settled._replace(error=1.0)

    def settle(self) -> Settled:
        space, solutions = self._first_space(), np.zeros((0, self._modes), np.complex128)
        if any(self._strides) and not self._field.is_confined(0.8 * math.sqrt(space.levels[0])):
            solutions = self._field.stable_solutions()
        self._has_branches = len(solutions) > 1
        guess = self._holding(solutions, space)
        if not self._allows(guess.space):
            if (
                len(solutions) > 1
                and self._holding(solutions[:1], space).space.levels != guess.space.levels
            ):
                return self._on_one_branch(
                    solutions, space, "no space within the cap holds them all"
                )
            guess = guess._replace(space=largest_box(space, guess.space, self._allows))
        try:
            settled = self._converged(guess)
        except SeveralStatesError:
            if not self._has_branches:
                raise
            return self._on_one_branch(
                solutions, space, "they exchange too slowly for doubles to tell their weights"
            )
        if settled.error > max(self._limits.cutoff_tol, settled.rounding):
            warn_of_cap(self._model.layout, settled.state.space.levels, settled.error, self._limits)
        if settled.rounding > DOUBTFUL_ERROR:
            warn_of_doubt(
                f"the model relaxes so slowly, as a bistable one does, that its steady state may "
                f"be off by {settled.rounding:.0e}"
            )
        return settled


def settle(model: Model, degree: int, wants_state: bool, limits: Limits) -> Settled:
    """Return the steady state, for means up to this ``degree`` and perhaps for its elements."""
    if model.has_displacements:
        raise UnsuitedError("it holds a displacement, such as cos x")
    return _Search(model, degree, wants_state, limits).settle()
