"""Time-dependent quadratic operators, read from whatever QuTiP takes."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import qutip

from ..._base import Complexes, Reals
from ..._ladder import NotQuadraticError, Quadratic, build, recognise
from . import quadratures
from .sampled import knots_of, mended

Term = tuple[Complexes, Any]  # a form, and a number or a qutip.Coefficient that multiplies it

_PADDING = 4.0  # times a†a + 1, whose rounding errors exceed what QuTiP tidies away
_LONGEST_PADDED = 1e6  # a time after which terms that small are no longer negligible


def _call(coefficient: Callable[[float], Any], times: Reals, name: str) -> Complexes:
    values: list[complex] = []
    try:
        values.extend(map(complex, map(coefficient, times.tolist())))
    except Exception as error:
        error.add_note(f"while evaluating {name} at t = {times[len(values)]:.12g}")
        raise
    array = np.array(values, np.complex128)
    bad = np.flatnonzero(~np.isfinite(array))
    if len(bad):
        first = bad[np.argmin(times[bad])]
        raise ValueError(
            f"{name} must have finite coefficients, got {array[first]} at t = {times[first]:.12g}"
        )
    return array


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
            values = _call(coefficient, times, self.name)
            self._note(part, values)
            forms += values[:, None] * form
            sizes += np.abs(values)[:, None] * np.abs(form)
        return forms, sizes


class _FunctionOperator(Operator):
    """An operator that a function returns whole, so that it must be recognised at every time."""

    is_slow = True

    def __init__(self, name: str, evolving: qutip.QobjEvo, knots: Reals) -> None:
        super().__init__(name, [], knots, evolving.shape[0])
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


def read_args(args: Any) -> dict[str, Any]:
    """Return the arguments of the coefficients as a new dict."""
    if args is None:
        return {}
    if not isinstance(args, Mapping):
        raise TypeError(f"args must be a dict, got {type(args).__name__}")
    _refuse_feedback("args", qutip.QobjEvo(qutip.qeye(2), dict(args)))
    return {key: mended(v) if isinstance(v, qutip.Coefficient) else v for key, v in args.items()}


def _refuse_feedback(name: str, evolving: qutip.QobjEvo) -> None:
    if "feedback" in repr(evolving):  # the only public sign of it
        raise NotQuadraticError(f"{name} must not use feedback, which makes the equation nonlinear")


def read_operator(
    name: str, source: Any, args: dict[str, Any], tlist: Any = None, order: int = 3
) -> Operator:
    """Recognise a Qobj, a list, a function or a QobjEvo, or raise `NotQuadraticError`."""
    if isinstance(source, qutip.Qobj):
        form = quadratures.from_ladder(recognise(source, name))
        return Operator(name, [(form, 1)], np.empty(0), source.shape[0])
    if not (callable(source) or (isinstance(source, list) and source)):
        raise TypeError(
            f"{name} must be a Qobj, a QobjEvo, a list of terms or a function, got {source!r:.60}"
        )
    # Compressing would merge terms that are merely close, and renumber them.
    evolving = mended(qutip.QobjEvo(source, args, tlist=tlist, order=order, compress=False))
    _refuse_feedback(name, evolving)
    parts = [part if isinstance(part, list) else [part, 1] for part in evolving.to_list()]
    terms: list[Term] = []
    for index, (op, coefficient) in enumerate(parts):
        if not isinstance(op, qutip.Qobj):
            continue
        if type(coefficient).__name__ == "ConstantCoefficient":
            coefficient = _call(coefficient, np.zeros(1), name)[0]
            op = op if coefficient else 0 * op
        label = name if len(parts) == 1 else f"term {index} of {name}"
        terms.append((quadratures.from_ladder(recognise(op, label)), coefficient))
    knots = knots_of(evolving)
    if len(terms) < len(parts):
        return _FunctionOperator(name, evolving, knots)
    return Operator(name, terms, knots, evolving.shape[0])
