"""The public correlation functions."""

import math
import time
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import qutip
from numpy.typing import ArrayLike

from ..._adaptive import Figures, occupied_levels, wells_of, within_wells
from ..._base import Complexes, checks
from ..._model import (
    CollapseLike,
    HamiltonianLike,
    Limits,
    Model,
    OperatorLike,
    Problem,
    Reading,
    UnsuitedError,
    check_forwards,
    given_options,
    read_args,
    read_limits,
    read_start,
    space_of,
    with_defaults,
)
from ..record import EdgeWatch, Stats, as_given_stats, exact_stats, warn_of_cut_start, with_times
from ..routes import solved_by_route
from ..steady import steady_problem
from .as_given import from_qutip
from .moments import from_moments
from .request import (
    Grid,
    Sandwich,
    Sharing,
    checked_factor,
    read_factor,
    read_grid,
    read_sharing,
)
from .rows import by_rows


def _problem(H: Any, state0: Any, c_ops: Any, args: Any, modes: Any, grid: Grid) -> Problem:
    if state0 is None:
        problem = steady_problem(H, c_ops, modes, read_args(args))
    else:
        dims = ("state0", space_of("state0", state0))
        reading = Reading(read_args(args), float(grid.times[0]))
        problem = Problem(
            H, c_ops, reading, grid.span, modes=modes, dims=dims, takes_other_levels=True
        )
        if state0.issuper or state0.isoperket:
            raise ValueError(f"state0 must be a ket or an operator, got type {state0.type!r}")
        check_forwards(problem, grid.times)
    if problem.is_open and grid.taus.min() < 0:
        raise ValueError(
            f"taulist must not be negative if there are collapse operators, got {grid.taus.min():g}"
            "; for two operators, exchange them and use reverse=True"
        )
    return problem


def _correlation(
    problem: Problem,
    state0: qutip.Qobj | None,
    named: Sequence[tuple[str, Any]],
    grid: Grid,
    solver: Any,
    options: Any,
    limits: Limits,
    sharing: Sharing,
) -> tuple[Complexes, Stats]:
    """Return <A(t) B(t + tau) C(t)> for the three operators that are ``named``, and the stats."""
    began, given = time.perf_counter(), given_options(options)
    checks.choice("solver", solver, ("me", "es"))
    factors = [
        checked_factor(*factor, problem.dims, float(grid.times[0]), problem.state_dims)
        for factor in named
    ]
    start = None if state0 is None else read_start("state0", state0, True, problem.is_open)
    problem.read_along(factors)

    def sandwich(model: Model) -> Sandwich:
        if start is not None:
            warn_of_cut_start("state0", start, model.layout)
        times = grid.times, grid.later, grid.times
        return Sandwich(*map(read_factor, factors, [problem] * 3, [model.layout] * 3, times))

    def exact(model: Model) -> tuple[Complexes, Stats] | None:
        if not (ops := sandwich(model)).is_plain:
            return None
        found = from_moments(model, start, ops, grid, with_defaults(given))
        return found, exact_stats(model.layout)

    def adaptive(model: Model) -> tuple[Complexes, Stats]:
        ops, tolerance = sandwich(model), limits.cutoff_tol

        def solve(model: Model) -> tuple[Complexes, Stats]:
            watch = EdgeWatch(problem, model.layout.finite)
            return by_rows(model, start, ops, grid, given, limits, sharing, watch)

        def figures_of(model: Model) -> Figures:
            return [solve(model)[0] / math.prod(op.largest_coefficient or 1 for op in ops)]

        wells = wells_of(model, problem.first, problem.last)
        occupied = occupied_levels(start, model.layout, tolerance**2) if wells and start else None
        found, plateau = within_wells(model, wells, solve, figures_of, tolerance, occupied)
        if plateau:
            plateau.report(found[1], tolerance)
        return found

    def as_given(obstacle: UnsuitedError) -> tuple[Complexes, Stats]:
        theirs = {"method": "diag"} if solver == "es" else given
        return from_qutip(problem, obstacle, state0, factors, grid, theirs, sharing)

    values = np.zeros(grid.is_wanted.shape, np.complex128)
    stats = as_given_stats(problem.dims, "none, as no entry is wanted", 0.0)
    if grid.is_wanted.any():
        values[grid.is_wanted], stats = solved_by_route(
            problem, exact=exact, adaptive=adaptive, as_given=as_given
        )
    return values, with_times(stats, "correlation", began)


