"""`resize`: an operator in any of QuTiP's forms, on other levels."""

import contextlib
import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any

import qutip

from .._base import cost, to_qobj, warn_of_doubt
from .._ladder import Matrix
from .coefficients import has_feedback, mended
from .extension import UnreadableError, read_extension
from .lindblad import separate
from .new_dims import DimsLike, NewDims, levels_of_each, read_new_dims
from .quadratic_hamiltonian import QuadraticHamiltonian


def _rebuilt(matrix: Matrix, old: list[int], new: list[int], dims: Any) -> qutip.Qobj:
    """Return a matrix of the subsystems ``old`` on ``new``, as a Qobj with these ``dims``."""
    extension, layer = read_extension(matrix, old, new), type(matrix.op.data)
    if layer is qutip.data.Dense:
        size, request = min(16 * math.prod(new) ** 2, 10**300), f"a dense operator on dims {new}"
        cost.fits_in_memory(size, request, "pass op.to('csr')")
    for doubt in extension.doubts:
        warn_of_doubt(doubt)
    return to_qobj(extension.matrix(new), layer, dims=dims, isherm=extension.is_hermitian or None)


def _superoperator(matrix: Matrix, old: list[int], new: list[int]) -> qutip.Qobj:
    if matrix.op.superrep != "super":
        raise ValueError(
            f"{matrix.name} must be in the representation 'super', got {matrix.op.superrep!r}; "
            "use qutip.to_super"
        )
    separated = separate(matrix.op)
    if separated is None:  # rho -> A rho B is an operator on two copies of the space
        return _rebuilt(matrix, old * 2, new * 2, [[new, new]] * 2)
    # Building a Liouvillian from its parts keeps the trace, as QuTiP's solvers expect.
    H, c_ops = separated
    parts = [Matrix(H, f"the Hamiltonian in {matrix.name}", matrix.is_tidied)]
    parts += [Matrix(op, f"a collapse operator in {matrix.name}", matrix.is_tidied) for op in c_ops]
    H, *c_ops = (_rebuilt(part, old, new, [new, new]) for part in parts)
    with qutip.CoreOptions(auto_tidyup=False):  # which would drop the rates of a slow model
        return qutip.liouvillian(H, c_ops).to(type(matrix.op.data))


def _qobj(matrix: Matrix, dims: NewDims) -> qutip.Qobj:
    op, name, _ = matrix
    old = op.dims[0][0] if op.issuper else op.dims[0]
    if op.dims != ([[old, old]] * 2 if op.issuper else [old, old]):
        raise ValueError(
            f"{name} must be a square operator, got type {op.type!r} with dims {op.dims}"
        )
    if math.prod(old) ** (2 if op.issuper else 1) != op.shape[0]:
        raise ValueError(
            f"{name} must act on the whole of a tensor product, got {op.shape[0]} states for dims "
            f"{old}; call the function that made it with the new dims"
        )
    new = levels_of_each(dims, old, name)
    try:
        if op.issuper:
            return _superoperator(matrix, old, new)
        return _rebuilt(matrix, old, new, [new, new])
    except UnreadableError as error:
        if new == old:
            return op.copy()
        raise ValueError(
            f"{name} cannot be resized from dims {old} to {new}, because {error}. You can also "
            "write it on the new levels yourself, or keep the size of that subsystem"
        ) from None


class _ResizedFunction:
    """A function that returns operators, each of which is resized as it is returned."""

    def __init__(self, function: Callable[..., Any], dims: NewDims, name: str) -> None:
        self._function, self._dims, self._name = function, dims, name
        with contextlib.suppress(TypeError, ValueError):
            self.__signature__ = inspect.signature(function)  # tells QuTiP how to pass the args

    def __call__(self, *arguments: Any, **keywords: Any) -> qutip.Qobj:
        op = self._function(*arguments, **keywords)
        if not isinstance(op, qutip.Qobj):
            raise TypeError(f"{self._name} must return a Qobj, got {op!r:.60}")
        # In the tail of a pulse, QuTiP's sparse arithmetic has dropped some entries of a term.
        is_tidied = not isinstance(op.data, qutip.data.Dense)
        return _qobj(Matrix(op, f"the value of {self._name}", is_tidied), self._dims)

    def __reduce__(self) -> tuple[Any, ...]:
        return resize, (self._function, self._dims)


