"""The beam splitter and the two-mode squeezer as Qobj.

The first keeps the sum of the photon numbers, and the second their difference. Up to phases, a
squeezer's element is sech r times that of a splitter with cos(theta) = sech r, in which the second
mode's two levels have changed places. So one kernel gives both.
"""

import cmath
import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import qutip
import scipy.sparse
from numpy.typing import NDArray
from qutip.core import data

from .._base import Complexes, Integers, LayerLike, checks, cost, layer, sparse_format, to_qobj
from .._kernels import NEGLIGIBLE, drop_small, fill_two_mode, turns
from .block_limits import check_squeeze
from .cut_exponential import LARGEST_PHASE, chain_exponential, chain_spectrum
from .single_mode import Truncation

# Rounding adds up to 1e-16 for each photon, so this is as far as the error stays below 1e-11.
_MOST_PHOTONS = 100_000
_SECONDS_PER_CUBE = 2e-10  # of the length of a chain; measured, and rounded up


class _Rows(NamedTuple):
    """The arrays of a CSR matrix, with room for each element that the conservation law allows."""

    values: Complexes
    indices: NDArray[np.int32]
    pointers: Integers


def _allocate(Na: int, Nb: int, squeezer: bool, target: type, unitary: bool) -> _Rows:
    """Check the cost, and make room."""
    short, long = sorted((Na, Nb))
    count = (long - short + 1) * short**2 + (short - 1) * short * (2 * short - 1) // 3
    request, form = f"dims = [{Na}, {Nb}]", sparse_format(target)
    converted = {"csr": 0, "dia": 48 * short * Na * Nb, None: 16 * (Na * Nb) ** 2}[form]
    cure = "use fewer levels" if form == "csr" else 'use fewer levels, or dtype="csr"'
    cost.fits_in_memory(24 * count + 32 * Na * Nb + converted, request, cure)
    if count >= 2**31:
        raise ValueError(f"{request} has {count:,} elements, too many for 32-bit indices; {cure}")
    if Na + Nb > _MOST_PHOTONS:
        raise ValueError(
            f"dims must add up to at most {_MOST_PHOTONS:,}, or rounding errors can pass 1e-11, "
            f"got {[Na, Nb]}"
        )
    if unitary:
        cost.finishes_in_time(_SECONDS_PER_CUBE * count * short, request, 'use truncation="exact"')
    m, n = np.arange(Na)[:, None], np.arange(Nb)
    ends = n[::-1] if squeezer else n
    lengths = np.minimum(m, Nb - 1 - ends) + np.minimum(Na - 1 - m, ends) + 1
    pointers = np.zeros(Na * Nb + 1, np.int64)
    np.cumsum(lengths, out=pointers[1:])
    return _Rows(np.empty(count, np.complex128), np.empty(count, np.int32), pointers)


def _fill_exact(
    rows: _Rows, Na: int, Nb: int, cos: float, sin: float, phi: float, squeezer: bool
) -> None:
    short = min(Na, Nb)
    if abs(phi) > math.pi:  # its multiples would lose digits
        phi = cmath.phase(cmath.rect(1, phi))
    weights = turns(phi, 1 - short, 2 * short - 1) * (cos if squeezer else 1)
    roots, fronts = np.sqrt(np.arange(Na + Nb)), np.zeros((2, short + 2, short + 2))
    fill_two_mode(*rows, roots, fronts, Na, Nb, cos, sin, weights, squeezer)


def _chains(Na: int, Nb: int, squeezer: bool) -> Iterator[tuple[Integers, Integers]]:
    """Yield the levels m and n of each chain that the generator links, by rising m."""
    for total in range(Na + Nb - 1):
        m = np.arange(max(0, total - Nb + 1), min(total, Na - 1) + 1)
        yield m, Nb - 1 - total + m if squeezer else total - m


def _fill_unitary(rows: _Rows, Na: int, Nb: int, b: complex, squeezer: bool) -> None:
    """Exponentiate b L† - b* L, where L† is a† b† or a† b."""
    largest = LARGEST_PHASE / (2 * math.sqrt(Na * Nb))
    if abs(b) > largest:
        raise ValueError(
            f"{'z' if squeezer else 'theta'} must have a modulus of at most {largest:.3g} for dims "
            f'= [{Na}, {Nb}] with truncation="unitary", or rounding spoils the exponential, got '
            f'{abs(b):g}; use truncation="exact"'
        )
    for m, n in _chains(Na, Nb, squeezer):
        states = m * Nb + n
        places = rows.pointers[states, None] + np.arange(len(m))
        rows.indices[places] = states
        if b and len(m) > 1:
            links = np.sqrt(m[1:] * (n[1:] if squeezer else n[:-1]))
            rows.values[places] = chain_exponential(chain_spectrum(links), b)
        else:
            rows.values[places] = np.eye(len(m))


