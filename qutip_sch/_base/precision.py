"""Ball arithmetic: setting its precision, and rounding its results to doubles.

FLINT has one precision for the whole process. Our own threads take turns, but any other may change
it in mid-calculation. A ball stays true at any precision and only grows wider, so round with the
functions here, which check the radius, inside `with_enough_bits`, which then tries again. Never
take a midpoint on the way: that discards the evidence.
"""

import math
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeAlias, TypeVar

# A flint.arb or flint.acb. flint is slow to import, so it is not imported just to name its types.
Ball: TypeAlias = Any
_Result = TypeVar("_Result")

_ONE_DOUBLE, _TWO_DOUBLES = 64, 110  # the bits that they hold, and a few to spare
# A ball around 0 is settled only once its radius is below the least double, 2^-1074.
_EXTRA_BITS = 1200
_MOST_EXTRA_BITS = 4 * _EXTRA_BITS  # enough even where terms near the largest double cancel
_ATTEMPTS = 200  # each takes well under a millisecond, so few of them meet another thread

_lock = threading.RLock()
if hasattr(os, "register_at_fork"):
    # A child must not inherit a held lock, nor the precision of a thread that it lacks.
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )


class WideBallError(ArithmeticError):
    """A ball is too wide for its use; `with_enough_bits` catches this."""


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """Hold FLINT's precision at ``bits``, then put back what was there."""
    from flint import ctx

    with _lock, ctx.workprec(bits):
        yield


def with_enough_bits(bits: int, work: Callable[[], _Result]) -> _Result:
    """Return ``work()``, run at ``bits`` and again with more for as long as a ball is too wide."""
    for attempt in range(_ATTEMPTS):
        try:
            with working_precision(bits + min(attempt * _EXTRA_BITS, _MOST_EXTRA_BITS)):
                return work()
        except WideBallError:
            continue
    raise RuntimeError(
        f"a result was still imprecise after {_ATTEMPTS} attempts, as happens if another thread "
        "keeps lowering flint.ctx.prec; move that thread's work to a process of its own"
    )


def to_float(ball: Ball, bits: int = _ONE_DOUBLE) -> float:
    """Round a real ball, which must have this relative accuracy or be narrower than any double."""
    if not ball.is_finite() or (ball.rel_accuracy_bits() < bits and float(ball.rad())):
        raise WideBallError
    return float(ball) + 0.0  # the ball does not know the sign of a zero


def to_complex(ball: Ball) -> complex:
    """Round each part of a complex ball."""
    return complex(to_float(ball.real), to_float(ball.imag))


def split_float(ball: Ball) -> tuple[float, float]:
    """Return a real ball as the nearest double and what that leaves over."""
    head = to_float(ball, _TWO_DOUBLES)
    if not head or math.isinf(head):
        return head, 0.0
    rest = ball - head
    if float(rest.rad()) > math.ldexp(abs(head), 2 - _TWO_DOUBLES):
        raise WideBallError
    return head, 0.0 if 0 in rest else float(rest)


def split_complex(ball: Ball) -> tuple[complex, complex]:
    """Return a complex ball as the nearest double and what that leaves over."""
    (real, real_rest), (imag, imag_rest) = split_float(ball.real), split_float(ball.imag)
    return complex(real, imag), complex(real_rest, imag_rest)
