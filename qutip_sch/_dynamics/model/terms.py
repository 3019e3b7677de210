"""Time-dependent quadratic operators, read from whatever QuTiP takes."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import qutip

from ..._base import Complexes, Reals
from ..._ladder import NotQuadraticError, Quadratic, build, recognise
from . import quadratures
from .coefficients import Reading, bound, evaluate, has_feedback, read_coefficient
from .sampled import knots_of, mended

Term = tuple[Complexes, Any]  # a form, and a number or a qutip.Coefficient that multiplies it

_PADDING = 4.0  # times a†a + 1, whose rounding errors exceed what QuTiP tidies away
_LONGEST_PADDED = 1e6  # a time after which terms that small are no longer negligible


class Operator:
    """A sum of forms with coefficients. ``levels`` is None if it came from no matrix."""

    is_slow = False  # to sample

    def __init__(self, name: str, terms: Sequence[Term], knots: Reals, levels: int | None) -> None:
        self.name, self.knots, self.levels = name, knots, levels
        self.forms = [form for form, _ in terms]
        self._fixed, self.fixed_size = np.zeros(6, np.complex128), np.zeros(6)
        self._varying: list[Term] = []
        for form, coefficient in terms:
            if not callable(coefficient):
                self._fixed += form * coefficient
                self.fixed_size += np.abs(form * coefficient)
            elif form.any():
                self._varying.append((form, coefficient))
        self.is_constant = not self._varying
        self._unchanged: dict[int, Any] = dict.fromkeys(range(len(self._varying)))

    @property
    def looks_idle(self) -> bool:
        """Whether a part that could depend on time has had a single value so far."""
        return bool(self._unchanged)

    def _note(self, part: int, values: Complexes) -> None:
        if part in self._unchanged and len(values):
            if self._unchanged[part] is None:
                self._unchanged[part] = values[0]
            if (values != self._unchanged[part]).any():
                del self._unchanged[part]

    def sample(self, times: Reals) -> tuple[Complexes, Reals]:
        """Return the form at each time, and the size of the varying terms that went into it."""
        forms, sizes = np.tile(self._fixed, (len(times), 1)), np.zeros((len(times), 6))
        for part, (form, coefficient) in enumerate(self._varying):
            values = evaluate(coefficient, times, self.name)
            self._note(part, values)
            forms += values[:, None] * form
            sizes += np.abs(values)[:, None] * np.abs(form)
        return forms, sizes


class _FunctionOperator(Operator):
    """An operator that a function returns whole, so that it must be recognised at every time."""

    is_slow = True

    def __init__(
        self, name: str, evolving: Callable[[float], Any], knots: Reals, start: float
    ) -> None:
        super().__init__(name, [], knots, evolving(start).shape[0])
        self.is_constant, self._unchanged, self._evolving = False, {0: None}, evolving

    def _recognise(self, t: float) -> tuple[Complexes, float]:
        op, name = self._evolving(t), f"{self.name} at t = {t:.12g}"
        try:
            return quadratures.from_ladder(recognise(op, name)), 0.0
        except NotQuadraticError as error:
            if abs(t) > _LONGEST_PADDED:
                raise
            # Sparse arithmetic drops entries below 1e-14, which tears the tail of a pulse apart.
            padding = Quadratic(constant=_PADDING, number=_PADDING)
            try:
                padded = recognise(op + build(padding, op.shape[0]), name)
            except (ValueError, TypeError):
                raise error from None
            return quadratures.from_ladder(padded) - quadratures.from_ladder(padding), _PADDING

    def sample(self, times: Reals) -> tuple[Complexes, Reals]:
        forms, floors = np.empty((len(times), 6), np.complex128), np.empty((len(times), 1))
        for index, t in enumerate(times.tolist()):
            forms[index], floors[index] = self._recognise(t)
        self._note(0, forms)
        sizes = quadratures.by_degree(np.abs(forms)) + floors
        sizes[:, 0] += sizes[:, 3]  # a†a brings a constant
        return forms, sizes


def _parts(name: str, source: Any, reading: Reading) -> list[tuple[Any, Any]]:
    """Return pairs of a Qobj and its coefficient, or of a function of time and None."""
    if isinstance(source, qutip.QobjEvo):
        # Compressing would merge terms that are merely close, and renumber them.
        evolving = mended(qutip.QobjEvo(source, reading.args, compress=False))
        if has_feedback(evolving):
            raise NotQuadraticError(f"{name} must not use feedback, which is nonlinear")
        parts = [
            tuple(part) if isinstance(part, list) else (part, 1) for part in evolving.to_list()
        ]
        return parts if all(isinstance(op, qutip.Qobj) for op, _ in parts) else [(evolving, None)]
    is_pair = isinstance(source, list) and len(source) == 2 and isinstance(source[0], qutip.Qobj)
    if not isinstance(source, list) or (is_pair and not isinstance(source[1], qutip.Qobj | list)):
        source = [source]
    parts = []
    for part in source or [source]:
        if isinstance(part, qutip.Qobj):
            parts.append((part, 1))
        elif isinstance(part, list) and len(part) > 1 and isinstance(part[0], qutip.Qobj):
            parts.append((part[0], read_coefficient(part[1], reading)))
        elif isinstance(part, qutip.QobjEvo):
            parts += _parts(name, part, reading)
        elif callable(part):
            parts.append((bound(part, reading), None))
        else:
            raise TypeError(
                f"{name} must be a Qobj, a QobjEvo, a list of terms or a function, got {part!r:.60}"
            )
    return parts


def _whole(parts: list[tuple[Any, Any]], t: float) -> qutip.Qobj:
    values = [op(t) if f is None else op * (f(t) if callable(f) else f) for op, f in parts]
    return sum(values[1:], values[0])


def read_operator(name: str, source: Any, reading: Reading) -> Operator:
    """Recognise a Qobj, a list, a function or a QobjEvo, or raise `NotQuadraticError`."""
    if has_feedback(reading.args):
        raise NotQuadraticError("args must not use feedback, which is nonlinear")
    parts = _parts(name, source, reading)
    terms: list[Term] = []
    for index, (op, coefficient) in enumerate(parts):
        if not isinstance(op, qutip.Qobj):
            continue
        if type(coefficient).__name__ == "ConstantCoefficient":
            coefficient = evaluate(coefficient, np.zeros(1), name)[0]
            op = op if coefficient else 0 * op
        label = name if len(parts) == 1 else f"term {index} of {name}"
        terms.append((quadratures.from_ladder(recognise(op, label)), coefficient))
    knots = knots_of(parts)
    if len(terms) < len(parts):
        return _FunctionOperator(name, functools.partial(_whole, parts), knots, reading.start)
    return Operator(name, terms, knots, parts[0][0].shape[0])
