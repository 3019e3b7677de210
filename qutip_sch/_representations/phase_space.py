"""Coherent-state amplitudes, and the Q, Wigner and characteristic functions."""

import math
from typing import Any, TypeAlias

import numpy as np
import qutip
from numpy.typing import ArrayLike

from .._base import Complexes, Reals, RealsOrComplexes, checks, cost, single_mode
from .._group import SECONDS_PER_HERMITE, SPARE_POINTS
from .._kernels import coherent_series
from . import low_levels, qutip_arguments
from .lattice import ROUNDING, Lattice, Profiles
from .qutip_arguments import WignerMethod

# An array, or with method="fft" a pair. A union would make each caller's checker ask which.
WignerValues: TypeAlias = Any

_ROOT_TWO = math.sqrt(2)
_COHERENT_REACH = 40  # this far outside a level's circle, its overlap is below any double
# A window of n levels that starts above this times sqrt(n) is quicker as n kets than as a matrix.
_HIGH_WINDOW = 1000
_LEAST_WEIGHT = 1e-15  # relative to the largest; a smaller eigenvalue is rounding


def _axis(name: str, values: ArrayLike) -> Reals:
    axis = checks.real_array(name, values)
    if axis.ndim > 1:
        raise ValueError(
            f"{name} must be one-dimensional, got shape {axis.shape}; pass the axis, not a mesh"
        )
    return axis.reshape(-1)


def _grid(xvec: ArrayLike, yvec: ArrayLike | None, g: float) -> tuple[Reals, Reals, float]:
    x = _axis("xvec", xvec)
    y = x if yvec is None else _axis("yvec", yvec)
    g = checks.real_number("g", g)
    if not 1e-150 <= abs(g) <= 1e150:  # its square must be a double
        raise ValueError(f"g must be positive or negative, of a size from 1e-150 to 1e150, got {g}")
    cost.fits_in_memory(80 * len(x) * len(y), f"a {len(y)} x {len(x)} grid", "use fewer points")
    return x, y, g


def _scaled(values: Reals, factor: float) -> Reals:
    """Multiply, holding what would overflow at a distance where every state is 0."""
    with np.errstate(over="ignore"):
        return np.clip(values * factor, -1e100, 1e100)


def _as_kets(state: Complexes, first: int) -> tuple[Complexes, Reals] | None:
    """Return kets and their weights, unless the state is better treated as a matrix."""
    if state.ndim == 1:
        return state[None], np.ones(1)
    if first < _HIGH_WINDOW * math.sqrt(len(state)):
        return None
    weights, kets = np.linalg.eigh(state)
    needed = np.abs(weights) >= _LEAST_WEIGHT * np.abs(weights).max()
    return np.ascontiguousarray(kets.T[needed]), weights[needed]


def _hermitian_profiles(lattice: Lattice, state: Complexes, first: int, points: int) -> Profiles:
    """Return profiles whose integral F gives that of the state as Re F - Im F."""
    if kets := _as_kets(state, first):
        return lattice.of_kets(*kets, first, points)
    # The symmetric real part meets only cosines and the antisymmetric imaginary part only sines,
    # so one real matrix carries both.
    return lattice.of_real_matrix(state.real + state.imag, first, points)


def _overlaps(ket: Complexes, first: int, alpha: Complexes) -> Complexes:
    top = first + len(ket)
    near = np.abs(alpha) < math.sqrt(top) + _COHERENT_REACH
    cost.finishes_in_time(
        (np.count_nonzero(near) + SPARE_POINTS) * top * SECONDS_PER_HERMITE,
        f"a state that reaches level {top}, on {alpha.size} points,",
        "use fewer points",
    )
    values = np.zeros(alpha.shape, np.complex128)
    values[near] = coherent_series(alpha[near], first, ket)
    return values


