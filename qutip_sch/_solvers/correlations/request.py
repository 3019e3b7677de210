"""What is asked for: <A(t) B(t + tau) C(t)> on a grid."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import qutip.solver.parallel
from numpy.typing import NDArray

from ..._base import Reals, checks, cost
from ..._ladder import Layout, Polynomial
from ..._model import (
    Operator,
    OperatorLike,
    Problem,
    Reading,
    Term,
    UnsuitedError,
    read_observables,
    read_times,
    take_apart,
)

_MAPS = {
    "serial": "serial_map",
    "serial_map": "serial_map",
    "parallel": "parallel_map",
    "parallel_map": "parallel_map",
    "loky": "loky_pmap",
    "mpi": "mpi_pmap",
}
_BYTES_PER_ENTRY = 200  # with its indices and intermediate values


class Grid(NamedTuple):
    """The times, the delays, and which pairs of them are wanted."""

    times: Reals
    taus: Reals
    is_wanted: NDArray[np.bool_]

    @property
    def later(self) -> Reals:
        """t + tau, for each pair that is wanted."""
        return np.asarray(np.add.outer(self.times, self.taus)[self.is_wanted])

    @property
    def span(self) -> Reals:
        """The first time, and the earliest and the latest that the model is needed at."""
        every = np.concatenate([self.times, self.later])
        return np.array([self.times[0], every.min(), every.max()])


def read_grid(tlist: Any, taulist: Any, max_t_plus_tau: Any) -> Grid:
    """Check the two lists and the limit on their sum."""
    times = read_times("tlist", [0] if tlist is None else tlist)
    taus = read_times("taulist", taulist)
    request = f"a grid of {len(times)} x {len(taus)} times"
    cost.fits_in_memory(_BYTES_PER_ENTRY * len(times) * len(taus), request, "use a coarser one")
    if max_t_plus_tau is None or max_t_plus_tau == np.inf:
        return Grid(times, taus, np.ones((len(times), len(taus)), bool))
    last = checks.real_number("max_t_plus_tau", max_t_plus_tau)
    return Grid(times, taus, taus <= last - times[:, None])


class Sharing(NamedTuple):
    """How QuTiP is to share out the rows of a grid."""

    name: str = "serial"
    settings: Mapping[str, Any] | None = None

    @property
    def map(self) -> Callable[..., list[Any]]:
        """QuTiP's function of that name."""
        function: Callable[..., list[Any]] = getattr(qutip.solver.parallel, _MAPS[self.name])
        return function


def read_sharing(name: Any, settings: Any) -> Sharing:
    """Check ``map`` and ``map_kw``."""
    checks.choice("map", name, tuple(_MAPS))
    if not (settings is None or isinstance(settings, Mapping)):
        raise TypeError(f"map_kw must be a dict, got {type(settings).__name__}")
    return Sharing(name, settings)


class Factor(NamedTuple):
    """One of the operators as it was given; None stands for the identity."""

    name: str
    source: OperatorLike | None


def checked_factor(
    name: str, source: Any, dims: tuple[int, ...], start: float, other_dims: tuple[int, ...] = ()
) -> Factor:
    """Check an operator of either of the dims, for which QuTiP also takes None or 1."""
    if source is None or (isinstance(source, int | float) and source == 1):
        return Factor(name, None)
    found = take_apart(name, source, Reading({}, start)).example.dims
    if found not in ([list(dims)] * 2, [list(other_dims)] * 2):
        raise ValueError(f"{name} must have dims {[list(dims)] * 2}, got {found}")
    return Factor(name, source)


def read_factor(factor: Factor, problem: Problem, layout: Layout, times: Reals) -> Operator:
    """Return a factor as a polynomial for use at these times, or raise `UnsuitedError`."""
    if factor.source is None:
        one = Polynomial.identity(layout)
        return Operator(factor.name, [Term(one, None, factor.name)], np.empty(0))
    found = read_observables({0: factor}, layout, times, problem.observed)
    if not found.polynomials:
        raise UnsuitedError(found.others.get(0, f"{factor.name} is no polynomial in a and a†"))
    return found.polynomials[0]


class Sandwich(NamedTuple):
    """A, B and C, as polynomials."""

    left: Operator
    middle: Operator
    right: Operator

    @property
    def degree(self) -> int:
        """The degree of the product A B C."""
        return sum(op.degree for op in self)

    @property
    def is_plain(self) -> bool:
        """Whether all three are polynomials with no displacement, which were read with no doubt."""
        polynomials = (term.polynomial for op in self for term in op.terms)
        return not any(each.displaced or each.uncertainties for each in polynomials)
