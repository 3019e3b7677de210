"""One call of `eigenenergies` or `eigenstates`, on whichever route it takes."""

import math
import time
from typing import Any, NamedTuple, Protocol

import numpy as np
import qutip

from ..._base import TOLERATED_LOSS, Complexes, Reals, checks, cost, to_qobj, warn
from ..._ladder import Layout, Polynomial
from ..._model import (
    Limits,
    Model,
    NotHermitianError,
    Problem,
    Reading,
    Sampler,
    UnsuitedError,
    WrongKindError,
    possible_spins,
)
from ..as_given import skew_at
from ..record import EdgeWatch, Stats, advice, as_given_stats, describe, with_times
from ..routes import solved_by_route
from .on_levels import StatesOnLevels
from .quadratic import NormalModes

_NOT_HERMITIAN = "; for the complex eigenvalues of your own matrix, use H.eigenenergies()"


class Eigenstates(Protocol):
    """The lowest states in the infinite space."""

    energies: Reals
    stats: Stats

    def kets(self, layout: Layout) -> Complexes:
        """Return the true amplitudes on the layout's dims, in a row for each state."""

    def levels(self, tail: float) -> list[int]:
        """Return the levels of each mode that leave out at most this probability of any state."""


class Answer(NamedTuple):
    """The energies, the kets if they are wanted, and the stats."""

    energies: Reals
    kets: list[qutip.Qobj]
    stats: Stats


class _IdleModesError(Exception):
    """H does nothing to some modes. The argument lists the others."""


def _checked_problem(H: Any, modes: Any) -> Problem:
    problem = Problem(H, None, Reading({}, 0.0), np.zeros(1), modes=modes)
    if problem.is_open:
        raise WrongKindError("H must be a Hamiltonian, got a superoperator" + _NOT_HERMITIAN)
    if not problem.is_constant:
        raise ValueError(
            "H must be constant to have eigenstates, but it depends on time; pass its value at one "
            "time, such as qutip.QobjEvo(H)(t)"
        )
    return problem


