"""Correlation functions and spectra beside QuTiP's, with default options on both sides.

python benchmarks/correlations.py
"""

from _harness import best_times, duration, header, row  # isort: skip

import numpy as np
import qutip
from models import kerr, with_qubit

import qutip_sch as sch

GRID, FEW, FREQUENCIES = np.linspace(0, 10, 200), np.linspace(0, 10, 20), np.linspace(-3, 3, 1000)


def thermal(N, drive=None):
    a = qutip.destroy(N)
    H = (
        [0.3 * a.dag() * a, [a + a.dag(), drive]]
        if drive
        else 0.3 * a.dag() * a + 0.8 * (a + a.dag())
    )
    return H, qutip.basis(N), [1.5**0.5 * a, 0.5**0.5 * a.dag()], a


def driven(N):
    return thermal(N, lambda t: 0.8 * np.cos(t))


def damped_kerr(N):
    return *kerr(N, 3)[:3], qutip.destroy(N)


def rabi_doublet(N):
    a, lower, ground = with_qubit(N)
    H = a * lower.dag() + a.dag() * lower
    return H, ground, [0.3**0.5 * a, 0.1**0.5 * a.dag(), 0.3 * lower], a


def grid(times):
    return lambda lib, H, state, c_ops, a: lib.correlation_2op_2t(
        H, state, times, GRID, c_ops, a.dag(), a
    )


def g2(lib, H, _, c_ops, a):
    return lib.correlation_3op_1t(H, None, GRID, c_ops, a.dag(), a.dag() * a, a)


def spectrum(lib, H, _, c_ops, a):
    return lib.spectrum(H, FREQUENCIES, c_ops, a.dag(), a)


def main():
    header("task", "QuTiP's levels", "qutip_sch", "QuTiP", "our time over QuTiP's", "difference")
    for title, task, make, N in [
        ("exact: a grid of 200 × 200", grid(GRID), thermal, 30),
        ("exact: the same with a cosine drive", grid(GRID), driven, 30),
        ("exact: a spectrum at 1000 frequencies", spectrum, thermal, 30),
        ("Kerr: g⁽²⁾ at 200 delays", g2, damped_kerr, None),
        ("Kerr: a grid of 20 × 200", grid(FEW), damped_kerr, None),
        ("Kerr: a spectrum", spectrum, damped_kerr, None),
        ("a qubit in a thermal cavity: g⁽²⁾", g2, rabi_doublet, None),
        ("a qubit in a thermal cavity: a spectrum", spectrum, rabi_doublet, None),
    ]:
        truth = task(sch, *make(8))

        def difference(levels, task=task, make=make, truth=truth):
            return np.abs(task(qutip, *make(levels)) - truth).max() / np.abs(truth).max()

        N = N or next(levels for levels in range(10, 60) if difference(levels) < 1e-5)
        ours, theirs = best_times(
            lambda task=task, model=make(8): task(sch, *model),  # noqa: B008
            lambda task=task, model=make(N): task(qutip, *model),  # noqa: B008
        )
        row(
            title,
            N,
            duration(ours),
            duration(theirs),
            f"{ours / theirs:.2g}",
            f"{difference(N):.0e}",
        )


if __name__ == "__main__":
    main()
