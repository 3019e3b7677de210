"""The public functions for steady states."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import qutip

from ..._base import TOLERATED_LOSS, checks, layer, to_qobj, warn
from ..._ladder import Layout
from ..._model import (
    CollapseLike,
    HamiltonianLike,
    Model,
    Observables,
    Problem,
    Reading,
    UnsuitedError,
    WrongKindError,
    read_limits,
    read_observables,
)
from ..as_given import steady_as_given
from ..record import CutObservable, EdgeWatch, advice, checked_e_ops, describe, warn_of_observables
from .states import SteadyState, steady_state

_METHODS = ("direct", "iterative", "eigen", "svd", "power", "propagator")
_SOLVERS = (
    "solve",
    "lstsq",
    "spsolve",
    "mkl",
    "mkl_spsolve",
    "gmres",
    "lgmres",
    "bicgstab",
    "bicg",
    "cg",
    "cgs",
    "minres",
    "qmr",
    "gcrotmk",
    "tfqmr",
    "lsqr",
    "lsmr",
)
# QuTiP's own keywords, and those that it hands on to SciPy's solvers.
_TUNING = frozenset(
    """sparse weight use_rcm use_wbm use_precond return_info mtol power_tol power_maxiter power_eps
    rho propagator_tol propagator_T propagator_max_iter atol rtol tol maxiter x0 M callback
    callback_type restart inner_m outer_k rcond permc_spec use_umfpack drop_tol fill_factor
    drop_rule diag_pivot_thresh relax panel_size ILU_MILU options perm max_iter_refine
    scaling_vectors weighted_matching verbose""".split()  # noqa: SIM905
)


def _checked_tuning(method: Any, solver: Any, tuning: dict[str, Any]) -> dict[str, Any]:
    name, _, suffix = method.partition("-") if isinstance(method, str) else (method, "", "")
    checks.choice("method", name, _METHODS)
    if suffix or solver is not None:
        checks.choice("solver", suffix or solver, _SOLVERS)
    if unknown := tuning.keys() - _TUNING:
        raise TypeError(f"unexpected keyword argument {unknown.pop()!r}")
    return {"method": method, "solver": solver, **tuning}


def constant_problem(H: Any, c_ops: CollapseLike, modes: Any, args: Any = None) -> Problem:
    """Check a model that is to have a steady state."""
    problem = Problem(H, c_ops, Reading(args or {}, 0.0), np.zeros(1), modes=modes)
    if not problem.is_open:
        raise WrongKindError(
            "there is no steady state without dissipation, and c_ops is missing or empty; pass "
            "the collapse operators as c_ops, or a Liouvillian as H"
        )
    if not problem.is_constant:
        raise ValueError(
            "H and c_ops must be constant for a steady state; move to a rotating frame, or "
            "run mesolve for a long time"
        )
    return problem


def watch_edges(problem: Problem, model: Model, steady: SteadyState) -> None:
    """Warn of finite subsystems that look like oscillators and are filled to the edge."""
    watch = EdgeWatch(problem, model.layout.finite)
    if watch.subsystems:
        watch.note(steady.finite_populations())
        watch.warn()


def _shown(steady: SteadyState, layout: Layout, target: type) -> qutip.Qobj:
    matrix = steady.matrix(layout)
    if 1 - (kept := float(matrix.trace().real)) > TOLERATED_LOSS:
        cure = advice(layout, steady.enough(layout))
        warn(
            f"{describe(layout, max(0.0, kept), 'this state')}; {cure}. "
            "steadystate_expect does not suffer from this"
        )
    return to_qobj(matrix, target, dims=[list(layout.dims)] * 2, isherm=True)


def steadystate(
    H: HamiltonianLike | None = None,
    c_ops: CollapseLike = None,
    *,
    method: str = "direct",
    solver: str | None = None,
    A: HamiltonianLike | None = None,
    N: int | None = None,
    dtype: str | type | None = None,
    modes: Sequence[int] | None = None,
    cutoff_tol: float = 1e-8,
    max_states: int | None = None,
    **tuning: Any,
) -> qutip.Qobj:
    r"""Return the steady state of `mesolve`'s equation, like ``qutip.steadystate``.

    .. math:: -i [H, \rho] + \sum_k \big(L_k \rho L_k^\dagger
        - \tfrac12 \{L_k^\dagger L_k, \rho\}\big) = 0

    It is found in the infinite space, and then cut to your levels without being renormalised.
    For means, use `steadystate_expect`, which loses nothing.

    Parameters
    ----------
    H, c_ops, modes, cutoff_tol, max_states
        As for `mesolve`, but constant. ``A`` is QuTiP's name for ``H``.
    method, solver, **tuning
        QuTiP's. They only matter if the model is taken as given.
    N : int, optional
        The levels of the result, if there is a single mode; by default those of the operators.
    dtype : optional
        A QuTiP data layer.

    Raises
    ------
    ValueError
        If there is no steady state: loss does not exceed gain, or a pump is at or above threshold.

    Warns
    -----
    TruncationWarning
        If more than 1e-6 of the probability lies beyond the levels, if the cap is reached, or if a
        branch of a bistable model lies beyond it.

    Examples
    --------
    >>> import qutip_sch as sch
    >>> a = qutip.destroy(60)
    >>> sch.steadystate(a.dag() * a, [2**0.5 * a, a.dag()]).diag()[:3].round(12)
    array([0.5  , 0.25 , 0.125])
    """
    if (H is None) == (A is None):
        raise TypeError("H must be given once: by position, as H= or as A=")
    tuning = _checked_tuning(method, solver, tuning)
    limits = read_limits(cutoff_tol, max_states)
    target = layer(dtype)
    problem = constant_problem(A if H is None else H, c_ops, modes)
    dims = problem.dims if N is None else (checks.integer("N", N, 1),)
    if len(dims) < len(problem.dims):
        raise ValueError(
            f"N must be left out unless there is a single mode, got dims {list(problem.dims)}"
        )
    try:
        model = problem.read()
        steady = steady_state(model, 0, True, limits)
    except UnsuitedError as error:
        obstacle = error
    else:
        watch_edges(problem, model, steady)
        return _shown(steady, model.layout._replace(dims=dims), target)
    if dims != problem.dims:
        raise ValueError(f"N must be left out for this model, because {obstacle}")
    state = steady_as_given(problem, obstacle, tuning)
    return state.to(target) if dtype else state


def _means(
    steady: SteadyState, layout: Layout, e_ops: dict[Any, Any], observables: Observables
) -> dict[Any, complex]:
    means, others = {}, dict(observables.others)
    is_cast = qutip.settings.core["auto_real_casting"]
    for key, op in observables.polynomials.items():
        value = steady.mean(op)
        means[key] = value.real if is_cast and op.is_hermitian(np.zeros((1, 0), complex)) else value
    for key, rotation in observables.rotations.items():
        if (found := steady.rotation_mean(rotation)) is None:
            others[key] = "it cannot be extended to a state as wide as this one"
        else:
            means[key] = found.real if is_cast and rotation.is_hermitian else found
    if others:
        matrix = steady.matrix(layout)
        cut = {key: CutObservable(e_ops[key], layout) for key in others}
        for key, observable in cut.items():
            observable.note(np.abs(matrix.diagonal()), 1 - float(matrix.trace().real))
            means[key] = qutip.expect(
                e_ops[key], to_qobj(matrix, dims=[list(layout.dims)] * 2, isherm=True)
            )
        warn_of_observables(cut, others)
    return means


def steadystate_expect(
    H: HamiltonianLike,
    c_ops: CollapseLike,
    e_ops: qutip.Qobj | Sequence[qutip.Qobj] | Mapping[Any, qutip.Qobj],
    *,
    method: str = "direct",
    solver: str | None = None,
    modes: Sequence[int] | None = None,
    cutoff_tol: float = 1e-8,
    max_states: int | None = None,
    **tuning: Any,
) -> Any:
    r"""Return means in the steady state, with no cutoff error.

    .. math:: \operatorname{Tr}(O \rho_\infty)

    This stands for ``qutip.expect(e_ops, qutip.steadystate(H, c_ops))``, where the state is cut
    before the means are taken. The other arguments are those of `steadystate`.

    Parameters
    ----------
    e_ops : Qobj, or a list or dict of them
        Polynomials, parity and other rotations have no cutoff error. Other operators see the cut
        state, with a warning if that could matter.

    Returns
    -------
    float or complex, or a list or dict of them
        Real for a Hermitian operator.

    Examples
    --------
    >>> import qutip_sch as sch
    >>> a = qutip.destroy(8)
    >>> H = a.dag() ** 2 * a**2 + 4 * (a**2 + a.dag() ** 2)
    >>> round(sch.steadystate_expect(H, [a, a**2], a.dag() * a), 7)
    3.4606007
    """
    tuning, limits = _checked_tuning(method, solver, tuning), read_limits(cutoff_tol, max_states)
    problem = constant_problem(H, c_ops, modes)
    keyed = checked_e_ops(e_ops, list(problem.dims))
    for key, op in keyed.items():
        if not (isinstance(op, qutip.Qobj) and op.isoper):
            raise TypeError(f"e_ops[{key!r}] must be a Qobj that is an operator, got {op!r:.60}")
    try:
        named = {key: (f"e_ops[{key!r}]", op) for key, op in keyed.items()}
        problem.read_along(named.values())
        model = problem.read()
        observables = read_observables(named, model.layout, problem.times, problem.observed)
        steady = steady_state(model, observables.degree, bool(observables.others), limits)
    except UnsuitedError as error:
        state = steady_as_given(problem, error, tuning)
        means = {key: qutip.expect(op, state) for key, op in keyed.items()}
    else:
        watch_edges(problem, model, steady)
        means = _means(steady, model.layout, keyed, observables)
    if isinstance(e_ops, qutip.Qobj):
        return means[0]
    return (
        {key: means[key] for key in keyed}
        if isinstance(e_ops, dict)
        else [means[key] for key in keyed]
    )