def correlation_2op_1t(
    H: HamiltonianLike,
    state0: qutip.Qobj | None,
    taulist: ArrayLike,
    c_ops: CollapseLike,
    a_op: OperatorLike,
    b_op: OperatorLike,
    solver: str = "me",
    reverse: bool = False,
    args: dict[str, Any] | None = None,
    options: dict[str, Any] | None = None,
    *,
    modes: Sequence[int] | None = None,
    cutoff_tol: float = 1e-8,
    max_states: int | None = None,
    return_stats: bool = False,
) -> Any:
    r"""Return a correlation at each delay, with no cutoff, like ``qutip.correlation_2op_1t``.

    .. math:: \langle A(\tau) B(0) \rangle

    Parameters
    ----------
    H : Qobj, QobjEvo, list or function
        The Hamiltonian or a Liouvillian, in any form that QuTiP takes.
    state0 : Qobj or None
        The initial state; None for the steady state.
    taulist : array_like
        The delays, in any order. They may be negative if there are no collapse operators.
    c_ops : list
        The collapse operators.
    a_op, b_op : Qobj or QobjEvo
        The operators. Polynomials and displacements are evaluated on the whole state. If one is
        anything else, such as a projector on a mode's level, QuTiP solves the model on your levels.
    solver : {"me", "es"}
        It only matters if QuTiP solves the model.
    reverse : bool
        Whether A, and not B, is taken at the earlier time.
    args : dict, optional
        The arguments of the coefficients.
    options : dict, optional
        QuTiP's options. ``max_step`` is the width of the shortest pulse that must be found.
    modes : list of int, optional
        The subsystems that are oscillators. By default they are recognised.
    cutoff_tol : float
        The error that the levels may cause.
    max_states : int, optional
        A cap on the size of the space, in place of the one that time and memory set.
    return_stats : bool
        Whether to return the stats too, with the keys of `mesolve`'s ``result.stats``.

    Returns
    -------
    ndarray, or a pair of it and the stats
        Complex values, one for each delay.

    Examples
    --------
    Five levels are enough for a bath of twenty photons:

    >>> import qutip_sch as sch
    >>> a = qutip.destroy(5)
    >>> c_ops = [21**0.5 * a, 20**0.5 * a.dag()]
    >>> abs(sch.correlation_2op_1t(a.dag() * a, None, [0, np.log(4)], c_ops, a.dag(), a)).round(9)
    array([20., 10.])
    """
    limits: Any = {"modes": modes, "cutoff_tol": cutoff_tol, "max_states": max_states}
    arguments = c_ops, a_op, b_op, solver, reverse, args, options
    values, stats = correlation_2op_2t(
        H, state0, None, taulist, *arguments, **limits, return_stats=True
    )
    return (values[0], stats) if return_stats else values[0]