def _as_qobj(rows: _Rows, Na: int, Nb: int, target: type, unitary: bool) -> qutip.Qobj:
    values, indices, pointers = rows
    if sparse_format(target):
        drop_small(values, indices, pointers, NEGLIGIBLE)
        for array in (values, indices):
            array.resize(pointers[-1], refcheck=False)  # in place, so that it is never held twice
    matrix = scipy.sparse.csr_matrix((values, indices, pointers), shape=(Na * Nb, Na * Nb))
    return to_qobj(
        matrix if sparse_format(target) else matrix.toarray(),
        target,
        dims=[[Na, Nb], [Na, Nb]],
        isunitary=unitary or None,
    )


def beam_splitter(
    dims: int | Sequence[int],
    theta: float,
    phi: float = 0,
    *,
    dtype: LayerLike = None,
    truncation: Truncation = "exact",
) -> qutip.Qobj:
    r"""The beam splitter :math:`\exp(\theta (e^{i\phi} a b^\dagger - e^{-i\phi} a^\dagger b))`.

    Parameters
    ----------
    dims : int or (int, int)
        The levels of the modes a and b, or one number for both.
    theta, phi : float
        A photon stays in its mode with the amplitude cos θ, so π/4 is balanced. It goes from a to
        b with the amplitude :math:`e^{i\phi} \sin\theta`.
    dtype : str or type, optional
        A QuTiP data layer. The default is QuTiP's ``default_dtype`` setting, or else ``"csr"``.
        The sparse layers leave out elements up to 1e-14.
    truncation : {"exact", "unitary"}
        ``"exact"`` gives a corner of the infinite matrix, and ``"unitary"`` the exponential of the
        cut generator. They differ where the two modes together hold as many photons as one of them
        has levels, or more.

    Returns
    -------
    qutip.Qobj

    Examples
    --------
    Two photons on a balanced splitter never leave apart, even with no room to leave together:

    >>> import qutip_sch as sch
    >>> print(abs(sch.beam_splitter(2, np.pi / 4)[3, 3]))
    0.0
    """
    Na, Nb = checks.levels("dims", dims, 2)
    theta, phi = checks.real_number("theta", theta), checks.real_number("phi", phi)
    unitary = checks.choice("truncation", truncation, ("exact", "unitary")) == "unitary"
    target = layer(dtype, data.CSR)
    rows = _allocate(Na, Nb, False, target, unitary)
    if unitary:
        _fill_unitary(rows, Na, Nb, -theta * cmath.rect(1, -phi), False)
    else:
        _fill_exact(rows, Na, Nb, math.cos(theta), math.sin(theta), phi, False)
    return _as_qobj(rows, Na, Nb, target, unitary)


def two_mode_squeeze(
    dims: int | Sequence[int],
    z: complex,
    *,
    dtype: LayerLike = None,
    truncation: Truncation = "exact",
) -> qutip.Qobj:
    r"""The two-mode squeezer :math:`\exp(z^* a b - z a^\dagger b^\dagger)`.

    This is ``qutip.squeezing(a, b, 2 * z)``: each mode of its vacuum has sinh²|z| photons.

    Parameters
    ----------
    dims, dtype
        As for `beam_splitter`.
    z : complex
        The squeeze, of modulus at most 700.
    truncation : {"exact", "unitary"}
        ``"exact"`` gives a corner of the infinite matrix. ``"unitary"`` gives what QuTiP gives, the
        exponential of the cut generator, whose elements are wrong towards the edge.

    Returns
    -------
    qutip.Qobj

    Examples
    --------
    >>> import qutip_sch as sch
    >>> print(f"{sch.two_mode_squeeze(2, 1)[0, 0].real:.12f}")  # sech(1), however few the levels
    0.648054273664
    """
    (Na, Nb), z = checks.levels("dims", dims, 2), checks.complex_number("z", z)
    unitary = checks.choice("truncation", truncation, ("exact", "unitary")) == "unitary"
    target, r = layer(dtype, data.CSR), abs(z)
    rows = _allocate(Na, Nb, True, target, unitary)
    if unitary:
        _fill_unitary(rows, Na, Nb, -z, True)
    else:
        check_squeeze(r)
        _fill_exact(rows, Na, Nb, 1 / math.cosh(r), math.tanh(r), -cmath.phase(z), True)
    return _as_qobj(rows, Na, Nb, target, unitary)
