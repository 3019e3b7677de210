"""Speed and memory of the group, the states and the representations.

QuTiP's Wigner function takes minutes at N = 1000, so by default its slowest cases are timed on a
few rows of the grid and scaled up; pass --full to time them on all rows.
"""

from _harness import best_times, duration, header, ratio, row  # isort: skip

import functools
import operator
import sys
import time
import tracemalloc
import warnings

import numpy as np
import qutip

import qutip_sch as sch


def random_state(N, pure):
    rng = np.random.default_rng(N)
    factor = rng.normal(size=(N, 1 if pure else N, 2)) @ [1, 1j]
    factor /= np.linalg.norm(factor)
    return qutip.Qobj(factor if pure else factor @ factor.conj().T)


def peak_megabytes(call):
    tracemalloc.start()
    call()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{peak / 1e6:.3g} MB"


def single_calls():
    U, ket = sch.GaussianUnitary(2 + 1j, 0.05j, 0.3), random_state(20_000, pure=True)
    step = sch.GaussianUnitary(1e-3, 1e-4j, 1e-3)
    number, x = qutip.basis(5001, 5000), np.linspace(-105, 105, 10_000)
    header("call", "time", "peak memory")
    for title, call in {
        "`coherent(10**6, 900)`": lambda: sch.coherent(10**6, 900),
        "`displaced_squeezed(10**6, 900, 0.5j)`": lambda: sch.displaced_squeezed(10**6, 900, 0.5j),
        "`U.apply`, a random ket of 20 000 levels into 24 000": lambda: U.apply(ket, 24_000),
        "`wavefunction`, level 5000 on 10 000 points": lambda: sch.wavefunction(number, x),
        "`U.wavefunction`, the same": lambda: U.wavefunction(x, 5000),
        "`U.cutoff(5000)`": lambda: U.cutoff(5000),
        "10 000 products `U @ V`": lambda: functools.reduce(operator.matmul, [step] * 10_000),
    }.items():
        call()
        row(title, duration(*best_times(call)), peak_megabytes(call))


def small_calls():
    header("call", "qutip_sch", "QuTiP", "our time / QuTiP's")
    calls = {
        f'`coherent({N}, 0.5, method="analytic")`': ("coherent", N, 0.5, 0, "analytic")
        for N in (10, 20)
    }
    for points in (20, 200):
        x, title = np.linspace(-5, 5, points), f"`wigner`, a ket of 10 levels on {points}² points"
        calls[title] = "wigner", random_state(10, pure=True), x, x
    for title, (name, *arguments) in calls.items():
        pair = (functools.partial(getattr(module, name), *arguments) for module in (sch, qutip))
        ours, theirs = best_times(*pair)
        row(title, duration(ours), duration(theirs), f"{ours / theirs:.2g}")


def grids(full):
    header("200 × 200 grid", "N", "state", "qutip_sch", "QuTiP", "ratio")
    for name in ("wigner", "qfunc"):
        for N in (100, 1000):
            for pure in (True, False):
                state, x = random_state(N, pure), np.linspace(-1, 1, 200) * (2 * N) ** 0.5
                ours = functools.partial(getattr(sch, name), state, x, x)
                y = x if full or N == 100 or name == "qfunc" else x[::10]
                theirs = functools.partial(getattr(qutip, name), state, x, y)
                ours()
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore")  # QuTiP overflows at N = 1000
                    if N == 100:
                        our_time, their_time = best_times(ours, theirs)
                    else:
                        (our_time,), start = best_times(ours), time.perf_counter()
                        theirs()
                        their_time = (time.perf_counter() - start) * len(x) / len(y)
                row(
                    f"`{name}`",
                    N,
                    "ket" if pure else "density matrix",
                    duration(our_time),
                    duration(their_time) + ("" if y is x else " (from 20 rows)"),
                    ratio(their_time / our_time),
                )


if __name__ == "__main__":
    small_calls()
    single_calls()
    grids("--full" in sys.argv)