def correlation_2op_2t(
    H: HamiltonianLike,
    state0: qutip.Qobj | None,
    tlist: ArrayLike | None,
    taulist: ArrayLike,
    c_ops: CollapseLike,
    a_op: OperatorLike,
    b_op: OperatorLike,
    solver: str = "me",
    reverse: bool = False,
    args: dict[str, Any] | None = None,
    options: dict[str, Any] | None = None,
    *,
    max_t_plus_tau: float | None = None,
    map: str = "serial",
    map_kw: Mapping[str, Any] | None = None,
    modes: Sequence[int] | None = None,
    cutoff_tol: float = 1e-8,
    max_states: int | None = None,
    return_stats: bool = False,
) -> Any:
    r"""Return a correlation on a grid, with no cutoff, like ``qutip.correlation_2op_2t``.

    .. math:: \langle A(t + \tau) B(t) \rangle

    With ``reverse`` it is :math:`\langle A(t) B(t + \tau) \rangle`.

    Parameters
    ----------
    H : Qobj, QobjEvo, list or function
        The Hamiltonian or a Liouvillian, in any form that QuTiP takes.
    state0 : Qobj or None
        The initial state; None for the steady state.
    tlist : array_like or None
        The earlier times, at the first of which the state is ``state0``; None for 0 alone.
    taulist : array_like
        The delays, in any order. They may be negative if there are no collapse operators.
    c_ops : list
        The collapse operators.
    a_op, b_op : Qobj or QobjEvo
        The operators. Polynomials and displacements are evaluated on the whole state. If one is
        anything else, such as a projector on a mode's level, QuTiP solves the model on your levels.
    solver : {"me", "es"}
        It only matters if QuTiP solves the model.
    reverse : bool
        Whether A, and not B, is taken at the earlier time.
    args : dict, optional
        The arguments of the coefficients.
    options : dict, optional
        QuTiP's options. ``max_step`` is the width of the shortest pulse that must be found.
    max_t_plus_tau : float, optional
        Entries beyond it are left at 0.
    map, map_kw
        How QuTiP shares out the rows: ``"serial"``, ``"parallel"``, ``"loky"`` or ``"mpi"``.
    modes : list of int, optional
        The subsystems that are oscillators. By default they are recognised.
    cutoff_tol : float
        The error that the levels may cause.
    max_states : int, optional
        A cap on the size of the space, in place of the one that time and memory set.
    return_stats : bool
        Whether to return the stats too, with the keys of `mesolve`'s ``result.stats``.

    Returns
    -------
    ndarray, or a pair of it and the stats
        Complex values, indexed [t, tau].

    Examples
    --------
    >>> import qutip_sch as sch
    >>> a = qutip.destroy(5)
    >>> H = 10j * (a.dag() - a)
    >>> sch.correlation_2op_2t(H, qutip.basis(5), [0, 1], [0, 2], [], a.dag(), a).real.round(9)
    array([[  0.,   0.],
           [100., 300.]])
    """
    grid, sharing = read_grid(tlist, taulist, max_t_plus_tau), read_sharing(map, map_kw)
    limits = read_limits(cutoff_tol, max_states)
    problem = _problem(H, state0, c_ops, args, modes, grid)
    pair, identity = [("a_op", a_op), ("b_op", b_op)], [("the identity", None)]
    named = pair + identity if reverse else identity + pair
    values, stats = _correlation(problem, state0, named, grid, solver, options, limits, sharing)
    return (values, stats) if return_stats else values


def correlation_3op_1t(
    H: HamiltonianLike,
    state0: qutip.Qobj | None,
    taulist: ArrayLike,
    c_ops: CollapseLike,
    a_op: OperatorLike,
    b_op: OperatorLike,
    c_op: OperatorLike,
    solver: str = "me",
    args: dict[str, Any] | None = None,
    options: dict[str, Any] | None = None,
    *,
    modes: Sequence[int] | None = None,
    cutoff_tol: float = 1e-8,
    max_states: int | None = None,
    return_stats: bool = False,
) -> Any:
    r"""Return a correlation at each delay, with no cutoff, like ``qutip.correlation_3op_1t``.

    .. math:: \langle A(0) B(\tau) C(0) \rangle

    Parameters
    ----------
    H : Qobj, QobjEvo, list or function
        The Hamiltonian or a Liouvillian, in any form that QuTiP takes.
    state0 : Qobj or None
        The initial state; None for the steady state.
    taulist : array_like
        The delays, in any order. They may be negative if there are no collapse operators.
    c_ops : list
        The collapse operators.
    a_op, b_op, c_op : Qobj or QobjEvo
        The operators. Polynomials and displacements are evaluated on the whole state. If one is
        anything else, such as a projector on a mode's level, QuTiP solves the model on your levels.
    solver : {"me", "es"}
        It only matters if QuTiP solves the model.
    args : dict, optional
        The arguments of the coefficients.
    options : dict, optional
        QuTiP's options. ``max_step`` is the width of the shortest pulse that must be found.
    modes : list of int, optional
        The subsystems that are oscillators. By default they are recognised.
    cutoff_tol : float
        The error that the levels may cause.
    max_states : int, optional
        A cap on the size of the space, in place of the one that time and memory set.
    return_stats : bool
        Whether to return the stats too, with the keys of `mesolve`'s ``result.stats``.

    Returns
    -------
    ndarray, or a pair of it and the stats
        Complex values, one for each delay.

    Examples
    --------
    Thermal light is bunched, with :math:`g^{(2)}(0) = 2`:

    >>> import qutip_sch as sch
    >>> a = qutip.destroy(5)
    >>> n, c_ops = a.dag() * a, [11**0.5 * a, 10**0.5 * a.dag()]
    >>> (sch.correlation_3op_1t(n, None, [0, 50], c_ops, a.dag(), n, a).real / 10**2).round(9)
    array([2., 1.])
    """
    limits: Any = {"modes": modes, "cutoff_tol": cutoff_tol, "max_states": max_states}
    arguments = c_ops, a_op, b_op, c_op, solver, args, options
    values, stats = correlation_3op_2t(
        H, state0, None, taulist, *arguments, **limits, return_stats=True
    )
    return (values[0], stats) if return_stats else values[0]


