"""QuTiP's solver beside the exact evolution."""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import qutip
from numpy.typing import ArrayLike

from .._base import Complexes, Reals, state_array, to_qobj
from .._exact import flow_at, one_mode_equations
from .._model import (
    CollapseLike,
    HamiltonianLike,
    Limits,
    Model,
    Problem,
    QuadraticHamiltonian,
    Reading,
    UnsuitedError,
    given_options,
    read_args,
    read_limits,
    read_start,
    read_times,
    smooth_stretches,
    space_of,
    with_defaults,
)
from .._solvers.record import Progress
from .distances import corner, infidelity, largest_differences, of_subsystem, populations, root
from .reference import Reference, adaptive_states, exact_states
from .report import Report, table
from .runs import converged_states, judged_states

_PRINTED_TIMES = 9
_RESOLUTION = {"sesolve": 1e-18, "mesolve": 1e-11}  # of infidelities from the converged run


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class EvolutionComparison(Report):
    r"""What `compare_evolution` found, with one value for each time. It prints as a table.

    Attributes
    ----------
    solver : str
        ``"sesolve"`` if the states are kets, and ``"mesolve"`` if they are density matrices.
    N : int
        The states that QuTiP had: the product of the dims.
    times : ndarray
        The output times.
    infidelity : ndarray
        :math:`1 - F` between QuTiP's state and the whole exact state.
    cutoff_error : ndarray
        The infidelity that remains when QuTiP's integration is converged. Only more levels help.
    integrator_error : ndarray
        The infidelity between QuTiP's state and that converged one. More levels do not help.
    leakage : ndarray
        The exact state's probability beyond the N levels.
    position_difference : ndarray
        The largest difference in :math:`\langle x|\psi\rangle`, global phase included, or in
        :math:`\langle x|\rho|x\rangle`. Beside other subsystems, that of each mode's own state.
    coherent_difference : ndarray
        The same for :math:`\langle\alpha|\psi\rangle` or :math:`\langle\alpha|\rho|\alpha\rangle`.
    """

    solver: str
    N: int
    times: Reals
    infidelity: Reals
    cutoff_error: Reals
    integrator_error: Reals
    leakage: Reals
    position_difference: Reals
    coherent_difference: Reals

    def plot(self, *, fig: Any = None, axes: Any = None) -> tuple[Any, Any]:
        """Draw the errors over time; return the figure and its two axes."""
        from .. import plot

        return plot._evolution_comparison(self, fig, axes)

    def _verdict(self) -> str:
        cutoff, integrator = self.cutoff_error.max(), self.integrator_error.max()
        if max(cutoff, integrator) < (resolution := _RESOLUTION[self.solver]):
            return f"Both infidelities are below {resolution:g}, too small to tell apart."
        if cutoff > 10 * integrator:
            return "The cutoff dominates: use more levels."
        if integrator > 10 * cutoff:
            cure = "The integrator dominates: lower atol and rtol, or max_step for a short pulse."
            if self.solver == "mesolve":
                cure += "\nIf c_ops have sampled coefficients, sample them more finely too."
            return cure
        return "The cutoff and the integrator both matter: use more levels and lower atol and rtol."

    def __repr__(self) -> str:
        columns = {
            "infidelity": self.infidelity,
            "cutoff": self.cutoff_error,
            "integrator": self.integrator_error,
            "leakage": self.leakage,
            "position": self.position_difference,
            "coherent": self.coherent_difference,
        }
        shown = np.unique(np.linspace(0, len(self.times) - 1, _PRINTED_TIMES).round().astype(int))
        rows = [
            ["t", *columns],
            *([f"{self.times[k]:.6g}", *(f"{c[k]:.1e}" for c in columns.values())] for k in shown),
            ["largest", *(f"{c.max():.1e}" for c in columns.values())],
        ]
        title = f"qutip.{self.solver} on {self.N} levels against the exact evolution"
        return f"{title}\n\n{table(rows)}\n\n{self._verdict()}"


def _initial_state(psi0: qutip.Qobj, is_open: bool) -> qutip.Qobj:
    """Return the state normalised, and as a density matrix if it will become mixed."""
    array = state_array(psi0, "psi0")
    if len(array) < 2:
        raise ValueError(f"psi0 must have at least 2 levels, got {len(array)}")
    total = populations(array).sum()
    if not total > 0:
        raise ValueError(f"psi0 must have a positive norm or trace, got {total:g}")
    if array.ndim == 1:
        ket = to_qobj(array / np.sqrt(total), dims=psi0.dims)
        return ket.proj() if is_open else ket
    array = array / total
    if np.abs(array - array.conj().T).max() > 1e-6 or np.linalg.eigvalsh(array)[0] < -1e-6:
        raise ValueError("psi0 must be a ket or a density matrix, got an operator that is neither")
    return to_qobj((array + array.conj().T) / 2, dims=psi0.dims, isherm=True)


