"""The elements of the two factors of S (section 7), and the affine laws they give (section 9)."""

from numpy.typing import ArrayLike

from ._amplitudes import CHI, HERMITE, PHI, Route
from ._arguments import MAX_DISPLACEMENT, MAX_SQUEEZE, each, index, number, real
from ._certify import tabulate
from ._fields import BALLS, Certified, Matrix, Scalar, factorial


def amplitudes(
    route: Route, v: complex, w: complex, n: ArrayLike, k: ArrayLike, digits: int | None
) -> Certified:
    """Return psi_nk over the broadcast n and k, for the user."""

    def level(name: str, value: object) -> int:
        return index(name, value, route.max_level)

    return tabulate(
        lambda digits, n, k: route.amplitude(v, w, n, k, digits),
        digits,
        each(level, "n", n),
        each(level, "k", k),
    )


def chi(n: ArrayLike, k: ArrayLike, v: complex, *, digits: int | None = None) -> Certified:
    r"""Return :math:`\chi_{n,k} = \langle k|e^{va - v^*a^\dagger}|n\rangle`, by Charlier (7.13).

    Parameters
    ----------
    n, k : int or array_like of int
        Column and row, broadcast together.
    v : complex
        Displacement; it may be 0.
    digits : int, optional
        Return balls with this many certified digits.

    Examples
    --------
    >>> from qutip_sch.polynomials import chi
    >>> chi(1, [0, 1], 1)
    array([0.60653066+0.j, 0.        +0.j])
    """
    return amplitudes(CHI, number("v", v, MAX_DISPLACEMENT), 0, n, k, digits)


def phi(n: ArrayLike, k: ArrayLike, w: complex, *, digits: int | None = None) -> Certified:
    r"""Return :math:`\varphi_{n,k} = \langle k|e^{(wa^2 - w^*a^{\dagger2})/2}|n\rangle` (7.36).

    Parameters
    ----------
    n, k : int or array_like of int
        Column and row, broadcast together.
    w : complex
        Squeeze; it may be 0.
    digits : int, optional
        Return balls with this many certified digits.

    Examples
    --------
    >>> from qutip_sch.polynomials import phi
    >>> phi(0, [0, 1], 1)
    array([0.80501818+0.j, 0.        +0.j])
    """
    return amplitudes(PHI, 0, number("w", w, MAX_SQUEEZE), n, k, digits)


def _expansion(
    route: Route, v: float, w: float, n: int, k: ArrayLike, digits: int | None
) -> Certified:
    n, shift, dilation = index("n", n), real("v", v, MAX_DISPLACEMENT), real("w", w, MAX_SQUEEZE)

    def coefficient(digits: int | None, k: int) -> Matrix:
        def norms() -> Scalar:
            ratio = BALLS.number(2) ** (n - k) * factorial(n) / factorial(k)
            return (ratio * BALLS.number(-dilation).exp()).sqrt()

        return route.amplitude(shift, dilation, n, k, digits, norms)

    return tabulate(coefficient, digits, each(index, "k", k))


def shift_coefficient(n: int, k: ArrayLike, v: float, *, digits: int | None = None) -> Certified:
    r"""Return the :math:`c_k` that expand a Hermite polynomial of a shifted argument (9.6).

    .. math:: H_n(x') = e^{(x'^2 - x^2)/2} \sum_k c_k H_k(x), \qquad x' = x + \sqrt2\, v

    The arguments are those of `affine_coefficient`.

    Examples
    --------
    >>> from qutip_sch.polynomials import shift_coefficient
    >>> shift_coefficient(0, 0, 1)
    (0.6065306597126334+0j)
    """
    return _expansion(CHI, v, 0, n, k, digits)


def dilation_coefficient(n: int, k: ArrayLike, w: float, *, digits: int | None = None) -> Certified:
    r"""Return the :math:`c_k` that expand a Hermite polynomial of a dilated argument (9.8).

    .. math:: H_n(x') = e^{(x'^2 - x^2)/2} \sum_k c_k H_k(x), \qquad x' = e^w x

    The arguments are those of `affine_coefficient`.

    Examples
    --------
    >>> from qutip_sch.polynomials import dilation_coefficient
    >>> dilation_coefficient(0, [0, 1], 1)
    array([0.48826821+0.j, 0.        +0.j])
    """
    return _expansion(PHI, 0, w, n, k, digits)


def affine_coefficient(
    n: int, k: ArrayLike, v: float, w: float, *, digits: int | None = None
) -> Certified:
    r"""Return the :math:`c_k` that expand a Hermite polynomial of an affine argument (9.10).

    .. math:: H_n(x') = e^{(x'^2 - x^2)/2} \sum_k c_k H_k(x), \qquad x' = e^w (x + \sqrt2\, v)

    Parameters
    ----------
    n : int
        Degree of the polynomial that is expanded.
    k : int or array_like of int
        Degree of the term.
    v, w : float
        Real, of either sign or 0.
    digits : int, optional
        Return balls with this many certified digits.

    Examples
    --------
    >>> from qutip_sch.polynomials import affine_coefficient
    >>> affine_coefficient(2, [0, 1, 2], 0, 0)
    array([0.+0.j, 0.+0.j, 1.+0.j])
    """
    return _expansion(HERMITE, v, w, n, k, digits)
