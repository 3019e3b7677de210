"""A model as polynomials."""

import dataclasses
import functools
from typing import NamedTuple

import numpy as np

from .._base import Reals
from .._ladder import Layout
from .operators import Operator


class UnsuitedError(ValueError):
    """A route cannot take this model, and the message says why."""


class WrongKindError(ValueError, TypeError):
    """QuTiP raises a TypeError for this, and programs may catch either."""


class NotHermitianError(UnsuitedError):
    """Only QuTiP's own solver gives that a meaning."""


class Fences(NamedTuple):
    """The levels, by mode, beyond which a solver gives up. If ``is_soft``, only once it is slow."""

    levels: dict[int, int]
    is_soft: bool = False


@dataclasses.dataclass(frozen=True)
class Model:
    """Polynomials on the layout's modes.

    A model with no limit is held within its wells. ``walls`` gives, by mode, the levels beyond
    which all is dropped. Its ``fences`` show whether it needs them.
    """

    layout: Layout
    hamiltonian: Operator
    baths: list[Operator]
    walls: dict[int, int] = dataclasses.field(default_factory=dict)
    fences: Fences | None = None

    @property
    def operators(self) -> list[Operator]:
        """H, and then the collapse operators."""
        return [self.hamiltonian, *self.baths]

    @property
    def is_constant(self) -> bool:
        """Whether nothing depends on time."""
        return all(op.is_constant for op in self.operators)

    @property
    def is_slow(self) -> bool:
        """Whether sampling it calls a function that returns a whole operator."""
        return any(op.is_slow for op in self.operators)

    @functools.cached_property
    def knots(self) -> Reals:
        """The times at which coefficients are known to change their form."""
        knots = [op.knots for op in self.operators if len(op.knots)]
        return np.unique(np.concatenate(knots)) if knots else np.empty(0)

    @property
    def well_levels(self) -> dict[int, int]:
        """The levels, by mode, of the wells within which it is held."""
        return self.fences.levels if self.fences and not self.fences.is_soft else self.walls

    @property
    def has_displacements(self) -> bool:
        """Whether any term holds an exponential of a and a†."""
        return any(op.has_displacements for op in self.operators)

    @functools.cached_property
    def is_uncertain(self) -> bool:
        """Whether any term may go on otherwise than it was read, beyond the user's levels."""
        return any(term.polynomial.uncertainties for op in self.operators for term in op.terms)

    @property
    def is_quadratic(self) -> bool:
        """Whether the model moves phase space by an affine map."""
        if self.has_displacements:
            return False
        is_linear = all(bath.degree <= 1 for bath in self.baths)
        return self.layout.finite_size == 1 and self.hamiltonian.degree <= 2 and is_linear

    @property
    def route(self) -> str:
        """The route that the solvers take: closed forms if it is quadratic, and else levels."""
        return "exact" if self.is_quadratic else "adaptive"

    @functools.cached_property
    def is_round(self) -> bool:
        """Whether the model commutes with turning all the modes together."""

        def gains(op: Operator) -> set[int]:
            monomials = (powers for term in op.terms for powers in term.polynomial.plain)
            return {sum(powers[::2]) - sum(powers[1::2]) for powers in monomials}

        if self.has_displacements:
            return False
        return gains(self.hamiltonian) <= {0} and all(len(gains(op)) <= 1 for op in self.baths)
