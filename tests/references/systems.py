"""Systems with known solutions, and QuTiP run to convergence."""

import cmath
import math

import mpmath
import numpy as np
import qutip

TIGHT = {"atol": 1e-14, "rtol": 1e-13, "nsteps": 10**7, "method": "vern9"}


def ladder(N):
    a = qutip.destroy(N)
    return a, a.dag(), qutip.num(N)


def driven(N, frequency=1.02, pump=2.0):
    """An oscillator under a force and a parametric pump."""
    a, a_dag, n = ladder(N)
    return [
        n,
        [a + a_dag, lambda t: 0.3 * math.cos(frequency * t)],
        [a * a + a_dag * a_dag, lambda t: 0.02 * math.cos(pump * t)],
    ]


def general(N):
    """Every kind of term, none of them Hermitian alone."""
    a, a_dag, n = ladder(N)
    return [
        [n, lambda t: 1 + 0.2 * math.sin(t)],
        [a_dag, lambda t: 0.3 * cmath.exp(0.4j - 0.7j * t)],
        [a, lambda t: 0.3 * cmath.exp(0.7j * t - 0.4j)],
        [a_dag * a_dag, lambda t: (0.03 + 0.02j) * t],
        [a * a, lambda t: (0.03 - 0.02j) * t],
        [qutip.qeye(N), math.cos],
    ]


def random_ket(N, occupied=6, seed=0):
    amplitudes = np.zeros(N, complex)
    amplitudes[:occupied] = np.random.default_rng(seed).normal(size=(occupied, 2)) @ [1, 1j]
    return qutip.Qobj(amplitudes).unit()


def box(start, width, height=1.0):
    return lambda t: height if start <= t < start + width else 0.0


def kick(start, width, height):
    """The alpha that a box in the drive leaves at t = 0, for omega = 1; it then turns as e^-it."""
    stop = start + width
    return -2j * height * math.sin((stop - start) / 2) * cmath.exp(0.5j * (start + stop))


def forced(omega, f, detuned, t):
    """The exact alpha and phase for H = omega n + f exp(-i (omega - detuned) t) a† + h.c."""
    with mpmath.workdps(40):
        omega, f, d, t = map(mpmath.mpf, (omega, f, detuned, t))
        alpha = -f / d * (mpmath.expj(d * t) - 1) * mpmath.expj(-omega * t)
        phase = (f / d) ** 2 * (d * t - mpmath.sin(d * t))
        return complex(alpha), complex(mpmath.expj(phase))


def distance(ours, theirs):
    """The largest difference of elements, over the levels of ``ours``."""
    return max(
        np.abs(x.full() - y.full()[: x.shape[0], : x.shape[1]]).max()
        for x, y in zip(ours, theirs, strict=True)
    )


def private_paths(pickled):
    return b"qutip_sch._" in pickled
