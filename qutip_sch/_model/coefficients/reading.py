"""Coefficients of every kind that QuTiP takes, made without its trial call at t = 0."""

import functools
import inspect
import numbers
import operator
import types
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import qutip
import scipy.interpolate
from numpy.typing import ArrayLike
from qutip.core.coefficient import const
from qutip.core.cy.coefficient import (
    FunctionCoefficient,
    StrFunctionCoefficient,
    coefficient_function_parameters,
)

from ..._base import Complexes, Reals
from .formulas import of_time_alone
from .on_arrays import inputs_of, on_array
from .sampled import mended

CoefficientLike: TypeAlias = complex | Callable[..., complex] | str | ArrayLike
Coefficient: TypeAlias = Callable[[float], complex]


_FEW = 16  # times, which are quicker one by one


class Reading(NamedTuple):
    """The args, times and settings with which a coefficient is read."""

    args: dict[str, Any]
    start: float  # a time within the run, at which functions may be tried
    tlist: Any = None  # the times of samples
    order: int | None = None  # of their spline
    boundary_conditions: Any = None
    function_style: str | None = None

    def qobjevo(self, source: Any) -> qutip.QobjEvo:
        """Return what QuTiP itself makes of an operator."""
        settings = {"tlist": self.tlist, "order": 3 if self.order is None else self.order}
        settings |= {"boundary_conditions": self.boundary_conditions}
        return qutip.QobjEvo(source, self.args, function_style=self.function_style, **settings)


def read_args(args: Any) -> dict[str, Any]:
    """Return the arguments of the coefficients as a new dict."""
    if args is None:
        return {}
    if not isinstance(args, Mapping):
        raise TypeError(f"args must be a dict, got {type(args).__name__}")
    return {key: mended(value) for key, value in args.items()}


def has_feedback(source: qutip.QobjEvo | dict[str, Any]) -> bool:
    """Say whether an operator, or some args, depend on the state."""
    if isinstance(source, dict):
        kinds = {kind.__name__ for value in source.values() for kind in type(value).__mro__}
        return "_Feedback" in kinds
    return "feedback" in repr(source)  # the only public sign of it


def _has_signature(function: Callable[..., Any]) -> bool:
    if isinstance(function, np.ufunc):  # which has one from NumPy 2.4, but takes no args
        return False
    try:
        inspect.signature(function)
    except (TypeError, ValueError):
        return False
    return True


def _with_dict(function: Callable[..., Any], args: dict[str, Any], t: float) -> Any:
    return function(t, args)


def bound(function: Callable[..., Any], reading: Reading) -> functools.partial[Any]:
    """Return a function of time alone, which passes on the args as QuTiP would."""
    is_pythonic, names = coefficient_function_parameters(function, reading.function_style)
    args = {key: value for key, value in reading.args.items() if names is None or key in names}
    if is_pythonic:
        return functools.partial(function, **args)
    return functools.partial(_with_dict, function, args)


class Arithmetic(NamedTuple):
    """A function of time alone that may take a whole array of times."""

    function: Callable[[Any], Any]

    def __call__(self, t: float) -> complex:
        value: complex = self.function(t)
        return value


def _check_number(value: Any) -> None:
    if not isinstance(value, numbers.Number | np.bool_):
        raise TypeError(f"a coefficient function must return a number, got {value!r:.60}")


def final_coefficient(value: Any, reading: Reading) -> Any:
    """Return a coefficient whose args cannot change again, and which may so be a quicker one."""
    if type(value) is not types.FunctionType:
        return read_coefficient(value, reading)
    function = bound(value, reading)
    args = function.args[1] if function.args else function.keywords
    if (inputs := inputs_of(value, args)) is None:
        return read_coefficient(value, reading)
    _check_number(first := function(reading.start))
    if not all(map(operator.is_, inputs, inputs_of(value, args) or [None])):
        return read_coefficient(value, reading)  # it assigns to something that it reads
    trial = on_array(function, np.full(2, reading.start))
    return Arithmetic(function) if trial is None or trial.ndim else const(complex(first))


def read_coefficient(value: Any, reading: Reading) -> qutip.Coefficient:
    """Do what ``qutip.coefficient`` does, but evaluate nothing outside the run."""
    splines = scipy.interpolate.PPoly | scipy.interpolate.BSpline
    if isinstance(value, str) and reading.start != 0:
        coefficient = StrFunctionCoefficient(value, reading.args)
        coefficient(reading.start)
    elif callable(value) and not isinstance(value, qutip.Coefficient | splines):
        function = value if _has_signature(value) else functools.partial(of_time_alone, value)
        coefficient = FunctionCoefficient(function, dict(reading.args), reading.function_style)
        _check_number(coefficient(reading.start))
    else:
        coefficient = qutip.coefficient(
            value,
            args=reading.args,
            tlist=reading.tlist,
            order=3 if reading.order is None else reading.order,
            boundary_conditions=reading.boundary_conditions,
        )
    return mended(coefficient)


def evaluate(coefficient: Coefficient, times: Reals, name: str) -> Complexes:
    """Return the finite values of a coefficient of the operator ``name``."""
    if isinstance(coefficient, Arithmetic):
        coefficient = coefficient.function
        if len(times) > _FEW and (found := on_array(coefficient, times)) is not None:
            return np.full(len(times), found)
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
