"""One element of D(alpha) S(z), to full relative accuracy."""

from typing import Any, Literal, TypeAlias

from ..polynomials import _certified_element

# A complex, or with ``digits=`` a flint.acb. A union would make each caller's checker ask which.
Element: TypeAlias = Any


def matrix_element(
    m: int,
    n: int,
    alpha: complex = 0,
    z: complex = 0,
    *,
    method: Literal["hermite", "mop", "convolution"] = "hermite",
    digits: int | None = None,
) -> Element:
    r"""Return :math:`\langle m|D(\alpha)S(z)|n\rangle`, however small, correct to the last digit.

    The element is computed in ball arithmetic, at whatever precision certifies it. For a whole
    block, to an absolute accuracy, ``fock_matrix`` is far quicker.

    Parameters
    ----------
    m, n : int
        Row and column, at most 20 000; at most 5000 by the two slower methods.
    alpha, z : complex
        Displacement and squeeze in QuTiP's convention, taken as exact numbers, of modulus at most
        1e6 and 1000.
    method : {"hermite", "mop", "convolution"}
        The formula of Vinet and Zhedanov to use: the two-variable Hermite polynomial (8.12), the
        matrix orthogonal polynomial (2.15), or the Charlier–Meixner convolution (7.38) with its
        tail bounded. They give the same number. ``"mop"`` needs ``z != 0`` for ``n >= 2``, and
        ``"convolution"`` needs ``abs(alpha)**2 * tanh(abs(z)) <= 10000``.
    digits : int, optional
        Return a ball with at least this many certified digits, at most 10 000.

    Returns
    -------
    complex or flint.acb
        It is 0 only if the element is exactly 0.

    Raises
    ------
    OverflowError
        If the element is not 0 but too small for a double. ``digits`` has no such limit.

    Examples
    --------
    >>> import qutip_sch as sch
    >>> sch.matrix_element(0, 0, 30)
    (3.693883068487256e-196+0j)
    >>> sch.matrix_element(1, 1, 1)
    0j
    >>> print(sch.matrix_element(0, 0, 100, digits=20).real.str(20, radius=False))
    3.3696941483089175145e-2172
    """
    return _certified_element(m, n, alpha, z, method, digits)
