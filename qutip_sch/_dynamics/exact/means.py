"""Means under Gaussian maps, from the initial state alone."""

import functools
from typing import Any

import numpy as np

from ..._base import EPSILON, Complexes, Reals, warn_of_doubt
from ..._ladder import GaussianMap, Powers, moment, moved
from ..model import Operator

_DOUBTFUL = 1e-6  # the relative error that calls for a warning
_MOST_LEVELS = 64  # of an initial state, beyond which the recurrence for a rotation is hopeless
_ROTATION_ERROR = 1e-10


class Means:
    """``state`` is a ket with an axis for each mode, or a matrix with two."""

    def __init__(self, gaussian: GaussianMap, state: Complexes, times: Reals) -> None:
        self._gaussian, self._state, self._times = gaussian, state, times
        self._moment = functools.cache(functools.partial(moment, state))
        self._one: Powers = (0, 0) * len(gaussian.mu)

    def of_polynomial(self, op: Operator, coefficients: Complexes) -> Complexes:
        """Return the mean at each time, given the coefficients of the varying terms."""
        values, errors = np.zeros(len(self._times), np.complex128), np.zeros(len(self._times))
        unit: Any = 0.0  # the size of the operator on a state of few photons
        with np.errstate(over="ignore", invalid="ignore"):
            for term, weight in zip(
                op.terms, [1] * len(op.fixed) + list(coefficients.T), strict=True
            ):
                symbol, bounds = moved(term.polynomial, self._gaussian)
                for powers, value in symbol.items():
                    if initial := self._moment(powers):
                        values += weight * initial * value
                        errors += abs(weight * initial) * (bounds[powers] + EPSILON * abs(value))
                unit += abs(weight) * max(map(abs, term.polynomial.numbers.values()), default=0)
        if not (is_finite := np.isfinite(errors + np.abs(values))).all():
            when = self._times[is_finite.argmin()]
            raise OverflowError(f"the mean of {op.name} outgrows the floats by t = {when:.12g}")
        lost = np.flatnonzero(
            errors
            > _DOUBTFUL
            * (
                np.abs(values)
                + unit * np.abs(self._state).max() ** (1 + (self._state.ndim < len(self._one)))
            )
        )
        if len(lost):
            warn_of_doubt(
                f"the mean of {op.name} is a small difference of large moments from "
                f"t = {self._times[lost[0]]:.12g}, and may be off by {errors[lost].max():.0e}"
            )
        return values

    def of_rotation(self, angle: float) -> Complexes | None:
        """Return the mean of exp(i angle a†a) on one mode, unless rounding would spoil it.

        That is :exp(-s a†a): with s = 1 - exp(i angle). It stays a Gaussian in the Heisenberg
        picture, so its elements on the initial levels obey a three-term recurrence.
        """
        N = len(self._state)
        if N > _MOST_LEVELS:
            return None
        with np.errstate(all="ignore"):
            first, linear, quadratic, condition = _moved_rotation(self._gaussian, angle)
            state = (
                np.outer(self._state, self._state.conj()) if self._state.ndim == 1 else self._state
            )
            values = first * _contracted(linear, quadratic, state)
            sizes = (
                np.abs(first) * _contracted(np.abs(linear), np.abs(quadratic), np.abs(state)).real
            )
            errors = EPSILON * condition * sizes
        return values if (errors <= _ROTATION_ERROR * np.abs(state).sum()).all() else None


def _moved_rotation(
    gaussian: GaussianMap, angle: float
) -> tuple[Complexes, Complexes, Complexes, Reals]:
    """Return c, b and Q, where c exp(b.v + v.Q.v/2) generates the elements; and their condition."""
    mu, nu, photons, pairs = (
        part[0, 0] for part in (gaussian.mu, gaussian.nu, gaussian.photons, gaussian.pairs)
    )
    s = 2j * np.sin(-angle / 2) * np.exp(0.5j * angle)
    wide, narrow = 1 + s * (photons + abs(pairs)), 1 + s * (photons - abs(pairs))
    across = s * (1 + s * photons)
    kernel = np.array([[-s * s * pairs, across], [across, -s * s * pairs.conj()]]) / (wide * narrow)
    matrix = np.array([[mu.conj(), nu.conj()], [nu, mu]])  # both act on (a†, a)
    shift = np.array([gaussian.alpha[0].conj(), gaussian.alpha[0]])
    pulled = np.einsum("ijt,jt->it", kernel, shift)
    first = np.exp(-(shift * pulled).sum(axis=0) / 2) / (np.sqrt(wide) * np.sqrt(narrow))
    quadratic = np.array([[0, 1], [1, 0]])[:, :, None] - np.einsum(
        "ikt,ijt,jlt->klt", matrix, kernel, matrix
    )
    exponent = np.einsum("it,ijt,jt->t", abs(shift), abs(kernel), abs(shift))
    condition = (1 + exponent) * abs(wide / narrow)
    return first, -np.einsum("ikt,it->kt", matrix, pulled), quadratic, condition


def _contracted(linear: Any, quadratic: Any, state: Any) -> Complexes:
    """Return the trace of the state with the operator that exp(b.v + v.Q.v/2) generates."""
    N = len(state)
    roots = np.sqrt(np.arange(N + 1))
    row, before = np.zeros((2, N, linear.shape[1]), linear.dtype)
    row[0] = 1
    for n in range(1, N):
        row[n] = (linear[1] * row[n - 1] + quadratic[1, 1] * roots[n - 1] * row[n - 2]) / roots[n]
    total = state[:, 0] @ row
    for m in range(1, N):
        row, before = linear[0] * row + quadratic[0, 0] * roots[m - 1] * before, row
        row[1:] += quadratic[0, 1] * roots[1:N, None] * before[:-1]
        row /= roots[m]
        total = total + state[:, m] @ row
    return np.asarray(total)
