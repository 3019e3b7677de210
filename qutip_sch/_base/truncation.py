"""The probability that a cut Fock space loses: measuring it, and warning of it."""

import sys
import warnings
from collections.abc import Callable
from types import FrameType
from typing import Literal

import numpy as np
import qutip
import scipy.linalg
from qutip.core import data

from . import _checks
from ._kernels.jit import Reals

TOLERATED_LOSS = 1e-6
_ROUNDING = 1e-12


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


def describe_loss(levels: int, kept: float, subject: str = "this state") -> str:
    """Say that ``levels`` levels hold only the fraction ``kept`` of ``subject``."""
    if kept > 0.99:
        return f"{levels} levels lose {1 - kept:.2g} of the probability of {subject}"
    return f"{levels} levels hold only {100 * kept:.3g}% of {subject}"


def advise(levels: int) -> str:
    """Recommend a number of levels, unless it is beyond all use."""
    if levels > _checks.LARGEST_INTEGER:
        return "no N below 2**53 is sure to suffice"
    return f"use N >= {levels}"


def warn_if_lost(
    levels: int, kept: float, enough: Callable[[], int], subject: str = "this state"
) -> None:
    """Warn if the fraction ``kept`` is too small; only then is ``enough`` asked for a better N."""
    if 1 - kept > TOLERATED_LOSS:
        warn(f"{describe_loss(levels, kept, subject)}; {advise(max(enough(), levels + 1))}")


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
    diagonal, slack = matrix.diagonal().real, 1e-6 * size
    return bool(
        0 < size <= diagonal.sum() + slack <= 1 + 1e-5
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
        _checks.choice("kind", kind, ("state", "operator"))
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
