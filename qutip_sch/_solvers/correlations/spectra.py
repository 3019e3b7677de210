"""The public spectrum."""

from collections.abc import Sequence

import numpy as np
import qutip
from numpy.typing import ArrayLike

from ..._base import Reals, checks
from ..._model import (
    CollapseLike,
    HamiltonianLike,
    Problem,
    UnsuitedError,
    read_limits,
)
from ..as_given import SeveralStatesError, run_watched, start_watch, steady_as_given
from ..steady import (
    constant_problem,
)
from .request import checked_factor, read_factor
from .spectrum_exact import rational_spectrum
from .spectrum_on_levels import converged_spectrum

_RADIANS = 100  # of the fastest motion, for each level, through which the edge is watched


def _from_qutip(
    problem: Problem,
    obstacle: UnsuitedError,
    frequencies: Reals,
    a_op: qutip.Qobj,
    b_op: qutip.Qobj,
    solver: str,
) -> Reals:
    """Return QuTiP's spectrum. That shows no state, so the watch needs rho and a run of B rho."""
    watch = start_watch(problem, obstacle)
    if watch.subsystems or isinstance(obstacle, SeveralStatesError):
        rho = steady_as_given(problem, obstacle, {}, watch)
    else:
        problem.check_no_modes(obstacle)
    H, *c_ops = problem.constants_for_qutip()
    # QuTiP's spectrum would fail on collapse operators beside a Liouvillian.
    liouvillian = qutip.liouvillian(H, c_ops)
    if watch.subsystems and (size := (matrix := b_op @ rho).norm("fro")):
        radians = np.append(0, np.geomspace(1, _RADIANS * max(problem.dims), 30))
        options = {"normalize_output": False, "store_states": False, "nsteps": 10**6}
        follower = qutip.MESolver(liouvillian, options=options)
        run_watched(follower, matrix / size, radians / liouvillian.norm("one"), None, watch)
    watch.warn()
    return np.asarray(qutip.spectrum(liouvillian, frequencies, [], a_op, b_op, solver))


def spectrum(
    H: HamiltonianLike,
    wlist: ArrayLike,
    c_ops: CollapseLike,
    a_op: qutip.Qobj,
    b_op: qutip.Qobj,
    solver: str = "es",
    *,
    modes: Sequence[int] | None = None,
    cutoff_tol: float = 1e-8,
    max_states: int | None = None,
) -> Reals:
    r"""Return the spectrum of the steady state, with no cutoff, like ``qutip.spectrum``.

    .. math:: S(\omega) = 2 \operatorname{Re} \int_0^\infty e^{-i\omega\tau}
        \big(\langle A(\tau) B(0)\rangle - \langle A\rangle \langle B\rangle\big)\, d\tau

    As in QuTiP, the coherent part is left out. It would be the delta peak
    :math:`2\pi \langle A\rangle \langle B\rangle \delta(\omega)`.

    Parameters
    ----------
    H, c_ops, modes, max_states
        As for `steadystate`.
    wlist : array_like
        The frequencies.
    a_op, b_op : Qobj
        Polynomials have no cutoff error. If one is anything else, QuTiP solves the model as given.
    solver : {"es", "pi", "solve"}
        It only matters if the model is taken as given.
    cutoff_tol : float
        The error that the levels may cause, relative to the largest value.

    Examples
    --------
    >>> import qutip_sch as sch
    >>> a = qutip.destroy(5)
    >>> sch.spectrum(a.dag() * a, [1, 1.5], [21**0.5 * a, 20**0.5 * a.dag()], a.dag(), a).round(9)
    array([80., 40.])
    """
    checks.choice("solver", solver, ("es", "pi", "solve"))
    asked, limits = checks.real_array("wlist", wlist), read_limits(cutoff_tol, max_states)
    problem, frequencies = constant_problem(H, c_ops, modes), asked.ravel()
    factors = []
    for name, op in (("a_op", a_op), ("b_op", b_op)):
        if not isinstance(op, qutip.Qobj):
            raise TypeError(f"{name} must be a Qobj, got {type(op).__name__}")
        factors.append(checked_factor(name, op, problem.dims, 0.0))
    if not asked.size:
        return asked
    problem.read_along(factors)
    try:
        model = problem.read()
        later, earlier = (
            read_factor(op, problem, model.layout, problem.times).at(0.0) for op in factors
        )
        if later.displaced or earlier.displaced:
            raise UnsuitedError("a_op or b_op holds a displacement")
        if model.is_quadratic:
            return rational_spectrum(model, later, earlier, frequencies).reshape(asked.shape)
        return converged_spectrum(problem, model, later, earlier, frequencies, limits).reshape(
            asked.shape
        )
    except UnsuitedError as error:
        obstacle = error
    return _from_qutip(problem, obstacle, frequencies, a_op, b_op, solver).reshape(asked.shape)
