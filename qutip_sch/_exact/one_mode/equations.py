"""The rates of the classical equations at each time, from H and the collapse operators."""

import copy
import math
from typing import Self

import numpy as np

from ..._base import EPSILON, Complexes, Reals, warn_of_doubt
from ..._model import Model, Operator, Sampler
from ..integration import by_doubling, check_rates, warn_of_long_turn, wrapped
from . import quadratures
from .constant import closed_flow, is_round, round_flow, turning_flow
from .flows import Flow, Rates, velocity

_DOUBTFUL_ERROR = 1e-7


class _InQuadratures:
    """An operator of one mode, in the basis of `quadratures`."""

    def __init__(self, op: Operator) -> None:
        self.operator = op
        fixed, self._varying = (
            quadratures.from_ladder([term.polynomial for term in terms])
            for terms in (op.fixed, op.varying)
        )
        self.fixed, self._fixed_size = fixed.sum(axis=0), np.abs(fixed).sum(axis=0)
        self.fixed_rounding = EPSILON * (quadratures.by_degree(np.abs(fixed)) * (fixed != 0)).sum(
            axis=0
        )
        self.largest_fixed = quadratures.by_degree(np.abs(fixed)).max(axis=0, initial=0)
        self.varies = np.asarray(self._varying.any(axis=0))

    def forms(self, coefficients: Complexes) -> tuple[Complexes, Reals]:
        """Return the six numbers for each row of coefficients, and the size of their terms."""
        sizes = self._fixed_size + np.abs(coefficients) @ np.abs(self._varying)
        # What QuTiP's sparse arithmetic has dropped counts as the rounding of a term of this size.
        sizes += self.operator.floor / (500 * EPSILON) * self.varies
        return self.fixed + coefficients @ self._varying, sizes


def _bath_rates(forms: Complexes, sizes: Reals) -> tuple[Rates, Rates]:
    """Return what one collapse operator adds to the rates, and to the sizes of their terms."""
    (one, x, p, *_), (one_size, x_size, p_size, *_) = forms.T, sizes.T
    zero, mixed, gain = np.zeros(len(forms)), x.conj() * p, abs(x + 1j * p) ** 2 / 2
    # The constant part of a collapse operator acts as a force.
    hx, hp = -(one.conj() * x).imag, -(one.conj() * p).imag
    force, noise = one_size * (x_size + p_size), (x_size + p_size) ** 2
    closed = dict.fromkeys(("one", "hxx", "hpp", "hxp"), zero)
    diffusion = {"dxx": abs(p) ** 2, "dxp": -mixed.real, "dpp": abs(x) ** 2}
    gain_size = np.sqrt(gain * noise) + EPSILON * noise
    return (
        Rates(hx=hx, hp=hp, decay=mixed.imag, gain=gain, **diffusion, **closed),
        Rates(
            hx=force,
            hp=force,
            decay=noise,
            gain=gain_size,
            **dict.fromkeys(diffusion, noise),
            **closed,
        ),
    )