def _distances(
    exact: Reference, judged: Complexes, converged: Complexes, model: Model
) -> tuple[float, ...]:
    """Return the measures of `EvolutionComparison` at one time."""
    dims, leaked = model.layout.dims, exact.leaked
    ours = root(corner(exact.state, exact.dims, dims), 1 - leaked)
    theirs, best = root(judged), root(converged)
    differences = [
        largest_differences(
            of_subsystem(exact.state, exact.dims, mode), of_subsystem(judged, dims, mode)
        )
        for mode in model.layout.modes
    ]
    errors = infidelity(ours, theirs, leaked), infidelity(ours, best, leaked)
    return *errors, infidelity(theirs, best), leaked, *np.max(differences, axis=0)


def _references(
    model: Model, state: qutip.Qobj, times: Reals, user_options: dict[str, Any], limits: Limits
) -> Iterator[Reference]:
    start = read_start("psi0", state, state.isoper, state.isoper)
    if model.is_quadratic and len(model.layout.modes) == 1:
        return exact_states(
            flow_at(one_mode_equations(model), times, with_defaults(user_options)), start
        )
    return adaptive_states(model, start, times, user_options, limits)


def compare_evolution(
    H: HamiltonianLike,
    psi0: qutip.Qobj,
    tlist: ArrayLike,
    c_ops: CollapseLike = None,
    *,
    args: dict[str, Any] | None = None,
    options: dict[str, Any] | None = None,
    modes: Sequence[int] | None = None,
    cutoff_tol: float = 1e-8,
    max_states: int | None = None,
) -> EvolutionComparison:
    r"""Run QuTiP's solver beside the exact one, and split its error by cause.

    .. math:: 1 - F = 1 - \Big(\operatorname{Tr}\sqrt{\sqrt\rho\, \sigma \sqrt\rho}\Big)^2,
        \qquad \text{or} \qquad 1 - |\langle\psi|\phi\rangle|^2

    QuTiP runs twice on the levels of ``psi0``: with ``options``, and converged. The distance
    between those two is the integrator's error. That from the second to the exact state, which has
    no cutoff, is the cutoff's.

    Parameters
    ----------
    H, c_ops, args, modes, cutoff_tol, max_states
        As for `mesolve`. A `QuadraticHamiltonian` is cut to the levels of ``psi0`` for QuTiP.
    psi0 : Qobj
        A ket or a density matrix, which is normalised first. QuTiP's ``mesolve`` is used for a
        density matrix or with ``c_ops``, and otherwise its ``sesolve``.
    tlist : array_like
        Two or more increasing times.
    options : dict, optional
        The options of QuTiP's solver that are to be judged. Only ``max_step`` also applies to the
        two references. Unless ``progress_bar`` is given, a text bar appears when the comparison
        has more than a few seconds to go.

    Returns
    -------
    EvolutionComparison

    Warns
    -----
    TruncationWarning
        If the exact state goes so far beyond the levels that the differences in the two
        representations cannot cover all of it.

    Examples
    --------
    >>> import qutip_sch as sch
    >>> H = sch.QuadraticHamiltonian(drive=1)
    >>> comparison = sch.compare_evolution(H, qutip.basis(10, 0), [0, 1, 3])
    >>> comparison.leakage.round(3), bool(comparison.integrator_error.max() < 1e-9)
    (array([0.   , 0.   , 0.413]), True)
    """
    times, user_options = read_times("tlist", tlist), given_options(options)
    if len(times) < 2 or (np.diff(times) <= 0).any():
        raise ValueError(f"tlist must be two or more increasing times, got {times}")
    limits, dims = read_limits(cutoff_tol, max_states), ("psi0", space_of("psi0", psi0))
    if isinstance(H, QuadraticHamiltonian) and len(dims[1]) > 1:
        raise ValueError(
            f"psi0 must be of a single mode for a QuadraticHamiltonian, got dims {psi0.dims}"
        )
    problem = Problem(
        H, c_ops, Reading(read_args(args), float(times[0]), times), times, modes=modes, dims=dims
    )
    state = _initial_state(psi0, problem.is_open)
    shared = {"max_step": user_options.get("max_step", 0.0)}

    def compare(model: Model) -> EvolutionComparison:
        edges = smooth_stretches(model, times, with_defaults(shared))
        runs = zip(
            _references(model, state, times, shared, limits),
            judged_states(
                list(map(qutip.QobjEvo, problem.for_qutip())), state, times, user_options
            ),
            converged_states(problem.unmerged(), state, times, edges),
            strict=True,
        )
        rows, progress = [], Progress(with_defaults(user_options))
        for states in runs:
            rows.append(_distances(*states, model))
            progress.reach(len(rows) / len(times))
        progress.finish()
        solver = "mesolve" if state.isoper else "sesolve"
        return EvolutionComparison(solver, math.prod(problem.dims), times, *np.array(rows).T.copy())

    try:
        return problem.solved(compare)
    except UnsuitedError as error:
        raise ValueError(
            f"there is no evolution without a cutoff to compare with, because {error}"
        ) from None
