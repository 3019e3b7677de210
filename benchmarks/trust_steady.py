"""The true error of random steady states and spectra, beside the one that the stats report.

python benchmarks/trust_steady.py [count]

Every model is written on 8 levels. Its truth is a closed form, or the null space of QuTiP's
Liouvillian on many levels, and never uses our code. A third of the models keep the default
cutoff_tol, and the others get a loose one, so that the error of the cut shows.
"""

from _harness import header, row  # isort: skip

import sys
import warnings
from collections.abc import Callable
from typing import NamedTuple

import mpmath
import numpy as np
import qutip
import scipy.sparse
import scipy.sparse.linalg

import qutip_sch as sch

WRITTEN = 8
TRUTH = 1e-11  # its own error
WRONG = 1e-6  # the error that deserves a warning


class Model(NamedTuple):
    """``build`` takes the ladder operators and returns H and c_ops."""

    build: Callable
    dims: list[int]  # for the truth; a 2 is a qubit
    truth: Callable | None = None  # of <a†a> and <a†²a²>, or of the spectrum, in place of the dims


def ladders(dims):
    return [qutip.expand_operator(qutip.destroy(N), dims, k) for k, N in enumerate(dims)]


def n(a):
    return a.dag() * a


def pairs(a):
    return a.dag() ** 2 * a**2


def x(a):
    return a + a.dag()


def kerr_moments(detuning, chi, drive):
    """Return <a†a> and <a†²a²> for the collapse operator a (Drummond and Walls, 1980)."""
    with mpmath.workdps(60):
        c, z = mpmath.mpc(detuning, -0.5) / chi, (mpmath.mpf(drive) / chi) ** 2
        sums = [mpmath.hyper([], [c + k, c.conjugate() + k], 2 * z).real for k in range(3)]
        return [float(z**k / abs(mpmath.rf(c, k)) ** 2 * sums[k] / sums[0]) for k in (1, 2)]


def kerr(detuning, chi, drive, neighbour=None):
    """Return a Kerr oscillator, perhaps beside a mode that cannot change it."""

    def build(a, *others):
        H, c_ops = neighbour(a, *others) if neighbour else (0, [])
        return detuning * n(a) + chi * pairs(a) + drive * x(a) + H, [a, *c_ops]

    return Model(build, [0] * (1 + bool(neighbour)), lambda: kerr_moments(detuning, chi, drive))


def bistable(u, neighbour=None, most=60):
    """The drive lies on either side of the transition, between the two turning points."""
    detuning, photons = 1.5 + 4 * u[0], 5 + most * u[1]
    drive = np.sqrt(photons) * (0.55 + 0.25 * detuning * u[2])
    return kerr(-detuning, detuning / 2 / photons, drive, neighbour)


def cascade(u):
    """A driven cavity feeds a Kerr oscillator at the same rate, which thus sees a plain drive."""
    chi, drive = 0.1 + u[0], 0.05 + 0.15 * u[1]
    return Model(
        lambda a, b: (0.5j * (b.dag() * a - a.dag() * b) + chi * pairs(a) + drive * x(b), [a + b]),
        [0, 0],
        lambda: kerr_moments(0, chi, 2 * drive),
    )


def laser(u):
    def build(a, s):
        return (0.5 + 2 * u[0]) * x(a * s.dag()), [a, (1 + 12 * u[1]) ** 0.5 * s.dag(), u[2] * s]

    return Model(build, [45, 2])


def qubit(u):
    def build(a, s):
        H = (u[0] - 0.5) * n(a) + 3 * u[1] * x(a * s.dag()) + 0.8 * u[2] * x(a)
        return H, [a, u[3] * s, 0.3 * u[4] * a.dag()]

    return Model(build, [34, 2])


def cat(u):
    def build(a):
        return u[0] * pairs(a) + (0.5 + 2 * u[1]) * x(a * a) + u[2] * n(a), [u[3] * a, a * a]

    return Model(build, [50])


def weakly_damped(u):
    def build(a):
        H = n(a) + 0.02 * u[0] * x(a) ** 4 + u[1] * x(a)
        return H, [0.03 * a, 0.02 * u[2] * a.dag()]

    return Model(build, [90])


def exceptional(u):
    """Two modes whose coupling is a quarter of the difference of their rates."""

    def build(a, b):
        H = 0.25 * x(a * b.dag()) + u[0] * pairs(a) + (0.02 + 0.08 * u[1]) * x(b)
        return H, [2**0.5 * a, b]

    return Model(build, [6, 8])


def conserved(u):
    """Parity is conserved, so the right answer is a warning."""
    return Model(
        lambda a: (u[0] * pairs(a) + (0.2 + 2 * u[1]) * x(a * a), [a * a]), [0], lambda: None
    )


def hot(u):
    def build(a):
        return u[0] * pairs(a) + u[1] * x(a), [a, (0.3 + 0.5 * u[2]) * a.dag()]

    return Model(build, [90])


def faint(u):
    return kerr(2 * u[0] - 1, 10 ** (2 * u[1] - 2), 10 ** (-1 - 3 * u[2]))


