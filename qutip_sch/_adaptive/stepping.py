"""QuTiP's integrators, run on a system that tells how hard they work."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import qutip
from qutip.core import data
from qutip.core.cy.coefficient import FunctionCoefficient

from .._base import Complexes, to_qobj
from .._ladder import Sparse
from .._model import Arithmetic, Coefficient
from .pulses import Stretch

# QuTiP's own, 1e-8 and 1e-6, leave errors of 1e-4 after a hundred periods.
_TOLERANCES = {"atol": 1e-12, "rtol": 1e-10}
# By whether the state is a matrix. Adams's method makes the fewest calls, but Verner's steps stay
# long when the corners of a matrix turn or decay quickly.
_METHODS = {False: "adams", True: "vern7"}
_STEPS_PER_CHECK = 24  # in which nothing moves by much more than a radian
_FEWEST_CHECKS = 32  # over a run, for integrators that take no steps
_FAR_TAIL = 1e-120  # of a term, whose square would underflow in an integrator's estimate of error
_MARGIN = 8  # last bits of a time, within which a jump is located
# The longest step, in the resolutions of a stretch: these methods sample all along theirs.
_SPANS = {"vern7": 3, "vern9": 3, "tsit5": 2, "dop853": 3}
_MOST_STEPS = 10**6  # between two checks of the levels, which come far more often


class Clock:
    """The time of the model for that of the integrator, which only goes forwards.

    Integrators look beyond where they are to stop, so the time is held within a stretch.
    """

    def __init__(self, sign: int) -> None:
        self.first, self.last, self.sign = -math.inf, math.inf, sign

    def hold_within(self, start: float, stop: float) -> None:
        """Stay just inside these times of the integrator, which may be those of jumps."""
        margin = min(_MARGIN * math.ulp(max(abs(start), abs(stop))), (stop - start) / 2)
        self.first, self.last = sorted([self.sign * (start + margin), self.sign * (stop - margin)])

    def __call__(self, tau: float) -> float:
        t = self.sign * tau
        return self.first if t < self.first else self.last if t > self.last else t


class System(qutip.QobjEvo):  # type: ignore[misc]
    """A generator that counts the times at which it is used, and keeps any exception.

    An exception cannot pass cleanly through SciPy's compiled integrators, so they are left to
    finish on zeros.
    """

    steps = 0
    _latest: float | None = None
    failure: BaseException | None = None

    def matmul_data(self, t: float, state: Any, *rest: Any, **named: Any) -> Any:
        """Return the derivative; QuTiP may pass an ``out`` to add it to."""
        if t != self._latest:
            self.steps, self._latest = self.steps + 1, t
        if self.failure is None:
            try:
                return self._derivative(t, state, *rest, **named)
            except BaseException as error:
                self.failure = error
        return data.zeros_like(state)

    _derivative = qutip.QobjEvo.matmul_data


class Watched:
    """A factor in the integrator's time. A pulse may come and go between two checks of the edge."""

    def __init__(self, factor: Coefficient, clock: Clock, matrix: Sparse) -> None:
        self._far_tail = _FAR_TAIL / max(1.0, float(np.abs(matrix.value).max(initial=0)))
        self._factor = factor.function if isinstance(factor, Arithmetic) else factor
        self._clock = clock
        self._peak = self._earlier = 0.0

    def value(self, t: float) -> complex:
        """Return it, and note its size."""
        clock = self._clock
        value = self._factor(t if clock.sign > 0 and clock.first <= t <= clock.last else clock(t))
        if (size := abs(value)) > self._peak:
            self._peak = size
        return 0j if size < self._far_tail else value

    def largest(self, tau: float) -> float:
        """Return its largest size since the check before last, as integrators run ahead."""
        if not self._peak:
            self.value(tau)
        largest, self._earlier, self._peak = max(self._peak, self._earlier), self._peak, 0.0
        return largest


def linear_system(terms: Sequence[tuple[Sparse, Watched | None]], size: int, sign: int) -> System:
    """Return a sum of matrices with coefficients."""
    elements = []
    for matrix, factor in terms:
        op = to_qobj(matrix._replace(value=sign * matrix.value).to_csr(size), data.CSR)
        elements.append([op, FunctionCoefficient(factor.value, {}, "pythonic")] if factor else op)
    return System(elements, copy=False, compress=False)


def black_box(derivative: Callable[[float, Complexes], Complexes], size: int) -> System:
    """Return a system that is any function of the time and the columns."""

    def add_derivative(t: float, state: Any, out: Any = None, scale: complex = 1) -> Any:
        change = derivative(t, state.as_ndarray())
        if out is None:
            return data.Dense(
                np.asfortranarray(change if scale == 1 else scale * change), copy=False
            )
        out.as_ndarray()[...] += change if scale == 1 else scale * change
        return out

    system = System(qutip.qzero(size))
    system._derivative = add_derivative
    return system


