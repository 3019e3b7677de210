"""QuTiP's solver options, and the output times."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from qutip.ui.progressbar import progress_bars

from ..._base import Reals, checks

_DEFAULTS: dict[str, Any] = {
    "store_states": None,
    "store_final_state": False,
    "progress_bar": None,
    "progress_kwargs": {"chunk_size": 10},
    "atol": 1e-14,
    "rtol": 1e-13,
    "max_step": 0.0,
}
_WITHOUT_EFFECT = frozenset(
    """method normalize_output matrix_form nsteps order first_step min_step ifactor dfactor beta
    max_order_ns max_order_s interpolate eigensolver_dtype always_compute_step krylov_dim
    sub_system_tol algorithm allow_sparse""".split()  # noqa: SIM905
)


def read_options(options: Any) -> dict[str, Any]:
    """Return a new dict of the options that have an effect, checked and with their defaults."""
    if options is None:
        options = {}
    if not isinstance(options, Mapping):
        raise TypeError(f"options must be a dict, got {type(options).__name__}")
    read = {**_DEFAULTS}
    for key, value in options.items():
        if key not in _DEFAULTS and key not in _WITHOUT_EFFECT:
            raise ValueError(
                f"options must be among {', '.join(_DEFAULTS)} and those of QuTiP's integrators, "
                f"got {key!r}"
            )
        if key in _DEFAULTS and value is not None:
            read[key] = value
    if isinstance(read["max_step"], float) and read["max_step"] == math.inf:
        read["max_step"] = 0.0  # SciPy's way and QuTiP's way to say "no limit"
    for key in ("atol", "rtol", "max_step"):
        read[key] = checks.real_number(f"options[{key!r}]", read[key])
        if read[key] < 0:
            raise ValueError(f"options[{key!r}] must be at least 0, got {read[key]}")
    if read["progress_bar"] not in [None, *progress_bars]:
        raise ValueError(
            "options['progress_bar'] must be 'text', 'enhanced', 'tqdm', 'html' or '', "
            f"got {read['progress_bar']!r}"
        )
    read["progress_kwargs"] = dict(read["progress_kwargs"])
    return read


def read_times(name: str, tlist: Any) -> Reals:
    """Return one or more finite times."""
    times = checks.real_array(name, tlist)
    if times.ndim != 1 or not len(times):
        raise ValueError(f"{name} must be a list of one or more times, got shape {times.shape}")
    if np.abs(times).max() > 1e100:
        raise ValueError(f"{name} must be at most 1e100 in size, got {np.abs(times).max():g}")
    return times
