"""Noticing an initial state that was itself cut, such as ``qutip.coherent(8, 2.5)``."""

import numpy as np

from ..._base import Reals, warn
from ..._ladder import Layout
from ..._model import Start

_ON_LAST_LEVEL = 1e-4  # of the probability, from which a cut matters
_EMPTY = 1e-12


def _has_one_peak(populations: Reals) -> bool:
    falls = np.diff(populations) < 0
    return not (falls[:-1] & ~falls[1:]).any()


def _left_on_last_level(populations: Reals) -> float:
    """Return the last population of a distribution that was cut short, and 0 for any other.

    Such a distribution fills the levels below its last one, or every other level as a squeezed
    state does. It falls off towards the last, or has a single peak. The exponential of a cut matrix
    makes the even and the odd levels differ, so each of the two may have its own peak.
    """
    even, odd = populations[::2], populations[1::2]
    has_parity = min(even.sum(), odd.sum()) < _EMPTY
    filled = max(even, odd, key=np.sum) if has_parity else populations
    if len(filled) < 3 or filled[-3:].min() < _EMPTY or np.ptp(filled[filled > _EMPTY]) < _EMPTY:
        return 0.0
    falls_off = filled[-3] > filled[-2] > filled[-1]
    parts = [filled[:-1]] if has_parity else [even, odd]
    return float(filled[-1]) if falls_off or all(map(_has_one_peak, parts)) else 0.0


def warn_of_cut_start(name: str, start: Start, layout: Layout) -> None:
    """Warn if a mode of a ket or of a density matrix looks as if it went on beyond its levels."""
    if not start.has_means:
        return
    first = start.array[..., 0]
    populations = np.abs(first.diagonal() if start.is_matrix else first * first).reshape(
        layout.dims
    )
    for subsystem, N in zip(layout.modes, layout.levels, strict=True):
        by_level = np.moveaxis(populations, subsystem, 0).reshape(N, -1).sum(axis=1)
        if by_level[-2:].sum() <= _ON_LAST_LEVEL * by_level.sum():
            continue
        last = _left_on_last_level(by_level / by_level.sum())
        if last > _ON_LAST_LEVEL and start.is_positive:
            where = f" of subsystem {subsystem}" if len(layout.dims) > 1 else ""
            warn(
                f"build {name} on more levels, which need not be those of H: it seems to have been "
                f"cut, as {last:.2g} of its probability lies at the end of the {N} levels{where}. "
                "It is evolved as you gave it"
            )
