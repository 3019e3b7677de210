"""The public solvers."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

import qutip
from numpy.typing import ArrayLike

from ..._exact import only_quadratic, unitaries
from ..._group import GaussianUnitary, MultimodeUnitary
from ..._model import (
    CollapseLike,
    HamiltonianLike,
    Model,
    Problem,
    Reading,
    given_options,
    read_args,
    read_limits,
    read_times,
    space_of,
    with_defaults,
)
from .call import Evolution

Observable: TypeAlias = qutip.Qobj | qutip.QobjEvo | Callable[[float, qutip.Qobj], Any]
ObservablesLike: TypeAlias = Observable | Sequence[Observable] | Mapping[Any, Observable] | None


def evolve(
    H: HamiltonianLike,
    tlist: ArrayLike,
    *,
    args: dict[str, Any] | None = None,
    options: dict[str, Any] | None = None,
) -> list[GaussianUnitary] | list[MultimodeUnitary]:
    r"""Return the propagator from ``tlist[0]`` to each time, as an element of the group.

    .. math:: i\,\partial_t U = H(t)\, U, \qquad U(t_0) = 1

    No Fock space is involved, and the global phase is included. The arguments are those of
    `sesolve`, but H must be quadratic. One mode gives `GaussianUnitary`, and several
    `MultimodeUnitary`.

    Examples
    --------
    >>> import qutip_sch as sch
    >>> U = sch.evolve(sch.QuadraticHamiltonian(drive=1000j), [0, 1, 2])
    >>> [round(element.alpha.real, 9) for element in U]
    [0.0, 1000.0, 2000.0]
    """
    times, options = read_times("tlist", tlist), with_defaults(given_options(options))

    def solve(model: Model) -> list[GaussianUnitary] | list[MultimodeUnitary]:
        return unitaries(model, times, options)

    problem = Problem(H, None, Reading(read_args(args), float(times[0]), times), times)
    return only_quadratic(problem, solve, "propagator")


def sesolve(
    H: HamiltonianLike,
    psi0: qutip.Qobj,
    tlist: ArrayLike,
    e_ops: ObservablesLike = None,
    args: dict[str, Any] | None = None,
    options: dict[str, Any] | None = None,
    *,
    modes: Sequence[int] | None = None,
    cutoff_tol: float = 1e-8,
    max_states: int | None = None,
    **older: Any,
) -> qutip.solver.Result:
    r"""Solve the Schrödinger equation with no Fock cutoff, like ``qutip.sesolve``.

    .. math:: i\,\partial_t |\psi\rangle = H(t)\, |\psi\rangle

    The model is read off its matrices as polynomials in the modes' :math:`a` and
    :math:`a^\dagger`, and solved in the infinite space. The levels of ``psi0`` only decide how much
    of each state is shown, and a state that is cut is not renormalised.

    Parameters
    ----------
    H : Qobj, QobjEvo, list, function or QuadraticHamiltonian
        Whatever QuTiP takes.
    psi0 : Qobj
        The ket at ``tlist[0]``. As in QuTiP, an operator is multiplied by U from the left.
    tlist : array_like
        The output times, in any order.
    e_ops : Qobj, QobjEvo, function, or a list or dict of them, optional
        What to record. Polynomials, parity and other rotations have no cutoff error. Other
        operators, and functions ``f(t, state)``, see the cut state.
    args : dict, optional
        Arguments of the coefficients.
    options : dict, optional
        QuTiP's. ``atol`` and ``rtol`` are tighter by default, and ``max_step`` is the width of the
        shortest pulse that must be found. The exact route has no use for those of the integrators.
    modes : list of int, optional
        The subsystems that are modes; by default, all that read as such. With ``[]``, QuTiP solves
        the model as it is given.
    cutoff_tol : float
        The error that the levels may cause: relative in means, and absolute in states.
    max_states : int, optional
        A cap on the dimension of the space; by default, what memory and ten minutes allow.
    **older
        The keywords ``progress_bar`` and ``_safe_mode`` of QuTiP 5.1.

    Returns
    -------
    qutip.solver.Result
        Its ``stats`` hold the ``"route"``, the ``"modes"``, the most ``"levels"`` that each
        subsystem had, and an estimate of the ``"cutoff error"``.

    Warns
    -----
    TruncationWarning
        If over 1e-6 of a state that is needed lies beyond the levels, if the cap is reached, or if
        an oscillator that had to be taken as given reaches its last level.

    Examples
    --------
    Five levels are enough to count ten thousand photons:

    >>> import qutip_sch as sch
    >>> a = qutip.destroy(5)
    >>> result = sch.sesolve(a + a.dag(), qutip.basis(5, 3), [0, 100], e_ops=a.dag() * a)
    >>> result.expect[0].round(6).tolist()
    [3.0, 10003.0]
    """
    times, given = read_times("tlist", tlist), given_options(options, **older)
    limits, dims = read_limits(cutoff_tol, max_states), ("psi0", space_of("psi0", psi0))
    problem = Problem(
        H, None, Reading(read_args(args), float(times[0]), times), times, modes=modes, dims=dims
    )
    return Evolution("sesolve", problem, psi0, e_ops, given, limits).result()


def mesolve(
    H: HamiltonianLike,
    rho0: qutip.Qobj,
    tlist: ArrayLike,
    c_ops: CollapseLike = None,
    e_ops: ObservablesLike = None,
    args: dict[str, Any] | None = None,
    options: dict[str, Any] | None = None,
    *,
    modes: Sequence[int] | None = None,
    cutoff_tol: float = 1e-8,
    max_states: int | None = None,
    **older: Any,
) -> qutip.solver.Result:
    r"""Solve the master equation with no Fock cutoff, like ``qutip.mesolve``.

    .. math:: \partial_t \rho = -i [H, \rho] + \sum_k \big(L_k \rho L_k^\dagger
        - \tfrac12 \{L_k^\dagger L_k, \rho\}\big)

    Parameters
    ----------
    H, e_ops, args, options, modes, cutoff_tol, max_states, **older
        As for `sesolve`, whose stats and warnings are given too. H may be a Liouvillian.
    rho0 : Qobj
        A ket, a density matrix or any other operator. Without collapse operators a ket stays a ket.
    tlist : array_like
        The output times, which must not decrease if there are collapse operators.
    c_ops : Qobj, QobjEvo or list, optional
        Collapse operators or dissipators. As in QuTiP, the coefficient in ``[op, coefficient]``
        multiplies the operator, so the rate is its square.

    Returns
    -------
    qutip.solver.Result

    Examples
    --------
    After one half-life, two photons are spread binomially:

    >>> import qutip_sch as sch
    >>> result = sch.mesolve(qutip.num(3), qutip.basis(3, 2), [0, np.log(2)], [qutip.destroy(3)])
    >>> result.final_state.diag().round(12)
    array([0.25, 0.5 , 0.25])
    """
    times, given = read_times("tlist", tlist), given_options(options, **older)
    limits, dims = read_limits(cutoff_tol, max_states), ("rho0", space_of("rho0", rho0))
    problem = Problem(
        H, c_ops, Reading(read_args(args), float(times[0]), times), times, modes=modes, dims=dims
    )
    return Evolution("mesolve", problem, rho0, e_ops, given, limits).result()
