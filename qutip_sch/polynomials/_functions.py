"""Matrix functions of k, and the difference operators that act on them (sections 5 and 6)."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, Protocol, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._arguments import MAX_DISPLACEMENT, MAX_SQUEEZE, each, number, require_squeeze
from ._certify import certify, compute, tabulate
from ._fields import Certified, Field, Matrix, Parameters, Scalar
from ._recurrence import lowering_matrix, raising_matrix, row_factors, scaled_polynomial

MAX_OPERATORS = 100

FunctionLike: TypeAlias = "Callable[[Any], ArrayLike] | ArrayLike"
# Gives the values at a run of points in a field, each row still without its `row_factors`.
Samples: TypeAlias = Callable[[Field], list[Matrix]]


def _embed(field: Field, values: Matrix) -> Matrix:
    return np.array([field.number(x) for x in values.flat], dtype=object).reshape(values.shape)


class _Source(Protocol):
    """A function before any operator has acted on it."""

    degree: int | None
    level: int  # the argument of `row_factors`

    def sample(self, k: complex, offsets: range) -> Samples: ...

    def reduce(self) -> tuple[Any, ...]: ...


class _Callable:
    def __init__(self, function: Callable[[Any], ArrayLike]) -> None:
        self.function = function
        self.degree: int | None = None
        self.level = 0

    def sample(self, k: complex, offsets: range) -> Samples:
        # Called once for each point, and outside our hold on FLINT's precision.
        values = [each(number, "each entry of F(k)", self.function(k + j)) for j in offsets]
        for value in values:
            if value.shape != (2, 2):
                raise ValueError(f"F(k) must be a 2 x 2 matrix, got shape {value.shape}")
        return lambda field: [_embed(field, value) for value in values]

    def reduce(self) -> tuple[Any, ...]:
        return MatrixFunction, (self.function,)


class _Coefficients:
    def __init__(self, coefficients: object) -> None:
        given = each(number, "each coefficient of F", coefficients)
        if given.ndim > 3 or given.shape[-2:] != (2, 2) or given.size == 0:
            raise ValueError(
                "F must be a function of k, a 2 x 2 matrix or an array of 2 x 2 coefficients, "
                f"got shape {given.shape}"
            )
        self.coefficients = given.reshape(-1, 2, 2)
        self.degree: int | None = len(self.coefficients) - 1
        self.level = 0

    def sample(self, k: complex, offsets: range) -> Samples:
        def values(field: Field) -> list[Matrix]:
            coefficients = _embed(field, self.coefficients)
            points = [field.number(k) + j for j in offsets]
            totals = [coefficients[-1]] * len(points)
            for coefficient in coefficients[-2::-1]:
                totals = [t * x + coefficient for t, x in zip(totals, points, strict=True)]
            return totals

        return values

    def reduce(self) -> tuple[Any, ...]:
        return MatrixFunction, (self.coefficients.tolist(),)


class Orthogonal:
    """The source of P_n."""

    def __init__(self, v: complex, w: complex, n: int, reduced: tuple[Any, ...]) -> None:
        self.v, self.w, self.reduced = v, w, reduced
        self.degree: int | None = n
        self.level = n

    def sample(self, k: complex, offsets: range) -> Samples:
        def values(field: Field) -> list[Matrix]:
            p = Parameters(field, self.v, self.w)
            return [scaled_polynomial(p, self.level, field.number(k) + j) for j in offsets]

        return values

    def reduce(self) -> tuple[Any, ...]:
        return self.reduced


class MatrixFunction:
    r"""A 2 × 2 matrix function :math:`F(k)` that is rounded only when it is called.

    `MatrixPolynomials.polynomial` and the difference operators return these, so that no digits
    are lost from one step to the next. Whatever takes one also takes its argument ``F``.

    Parameters
    ----------
    F : callable or array_like
        A function from ``k`` to a 2 × 2 array of ordinary numbers, which are taken as exact; or
        a constant matrix; or the coefficients of a polynomial, of shape ``(degree + 1, 2, 2)``
        with the constant one first.

    Examples
    --------
    >>> from qutip_sch.polynomials import MatrixFunction
    >>> MatrixFunction([[[1, 0], [0, 1]], [[0, 1], [0, 0]]])(3).real
    array([[1., 3.],
           [0., 1.]])
    """

    def __init__(self, F: FunctionLike) -> None:
        self._source: _Source
        self._operators: tuple[DifferenceOperator, ...] = ()
        if isinstance(F, MatrixFunction):
            self._source, self._operators = F._source, F._operators
        elif isinstance(F, Orthogonal):
            self._source = F
        else:
            self._source = _Callable(F) if callable(F) else _Coefficients(F)

    def __call__(self, k: ArrayLike, *, digits: int | None = None) -> Certified:
        """Return ``F(k)``, of shape ``np.shape(k) + (2, 2)``, for any complex ``k``."""

        def evaluate(digits: int | None, k: complex) -> Matrix:
            samples = self._sample(k, range(1))
            return certify(
                lambda field: samples(field)[0] * self._row_factors(field),
                digits,
                products=self._products(1),
                rational=True,
            )

        return tabulate(evaluate, digits, each(number, "k", k), shape=(2, 2))

    def __reduce__(self) -> tuple[Any, ...]:
        if not self._operators:
            return self._source.reduce()
        operand = self._with(self._operators[:-1])
        return self._operators[-1], (operand,)

    def _with(self, operators: tuple[DifferenceOperator, ...]) -> MatrixFunction:
        result = MatrixFunction(self)
        result._operators = operators
        return result

    def _degree(self) -> int | None:
        """Return a bound on the degree, or None if this is not known to be a polynomial."""
        degree = self._source.degree
        return None if degree is None else degree + len(self._operators)

    def _products(self, points: int) -> int:
        depth = len(self._operators)
        return (points + 4 * depth) * (24 * (self._source.degree or 0) + 24 * depth + 1)

    def _row_factors(self, field: Field) -> Matrix:
        # Operators act from the right, so these can wait until the end.
        return row_factors(field, self._source.level)

    def _sample(self, k: complex, offsets: range) -> Samples:
        reach = 2 * len(self._operators)
        source = self._source.sample(k, range(offsets.start - reach, offsets.stop + reach))

        def values(field: Field) -> list[Matrix]:
            run, first = source(field), field.number(k) + (offsets.start - reach)
            for operator in self._operators:
                run, first = operator._act(field, run, first), first + 2
            return run

        return values


@dataclass(frozen=True)
class DifferenceOperator:
    r"""One of :math:`\Delta` (5.9), :math:`R` (6.4) and :math:`L` (6.5).

    ``X(F)`` is the `MatrixFunction` that the paper writes :math:`FX`:

    .. math::

        (FX)(k) = c_{-2} F(k-2) D_{k-1} D_k + c_{-1} F(k-1) D_k + c_0(k) F(k)
                  + c_1 F(k+1) U_k + c_2 F(k+2) U_{k+1} U_k

    with the ladder matrices :math:`D_k` and :math:`U_k`. `MatrixPolynomials` has all three
    operators as attributes.

    Parameters
    ----------
    v, w : complex
        The paper's parameters.
    kind : {"difference", "raising", "lowering"}
        Which operator.

    Examples
    --------
    >>> from qutip_sch.polynomials import MatrixPolynomials
    >>> P = MatrixPolynomials(1 + 1j, 0.01j)
    >>> P.difference([[1, 0], [0, 1]])(2.5).real
    array([[0., 0.],
           [0., 1.]])
    """

    v: complex
    w: complex
    kind: Literal["difference", "raising", "lowering"]

    def __post_init__(self) -> None:
        object.__setattr__(self, "v", number("v", self.v, MAX_DISPLACEMENT))
        object.__setattr__(self, "w", number("w", self.w, MAX_SQUEEZE))
        if self.kind not in ("difference", "raising", "lowering"):
            raise ValueError(
                f"kind must be 'difference', 'raising' or 'lowering', got {self.kind!r}"
            )

    def __reduce__(self) -> tuple[Any, ...]:
        return DifferenceOperator, (self.v, self.w, self.kind)

    def __call__(self, F: FunctionLike) -> MatrixFunction:
        """Return ``F`` acted on from the right. ``F`` is read at ``k - 2, ..., k + 2``."""
        require_squeeze(self.w, "the action on matrix functions")
        function = MatrixFunction(F)
        if len(function._operators) >= MAX_OPERATORS:
            raise ValueError(f"at most {MAX_OPERATORS} operators can act on one function")
        return function._with((*function._operators, self))

    def coefficients(self, k: ArrayLike, *, digits: int | None = None) -> Certified:
        r"""Return :math:`(c_{-2}, c_{-1}, c_0(k), c_1, c_2)` along a last axis: (5.3), (6.4).

        They also give the scalar equations (5.2) and (6.3), which hold at ``w = 0`` too.

        Examples
        --------
        >>> from qutip_sch.polynomials import MatrixPolynomials
        >>> MatrixPolynomials(2, 0).difference.coefficients(3).real
        array([0., 2., 7., 2., 0.])
        """
        return compute(
            lambda field, k: self._stencil(Parameters(field, self.v, self.w), field.number(k)),
            digits,
            each(number, "k", k),
            shape=(5,),
            rational=True,
        )

    def _stencil(self, p: Parameters, k: Scalar) -> list[Scalar]:
        # The operators are b†b, b†b† and bb, where b = S a S† is linear in a† and a (4.7).
        b = (p.ush_bar, p.beta, p.ch)
        b_dagger = (p.ch, p.beta.conjugate(), p.ush)
        up, same, down = b if self.kind == "lowering" else b_dagger
        up2, same2, down2 = b_dagger if self.kind == "raising" else b
        return [
            up * up2,
            up * same2 + same * up2,
            up * down2 * k + same * same2 + down * up2 * (k + 1),
            same * down2 + down * same2,
            down * down2,
        ]

    def _act(self, field: Field, run: list[Matrix], first: Scalar) -> list[Matrix]:
        """Map the values at first, first + 1, ... to the image at all but two at each end."""
        p = Parameters(field, self.v, self.w)
        down = [lowering_matrix(p, first + j) for j in range(len(run))]
        up = [raising_matrix(p, first + j) for j in range(len(run))]
        image = []
        for j in range(2, len(run) - 2):
            c = self._stencil(p, first + j)
            below = (run[j - 2] @ down[j - 1] * c[0] + run[j - 1] * c[1]) @ down[j]
            above = (run[j + 2] @ up[j + 1] * c[4] + run[j + 1] * c[3]) @ up[j]
            image.append(below + run[j] * c[2] + above)
        return image
