"""The displacement and squeeze operators as Qobj."""

from typing import Literal

import qutip

from .._base import LayerLike, checks, cost, layer, sparse_format, to_qobj
from .._kernels import plan_band, plan_block
from .blocks import dense_block, sparse_block
from .cut_exponential import unitary_block
from .flags import flags

Truncation = Literal["exact", "unitary"]


def displace_squeeze(
    N: int,
    alpha: complex,
    z: complex,
    offset: int = 0,
    *,
    dtype: LayerLike = None,
    truncation: Truncation = "exact",
) -> qutip.Qobj:
    r"""The operator :math:`D(\alpha) S(z)`: a squeeze, then a displacement.

    The product is taken before the cut, so every element is right. That is not so for
    ``displace(N, alpha) * squeeze(N, z)``.

    Parameters
    ----------
    N : int
        The number of Fock levels.
    alpha : complex
        The displacement.
    z : complex
        The squeeze.
    offset : int
        The lowest of the N levels.
    dtype : str or type, optional
        A QuTiP data layer. The default is QuTiP's ``default_dtype`` setting, or else dense. With
        ``"csr"`` or ``"dia"`` only the band is computed, and elements up to 1e-14 are left out.
    truncation : {"exact", "unitary"}
        ``"exact"`` gives an N × N window of the infinite matrix. It is not unitary: the norm that
        a column lacks has left the N levels. ``"unitary"`` gives what QuTiP gives, the
        exponentials of the cut generators, whose elements are wrong towards the edge.

    Returns
    -------
    qutip.Qobj

    Examples
    --------
    >>> import qutip, qutip_sch as sch
    >>> state = sch.displace_squeeze(60, 2, 0.5) * qutip.basis(60, 0)
    >>> print(f"{qutip.expect(qutip.num(60), state):.10f}")  # 4 + sinh(0.5)**2
    4.2715403174
    """
    N, offset = checks.integer("N", N, 1), checks.integer("offset", offset)
    alpha, z = checks.complex_number("alpha", alpha), checks.complex_number("z", z)
    unitary = checks.choice("truncation", truncation, ("exact", "unitary")) == "unitary"
    target = layer(dtype)
    if unitary:
        block = unitary_block(N, offset, alpha, z)
    elif form := sparse_format(target):
        block = sparse_block(plan_band(N, offset, alpha, z), form)
    else:
        cure = 'use a smaller N, or dtype="csr" if alpha and z are small'
        cost.fits_in_memory(16 * N * N, f"N = {N}", cure)
        block = dense_block(plan_block(N, N, offset, alpha, z))
    isherm, isunitary = flags(block, identity=alpha == 0 and z == 0, unitary=unitary)
    return to_qobj(block, target, isherm=isherm, isunitary=isunitary)


def displace(
    N: int,
    alpha: complex,
    offset: int = 0,
    *,
    dtype: LayerLike = None,
    truncation: Truncation = "exact",
) -> qutip.Qobj:
    r"""The displacement operator :math:`D(\alpha) = \exp(\alpha a^\dagger - \alpha^* a)`.

    Parameters
    ----------
    N, alpha, offset, dtype, truncation
        As for `displace_squeeze`.

    Returns
    -------
    qutip.Qobj

    Examples
    --------
    >>> import qutip_sch as sch
    >>> print(f"{sch.displace(2, 1)[0, 0].real:.12f}")  # exp(-1/2), however small N is
    0.606530659713
    """
    return displace_squeeze(N, alpha, 0, offset, dtype=dtype, truncation=truncation)


def squeeze(
    N: int,
    z: complex,
    offset: int = 0,
    *,
    dtype: LayerLike = None,
    truncation: Truncation = "exact",
) -> qutip.Qobj:
    r"""The squeeze operator :math:`S(z) = \exp((z^* a^2 - z a^{\dagger 2}) / 2)`.

    Parameters
    ----------
    N, z, offset, dtype, truncation
        As for `displace_squeeze`.

    Returns
    -------
    qutip.Qobj

    Examples
    --------
    >>> import qutip_sch as sch
    >>> sch.squeeze(2, 1).diag().real.round(6)  # sech(1) to the powers 1/2 and 3/2
    array([0.805018, 0.521695])
    """
    return displace_squeeze(N, 0, z, offset, dtype=dtype, truncation=truncation)
