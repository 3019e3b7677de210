"""The probability that a cut Fock space has lost."""

from typing import Literal

import numpy as np
import qutip
import scipy.linalg
from qutip.core import data

from .._base import Reals, checks

_ROUNDING = 1e-12  # a norm that exceeds 1 by less is 1
# What a numerical solver may leave in a density matrix: in its entries, and in their sum.
_ENTRY_ERROR, _TRACE_ERROR = 1e-6, 1e-5


def _column_probabilities(qobj: qutip.Qobj) -> Reals:
    if isinstance(qobj.data, data.CSR | data.Dia):
        return np.asarray(abs(qobj.data_as().tocsr()).power(2).sum(axis=0), np.float64).ravel()
    return np.asarray((np.abs(qobj.full()) ** 2).sum(axis=0), np.float64)


def _is_density_matrix(qobj: qutip.Qobj) -> bool:
    """Test what is cheap to test of 0 < rho <= 1."""
    if qobj.dims[0] != qobj.dims[1]:
        return False
    matrix = qobj.data_as().tocsr() if isinstance(qobj.data, data.CSR | data.Dia) else qobj.full()
    entries = matrix.ravel() if isinstance(matrix, np.ndarray) else matrix.data
    size = scipy.linalg.norm(entries)  # which, unlike a sum of squares, does not underflow
    diagonal, slack = matrix.diagonal().real, _ENTRY_ERROR * size
    return bool(
        0 < size <= diagonal.sum() + slack <= 1 + _TRACE_ERROR
        and diagonal.min() >= -slack
        and abs(matrix - matrix.conj().T).max() <= slack
    )


def leakage(qobj: qutip.Qobj, *, kind: Literal["state", "operator"] | None = None) -> float | Reals:
    r"""Return the probability that is missing from a state, or from each column of an operator.

    .. math:: 1 - \langle\psi|\psi\rangle, \qquad 1 - \operatorname{Tr}\rho, \qquad
        1 - \sum_m |U_{mn}|^2

    Parameters
    ----------
    qobj : Qobj
        A ket or density matrix that has not been renormalised, or an exact block of a unitary.
    kind : {"state", "operator"}, optional
        How to read a square matrix. By default it is a density matrix if it looks like one:
        Hermitian, with a non-negative diagonal and a trace in (0, 1]. A 1 x 1 matrix is read as
        an amplitude, unless ``kind="state"`` makes it a probability.

    Returns
    -------
    float or ndarray
        A float for a state, and one value for each column of an operator. Losses below about
        1e-13 drown in rounding. A negative value means that the norm exceeds 1.

    Examples
    --------
    >>> import qutip_sch as sch
    >>> sch.leakage(sch.displace(4, 1.0)).round(3)
    array([0.019, 0.203, 0.509, 0.499])
    """
    if not isinstance(qobj, qutip.Qobj):
        raise TypeError(f"qobj must be a Qobj, got {type(qobj).__name__}; wrap it in qutip.Qobj")
    if kind is not None:
        checks.choice("kind", kind, ("state", "operator"))
    if qobj.type not in ("ket", "oper", "scalar"):
        cure = "; use qobj.dag()" if qobj.type == "bra" else ""
        raise ValueError(
            f"qobj must be a ket, a density matrix or an operator, got type {qobj.type!r}{cure}"
        )
    kept = _column_probabilities(qobj)
    if not np.isfinite(kept).all():
        raise ValueError(f"qobj must be finite, got a column of norm {kept[~np.isfinite(kept)][0]}")
    rows, columns = qobj.shape
    is_state = columns == 1 and kind != "operator"
    if kind == "state" and columns not in (1, rows):
        raise ValueError(f"qobj must be a ket or square for kind='state', got shape {qobj.shape}")
    if (kind == "state" and rows == columns) or (
        kind is None and columns > 1 and _is_density_matrix(qobj)
    ):
        is_state, kept = True, np.array([qobj.tr().real])
    lost = 1 - kept
    lost[(lost < 0) & (lost > -_ROUNDING)] = 0
    return float(lost[0]) if is_state else lost
