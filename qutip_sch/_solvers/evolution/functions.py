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
    cut: bool = True,
    **older: Any,
) -> qutip.solver.Result:
    r"""Solve the Schrödinger equation with no Fock cutoff, like ``qutip.sesolve``.

    .. math:: i\,\partial_t |\psi\rangle = H(t)\, |\psi\rangle

    The model is read off its matrices as polynomials in the modes' :math:`a` and
    :math:`a^\dagger`, which may hold displacements such as :math:`e^{i\eta x}` or :math:`\cos x`.
    It is then solved in the infinite space. The levels of ``psi0`` only decide how much
    of each state is shown, and a state that is cut is not renormalised.

    Parameters
    ----------
    H : Qobj, QobjEvo, list, function or QuadraticHamiltonian
        The Hamiltonian, in any form that QuTiP takes, such as ``[H0, [H1, f]]``.
    psi0 : Qobj
        The ket at ``tlist[0]``. Its modes may have other levels than those of H. As in QuTiP, an
        operator is multiplied by the propagator from the left.
    tlist : array_like
        The output times, in any order.
    e_ops : Qobj, QobjEvo, function, or a list or dict of them, optional
        What to record. Polynomials, displacements and rotations such as parity see the whole state.
        Other operators, and functions ``f(t, state)``, see the state as it would be returned.
    args : dict, optional
        The arguments of the coefficients.
    options : dict, optional
        QuTiP's options. ``atol`` and ``rtol`` are tighter by default, and ``max_step`` is the width
        of the shortest pulse that must be found. ``method``, ``nsteps`` and the like only matter if
        the model has no mode, so that QuTiP solves it.
    modes : list of int, optional
        The subsystems that are oscillators; by default, all that can be read as such. With ``[]``,
        QuTiP solves the model on your own levels.
    cutoff_tol : float
        The error that the levels may cause: relative in means, and absolute in states.
    max_states : int, optional
        A cap on the dimension of the space. By default the levels stop growing at a quarter of the
        memory, or when the rest of the run would take 1e12 multiplications, which is some minutes.
    cut : bool
        Whether states are cut to the levels of the initial state. If not, all of them come back on
        the same larger levels, which hold their amplitudes to ``cutoff_tol``.
    **older
        The keywords ``progress_bar`` and ``_safe_mode`` of QuTiP 5.1.

    Returns
    -------
    qutip.solver.Result
        ``expect`` has an array for each of the ``e_ops``, and ``states`` a state for each time if
        there are no ``e_ops`` or ``options["store_states"]`` is set. ``stats`` holds the
        ``"route"``, the subsystems that are ``"modes"``, those that were ``"moved"`` into a frame,
        the most ``"levels"`` that each subsystem had, and an estimate of the ``"cutoff error"``.

    Warns
    -----
    TruncationWarning
        If a state loses over 1e-6 of its probability by being cut, if the initial state seems to
        have been cut, if the cap is reached, or if an oscillator that could not be read reaches its
        last level.

    Examples
    --------
    Five levels are enough to count ten thousand photons:

    >>> import qutip_sch as sch
    >>> a = qutip.destroy(5)
    >>> result = sch.sesolve(a + a.dag(), qutip.basis(5, 3), [0, 100], e_ops=a.dag() * a)
    >>> result.expect[0].round(6).tolist()
    [3.0, 10003.0]
    """
    times, user_options = read_times("tlist", tlist), given_options(options, **older)
    limits, dims = read_limits(cutoff_tol, max_states), ("psi0", space_of("psi0", psi0))
    problem = Problem(
        H,
        None,
        Reading(read_args(args), float(times[0]), times),
        times,
        modes=modes,
        dims=dims,
        takes_other_levels=True,
    )
    return Evolution("sesolve", problem, psi0, e_ops, user_options, limits, cut=cut).result()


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
    cut: bool = True,
    **older: Any,
) -> qutip.solver.Result:
    r"""Solve the master equation with no Fock cutoff, like ``qutip.mesolve``.

    .. math:: \partial_t \rho = -i [H, \rho] + \sum_k \big(L_k \rho L_k^\dagger
        - \tfrac12 \{L_k^\dagger L_k, \rho\}\big)

    The model is read off its matrices as polynomials in the modes' :math:`a` and
    :math:`a^\dagger`, which may hold displacements such as :math:`e^{i\eta x}` or :math:`\cos x`.
    It is then solved in the infinite space. The levels of ``rho0`` only decide how much
    of each state is shown, and a state that is cut is not renormalised.

    Parameters
    ----------
    H : Qobj, QobjEvo, list, function or QuadraticHamiltonian
        The Hamiltonian or a Liouvillian, in any form that QuTiP takes, such as ``[H0, [H1, f]]``.
    rho0 : Qobj
        A ket, a density matrix or any other operator, at ``tlist[0]``. Its modes may have other
        levels than those of H. Without collapse operators a ket stays a ket.
    tlist : array_like
        The output times, which must not decrease if there are collapse operators.
    c_ops : Qobj, QobjEvo or list, optional
        Collapse operators or dissipators. As in QuTiP, the coefficient in ``[op, coefficient]``
        multiplies the operator, so the rate is its square.
    e_ops : Qobj, QobjEvo, function, or a list or dict of them, optional
        What to record. Polynomials, displacements and rotations such as parity see the whole state.
        Other operators, and functions ``f(t, state)``, see the state as it would be returned.
    args : dict, optional
        The arguments of the coefficients.
    options : dict, optional
        QuTiP's options. ``atol`` and ``rtol`` are tighter by default, and ``max_step`` is the width
        of the shortest pulse that must be found. ``method``, ``nsteps`` and the like only matter if
        the model has no mode, so that QuTiP solves it.
    modes : list of int, optional
        The subsystems that are oscillators; by default, all that can be read as such. With ``[]``,
        QuTiP solves the model on your own levels.
    cutoff_tol : float
        The error that the levels may cause: relative in means, and absolute in states.
    max_states : int, optional
        A cap on the dimension of the space. By default the levels stop growing at a quarter of the
        memory, or when the rest of the run would take 1e12 multiplications, which is some minutes.
    cut : bool
        Whether states are cut to the levels of the initial state. If not, all of them come back on
        the same larger levels, which hold their amplitudes to ``cutoff_tol``.
    **older
        The keywords ``progress_bar`` and ``_safe_mode`` of QuTiP 5.1.

    Returns
    -------
    qutip.solver.Result
        ``expect`` has an array for each of the ``e_ops``, and ``states`` a state for each time if
        there are no ``e_ops`` or ``options["store_states"]`` is set. ``stats`` holds the
        ``"route"``, the subsystems that are ``"modes"``, those that were ``"moved"`` into a frame,
        the most ``"levels"`` that each subsystem had, and an estimate of the ``"cutoff error"``.

    Warns
    -----
    TruncationWarning
        If a state loses over 1e-6 of its probability by being cut, if the initial state seems to
        have been cut, if the cap is reached, or if an oscillator that could not be read reaches its
        last level.

    Examples
    --------
    After one half-life, two photons are spread binomially:

    >>> import qutip_sch as sch
    >>> result = sch.mesolve(qutip.num(3), qutip.basis(3, 2), [0, np.log(2)], [qutip.destroy(3)])
    >>> result.final_state.diag().round(12)
    array([0.25, 0.5 , 0.25])
    """
    times, user_options = read_times("tlist", tlist), given_options(options, **older)
    limits, dims = read_limits(cutoff_tol, max_states), ("rho0", space_of("rho0", rho0))
    problem = Problem(
        H,
        c_ops,
        Reading(read_args(args), float(times[0]), times),
        times,
        modes=modes,
        dims=dims,
        takes_other_levels=True,
    )
    return Evolution("mesolve", problem, rho0, e_ops, user_options, limits, cut=cut).result()
