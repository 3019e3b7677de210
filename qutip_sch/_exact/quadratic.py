"""The classical equations of a model, if it has any."""

from collections.abc import Callable
from typing import TypeVar

from .._ladder import monomial_name
from .._model import Model, Problem, UnsuitedError
from .network import NetworkEquations
from .one_mode import OneModeEquations

_Answer = TypeVar("_Answer")


def _require_quadratic(model: Model) -> None:
    """Name the first term that is not quadratic in H, or not linear in a collapse operator."""
    if model.layout.finite_size > 1:
        raise UnsuitedError(f"subsystem {model.layout.finite[0]} of H is no mode")
    for op in model.operators:
        most = 2 if op is model.hamiltonian else 1
        for term in op.terms:
            if term.polynomial.displaced:
                raise UnsuitedError(
                    f"{term.name} must be of degree at most {most} in a and a†, but has a "
                    "displacement, such as cos x"
                )
            if term.polynomial.degree > most:
                worst = max(term.polynomial.terms, key=lambda powers: (sum(powers), min(powers)))
                raise UnsuitedError(
                    f"{term.name} must be of degree at most {most} in a and a†, but has "
                    f"{monomial_name(worst, model.layout.modes)}"
                )


def one_mode_equations(model: Model) -> OneModeEquations:
    """Return the equations of a single quadratic mode, or raise `UnsuitedError`."""
    if len(model.layout.modes) > 1:
        raise UnsuitedError(f"H must act on a single mode, got dims {list(model.layout.dims)}")
    _require_quadratic(model)
    return OneModeEquations(model)


def classical_equations(
    model: Model, with_phase: bool = False
) -> OneModeEquations | NetworkEquations:
    """Return the equations of any number of modes. A network's global phase is extra work."""
    _require_quadratic(model)
    return (
        OneModeEquations(model)
        if len(model.layout.modes) == 1
        else NetworkEquations(model, with_phase)
    )


def only_quadratic(problem: Problem, solve: Callable[[Model], _Answer], other: str) -> _Answer:
    """Solve a problem that no other route takes, or refuse it and name the ``other`` solver."""
    try:
        if problem.is_open:
            raise UnsuitedError("H must be an operator, got a superoperator")
        return problem.solved(solve, trusts_edges=True)
    except UnsuitedError as error:
        raise ValueError(f"{error}; use {other} instead") from None
