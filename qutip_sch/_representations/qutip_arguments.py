"""The arguments that `wigner` and `qfunc` take only because QuTiP's do."""

import math
import numbers
import reprlib
from typing import Literal, get_args

import numpy as np
import qutip

from .._base import Reals, checks

WignerMethod = Literal["clenshaw", "iterative", "laguerre", "fft"]


def wigner_state(state: qutip.Qobj | None, psi: qutip.Qobj | None) -> qutip.Qobj:
    """Return the state, under whichever name it came, with a bra turned into its ket."""
    if (state is None) == (psi is None):
        found = "neither" if state is None else "both"
        raise TypeError(f"state must be a Qobj, given either as state or as psi, got {found}")
    given = psi if state is None else state
    return given.dag() if isinstance(given, qutip.Qobj) and given.type == "bra" else given


def check_wigner_tuning(method: object, sparse: object, parfor: object) -> None:
    """Refuse what QuTiP's options cannot mean, such as a ``g`` in the place of ``method``."""
    try:
        checks.choice("method", method, get_args(WignerMethod))
    except ValueError as error:  # QuTiP's exception type, so that code which catches it works
        raise TypeError(*error.args) from None
    for name, value in (("sparse", sparse), ("parfor", parfor)):
        if not isinstance(value, numbers.Integral | np.bool_ | None):
            raise TypeError(f"{name} must be True or False, got {reprlib.repr(value)}")


def check_qfunc_tuning(precompute_memory: object, cutoff: object) -> None:
    """Refuse what QuTiP's options cannot mean. Infinity is its way to say "no limit"."""
    memory = 0 if precompute_memory is None else precompute_memory
    for name, value in (("precompute_memory", memory), ("cutoff", cutoff)):
        if not (isinstance(value, numbers.Real) and value == math.inf):
            checks.real_number(name, value)


def fourier_axis(x: Reals, g: float) -> Reals:
    """Return the y axis of QuTiP's ``method="fft"``: half of the momenta that the step resolves."""
    if len(x) < 2:
        raise ValueError(f"xvec must have 2 or more points for method='fft', got {len(x)}")
    with np.errstate(all="ignore"):
        y = (np.arange(len(x)) - len(x) / 2) * (math.pi / (len(x) * (x[1] - x[0]) * g * g))
    if not np.isfinite(y).all():
        raise ValueError(f"xvec must start with two distinct points for method='fft', got {x[:2]}")
    return np.asarray(y)
