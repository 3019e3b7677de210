"""Raise the working precision until a result is certified, and hand it over."""

import math
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from .._base import working_precision
from ._arguments import check_digits
from ._fields import BALLS, Field, Matrix, Residues, Scalar

_DOUBLE_BITS = 64  # its 53, and enough more that the rounding is nearly always the nearest
_GUARD_BITS = 64  # so that ordinary cancellation needs no second attempt
# Wider than the whole range of a double, so a part this far below its partner rounds to 0.
_NEGLIGIBLE_BITS = 2200
_MAX_BITS = 1 << 22  # half a megabyte for each number
# A product at p bits costs about _OVERHEAD + p**1.5, and _MAX_WORK is of the order of a minute.
_OVERHEAD = 1e5
_MAX_WORK = 2e12


def _log2(bound: Scalar) -> int:
    mantissa, exponent = bound.mid().man_exp()
    return int(exponent + mantissa.bit_length())


def _missing_bits(ball: Scalar, target: int) -> float:
    """Return how many more bits the worse part needs; infinity if it has none to go by."""
    if not ball.is_finite():
        return math.inf
    missing = 0.0
    for part in (ball.real, ball.imag):
        accuracy = part.rel_accuracy_bits()
        if accuracy > 2:
            missing = max(missing, target - accuracy)
        elif not part.abs_upper() * (1 << (target + _NEGLIGIBLE_BITS)) <= ball.abs_lower():
            return math.inf
    return missing


def _without_zero_parts(ball: Scalar, residue: Scalar) -> Scalar:
    from flint import acb

    real = 0 if residue.real == 0 and ball.real.contains(0) else ball.real
    imag = 0 if residue.imag == 0 and ball.imag.contains(0) else ball.imag
    return acb(real, imag)


def certify(
    formula: Callable[[Field], Any],
    digits: int | None,
    *,
    products: int = 1,
    loss: float = 0,
    rational: bool = False,
    order_one: bool = False,
    advice: str = "use lower degrees or fewer digits",
) -> Matrix:
    """Return the balls of ``formula``, each part accurate to ``digits`` or to a double.

    ``products`` is about how many multiplications the formula takes, and ``loss`` how many bits
    it is expected to lose; together they refuse a hopeless request before it starts. A
    ``rational`` formula can also be run in residues, which settles its zeros; any other must give
    them as exact balls. ``order_one`` says that the result is at most 1, so that a radius tells
    how many bits were lost even when none is left.
    """
    target = _DOUBLE_BITS if digits is None else math.ceil(digits * math.log2(10)) + 4
    bits = target + _GUARD_BITS + int(loss)
    affordable = min(_MAX_BITS, max(_MAX_WORK / max(products, 1) - _OVERHEAD, 0) ** (2 / 3))
    # Once begun, a request has room to overrun its estimate, rather than be refused late.
    ceiling = int(1.5 * affordable) if bits <= affordable else 0
    residues = None
    while bits <= ceiling:
        with working_precision(bits):
            result = np.asarray(formula(BALLS), dtype=object)
            balls = [BALLS.number(x) for x in result.flat]
            missing = max(_missing_bits(x, target) for x in balls)
            if missing == math.inf and rational:
                if residues is None:
                    residues = np.asarray(formula(Residues()), dtype=object).ravel()
                balls = list(map(_without_zero_parts, balls, residues))
                missing = max(_missing_bits(x, target) for x in balls)
            if missing <= 0:
                return np.array(balls, dtype=object).reshape(result.shape)
            if missing == math.inf:
                missing = bits
                if order_one and balls[0].is_finite():
                    missing = max(bits, _log2(balls[0].rad()) + target)
        wanted = bits + int(missing) + _GUARD_BITS
        bits = wanted if bits == ceiling else min(wanted, ceiling)
    raise ValueError(
        f"this request would take too long (about {products} products at {bits} bits or more); "
        f"{advice}"
    )


def _to_double(ball: Scalar) -> complex:
    if ball.is_zero():
        return 0j
    # Adding 0.0 drops the sign of a negligible part, which the ball does not know.
    real, imag = float(ball.real) + 0.0, float(ball.imag) + 0.0
    size = max(abs(real), abs(imag))
    if not sys.float_info.min <= size <= sys.float_info.max:
        with working_precision(_DOUBLE_BITS):
            modulus = abs(ball).str(3, radius=False)
        raise OverflowError(
            f"a value of modulus {modulus} is too {'large' if size > 1 else 'small'} for a "
            "double; pass digits= (such as digits=16) to get it as a ball"
        )
    return complex(real, imag)


def tabulate(
    evaluate: Callable[..., Matrix],
    digits: int | None,
    *arguments: Matrix,
    shape: tuple[int, ...] = (),
) -> Any:
    """Call ``evaluate(digits, *scalars)`` over the broadcast arguments, for the user.

    Each call gives certified balls of the given shape. They are rounded to doubles unless
    ``digits`` is given, and a result without axes is a scalar.
    """
    digits = check_digits(digits)
    try:
        grids = np.broadcast_arrays(*arguments)
    except ValueError:
        shapes = " and ".join(str(argument.shape) for argument in arguments)
        raise ValueError(f"the array arguments must broadcast together, got {shapes}") from None
    outer = grids[0].shape if grids else ()
    table = np.empty(outer + shape, dtype=complex if digits is None else object)
    for at in np.ndindex(outer):
        balls = evaluate(digits, *(grid[at] for grid in grids))
        if digits is None:
            balls = np.reshape([_to_double(x) for x in balls.flat], shape)
        table[(*at, ...)] = balls
    return table if table.ndim else table.item()


def compute(
    formula: Callable[..., Any],
    digits: int | None,
    *arguments: Matrix,
    shape: tuple[int, ...] = (),
    products: int = 1,
    rational: bool = False,
) -> Any:
    """Certify ``formula(field, *scalars)`` over the broadcast arguments, for the user."""

    def evaluate(digits: int | None, *scalars: complex) -> Matrix:
        return certify(
            lambda field: formula(field, *scalars), digits, products=products, rational=rational
        )

    return tabulate(evaluate, digits, *arguments, shape=shape)
