"""A model with no mode, in the form that the engine takes.

The engine needs a mode, so the model gets an idle one with a single level. Each matrix is then a
polynomial of degree 0.
"""

import math
from collections.abc import Mapping
from typing import Any

import qutip

from .._base import cost
from .._ladder import Layout, Polynomial
from .coefficients import Reading
from .model import Model, UnsuitedError
from .observables import Observables
from .operators import Operator, Term
from .problem import Problem
from .user_operator import UserOperator, take_apart

_COPIES = 20  # of a matrix, that a run holds besides the model's own


def _operator(user_op: UserOperator) -> Operator:
    if user_op.functions:
        raise UnsuitedError(f"{user_op.name} is a function that returns an operator")
    terms = [Term(Polynomial({(0, 0): op.full()}), f, name) for op, f, name in user_op.parts]
    return Operator(user_op.name, terms, user_op.knots)


def model_as_written(problem: Problem) -> Model:
    """Return the user's own matrices as a model, or raise `UnsuitedError`."""
    user_operators = problem.operators_to_read()
    matrices = _COPIES + 4 * sum(len(user_op.parts) for user_op in user_operators)
    if not cost.fits_easily(16.0 * matrices * math.prod(problem.dims) ** 2):
        raise UnsuitedError("its dense matrices would not fit in memory")
    hamiltonian, *baths = map(_operator, user_operators)
    return Model(Layout((*problem.dims, 1), (len(problem.dims),)), hamiltonian, baths)


def observables_as_written(named: Mapping[Any, tuple[str, Any]]) -> Observables:
    """Return the constant operators among the e_ops for such a model. Others need the states."""
    operators = {
        key: _operator(take_apart(name, op, Reading({}, 0.0)))
        for key, (name, op) in named.items()
        if isinstance(op, qutip.Qobj) and op.isoper
    }
    return Observables(operators, {}, {})
