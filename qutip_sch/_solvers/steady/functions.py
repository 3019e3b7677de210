"""The public functions for steady states."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import qutip
from numpy.typing import ArrayLike

from ..._base import checks, layer
from ..._model import CollapseLike, HamiltonianLike, read_args, read_limits
from ..record import checked_e_ops
from .call import SteadyCall
from .timing import read_timing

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
    cut: bool = True,
    period: float | None = None,
    tlist: ArrayLike | None = None,
    args: dict[str, Any] | None = None,
    return_stats: bool = False,
    **tuning: Any,
) -> Any:
    r"""Return the steady state of `mesolve`'s equation, like ``qutip.steadystate``.

    .. math:: -i [H, \rho] + \sum_k \big(L_k \rho L_k^\dagger
        - \tfrac12 \{L_k^\dagger L_k, \rho\}\big) = 0

    It is found in the infinite space, and then cut to your levels without being renormalised.
    To lose nothing, pass ``cut=False``, or use `steadystate_expect` for means.

    Parameters
    ----------
    H : Qobj, or any form that `mesolve` takes
        The Hamiltonian or the Liouvillian, which must be constant unless there is a ``period``.
        ``A`` is QuTiP's name for it.
    c_ops : list
        The collapse operators.
    method, solver, **tuning
        QuTiP's. They only matter if a constant model is taken as given.
    N : int, optional
        The levels of the result, if there is a single mode; by default those of the operators.
    dtype : optional
        A QuTiP data layer.
    modes : list of int, optional
        The subsystems that are oscillators. By default they are recognised.
    cutoff_tol : float
        The error that the levels may cause.
    max_states : int, optional
        A cap on the size of the space, in place of the one that time and memory set.
    cut : bool
        If False, the state comes back on the levels that hold all but ``cutoff_tol`` of it, and
        at least on your own.
    period : float, optional
        The period of H and ``c_ops``. The state that repeats with it is then found, and its
        average over a period is returned.
    tlist : array_like, optional
        Times at which to return that state instead. They may lie in any period.
    args : dict, optional
        The arguments of the coefficients.
    return_stats : bool
        Whether to return the stats too, with the keys of `mesolve`'s ``result.stats``. Their
        ``"cutoff error"`` includes that of rounding, and is 1 if the state is not the only one.

    Returns
    -------
    Qobj, or a pair of it and the stats
        The density matrix, or a list of them if there is a ``tlist``.

    Raises
    ------
    ValueError
        If there is no steady state: loss does not exceed gain, or a pump is at or above threshold.
        Also if the model does not have the ``period``.

    Warns
    -----
    TruncationWarning
        If more than 1e-6 of the probability lies beyond the levels, if the cap is reached, or if
        only one branch of a bistable model is shown.
    RuntimeWarning
        If the steady state is not unique, or if rounding leaves fewer than six digits of it.

    Examples
    --------
    >>> import qutip_sch as sch
    >>> a = qutip.destroy(4)
    >>> rho = sch.steadystate(a.dag() * a, [2**0.5 * a, a.dag()], cut=False)
    >>> rho.dims, rho.diag()[:3].round(12)
    ([[34], [34]], array([0.5  , 0.25 , 0.125]))
    """
    if (H is None) == (A is None):
        raise TypeError("H must be given once: by position, as H= or as A=")
    tuning, limits = _checked_tuning(method, solver, tuning), read_limits(cutoff_tol, max_states)
    timing, target = read_timing(period, tlist), layer(dtype)
    call = SteadyCall(A if H is None else H, c_ops, modes, read_args(args), timing, limits, tuning)
    dims = call.problem.dims if N is None else (checks.integer("N", N, 1),)
    if len(dims) < len(call.problem.dims):
        raise ValueError(
            f"N must be left out unless there is a single mode, got dims {list(call.problem.dims)}"
        )
    states, stats = call.states(dims, cut), call.stats("steadystate")
    if dtype or stats["route"] != "as given":
        states = [state.to(target) for state in states]
    result = states[0] if tlist is None else states * (timing.length // len(states))
    return (result, stats) if return_stats else result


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
    period: float | None = None,
    tlist: ArrayLike | None = None,
    args: dict[str, Any] | None = None,
    return_stats: bool = False,
    **tuning: Any,
) -> Any:
    r"""Return expectation values in the steady state of the infinite space.

    .. math:: \operatorname{Tr}(O \rho_\infty)

    This stands for ``qutip.expect(e_ops, qutip.steadystate(H, c_ops))``, where the state is cut
    before the expectation values are taken.

    Parameters
    ----------
    H : Qobj, or any form that `mesolve` takes
        The Hamiltonian or the Liouvillian, which must be constant unless there is a ``period``.
    c_ops : list
        The collapse operators.
    e_ops : Qobj, or a list or dict of them
        Polynomials, parity and other rotations see the whole state. Other operators see the cut
        state, with a warning if that could matter.
    cutoff_tol : float
        The error that the levels may cause, relative to each expectation value.
    period : float, optional
        The period of H and ``c_ops``. The results are then averages over a period.
    tlist : array_like, optional
        Times at which to return the expectation values instead. They may lie in any period.
    args : dict, optional
        The arguments of the coefficients.
    modes : list of int, optional
        The subsystems that are oscillators. By default they are recognised.
    max_states : int, optional
        A cap on the size of the space, in place of the one that time and memory set.
    return_stats : bool
        Whether to return the stats too, with the keys of `mesolve`'s ``result.stats``.
    method, solver, **tuning
        QuTiP's. They only matter if a constant model has no mode, so that QuTiP solves it.

    Returns
    -------
    float or complex, or a list or dict of them; or a pair of that and the stats
        Real for a Hermitian operator. With a ``tlist``, each is an array.

    Raises
    ------
    ValueError
        If there is no steady state. The warnings are those of `steadystate`.

    Examples
    --------
    >>> import qutip_sch as sch
    >>> a = qutip.destroy(8)
    >>> n, kerr = a.dag() * a, a.dag() ** 2 * a**2
    >>> round(sch.steadystate_expect(kerr + 4 * (a**2 + a.dag() ** 2), [a, a**2], n), 7)
    3.4606007

    A drive outside the rotating frame:

    >>> H = [n + 0.05 * kerr, [1.2 * (a + a.dag()), lambda t: np.cos(1.2 * t)]]
    >>> round(sch.steadystate_expect(H, [0.3**0.5 * a], n, period=2 * np.pi / 1.2), 6)
    4.560156
    """
    tuning, limits = _checked_tuning(method, solver, tuning), read_limits(cutoff_tol, max_states)
    timing = read_timing(period, tlist)
    call = SteadyCall(H, c_ops, modes, read_args(args), timing, limits, tuning)
    keyed = checked_e_ops(e_ops, list(call.problem.dims))
    for key, op in keyed.items():
        if not (isinstance(op, qutip.Qobj) and op.isoper):
            raise TypeError(f"e_ops[{key!r}] must be a Qobj that is an operator, got {op!r:.60}")
    arrays = call.means(keyed)
    means = {
        key: arrays[key][0].item() if tlist is None else np.resize(arrays[key], timing.length)
        for key in keyed
    }
    result: Any = means if isinstance(e_ops, dict) else list(means.values())
    result = means[0] if isinstance(e_ops, qutip.Qobj) else result
    return (result, call.stats("steadystate")) if return_stats else result
