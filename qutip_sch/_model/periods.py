"""Checking that a model has the period which it is said to have."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._base import Complexes, Reals, checks
from .coefficients import evaluate
from .problem import scattered
from .user_operator import UserOperator

_LOOKS = 32


def read_period(period: Any) -> float:
    """Return a positive number."""
    checked = checks.real_number("period", period)
    if checked <= 0:
        raise ValueError(f"period must be positive, got {checked}")
    return checked


def check_periodic(
    name: str,
    sample: Callable[[Reals], tuple[Reals | Complexes, Reals]],
    knots: Reals,
    start: float,
    period: float,
) -> None:
    """Refuse rates that do not repeat. ``sample`` gives them and their sizes, at [time, rate]."""
    times = scattered(start, start + period, _LOOKS, 1)
    if len(knots):  # samples need only cover one period
        times = times[times + period < knots.max()]
    if len(times):
        (first, sizes), (second, _) = sample(times), sample(times + period)
        # Against what varies, as a large constant frequency would hide a weak modulation.
        spread = np.abs(first - first[0]).max(axis=0)
        slack = 1e-8 * spread + 1e-11 * sizes.max(axis=0) + 1e-14 / period
        if (differs := (np.abs(second - first) > slack).any(axis=1)).any():
            t = times[differs].min()
            raise ValueError(
                f"period must be a period of {name}, got {period:.12g}, but {name} differs between "
                f"t = {t:.6g} and {t + period:.6g}; to repeat a pulse, write it in t % period"
            )


def check_given_periodic(user_op: UserOperator, period: float) -> None:
    """Refuse an operator unless each of its terms has this period, from t = 0 on."""
    if user_op.has_feedback:
        raise ValueError(f"{user_op.name} must not use feedback if period is given; run mesolve")
    size = user_op.example.shape[1]
    mixing = np.exp(1j * np.arange(size) ** 2)  # of a matrix's columns, so that nothing cancels

    def sample(times: Reals) -> tuple[Complexes, Reals]:
        columns = [np.zeros(len(times), np.complex128)]
        columns += [op.norm("max") * evaluate(f, times, name) for op, f, name in user_op.parts if f]
        for function in user_op.functions:
            columns.append(np.array([function(t).full() @ mixing for t in times.tolist()]))
        values = np.column_stack(columns)
        return values, np.abs(values)

    if not user_op.is_constant:
        check_periodic(user_op.name, sample, user_op.knots, 0.0, period)
