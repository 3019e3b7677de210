"""Argument checks. Every message says which argument, what it must be and what it was."""

import cmath
import numbers
import reprlib
from collections.abc import Collection
from typing import Any

import numpy as np

from .arrays import Complexes, Reals

LARGEST_INTEGER = 2**53  # beyond it, levels are not exact as doubles


def _unwrapped(value: Any) -> Any:
    return value[()] if isinstance(value, np.ndarray) and value.ndim == 0 else value


def integer(name: str, value: Any, minimum: int = 0) -> int:
    """Return ``value`` as an int of at least ``minimum``; bools and floats are refused."""
    if type(value) is not int:
        value = _unwrapped(value)
        if isinstance(value, bool | np.timedelta64) or not isinstance(value, numbers.Number):
            raise TypeError(f"{name} must be an integer, got {reprlib.repr(value)}")
        if not isinstance(value, numbers.Integral):
            raise ValueError(f"{name} must be an integer, got {value!r}")
    checked = int(value)
    if checked < minimum:
        raise ValueError(f"{name} must be at least {minimum}, got {checked}")
    if checked > LARGEST_INTEGER:
        raise ValueError(f"{name} must be at most 2**53, got about 2**{checked.bit_length() - 1}")
    return checked


def levels(name: str, value: Any, modes: int) -> tuple[int, ...]:
    """Return a number of levels for each mode, from a list of them or from one for all."""
    if isinstance(value, str) or not np.iterable(value):
        return (integer(name, value, 1),) * modes
    checked = tuple(integer(name, entry, 1) for entry in value)
    if len(checked) != modes:
        raise ValueError(
            f"{name} must be a number of levels, or one for each of {modes} mode(s), "
            f"got {reprlib.repr(value)}"
        )
    return checked


def complex_number(name: str, value: Any) -> complex:
    """Return a finite scalar of any numeric type as a plain complex."""
    if not isinstance(value, (complex, float, int)):
        value = _unwrapped(value)
        if isinstance(value, np.timedelta64) or not isinstance(value, numbers.Number | np.bool_):
            raise TypeError(f"{name} must be a single number, got {reprlib.repr(value)}")
    try:
        checked = complex(value)
        abs(checked)
    except (OverflowError, ValueError):
        raise ValueError(f"{name} must be finite, got a value that no double holds") from None
    if not cmath.isfinite(checked):
        raise ValueError(f"{name} must be finite, got {value}")
    return checked


def real_number(name: str, value: Any) -> float:
    """Return a finite real scalar of any numeric type as a plain float."""
    checked = complex_number(name, value)
    if checked.imag:
        raise ValueError(f"{name} must be real, got {value}")
    return checked.real


def complex_array(name: str, value: Any) -> Complexes:
    """Return finite numbers of any shape (0-d included) as a new C-ordered complex array."""
    try:
        array = np.asarray(value)
    except ValueError:
        raise ValueError(f"{name} must be a regular array, got {reprlib.repr(value)}") from None
    if array.dtype.kind == "O":
        entries = [complex_number(name, entry) for entry in array.flat]
        return np.array(entries, np.complex128).reshape(array.shape)
    if array.dtype.kind not in "biufc":
        raise TypeError(f"{name} must be a number or an array of them, got {reprlib.repr(value)}")
    with np.errstate(over="ignore"):
        checked = np.array(array, np.complex128, order="C")
        finite = np.isfinite(np.abs(checked))
    if not finite.all():
        raise ValueError(f"{name} must be finite, got {array[~finite].flat[0]}")
    return checked


def real_array(name: str, value: Any) -> Reals:
    """Return finite real numbers of any shape (0-d included) as a new C-ordered float array."""
    checked = complex_array(name, value)
    if checked.imag.any():
        raise ValueError(f"{name} must be real, got {checked[checked.imag != 0].flat[0]}")
    return checked.real.copy()


def choice(name: str, value: Any, options: Collection[str]) -> str:
    """Return ``value`` if it is one of the strings in ``options``."""
    if not isinstance(value, str) or value not in options:
        listed = ", ".join(map(repr, options))
        raise ValueError(f"{name} must be one of {listed}, got {reprlib.repr(value)}")
    return value
