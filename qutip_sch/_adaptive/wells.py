"""Wells of the classical energy, beyond whose barrier a model has no limit.

A transmon written as -x⁴ has no lowest state, and one written as a bare cosine has a well at every
2π. Its author means the well around the origin. A fluxonium or a double well is different: its
energy rises in every direction, so its other wells are real. But a transmon whose participation is
just below 1 is such a fluxonium too. So a cosine's deepest well counts if the next lies beyond the
user's levels, though only for when the others cost too much.
"""

import math
from typing import NamedTuple

import numpy as np

from .._base import Complexes, Reals
from .._ladder import Monomial, Polynomial
from .._model import Model, scattered

_RADII = np.geomspace(0.1, 3e3, 300)  # |alpha|; further out, rounding would decide the signs
_DIRECTIONS = 24
_TIMES = 7  # at which a Hamiltonian that changes is looked at
_FLAT = 30  # times the barrier's height, which a sum of cosines stays within for ever
_FALLEN = 0.1  # of the barrier's height, where the energy is back at the bottom of the well
_LARGEST_EXPONENT = 300.0


class Well(NamedTuple):
    """The photons at the nearest barrier, and where the energy has fallen again beyond it."""

    barrier: float
    far_side: float
    has_neighbours: bool  # whether further wells follow, and no abyss
    is_bounded: bool = False  # whether the energy rises for good beyond those


def _quadratic_form(monomials: list[Monomial], modes: int) -> Reals:
    """Return the quadratic terms as a symmetric matrix in Re(alpha) and Im(alpha) of each mode."""
    ladders = np.kron(np.eye(modes), [[1, -1j], [1, 1j]])
    form = np.zeros((2 * modes, 2 * modes))
    for powers, exponents, matrix, _ in monomials:
        if sum(powers) == 2 and not exponents:
            first, second = ladders[np.repeat(np.arange(2 * modes), powers)]
            form += (matrix.diagonal().mean() * np.outer(first, second)).real
    return (form + form.T) / 2


class _Energy:
    """H as a function of one mode's amplitude, with any atoms averaged.

    The other modes follow as their quadratic terms would have them, since a junction's phase may
    be shared among several. They stay empty if they would then go further than this mode does.
    """

    def __init__(self, hamiltonian: Polynomial, mode: int, modes: int) -> None:
        self._monomials, form = hamiltonian.monomials, _quadratic_form(hamiltonian.monomials, modes)
        is_other = np.arange(2 * modes) // 2 != mode
        self._following = np.eye(2 * modes)[:, ~is_other]
        if modes > 1:
            rows = form[is_other]
            gains = -np.linalg.lstsq(rows[:, is_other], rows[:, ~is_other], rcond=None)[0]
            self._following[is_other] = gains * (np.abs(gains).max() < 1)
        self._form = self._following.T @ form @ self._following

    def __call__(self, alpha: Complexes) -> Reals:
        parts = np.tensordot(self._following, [alpha.real, alpha.imag], 1)
        amplitudes = np.repeat(parts[::2] + 1j * parts[1::2], 2, axis=0)
        amplitudes[::2] = amplitudes[::2].conj()
        total = np.zeros(alpha.shape)
        for powers, exponents, matrix, _ in self._monomials:
            factors = (amplitudes[k] ** power for k, power in enumerate(powers) if power)
            value = matrix.diagonal().mean() * math.prod(factors)
            if exponents:
                exponent = np.tensordot(exponents, amplitudes, 1)
                value *= np.exp(np.minimum(exponent.real, _LARGEST_EXPONENT) + 1j * exponent.imag)
            total += np.real(value)
        return total

    def directions(self) -> Complexes:
        """Return evenly spread ones, from an axis of the quadratic part, which may be flat."""
        axis = complex(*np.linalg.eigh(self._form)[1][:, 0])
        return np.asarray(axis * np.exp(1j * math.tau * np.arange(_DIRECTIONS) / _DIRECTIONS))


