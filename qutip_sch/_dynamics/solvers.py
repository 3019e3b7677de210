"""The public solvers."""

from typing import Any

import numpy as np
import qutip
from numpy.typing import ArrayLike

from .._base import checks, cost, layer, state_array
from .._group import GaussianUnitary
from .._ladder import NotQuadraticError
from .exact import Generator, Trajectory, flow_at, pointing_to
from .model import Reading, read_args, read_options, read_times
from .result import Recorder


def evolve(
    H: Any,
    tlist: ArrayLike,
    *,
    args: dict[str, Any] | None = None,
    options: dict[str, Any] | None = None,
) -> list[GaussianUnitary]:
    r"""Return the propagator from ``tlist[0]`` to each time, as an element of the group.

    .. math:: i\,\partial_t U = H(t)\, U, \qquad U(t_0) = 1

    No Fock space is involved, and the global phase is included. The arguments are those of
    `sesolve`.

    Examples
    --------
    >>> import qutip_sch as sch
    >>> U = sch.evolve(sch.QuadraticHamiltonian(drive=1000j), [0, 1, 2])
    >>> [round(element.alpha.real, 9) for element in U]
    [0.0, 1000.0, 2000.0]
    """
    times, options = read_times("tlist", tlist), read_options(options)
    with pointing_to("propagator"):
        flow = flow_at(
            Generator(H, None, Reading(read_args(args), times[0], times)), times, options
        )
    return [GaussianUnitary(*element) for element in flow.elements()]


def propagator(
    H: Any,
    t: ArrayLike,
    *,
    args: dict[str, Any] | None = None,
    options: dict[str, Any] | None = None,
    N: int | None = None,
    tlist: ArrayLike | None = None,
    order: int | None = None,
    dtype: Any = None,
) -> qutip.Qobj | list[qutip.Qobj]:
    r"""Return the exact elements of the propagator, like ``qutip.propagator``.

    .. math:: \langle m|U(t)|n\rangle, \qquad 0 \le m, n < N

    This corner of the infinite matrix is not unitary: `leakage` gives what each column loses. To
    multiply propagators, take them from `evolve` and cut last.

    Parameters
    ----------
    H, args, options
        As for `sesolve`.
    t : float or array_like
        One time, for the propagator from 0; or several, for a list of those from ``t[0]``.
    N : int, optional
        The number of levels; by default that of ``H``. A `QuadraticHamiltonian` needs it.
    tlist, order : optional
        The times of any sampled coefficients, and the order of their spline.
    dtype : optional
        A QuTiP data layer.

    Examples
    --------
    One period of :math:`a^\dagger a + 1/2` changes the sign:

    >>> import qutip_sch as sch
    >>> sch.propagator(qutip.num(3) + 0.5, 2 * np.pi).diag().real.round(12)
    array([-1., -1., -1.])
    """
    given = checks.real_array("t", t)
    times = read_times("t", given if given.ndim else [0, given])
    options, target = read_options(options), layer(dtype)
    order = None if order is None else checks.integer("order", order)
    with pointing_to("propagator"):
        generator = Generator(
            H,
            None,
            Reading(
                read_args(args), times[0], times if tlist is None and given.ndim else tlist, order
            ),
        )
        if N is None and generator.levels is None:
            raise ValueError("N must be given for a QuadraticHamiltonian, which has no levels")
        N = checks.integer("N", generator.levels if N is None else N, 1)
        elements = flow_at(generator, times, options).elements()
    if not given.ndim:
        return GaussianUnitary(*elements[1]).to_qobj(N, dtype=target)
    if target is qutip.data.Dense:
        request = f"{len(times)} propagators with N = {N}"
        cost.fits_in_memory(16 * N * N * len(times), request, "use evolve")
    return [GaussianUnitary(*element).to_qobj(N, dtype=target) for element in elements]


