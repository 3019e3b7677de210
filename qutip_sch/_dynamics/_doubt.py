"""The warning that a result may be less accurate than usual."""

import sys
import warnings
from types import FrameType


def warn_of_doubt(message: str) -> None:
    """Give a RuntimeWarning that points at the nearest calling line outside this package."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and str(frame.f_globals.get("__name__")).startswith("qutip_sch."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RuntimeWarning, stacklevel=level)
