"""Periodic Hamiltonians: everything follows from one period."""

import cmath
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._base import DOUBTFUL_ERROR, EPSILON, Reals, checks, warn_of_doubt
from .._group import GaussianUnitary
from .._ladder import GaussianMap
from .._model import (
    HamiltonianLike,
    Model,
    Problem,
    Reading,
    check_periodic,
    given_options,
    read_args,
    read_period,
    read_times,
    with_defaults,
)
from .integration import ClassicalEquations, Maps, flow_at
from .quadratic import classical_equations, one_mode_equations, only_quadratic

_MARGINAL = 1e-12  # the error of one period, within which a boundary of stability counts as met
_FORGOTTEN = 1e-40  # the part of its input that a channel keeps


class Floquet:
    r"""The propagator over one period of a periodic Hamiltonian, as `floquet` returns it.

    .. math:: U(t_0 + nT) = U(t_0 + T)^n

    Parameters
    ----------
    unitary : GaussianUnitary
        The propagator over one period.
    period : float
        The period T.

    Examples
    --------
    >>> import qutip_sch as sch
    >>> sch.Floquet(sch.GaussianUnitary(z=0.5), period=2).stable
    False
    """

    __module__ = "qutip_sch"
    __slots__ = ("_period", "_unitary")

    def __init__(self, unitary: GaussianUnitary, period: float) -> None:
        if not isinstance(unitary, GaussianUnitary):
            raise TypeError(f"unitary must be a GaussianUnitary, got {type(unitary).__name__}")
        self._unitary, self._period = unitary, read_period(period)

    @property
    def period(self) -> float:
        """The period T."""
        return self._period

    def _classify(self) -> tuple[complex, float, float]:
        """Return mu, abs(nu), and a margin that is positive if elliptic and 0 on the boundary."""
        mu, nu, _ = self._unitary.to_bogoliubov()
        margin = abs(mu.imag) - abs(nu)
        return mu, abs(nu), margin if abs(margin) > _MARGINAL * abs(mu) else 0.0

    @property
    def exponent(self) -> complex:
        r"""The Floquet exponent. A period multiplies the two modes by :math:`e^{\pm\lambda T}`.

        Its real part, at least 0, is the rate at which amplitudes grow. Its imaginary part, from
        0 to :math:`\pi/T`, is the quasi-frequency, up to a sign and multiples of :math:`2\pi/T`.
        """
        mu, nu, margin = self._classify()
        # The sine of the angle keeps its digits near a boundary, where the trace does not.
        sine = math.sqrt(abs(margin)) * math.sqrt(abs(mu.imag) + nu)
        if margin > 0:
            return complex(0, math.atan2(sine, mu.real)) / self._period
        return complex(math.asinh(sine), math.pi * (mu.real < 0)) / self._period

    @property
    def stable(self) -> bool:
        """Whether all motion stays bounded.

        Growth that is only linear, as of a free particle or under a resonant force, counts as
        unstable, although the exponent has no real part.
        """
        mu, nu, margin = self._classify()
        if margin:
            return margin > 0
        return nu <= _MARGINAL and (mu.real < 0 or abs(self._unitary.alpha) <= 1e-9)

    def after(self, periods: int) -> GaussianUnitary:
        """Return the propagator over a whole number of periods, which may be negative.

        Examples
        --------
        >>> import qutip_sch as sch
        >>> sch.Floquet(sch.GaussianUnitary(alpha=0.5), period=1).after(10**6)
        GaussianUnitary(alpha=500000.0)
        """
        count = checks.integer("periods", periods, -checks.LARGEST_INTEGER)
        if abs(count) * self.exponent.real * self._period > 690:
            raise OverflowError(f"the motion outgrows the floats within {count} periods")
        if count:
            # Near a boundary of stability the exponent is the root of a rounding error.
            sine = abs(cmath.sinh(self.exponent * self._period))
            error = EPSILON * abs(count) * (1 + self._classify()[1] / max(sine, 1 / abs(count)))
            if error > 1e-6:
                warn_of_doubt(f"{count} periods may magnify rounding errors to {error:.0e}")
        base = self._unitary if count >= 0 else self._unitary.dag()
        result = base if count else GaussianUnitary()
        for bit in f"{abs(count):b}"[1:]:
            result = result @ result @ base if bit == "1" else result @ result
        return result

    def __repr__(self) -> str:
        return f"Floquet({self._unitary!r}, period={self._period!r})"

    def __reduce__(self) -> tuple[type, tuple[GaussianUnitary, float]]:
        return type(self), (self._unitary, self._period)


def floquet(
    H: HamiltonianLike,
    period: float,
    *,
    start: float = 0,
    args: dict[str, Any] | None = None,
    options: dict[str, Any] | None = None,
) -> Floquet:
    r"""Solve one period of a periodic Hamiltonian, for its stability and for all later periods.

    .. math:: H(t + T) = H(t), \qquad U(t_0 + nT) = U(t_0 + T)^n

    Parameters
    ----------
    H, args, options
        As for `sesolve`. Sampled coefficients must bring their own times.
    period : float
        The period T. It is refused if H is seen not to repeat.
    start : float
        The time :math:`t_0` from which periods are counted.

    Examples
    --------
    A pump at twice the frequency is unstable, however weak it is:

    >>> import qutip_sch as sch
    >>> H = sch.QuadraticHamiltonian(omega=1, pump=lambda t: 0.01 * np.exp(-2j * t))
    >>> cycle = sch.floquet(H, np.pi)
    >>> cycle.stable, round(cycle.exponent.real, 12), round(abs(cycle.after(1000).z) / np.pi, 9)
    (False, 0.01, 10.0)
    """
    period, start = read_period(period), checks.real_number("start", start)
    times = read_times("period", [start, start + period])
    options = with_defaults(given_options(options))

    def solve(model: Model) -> Floquet:
        equations = one_mode_equations(model)
        flow = flow_at(equations, times, options)
        # Last, as a pulse that only this check saw would call off the search of an idle term.
        check_periodic("H", equations.sample, model.knots, start, period)
        return Floquet(GaussianUnitary(*flow.elements()[1]), period)

    return only_quadratic(
        Problem(H, None, Reading(read_args(args), start), times), solve, "qutip.FloquetBasis"
    )


def periodic_steady_maps(model: Model, period: float) -> Callable[[Reals], GaussianMap]:
    """Return a function from times of a period to the channels that lead to the steady state then.

    The channel of one period is squared again and again, until it has forgotten its input.
    """
    equations: ClassicalEquations[Any] = classical_equations(model)
    options = with_defaults({})
    forever: Maps = flow_at(equations, np.array([0, period]), options)[[1]]
    growth = float(np.abs(np.linalg.eigvals(forever.gaussian().matrix[..., 0])).max())
    if growth > 1 - _MARGINAL:
        raise ValueError(
            "there is no steady state: each period multiplies an amplitude by "
            f"{growth:.6g}, so the model is undamped, or at or above threshold"
        )
    if (error := options["rtol"] / (1 - growth)) > DOUBTFUL_ERROR:
        warn_of_doubt(
            f"the model relaxes so slowly that its steady state may be off by {error:.0e}"
        )
    with np.errstate(under="ignore"):
        while np.abs(forever.gaussian().matrix).max() > _FORGOTTEN:
            forever = forever.after(forever)

    def maps(times: Reals) -> GaussianMap:
        flow: Maps = flow_at(equations, np.append(0.0, times), options)[1:]
        with np.errstate(under="ignore"):
            return flow.after(forever).gaussian()

    return maps
