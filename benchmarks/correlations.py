"""Correlation functions and spectra beside QuTiP's, with QuTiP at its best.

python benchmarks/correlations.py
"""

from _harness import cpu_times, duration, header, row  # isort: skip

import numpy as np
import qutip
from _fairness import best_settings, options_for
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
    def correlation(library, options, H, state, c_ops, a):
        return library.correlation_2op_2t(H, state, times, GRID, c_ops, a.dag(), a, options=options)

    return correlation


def g2(library, options, H, _, c_ops, a):
    n = a.dag() * a
    return library.correlation_3op_1t(H, None, GRID, c_ops, a.dag(), n, a, options=options)


def spectrum(library, _options, H, _state, c_ops, a):
    return library.spectrum(H, FREQUENCIES, c_ops, a.dag(), a)


def kerr_cat(N):
    a = qutip.destroy(N)
    return a.dag() ** 2 * a**2 - 3 * (a**2 + a.dag() ** 2), None, [0.1 * a], a


def g1(library, options, H, _, c_ops, a):
    return library.correlation_2op_1t(H, None, 2 * GRID, c_ops, a.dag(), a, options=options)


def main():
    header("task", "qutip_sch", "QuTiP", "its levels and `rtol`", "ours over QuTiP's")
    for title, task, make, N in [
        ("exact: a grid of 20 × 200", grid(FEW), thermal, 30),
        ("exact: the same with a cosine drive", grid(FEW), driven, 30),
        ("exact: a spectrum at 1000 frequencies", spectrum, thermal, 30),
        ("Kerr: g⁽²⁾ at 200 delays", g2, damped_kerr, 14),
        ("Kerr: a grid of 20 × 200", grid(FEW), damped_kerr, 14),
        ("Kerr: a spectrum", spectrum, damped_kerr, 14),
        ("a Kerr cat: g⁽¹⁾ at 200 delays", g1, kerr_cat, 17),
        ("a qubit in a thermal cavity: g⁽²⁾", g2, rabi_doublet, 19),
        ("a qubit in a thermal cavity: a spectrum", spectrum, rabi_doublet, 19),
    ]:
        truth = task(sch, None, *make(8)).ravel()

        def in_qutip(levels, options, task=task, make=make):
            return task(qutip, options, *make(levels)).ravel()

        N, rtol = best_settings(in_qutip, truth, N)
        written, best = (None, *make(8)), (options_for(rtol), *make(N))
        ours, theirs = cpu_times(
            lambda task=task, given=written: task(sch, *given),
            lambda task=task, given=best: task(qutip, *given),
        )
        settings = N if task is spectrum else f"{N}, {rtol:g}"
        row(title, duration(ours), duration(theirs), settings, f"{ours / theirs:.2g}")


if __name__ == "__main__":
    main()
