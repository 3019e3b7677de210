"""The options of a solver: QuTiP's, the output times, and the limits on the levels."""

import math
import warnings
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import qutip
from qutip.ui.progressbar import progress_bars

from .._base import Reals, checks

_OF_RESULTS: dict[str, Any] = {
    "store_states": None,
    "store_final_state": False,
    "progress_bar": None,
    "progress_kwargs": {"chunk_size": 10},
}
_OF_EXACT_ROUTE = {"atol": 1e-14, "rtol": 1e-13, "max_step": 0.0}
# Not all of these are in every QuTiP.
_OF_INTEGRATORS = frozenset(
    """method normalize_output matrix_form nsteps order first_step min_step ifactor dfactor beta
    max_order_ns max_order_s interpolate eigensolver_dtype always_compute_step krylov_dim
    sub_system_tol algorithm allow_sparse""".split()  # noqa: SIM905
)
_SMALLEST_CUTOFF_TOL = 1e-14  # below it, rounding would pass for an effect of the cutoff


class Limits(NamedTuple):
    """How small the cutoff's error must be, and how many states may be spent on that."""

    cutoff_tol: float
    max_states: int | None


def read_limits(cutoff_tol: Any, max_states: Any) -> Limits:
    """Check the two limits."""
    tol = checks.real_number("cutoff_tol", cutoff_tol)
    if not _SMALLEST_CUTOFF_TOL <= tol < 1:
        raise ValueError(
            f"cutoff_tol must be at least {_SMALLEST_CUTOFF_TOL} and below 1, got {tol}"
        )
    return Limits(tol, None if max_states is None else checks.integer("max_states", max_states, 1))


def _integrators() -> dict[Any, Any]:
    """Return QuTiP's integrators, and any that the user has added, by their keys."""
    return {**qutip.SESolver.avail_integrators(), **qutip.MESolver.avail_integrators()}


def _is_known(key: Any) -> bool:
    if key in _OF_RESULTS or key in _OF_EXACT_ROUTE or key in _OF_INTEGRATORS:
        return True
    return any(key in integrator.integrator_options for integrator in _integrators().values())


def given_options(options: Any, further: Iterable[str] = (), /, **older: Any) -> dict[str, Any]:
    """Return a checked copy of the options that are set. ``older`` are keywords of QuTiP 5.1.

    A solver that has taken out ``further`` options of its own names them for the message.
    """
    if options is None:
        options = {}
    if not isinstance(options, Mapping):
        raise TypeError(f"options must be a dict, got {type(options).__name__}")
    if unknown := older.keys() - {"progress_bar", "_safe_mode"}:
        raise TypeError(f"unexpected keyword argument {unknown.pop()!r}")
    if "progress_bar" in older:
        warnings.warn("pass progress_bar within options", FutureWarning, stacklevel=3)
        options = {**options, "progress_bar": older["progress_bar"]}
    for key in options:
        if not _is_known(key):
            names = ", ".join([*further, *_OF_RESULTS, *_OF_EXACT_ROUTE])
            raise ValueError(
                f"options must be among {names} and those of QuTiP's integrators, got {key!r}"
            )
    user_options = {key: value for key, value in options.items() if value is not None}
    if isinstance(user_options.get("max_step"), float) and user_options["max_step"] == math.inf:
        user_options["max_step"] = 0.0  # SciPy's way and QuTiP's way to say "no limit"
    for key in user_options.keys() & _OF_EXACT_ROUTE.keys():
        user_options[key] = checks.real_number(f"options[{key!r}]", user_options[key])
        if user_options[key] < 0:
            raise ValueError(f"options[{key!r}] must be at least 0, got {user_options[key]}")
    if isinstance(user_options.get("method"), str) and user_options["method"] not in (
        known := _integrators()
    ):
        names = ", ".join(sorted(repr(name) for name in known if isinstance(name, str)))
        raise ValueError(
            f"options['method'] must be one of {names}, got {user_options['method']!r}"
        )
    if user_options.get("progress_bar", "") not in list(progress_bars):
        raise ValueError(
            "options['progress_bar'] must be 'text', 'enhanced', 'tqdm', 'html' or '', "
            f"got {user_options['progress_bar']!r}"
        )
    return user_options


def with_defaults(user_options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options of the Result and of the exact route."""
    options = {
        key: user_options.get(key, value) for key, value in (_OF_RESULTS | _OF_EXACT_ROUTE).items()
    }
    options["progress_kwargs"] = dict(options["progress_kwargs"])
    return options


def read_times(name: str, tlist: Any) -> Reals:
    """Return one or more finite times."""
    times = checks.real_array(name, tlist)
    if times.ndim != 1 or not len(times):
        raise ValueError(f"{name} must be a list of one or more times, got shape {times.shape}")
    if np.abs(times).max() > 1e100:
        raise ValueError(f"{name} must be at most 1e100 in size, got {np.abs(times).max():g}")
    return times
