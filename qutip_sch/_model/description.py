"""`describe`: how the solvers read a model, for the user to check."""

import dataclasses
import itertools
import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from .._base import Reals
from .._ladder import Layout, Polynomial, combination
from .coefficients import Reading, read_args
from .model import Model, UnsuitedError
from .notation import LARGEST_WRITTEN, Written, sum_of, terms_of, unwritten_matrix, words
from .operators import Operator
from .problem import CollapseLike, HamiltonianLike, Problem, scattered
from .quadratic_hamiltonian import QuadraticHamiltonian
from .sampling import Sampler
from .short_modes import levels_needed
from .user_operator import UserOperator

_LAST_TIME = 1.0  # there is no tlist, so whatever depends on time is tried from 0 to here
_HERMITICITY_PROBES = 8
_MEANINGS = {
    "exact": "the model is quadratic, and is solved with no Fock cutoff",
    "adaptive": "the modes get as many levels as the state needs",
    "as given": "QuTiP solves the matrices on the levels that you wrote",
}


@dataclasses.dataclass(frozen=True, repr=False)
class Description:
    """What `describe` returns. It holds only strings and numbers, so that it can be stored."""

    route: str
    modes: list[int]
    _text: str
    _markdown: str

    def __repr__(self) -> str:
        return self._text

    def _repr_markdown_(self) -> str:
        return self._markdown

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), dataclasses.astuple(self)


class _QuietProblem(Problem):
    """A problem that keeps the warnings of its reading, so that they can be shown as notes."""

    notes: tuple[str, ...] = ()

    def warn_once(self, message: str | None) -> None:
        if message and message not in self.notes:
            self.notes += (message,)


def _sample_times(source: Any) -> Reals | None:
    """Make up times for sampled coefficients, which a solver would take from its tlist."""
    if isinstance(source, np.ndarray) and source.ndim == 1:
        return np.linspace(0, _LAST_TIME, len(source))
    if isinstance(source, QuadraticHamiltonian) and source._settings["tlist"] is None:
        source = list(source._given.values())
    found = map(_sample_times, source) if isinstance(source, list | tuple) else ()
    return next((times for times in found if times is not None), None)


def _if_hermitian(model: Model) -> Model:
    """Return the model, or raise what sends a solver to QuTiP if H is not Hermitian."""
    Sampler(model)(scattered(0, _LAST_TIME, _HERMITICITY_PROBES))
    return model


def _why_finite(problem: Problem, subsystem: int, obstacle: UnsuitedError | None) -> str:
    N = problem.dims[subsystem]
    if problem.modes is not None:
        return "modes does not name it"
    if N < 3:
        return "a mode needs at least 3 levels"
    reasons = [doubt.message for doubt in problem.doubts if doubt.subsystem == subsystem]
    if not reasons and N == 3 and sum(size > 1 for size in problem.dims) > 1:
        reasons = ["three levels in a tensor product are taken for an atom"]
    if not reasons:
        return str(obstacle)
    if needed := levels_needed(problem, subsystem):
        return f"{reasons[0]}. If it is an oscillator, use {needed} levels"
    return reasons[0]


def _subsystems(problem: Problem, modes: list[int], obstacle: UnsuitedError | None) -> list[str]:
    """Return a sentence on each subsystem."""
    if not problem.user_operators:  # a QuadraticHamiltonian alone has no levels
        return ["Subsystem 0 is a mode."]
    sentences = []
    for subsystem, N in enumerate(problem.dims):
        subject = f"Subsystem {subsystem} ({N} level{'s' * (N > 1)})"
        if subsystem in modes:
            sentences.append(f"{subject} is a mode: an oscillator with no last level.")
        else:
            reason = _why_finite(problem, subsystem, obstacle)
            sentences.append(f"{subject} is finite, because {reason}.")
    return sentences


def _times_function(terms: list[Written], numbers: Iterator[int]) -> Written:
    """Return a sum of terms, times the next of the coefficients f1(t), f2(t) and so on."""
    number = next(numbers)
    return sum_of(terms).within(f"f{number}(t) (%s)", rf"f_{{{number}}}(t) \left(%s\right)")


def _polynomial_formula(op: Operator, layout: Layout, numbers: Iterator[int]) -> Written:
    terms = terms_of(combination((1, term.polynomial) for term in op.fixed), layout)
    terms += [_times_function(terms_of(term.polynomial, layout), numbers) for term in op.varying]
    return sum_of(terms)


