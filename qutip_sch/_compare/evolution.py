"""QuTiP's solver beside the exact evolution."""

import dataclasses
import time
from collections.abc import Iterator
from typing import Any, TypeVar

import numpy as np
import qutip
from numpy.typing import ArrayLike
from qutip.ui.progressbar import progress_bars

from .._base import Reals, state_array, to_qobj
from .._dynamics.exact import Generator, flow_at, pointing_to, smooth_stretches
from .._dynamics.model import Reading, read_args, read_options, read_times
from .distances import infidelity, largest_differences, leading, populations, root
from .report import Report, table
from .runs import converged_states, cut_operators, exact_states, judged_states

_Item = TypeVar("_Item")

_LONG_SECONDS = 3.0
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
        The levels that QuTiP had.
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
        :math:`\langle x|\rho|x\rangle`.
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
        ket = to_qobj(array / np.sqrt(total))
        return ket.proj() if is_open else ket
    array = array / total
    if np.abs(array - array.conj().T).max() > 1e-6 or np.linalg.eigvalsh(array)[0] < -1e-6:
        raise ValueError("psi0 must be a ket or a density matrix, got an operator that is neither")
    return to_qobj((array + array.conj().T) / 2, isherm=True)


def _with_progress(
    items: Iterator[_Item], count: int, style: Any, settings: dict[str, Any]
) -> Iterator[_Item]:
    """Pass items on under a progress bar; with no ``style``, only once the rest looks long."""
    bar = None if style is None else progress_bars[style](count, **settings)
    clock = [time.perf_counter()]
    for done, item in enumerate(items, 1):
        yield item
        clock = [*clock[-3:], time.perf_counter()]
        if bar is not None:
            bar.update()
        # The quickest of three steps, because one that compiles a kernel foretells nothing.
        elif done >= 3 and np.diff(clock).min() * (count - done) > _LONG_SECONDS:
            bar = progress_bars["text"](count - done, **settings)
    if bar is not None:
        bar.finished()


def compare_evolution(
    H: Any,
    psi0: qutip.Qobj,
    tlist: ArrayLike,
    c_ops: Any = None,
    *,
    args: dict[str, Any] | None = None,
    options: dict[str, Any] | None = None,
) -> EvolutionComparison:
    r"""Run QuTiP's solver beside the exact one, and split its error by cause.

    .. math:: 1 - F = 1 - \Big(\operatorname{Tr}\sqrt{\sqrt\rho\, \sigma \sqrt\rho}\Big)^2,
        \qquad \text{or} \qquad 1 - |\langle\psi|\phi\rangle|^2

    QuTiP runs twice on the levels of ``psi0``: with ``options``, and converged. The distance
    between those two is the integrator's error. That from the second to the exact state, which has
    no cutoff, is the cutoff's.

    Parameters
    ----------
    H, c_ops, args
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
    times, settings = read_times("tlist", tlist), read_options(options)
    if len(times) < 2 or (np.diff(times) <= 0).any():
        raise ValueError(f"tlist must be two or more increasing times, got {times}")
    if not isinstance(c_ops, list | tuple):
        c_ops = [] if c_ops is None else [c_ops]
    state, options = _initial_state(psi0, bool(c_ops)), dict(options or {})
    N, solver, rows = state.shape[0], "mesolve" if state.isoper else "sesolve", []
    own_options = read_options({"max_step": settings["max_step"]})
    with pointing_to(solver):
        generator = Generator(H, c_ops, Reading(read_args(args), times[0], times))
        if len(psi0.dims[0]) > 1:
            raise ValueError(f"psi0 must be of a single mode, got dims {psi0.dims}")
        generator.check_levels(N, "psi0")
        flow = flow_at(generator, times, own_options)
        edges = smooth_stretches(
            Generator(H, c_ops, Reading(read_args(args), times[0], times)), times, own_options
        )
    operators = cut_operators(H, c_ops, N, times, args)
    runs = zip(
        exact_states(flow, state),
        judged_states(operators, state, times, options),
        converged_states(operators, state, times, edges),
        strict=True,
    )
    style = options.get("progress_bar")
    for (exact, leaked), judged, converged in _with_progress(
        runs, len(times), style, settings["progress_kwargs"]
    ):
        ours, theirs, best = root(leading(exact, N), 1 - leaked), root(judged), root(converged)
        errors = infidelity(ours, theirs, leaked), infidelity(ours, best, leaked)
        rows.append(
            (*errors, infidelity(theirs, best), leaked, *largest_differences(exact, judged))
        )
    return EvolutionComparison(solver, N, times, *np.array(rows).T.copy())
