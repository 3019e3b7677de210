"""The solvers on the few levels that most scripts use, with default options on both sides.

python benchmarks/everyday.py
"""

from _harness import cpu_times, duration, header, row  # isort: skip

import tracemalloc
import warnings

import numpy as np
import qutip
from dynamics import hamiltonian
from models import jaynes_cummings

import qutip_sch as sch

TIMES = np.linspace(0, 10, 101)


def calls(N):
    """Return each call, as a function of the library."""
    a, two = qutip.destroy(N), qutip.basis(N, 2)
    n, force = a.dag() * a, 0.1 * (a + a.dag())
    H, driven, parity = n + force, hamiltonian(N), (1j * np.pi * n).expm()
    many, wide = np.linspace(0, 10, 1001), qutip.coherent(N, 0.5)
    with_qubit, ground, c_ops, _ = jaynes_cummings(15, 0.3)
    return {
        "`mesolve`, constant H, storing states": lambda lib: lib.mesolve(H, two, TIMES, [0.3 * a]),
        "the same from a coherent state": lambda lib: lib.mesolve(H, wide, TIMES, [0.3 * a]),
        "`sesolve`, constant H, storing states": lambda lib: lib.sesolve(H, two, TIMES),
        "`sesolve`, a drive and a pump, storing states": lambda lib: lib.sesolve(
            driven, two, TIMES
        ),
        "H as a function that returns a `Qobj`": lambda lib: lib.sesolve(
            lambda t: n + np.cos(t) * force, two, TIMES
        ),
        "a coefficient function that returns a constant": lambda lib: lib.sesolve(
            [n, [force, lambda t: 1.0]], two, TIMES
        ),
        "`mesolve`, parity at 1001 times": lambda lib: lib.mesolve(
            H, two, many, [0.3 * a], e_ops=parity
        ),
        "`mesolve`, a qubit and 15 levels, storing states": lambda lib: lib.mesolve(
            with_qubit, ground, TIMES, c_ops
        ),
    }


def against_qutip():
    header("call", "N = 10", "over QuTiP's", "N = 20", "over QuTiP's")
    tables = calls(10), calls(20)
    for title in tables[0]:
        cells = []
        for call in (table[title] for table in tables):
            ours, theirs = cpu_times(lambda f=call: f(sch), lambda f=call: f(qutip))
            cells += [duration(ours), f"{ours / theirs:.2f}"]
        row(title, *cells)


def long_runs():
    a, two = qutip.destroy(20), qutip.basis(20, 2)
    n, count = a.dag() * a, 100_000
    header("library", "peak bytes for each output time, with one `e_op`")
    for library in (sch, qutip):
        times = np.linspace(0, 10, count)
        tracemalloc.start()
        library.mesolve(n + 0.1 * (a + a.dag()), two, times, [0.3 * a], e_ops=n)
        row(library.__name__, f"{tracemalloc.get_traced_memory()[1] / count:.0f}")
        tracemalloc.stop()
    header("a 5 GHz cavity with a slowly varying loss, run for", "time")
    for title, stop in (("1 µs", 1e-6), ("1 ms", 1e-3)):
        c_ops = [[a, lambda t: np.sqrt(1e4 * (1 + 0.5 * np.sin(1e4 * t)))]]
        arguments = 2e9 * np.pi * 5 * n, two, np.linspace(0, stop, 101), c_ops, n
        row(title, duration(*cpu_times(lambda given=arguments: sch.mesolve(*given))))


if __name__ == "__main__":
    warnings.simplefilter("ignore", sch.TruncationWarning)
    against_qutip()
    long_runs()
