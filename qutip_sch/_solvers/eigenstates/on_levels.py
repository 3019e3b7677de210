"""The answer of the adaptive route, and the warnings about it."""

import math

import numpy as np

from ..._adaptive import Motion, Space, State, Trial, photons_of_period, warn_of_cap
from ..._base import DOUBTFUL_ERROR, Complexes, Reals, warn, warn_of_doubt
from ..._ladder import Layout, Polynomial
from ..._model import Limits, warn_of_reading
from ..record import adaptive_stats
from .phases import with_fixed_phases
from .search import Search
from .trials import Levels, TooFewStatesError

_NO_LOWEST = "H has no lowest state, or has a well in every period"
_LEAST_ERROR = 1e-14  # that is ever claimed
_USUAL_ROUNDING = 1 / 8  # of the reader's bound on it
_STRETCHES = 8  # of a mode's levels, in each of which the reading is taken to be equally uncertain


def _too_many(count: int, held: int, search: Search, limits: Limits) -> ValueError:
    if search.barriers.exist:
        return ValueError(
            f"eigvals must be at most {held}, got {count}: {_NO_LOWEST}, and the well that your "
            f"levels hold has no more levels below its barrier. Pass modes=[] for the "
            "eigenvalues of your own matrix"
        )
    most = limits.max_states
    cap = "that time and memory allow" if most is None else f"that max_states = {most} allows"
    return ValueError(f"eigvals must be at most the {held} states {cap}, got {count}")


def _photons(state: State) -> list[tuple[Reals, Reals]]:
    """Return for each mode about the photons on each of its levels, and their mean populations."""
    marginals, found = state.space.marginals(state.populations / len(state.array)), []
    for element, marginal in zip(state.frame, marginals, strict=False):
        radii = np.sqrt(math.cosh(2 * abs(element.z)) * (np.arange(len(marginal)) + 0.5))
        found.append(((abs(element.alpha) + radii) ** 2, marginal))
    return found


def _reading_errors(hamiltonian: Polynomial, layout: Layout, state: State) -> tuple[float, float]:
    """Return how far the energies may be off, as H is known only from the user's levels.

    One part comes from the rounding of its terms, and the other from terms that went unseen.
    """
    photons, of_terms, of_unseen = _photons(state), 0.0, 0.0
    for powers, rounding in hamiltonian.rounding.items():
        halves = np.add(powers[::2], powers[1::2]) / 2
        means = (
            populations @ n**half for (n, populations), half in zip(photons, halves, strict=True)
        )
        of_terms += (rounding * math.prod(means)) ** 2
    for uncertainty in hamiltonian.uncertainties:
        n, populations = photons[layout.modes.index(uncertainty.subsystem)]
        step = math.ceil(len(n) / _STRETCHES)
        # A low state dies away in a steep wall faster than the wall's own error grows.
        uncertainty = uncertainty._replace(steepness=0.0)
        for first in range(0, len(n), step):
            own = slice(first, first + step)
            of_unseen += uncertainty.at(n[own][-1]) * populations[own].sum()
    return _USUAL_ROUNDING * math.sqrt(of_terms), of_unseen


