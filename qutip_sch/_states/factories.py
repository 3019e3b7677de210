"""States with analytic amplitudes: coherent, squeezed, thermal, cat and grid states."""

import math
import reprlib
from collections.abc import Callable
from typing import Any

import numpy as np
import qutip
import scipy.sparse
from numpy.typing import ArrayLike

from .._base import (
    TOLERATED_LOSS,
    Complexes,
    LayerLike,
    advise,
    checks,
    cost,
    describe_loss,
    layer,
    sparse_format,
    to_qobj,
    warn,
)
from .._group import (
    UNDERFLOW_TAIL,
    column,
    fewest_levels,
    level_range,
    squeeze_parameter,
    sufficient_levels,
)
from . import amplitude_formulas

_METHODS = ("analytic", "operator")
_LARGEST_FOR_OPERATOR = 1e6  # the exponential loses digits in proportion to alpha
# The least probability that can be normalised, given a relative or an absolute rounding error.
_LEAST_IF_RELATIVE, _LEAST_IF_ABSOLUTE = 1e-280, 1e-12
_SECONDS_PER_CUBE = 3e-9  # of N, for QuTiP's exponential; measured, and rounded up
_FAINT_TAIL = 40  # a probability of exp(-40) is lost in rounding
_QUICK_OFFSET = 10**6  # the most levels that a warning may compute to give better advice


def _levels(N: Any, dimensions: int = 1) -> int:
    try:
        levels = checks.integer("N", N, 1)
    except TypeError as error:  # QuTiP's states raise ValueError for every bad N
        raise ValueError(*error.args) from None
    cost.fits_in_memory(48 * levels**dimensions, f"N = {levels}", "use fewer levels")
    return levels


def _account(
    N: int, kept: float, normalize: bool, cure: Callable[[], str], least: float = _LEAST_IF_RELATIVE
) -> float:
    """Report a loss of probability, and return the probability to divide by."""
    if normalize and kept < least:
        raise ValueError(
            f"N = {N} levels hold next to none of this state, so it cannot be normalised; {cure()}"
        )
    if 1 - kept > TOLERATED_LOSS:
        warn(f"{describe_loss(N, kept)}; {cure()}")
    return kept if normalize else 1.0


def _window_cure(alpha: complex, z: complex, n: int, offset: int, N: int) -> str:
    """Name a window that suffices; a larger N does not bring back what lies below the offset."""
    if not offset:
        return advise(max(N + 1, sufficient_levels(alpha, z, n)))
    half = TOLERATED_LOSS / 2
    top = sufficient_levels(alpha, z, n, half)
    low = int(min(offset, level_range(alpha, z, n, _FAINT_TAIL)[0]))
    if low < offset <= _QUICK_OFFSET:
        below = np.abs(column(alpha, z, n, low, offset - low)) ** 2
        low = offset - fewest_levels(below[::-1], half)
    if low == offset or top > checks.LARGEST_INTEGER:
        return advise(max(N + 1, top - offset))
    return f"use offset = {low} and N >= {top - low}"


def _gaussian_ket(
    N: int, alpha: complex, z: complex, n: int, offset: int, normalize: bool
) -> Complexes:
    amplitudes = column(alpha, z, n, offset, N)
    kept = float(np.sum(amplitudes.view(np.float64) ** 2))
    least = _LEAST_IF_ABSOLUTE if n else _LEAST_IF_RELATIVE
    divisor = _account(N, kept, normalize, lambda: _window_cure(alpha, z, n, offset, N), least)
    amplitudes /= math.sqrt(divisor)
    return amplitudes


