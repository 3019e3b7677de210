"""`expect` and `variance`, for states on other levels than those of the operator."""

import dataclasses
import functools
import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
import qutip

from .._base import to_qobj, warn_of_doubt
from .._ladder import Matrix, nonzero
from .extension import UnreadableError, read_extension

# Gives the values of one operator, which has this name, in states that all have the same dims.
_Statistic: TypeAlias = Callable[[qutip.Qobj, str, Any, list[int]], Any]

_MOST_REMEMBERED = 16  # operators, so that a loop over states reads each of them only once
_LARGEST_REMEMBERED = 10**4  # levels; a larger operator is not worth the memory that it holds


@dataclasses.dataclass(frozen=True)
class _Request:
    """An operator to be built on new dims. It is known by its entries, since a Qobj can change."""

    oper: qutip.Qobj = dataclasses.field(compare=False)
    entries: tuple[bytes, ...]
    name: str
    old: tuple[int, ...]
    new: tuple[int, ...]
    is_squared: bool


@functools.lru_cache(maxsize=_MOST_REMEMBERED)
def _built(request: _Request) -> tuple[qutip.Qobj, list[str]]:
    """Return the operator on the new dims, and the warnings that reading it calls for."""
    extension = read_extension(Matrix(request.oper, request.name), request.old, request.new)
    if request.is_squared:  # the warnings come with the operator itself
        extension = extension.squared()._replace(doubts=[])
    matrix, dims = extension.matrix(request.new), [list(request.new)] * 2
    is_hermitian = extension.is_hermitian or None
    return to_qobj(matrix, qutip.data.CSR, dims=dims, isherm=is_hermitian), extension.doubts


def _on_levels(oper: qutip.Qobj, name: str, new: list[int], is_squared: bool = False) -> qutip.Qobj:
    """Return the operator, or its true square, on the dims of a state."""
    old = oper.dims[1]
    try:
        if len(old) != len(new):
            raise UnreadableError("they have different numbers of subsystems")
        if oper.dims[0] != old or math.prod(old) != oper.shape[0]:
            raise UnreadableError("it is no square operator on the whole of a tensor product")
        entries = tuple(part.tobytes() for part in nonzero(oper))
        build = _built if math.prod(new) <= _LARGEST_REMEMBERED else _built.__wrapped__
        built, doubts = build(_Request(oper, entries, name, tuple(old), tuple(new), is_squared))
    except UnreadableError as error:
        raise ValueError(
            f"incompatible dimensions {old} and {new}: {name} cannot be built again on the levels "
            f"of the state, because {error}. You can also write it on state.dims[0] yourself"
        ) from None
    for doubt in doubts:
        warn_of_doubt(doubt)
    return built


def _mean(oper: qutip.Qobj, name: str, states: Any, dims: list[int]) -> Any:
    if oper.dims[1] == dims:
        return qutip.expect(oper, states)
    example = states if isinstance(states, qutip.Qobj) else states[0]
    if math.prod(dims) != example.shape[0]:
        raise ValueError(
            f"state must fill the whole of a tensor product if {name} has other dims, got "
            f"{example.shape[0]} states for dims {dims}"
        )
    return qutip.expect(_on_levels(oper, name, dims), states)


def _variance(oper: qutip.Qobj, name: str, states: Any, dims: list[int]) -> Any:
    if oper.dims[1] == dims:
        return qutip.variance(oper, states)
    mean = _mean(oper, name, states, dims)
    return qutip.expect(_on_levels(oper, name, dims, is_squared=True), states) - mean**2


def _is_list(value: Any) -> bool:
    is_array = isinstance(value, np.ndarray) and value.dtype == object and value.ndim > 0
    return is_array or (isinstance(value, Sequence) and not isinstance(value, str))


def _kind(value: Any) -> str:
    return f"type {value.type!r}" if isinstance(value, qutip.Qobj) else type(value).__name__


def _dims_of(state: Any) -> tuple[int, ...]:
    if not (isinstance(state, qutip.Qobj) and (state.isket or state.isoper)):
        raise TypeError(
            f"state must be a ket, a density matrix or a list of them, got {_kind(state)}"
        )
    return tuple(state.dims[0])


