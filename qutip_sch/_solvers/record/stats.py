"""What every solver tells of its route, its levels and its error."""

import time
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

from ..._ladder import Layout

Stats: TypeAlias = dict[str, Any]


def _stats(route: str, method: str, modes: Iterable[int], levels: Iterable[int]) -> Stats:
    names = {"route": route, "method": method}
    return names | {"modes": list(modes), "levels": list(levels), "moved": [], "cutoff error": 0.0}


def exact_stats(layout: Layout) -> Stats:
    """Return the stats of the exact route."""
    return _stats("exact", "Gaussian flow, with no Fock cutoff", layout.modes, layout.dims)


def adaptive_stats(
    layout: Layout, method: str, levels: Sequence[int], moved: Iterable[int], error: float
) -> Stats:
    """Return the stats of the adaptive route. ``moved`` counts the modes, not the subsystems."""
    stats = _stats("adaptive", method, layout.modes, layout.with_levels(levels))
    return stats | {"moved": [layout.modes[mode] for mode in sorted(moved)], "cutoff error": error}


def as_given_stats(dims: Sequence[int], method: str, error: float) -> Stats:
    """Return the stats of a model that was solved on the user's own levels."""
    return _stats("as given", method, (), dims) | {"cutoff error": error}


def with_times(stats: Stats, solver: str, began: float, prepared: float | None = None) -> Stats:
    """Add the solver's name and QuTiP's three durations, from readings of ``perf_counter``."""
    prepared = began if prepared is None else prepared
    durations = {"init time": prepared - began, "preparation time": 0.0}
    durations["run time"] = time.perf_counter() - prepared
    return {"solver": f"qutip_sch.{solver}", **stats, **durations}
