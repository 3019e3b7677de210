"""The public correlation functions."""

from collections.abc import Mapping, Sequence
from typing import Any

import qutip
from numpy.typing import ArrayLike

from ..._model import (
    CollapseLike,
    HamiltonianLike,
    OperatorLike,
    read_limits,
)
from .call import checked_problem, correlation
from .request import (
    read_grid,
    read_sharing,
)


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
    problem = checked_problem(H, state0, c_ops, args, modes, grid)
    pair, identity = [("a_op", a_op), ("b_op", b_op)], [("the identity", None)]
    named = pair + identity if reverse else identity + pair
    values, stats = correlation(problem, state0, named, grid, solver, options, limits, sharing)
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
    problem = checked_problem(H, state0, c_ops, args, modes, grid)
    named = [("a_op", a_op), ("b_op", b_op), ("c_op", c_op)]
    values, stats = correlation(problem, state0, named, grid, solver, options, limits, sharing)
    return (values, stats) if return_stats else values