def _coherent_ket(N: int, alpha: Any, offset: Any, method: Any) -> Complexes:
    alpha, offset = checks.complex_number("alpha", alpha), checks.integer("offset", offset)
    if method is not None and not (isinstance(method, str) and method in _METHODS):
        # QuTiP's exception type, so that code which catches it keeps working
        raise TypeError(
            f"method must be None, 'analytic' or 'operator', got {reprlib.repr(method)}"
        )
    if method != "operator":
        return _gaussian_ket(N, alpha, 0, 0, offset, normalize=method is None and not offset)
    if offset:
        raise ValueError(f"offset must be 0 for method='operator', got {offset}; use 'analytic'")
    request, cure = f"method='operator' with N = {N}", "use the default method"
    cost.fits_in_memory(160 * N * N, request, cure)
    cost.finishes_in_time(_SECONDS_PER_CUBE * N**3, request, cure)
    if abs(alpha) > _LARGEST_FOR_OPERATOR:
        raise ValueError(f"alpha must be at most 1e6 in modulus for {request}, got {alpha}; {cure}")
    _gaussian_ket(N, alpha, 0, 0, 0, normalize=False)  # warns if the true state does not fit
    amplitudes: Complexes = qutip.coherent(N, alpha, method="operator", dtype="dense").full()
    return amplitudes.ravel()


def coherent(
    N: int, alpha: complex, offset: int = 0, method: str | None = None, *, dtype: LayerLike = None
) -> qutip.Qobj:
    r"""Return a coherent state; a stand-in for ``qutip.coherent``.

    .. math:: \langle n|\alpha\rangle = e^{-|\alpha|^2/2} \alpha^n / \sqrt{n!}

    Parameters
    ----------
    N : int
        The number of levels.
    alpha : complex
        The amplitude.
    offset : int
        The first level.
    method : {None, "analytic", "operator"}
        By default the amplitudes are exact, and renormalised if ``offset`` is 0. With
        ``"analytic"`` they are never renormalised. ``"operator"`` gives QuTiP's values, from the
        exponential of the cut generator.
    dtype : type or str, optional
        A QuTiP data layer.

    Warns
    -----
    TruncationWarning
        If the levels miss more than 1e-6 of the probability.

    Examples
    --------
    >>> import qutip_sch as sch
    >>> round(qutip.expect(qutip.num(2000), sch.coherent(2000, 40)), 9)
    1600.0
    """
    target = layer(dtype)
    return to_qobj(_coherent_ket(_levels(N), alpha, offset, method), target)


def coherent_dm(
    N: int, alpha: complex, offset: int = 0, method: str | None = None, *, dtype: LayerLike = None
) -> qutip.Qobj:
    r"""Return :math:`|\alpha\rangle\langle\alpha|`, for the arguments of `coherent`.

    Examples
    --------
    >>> import qutip_sch as sch
    >>> round(sch.coherent_dm(30, 2j).purity(), 12)
    1.0
    """
    target = layer(dtype)
    ket = _coherent_ket(_levels(N, 2), alpha, offset, method)
    return _density_matrix(np.outer(ket, ket.conj()), target)


def thermal_dm(
    N: int, n: float, method: str | None = "operator", *, dtype: LayerLike = None
) -> qutip.Qobj:
    r"""Return a thermal state; a stand-in for ``qutip.thermal_dm`` that warns if it does not fit.

    .. math:: \rho = \sum_k \frac{n^k}{(n + 1)^{k + 1}} |k\rangle\langle k|

    Parameters
    ----------
    N : int
        The number of levels.
    n : float
        The mean number of quanta in the infinite space.
    method : {"operator", "analytic"}
        By default the true populations are renormalised to trace 1, as in QuTiP. With
        ``"analytic"`` they are not, so the trace shows how much the levels hold.
    dtype : type or str, optional
        A QuTiP data layer; by default a sparse one.

    Returns
    -------
    Qobj
        The density matrix, which is diagonal.

    Warns
    -----
    TruncationWarning
        If the levels miss more than 1e-6 of the probability. It names the N that suffices.

    Examples
    --------
    >>> import qutip_sch as sch
    >>> round(qutip.expect(qutip.num(400), sch.thermal_dm(400, 10)), 9)
    10.0
    """
    target = layer(dtype, qutip.data.Dia)
    N = _levels(N, 1 if sparse_format(target) else 2)
    n = checks.real_number("n", n.item() if isinstance(n, np.ndarray) and n.size == 1 else n)
    if n < 0:
        raise ValueError(f"n must be at least 0, got {n}")
    if method is not None:
        checks.choice("method", method, _METHODS)
    populations = amplitude_formulas.thermal_populations(N, n)
    populations /= _account(
        N,
        float(populations.sum()),
        method != "analytic",
        # The levels from N up hold (1 + 1/n)**-N of the probability.
        lambda: advise(math.ceil(min(-math.log(TOLERATED_LOSS) / math.log1p(1 / n), 1e300))),
    )
    matrix = scipy.sparse.dia_matrix((populations[None].astype(np.complex128), [0]), (N, N))
    return to_qobj(matrix.tocsr() if target is qutip.data.CSR else matrix, target, isherm=True)