STEADY = {
    "bistable": bistable,
    "faint": faint,
    "nearly coherent": lambda u: kerr(u[0], 10 ** (-6 + 2 * u[1]), 1 + 20 * u[2]),
    "an idle neighbour": lambda u: bistable(u, lambda a, b: (n(b) + u[3] * n(a) * n(b), [b]), 25),
    "a thermal neighbour": lambda u: kerr(
        -u[0], 0.3, u[1], lambda a, b: (u[2] * n(b), [0.1 * b, 0.07 * u[3] * b.dag()])
    ),
    "a cascade of equal rates": cascade,
    "an exceptional point": exceptional,
    "a conserved parity": conserved,
    "a laser": laser,
    "a qubit": qubit,
    "a cat": cat,
    "weakly damped": weakly_damped,
    "hot": hot,
}


def faint_spectrum(u):
    """To lowest order, pairs of the drive's photons scatter into pairs of sidebands."""
    detuning, chi, drive = u[0] - 0.5, 10 ** (2 * u[1] - 3), 10 ** (-6 - u[2])
    pole = detuning - 0.5j
    pump = 2 * chi * (drive / pole) ** 2 * pole / (pole + chi)
    return kerr(detuning, chi, drive)._replace(
        truth=lambda w: abs(pump) ** 2 / np.abs((w + pole) * (w - pole)) ** 2
    )


SPECTRA = {
    "spectra: Kerr": lambda u: Model(kerr(-2 * u[0], 0.5 * u[1], 0.2 + u[2]).build, [36]),
    "spectra: faint": faint_spectrum,
    "spectra: a qubit": qubit,
    "spectra: a laser": laser,
    "spectra: a cat": cat,
    "spectra: hot": lambda u: hot(u * [1, 1, 0.5, 1, 1])._replace(dims=[50]),
}


def solver_for(matrix):
    """Return sparse factors, with a round of refinement."""
    matrix = matrix.tocsc()
    solve = scipy.sparse.linalg.splu(matrix).solve
    return lambda source: (first := solve(source)) + solve(source - matrix @ first)


def by_qutip(model, frequencies):
    """Return the means, or the spectrum at these frequencies, from QuTiP's Liouvillian."""
    a = (ops := ladders(model.dims))[0]
    L, size = qutip.liouvillian(*model.build(*ops)).to("csr").data_as(), a.shape[0]
    first, trace = np.eye(1, size**2)[0] + 0j, np.eye(size).reshape(1, -1)
    L = L - scipy.sparse.csr_matrix(first[:, None]) @ scipy.sparse.csr_matrix(trace)
    rho = solver_for(L)(-first).reshape(size, size).T
    if frequencies is None:
        return [(op.full() @ rho).trace().real for op in (n(a), pairs(a))]
    source = a.full() @ rho - (a.full() @ rho).trace() * rho
    one, probe = scipy.sparse.identity(size**2), a.dag().full().ravel()
    return [2 * (probe @ solver_for(1j * w * one - L)(source.T.ravel())).real for w in frequencies]


def trial(seed):
    """Return the kind, the true and the reported error, and whether there was a warning."""
    draw, kinds = np.random.default_rng(seed), STEADY | SPECTRA
    kind = list(kinds)[seed % len(kinds)]
    model = kinds[kind](draw.uniform(0.05, 1, 5))
    limits = {"cutoff_tol": max(1e-8, 10 ** draw.uniform(-10, -4)), "return_stats": True}
    ops = ladders([2 if N == 2 else WRITTEN for N in model.dims])
    (H, c_ops), a = model.build(*ops), ops[0]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        if kind in SPECTRA:
            frequencies = np.linspace(-3, 3, 61)
            ours, stats = sch.spectrum(H, frequencies, c_ops, a.dag(), a, **limits)
        else:
            ours, stats = sch.steadystate_expect(H, c_ops, [n(a), pairs(a)], **limits)
    if kind in SPECTRA:
        some = [ours.argmax(), 30, draw.integers(61)]
        truth = (
            model.truth(frequencies[some]) if model.truth else by_qutip(model, frequencies[some])
        )
        error = np.abs(ours[some] - truth).max() / ours.max()
    else:
        truth = model.truth() if model.truth else by_qutip(model, None)
        error = 1.0 if truth is None else np.abs(np.divide(ours, truth) - 1).max()
    return kind, error, stats["cutoff error"], bool(caught)


def main(count=200):
    results = [trial(seed) for seed in range(count)]
    titles = "largest true error", "true over reported: median", "largest", "warned though right"
    header("kind", "models", *titles)
    for kind in dict.fromkeys(kind for kind, *_ in results):
        true, reported, warned = np.transpose([found for own, *found in results if own == kind])
        ratios, needless = true / (reported + TRUTH), int(warned[true < WRONG].sum())
        figures = f"{true.max():.0e}", f"{np.median(ratios):.2g}", f"{ratios.max():.2g}"
        row(kind, len(true), *figures, needless)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
