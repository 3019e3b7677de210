"""The public solver of quantum trajectories."""

import time
from collections.abc import Sequence
from typing import Any

import qutip
from numpy.random import SeedSequence
from numpy.typing import ArrayLike

from ..._model import (
    CollapseLike,
    HamiltonianLike,
    Model,
    Problem,
    Reading,
    UnsuitedError,
    check_forwards,
    read_args,
    read_limits,
    read_times,
    space_of,
)
from ..evolution import ObservablesLike, mesolve
from ..record import checked_e_ops, named_e_ops
from ..routes import solved_by_route
from .adaptive import solve_adaptively
from .as_given import solve_as_given
from .request import Request, read_ntraj, read_options, read_timeout


def mcsolve(
    H: HamiltonianLike,
    state: qutip.Qobj,
    tlist: ArrayLike,
    c_ops: CollapseLike = (),
    e_ops: ObservablesLike = None,
    ntraj: int = 500,
    *,
    args: dict[str, Any] | None = None,
    options: dict[str, Any] | None = None,
    seeds: int | SeedSequence | list[int | SeedSequence] | None = None,
    target_tol: float | tuple[float, float] | list[tuple[float, float]] | None = None,
    timeout: float | None = None,
    modes: Sequence[int] | None = None,
    cutoff_tol: float = 1e-8,
    max_states: int | None = None,
    cut: bool = True,
    **older: Any,
) -> qutip.McResult | qutip.solver.Result:
    r"""Average quantum trajectories with no Fock cutoff, like ``qutip.mcsolve``.

    .. math:: \partial_t |\psi\rangle = -\Big(iH + \tfrac12 \sum_k L_k^\dagger L_k\Big)
        |\psi\rangle, \qquad |\psi\rangle \to L_k |\psi\rangle
        \ \text{at the rate}\ \langle L_k^\dagger L_k \rangle

    The model is read as polynomials in the modes' :math:`a` and :math:`a^\dagger`, and each
    trajectory takes as many levels as it needs. Its seed alone decides a trajectory, whatever the
    map and the number of workers.

    Parameters
    ----------
    H : Qobj, QobjEvo, list, function or QuadraticHamiltonian
        Whatever QuTiP takes. QuTiP itself solves a Liouvillian, or a model with feedback, on your
        own levels.
    state : Qobj
        The ket at ``tlist[0]``, which is normalised; or a density matrix, whose eigenstates share
        the trajectories. Its modes may have other levels than those of H.
    tlist : array_like
        The output times, which must not decrease.
    c_ops : Qobj, QobjEvo or list, optional
        The collapse operators, whose jumps are recorded. With none, `mesolve` gives the result.
    e_ops : Qobj, QobjEvo, function, or a list or dict of them, optional
        What to record. Polynomials, parity and other rotations see the whole ket. Other
        operators, and functions ``f(t, ket)``, see the ket as ``cut`` leaves it.
    ntraj : int
        The most trajectories to run.
    args : dict, optional
        Arguments of the coefficients.
    options : dict, optional
        QuTiP's, such as ``keep_runs_results``, ``improved_sampling``, ``map`` and ``num_cpus``.
        Those that tune its integrators or its search for a jump are checked and ignored, but for
        ``atol``, ``rtol`` and ``max_step``.
    seeds : int, SeedSequence or list, optional
        One seed from which those of the trajectories are spawned, or one for each trajectory, such
        as the ``seeds`` of an earlier result.
    target_tol : float, pair or list of pairs, optional
        Stop once the standard errors of the ``e_ops`` are this small: an absolute tolerance, an
        absolute and a relative one, or such a pair for each of them.
    timeout : float, optional
        The seconds after which no further trajectory begins.
    modes : list of int, optional
        The subsystems that are modes; by default, all that read as such. With ``[]``, QuTiP solves
        the model as it is given.
    cutoff_tol : float
        The error that the levels may cause in each trajectory: relative in means, and absolute in
        states.
    max_states : int, optional
        A cap on the dimension of the space; by default, what memory and some minutes for each
        trajectory allow.
    cut : bool
        Whether states are cut to the levels of the initial state. If not, all of them come back on
        the same larger levels, and functions see each ket on levels that hold its trajectory.
    **older
        The keywords ``progress_bar``, ``map_func``, ``map_kwargs`` and ``_safe_mode`` of QuTiP 5.1.

    Returns
    -------
    qutip.McResult
        Its ``stats`` hold the ``"route"``, the ``"modes"``, the most ``"levels"`` that each
        subsystem had, and the largest estimate of a trajectory's ``"cutoff error"``.

    Warns
    -----
    TruncationWarning
        If a state loses over 1e-6 of its probability by being cut, if the initial state seems to
        have been cut, if the cap is reached, or if an oscillator that could not be read reaches its
        last level.

    Examples
    --------
    A driven cavity, written on six levels, fills with 160 photons and emits 134 on average:

    >>> import qutip_sch as sch
    >>> a = qutip.destroy(6)
    >>> H, vacuum = 10 * (a + a.dag()), qutip.basis(6, 0)
    >>> result = sch.mcsolve(H, vacuum, [0, 2], [a], e_ops=[a.dag() * a], ntraj=4, seeds=1)
    >>> result.expect[0].round(3).tolist()
    [0.0, 159.831]
    >>> [len(clicks) for clicks in result.col_times]
    [143, 127, 125, 135]
    """
    began, times = time.perf_counter(), read_times("tlist", tlist)
    shared, own = read_options(options, **older)
    if c_ops is None or (isinstance(c_ops, list | tuple) and not c_ops):
        keywords: dict[str, Any] = {
            "modes": modes,
            "cutoff_tol": cutoff_tol,
            "max_states": max_states,
        }
        return mesolve(H, state, times, None, e_ops, args, shared, cut=cut, **keywords)

    limits, dims = read_limits(cutoff_tol, max_states), ("state", space_of("state", state))
    reading = Reading(read_args(args), float(times[0]), times)
    problem = Problem(H, c_ops, reading, times, modes=modes, dims=dims, takes_other_levels=True)
    check_forwards(problem, times)
    observed, user_options = (
        checked_e_ops(e_ops, list(problem.dims), problem.state_dims),
        shared | own,
    )
    request = Request(
        observed, read_ntraj(ntraj), user_options, seeds, target_tol, read_timeout(timeout), cut
    )
    problem.read_along(named_e_ops(observed).values())

    def adaptive(model: Model) -> qutip.McResult:
        return solve_adaptively(model, problem, state, request, limits, began)

    def as_given(obstacle: UnsuitedError) -> qutip.McResult:
        return solve_as_given(problem, obstacle, state, request)

    # Reading a superoperator would turn its dissipators into jumps that the user did not ask for.
    if supers := [user_op.name for user_op in problem.user_operators if user_op.example.issuper]:
        return as_given(UnsuitedError(f"{supers[0]} is a superoperator"))
    # No closed form gives the clicks, so a quadratic model takes levels too.
    return solved_by_route(problem, exact=lambda _: None, adaptive=adaptive, as_given=as_given)