def _density_matrix(matrix: Complexes, target: type) -> qutip.Qobj:
    matrix += matrix.conj().T  # makes the flag true to the last bit
    matrix /= 2
    return to_qobj(matrix, target, isherm=True)


def displaced_squeezed(
    N: int,
    alpha: complex,
    z: complex,
    n: int = 0,
    *,
    offset: int = 0,
    normalize: bool = True,
    dtype: LayerLike = None,
) -> qutip.Qobj:
    r"""Return the displaced squeezed number state :math:`D(\alpha) S(z) |n\rangle`.

    Parameters
    ----------
    N : int
        The number of levels.
    alpha, z : complex
        The displacement, and the squeeze that acts before it.
    n : int
        The number state, counted from the vacuum. It may lie outside the ``N`` levels.
    offset : int
        The first level of the result.
    normalize : bool
        Whether to rescale the exact amplitudes to norm 1.
    dtype : type or str, optional
        A QuTiP data layer.

    Warns
    -----
    TruncationWarning
        If the levels miss more than 1e-6 of the probability.

    Examples
    --------
    >>> import qutip_sch as sch
    >>> state = sch.displaced_squeezed(100, 2, 0.5)
    >>> print(round(qutip.variance(qutip.position(100), state) / np.exp(-1), 10))
    0.5
    """
    target, N = layer(dtype), _levels(N)
    alpha, z = checks.complex_number("alpha", alpha), squeeze_parameter(z)
    n, offset = checks.integer("n", n), checks.integer("offset", offset)
    return to_qobj(_gaussian_ket(N, alpha, z, n, offset, normalize), target)


def displaced_squeezed_thermal(
    N: int,
    alpha: complex,
    z: complex,
    nbar: float,
    *,
    normalize: bool = True,
    dtype: LayerLike = None,
) -> qutip.Qobj:
    r"""Return the general Gaussian state of one mode.

    .. math:: D(\alpha) S(z) \sum_n \frac{\bar n^n}{(\bar n + 1)^{n + 1}} |n\rangle\langle n|\,
        S(z)^\dagger D(\alpha)^\dagger

    The sum runs over all levels, however large ``nbar`` is. The other arguments, and the
    warning, are those of `displaced_squeezed`.

    Examples
    --------
    >>> import qutip_sch as sch
    >>> round(sch.displaced_squeezed_thermal(200, 1j, 0.3, nbar=2).purity(), 10)
    0.2
    """
    target, N = layer(dtype), _levels(N, 2)
    alpha, z = checks.complex_number("alpha", alpha), squeeze_parameter(z)
    nbar = checks.real_number("nbar", nbar)
    if nbar < 0:
        raise ValueError(f"nbar must be at least 0, got {nbar}")
    matrix = amplitude_formulas.thermal(N, alpha, z, nbar)
    matrix /= _account(
        N,
        float(matrix.trace().real),
        normalize,
        lambda: advise(amplitude_formulas.thermal_levels(alpha, z, nbar)),
    )
    return _density_matrix(matrix, target)