def _way_out(energies: Reals, may_rise: bool) -> Well | None:
    """Return the first barrier on a ray, unless the energy rises for ever and that is not allowed.

    A ray that leads away with no barrier has one of 0 photons.
    """
    is_rising = np.diff(energies) > 0
    tops = np.flatnonzero(is_rising[:-1] & ~is_rising[1:]) + 1
    if not len(tops):
        return None if is_rising[-1] else Well(0, 0, False)
    top = int(tops[0])
    bottom = energies[:top].min()
    height = energies[top] - bottom
    rises = bool(energies[-1] > energies[top] + _FLAT * height)
    if rises and not may_rise:
        return None
    has_fallen = (energies[top:-1] < bottom + _FALLEN * height) | is_rising[top:]
    far_side = top + int(has_fallen.argmax()) if has_fallen.any() else len(energies) - 1
    return Well(
        float(_RADII[top] ** 2), float(_RADII[far_side] ** 2), len(tops) > 1 or rises, rises
    )


def _well_of(energy: _Energy) -> Well | None:
    directions = energy.directions()
    far, further = energy(np.outer(_RADII[[-40, -1]], directions))
    # An energy that rises everywhere bounds the motion, and so does one that falls everywhere.
    if any((sign * further > 4 * np.abs(far)).all() for sign in (1, -1)):
        return None
    by_ray = energy(np.outer(directions, _RADII))
    for sign in (1, -1):
        ways = [way for ray in by_ray if (way := _way_out(sign * ray, False))]
        if ways and all(way.barrier > 0 for way in ways):
            return min(ways, key=_far_side)
    return None


def _well_among_others(energy: _Energy) -> Well | None:
    """Return the well around the origin of a bounded energy, if it is the deepest of several."""
    by_ray = energy(np.outer(energy.directions(), _RADII))
    ways = (_way_out(ray, True) for ray in by_ray)
    well = min((way for way in ways if way and way.is_bounded), key=_far_side, default=None)
    deepest = _RADII[by_ray.min(axis=0).argmin()]
    return well if well and deepest**2 < well.barrier else None


def _far_side(well: Well) -> float:
    return well.far_side


def photons_of_period(hamiltonian: Polynomial, mode: int) -> float:
    """Return the photons one period from the origin, for the shortest cosine; 0 with no cosine."""
    steps = (
        abs(raising - lowering.conjugate()) / 2
        for monomial in hamiltonian.monomials
        if monomial.exponents and monomial.matrix.diagonal().any()
        for raising, lowering in [monomial.exponents_in(mode)]
    )
    longest = max(steps, default=0.0)
    return (math.pi / longest) ** 2 if longest > 1e-100 else 0.0


def _may_have_well(model: Model, mode: int) -> bool:
    """Say whether H is more than quadratic in a mode, and no Kerr term or loss holds it in."""
    terms = [term.polynomial for term in model.hamiltonian.terms]
    degree = max((max(each.degree_in(mode), 3 * each.displaces(mode)) for each in terms), default=0)
    losses = (term.polynomial.degree_in(mode) for bath in model.baths for term in bath.terms)
    if degree <= 2 or 2 * max(losses, default=0) >= degree:
        return False
    own = (powers[2 * mode : 2 * mode + 2] for each in terms for powers in each.plain)
    steepest = [powers for powers in own if sum(powers) == degree]
    return not steepest or any(raised != lowered for raised, lowered in steepest)


def wells_of(model: Model, first: float = 0.0, last: float = 0.0) -> dict[int, Well]:
    """Return, by mode, the narrowest well between two times that the model could leave."""
    modes = [k for k in range(len(model.layout.modes)) if _may_have_well(model, k)]
    found: dict[bool, dict[int, list[Well]]] = {False: {}, True: {}}  # by whether they are bounded
    count = 1 if model.hamiltonian.is_constant else _TIMES
    for t in scattered(first, last, count).tolist() if modes else ():
        hamiltonian = model.hamiltonian.at(t)
        for mode in modes:
            energy = _Energy(hamiltonian, mode, len(model.layout.modes))
            well, period = _well_of(energy), photons_of_period(hamiltonian, mode)
            if not well and model.layout.levels[mode] < period < _RADII[-1] ** 2:
                well = _well_among_others(energy)
            if well:
                found[well.is_bounded].setdefault(mode, []).append(well)
    # A model that has no limit in any mode, at any time, is treated as such.
    return {mode: min(own, key=_far_side) for mode, own in (found[False] or found[True]).items()}