def _coherent_diagonal(state: Complexes, first: int, alpha: Complexes) -> Reals:
    """Return <alpha|rho|alpha>."""
    if kets := _as_kets(state, first):
        total = np.zeros(alpha.shape)
        for ket, weight in zip(*kets, strict=True):
            overlaps = _overlaps(ket, first, alpha)
            total += weight * (overlaps.real**2 + overlaps.imag**2)
    else:
        lattice = Lattice(first + len(state), blurred=True)
        x, p = _scaled(alpha.real.ravel(), _ROOT_TWO), _scaled(alpha.imag.ravel(), _ROOT_TWO)
        profiles = _hermitian_profiles(lattice, state, first, len(np.unique(x)))
        values = lattice.at_points(profiles, x, p).reshape(alpha.shape)
        total = np.asarray(2 * (values.real - values.imag))
    # Rounding must not make a probability negative; an operator that is no state may.
    total[(total < 0) & (total > -ROUNDING * np.abs(state).max())] = 0
    return total


def coherent_amplitude(state: qutip.Qobj, alpha: ArrayLike, *, offset: int = 0) -> RealsOrComplexes:
    r"""Return the overlap of a state with normalised coherent states.

    .. math:: \langle\alpha|\psi\rangle
        = e^{-|\alpha|^2/2} \sum_n \psi_n\, \alpha^{*n} / \sqrt{n!}

    A density matrix has no amplitude, and gives the real :math:`\langle\alpha|\rho|\alpha\rangle`.

    Parameters
    ----------
    state : Qobj
        A ket or a density matrix of one mode.
    alpha : array_like
        Points of any shape, which the result shares.
    offset : int
        The level that the state's first entry stands for.

    Examples
    --------
    >>> import qutip_sch as sch
    >>> abs(sch.coherent_amplitude(sch.coherent(3000, 50), [50, 51])).round(6)
    array([1.      , 0.606531])
    """
    array, first = single_mode(state, offset)
    points = checks.complex_array("alpha", alpha)
    if array.ndim == 1:
        return _overlaps(array, first, points)[()]
    return _coherent_diagonal(array, first, points)[()]


def qfunc(
    state: qutip.Qobj,
    xvec: ArrayLike,
    yvec: ArrayLike,
    g: float = _ROOT_TWO,
    precompute_memory: float | None = 1024,
    cutoff: int = 170,
    *,
    offset: int = 0,
) -> Reals:
    r"""Return the Husimi Q function on a grid; a stand-in for ``qutip.qfunc``.

    .. math:: Q(x, y) = \frac{g^2}{4\pi} \langle\alpha|\rho|\alpha\rangle,
        \qquad \alpha = g (x + i y)/2

    The result and the arguments are as for `wigner`. ``precompute_memory`` and ``cutoff`` tune
    QuTiP's algorithm, and are checked and ignored.

    Examples
    --------
    >>> import qutip_sch as sch
    >>> (sch.qfunc(sch.coherent(3000, 50), [50, 51], [0], g=2) * np.pi).round(6)
    array([[1.      , 0.367879]])
    """
    qutip_arguments.check_qfunc_tuning(precompute_memory, cutoff)
    array, first = single_mode(state, offset)
    x, y, g = _grid(xvec, yvec, g)
    alpha = _scaled(x, g / 2) + 1j * _scaled(y, g / 2)[:, None]
    return g * g / (4 * math.pi) * _coherent_diagonal(array, first, alpha)


