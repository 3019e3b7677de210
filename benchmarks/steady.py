"""Steady states beside QuTiP's: sweeps over a parameter, and a model that needs a frame.

python benchmarks/steady.py [--slow]

A sweep is written on the fewest levels, but at least 7, on which QuTiP is right to 1e-6 at five of
its points.
"""

from _harness import duration, header, row  # isort: skip

import functools
import sys
import time
import warnings

import numpy as np
import qutip
from trust_steady import ladders, n, pairs, x

import qutip_sch as sch

POINTS = 30
ACCURACY = 1e-6


def blockade(N, part):
    (a,) = ladders([N])
    return (4 * part - 3) * n(a) + pairs(a) + 0.3 * x(a), [a], n(a)


def bistable(N, part):
    (a,) = ladders([N])
    return -3 * n(a) + 0.15 * pairs(a) + (0.5 + 3 * part) * x(a), [a], n(a)


def vacuum_rabi(N, part):
    a, s = ladders([N, 2])
    H = (12 * part - 6) * (n(a) + n(s)) + 3 * x(a * s.dag()) + 0.5 * x(a)
    return H, [a, 0.5 * s], n(a)


def laser(N, part):
    a, s = ladders([N, 2])
    return 2 * x(a * s.dag()), [a, (0.2 + 15 * part) ** 0.5 * s.dag(), 0.2 * s], n(a)


def dimer(N, part):
    a, b = ladders([N, N])
    H = (2 * part - 1) * (n(a) + n(b)) + 0.5 * (pairs(a) + pairs(b)) + x(a * b.dag()) + 0.2 * x(a)
    return H, [a, b], n(a)


SWEEPS = {
    "photon blockade": blockade,
    "across a bistable transition": bistable,
    "a vacuum Rabi splitting": vacuum_rabi,
    "a one-atom laser": laser,
    "a Bose–Hubbard dimer": dimer,
}


def by_qutip(H, c_ops, op):
    return qutip.expect(op, qutip.steadystate(H, c_ops))


def timed(solve, models):
    """Return the results, and the processor's time for each."""
    began = time.process_time()
    values = np.array([solve(*model) for model in models])
    return values, (time.process_time() - began) / len(models)


def sweeps(points=POINTS):
    titles = "QuTiP", "`steadystate_expect` over QuTiP's", "`steadystate` over QuTiP's"
    header("sweep", "levels", *titles, "difference")
    parts = np.linspace(0, 1, points)
    for name, model in SWEEPS.items():
        some, N = np.linspace(0, 1, 5), 7  # on fewer, a Kerr term cannot be read
        truth = timed(sch.steadystate_expect, [model(8, part) for part in some])[0]
        while (
            np.abs(timed(by_qutip, [model(N, part) for part in some])[0] / truth - 1).max()
            > ACCURACY
        ):
            N += 1
        models = [model(N, part) for part in parts]
        theirs, peer = timed(by_qutip, models)
        ours, of_means = timed(sch.steadystate_expect, models)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", sch.TruncationWarning)
            _, of_states = timed(lambda H, c_ops, _: sch.steadystate(H, c_ops).tr(), models)
        difference = f"{np.abs(theirs / ours - 1).max():.0e}"
        row(
            name, N, duration(peer), f"{of_means / peer:.2f}", f"{of_states / peer:.2f}", difference
        )


def optomechanics():
    """QuTiP gets the frame of the classical solution, and levels that give it only five digits."""

    def model(levels, beta=0.0, alpha=0j):
        a, b = ladders(levels)
        A, B = a + alpha, b + beta
        H = 10 * n(A) + n(B) + 0.0125 * n(A) * x(B) + 200 * x(A) + x(10j * alpha.conjugate() * a)
        return H, [20**0.5 * a], n(B)

    beta = -2.5158
    (theirs,), peer = timed(by_qutip, [model([3, 60], beta, -200 / (10 + 0.025 * beta - 10j))])
    header("phonons by", "phonons", "time", "over QuTiP's")
    row("QuTiP in a frame by hand, on 3 × 60 levels", f"{theirs:.6f}", duration(peer), "")
    for tol in (1e-4, 1e-8):
        solve = functools.partial(sch.steadystate_expect, cutoff_tol=tol)
        (ours,), own = min((timed(solve, [model([8, 8])]) for _ in "12"), key=lambda each: each[1])
        row(f"qutip_sch, `cutoff_tol={tol:g}`", f"{ours:.6f}", duration(own), f"{own / peer:.2f}")


def weak_damping():
    """A periodic drive on a Kerr oscillator, whose rates all shrink together."""
    (a,) = ladders([8])
    header("damping over frequency", "time")
    for rate in (1e-1, 1e-3, 1e-5):
        H = [(1 - rate) * n(a) + 0.5 * rate * pairs(a), [2 * rate * x(a), lambda t: np.cos(t)]]
        solve = functools.partial(sch.steadystate_expect, period=2 * np.pi)
        row(f"{rate:g}", duration(min(timed(solve, [(H, [rate**0.5 * a], n(a))])[1] for _ in "12")))


if __name__ == "__main__":
    sweeps()
    weak_damping()
    if "--slow" in sys.argv:
        optomechanics()