def _evaluated(statistic: _Statistic, oper: Any, state: Any) -> Any:
    """Apply a statistic to one operator or a list of them, in one state or a list of them."""
    # The positions of the states that have each dims, so that an operator is built once for all.
    positions: dict[tuple[int, ...], list[int]] = {}
    for position, one in enumerate(state if _is_list(state) else [state]):
        positions.setdefault(_dims_of(one), []).append(position)

    def of(op: Any, name: str) -> Any:
        if not isinstance(op, qutip.Qobj) and _is_list(op):
            return [of(item, f"{name}[{index}]") for index, item in enumerate(op)]
        if not (isinstance(op, qutip.Qobj) and op.isoper):
            raise TypeError(f"{name} must be an operator or a list of them, got {_kind(op)}")
        if isinstance(state, qutip.Qobj):
            return statistic(op, name, state, state.dims[0])
        if not positions:
            return qutip.expect(op, [])
        groups = [
            statistic(op, name, [state[position] for position in group], list(dims))
            for dims, group in positions.items()
        ]
        return np.concatenate(groups)[np.argsort(np.concatenate(list(positions.values())))]

    return of(oper, "oper")


def expect(
    oper: qutip.Qobj | Sequence[qutip.Qobj], state: qutip.Qobj | Sequence[qutip.Qobj]
) -> Any:
    r"""Return expectation values, like ``qutip.expect``, in states on any levels.

    .. math:: \langle O\rangle = \langle\psi|O|\psi\rangle \quad\text{or}\quad
        \operatorname{Tr}(O \rho)

    If the operator has the dims of the state, the value is QuTiP's. Otherwise the operator is built
    again on the levels of the state, as by `resize`. The state is never renormalised.

    Parameters
    ----------
    oper : Qobj or list of Qobj
        The operators. On a subsystem whose size differs from the state's, each must be a polynomial
        in :math:`a` and :math:`a^\dagger`, perhaps with displacements, or a rotation like parity.
    state : Qobj or list of Qobj
        Kets or density matrices, which need not all have the same dims.

    Returns
    -------
    float, complex, ndarray or list
        A number for one state, and an array for a list of states. It is real if the operator and
        the states are Hermitian. A list of operators gives a list of these.

    Raises
    ------
    ValueError
        If the dims differ and the operator cannot be built again. The message says why.

    Examples
    --------
    >>> import qutip_sch as sch
    >>> round(sch.expect(qutip.num(5), sch.coherent(200, 10)), 9)
    100.0
    """
    return _evaluated(_mean, oper, state)


def variance(
    oper: qutip.Qobj | Sequence[qutip.Qobj], state: qutip.Qobj | Sequence[qutip.Qobj]
) -> Any:
    r"""Return variances, like ``qutip.variance``, in states on any levels.

    .. math:: \langle O^2\rangle - \langle O\rangle^2

    If the operator has the dims of the state, the value is QuTiP's, which squares the cut matrix.
    Otherwise the operator is squared in the infinite space, and then built on the levels of the
    state. That is right even for a state on its last level.

    Parameters
    ----------
    oper : Qobj or list of Qobj
        The operators. On a subsystem whose size differs from the state's, each must be a polynomial
        in :math:`a` and :math:`a^\dagger`, perhaps with displacements, or a rotation like parity.
    state : Qobj or list of Qobj
        Kets or density matrices, which need not all have the same dims.

    Returns
    -------
    float, complex, ndarray or list
        A number for one state, and an array for a list of states. It is real if the operator and
        the states are Hermitian. A list of operators gives a list of these.

    Raises
    ------
    ValueError
        If the dims differ and the operator cannot be built again. The message says why.

    Examples
    --------
    >>> import qutip_sch as sch
    >>> round(sch.variance(qutip.position(5), qutip.basis(10, 9)), 12)  # n + 1/2
    9.5
    """
    return _evaluated(_variance, oper, state)
