"""An operator as the user gave it: a Qobj, a list, a function or a QobjEvo, taken apart."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import qutip
from qutip.core.cy.coefficient import FunctionCoefficient

from .._base import Reals
from .coefficients import (
    Coefficient,
    Reading,
    bound,
    evaluate,
    final_coefficient,
    has_feedback,
    knots_of,
    mended,
)

OperatorLike: TypeAlias = qutip.Qobj | qutip.QobjEvo | list[Any] | Callable[..., qutip.Qobj]

_SMALL_FACTOR = 1e-8


class Part(NamedTuple):
    """A matrix and its coefficient, which is None if it is constant."""

    op: qutip.Qobj
    coefficient: Coefficient | None
    name: str


class UserOperator(NamedTuple):
    """A sum of parts, and of functions that return a whole matrix."""

    name: str
    source: Any
    parts: list[Part]
    functions: list[Callable[[float], qutip.Qobj]]
    example: qutip.Qobj  # which shows the dims and the type
    knots: Reals
    has_feedback: bool = False

    @property
    def is_constant(self) -> bool:
        """Whether nothing in it can depend on time."""
        return not self.functions and all(part.coefficient is None for part in self.parts)

    @property
    def space(self) -> list[int]:
        """The dims of the states' subsystems."""
        dims = self.example.dims[0]
        return list(dims[0] if self.example.issuper else dims)

    @property
    def is_plain(self) -> bool:
        """Whether the operator acts on a whole tensor product, as ``enr_destroy`` does not."""
        return bool(math.prod(self.space) ** (1 + self.example.issuper) == self.example.shape[0])

    def at(self, t: float) -> qutip.Qobj:
        """Return the operator at one time."""
        values = [function(t) for function in self.functions]
        values += [op if f is None else complex(f(t)) * op for op, f, _ in self.parts]
        return sum(values[1:], values[0])

    def within(self, span: Sequence[float]) -> qutip.QobjEvo:
        """Return the operator for QuTiP, with its time held between the ends of ``span``.

        That also hides sampled coefficients, which QuTiP might merge, or whose squares it would
        interpolate afresh.
        """

        def held(function: Callable[[float], Any]) -> Callable[[float], Any]:
            return lambda t: function(min(max(t, span[0]), span[1]))

        parts = [
            op if f is None else [op, FunctionCoefficient(held(f), {}, "pythonic")]
            for op, f, _ in self.parts
        ]
        terms = [
            qutip.QobjEvo(term, function_style="pythonic")
            for term in [*parts, *map(held, self.functions)]
        ]
        return sum(terms[1:], terms[0])


def _pairs(name: str, source: Any, reading: Reading) -> list[tuple[Any, Any]]:
    """Return pairs of a Qobj, or of a function of time, and its coefficient or None."""
    if isinstance(source, qutip.QobjEvo):
        # Compressing would merge terms that are merely close, and renumber them.
        evolving = mended(qutip.QobjEvo(source, reading.args, compress=False))
        pairs = [tuple(p) if isinstance(p, list) else (p, None) for p in evolving.to_list()]
        return pairs if all(isinstance(op, qutip.Qobj) for op, _ in pairs) else [(evolving, None)]
    is_pair = isinstance(source, list) and len(source) == 2 and isinstance(source[0], qutip.Qobj)
    if not isinstance(source, list) or (is_pair and not isinstance(source[1], qutip.Qobj | list)):
        source = [source]
    pairs = []
    for item in source or [source]:
        if isinstance(item, qutip.Qobj):
            pairs.append((item, None))
        elif isinstance(item, list) and len(item) > 1 and isinstance(item[0], qutip.Qobj):
            pairs.append((item[0], final_coefficient(item[1], reading)))
        elif isinstance(item, qutip.QobjEvo):
            pairs += _pairs(name, item, reading)
        elif callable(item):
            pairs.append((bound(item, reading), None))
        else:
            raise TypeError(
                f"{name} must be a Qobj, a QobjEvo, a list of terms or a function, got {item!r:.60}"
            )
    return pairs


def returned(name: str, function: Callable[[float], Any], t: float) -> qutip.Qobj:
    """Return what a function gives, which must be a Qobj."""
    op = function(t)
    if not isinstance(op, qutip.Qobj):
        raise TypeError(f"{name} must return a Qobj, got {op!r:.60} at t = {t:.12g}")
    return op


def take_apart(name: str, source: Any, reading: Reading) -> UserOperator:
    """Check an operator and find its parts, evaluating nothing outside the run."""
    if isinstance(source, qutip.Qobj):
        return UserOperator(name, source, [Part(source, None, name)], [], source, np.empty(0))
    if has_feedback(reading.args) or (isinstance(source, qutip.QobjEvo) and has_feedback(source)):
        evolving = qutip.QobjEvo(source, reading.args, tlist=reading.tlist)
        return UserOperator(
            name, source, [], [evolving], evolving(reading.start), np.empty(0), True
        )
    pairs, parts = _pairs(name, source, reading), []
    functions: list[Callable[[float], qutip.Qobj]] = []
    for index, (op, coefficient) in enumerate(pairs):
        if not isinstance(op, qutip.Qobj):
            functions.append(functools.partial(returned, name, op))
            continue
        if type(coefficient).__name__ == "ConstantCoefficient":
            factor = evaluate(coefficient, np.zeros(1), name)[0]
            if abs(factor) < _SMALL_FACTOR and factor:
                op = op.to("dense")  # sparse arithmetic would drop the entries
            op, coefficient = op * factor, None
        parts.append(Part(op, coefficient, name if len(pairs) == 1 else f"term {index} of {name}"))
    examples = [part.op for part in parts] + [function(reading.start) for function in functions]
    for example in examples[1:]:
        if example.dims != examples[0].dims:
            raise ValueError(
                f"the terms of {name} must have the same dims, got {examples[0].dims} and "
                f"{example.dims}"
            )
    knots = knots_of(
        [op if f is None else f for op, f in pairs if f or not isinstance(op, qutip.Qobj)]
    )
    return UserOperator(name, source, parts, functions, examples[0], knots)
