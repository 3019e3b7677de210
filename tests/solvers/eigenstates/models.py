"""Hamiltonians on any number of levels."""

import numpy as np
import qutip


def ladders(*dims):
    return [
        qutip.tensor([qutip.destroy(N) if k == own else qutip.qeye(N) for k, N in enumerate(dims)])
        for own in range(len(dims))
    ]


def particle(potential, N=12):
    return qutip.momentum(N) ** 2 / 2 + potential(qutip.position(N))


def quartic(N=8):
    return particle(lambda x: x**2 / 2 + x**4, N)


def rabi(N=8, g=2, splitting=1):
    sm, a = ladders(2, N)
    return a.dag() * a + splitting * sm.dag() * sm + g * (sm + sm.dag()) * (a + a.dag())


def fluxonium(N=14, flux=0.33, EJ=8.9, EC=2.5, EL=0.5):
    a = qutip.destroy(N)
    phi = (2 * EC / EL) ** 0.25 * (a + a.dag())
    return (8 * EC * EL) ** 0.5 * a.dag() * a - EJ * (phi + 2 * np.pi * flux).cosm()


def transmon(a, EJ=50, EC=1, sign=1):
    phi = (2 * EC / EJ) ** 0.25 * (a + a.dag())
    return (8 * EJ * EC) ** 0.5 * (a.dag() * a + 0.5) - EJ * (sign * phi.cosm() + phi**2 / 2)


def kerr_cat(N=8, pump=4, detuning=0):
    a = qutip.destroy(N)
    return a.dag() ** 2 * a**2 + detuning * a.dag() * a - pump * (a**2 + a.dag() ** 2)