def wigner(
    state: qutip.Qobj | None = None,
    xvec: ArrayLike | None = None,
    yvec: ArrayLike | None = None,
    method: WignerMethod = "clenshaw",
    g: float = _ROOT_TWO,
    sparse: bool = False,
    parfor: bool = False,
    offset: int = 0,
    *,
    psi: qutip.Qobj | None = None,
) -> WignerValues:
    r"""Return the Wigner function on a grid; a stand-in for ``qutip.wigner``.

    .. math:: W(x, y) = \frac{g^2}{2\pi}
        \operatorname{Tr}\big(\rho\, D(\alpha) (-1)^{a^\dagger a} D(\alpha)^\dagger\big),
        \qquad \alpha = g (x + i y)/2

    Parameters
    ----------
    state : Qobj
        A ket, a bra or a density matrix of one mode. ``psi`` is QuTiP's name for it.
    xvec, yvec : array_like
        The axes, in any order and at any spacing. ``yvec`` defaults to ``xvec``.
    method : {"clenshaw", "iterative", "laguerre", "fft"}
        All give the same exact values. As in QuTiP, ``"fft"`` replaces ``yvec`` by an axis of its
        own, which follows from the length and the first step of ``xvec``.
    g : float
        The scale of the axes. The default makes them position and momentum with ħ = 1.
    sparse, parfor : bool
        They tune QuTiP's algorithm, and are checked and ignored.
    offset : int
        The level that the state's first entry stands for.

    Returns
    -------
    ndarray
        Of shape ``(len(yvec), len(xvec))``. With ``method="fft"``, a pair of that and its y axis.

    Examples
    --------
    >>> import qutip_sch as sch
    >>> (sch.wigner(qutip.basis(1002, 1001), [0]) * np.pi).round(10)
    array([[-1.]])
    """
    state = qutip_arguments.wigner_state(state, psi)
    if xvec is None:
        raise TypeError("xvec must be given: it is the axis on which to find the Wigner function")
    qutip_arguments.check_wigner_tuning(method, sparse, parfor)
    array, first = single_mode(state, offset)
    x, y, g = _grid(xvec, None if method == "fft" else yvec, g)
    if method == "fft":
        y = qutip_arguments.fourier_axis(x, g)
    if first + len(array) <= low_levels.MOST_LEVELS:
        tables = 32 * (first + len(array)) * (len(x) + len(y))
        cost.fits_in_memory(tables, f"a {len(y)} x {len(x)} grid", "use fewer points")
        W = low_levels.wigner(array, first, _scaled(x, g), _scaled(y, g))
        W *= g * g / 2
    else:
        lattice = Lattice(first + len(array))
        profiles = _hermitian_profiles(lattice, array, first, len(x))
        values = lattice.on_grid(profiles, _scaled(x, g / _ROOT_TWO), _scaled(y, g / _ROOT_TWO))
        W = g * g / (2 * math.pi) * (values.real - values.imag)
    return (W, y) if method == "fft" else W


def characteristic(state: qutip.Qobj, alpha: ArrayLike, *, offset: int = 0) -> Complexes:
    r"""Return the symmetrically ordered characteristic function.

    .. math:: \chi(\alpha) = \operatorname{Tr}\big(\rho\, D(\alpha)\big)

    The arguments are those of `coherent_amplitude`. A rectangular mesh of points is much quicker
    than as many scattered ones.

    Examples
    --------
    >>> import qutip_sch as sch
    >>> sch.characteristic(qutip.basis(2, 1), [0, 2j]).real.round(6)
    array([ 1.      , -0.406006])
    """
    array, first = single_mode(state, offset)
    points = checks.complex_array("alpha", alpha)
    # D(alpha) is a reflection about the origin followed by one about alpha / 2.
    x, p = -points.real.ravel() / _ROOT_TWO, -points.imag.ravel() / _ROOT_TWO
    lattice, count = Lattice(first + len(array)), len(np.unique(x))
    if kets := _as_kets(array, first):
        profiles = lattice.of_kets(*kets, first, count, mirrored=True)
        return lattice.at_points(profiles, x, p).reshape(points.shape)[()]
    mirrored = array * (1 - 2 * (np.arange(first, first + len(array)) % 2))
    real, imag = (
        lattice.of_real_matrix(part.copy(), first, count) for part in (mirrored.real, mirrored.imag)
    )
    return lattice.at_points(lambda u: real(u) + 1j * imag(u), x, p).reshape(points.shape)[()]
