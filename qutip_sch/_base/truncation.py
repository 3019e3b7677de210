"""The probability that a cut Fock space loses: measuring it, and warning of it."""

import sys
import warnings
from collections.abc import Callable
from types import FrameType

from . import checks

TOLERATED_LOSS = 1e-6  # about the relative tolerance of QuTiP's solvers, which hides smaller losses
DOUBTFUL_ERROR = 1e-6  # the relative error from rounding that calls for a warning


class TruncationWarning(UserWarning):
    """A space or a grid is too small for the state: over 1e-6 of the probability is lost.

    Examples
    --------
    >>> import warnings
    >>> import qutip_sch as sch
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always", sch.TruncationWarning)
    ...     state = sch.coherent(20, 5)
    >>> print(caught[0].message)
    20 levels hold only 13.4% of this state; use N >= 53
    """

    __module__ = "qutip_sch"


def warn(message: str, category: type[Warning] = TruncationWarning) -> None:
    """Give a warning that points at the nearest calling line outside this package."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and str(frame.f_globals.get("__name__")).startswith("qutip_sch."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


def warn_of_doubt(message: str) -> None:
    """Warn that a result may be less accurate than usual."""
    warn(message, RuntimeWarning)


def describe_loss(levels: int | str, kept: float, subject: str = "this state") -> str:
    """Say that ``levels`` levels hold only the fraction ``kept`` of ``subject``."""
    if kept > 0.99:
        return f"{levels} levels lose {1 - kept:.2g} of the probability of {subject}"
    return f"{levels} levels hold only {100 * kept:.3g}% of {subject}"


def advise(levels: int) -> str:
    """Recommend a number of levels, unless it is beyond all use."""
    if levels > checks.LARGEST_INTEGER:
        return "no N below 2**53 is sure to suffice"
    return f"use N >= {levels}"


def warn_if_lost(
    levels: int, kept: float, enough: Callable[[], int], subject: str = "this state"
) -> None:
    """Warn if the fraction ``kept`` is too small; only then is ``enough`` asked for a better N."""
    if 1 - kept > TOLERATED_LOSS:
        warn(f"{describe_loss(levels, kept, subject)}; {advise(max(enough(), levels + 1))}")
