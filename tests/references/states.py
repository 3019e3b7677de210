"""Multiprecision references for the group, the states and the representations."""

import functools

import mpmath as mp
import numpy as np
import qutip


def ground_column(alpha, z, count):
    """Return <m|D(alpha) S(z)|0> for m < count, at the current precision."""
    alpha, z = mp.mpc(alpha), mp.mpc(z)
    tau = mp.sign(z) * mp.tanh(abs(z))
    drive = alpha + tau * alpha.conjugate()
    column = [0, mp.exp(-drive * alpha.conjugate() / 2) / mp.sqrt(mp.cosh(abs(z)))]
    for k in range(count - 1):
        column.append((drive * column[-1] - tau * mp.sqrt(k) * column[-2]) / mp.sqrt(k + 1))
    return column[1:]


def columns(alpha, z, n, count, digits=60):
    """Return the first n + 1 columns of D(alpha) S(z), by raising each to the next."""
    with mp.workdps(digits):
        found = [ground_column(alpha, z, count)]
        alpha, z = mp.mpc(alpha), mp.mpc(z)
        sech, tau = mp.sech(abs(z)), mp.sign(z).conjugate() * mp.tanh(abs(z))
        roots = [mp.sqrt(k) for k in range(max(count, n + 1))]
        for j in range(n):
            last, below = found[j], [0, *found[j]]
            found.append(
                [
                    (
                        sech * (roots[m] * below[m] - alpha.conjugate() * last[m])
                        + tau * roots[j] * found[j - 1][m]
                    )
                    / roots[j + 1]
                    for m in range(count)
                ]
            )
        return np.array(found, complex)


def coherent_amplitude(alpha, n):
    """Return <n|alpha>."""
    with mp.workdps(40):
        alpha = mp.mpc(alpha)
        return complex(mp.exp(-(abs(alpha) ** 2) / 2) * alpha**n / mp.sqrt(mp.factorial(n)))


def hermite_function(n, x):
    """Return <x|n>."""
    with mp.workdps(40):
        x, before, now = mp.mpf(x), 0, mp.mpf(1)
        for k in range(n):
            before, now = now, 2 * (x * now - k * before)
        return float(now * mp.exp(-x * x / 2) / mp.sqrt(2**n * mp.factorial(n) * mp.sqrt(mp.pi)))


def laguerre_function(n, x):
    """Return exp(-x/2) L_n(x)."""
    with mp.workdps(40):
        x, before, now = mp.mpf(x), 0, mp.mpf(1)
        for k in range(n):
            before, now = now, ((2 * k + 1 - x) * now - k * before) / (k + 1)
        return float(now * mp.exp(-x / 2))


@functools.cache
def large_matrix(U, N=160):
    """Return U from QuTiP's exponentials, on enough levels that its corner has converged."""
    matrix = (qutip.displace(N, U.alpha) * qutip.squeeze(N, U.z)).full()
    return matrix * np.exp(1j * (U.phase + U.rotation * np.arange(N)))


def random_ket(N, seed=0):
    """Return a ket that fills all N levels."""
    rng = np.random.default_rng(seed)
    return qutip.Qobj(rng.normal(size=N) + 1j * rng.normal(size=N)).unit()


def random_dm(N, rank=None, seed=0):
    """Return a dense density matrix."""
    rng = np.random.default_rng(seed)
    factor = rng.normal(size=(N, rank or N)) + 1j * rng.normal(size=(N, rank or N))
    return qutip.Qobj(factor @ factor.conj().T / np.linalg.norm(factor) ** 2)


def distance(one, other):
    """Return the largest absolute difference between two arrays or Qobj."""
    one, other = (np.squeeze(v.full() if isinstance(v, qutip.Qobj) else v) for v in (one, other))
    assert one.shape == other.shape or other.shape == ()
    return np.abs(one - other).max()