class EigenCall:
    """``cut`` is None if only the energies are wanted."""

    def __init__(self, H: Any, eigvals: Any, modes: Any, limits: Limits, cut: bool | None) -> None:
        self._began = time.perf_counter()
        self._count, self._limits, self._cut = checks.integer("eigvals", eigvals), limits, cut
        self._problem = _checked_problem(H, modes)

    def answer(self, solver: str) -> Answer:
        """Solve, and give every warning that the result calls for."""
        try:
            answer = self._by_route()
        except _IdleModesError as idle:
            self._problem.modes = idle.args[0]
            answer = self._by_route()
        return answer._replace(stats=with_times(answer.stats, solver, self._began))

    def _by_route(self) -> Answer:
        return solved_by_route(
            self._problem, exact=self._exact, adaptive=self._adaptive, as_given=self._as_given
        )

    def _hamiltonian(self, model: Model) -> Polynomial:
        """Return H, if it can have the lowest levels that are asked for."""
        Sampler(model)(np.zeros(1))  # which checks that it is Hermitian
        terms = model.hamiltonian.terms
        hamiltonian = terms[0].polynomial if len(terms) == 1 else model.hamiltonian.at(0.0)
        active = tuple(
            subsystem
            for mode, subsystem in enumerate(model.layout.modes)
            if hamiltonian.degree_in(mode) or hamiltonian.displaces(mode)
        )
        if active != model.layout.modes and self._problem.user_operators:
            if self._problem.modes is None:  # nothing shows them to be oscillators
                raise _IdleModesError(active)
            raise ValueError(
                f"modes must be among {list(active)}, got {list(model.layout.modes)}: H does "
                "nothing to the others, so every level would be infinitely degenerate"
            )
        if not self._count:
            raise ValueError(
                "eigvals must be at least 1, got 0, which stands for all: an oscillator has "
                "infinitely many levels"
            )
        cost.fits_in_memory(200.0 * self._count, f"eigvals = {self._count}", "ask for fewer")
        return hamiltonian

    def _warn_of_spins(self, hamiltonian: Polynomial, layout: Layout, found: Eigenstates) -> None:
        """Say so if some of the levels exist only because a subsystem was taken for a mode."""
        if self._problem.modes is not None or not self._problem.user_operators:
            return
        for mode in possible_spins(hamiltonian, len(layout.modes)):
            if found.levels(TOLERATED_LOSS)[mode] > (N := layout.levels[mode]):
                warn(
                    f"some of these states lie beyond the {N} levels of subsystem "
                    f"{layout.modes[mode]}, which was taken for an oscillator. H never changes its "
                    "level, so it could also be a spin, which has no such states. Pass modes= with "
                    "it or without it, to say which"
                )

    def _exact(self, model: Model) -> Answer:
        hamiltonian = self._hamiltonian(model)
        found = NormalModes(hamiltonian, model.layout, self._count)
        self._warn_of_spins(hamiltonian, model.layout, found)
        return Answer(found.energies, self._kets(found, model.layout), found.stats)

    def _adaptive(self, model: Model) -> Answer:
        hamiltonian, layout = self._hamiltonian(model), model.layout
        wanted = self._count, self._cut is not None
        found = StatesOnLevels(hamiltonian, layout, *wanted, self._limits)
        self._warn_of_spins(hamiltonian, layout, found)
        if self._problem.modes is None:
            found.warn_of_far_wells(hamiltonian)
        watch = EdgeWatch(self._problem, layout.finite)
        if watch.subsystems:
            watch = self._watched(layout.finite, "", np.abs(found.kets(layout)))
            for populations in found.finite_populations():
                watch.note(populations)
            watch.warn()
        stats = found.stats | {"cutoff error": max(found.stats["cutoff error"], watch.most)}
        return Answer(found.energies, self._kets(found, layout), stats)

    def _watched(self, finite: tuple[int, ...], why: str, sizes: Reals) -> EdgeWatch:
        """Return a watch that knows where the states are, as a conserved number may bound them."""
        dims = list(self._problem.dims)
        support = to_qobj(sizes.max(axis=0) + 0j, dims=[dims, [1] * len(dims)])
        return EdgeWatch(self._problem, finite, why, support)

    def _kets(self, found: Eigenstates, layout: Layout) -> list[qutip.Qobj]:
        """Return the kets on the user's levels, or with no cut on levels that hold them."""
        if self._cut is None:
            return []
        modes = len(layout.modes)
        is_cut = self._cut and bool(
            self._problem.user_operators
        )  # a QuadraticHamiltonian has no levels
        if not is_cut:
            levels = np.maximum(
                found.levels(max(self._limits.cutoff_tol**2 / modes, 1e-28)), layout.levels
            )
            layout = layout._replace(dims=tuple(layout.with_levels(levels.tolist())))
        dims = list(layout.dims)
        size = 48.0 * self._count * float(math.prod(dims))
        cost.fits_in_memory(size, f"{self._count} ket(s) with dims {dims}", "use eigenenergies")
        kets = found.kets(layout)
        kept = (np.abs(kets) ** 2).sum(axis=1)
        if is_cut and 1 - kept.min() > TOLERATED_LOSS:
            loss = describe(layout, float(kept.min()), f"eigenstate {kept.argmin()}")
            cure = advice(layout, layout.lacking(found.levels(0.99 * TOLERATED_LOSS / modes)))
            warn(f"{loss}; {cure}, or pass cut=False. The energies do not suffer from this")
        return [to_qobj(ket.copy(), dims=[dims, [1] * len(dims)]) for ket in kets]

    def _as_given(self, obstacle: UnsuitedError) -> Answer:
        problem = self._problem
        skew = str(obstacle) if isinstance(obstacle, NotHermitianError) else skew_at(problem)
        if skew:
            raise ValueError(skew + _NOT_HERMITIAN)
        problem.check_no_modes(obstacle)
        (H,) = problem.constants_for_qutip()
        if self._count > H.shape[0]:
            raise ValueError(
                f"eigvals must be at most {H.shape[0]}, got {self._count}: H is taken on your own "
                f"levels, because {obstacle}"
            )
        H = H.copy()
        H.isherm = True  # QuTiP's own test is absolute
        everything = tuple(range(len(problem.dims)))
        watch, kets = EdgeWatch(problem, everything), []
        if self._cut is None and not watch.subsystems:
            energies = H.eigenenergies(eigvals=self._count)
        else:
            energies, kets = H.eigenstates(eigvals=self._count)
        if watch.subsystems:
            sizes = np.abs([ket.full().ravel() for ket in kets])
            watch = self._watched(everything, str(obstacle), sizes)
            for amplitudes in sizes:
                watch.note(amplitudes**2)
            watch.warn()
        stats = as_given_stats(problem.dims, "Qobj.eigenstates", watch.most)
        return Answer(energies, list(kets), stats | {"residuals": np.zeros(len(energies))})