def _cut(N: int, first: int, state: Complexes, normalize: bool, target: type) -> qutip.Qobj:
    """Cut a whole normalised state, whose amplitudes begin at level ``first``, to N levels."""
    amplitudes = np.zeros(N, np.complex128)
    inside = state[: max(0, N - first)]
    amplitudes[first : first + len(inside)] = inside
    divisor = _account(
        N,
        float(np.sum(np.abs(inside) ** 2)),
        normalize,
        lambda: advise(first + fewest_levels(np.abs(state) ** 2, TOLERATED_LOSS)),
    )
    return to_qobj(amplitudes / math.sqrt(divisor), target)


def cat(
    N: int,
    alpha: complex,
    *,
    legs: int = 2,
    parity: int = 0,
    normalize: bool = True,
    dtype: LayerLike = None,
) -> qutip.Qobj:
    r"""Return a cat state: coherent states spaced evenly on a circle.

    .. math:: \mathcal N \sum_{k=0}^{L-1} e^{-2\pi i k p/L}\, |\alpha e^{2\pi i k/L}\rangle

    It occupies the levels :math:`n \equiv p \pmod L`, and is :math:`|p\rangle` at ``alpha = 0``.
    The other arguments, and the warning, are those of `displaced_squeezed`.

    Parameters
    ----------
    legs : int
        L, the number of coherent states.
    parity : int
        p, from 0 to ``legs - 1``. With two legs, 0 is the even cat and 1 the odd one.

    Examples
    --------
    >>> import qutip_sch as sch
    >>> sch.cat(8, 1e-200, legs=4, parity=3) == qutip.basis(8, 3)
    True
    """
    target, N, alpha = layer(dtype), _levels(N), checks.complex_number("alpha", alpha)
    legs, parity = checks.integer("legs", legs, 1), checks.integer("parity", parity)
    if parity >= legs:
        raise ValueError(f"parity must be below legs = {legs}, got {parity}")
    if (
        level_range(alpha, 0, 0, UNDERFLOW_TAIL)[0] > N + legs
    ):  # far out, and perhaps too wide to compute
        _account(N, 0.0, normalize, lambda: advise(sufficient_levels(alpha, 0, 0, 1e-9) + legs))
        return to_qobj(np.zeros(N, np.complex128), target)
    return _cut(N, *amplitude_formulas.cat(alpha, legs, parity), normalize, target)


def gkp(
    N: int, delta: float, *, logical: ArrayLike = 0, normalize: bool = True, dtype: LayerLike = None
) -> qutip.Qobj:
    r"""Return a finite-energy Gottesman-Kitaev-Preskill state on the square lattice.

    .. math:: \mathcal N e^{-\Delta^2 a^\dagger a} \sum_s |x = (2s + \mu)\sqrt\pi\rangle

    The other arguments, and the warning, are those of `displaced_squeezed`.

    Parameters
    ----------
    delta : float
        The envelope. Each peak has variance :math:`\tanh(\Delta^2)/2`, and there are about
        :math:`1/(2\Delta^2)` photons.
    logical : 0, 1 or a pair of complex numbers
        :math:`\mu`, or the weights of the two ideal states, such as ``(1, 1)`` for the plus state.

    Examples
    --------
    >>> import qutip_sch as sch
    >>> stabiliser = sch.displace(400, np.sqrt(2 * np.pi))
    >>> round(qutip.expect(stabiliser, sch.gkp(400, 0.2)).real, 2)
    0.88
    """
    target, N, delta = layer(dtype), _levels(N), checks.real_number("delta", delta)
    if delta <= 0:
        raise ValueError(f"delta must be positive, got {delta}")
    weights = checks.complex_array("logical", logical)
    if weights.shape == () and weights in (0, 1):
        weights = np.array([1 - weights, weights])
    if weights.shape != (2,) or not weights.any():
        raise ValueError(
            f"logical must be 0, 1 or two weights that are not both 0, got {reprlib.repr(logical)}"
        )
    return _cut(N, 0, amplitude_formulas.gkp(delta, weights), normalize, target)
