"""Between Fock amplitudes and wave functions of position, momentum or a rotated quadrature."""

import math
from typing import Any

import numpy as np
import qutip
from numpy.typing import ArrayLike

from .._base import (
    Complexes,
    LayerLike,
    Reals,
    RealsOrComplexes,
    checks,
    cost,
    layer,
    single_mode,
    to_qobj,
)
from .._group import SECONDS_PER_HERMITE, SPARE_POINTS, rotation_factors
from .._kernels import hermite_series, hermite_table
from . import grid_projection
from .grid_projection import WaveFunction
from .lattice import ROUNDING

_TABLE_ENTRIES = 2**20  # bounds the memory of each table of Hermite functions
_PRODUCTS_PER_HERMITE = 16  # terms of a matrix product in the time of one Hermite function


def _quadrature(quadrature: Any) -> str | float:
    if isinstance(quadrature, str):
        return checks.choice("quadrature", quadrature, ("position", "momentum"))
    return checks.real_number("quadrature", quadrature)


def _unit(quadrature: str | float, **constants: Any) -> float:
    """Return the oscillator's own length, or its momentum, in the caller's units."""
    roots = []
    for name, given in constants.items():
        value = checks.real_number(name, given)
        if not 1e-100 <= value <= 1e100:
            raise ValueError(f"{name} must be positive, between 1e-100 and 1e100, got {value}")
        roots.append(math.sqrt(value))
    mass, frequency, hbar = roots
    return hbar * mass * frequency if quadrature == "momentum" else hbar / (mass * frequency)


def _turns(quadrature: str | float, first: int, count: int) -> Complexes:
    """Return the factors that turn this quadrature into the position."""
    if isinstance(quadrature, float):
        return rotation_factors(-quadrature, first, count)
    if quadrature == "position":
        return np.ones(count, np.complex128)
    return np.array([1, -1j, -1, 1j])[np.arange(first, first + count) % 4]


def _density(matrix: Reals, first: int, x: Reals) -> Reals:
    density = np.empty(len(x))
    chunk = max(256, _TABLE_ENTRIES // len(matrix))
    for start in range(0, len(x), chunk):
        table = hermite_table(x[start : start + chunk], first, len(matrix))
        density[start : start + chunk] = np.einsum("nj,nj->j", table, matrix @ table)
    # Rounding must not make a probability negative; an operator that is no state may.
    density[(density < 0) & (density > -ROUNDING * np.abs(matrix).max())] = 0
    return density


def wavefunction(
    state: qutip.Qobj,
    xvec: ArrayLike,
    *,
    offset: int = 0,
    quadrature: str | float = "position",
    mass: float = 1,
    frequency: float = 1,
    hbar: float = 1,
) -> RealsOrComplexes:
    r"""Return the wave function of a ket, or the probability density of a density matrix.

    .. math:: \psi(x) = \sum_n \psi_n \frac{H_n(x)\, e^{-x^2/2}}{\sqrt{2^n n! \sqrt\pi}}

    Parameters
    ----------
    state : Qobj
        A ket or a density matrix of one mode.
    xvec : array_like
        Points of any shape, which the result shares.
    offset : int
        The level that the state's first entry stands for.
    quadrature : "position", "momentum" or float
        What ``xvec`` measures. An angle :math:`\theta` stands for the length
        :math:`x \cos\theta + p \sin\theta / (m\omega)`, with amplitudes
        :math:`\psi_n e^{-in\theta}`.
    mass, frequency, hbar : float
        The oscillator whose levels these are, with its angular frequency. The defaults give
        QuTiP's :math:`x = (a + a^\dagger)/\sqrt2`.

    Returns
    -------
    ndarray
        The complex :math:`\langle x|\psi\rangle`, or the real :math:`\langle x|\rho|x\rangle`.

    Examples
    --------
    >>> import qutip_sch as sch
    >>> sch.wavefunction(qutip.basis(2, 1), [-1, 0, 1]).real.round(4)
    array([-0.6443,  0.    ,  0.6443])
    """
    array, first = single_mode(state, offset)
    points, quadrature = checks.real_array("xvec", xvec), _quadrature(quadrature)
    unit = _unit(quadrature, mass=mass, frequency=frequency, hbar=hbar)
    top = first + len(array)
    cost.finishes_in_time(
        (points.size + SPARE_POINTS)
        * (top + array.size / _PRODUCTS_PER_HERMITE)
        * SECONDS_PER_HERMITE,
        f"a state that reaches level {top}, on {points.size} points,",
        "use fewer points",
    )
    with np.errstate(over="ignore"):  # every level is 0 at infinity
        x = points.ravel() / unit
    turns = _turns(quadrature, first, len(array))
    values: RealsOrComplexes
    if array.ndim == 1:
        values = hermite_series(x, first, array * turns) / math.sqrt(unit)
    else:
        values = _density((turns[:, None] * array * turns.conj()).real.copy(), first, x) / unit
    return values.reshape(points.shape)[()]


def from_wavefunction(
    N: int,
    psi: WaveFunction | ArrayLike,
    xvec: ArrayLike | None = None,
    *,
    offset: int = 0,
    normalize: bool = False,
    quadrature: str | float = "position",
    mass: float = 1,
    frequency: float = 1,
    hbar: float = 1,
    dtype: LayerLike = None,
) -> qutip.Qobj:
    r"""Return the ket of a wave function; the inverse of `wavefunction`.

    .. math:: \psi_n = \int \langle n|x\rangle\, \psi(x)\, dx

    The arguments that are not listed here are those of `wavefunction`.

    Parameters
    ----------
    N : int
        The number of levels.
    psi : callable or array_like
        A function of an array or of one number, or its values at ``xvec``.
    xvec : array_like, optional
        The points, in any order; an even spacing is the most accurate. For a function they are
        chosen and refined automatically unless they are given.
    normalize : bool
        Whether to rescale the result to norm 1.
    dtype : type or str, optional
        A QuTiP data layer.

    Warns
    -----
    TruncationWarning
        If the grid is too short or too coarse for amplitudes right to about 1e-9, or if the
        levels miss more than 1e-6 of the probability.

    Examples
    --------
    >>> import qutip_sch as sch
    >>> ket = sch.from_wavefunction(30, lambda x: np.exp(-((x - 2) ** 2) / 2), normalize=True)
    >>> ket == sch.coherent(30, np.sqrt(2))
    True
    """
    target, N, offset = layer(dtype), checks.integer("N", N, 1), checks.integer("offset", offset)
    quadrature = _quadrature(quadrature)
    unit = _unit(quadrature, mass=mass, frequency=frequency, hbar=hbar)
    if isinstance(psi, qutip.Qobj):  # which is callable
        raise TypeError("psi must be a function or an array of its values, got a Qobj")
    if xvec is not None:
        projection = grid_projection.from_samples(psi, xvec, unit, offset, N)
    elif callable(psi):
        projection = grid_projection.from_function(psi, unit, offset, N)
    else:
        raise ValueError("xvec must be given when psi is an array of values, got None")
    amplitudes = grid_projection.report(projection, offset, normalize)
    if not normalize:
        amplitudes = amplitudes * math.sqrt(unit)
    return to_qobj(amplitudes * _turns(quadrature, offset, N).conj(), target)
