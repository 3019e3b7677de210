"""The rates of the classical equations at each time, from H and the collapse operators."""

import math
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from ..._base import EPSILON, Complexes, Reals, warn_of_doubt
from ..._ladder import monomial_name
from ..model import Model, Operator, Problem, UnsuitedError
from . import quadratures
from .flows import Rates

_Answer = TypeVar("_Answer")

_LARGEST_RATE = 1e150  # its square must be a double
_DOUBTFUL_ERROR = 1e-7


def require_quadratic(model: Model) -> None:
    """Name the first term that is not quadratic in H, or not linear in a collapse operator."""
    if len(model.layout.finite) and model.layout.finite_size > 1:
        raise UnsuitedError(f"subsystem {model.layout.finite[0]} of H is no mode")
    for op in model.operators:
        most = 2 if op is model.hamiltonian else 1
        for term in op.terms:
            if term.polynomial.degree > most:
                found = monomial_name(
                    max(term.polynomial.terms, key=lambda powers: (sum(powers), min(powers)))
                )
                raise UnsuitedError(
                    f"{term.name} must be of degree at most {most} in a and a†, but has {found}"
                )


def only_quadratic(problem: Problem, solve: Callable[[Model], _Answer], other: str) -> _Answer:
    """Solve a problem that no other route takes, or refuse it and name the ``other`` solver."""
    try:
        if problem.is_open:
            raise UnsuitedError("H must be an operator, got a superoperator")
        return problem.solved(solve, trusts_edges=True)
    except UnsuitedError as error:
        raise ValueError(f"{error}; use {other} instead") from None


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


class Generator:
    """A quadratic model of one mode, whose H is checked again at every time that is sampled."""

    def __init__(self, model: Model) -> None:
        if len(model.layout.modes) > 1:
            raise UnsuitedError(f"H must act on a single mode, got dims {list(model.layout.dims)}")
        require_quadratic(model)
        self.model = model
        self._hamiltonian, *self._baths = map(_InQuadratures, model.operators)

    def sample(self, times: Reals) -> tuple[Reals, Reals]:
        """Return the `Rates` in a row for each time, and the size of the terms that make each."""
        values, sizes = np.zeros((2, len(Rates._fields), len(times)))
        forms, of_terms = self._hamiltonian.forms(self.model.sample_hamiltonian(times))
        values[: quadratures.COUNT], sizes[: quadratures.COUNT] = forms.real.T, of_terms.T
        for bath in self._baths:
            with np.errstate(over="ignore", invalid="ignore"):
                rates, scales = _bath_rates(*bath.forms(bath.operator.sample(times)))
                values += rates
                sizes += scales
        if not sizes.max() < _LARGEST_RATE:
            when = times[np.argmin(sizes.max(axis=0) < _LARGEST_RATE)]
            raise OverflowError(f"H and the rates must be below 1e150, but are not at t = {when:g}")
        return values.T, sizes.T

    def warn_of_lost_digits(self, rates: Rates, span: float) -> None:
        """Warn if one matrix holds x² and p² of such different sizes that the smaller is spoilt."""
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
