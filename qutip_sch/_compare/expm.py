"""QuTiP's product of matrix exponentials beside the exact block."""

import dataclasses
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import qutip

from .._base import Complexes, checks, cost
from .._operators import displace_squeeze, matrix_element
from .report import Report, table
from .search import levels_needed

_SMALLEST_TOL = 1e-13  # below it, rounding would pass for an effect of the cutoff
_RANDOM_SAMPLES = 10
_TIMING_SECONDS, _TIMING_REPEATS = 0.3, 5


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class ExpmComparison(Report):
    r"""What `compare_expm` found. It prints as a table.

    Attributes
    ----------
    N, alpha, z, tol, max_levels
        The arguments of the comparison.
    exact, expm : ndarray
        Our matrix and QuTiP's.
    levels_needed : int or None
        The size of the space from which QuTiP's N × N corner is within ``tol`` of ours. It is None
        if ``max_levels`` is not enough.
    unitarity_exact, unitarity_expm : float
        The largest modulus of an element of :math:`U^\dagger U - 1`.
    time_exact, time_expm : float
        Seconds to build each matrix, without compilation.
    samples : tuple of (int, int)
        The rows and columns of the elements that were checked against `matrix_element`.
    error_exact, error_expm : float
        The largest absolute error of each matrix on those elements.
    """

    N: int
    alpha: complex
    z: complex
    tol: float
    max_levels: int
    exact: Complexes
    expm: Complexes
    levels_needed: int | None
    unitarity_exact: float
    unitarity_expm: float
    time_exact: float
    time_expm: float
    samples: tuple[tuple[int, int], ...]
    error_exact: float
    error_expm: float

    @property
    def difference(self) -> Complexes:
        """QuTiP's matrix minus ours, element by element."""
        return self.expm - self.exact

    @property
    def trusted_levels(self) -> int:
        """The largest k for which QuTiP's leading k × k block is within ``tol`` of ours."""
        rows, columns = np.nonzero(np.abs(self.difference) > self.tol)
        return int(np.maximum(rows, columns).min(initial=self.N))

    def plot(self, *, fig: Any = None, axes: Any = None) -> tuple[Any, Any]:
        """Draw both matrices and their difference; return the figure and its three axes."""
        from .. import plot

        return plot._expm_comparison(self, fig, axes)

    def __repr__(self) -> str:
        sizes, N = np.abs(self.difference), self.N
        row, column = divmod(int(sizes.argmax()), N)
        alpha, z = (f"{value if value.imag else value.real:g}" for value in (self.alpha, self.z))
        errors = f"{self.error_exact:.1e}", f"{self.error_expm:.1e}"
        unitarity = f"{self.unitarity_exact:.1e}", f"{self.unitarity_expm:.1e}"
        rows = [
            ("", "qutip_sch", "QuTiP expm"),
            (f"error on {len(self.samples)} certified elements", *errors),
            ("departure from unitarity", *unitarity),
            ("time (ms)", f"{1e3 * self.time_exact:.3f}", f"{1e3 * self.time_expm:.3f}"),
        ]
        needed = f"{self.levels_needed} levels (searched up to {self.max_levels})"
        if self.levels_needed is None:
            needed = f"more than {self.max_levels} levels (not reached; raise max_levels)"
        return (
            f"D(alpha) S(z) on {N} levels, with alpha = {alpha} and z = {z}\n\n{table(rows)}\n\n"
            f"The largest difference is {sizes.max():.1e}, at [{row}, {column}].\n"
            f"To within {self.tol:g}, {self.trusted_levels} of QuTiP's {N} levels can be trusted.\n"
            f"For the whole {N} x {N} corner, expm needs {needed}."
        )


def _qutip_product(N: int, alpha: complex, z: complex) -> qutip.Qobj:
    """Build only the factors that a user would, so that the time is fair."""
    if N == 1:  # the cut generators are 0, and not every QuTiP can build them
        return qutip.qeye(1)
    if not z:
        return qutip.displace(N, alpha)
    return qutip.displace(N, alpha) @ qutip.squeeze(N, z) if alpha else qutip.squeeze(N, z)


def _timed(build: Callable[[], qutip.Qobj]) -> tuple[Complexes, float]:
    """Return a matrix and the best of a few times, or the only one if it is slow."""
    seconds: list[float] = []
    while len(seconds) < _TIMING_REPEATS and sum(seconds) < _TIMING_SECONDS:
        start = time.perf_counter()
        built = build()
        seconds.append(time.perf_counter() - start)
    return built.full(), min(seconds)


