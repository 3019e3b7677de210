"""The precision of ball arithmetic."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

# FLINT has one precision for the whole process.
_lock = threading.RLock()
if hasattr(os, "register_at_fork"):
    # A child must not inherit a held lock, nor the precision of a thread that it lacks.
    os.register_at_fork(
        before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release
    )


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
    """Hold FLINT's precision at ``bits``, then put back what was there."""
    from flint import ctx

    with _lock:
        before = ctx.prec
        try:
            ctx.prec = bits
            yield
        finally:
            ctx.prec = before