class OneModeEquations:
    """A quadratic model of one mode, whose H is checked again at every time that is sampled."""

    def __init__(self, model: Model) -> None:
        self.model, self._frequency = model, 0.0  # which has been taken out
        self.sampler = Sampler(model)
        self._hamiltonian, *self._baths = map(_InQuadratures, model.operators)

    def sample(self, times: Reals) -> tuple[Reals, Reals]:
        """Return the `Rates` in a row for each time, and the size of the terms that make each."""
        values, sizes = np.zeros((2, len(Rates._fields), len(times)))
        of_hamiltonian, *of_baths = self.sampler(times)
        forms, of_terms = self._hamiltonian.forms(of_hamiltonian)
        values[: quadratures.COUNT], sizes[: quadratures.COUNT] = forms.real.T, of_terms.T
        for bath, coefficients in zip(self._baths, of_baths, strict=True):
            with np.errstate(over="ignore", invalid="ignore"):
                rates, scales = _bath_rates(*bath.forms(coefficients))
                values += rates
                sizes += scales
        check_rates(sizes.T, times)
        if self._frequency:
            Rates(*values).hxx[:] = Rates(*values).hpp[:] = Rates(*values).hxx - self._frequency
        return values.T, sizes.T

    @property
    def fixed_rates(self) -> Rates:
        """The rates of H's constant terms."""
        return Rates(*self._hamiltonian.fixed.real[:, None], *np.zeros((5, 1)))

    def warn_of_rounding(self, values: Reals, span: float) -> None:
        rates = Rates(*values)
        square = np.sort(rates.frequency_squared)[values.shape[1] // 2]
        warn_of_long_turn(math.sqrt(max(square, 0)), float(rates.decay.min()), span)
        self.warn_of_lost_digits(rates, span)

    def without_rotation(self, values: Reals) -> tuple[Self, float]:
        if not self.model.is_round:
            return self, 0.0
        still = copy.copy(self)
        still._frequency = float(np.median(Rates(*values).hxx))
        return still, still._frequency

    def identity(self, count: int) -> Flow:
        return Flow.identity(count)

    def rotation(self, angles: Reals) -> Flow:
        flow, cos, sin = Flow.identity(len(angles)), np.cos(angles), np.sin(angles)
        flow.new_x[:2], flow.new_p[:2] = (cos, sin), (-sin, cos)
        flow.set_angle(-2 * wrapped(angles / 2))
        return flow

    def constant(self, values: Reals, t: Reals) -> Flow:
        rates = Rates(*values)
        if not rates.is_open:
            is_plain = values.shape[1] == 1 and rates.hxx == rates.hpp and not rates.hxp
            if is_plain and abs(rates.hxx) * np.abs(t).max() >= 1:
                return turning_flow(rates, t)
            return closed_flow(Rates(*np.broadcast_to(values, (len(values), len(t)))), t)
        return round_flow(rates, t) if is_round(rates) else by_doubling(self, values, t)

    def speed(self, bounds: Reals) -> Reals:
        return Rates(*bounds).speed

    def scales(self, bounds: Reals) -> Reals:
        one, hx, hp, hxx, hpp, hxp, decay, dxx, _, dpp, gain = bounds
        x, p = hp + hpp * hx, hx + hxx * hp
        xx, pp = dxx + hpp * hpp * dpp, dpp + hxx * hxx * dxx
        diagonal = hxp + decay + hxx * hpp
        scales = Flow.identity(len(one))
        scales.new_x, scales.new_p = (diagonal, hpp, x), (hxx, diagonal, p)
        scales.noise = xx, np.sqrt(xx) * np.sqrt(pp), pp
        scales.added = gain + (xx + pp) * (hxp + hxx + hpp)
        scales.log_det, scales.phase = decay, one + hx * x + hp * p
        return np.asarray(scales.integrated)

    def velocity(self, values: Reals, flow: Flow, source: float = 1.0) -> Reals:
        return velocity(Rates(*values), flow, source, bool(self._baths))

    def warn_of_lost_digits(self, rates: Rates, span: float) -> None:
        """Warn if one matrix holds x² and p² of such different sizes that the smaller is spoilt."""
        if rates.hxx[0] and (rates.hxx == rates.hpp).all():
            return
        rounding, fixed = (
            Rates(*part, *[0.0] * 5)
            for part in (self._hamiltonian.fixed_rounding, self._hamiltonian.fixed.real)
        )
        largest = Rates(*self._hamiltonian.largest_fixed, *[0.0] * 5).hxx
        frequency = math.sqrt(np.abs(rates.frequency_squared).min())
        span = min(span, 1 / max(rates.decay.min(), 1e-300))
        for name, small, error, large in (
            ("p²", rates.hpp, rounding.hpp, fixed.hxx),
            ("x²", rates.hxx, rounding.hxx, fixed.hpp),
        ):
            if not small.any() and 8 * EPSILON * largest >= 1:  # one of unit size has left no trace
                error = 8 * EPSILON * largest
            effect = error * abs(large) * span * min(span, 1 / max(frequency, 1e-300))
            if error > 100 * EPSILON * np.abs(small).max() and effect > _DOUBTFUL_ERROR:
                warn_of_doubt(
                    f"H holds x² and p² in one matrix, whose sum has lost digits of {name} to "
                    f"rounding, so results may be off by {min(1, effect):.0e}; use the list form "
                    "[p * p / 2, w * w * x * x / 2], or a QuadraticHamiltonian"
                )
