"""Time and agreement of the solvers, beside QuTiP's.

python benchmarks/dynamics.py
"""

from _harness import best_times, duration, header, ratio, row  # isort: skip

import numpy as np
import qutip

import qutip_sch as sch

TIMES = np.linspace(0, 30, 201)
QUTIP_OPTIONS = {"atol": 1e-12, "rtol": 1e-10, "nsteps": 10**7}


def hamiltonian(N, force=0.3):
    a = qutip.destroy(N)
    return [
        a.dag() * a,
        [a + a.dag(), lambda t: force * np.cos(1.02 * t)],
        [a**2 + a.dag() ** 2, lambda t: 0.02 * np.cos(2 * t)],
    ]


def compare(title, solver, numbers, *arguments, **keywords):
    """Time one solver in both libraries, and compare the ``numbers`` of their results."""
    results = {}

    def run(library, options):
        solve = getattr(library, solver)
        return lambda: results.update({library: solve(*arguments, options=options, **keywords)})

    calls = run(sch, None), run(qutip, QUTIP_OPTIONS)
    calls[0]()  # compile
    ours, theirs = best_times(*calls)
    difference = np.abs(numbers(results[sch]) - numbers(results[qutip])).max()
    row(title, duration(ours), duration(theirs), ratio(theirs / ours), f"{difference:.0e}")


def states(result):
    return np.array([state.full() for state in result.states])


def photons(force):
    H = hamiltonian(10, force)
    return sch.sesolve(H, qutip.basis(10, 3), TIMES, e_ops=qutip.num(10)).expect[0]


def main():
    header("task", "qutip_sch", "QuTiP", "speed-up", "largest difference")
    compare("`sesolve`, N = 400", "sesolve", states, hamiltonian(400), qutip.basis(400, 3), TIMES)
    title = "`propagator` to t = 5, N = 100 (first 30 columns compared)"
    compare(title, "propagator", lambda U: U.full()[:, :30], hamiltonian(100), 5)
    a = qutip.destroy(100)
    damped = hamiltonian(100), qutip.basis(100, 3), TIMES, [0.06**0.5 * a, 0.01**0.5 * a.dag()]
    compare(
        "`mesolve`, N = 100, ⟨a†a⟩", "mesolve", lambda r: r.expect[0], *damped, e_ops=a.dag() * a
    )
    compare("`mesolve`, N = 100, every state", "mesolve", states, *damped)
    a, b = (qutip.expand_operator(qutip.destroy(15), [15, 15], mode) for mode in (0, 1))
    H = a.dag() * a + 1.1 * b.dag() * b + 0.2 * (a * b.dag() + a.dag() * b) + 0.1 * (a + a.dag())
    network = H, qutip.basis([15, 15], [2, 0]), TIMES, [0.3 * a, 0.2 * b, 0.05 * b.dag()]
    title = "`mesolve`, two modes of 15 levels, ⟨a†a⟩"
    compare(title, "mesolve", lambda r: r.expect[0], *network, e_ops=a.dag() * a)

    header("most photons", "`sesolve` for ⟨a†a⟩", "relative time")
    weak, strong = best_times(lambda: photons(0.1), lambda: photons(70))
    for force, seconds in ((0.1, weak), (70, strong)):
        row(f"{photons(force).max():.2g}", duration(seconds), ratio(seconds / weak))


if __name__ == "__main__":
    main()
