"""Refusing work that would not fit in memory, or in ten minutes."""

from . import memory

LONGEST_SECONDS = 600.0  # a kernel cannot be interrupted, so a slip must not cost hours
_ALWAYS_FITS = 2**26  # bytes: less than the imports took, and too few to pay for reading the limits


def fits_in_memory(size: float, request: str, cure: str) -> None:
    """Refuse a ``request`` (such as "N = 100") that needs ``size`` bytes, if that is too much."""
    if size <= _ALWAYS_FITS:
        return
    room, limit = memory.room()
    if size > room:
        raise ValueError(
            f"{request} would need {size / 1e9:,.1f} GB of memory, and {limit} leaves "
            f"{room / 1e9:,.1f} GB; {cure}"
        )


def fits_easily(size: float) -> bool:
    """Say whether ``size`` bytes, which the user did not ask for, leave most of the memory free."""
    return size <= _ALWAYS_FITS or size <= memory.room()[0] / 4


def finishes_in_time(seconds: float, request: str, cure: str) -> None:
    """Refuse a ``request`` whose estimated running time is more than ten minutes."""
    if seconds > LONGEST_SECONDS:
        amount = f"{seconds / 60:.0f} minutes" if seconds < 7200 else f"{seconds / 3600:.3g} hours"
        raise ValueError(
            f"{request} would need about {amount}, and the limit is "
            f"{LONGEST_SECONDS / 60:.0f} minutes; {cure}"
        )
