"""Models that can be written on any levels, and QuTiP's answers on many."""

import math
from typing import NamedTuple

import mpmath
import numpy as np
import qutip

CONVERGED = {"atol": 1e-13, "rtol": 1e-11, "nsteps": 10**7, "method": "vern9"}


class Case(NamedTuple):
    H: object
    state: qutip.Qobj
    c_ops: list
    e_ops: list


def with_qubit(N):
    """Return a, sigma minus and the ground state."""
    a = qutip.tensor(qutip.qeye(2), qutip.destroy(N))
    lower = qutip.tensor(qutip.destroy(2), qutip.qeye(N))
    return a, lower, qutip.basis([2, N], [0, 0])


def two_modes(Na, Nb):
    return qutip.tensor(qutip.destroy(Na), qutip.qeye(Nb)), qutip.tensor(
        qutip.qeye(Na), qutip.destroy(Nb)
    )


def ladders(*dims):
    """Return the lowering operator of each subsystem."""
    return [qutip.expand_operator(qutip.destroy(N), list(dims), k) for k, N in enumerate(dims)]


def kerr(N, detuning=-0.5, chi=0.05, drive=1.5):
    a = qutip.destroy(N)
    H = detuning * a.dag() * a + chi * a.dag() ** 2 * a**2 + drive * (a + a.dag())
    return Case(H, qutip.basis(N), [a], [a.dag() * a, a, a.dag() ** 3 * a**3])


def scaled_kerr(N, photons):
    return kerr(N, -0.3, 0.4 / photons, math.sqrt(photons / 2))


def jaynes_cummings(N, g=1, drive=2):
    a, lower, ground = with_qubit(N)
    H = g * (a * lower.dag() + a.dag() * lower) + drive * (a + a.dag())
    return Case(H, ground, [a, 0.2**0.5 * lower], [a.dag() * a, lower.dag() * lower])


def rabi(N):
    a, lower, ground = with_qubit(N)
    H = a.dag() * a + lower.dag() * lower + 1.5 * (lower + lower.dag()) * (a + a.dag())
    return Case(H, ground, [], [a.dag() * a])


def two_photon_cat(N):
    a = qutip.destroy(N)
    return Case(0 * a, qutip.basis(N), [0.1**0.5 * a, a * a - 6.25], [a.dag() * a])


def quartic(N):
    n, x = qutip.num(N), qutip.position(N)
    return Case([n + 0.1 * x**4, [0.2 * x, lambda t: math.cos(1.265 * t)]], qutip.basis(N), [], [n])


def solve(library, case, times, **keywords):
    return library.mesolve(case.H, case.state, times, case.c_ops, e_ops=case.e_ops, **keywords)


def corner(state, dims):
    """Return the part of a state that lies within smaller dims, as an array."""
    sides = 1 if state.isket else 2
    part = state.full().reshape(state.dims[0] * sides)[tuple(map(slice, dims)) * sides]
    return part.reshape(math.prod(dims), -1)


def drummond_walls(detuning, chi, drive, order=1):
    """Return <a†^k a^k> in the steady state of `kerr` (Drummond and Walls, 1980)."""
    with mpmath.workdps(40):
        c, x = mpmath.mpc(detuning, -0.5) / chi, mpmath.mpf(drive) ** 2 / mpmath.mpf(chi) ** 2

        def series(k):  # 0F2(; c + k, c* + k; 2x), whose terms are positive
            total, term, j = mpmath.mpf(0), mpmath.mpf(1), 0
            while j < 3 * abs(c) + 10 or term > 1e-30 * total:
                total, term, j = total + term, term * 2 * x / (j + 1) / abs(c + k + j) ** 2, j + 1
            return total

        return float(x**order / abs(mpmath.rf(c, order)) ** 2 * series(order) / series(0))


def relative_error(ours, theirs):
    return max(
        np.abs(np.subtract(x, y)).max() / np.abs(y).max() for x, y in zip(ours, theirs, strict=True)
    )