def _matrix_formula(user_op: UserOperator, layout: Layout, numbers: Iterator[int]) -> Written:
    terms = []
    for op, coefficient, _ in user_op.parts:
        if op.issuper:
            own = [words("[superoperator]")]
        elif op.shape[0] > LARGEST_WRITTEN or not user_op.is_plain:
            own = [unwritten_matrix(op.shape[0])]
        else:
            own = terms_of(Polynomial({(): op.full()}), layout)
        terms += own if coefficient is None else [_times_function(own, numbers)]
    return sum_of(terms + [words("[function of time]")] * len(user_op.functions))


def _formulas(problem: Problem, model: Model | None) -> list[tuple[str, Written]]:
    """Return the name and the formula of H and of each collapse operator."""
    numbers = itertools.count(1)
    if model is None:
        layout = Layout(problem.dims, ())
        return [(op.name, _matrix_formula(op, layout, numbers)) for op in problem.unmerged()]
    return [(op.name, _polynomial_formula(op, model.layout, numbers)) for op in model.operators]


def _notes(problem: _QuietProblem) -> list[str]:
    notes = [f"Note: {note}." for note in problem.notes]
    if any(user_op.functions and not user_op.has_feedback for user_op in problem.user_operators):
        notes.append(
            f"Note: a function that returns operators was tried from t = 0 to {_LAST_TIME:g} only. "
            "A solver also finds the terms that appear later, which may change its route."
        )
    return notes


def _as_markdown(sentences: list[str], formulas: list[tuple[str, Written]]) -> str:
    items = ["- " + re.sub(r"([\\`*_\[\]<>$|])", r"\\\1", sentence) for sentence in sentences]
    equations = [f"`{name}` $= {formula.latex}$" for name, formula in formulas]
    return "\n\n".join(["\n".join(items), *equations])


def describe(
    H: HamiltonianLike,
    c_ops: CollapseLike = None,
    *,
    args: dict[str, Any] | None = None,
    modes: Sequence[int] | None = None,
) -> Description:
    r"""Show how the solvers read a model, without solving it.

    The description gives the route, says which subsystems are modes and why each other one is not,
    and writes H and each collapse operator in normal order,

    .. math:: \sum_{jk} C_{jk}\, a^{\dagger j} a^k + f_1(t) \sum_{jk} C'_{jk}\, a^{\dagger j} a^k
        + \dots,

    where each C acts on the finite subsystems. In a tensor product, ``a[1]`` is the lowering
    operator of subsystem 1. What a solver would warn of while it reads the model is shown as a
    note.

    Parameters
    ----------
    H : Qobj, QobjEvo, list, function or QuadraticHamiltonian
        The Hamiltonian or the Liouvillian, as for `mesolve`. Whatever depends on time is tried
        between t = 0 and 1.
    c_ops : list, optional
        The collapse operators, as for `mesolve`.
    args : dict, optional
        The arguments of the coefficients.
    modes : list of int, optional
        The subsystems that are to be modes; by default, all that can be read as one.

    Returns
    -------
    object
        It prints as text, and a notebook renders its formulas. Its ``route`` is ``"exact"``,
        ``"adaptive"`` or ``"as given"``, and its ``modes`` lists the subsystems that are modes, as
        in the ``stats`` of a result.

    Examples
    --------
    >>> import qutip_sch as sch
    >>> a = qutip.destroy(7)
    >>> sch.describe(0.5 * (a.dag() * a) ** 2, [0.1 * a])
    The route is "adaptive": the modes get as many levels as the state needs.
    Subsystem 0 (7 levels) is a mode: an oscillator with no last level.
    H = 0.5 a†²a² + 0.5 a†a
    c_ops[0] = 0.1 a
    >>> sch.describe(qutip.num(6) ** 2).route  # a Kerr term needs a seventh level
    'as given'
    """
    reading = Reading(read_args(args), 0.0, _sample_times([H, c_ops]))
    problem = _QuietProblem(H, c_ops, reading, np.array([0, _LAST_TIME]), modes=modes)
    model, obstacle = None, None
    try:
        model = problem.solved(_if_hermitian)
    except UnsuitedError as error:
        problem.check_no_modes(obstacle := error)
        problem.notes = ()  # they were on a reading that is not used
    route, found = model.route if model else "as given", list(model.layout.modes) if model else []
    sentences = [f'The route is "{route}": {_MEANINGS[route]}.']
    sentences += _subsystems(problem, found, obstacle) + _notes(problem)
    formulas = _formulas(problem, model)
    text = "\n".join(sentences + [f"{name} = {formula.text}" for name, formula in formulas])
    return Description(route, found, text, _as_markdown(sentences, formulas))


# A pickle finds the class through the public function, since this module's path may change.
Description.__module__, Description.__qualname__ = "qutip_sch", "describe._Description"
vars(describe)["_Description"] = Description
