"""The propagator as a matrix."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
import qutip
from numpy.typing import ArrayLike

from .._base import checks, cost, layer
from .._exact import unitaries
from .._model import (
    CollapseLike,
    HamiltonianLike,
    Limits,
    Model,
    Problem,
    Reading,
    given_options,
    read_args,
    read_limits,
    read_times,
    with_defaults,
)
from .evolution import Evolution
from .record import Progress
from .routes import solved_by_route


def _from_group(
    problem: Problem, model: Model, options: dict[str, Any], dims: Any, target: type, wanted: slice
) -> list[qutip.Qobj]:
    """Return the propagators of a quadratic H, on these ``dims`` or so many levels."""
    progress = Progress(options)
    elements = unitaries(model, problem.times, options, progress.reach)[wanted]
    progress.finish()
    if target is qutip.data.Dense and len(elements) > 1:
        size = 16.0 * np.prod(dims, dtype=float) ** 2 * len(elements)
        cost.fits_in_memory(size, f"{len(elements)} propagators with N = {dims}", "use evolve")
    return [U.to_qobj(dims, dtype=target) for U in elements]


def _from_identity(
    problem: Problem, user_options: dict[str, Any], limits: Limits, N: int | None
) -> Evolution:
    """Return the evolution whose states are the propagators."""
    if N is not None and problem.dims != (N,):
        raise ValueError(
            f"N must be left out unless H is quadratic in one mode, with no c_ops, got {N}"
        )
    identity = (
        qutip.qeye_like(problem.user_operators[0].example)
        if problem.user_operators
        else qutip.qeye(list(problem.dims))
    )
    if problem.is_open and not identity.issuper:
        identity = qutip.spre(identity)
    cost.fits_in_memory(
        64 * identity.shape[0] ** 2, f"a propagator of shape {identity.shape}", "use mesolve"
    )
    solver, stored = (
        "mesolve" if problem.is_open else "sesolve",
        user_options | {"store_states": True},
    )
    return Evolution(solver, problem, identity, None, stored, limits, expects_leaks=True)


def propagator(
    H: HamiltonianLike,
    t: ArrayLike,
    c_ops: CollapseLike = None,
    args: dict[str, Any] | None = None,
    options: dict[str, Any] | None = None,
    piecewise_t: ArrayLike | None = None,
    *,
    N: int | None = None,
    tlist: ArrayLike | None = None,
    order: int | None = None,
    dtype: str | type | None = None,
    boundary_conditions: Any = None,
    function_style: str | None = None,
    copy: bool = True,
    compress: bool = True,
    modes: Sequence[int] | None = None,
    cutoff_tol: float = 1e-8,
    max_states: int | None = None,
) -> qutip.Qobj | list[qutip.Qobj]:
    r"""Return the true elements of the propagator, like ``qutip.propagator``.

    .. math:: \langle m|U(t)|n\rangle, \qquad 0 \le m, n < N

    This corner of the infinite matrix is not unitary: `leakage` gives what each column loses. So a
    product of two is not the propagator of the whole time; take those from `evolve` and cut last.

    Parameters
    ----------
    H : Qobj, QobjEvo, list or function
        The Hamiltonian or a Liouvillian, in any form that QuTiP takes.
    c_ops : list, optional
        The collapse operators. With any, the result is a superoperator.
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
    t : float or array_like
        One time, for the propagator from 0; or several, for a list of those from ``t[0]``.
    piecewise_t : array_like, optional
        The times at which a model that is constant between them jumps.
    N : int, optional
        The levels of a quadratic H; by default its own. A `QuadraticHamiltonian` needs it.
    tlist, order, boundary_conditions, function_style : optional
        As for ``qutip.QobjEvo``. The times of sampled coefficients are by default those of ``t``.
    copy, compress : bool
        As for ``qutip.QobjEvo``; they change nothing here.
    dtype : optional
        A QuTiP data layer.

    Returns
    -------
    Qobj, or a list of them
        The propagator to each time, on the levels of H.

    Examples
    --------
    One period of :math:`a^\dagger a + 1/2` changes the sign:

    >>> import qutip_sch as sch
    >>> sch.propagator(qutip.num(3) + 0.5, 2 * np.pi).diag().real.round(12)
    array([-1., -1., -1.])
    """
    asked = checks.real_array("t", t)
    times = read_times("t", asked if asked.ndim else [0, asked])
    wanted = slice(0 if asked.ndim else 1, None)
    user_options = given_options(options)
    limits = read_limits(cutoff_tol, max_states)
    target = layer(dtype)
    N = None if N is None else checks.integer("N", N, 1)
    order = None if order is None else checks.integer("order", order)
    samples_at = times if tlist is None and asked.ndim else tlist
    reading = Reading(
        read_args(args), float(times[0]), samples_at, order, boundary_conditions, function_style
    )
    problem = Problem(H, c_ops, reading, times, modes=modes)
    if not problem.user_operators:
        if N is None:
            raise ValueError("N must be given for a QuadraticHamiltonian, which has no levels")
        problem.dims = (N,)
    if piecewise_t is not None:
        problem.extra_knots = np.unique(checks.real_array("piecewise_t", piecewise_t))
    evolution = functools.partial(_from_identity, problem, user_options, limits, N)

    def states_of(result: qutip.solver.Result) -> list[qutip.Qobj]:
        return [U.to(target) if dtype else U for U in result.states[wanted]]

    def exact(model: Model) -> list[qutip.Qobj] | None:
        is_single = len(problem.dims) == 1
        if problem.is_open or not (is_single or (1 not in problem.dims and N is None)):
            result = evolution().exact(model)
            return result and states_of(result)
        dims = N or problem.dims[0] if is_single else list(problem.dims)
        return _from_group(problem, model, with_defaults(user_options), dims, target, wanted)

    found = solved_by_route(
        problem,
        exact=exact,
        adaptive=lambda model: states_of(evolution().adaptive(model)),
        as_given=lambda obstacle: states_of(evolution().as_given(obstacle)),
    )
    return found if asked.ndim else found[0]
