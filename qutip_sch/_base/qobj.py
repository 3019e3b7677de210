"""The one place that turns arrays into Qobj."""

import functools
import inspect
from typing import Any

import numpy as np
import qutip
import scipy.sparse
from qutip.core import data
from qutip.core.dimensions import Dimensions

from .arrays import Complexes

# A QuTiP data layer, by its name or its class; None stands for QuTiP's default.
LayerLike = str | type | None

_QOBJ_TAKES_DTYPE = "dtype" in inspect.signature(qutip.Qobj).parameters  # not in QuTiP 5.1


def layer(dtype: LayerLike, default: type = data.Dense) -> type:
    """Return the data layer that ``dtype`` names, or else the one that QuTiP's settings name."""
    if dtype is None:
        dtype = qutip.settings.core["default_dtype"] or default
    try:
        parsed = data.to.parse(dtype)
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError  # as QuTiP's factories
        raise kind(
            f"dtype must be a QuTiP data layer such as 'dense', 'csr' or 'dia', got {dtype!r}"
        ) from None
    # An alias such as "core" names a group of layers, of which we take the default's kind.
    if not isinstance(parsed, type):
        kinds = {data.Dense: "dense", data.Dia: "diagonal"}
        parsed = getattr(parsed, kinds.get(default, "sparse"))
    found: type = parsed
    return found


def sparse_format(target: type) -> str | None:
    """Return SciPy's name for a sparse data layer, and None for any other."""
    return "csr" if target is data.CSR else "dia" if target is data.Dia else None


@functools.lru_cache(maxsize=256)
def _single_mode(rows: int, columns: int) -> Any:
    # Parsing dims would cost more than computing a small operator.
    return Dimensions([[rows], [columns]])


def to_qobj(
    array: Complexes | scipy.sparse.csr_matrix | scipy.sparse.dia_matrix,
    target: type = data.Dense,
    *,
    dims: Any = None,
    isherm: bool | None = None,
    isunitary: bool | None = None,
) -> qutip.Qobj:
    """Wrap a matrix, or a vector as a ket, in the layer ``target``, taking over its memory.

    A flag left at None is worked out by QuTiP when it is asked for.
    """
    if isinstance(array, np.ndarray):
        # The constructor's checks would be a fifth of the time of a small operator.
        is_ready = array.flags.c_contiguous and array.dtype == np.complex128
        wrapped = data.dense.fast_from_numpy(array) if is_ready else data.Dense(array, copy=False)
    elif array.format == "dia":
        wrapped = data.Dia(array, copy=False)
    else:
        wrapped = data.CSR(array, copy=False)
    if type(wrapped) is not target:
        wrapped = data.to(target, wrapped)
    if dims is None:
        dims = _single_mode(*wrapped.shape)
    # Under default_dtype_scope="full", Qobj moves the data to the default layer unless told which.
    keep: dict[str, Any] = {"dtype": target} if _QOBJ_TAKES_DTYPE else {}
    return qutip.Qobj(wrapped, dims=dims, copy=False, isherm=isherm, isunitary=isunitary, **keep)
