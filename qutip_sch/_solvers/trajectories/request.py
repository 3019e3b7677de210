"""What `mcsolve` is asked for beyond the model: the options, the seeds, and when to stop."""

import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.random import SeedSequence

from ..._base import checks
from ..._model import given_options, with_defaults

_OF_TRAJECTORIES: dict[str, Any] = {
    "keep_runs_results": False,
    "improved_sampling": False,
    "map": "serial",
    "num_cpus": None,
    "mpi_options": {},
    "bitgenerator": None,
}
_OF_QUTIPS_SEARCH = ("norm_steps", "norm_tol", "norm_t_tol", "norm_min_step", "mc_corr_eps")
_MAPS = ("serial", "parallel", "loky", "mpi", "serial_map", "parallel_map")


class Request(NamedTuple):
    """The arguments of the same names, checked. ``user_options`` holds no defaults."""

    e_ops: dict[Any, Any]
    ntraj: int | None
    user_options: dict[str, Any]
    seeds: Any
    target_tol: Any
    timeout: float | None
    cut: bool

    @property
    def options(self) -> dict[str, Any]:
        """All the options, as the result shows them."""
        shown = with_defaults(self.user_options)
        defaults = {key: shown[key] for key in shown.keys() - {"atol", "rtol", "max_step"}}
        return _OF_TRAJECTORIES | {"mpi_options": {}} | defaults | self.user_options


def _check_own_options(own: Mapping[str, Any]) -> None:
    checks.choice("options['map']", own.get("map", "serial"), _MAPS)
    checks.integer("options['num_cpus']", own.get("num_cpus", 1), 1)
    for key in own.keys() & _OF_QUTIPS_SEARCH:
        checks.real_number(f"options[{key!r}]", own[key])
    if not isinstance(own.get("mpi_options", {}), Mapping):
        raise TypeError(f"options['mpi_options'] must be a dict, got {own['mpi_options']!r:.60}")
    if own.get("bitgenerator"):
        names = [kind.__name__ for kind in np.random.BitGenerator.__subclasses__()]
        checks.choice("options['bitgenerator']", own["bitgenerator"], names)


def read_options(options: Any, **older: Any) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the options that are set: those that `mesolve` has too, and those of trajectories."""
    for name in older.keys() & {"map_func", "map_kwargs"}:  # QuTiP 5.1 ignores them too
        message = f"{name} is ignored; set 'map' and 'num_cpus' within options"
        warnings.warn(message, FutureWarning, stacklevel=3)
        del older[name]
    own = {}
    if isinstance(options, Mapping):
        keys = options.keys() & {*_OF_TRAJECTORIES, *_OF_QUTIPS_SEARCH}
        own = {key: options[key] for key in keys if options[key] is not None}
        options = {key: value for key, value in options.items() if key not in keys}
    _check_own_options(own)
    return given_options(options, _OF_TRAJECTORIES, **older), own


def read_ntraj(ntraj: Any) -> int | None:
    """Return the number of trajectories. None stands for one from each initial ket."""
    if isinstance(ntraj, list | tuple):
        raise TypeError(f"ntraj must be an integer, got {ntraj!r:.60}; add the results of two runs")
    return None if ntraj is None else checks.integer("ntraj", ntraj, 1)


def read_timeout(timeout: Any) -> float | None:
    """Return the seconds after which no trajectory begins, or None if there is no limit."""
    return None if timeout in (None, np.inf) else checks.real_number("timeout", timeout)


def read_seeds(seeds: Any, count: int) -> list[Any]:
    """Return the seed of each trajectory, which is the one that QuTiP would give it."""
    try:
        if not isinstance(seeds, list):
            return (seeds if isinstance(seeds, SeedSequence) else SeedSequence(seeds)).spawn(count)
        listed = [
            seed
            if isinstance(seed, SeedSequence) or hasattr(seed, "random")
            else SeedSequence(seed)
            for seed in seeds[:count]
        ]
    except (TypeError, ValueError) as error:
        raise type(error)(
            "seeds must be an integer of at least 0, a SeedSequence or a list of them, got "
            f"{seeds!r:.60}"
        ) from None
    if len(listed) < count:
        raise ValueError(f"seeds must have one for each of {count} trajectories, got {len(listed)}")
    return listed
