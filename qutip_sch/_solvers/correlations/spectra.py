"""The public spectrum."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import qutip
from numpy.typing import ArrayLike

from ..._adaptive import Figures, wells_of, within_wells
from ..._base import Reals, checks
from ..._ladder import Polynomial
from ..._model import (
    CollapseLike,
    HamiltonianLike,
    Model,
    Problem,
    UnsuitedError,
    read_limits,
)
from ..as_given import run_watched, start_watch, steady_as_given
from ..record import Stats, as_given_stats, exact_stats, with_times
from ..routes import solved_by_route
from ..steady import steady_problem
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
) -> tuple[Reals, Stats]:
    """Return QuTiP's spectrum. That shows no state, so the watch needs rho and a run of B rho."""
    problem.check_no_modes(obstacle)
    watch = start_watch(problem, obstacle)
    if watch.subsystems:
        rho = steady_as_given(problem, watch, {})
    H, *c_ops = problem.constants_for_qutip()
    # QuTiP's spectrum would fail on collapse operators beside a Liouvillian.
    liouvillian = qutip.liouvillian(H, c_ops)
    if watch.subsystems and (size := (matrix := b_op @ rho).norm("fro")):
        radians = np.append(0, np.geomspace(1, _RADIANS * max(problem.dims), 30))
        options = {"normalize_output": False, "store_states": False, "nsteps": 10**6}
        follower = qutip.MESolver(liouvillian, options=options)
        run_watched(follower, matrix / size, radians / liouvillian.norm("one"), None, watch)
    watch.warn()
    values = qutip.spectrum(liouvillian, frequencies, [], a_op, b_op, solver)
    return np.asarray(values), as_given_stats(problem.dims, solver, watch.most)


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
    return_stats: bool = False,
) -> Any:
    r"""Return the spectrum of the steady state, with no cutoff, like ``qutip.spectrum``.

    .. math:: S(\omega) = 2 \operatorname{Re} \int_0^\infty e^{-i\omega\tau}
        \big(\langle A(\tau) B(0)\rangle - \langle A\rangle \langle B\rangle\big)\, d\tau

    As in QuTiP, the coherent part is left out. It would be the delta peak
    :math:`2\pi \langle A\rangle \langle B\rangle \delta(\omega)`.

    Parameters
    ----------
    H : Qobj
        The Hamiltonian or the Liouvillian, which must be constant.
    c_ops : list
        The collapse operators.
    modes : list of int, optional
        The subsystems that are oscillators. By default they are recognised.
    max_states : int, optional
        A cap on the size of the space, in place of the one that time and memory set.
    wlist : array_like
        The frequencies.
    a_op, b_op : Qobj
        Polynomials see the whole state. If one is anything else, QuTiP solves the model as given.
    solver : {"es", "pi", "solve"}
        It only matters if the model is taken as given.
    cutoff_tol : float
        The error that the levels may cause, relative to the largest value.
    return_stats : bool
        Whether to return the stats too, with the keys of `mesolve`'s ``result.stats``.

    Returns
    -------
    ndarray, or a pair of it and the stats
        The real values, in the shape of ``wlist``.

    Warns
    -----
    TruncationWarning, RuntimeWarning
        As `steadystate` does, and if rounding leaves fewer than six digits of the largest value.

    Examples
    --------
    >>> import qutip_sch as sch
    >>> a = qutip.destroy(5)
    >>> sch.spectrum(a.dag() * a, [1, 1.5], [21**0.5 * a, 20**0.5 * a.dag()], a.dag(), a).round(9)
    array([80., 40.])
    """
    began = time.perf_counter()
    checks.choice("solver", solver, ("es", "pi", "solve"))
    asked, limits = checks.real_array("wlist", wlist), read_limits(cutoff_tol, max_states)
    problem, frequencies = steady_problem(H, c_ops, modes), asked.ravel()
    factors = []
    for name, op in (("a_op", a_op), ("b_op", b_op)):
        if not isinstance(op, qutip.Qobj):
            raise TypeError(f"{name} must be a Qobj, got {type(op).__name__}")
        factors.append(checked_factor(name, op, problem.dims, 0.0))
    problem.read_along(factors)

    def polynomials(model: Model) -> tuple[Polynomial, Polynomial]:
        read = (read_factor(op, problem, model.layout, problem.times) for op in factors)
        later, earlier = (op.at(0.0) for op in read)
        return later, earlier

    def exact(model: Model) -> tuple[Reals, Stats] | None:
        if any(op.displaced or op.uncertainties for op in polynomials(model)):
            return None
        return rational_spectrum(model, *polynomials(model), frequencies), exact_stats(model.layout)

    def adaptive(model: Model) -> tuple[Reals, Stats]:
        ops = polynomials(model)

        def solve(model: Model) -> tuple[Reals, Stats]:
            return converged_spectrum(problem, model, *ops, frequencies, limits)

        def figures_of(model: Model) -> Figures:
            values = solve(model)[0]
            return [values / (np.abs(values).max() or 1)]

        found, plateau = within_wells(model, wells_of(model), solve, figures_of, limits.cutoff_tol)
        if plateau:
            plateau.report(found[1], limits.cutoff_tol)
        return found

    def as_given(obstacle: UnsuitedError) -> tuple[Reals, Stats]:
        return _from_qutip(problem, obstacle, frequencies, a_op, b_op, solver)

    values, stats = asked, as_given_stats(problem.dims, "none, as no frequency is wanted", 0.0)
    if asked.size:
        values, stats = solved_by_route(problem, exact=exact, adaptive=adaptive, as_given=as_given)
    values = values.reshape(asked.shape)
    return (values, with_times(stats, "spectrum", began)) if return_stats else values
