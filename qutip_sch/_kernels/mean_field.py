"""Classical equations of motion: their fixed points, and their trajectories.

The variables are alpha* and alpha of each mode in turn, then any others, and last the number 1.
Each rate of change is a sum of terms, and each term a number times a product of variables,
and perhaps times an exponential of the amplitudes.
"""

from typing import NamedTuple

import numpy as np

from .._base import Complexes, Integers, Reals
from .compiler import inlined, kernel, scaled, times

_ITERATIONS, _SOLVED, _DAMPING = 30, 1e-7, 1e-11
_POLAR = 0.5  # the amplitude from which a leading mode is solved for in its logarithm
ESCAPED = 1e6  # the distance at which a trajectory is given up


class Terms(NamedTuple):
    """The terms of all the equations."""

    targets: Integers  # the variable that each term changes
    numbers: Complexes
    factors: Integers  # at [term, factor], filled up with the last variable
    conjugates: Integers  # of each variable
    exponents: Complexes  # at [term, amplitude]; it has no columns if there is no displacement


@inlined
def _square(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@inlined
def _inverse(z: complex) -> complex:
    return scaled(1 / (_square(z) + 1e-300), z.conjugate())


@inlined
def _number(terms: Terms, term: int, z: Complexes) -> complex:
    """Return a term's number times its exponential."""
    exponent = 0j
    for k in range(terms.exponents.shape[1]):
        exponent += times(terms.exponents[term, k], z[k])
    if not _square(exponent):
        return complex(terms.numbers[term])
    turn = complex(np.cos(exponent.imag), np.sin(exponent.imag))
    return times(terms.numbers[term], scaled(np.exp(exponent.real), turn))


@kernel
def linearise(terms: Terms, z: Complexes, system: Complexes) -> None:
    """Fill ``system`` with the Jacobian, and its last column with the rates of change."""
    last, depth = len(z) - 1, terms.factors.shape[1]
    for row in range(last):
        for column in range(last + 1):
            system[row, column] = 0
    for term in range(len(terms.targets)):
        number = _number(terms, term, z)
        for left_out in range(depth + 1):
            column = terms.factors[term, left_out] if left_out < depth else last
            if column < last or left_out == depth:
                value = number
                for k in range(depth):
                    if k != left_out:
                        value = times(value, z[terms.factors[term, k]])
                system[terms.targets[term], column] += value
                for k in range(terms.exponents.shape[1] * (left_out == depth)):
                    system[terms.targets[term], k] += times(terms.exponents[term, k], value)


@inlined
def _eliminate(system: Complexes, order: Integers) -> None:
    """Make the system triangular in this order. The last two rows are no pivots for the others."""
    size = len(order)
    for k in range(size):
        own, best = order[k], order[k]
        for other in range(k + 1, size - 2 if k < size - 2 else size):
            if _square(system[order[other], own]) > _square(system[best, own]):
                best = order[other]
        scale = _inverse(system[best, own])
        for column in range(size + 1):
            entry, system[best, column] = system[best, column], system[own, column]
            system[own, column] = times(scale, entry)
        for other in range(k + 1, size):
            factor = system[order[other], own]
            for column in range(size + 1 if _square(factor) else 0):
                system[order[other], column] -= times(factor, system[own, column])


@kernel
def find_root(
    terms: Terms, z: Complexes, order: Integers, system: Complexes, step: Complexes
) -> bool:
    """Move ``z`` by Newton's method, and say whether it has become a fixed point.

    The last two variables in ``order`` are those of the *leading* mode. Its equation is divided by
    its amplitude and solved for the logarithm, which straightens the narrow arc of a resonance.
    Its steps are limited, and all the other variables follow it.
    """
    size = len(order)
    bra, ket = order[size - 2], order[size - 1]
    for _ in range(_ITERATIONS):
        linearise(terms, z, system)
        alpha = z[ket]
        is_polar = _square(alpha) > _POLAR**2
        if is_polar:
            system[bra, bra] -= times(system[bra, size], _inverse(z[bra]))
            system[ket, ket] -= times(system[ket, size], _inverse(alpha))
        # The phase of a laser is free, which would make the system singular.
        damping = _DAMPING * np.sqrt(
            _square(system[ket, bra]) + _square(system[ket, size]) / (1 + _square(alpha))
        )
        system[bra, bra] -= damping
        system[ket, ket] -= damping
        _eliminate(system, order)
        w = times(-system[ket, size], _inverse(alpha)) if is_polar else -system[ket, size]
        w = complex(min(1.0, max(-1.0, w.real)), min(1.0, max(-1.0, w.imag)))
        step[ket] = times(w, alpha) if is_polar else w
        step[bra], moved = step[ket].conjugate(), _square(w)
        for k in range(size - 3, -1, -1):
            own = order[k]
            step[own] = -system[own, size]
            for later in range(k + 1, size):
                step[own] -= times(system[own, order[later]], step[order[later]])
            moved += _square(step[own]) / (1 + _square(z[own]))
        for own in range(size):
            z[own] += scaled(0.5, step[own] + step[terms.conjugates[own]].conjugate())
        if is_polar:
            z[ket] = times(alpha, scaled(np.exp(w.real), complex(np.cos(w.imag), np.sin(w.imag))))
            z[bra] = z[ket].conjugate()
        if not _SOLVED**2 < moved < np.inf:
            return bool(moved < 1)
    return False


@kernel
def follow(
    terms: Terms,
    z: Complexes,
    leader: int,
    centre: complex,
    floor: float,
    steps: int,
    stride: float,
    work: Complexes,
    path: Complexes,
    nearest: Reals,
) -> float:
    """Take so many Runge-Kutta steps for each row of ``path``, and return the time that passed.

    Each step spans ``stride`` radians of the fastest motion.
    ``nearest`` gets the least distance of the variable ``leader`` from the ``centre`` for each row.
    The time is 0 once that distance is below ``floor``, and infinite if the trajectory escapes.
    """
    size, elapsed, h = len(z) - 1, 0.0, 1e-30
    trial = work[4]
    trial[size] = 1
    for row in range(len(path)):
        nearest[row] = np.inf
        for _ in range(steps):
            for stage in range(4):
                reach = h * ((stage + 1) // 2) / 2
                for k in range(size):
                    trial[k] = z[k] + scaled(reach, work[stage - 1, k]) if stage else z[k]
                    work[stage, k] = 0
                for term in range(len(terms.targets)):
                    value = _number(terms, term, trial)
                    for k in range(terms.factors.shape[1]):
                        value = times(value, trial[terms.factors[term, k]])
                    work[stage, terms.targets[term]] += value
            # Each stage differs from the last by h/2 times the Jacobian, which shows its size.
            speed, first, second = 1e-300, 0.0, 0.0
            for k in range(size):
                weight = 1 / (1 + _square(z[k]))
                speed += weight * _square(work[0, k])
                first += weight * _square(work[1, k] - work[0, k])
                second += weight * _square(work[2, k] - work[1, k])
            radians = np.sqrt(max(4 * second / (first + 1e-20 * speed), h * h * speed))
            if radians < 2 * stride:
                for k in range(size):
                    slope = work[0, k] + work[3, k] + scaled(2.0, work[1, k] + work[2, k])
                    z[k] += scaled(h / 6, slope)
                elapsed += h
            growth = 1.5 if h > 1e-30 else np.inf
            h *= min(growth, stride / (radians + 1e-150)) if radians < 5 else 0.1
            distance = np.sqrt(_square(z[leader] - centre))
            if not floor < distance < ESCAPED:
                return 0.0 if distance <= floor else np.inf
            nearest[row] = min(nearest[row], distance)
        for k in range(path.shape[1]):
            path[row, k] = z[2 * k + 1]
    return elapsed