def integrator_options(given: Mapping[str, Any], cutoff_tol: float) -> dict[str, Any]:
    """Return the user's options, with tolerances that can resolve ``cutoff_tol``."""
    tighter = min(1.0, cutoff_tol / 1e-8)
    defaults = {key: max(value * tighter, value / 1e3) for key, value in _TOLERANCES.items()}
    return {"nsteps": _MOST_STEPS, **defaults, **given}


def may_move(options: Mapping[str, Any]) -> bool:
    """Say whether the integrator can take a moving frame, whose equation is no matrix."""
    known = qutip.SESolver.avail_integrators() | qutip.MESolver.avail_integrators()
    integrator = known.get(options.get("method", _METHODS[False]))
    return bool(integrator and integrator.supports_blackbox)


class Stepper:
    """One of QuTiP's integrators, at work on one system."""

    def __init__(
        self,
        system: System,
        is_density: bool,
        options: Mapping[str, Any],
        length: float,
        stretch: Stretch,
    ) -> None:
        solver = qutip.MESolver if is_density else qutip.SESolver
        method = options.get("method", _METHODS[is_density])
        known = solver.avail_integrators()
        if method not in known:
            names = ", ".join(sorted(repr(name) for name in known if isinstance(name, str)))
            raise ValueError(f"options['method'] must be one of {names}, got {method!r}")
        self._system = system
        if method in ("vern7", "vern9"):  # their shortest step is too long for times in seconds
            options = {"min_step": min(1e-15, 1e-16 * length), **options}
        longest = min(
            _SPANS.get(method, 1) * stretch.resolution, options.get("max_step") or math.inf
        )
        options = {key: value for key, value in options.items() if key != "max_step"}
        if longest < math.inf:  # not every integrator takes 0 for no limit
            options["max_step"] = longest
        if method == "dop853" and length:  # which guesses afresh at each check, and far too low
            options.setdefault("first_step", min(longest, length))
        if not stretch.is_open:  # interpolation has no control of its error
            options["interpolate"] = False
        own = {key: options[key] for key in known[method].integrator_options if key in options}
        self._integrator = known[method](system, own)
        self.name: str = self._integrator.name or str(method)

    def start(self, tau: float, columns: Complexes) -> None:
        """Go on from this state."""
        self._tau, self._columns = tau, columns
        self._integrator.set_state(tau, data.Dense(np.asfortranarray(columns)))

    def advance(self, tau: float) -> tuple[Complexes, int]:
        """Return the state at a later time, and the steps that it took to get there."""
        if tau - self._tau <= _MARGIN * math.ulp(tau):  # which some integrators would refuse
            return self._columns, 0
        before = self._system.steps
        try:
            _, state = self._integrator.integrate(tau, copy=False)
        finally:
            if self._system.failure is not None:
                raise self._system.failure from None
        self._tau, self._columns = tau, state.to_array()
        return self._columns, self._system.steps - before


class Pace:
    """The time between checks of the edge, which follows the integrator's own steps."""

    def __init__(self, length: float, speed: float) -> None:
        self._longest = self._ceiling = length / _FEWEST_CHECKS
        self._interval = min(self._longest, _STEPS_PER_CHECK / max(speed, 1e-300))
        self._elapsed, self._steps, self._has_retaken = 0.0, 0, True

    def hold_below(self, speed: float) -> None:
        """Also resolve a motion that the steps do not show."""
        self._longest = min(self._ceiling, 1 / max(speed, 1e-300))
        self._interval = min(self._interval, self._longest)

    def next_check(self, tau: float, limit: float) -> float:
        """Return the next time, which is not left just short of the ``limit``."""
        wanted = tau + max(self._interval, 1e3 * math.ulp(tau))
        return wanted if wanted + self._interval / 4 < limit else limit

    def was_too_long(self, duration: float, steps: int) -> bool:
        """Take note of an advance, and say whether the edge could have been reached unseen."""
        self._has_retaken = steps > 12 * _STEPS_PER_CHECK and not self._has_retaken
        self._elapsed, self._steps = self._elapsed + duration, self._steps + steps
        if self._has_retaken:
            self._interval, self._elapsed, self._steps = duration * _STEPS_PER_CHECK / steps, 0.0, 0
        elif self._steps >= _STEPS_PER_CHECK or self._elapsed >= 0.99 * self._interval:
            suited = self._elapsed * _STEPS_PER_CHECK / max(1, self._steps)
            # One step may span several checks, and a fresh start takes many small ones.
            self._interval = min(
                self._longest, max(self._interval / 2, min(suited, 2 * self._interval))
            )
            self._elapsed, self._steps = 0.0, 0
        return self._has_retaken
