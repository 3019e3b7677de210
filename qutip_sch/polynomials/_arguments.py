"""Argument checks. Nothing is rounded here: a double is the exact number that it stores."""

import cmath
import numbers
import reprlib
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

# The work grows with each of these, so a slip is refused here before it can cost hours.
MAX_LEVEL = 20_000
MAX_DIGITS = 10_000
MAX_DISPLACEMENT = 1e6
MAX_SQUEEZE = 1e3


def index(name: str, value: object, limit: int = MAX_LEVEL, *, least: int = 0) -> int:
    """Return ``value`` as an integer from ``least`` to ``limit``."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, numbers.Number):
        raise TypeError(f"{name} must be an integer, got {reprlib.repr(value)}")
    if not isinstance(value, numbers.Integral):
        raise ValueError(f"{name} must be an integer, got {value!r}")
    if not least <= int(value) <= limit:
        raise ValueError(f"{name} must be between {least} and {limit}, got {value}")
    return int(value)


def number(name: str, value: Any, limit: float | None = None) -> complex:
    """Return ``value`` as the int, float or complex that equals it exactly."""
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, numbers.Number):
        raise TypeError(f"{name} must be an int, a float or a complex, got {reprlib.repr(value)}")
    try:
        rounded = complex(value)  # type: ignore[call-overload]
    except OverflowError:
        raise ValueError(f"{name} must be within the range of a double") from None
    if not cmath.isfinite(rounded):
        raise ValueError(f"{name} must be finite, got {value}")
    if limit is not None and abs(rounded / 2) > limit / 2:  # abs() itself can overflow
        raise ValueError(f"abs({name}) must be at most {limit:g}, got {value}")
    if isinstance(value, numbers.Integral):
        return int(value)
    if rounded != value:
        raise ValueError(
            f"{name} must be a number that a double holds exactly, got {value!r}; "
            "round it with float() or complex()"
        )
    result: complex = rounded if rounded.imag else rounded.real
    return result


def real(name: str, value: object, limit: float) -> complex:
    """Like `number`, but refuse an imaginary part."""
    checked = number(name, value, limit)
    if checked.imag:
        raise ValueError(f"{name} must be real, got {value}")
    return checked


def each(check: Callable[[str, Any], Any], name: str, values: object) -> NDArray[Any]:
    """Apply ``check`` to a scalar or to every element of an array, giving an object array."""
    given = np.asarray(values, dtype=object)
    return np.array([check(name, x) for x in given.flat], dtype=object).reshape(given.shape)


def check_digits(digits: object) -> int | None:
    """Return ``digits`` as None or a positive integer."""
    return None if digits is None else index("digits", digits, MAX_DIGITS, least=1)


def require_squeeze(w: complex, what: str) -> None:
    """Refuse what is singular at w = 0."""
    if w == 0:
        raise ValueError(
            f"w must be non-zero: {what} does not exist at w = 0; use psi(n, k) or chi(n, k, v) "
            "for the amplitudes, and charlier(n, k, abs(v)**2) for their polynomials"
        )