def _samples(exact: Complexes, expm: Complexes) -> tuple[tuple[int, int], ...]:
    """Pick the corners, the worst disagreement, and some elements that either finds large."""
    N, sizes = len(exact), (np.abs(exact) + np.abs(expm)).ravel()
    drawn = np.random.default_rng(0).choice(N * N, _RANDOM_SAMPLES, p=sizes / sizes.sum())
    extremes = np.abs(exact).argmax(), np.abs(expm - exact).argmax()
    indices = {0, N - 1, N * (N - 1), N * N - 1, *map(int, extremes), *drawn.tolist()}
    return tuple(divmod(index, N) for index in sorted(indices))


def _certified(m: int, n: int, alpha: complex, z: complex) -> complex:
    # A ball, unlike a double, is given for an element of any size.
    return complex(matrix_element(m, n, alpha, z, digits=17))


def _departure_from_unitarity(matrix: Complexes) -> float:
    return float(np.abs(matrix.conj().T @ matrix - np.eye(len(matrix))).max())


def compare_expm(
    N: int, alpha: complex = 0, z: complex = 0, *, tol: float = 1e-10, max_levels: int | None = None
) -> ExpmComparison:
    r"""Compare ``qutip.displace(N, alpha) * qutip.squeeze(N, z)`` with `displace_squeeze`.

    .. math:: \Delta_{mn} = \big(e^{\alpha a_N^\dagger - \alpha^* a_N}\,
        e^{(z^* a_N^2 - z a_N^{\dagger 2})/2}\big)_{mn} - \langle m|D(\alpha) S(z)|n\rangle

    Neither matrix is assumed to be right: both are checked on a sample of elements against
    `matrix_element`, which is certified and shares no arithmetic with them.

    Parameters
    ----------
    N, alpha, z
        As for `displace_squeeze`.
    tol : float
        The absolute difference up to which two elements agree; at least 1e-13 and below 1.
    max_levels : int, optional
        The bound of the search for the space that expm needs; by default 2000, or ``2 * N`` if
        that is more.

    Returns
    -------
    ExpmComparison

    Examples
    --------
    >>> import qutip_sch as sch
    >>> comparison = sch.compare_expm(40, 2)
    >>> comparison.trusted_levels, comparison.levels_needed
    (19, 66)
    """
    N, tol = checks.integer("N", N, 1), checks.real_number("tol", tol)
    alpha, z = checks.complex_number("alpha", alpha), checks.complex_number("z", z)
    if not _SMALLEST_TOL <= tol < 1:
        raise ValueError(f"tol must be at least {_SMALLEST_TOL:g} and below 1, got {tol:g}")
    most = checks.integer("max_levels", max(2000, 2 * N) if max_levels is None else max_levels, N)
    cost.finishes_in_time(2e-8 * N**3, f"QuTiP's expm with N = {N}", "use a smaller N")
    request, cure = f"a search up to max_levels = {most}", "use a smaller max_levels"
    cost.finishes_in_time(1.5e-9 * most**3, request, cure)
    cost.fits_in_memory(100 * most**2, request, cure)
    _certified(0, 0, alpha, z)  # which refuses what is past its limits, before expm can overflow
    displace_squeeze(N, alpha, z, dtype="dense")  # compiles whichever kernel is timed next
    exact, time_exact = _timed(lambda: displace_squeeze(N, alpha, z, dtype="dense"))
    expm, time_expm = _timed(lambda: _qutip_product(N, alpha, z))
    samples = _samples(exact, expm)
    rows, columns = np.transpose(samples)
    certified = np.array([_certified(m, n, alpha, z) for m, n in samples])
    return ExpmComparison(
        N=N,
        alpha=alpha,
        z=z,
        tol=tol,
        max_levels=most,
        exact=exact,
        expm=expm,
        levels_needed=levels_needed(exact, alpha, z, tol, most),
        unitarity_exact=_departure_from_unitarity(exact),
        unitarity_expm=_departure_from_unitarity(expm),
        time_exact=time_exact,
        time_expm=time_expm,
        samples=samples,
        error_exact=float(np.abs(exact[rows, columns] - certified).max()),
        error_expm=float(np.abs(expm[rows, columns] - certified).max()),
    )
