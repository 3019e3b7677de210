"""The matrix orthogonal polynomials for one pair (v, w), and all that belongs to them."""

from dataclasses import dataclass
from operator import methodcaller
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from . import _recurrence
from ._amplitudes import FIRST_COLUMNS, route
from ._arguments import MAX_DISPLACEMENT, MAX_SQUEEZE, each, index, number, require_squeeze
from ._certify import compute, tabulate
from ._factors import amplitudes
from ._fields import Certified, Field, Matrix, Parameters, Scalar, factorial, identity, matrix, root
from ._functions import MAX_OPERATORS, DifferenceOperator, FunctionLike, MatrixFunction, Orthogonal
from ._inner_product import inner_product
from ._series import monic_hermite

_MAX_DEGREE = 2500  # each degree holds two levels, so this matches the limit of method="mop"
_MAX_COEFFICIENT_DEGREE = 200  # all the coefficients cost the square of the degree


@dataclass(frozen=True)
class MatrixPolynomials:
    r"""The 2 × 2 matrix orthogonal polynomials :math:`P_n(k)` of Vinet and Zhedanov.

    .. math::

        \psi_{n,k} = \langle k|e^{va - v^*a^\dagger} e^{(wa^2 - w^*a^{\dagger2})/2}|n\rangle,
        \qquad \Psi_{n,k} = (\psi_{2n,k}, \psi_{2n+1,k})^T = P_n(k) \Psi_{0,k}

    These are (1.17) and (2.15). In every method ``k`` may be an array, whose axes come first in
    the result, and ``digits`` asks for balls with that many certified digits instead of doubles.

    Parameters
    ----------
    v, w : complex
        The paper's displacement and squeeze, taken as exact numbers. QuTiP's are
        ``alpha = -conj(v)`` and ``z = conj(w)``. At ``w = 0`` there is no :math:`P_n` beyond
        :math:`P_0`, but the amplitudes, weight and generating functions remain.

    Examples
    --------
    >>> from qutip_sch.polynomials import MatrixPolynomials
    >>> P = MatrixPolynomials(1 + 0.5j, 0.01)
    >>> P(3, [-1, 2, 0.5j]).shape
    (3, 2, 2)
    >>> P.inner(P.polynomial(3), P.polynomial(3))
    array([[1.+0.j, 0.+0.j],
           [0.+0.j, 1.+0.j]])
    """

    v: complex
    w: complex

    def __post_init__(self) -> None:
        object.__setattr__(self, "v", number("v", self.v, MAX_DISPLACEMENT))
        object.__setattr__(self, "w", number("w", self.w, MAX_SQUEEZE))

    def __reduce__(self) -> tuple[Any, ...]:
        return MatrixPolynomials, (self.v, self.w)

    def _parameters(self, field: Field) -> Parameters:
        return Parameters(field, self.v, self.w)

    def _degree(self, n: int, limit: int) -> int:
        if n := index("n", n, limit):
            require_squeeze(self.w, "P_n")
        return n

    def __call__(self, n: int, k: ArrayLike, *, digits: int | None = None) -> Certified:
        """Return :math:`P_n(k)` at any complex ``k``, by the recurrence (2.17).

        Examples
        --------
        >>> MatrixPolynomials(1, 1)(1, -2).real.round(3)
        array([[ 1.708, -0.143],
               [-0.283,  1.85 ]])
        """
        return self.polynomial(n)(k, digits=digits)

    def polynomial(self, n: int) -> MatrixFunction:
        """Return :math:`P_n` of (2.17) unrounded, for the operators and `inner` to work on.

        Examples
        --------
        >>> MatrixPolynomials(1, 1).polynomial(1)(-2).real.round(3)
        array([[ 1.708, -0.143],
               [-0.283,  1.85 ]])
        """
        n = self._degree(n, _MAX_DEGREE)
        source: Any = Orthogonal(self.v, self.w, n, (methodcaller("polynomial", n), (self,)))
        return MatrixFunction(source)

    def coefficients(self, n: int, *, digits: int | None = None) -> Certified:
        r"""Return the :math:`C_j` in :math:`P_n(k) = \sum_j C_j k^j` (2.14), as ``C[j]``.

        Examples
        --------
        >>> MatrixPolynomials(1, 1).coefficients(1)[1].real.round(3)
        array([[-0.39 ,  0.   ],
               [ 0.046, -0.225]])
        """
        n = self._degree(n, _MAX_COEFFICIENT_DEGREE)
        return compute(
            lambda field: _recurrence.coefficient_matrices(self._parameters(field), n),
            digits,
            shape=(n + 1, 2, 2),
            products=10 * n * n,
            rational=True,
        )

    def recurrence(self, n: int, *, digits: int | None = None) -> tuple[Certified, Certified]:
        r"""Return the blocks :math:`(A_n, B_n)` of (2.12).

        .. math:: k P_n(k) = A_{n+1} P_{n+1}(k) + B_n P_n(k) + A_n^\dagger P_{n-1}(k)

        Examples
        --------
        >>> MatrixPolynomials(1, 0).recurrence(1)[0].real.round(3)
        array([[ 0.   ,  0.   ],
               [-1.414,  0.   ]])
        """
        n = index("n", n)
        a, b = compute(
            lambda field: _recurrence.blocks(self._parameters(field), n),
            digits,
            shape=(2, 2, 2),
            rational=True,
        )
        return a, b

    def weight(self, k: ArrayLike, *, digits: int | None = None) -> Certified:
        r"""Return :math:`W(k) = \Psi_{0,k} \Psi_{0,k}^\dagger` (3.6), which has rank one.

        Examples
        --------
        >>> MatrixPolynomials(1, 0).weight(1).real.round(3)
        array([[0.368, 0.   ],
               [0.   , 0.   ]])
        """

        def formula(field: Field, k: int) -> Scalar:
            p = self._parameters(field)
            (relative,) = _recurrence.relative_weights(p, k, k + 1)
            return relative * _recurrence.vacuum_probability(p)

        levels = each(index, "k", k)
        products = 2 * levels.max(initial=1)
        return compute(formula, digits, levels, shape=(2, 2), products=products, rational=True)

    def psi(
        self,
        n: ArrayLike,
        k: ArrayLike,
        *,
        method: Literal["hermite", "mop", "convolution"] = "hermite",
        digits: int | None = None,
    ) -> Certified:
        r"""Return :math:`\psi_{n,k}` (1.17), of column ``n`` and row ``k``, broadcast together.

        ``method`` selects (8.12), (2.15) or (7.38), as in ``qutip_sch.matrix_element``.

        Examples
        --------
        >>> MatrixPolynomials(1, 1).psi(2, 3)
        (-0.023302622771945197+0j)
        """
        return amplitudes(route(method), self.v, self.w, n, k, digits)

    def Psi(
        self,
        n: int,
        k: ArrayLike,
        *,
        method: Literal["hermite", "mop", "convolution"] = "hermite",
        digits: int | None = None,
    ) -> Certified:
        r"""Return :math:`\Psi_{n,k} = (\psi_{2n,k}, \psi_{2n+1,k})` (2.10) along a last axis.

        Examples
        --------
        >>> MatrixPolynomials(1, 1).Psi(1, 3).real
        array([-0.02330262,  0.36773263])
        """
        n = index("n", n, (route(method).max_level - 1) // 2)
        rows = each(index, "k", k)[..., None]
        return self.psi([2 * n, 2 * n + 1], rows, method=method, digits=digits)

    def first_columns(self, k: ArrayLike, *, digits: int | None = None) -> Certified:
        r"""Return :math:`\Psi_{0,k}` by the Hermite closed forms (4.12) and (7.60).

        .. math::

            \psi_{0,k} = \psi_{0,0} \frac{q^k H_k(s)}{\sqrt{k!}}, \qquad
            \psi_{1,k} = \frac{v \psi_{0,k} + \sqrt k\, \psi_{0,k-1}}{\cosh\rho}

        Here :math:`2q^2 = e^{-i\theta} \tanh\rho` and :math:`s` is (4.11). At ``w = 0`` the limit
        is taken.

        Examples
        --------
        >>> MatrixPolynomials(1, 1).first_columns(3).real
        array([-0.19637805,  0.492825  ])
        """
        rows = each(index, "k", k)[..., None]
        return amplitudes(FIRST_COLUMNS, self.v, self.w, [0, 1], rows, digits)

    def lowering_matrix(self, k: ArrayLike, *, digits: int | None = None) -> Certified:
        r"""Return :math:`D_k` of (4.24), with :math:`D_k \Psi_{0,k} = \sqrt k\, \Psi_{0,k-1}`.

        The paper calls it :math:`\mathcal A_k`. Any complex ``k`` will do, but not ``w = 0``.

        Examples
        --------
        >>> MatrixPolynomials(1, 1).lowering_matrix(1).real.round(3)
        array([[-1.   ,  1.543],
               [ 0.   , -1.313]])
        """
        require_squeeze(self.w, "the lowering matrix")
        return self._ladder(_recurrence.lowering_matrix, k, digits)

    def raising_matrix(self, k: ArrayLike, *, digits: int | None = None) -> Certified:
        r"""Return :math:`U_k` of (4.24), with :math:`U_k \Psi_{0,k} = \sqrt{k+1}\, \Psi_{0,k+1}`.

        The paper calls it :math:`\bar{\mathcal A}_k`; that bar is not a conjugation.

        Examples
        --------
        >>> MatrixPolynomials(1, 0).raising_matrix(2).real
        array([[-1.,  0.],
               [ 2.,  0.]])
        """
        return self._ladder(_recurrence.raising_matrix, k, digits)

    def _ladder(self, formula: Any, k: ArrayLike, digits: int | None) -> Certified:
        return compute(
            lambda field, k: formula(self._parameters(field), field.number(k)),
            digits,
            each(number, "k", k),
            shape=(2, 2),
            rational=True,
        )

    @property
    def difference(self) -> DifferenceOperator:
        r"""The operator :math:`\Delta` of (5.9), with :math:`P_n \Delta = \gamma_n P_n` (5.10)."""
        return DifferenceOperator(self.v, self.w, "difference")

    @property
    def raising(self) -> DifferenceOperator:
        r"""The operator :math:`R` of (6.4), with :math:`P_n R = \Theta_{n+1} P_{n+1}` (6.1)."""
        return DifferenceOperator(self.v, self.w, "raising")

    @property
    def lowering(self) -> DifferenceOperator:
        r"""The operator :math:`L = R^\dagger` (6.5); :math:`P_n L = \Theta_n P_{n-1}` (6.1)."""
        return DifferenceOperator(self.v, self.w, "lowering")

    def gamma(self, n: int, *, digits: int | None = None) -> Certified:
        r"""Return :math:`\gamma_n = \operatorname{diag}(2n, 2n + 1)` (5.6).

        Examples
        --------
        >>> MatrixPolynomials(1, 1).gamma(2).real.diagonal()
        array([4., 5.])
        """
        n = index("n", n)
        return compute(lambda field: identity(field) * [2 * n, 2 * n + 1], digits, shape=(2, 2))

    def theta(self, n: int, *, digits: int | None = None) -> Certified:
        r"""Return :math:`\Theta_n = \mathrm{diag}(\sqrt{2n(2n-1)}, \sqrt{2n(2n+1)})` (6.2).

        Examples
        --------
        >>> MatrixPolynomials(1, 1).theta(1).real.diagonal()
        array([1.41421356, 2.44948974])
        """
        n = index("n", n)

        def formula(field: Field) -> Matrix:
            diagonal = matrix([root(field, 2 * n * (2 * n + sign)) for sign in (-1, 1)])
            return identity(field) * diagonal

        return compute(formula, digits, shape=(2, 2))

    def inner(
        self,
        F: FunctionLike,
        G: FunctionLike,
        *,
        terms: int | None = None,
        digits: int | None = None,
    ) -> Certified:
        r"""Return the inner product :math:`\sum_{k \ge 0} F(k) W(k) G(k)^\dagger` (5.11).

        Parameters
        ----------
        F, G : MatrixFunction, callable or array_like
            If both are polynomials (from `polynomial` or from coefficients, with any operators
            applied), the whole infinite sum is evaluated in closed form.
        terms : int, optional
            Sum over ``k < terms`` only. A plain callable needs this, as nothing bounds its tail.
        digits : int, optional
            Return balls with this many certified digits.
        """
        left, right = MatrixFunction(F), MatrixFunction(G)
        terms = None if terms is None else index("terms", terms, least=1)
        return tabulate(
            lambda digits: inner_product(self.v, self.w, left, right, terms, digits),
            digits,
            shape=(2, 2),
        )

    def rodrigues(self, n: int, k: ArrayLike, *, digits: int | None = None) -> Certified:
        r"""Return :math:`P_n(k) = (\Theta_1 \cdots \Theta_n)^{-1} I R^n` (6.6).

        :math:`R` is really applied ``n`` times to the constant function, so this is independent
        of the recurrence, and much slower.

        Examples
        --------
        >>> MatrixPolynomials(1, 1).rodrigues(1, -2).real.round(3)
        array([[ 1.708, -0.143],
               [-0.283,  1.85 ]])
        """
        n = self._degree(n, MAX_OPERATORS)
        function = MatrixFunction(np.eye(2))
        # The product of the Thetas is diag(sqrt((2n)!), sqrt((2n+1)!)).
        function._source.level = n
        for _ in range(n):
            function = self.raising(function)
        return function(k, digits=digits)

    def generating_function(
        self, x: ArrayLike, y: ArrayLike, *, digits: int | None = None
    ) -> Certified:
        r"""Return :math:`G(x, y) = \sum_{k,n} x^{*k} y^n \psi_{n,k}/\sqrt{k!\,n!}`, by (8.6).

        Examples
        --------
        >>> MatrixPolynomials(0, 0).generating_function(1j, 1j)
        (2.718281828459045+0j)
        """

        def formula(field: Field, x: complex, y: complex) -> Scalar:
            p, s, t = self._parameters(field), field.number(x.conjugate()), field.number(y)
            quadratic = (p.tau * t * t - p.tau_bar * s * s) / 2
            mixed = (s * t - p.beta * s + p.v * t) / p.ch
            return _recurrence.vacuum_amplitude(p) * (quadratic + mixed).exp()

        return compute(formula, digits, each(number, "x", x), each(number, "y", y))

    def row_generating_function(
        self, k: ArrayLike, y: ArrayLike, *, digits: int | None = None
    ) -> Certified:
        r"""Return :math:`F_k(y) = \sum_n y^n \psi_{n,k}/\sqrt{n!}`, by (8.20) or its limit.

        Examples
        --------
        >>> MatrixPolynomials(1, 0).row_generating_function(3, 1)
        0j
        """

        def formula(field: Field, k: int, y: complex) -> Scalar:
            p, t = self._parameters(field), field.number(y)
            gaussian = _recurrence.vacuum_amplitude(p) * (p.v * t / p.ch + p.tau * t * t / 2).exp()
            return gaussian * monic_hermite(k, (t - p.beta) / p.ch, p.tau_bar) / factorial(k).sqrt()

        levels = each(index, "k", k)
        products = levels.max(initial=1)
        return compute(formula, digits, levels, each(number, "y", y), products=products)