def _solve(
    solver: str, H: Any, state: Any, tlist: Any, c_ops: Any, e_ops: Any, args: Any, options: Any
) -> qutip.solver.Result:
    name = "psi0" if solver == "sesolve" else "rho0"
    times, options = read_times("tlist", tlist), read_options(options)
    with pointing_to(solver):
        generator = Generator(H, c_ops, Reading(read_args(args), times[0], times))
        if solver == "sesolve" and isinstance(state, qutip.Qobj) and state.type == "oper":
            array = checks.complex_array(name, state.full())  # any number of columns
        else:
            array = state_array(state, name)
        if len(state.dims[0]) > 1:
            raise NotQuadraticError(f"{name} must be of a single mode, got dims {state.dims}")
        generator.check_levels(len(array), name)
        if generator.baths and (back := np.flatnonzero(np.diff(times) < 0)).size:
            raise ValueError(
                "tlist must not decrease if there are collapse operators, got "
                f"{times[back[0] + 1]:g} after {times[back[0]]:g}"
            )
        recorder = Recorder(solver, state, times, e_ops, options)
        flow = flow_at(generator, times, options)
    is_density = solver == "mesolve" and bool(generator.baths or array.ndim == 2)
    if is_density:
        recorder.result.stats["num_collapse"] = len(generator.baths)
    return recorder.record(Trajectory(flow, array, is_density))


def sesolve(
    H: Any,
    psi0: qutip.Qobj,
    tlist: ArrayLike,
    *,
    e_ops: Any = None,
    args: dict[str, Any] | None = None,
    options: dict[str, Any] | None = None,
) -> qutip.solver.Result:
    r"""Solve the Schrödinger equation with no Fock cutoff, like ``qutip.sesolve``.

    .. math:: i\,\partial_t |\psi\rangle = H(t)\, |\psi\rangle

    The levels of ``psi0`` only decide how much of each state is shown. States hold the exact
    amplitudes and are never renormalised.

    Parameters
    ----------
    H : QuadraticHamiltonian, Qobj, QobjEvo, list or function
        Hermitian and of degree at most 2 in :math:`a` and :math:`a^\dagger`; anything else raises
        a ValueError.
    psi0 : Qobj
        The ket at ``tlist[0]``. As in QuTiP, an operator is multiplied by U from the left.
    tlist : array_like
        The output times, in any order.
    e_ops : Qobj, QobjEvo, function, or a list or dict of them, optional
        What to record. Quadratic operators are evaluated from the moments, and are right even if
        the state has left the levels. Other operators, and functions ``f(t, state)``, see the cut
        state.
    args : dict, optional
        Arguments of the coefficients.
    options : dict, optional
        ``store_states``, ``store_final_state``, ``progress_bar`` and ``progress_kwargs`` are as in
        QuTiP. ``atol`` and ``rtol`` are 1e-14 and 1e-13 by default. ``max_step`` is the width of
        the shortest pulse that must be found. ``normalize_output``, ``method`` and the other
        options of QuTiP's integrators are accepted and have no effect.

    Returns
    -------
    qutip.solver.Result

    Warns
    -----
    TruncationWarning
        Once, if states are needed and over 1e-6 of one of them lies beyond the levels.

    Examples
    --------
    Five levels are enough to count ten thousand photons:

    >>> import qutip_sch as sch
    >>> a = qutip.destroy(5)
    >>> result = sch.sesolve(a + a.dag(), qutip.basis(5, 3), [0, 100], e_ops=a.dag() * a)
    >>> result.expect[0].round(6).tolist()
    [3.0, 10003.0]
    """
    return _solve("sesolve", H, psi0, tlist, None, e_ops, args, options)


def mesolve(
    H: Any,
    rho0: qutip.Qobj,
    tlist: ArrayLike,
    c_ops: Any = None,
    *,
    e_ops: Any = None,
    args: dict[str, Any] | None = None,
    options: dict[str, Any] | None = None,
) -> qutip.solver.Result:
    r"""Solve the master equation with no Fock cutoff, like ``qutip.mesolve``.

    .. math:: \partial_t \rho = -i [H, \rho] + \sum_k \big(L_k \rho L_k^\dagger
        - \tfrac12 \{L_k^\dagger L_k, \rho\}\big), \qquad L_k = u_k a + v_k a^\dagger + c_k

    Parameters
    ----------
    H, e_ops, args, options
        As for `sesolve`, whose warning is given too.
    rho0 : Qobj
        A ket, a density matrix or any other operator. Without collapse operators a ket stays a ket.
    tlist : array_like
        The output times, which must not decrease if there are collapse operators.
    c_ops : Qobj, QobjEvo or list, optional
        Collapse operators that are linear in :math:`a` and :math:`a^\dagger`. As in QuTiP, the
        coefficient in ``[op, coefficient]`` multiplies the operator, so the rate is its square.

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
    return _solve("mesolve", H, rho0, tlist, c_ops, e_ops, args, options)
