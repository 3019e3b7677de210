"""Classical energies on phase space, and the way down to their minima.

An energy is the real part of a sum of terms. Each is a coefficient times, for each mode,
conj(alpha)^j alpha^k exp(λ conj(alpha) + μ alpha). ``powers`` holds j and k of each mode in turn,
with a row for each term, and ``exponents`` holds λ and μ.
"""

import numpy as np

from .._base import Complexes, Integers, Reals
from .compiler import inlined, kernel, scaled, times

AT_REST, UNDER_WAY, OVERFLOWED = 0, 1, 2  # how a descent has ended
GONE = 1e7  # the amplitude at which a descent is given up

_TRIES = 300
_SHORT_STEP = 1e-3
_LONGEST_STEP = 10  # times the distance from the origin
_OFF_CENTRE = 1e-5  # the least amplitude, as derivatives are taken of logarithms


@inlined
def _monomial(powers: Integers, exponents: Complexes, term: int, point: Complexes) -> complex:
    value, logarithm = complex(1.0, 0.0), complex(0.0, 0.0)
    for variable in range(powers.shape[1]):
        alpha = point[variable // 2]
        z = alpha if variable % 2 else alpha.conjugate()
        logarithm += times(exponents[term, variable], z)
        for _ in range(powers[term, variable]):
            value = times(value, z)
    if logarithm.real != 0:
        value = scaled(np.exp(logarithm.real), value)
    if logarithm.imag != 0:
        value = times(value, complex(np.cos(logarithm.imag), np.sin(logarithm.imag)))
    return value


@kernel
def fill_monomials(
    values: Complexes, powers: Integers, exponents: Complexes, points: Complexes
) -> None:
    """Fill in each term without its coefficient, at [point, term]."""
    for index in range(len(points)):
        for term in range(len(powers)):
            values[index, term] = _monomial(powers, exponents, term, points[index])


@inlined
def _expand(
    powers: Integers,
    exponents: Complexes,
    coefficients: Complexes,
    point: Complexes,
    slopes: Complexes,
    derivatives: Reals,
) -> float:
    """Return the energy, and fill in its Hessian, followed by a row with its gradient."""
    size, energy = len(slopes), 0.0
    for row in range(size + 1):
        for column in range(size):
            derivatives[row, column] = 0
    for term in range(len(powers)):
        value = times(coefficients[term], _monomial(powers, exponents, term, point))
        energy += value.real
        for mode in range(len(point)):
            x, y, alpha = 2 * mode, 2 * mode + 1, point[mode]
            inverse = scaled(1 / (alpha.real**2 + alpha.imag**2), alpha.conjugate())
            by_bra = scaled(powers[term, x], inverse.conjugate())
            by_ket = scaled(powers[term, y], inverse)
            # The first and the second derivatives of the term's logarithm.
            bra, ket = by_bra + exponents[term, x], by_ket + exponents[term, y]
            slopes[x], slopes[y] = bra + ket, complex(bra.imag - ket.imag, ket.real - bra.real)
            bra = times(value, times(by_bra, inverse.conjugate()))
            ket = times(value, times(by_ket, inverse))
            derivatives[x, x] -= bra.real + ket.real
            derivatives[y, y] += bra.real + ket.real
            derivatives[y, x] += ket.imag - bra.imag
        for row in range(size):
            first = times(value, slopes[row])
            derivatives[size, row] += first.real
            for column in range(row + 1):
                derivatives[row, column] += times(first, slopes[column]).real
    return energy


@inlined
def _newton_step(derivatives: Reals, damping: float, factor: Reals) -> bool:
    """Leave the step uphill in the last row of ``factor``, if the damped Hessian is positive."""
    size = derivatives.shape[1]
    for column in range(size):  # Cholesky's method, which takes the gradient along
        for row in range(column, size + 1):
            entry = derivatives[row, column] + damping * (row == column)
            for k in range(column):
                entry -= factor[row, k] * factor[column, k]
            if row == column and not entry > 0:
                return False
            factor[row, column] = (
                np.sqrt(entry) if row == column else entry / factor[column, column]
            )
    for column in range(size - 1, -1, -1):
        for row in range(column + 1, size):
            factor[size, column] -= factor[row, column] * factor[size, row]
        factor[size, column] /= factor[column, column]
    return True


@kernel
def _descend_all(
    powers: Integers,
    exponents: Complexes,
    coefficients: Complexes,
    points: Complexes,
    endings: Integers,
    work: Complexes,
    tables: Reals,
) -> None:
    modes, size = points.shape[1], powers.shape[1]
    slopes, tried, factor = work[0], work[1, :modes], tables[2]
    for index in range(len(points)):
        point, now, energy, damping, least, step = points[index], 0, np.inf, 0.0, 0.0, np.inf
        endings[index] = UNDER_WAY
        for mode in range(modes):
            tried[mode] = point[mode]
        for attempt in range(_TRIES):
            radius = 0.0
            for mode in range(modes):
                square = tried[mode].real ** 2 + tried[mode].imag ** 2
                radius += square
                if square < _OFF_CENTRE**2:
                    tried[mode] = _OFF_CENTRE
            radius = np.sqrt(radius)
            found = _expand(powers, exponents, coefficients[index], tried, slopes, tables[1 - now])
            is_lower = found < energy
            is_resting = step < _SHORT_STEP and (damping <= least or not is_lower)
            if is_lower:
                now, energy, steepness = 1 - now, found, 1e-280
                for mode in range(modes):
                    point[mode] = tried[mode]
                for column in range(size):
                    steepness = max(steepness, abs(tables[now, size, column]))
                least = steepness / (_LONGEST_STEP * (1 + radius))
            elif attempt == 0:
                endings[index] = OVERFLOWED
                break
            if is_resting or (is_lower and radius > GONE):
                endings[index] = AT_REST if is_resting else UNDER_WAY
                break
            damping = max(least, damping / 16) if is_lower else 6 * damping
            while damping < np.inf and not _newton_step(tables[now], damping, factor):
                damping *= 6
            step = 0.0
            for mode in range(modes):
                x, y = factor[size, 2 * mode], factor[size, 2 * mode + 1]
                tried[mode], step = point[mode] - complex(x, y), step + abs(x) + abs(y)


def descend(
    powers: Integers, exponents: Complexes, coefficients: Complexes, points: Complexes
) -> Integers:
    """Move each row of ``points`` downhill by damped Newton steps, and return how each has ended.

    Each point has its own row of ``coefficients``.
    """
    size, endings = powers.shape[1], np.empty(len(points), np.int64)
    scratch = np.zeros((2, size), np.complex128), np.zeros((3, size + 1, size))
    _descend_all(powers, exponents, coefficients, points, endings, *scratch)
    return endings