def correlation_3op_2t(
    H: HamiltonianLike,
    state0: qutip.Qobj | None,
    tlist: ArrayLike | None,
    taulist: ArrayLike,
    c_ops: CollapseLike,
    a_op: OperatorLike,
    b_op: OperatorLike,
    c_op: OperatorLike,
    solver: str = "me",
    args: dict[str, Any] | None = None,
    options: dict[str, Any] | None = None,
    *,
    max_t_plus_tau: float | None = None,
    map: str = "serial",
    map_kw: Mapping[str, Any] | None = None,
    modes: Sequence[int] | None = None,
    cutoff_tol: float = 1e-8,
    max_states: int | None = None,
    return_stats: bool = False,
) -> Any:
    r"""Return a correlation on a grid, with no cutoff, like ``qutip.correlation_3op_2t``.

    .. math:: \langle A(t) B(t + \tau) C(t) \rangle

    Parameters
    ----------
    H : Qobj, QobjEvo, list or function
        The Hamiltonian or a Liouvillian, in any form that QuTiP takes.
    state0 : Qobj or None
        The initial state; None for the steady state.
    tlist : array_like or None
        The earlier times, at the first of which the state is ``state0``; None for 0 alone.
    taulist : array_like
        The delays, in any order. They may be negative if there are no collapse operators.
    c_ops : list
        The collapse operators.
    a_op, b_op, c_op : Qobj or QobjEvo
        The operators. Polynomials and displacements are evaluated on the whole state. If one is
        anything else, such as a projector on a mode's level, QuTiP solves the model on your levels.
    solver : {"me", "es"}
        It only matters if QuTiP solves the model.
    args : dict, optional
        The arguments of the coefficients.
    options : dict, optional
        QuTiP's options. ``max_step`` is the width of the shortest pulse that must be found.
    max_t_plus_tau : float, optional
        Entries beyond it are left at 0.
    map, map_kw
        How QuTiP shares out the rows: ``"serial"``, ``"parallel"``, ``"loky"`` or ``"mpi"``.
    modes : list of int, optional
        The subsystems that are oscillators. By default they are recognised.
    cutoff_tol : float
        The error that the levels may cause.
    max_states : int, optional
        A cap on the size of the space, in place of the one that time and memory set.
    return_stats : bool
        Whether to return the stats too, with the keys of `mesolve`'s ``result.stats``.

    Returns
    -------
    ndarray, or a pair of it and the stats
        Complex values, indexed [t, tau].

    Raises
    ------
    ValueError
        If ``state0`` is None and there is no steady state.

    Examples
    --------
    >>> import qutip_sch as sch
    >>> a = qutip.destroy(5)
    >>> n, two = a.dag() * a, qutip.basis(5, 2)
    >>> times = [0, np.log(2)]
    >>> sch.correlation_3op_2t(n, two, times, times, [a], a.dag(), n, a).real.round(9)
    array([[2.  , 1.  ],
           [0.5 , 0.25]])
    """
    grid, sharing = read_grid(tlist, taulist, max_t_plus_tau), read_sharing(map, map_kw)
    limits = read_limits(cutoff_tol, max_states)
    problem = _problem(H, state0, c_ops, args, modes, grid)
    named = [("a_op", a_op), ("b_op", b_op), ("c_op", c_op)]
    values, stats = _correlation(problem, state0, named, grid, solver, options, limits, sharing)
    return (values, stats) if return_stats else values
