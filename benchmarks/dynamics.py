"""Quadratic models, beside QuTiP at its best.

python benchmarks/dynamics.py
"""

from _harness import cpu_times, duration, header, ratio, row  # isort: skip

import warnings

import numpy as np
import qutip
from _fairness import best_settings, error_of, options_for

import qutip_sch as sch

TIMES = np.linspace(0, 30, 201)
SHOWN = 30  # levels of each state that are wanted


def hamiltonian(N, force=0.3):
    a = qutip.destroy(N)
    return [
        a.dag() * a,
        [a + a.dag(), lambda t: force * np.cos(1.02 * t)],
        [a**2 + a.dag() ** 2, lambda t: 0.02 * np.cos(2 * t)],
    ]


def closed(library, N, options):
    states = library.sesolve(hamiltonian(N), qutip.basis(N, 3), TIMES, options=options).states
    return np.ravel([state.full()[:SHOWN] for state in states])


def propagator(library, N, options):
    return library.propagator(hamiltonian(N), 5, options=options).full()[:SHOWN, :SHOWN].ravel()


def damped(library, N, options, with_states=False):
    a = qutip.destroy(N)
    given = hamiltonian(N), qutip.basis(N, 3), TIMES, [0.06**0.5 * a, 0.01**0.5 * a.dag()]
    result = library.mesolve(*given, e_ops=[] if with_states else a.dag() * a, options=options)
    return result.expect or np.ravel([state.full()[:SHOWN, :SHOWN] for state in result.states])


def damped_states(library, N, options):
    return damped(library, N, options, with_states=True)


def network(library, N, options):
    a, b = (qutip.expand_operator(qutip.destroy(N), [N, N], mode) for mode in (0, 1))
    H = a.dag() * a + 1.1 * b.dag() * b + 0.2 * (a * b.dag() + a.dag() * b) + 0.1 * (a + a.dag())
    given = H, qutip.basis([N, N], [2, 0]), TIMES, [0.3 * a, 0.2 * b, 0.05 * b.dag()]
    return library.mesolve(*given, e_ops=a.dag() * a, options=options).expect


def compare(title, task, written, guess):
    """Time a task on the ``written`` levels, and QuTiP at its best from a ``guess`` of them."""
    truth = task(sch, written, None)
    N, rtol = best_settings(lambda N, options: task(qutip, N, options), truth, guess)
    calls = lambda: task(sch, written, None), lambda: task(qutip, N, options_for(rtol))
    ours, theirs = cpu_times(*calls)
    settings, difference = f"{N}, {rtol:g}", f"{error_of(calls[1](), truth):.0e}"
    row(title, duration(ours), duration(theirs), settings, ratio(theirs / ours), difference)


def photons(force):
    H = hamiltonian(10, force)
    return sch.sesolve(H, qutip.basis(10, 3), TIMES, e_ops=qutip.num(10)).expect[0]


def main():
    warnings.simplefilter("ignore", sch.TruncationWarning)
    header("task", "qutip_sch", "QuTiP", "its levels and `rtol`", "speed-up", "difference")
    compare("`sesolve`, every state", closed, SHOWN, 90)
    compare("`propagator` to t = 5", propagator, SHOWN, 45)
    compare("`mesolve`, ⟨a†a⟩", damped, SHOWN, 50)
    compare("`mesolve`, every state", damped_states, SHOWN, 50)
    compare("`mesolve`, two modes, ⟨a†a⟩", network, 8, 8)

    header("most photons", "`sesolve` for ⟨a†a⟩", "relative time")
    weak, strong = cpu_times(lambda: photons(0.1), lambda: photons(70))
    for force, seconds in ((0.1, weak), (70, strong)):
        row(f"{photons(force).max():.2g}", duration(seconds), ratio(seconds / weak))


if __name__ == "__main__":
    main()
