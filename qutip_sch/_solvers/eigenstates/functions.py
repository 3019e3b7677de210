"""The public functions for energy levels and eigenstates."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._model import HamiltonianLike, read_limits
from .call import EigenCall


def eigenenergies(
    H: HamiltonianLike,
    eigvals: int,
    *,
    modes: Sequence[int] | None = None,
    cutoff_tol: float = 1e-8,
    max_states: int | None = None,
    return_stats: bool = False,
) -> Any:
    r"""Return the lowest energies of a Hamiltonian, in the infinite space.

    .. math:: H |\psi_n\rangle = E_n |\psi_n\rangle, \qquad E_0 \le E_1 \le \dots

    This stands for ``H.eigenenergies(eigvals=eigvals)``, but solves the problem in the infinite
    space. A model that has no lowest state, or a well in every period of a cosine, gives the levels
    of the well that your own levels hold. A model with no mode goes to QuTiP.

    Parameters
    ----------
    H : Qobj, or any constant form that `sesolve` takes
        A Hermitian operator.
    eigvals : int
        How many energies are wanted, which may be more than your matrix has. A degenerate level
        counts once for each of its states. If H has no mode, 0 stands for all.
    modes : list of int, optional
        The subsystems that are oscillators. By default they are recognised.
    cutoff_tol : float
        The error that the levels may cause in each energy, relative to that energy or to the mean
        spacing of the energies, whichever is smaller.
    max_states : int, optional
        A cap on the size of the space, in place of the one that time and memory set.
    return_stats : bool
        Whether to return the stats too, with the keys of `mesolve`'s ``result.stats``. They also
        hold the ``"residuals"``, the norms of :math:`(H - E_n)|\psi_n\rangle` in the infinite
        space. A true energy lies within its residual of each :math:`E_n`.

    Returns
    -------
    ndarray, or a pair of it and the stats
        The energies in rising order.

    Raises
    ------
    ValueError
        If H is not Hermitian, depends on time, is quadratic and unstable, or has neither a lowest
        state nor a well with so many levels.

    Warns
    -----
    TruncationWarning
        If the cap is reached, if the levels of a well leak through its barrier by more than
        ``cutoff_tol``, or if an oscillator that could not be read reaches its last levels.
    RuntimeWarning
        If rounding leaves fewer than six digits.

    Examples
    --------
    >>> import qutip_sch as sch
    >>> x, p = qutip.position(8), qutip.momentum(8)
    >>> sch.eigenenergies(p**2 / 2 + x**2 / 2 + x**4, 3).round(7)
    array([0.8037707, 2.7378923, 5.1792917])
    """
    call = EigenCall(H, eigvals, modes, read_limits(cutoff_tol, max_states), None)
    energies, _, stats = call.answer("eigenenergies")
    return (energies, stats) if return_stats else energies


def eigenstates(
    H: HamiltonianLike,
    eigvals: int,
    *,
    modes: Sequence[int] | None = None,
    cutoff_tol: float = 1e-8,
    max_states: int | None = None,
    return_stats: bool = False,
    cut: bool = True,
) -> Any:
    r"""Return the lowest energies of a Hamiltonian and their kets, like ``Qobj.eigenstates``.

    The states are found in the infinite space, where they are orthonormal, and then cut to your
    levels without being renormalised. To lose nothing, pass ``cut=False``.

    The phases follow a parameter smoothly: each wave function is positive in its tail at large x,
    as that of a number state is. A quadratic H of one mode gives :math:`D(\alpha) S(z) |n\rangle`.

    Parameters
    ----------
    H : Qobj, or any constant form that `sesolve` takes
        A Hermitian operator.
    eigvals : int
        How many states are wanted, from the lowest. If H has no mode, 0 stands for all.
    modes : list of int, optional
        The subsystems that are oscillators. By default they are recognised.
    max_states : int, optional
        A cap on the size of the space, in place of the one that time and memory set.
    return_stats : bool
        Whether to return the stats too, with the keys of `mesolve`'s ``result.stats``.
    cutoff_tol : float
        The error that the levels may cause in the amplitudes of each ket, and in its energy.
    cut : bool
        If False, all the kets come back on the same levels, which hold their amplitudes to
        ``cutoff_tol`` and are at least your own.

    Returns
    -------
    energies : ndarray
        In rising order.
    kets : ndarray of Qobj
        One for each energy. With ``return_stats``, the result is ``((energies, kets), stats)``.

    Warns
    -----
    TruncationWarning
        If more than 1e-6 of the probability of a ket lies beyond your levels. The errors and
        the other warnings are those of `eigenenergies`.

    Examples
    --------
    The ground state of the Rabi model, in deep strong coupling:

    >>> import qutip_sch as sch
    >>> a, sm = qutip.qeye(2) & qutip.destroy(8), qutip.destroy(2) & qutip.qeye(8)
    >>> H = a.dag() * a + sm.dag() * sm + 2 * (sm + sm.dag()) * (a + a.dag())
    >>> energies, kets = sch.eigenstates(H, 2, cut=False)
    >>> energies.round(7), round(sch.expect(a.dag() * a, kets[0]), 5)
    (array([-3.5169336, -3.5165806]), 3.97776)
    """
    call = EigenCall(H, eigvals, modes, read_limits(cutoff_tol, max_states), bool(cut))
    energies, kets, stats = call.answer("eigenstates")
    as_array = np.empty(len(kets), object)
    as_array[:] = kets
    return ((energies, as_array), stats) if return_stats else (energies, as_array)