class StatesOnLevels:
    """`Eigenstates` that are found on as many levels as they need, perhaps in a frame."""

    def __init__(
        self,
        hamiltonian: Polynomial,
        layout: Layout,
        count: int,
        wants_states: bool,
        limits: Limits,
    ) -> None:
        self._layout, self._limits = layout, limits
        search = Search(hamiltonian, layout, count, limits)
        try:
            trial = search.converged(wants_states)
        except TooFewStatesError as few:
            raise _too_many(count, few.args[0], search, limits) from None
        found, self._state = trial.solution, trial.state
        is_capped = not trial.is_within(2 * limits.cutoff_tol)
        error = self._cutoff_error(trial, search)
        if not is_capped:
            error += self._other_errors(found, hamiltonian)
        moved, levels = Motion.of(self._state.frame).modes, self._state.space.levels
        method, error = f"{found.method} eigensolver", min(1.0, float(error + _LEAST_ERROR))
        self.energies = found.energies
        self.stats = adaptive_stats(layout, method, levels, moved, error)
        self.stats["residuals"] = found.residuals
        if wants_states:
            self._state = with_fixed_phases(self._state, limits.cutoff_tol, search.along_p)

    def _cutoff_error(self, trial: Trial[Levels], search: Search) -> float:
        """Warn of what has kept the cutoffs from ``cutoff_tol``, and return their error."""
        found, tolerance = trial.solution, self._limits.cutoff_tol
        if not trial.is_within(2 * tolerance):
            error = min(1.0, max(found.error, trial.error))
            warn_of_cap(self._layout, trial.state.space.levels, error, self._limits)
            return error
        if search.left_out is not None:
            photons = " + ".join(f"{abs(alpha) ** 2:.4g}" for alpha in search.left_out)
            warn(
                f"H has another well, at {photons} photons, whose bottom lies below the energies "
                "that were found, and no space within the cap holds both. Its levels are left "
                "out, so these may not be the lowest; raise max_states"
            )
            return 1.0
        if found.obstacle and found.error > 2 * tolerance:
            warn(
                f"the result may be off by {min(1, found.error):.1g}: on more levels than dims "
                f"{self._layout.with_levels(trial.state.space.levels)}, {found.obstacle}. The "
                "highest states may be barely bound, or not at all; ask for fewer"
            )
        elif search.barriers.exist and found.leak > max(2 * tolerance, found.rounding):
            sharp = int(np.cumprod(found.shifts <= 2 * tolerance).sum())
            warn(
                f"{_NO_LOWEST}, so these are the levels of the well that your own levels hold. "
                f"They leak through its barrier, which leaves them uncertain by up to "
                f"{min(1, found.leak):.1g} of their spacing. The first {sharp} meet cutoff_tol = "
                f"{tolerance:g}; ask for fewer, or raise that"
            )
        return found.error

    def _other_errors(self, found: Levels, hamiltonian: Polynomial) -> float:
        """Return the relative error from rounding and from the reading, and warn if it matters."""
        layout, scale = self._layout, max(float(np.abs(found.energies).min()), found.spacing)
        of_terms, of_unseen = _reading_errors(hamiltonian, layout, self._state)
        photons = [float(n @ populations) for n, populations in _photons(self._state)]
        warn_of_reading(layout, photons, of_unseen / scale)
        error = found.rounding + of_terms / scale
        if error > DOUBTFUL_ERROR and not (found.obstacle and found.error > error):
            cure = "Write H on more levels, or around the centre of these states"
            warn_of_doubt(
                f"the result may be off by up to {min(1, error):.0e}: on the levels that these "
                "states need, the terms of H are so much larger than the energies that their "
                f"rounding shows. {cure if of_terms / scale > found.rounding else 'Ask for fewer'}"
            )
        return error + of_unseen / scale

    def warn_of_far_wells(self, hamiltonian: Polynomial) -> None:
        """Say so if some states lie in the user's well, and others a period of a cosine away.

        Those are true levels of H, but a transmon's author would take them for the transmon's.
        """
        for mode, N in enumerate(self._layout.levels):
            period = photons_of_period(hamiltonian, mode)
            if not N < period < 2 * self._state.level_bounds(0.5 / len(self.energies))[mode]:
                continue
            medians = np.array([one.laboratory_levels(0.5)[mode] for one in self._each()])
            if (is_far := medians > period / 2).any() and not is_far.all():
                warn(
                    f"the energies at the indices {np.flatnonzero(is_far).tolist()} belong to "
                    f"other wells of a cosine, about {period:.0f} photons away and beyond your "
                    "levels. They are levels of H, but not of a transmon whose participation is "
                    "just below 1. Pass modes=[] for the levels of your own matrix, or name the "
                    "modes with modes= if all the wells are meant"
                )

    def kets(self, layout: Layout) -> Complexes:
        return self._state.in_laboratory(Space.of_layout(layout)).array

    def levels(self, tail: float) -> list[int]:
        return list(np.max([one.laboratory_levels(tail) for one in self._each()], axis=0).tolist())

    def finite_populations(self) -> list[Reals]:
        """Return the populations of the finite subsystems in each state."""
        return [one.finite_populations for one in self._each()]

    def _each(self) -> list[State]:
        return [self._state._replace(array=ket[None]) for ket in self._state.array]