def _qobjevo(op: qutip.QobjEvo, dims: NewDims, name: str) -> qutip.QobjEvo:
    if has_feedback(op):
        raise ValueError(
            f"{name} must not use feedback, which is tied to the old levels; resize its list form, "
            "and make the QobjEvo from that"
        )
    terms = mended(op).to_list()
    if all(isinstance(term[0] if isinstance(term, list) else term, qutip.Qobj) for term in terms):
        # Compressing would merge terms that are merely close.
        return qutip.QobjEvo(_resized(terms, dims, name), compress=False)
    # A part of it is a function that returns operators. QobjEvo.__call__ passes new args on.
    return qutip.QobjEvo(
        _ResizedFunction(op.copy().__call__, dims, name), function_style="pythonic"
    )


def _holds_operator(item: Any) -> bool:
    if isinstance(item, list | tuple):
        return any(map(_holds_operator, item))
    return isinstance(item, qutip.Qobj | qutip.QobjEvo)


def _is_pair(items: list[Any] | tuple[Any, ...]) -> bool:
    """Say whether this is an operator with its coefficient, or with a spectrum for brmesolve."""
    if len(items) < 2 or not _holds_operator(items[0]) or _holds_operator(items[-1]):
        return False
    if isinstance(items, tuple):  # brmesolve also takes an operator, its adjoint and a spectrum
        return len(items) <= 3
    return len(items) == 2 and (isinstance(items[0], qutip.Qobj) or not callable(items[1]))


def _resized(op: Any, dims: NewDims, name: str) -> Any:
    if isinstance(op, qutip.Qobj):
        return _qobj(Matrix(op, name), dims)
    if isinstance(op, qutip.QobjEvo):
        return _qobjevo(op, dims, name)
    if isinstance(op, QuadraticHamiltonian):
        return op.to_qobjevo(levels_of_each(dims, [3], name)[0])
    if isinstance(op, Mapping):
        return {key: _resized(item, dims, f"{name}[{key!r}]") for key, item in op.items()}
    if isinstance(op, list | tuple):
        count = len(op) - _is_pair(op)
        items = [_resized(item, dims, f"{name}[{k}]") for k, item in enumerate(op[:count])]
        items += op[count:]
        return items if isinstance(op, list) else tuple(items)
    if callable(op):
        return _ResizedFunction(op, dims, name)
    raise TypeError(
        f"{name} must be a Qobj, a QobjEvo, a list of terms or a function, got {op!r:.60}"
    )


def resize(op: Any, dims: DimsLike) -> Any:
    r"""Return the same operator on other levels, with its true elements.

    The matrix is read as a polynomial in each mode's :math:`a` and :math:`a^\dagger`,

    .. math:: O = \sum_{jk} C_{jk}\, a^{\dagger j} a^k,

    whose coefficients are matrices on the other subsystems, and is then built again.
    Displacements such as :math:`\cos x`, parity and other rotations :math:`e^{i\theta a^\dagger a}`
    are recognised too. So a model that was written on a few levels can go to any of QuTiP's tools
    on as many levels as they need.

    Parameters
    ----------
    op : Qobj, QobjEvo, list, dict, function or QuadraticHamiltonian
        An operator or a superoperator in any of QuTiP's forms, or a list or dict of them. A term of
        degree d must have been written on at least d + 3 levels, so a Kerr term needs seven.
    dims : int, list, dict or Qobj
        The new levels of each subsystem, as in ``[2, 40]``; or of some, as in ``{1: 40}``; or a
        state or an operator, or its ``dims``. One number is for every mode: subsystems of two
        levels keep their size, and so do those of three beside a larger one.

    Returns
    -------
    Qobj, QobjEvo, list, dict or function
        The form that ``op`` has, with the same coefficients. A `QuadraticHamiltonian` gives a
        ``QobjEvo``. A Liouvillian is that of the resized Hamiltonian and collapse operators, so
        that it keeps the trace. A function raises its errors when it is called.

    Raises
    ------
    ValueError
        If a subsystem is to change its size, but the matrix does not show how it continues: that
        of a qubit, a projector or :math:`|x|`, or a Kerr term on six levels.

    Examples
    --------
    >>> import qutip_sch as sch
    >>> a = qutip.destroy(4)
    >>> (a * a.dag()).diag()  # the last element of a product of cut matrices is wrong
    array([1., 2., 3., 0.])
    >>> sch.resize(a * a.dag(), 6).diag()
    array([1., 2., 3., 4., 5., 6.])
    >>> sch.resize([qutip.sigmaz() & a, "cos(t)"], 30)[0].dims
    [[2, 30], [2, 30]]
    """
    return _resized(op, read_new_dims(dims), "op")
