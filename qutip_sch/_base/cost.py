"""Refusing work that would not fit in memory, or in ten minutes."""

import functools
import os
from pathlib import Path

LONGEST_SECONDS = 600.0


@functools.cache
def _machine_bytes() -> int:
    try:
        size = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    except (AttributeError, ValueError, OSError):
        size = 2**40  # Windows, which refuses a large allocation itself
    try:  # a container is killed, not refused, when it passes its own limit
        return min(size, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return size


def fits_in_memory(size: float, request: str, cure: str) -> None:
    """Refuse a ``request`` (such as "N = 100") that needs ``size`` bytes, if that is too much."""
    if size > _machine_bytes():
        raise ValueError(
            f"{request} would need {size / 1e9:,.1f} GB of memory, and this machine has "
            f"{_machine_bytes() / 1e9:,.1f} GB; {cure}"
        )


def finishes_in_time(seconds: float, request: str, cure: str) -> None:
    """Refuse a ``request`` whose estimated running time is more than ten minutes."""
    if seconds > LONGEST_SECONDS:
        amount = f"{seconds / 60:.0f} minutes" if seconds < 7200 else f"{seconds / 3600:.3g} hours"
        raise ValueError(
            f"{request} would need about {amount}, and the limit is "
            f"{LONGEST_SECONDS / 60:.0f} minutes; {cure}"
        )
