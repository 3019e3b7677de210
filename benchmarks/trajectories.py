"""Quantum trajectories against QuTiP's: python benchmarks/trajectories.py"""

import functools
import os
import tracemalloc

import _harness
import numpy as np
import qutip

import qutip_sch as sch

QUIET, KEEP = {"progress_bar": ""}, {"keep_runs_results": True}
# Of the median trajectory, relative. At its defaults QuTiP finds its jumps to about the first.
ACCURACIES = (1e-4, 1e-6)
TIGHTENINGS = (1, 0.1, 0.01, 1e-3, 1e-4)  # of all QuTiP's default tolerances together


def kerr(N):
    """The benchmark of the QuantumToolbox.jl paper (arXiv:2504.21440), which takes 50 levels."""
    a = qutip.destroy(N)
    H = 0.1 * a.dag() * a + 0.025 * a.dag() ** 2 * a**2 + 2 * (a + a.dag())
    c_ops = [1.2**0.5 * a, 0.2**0.5 * a.dag()]
    return H, qutip.basis(N, 0), np.linspace(0, 10, 100), c_ops, a.dag() * a


def qubit_and_cavity(N):
    a, lower = qutip.qeye(2) & qutip.destroy(N), qutip.destroy(2) & qutip.qeye(N)
    H = a * lower.dag() + a.dag() * lower + 2 * (a + a.dag())
    ket = qutip.basis([2, N], [0, 0])
    return H, ket, np.linspace(0, 10, 101), [a, 0.2**0.5 * lower], a.dag() * a


def ramped_cat(N):
    a = qutip.destroy(N)
    H = [-(a.dag() ** 2) * a**2, [4 * (a * a + a.dag() ** 2), lambda t: np.tanh(t / 2)]]
    return H, qutip.basis(N, 0), np.linspace(0, 10, 101), [0.1 * a], a.dag() * a


def three_modes(N):
    """A chain of three driven Kerr oscillators, with about eleven photons in each."""
    modes = [qutip.expand_operator(qutip.destroy(N), [N] * 3, k) for k in range(3)]
    H = sum(0.03 * a.dag() ** 2 * a**2 + 3.5 * (a + a.dag()) for a in modes)
    hopping = 0.2 * (modes[0] + modes[2]) * modes[1].dag()
    ket, times = qutip.basis([N] * 3, [0] * 3), np.linspace(0, 3, 31)
    return H + hopping + hopping.dag(), ket, times, modes, modes[1].dag() * modes[1]


def call(library, model, N, ntraj, **options):
    *arguments, e_op = model(N)
    keywords = {"e_ops": [e_op], "ntraj": ntraj, "seeds": 1, "options": QUIET | options}
    return lambda: library.mcsolve(*arguments, **keywords)


def difference(found, expected):
    return np.abs(found.expect[0] - expected.expect[0]).max(axis=-1) / expected.expect[0].max()


def tightened(factor):
    defaults = {"rtol": 1e-6, "atol": 1e-8, "norm_tol": 1e-4, "norm_t_tol": 1e-6}
    return {key: factor * value for key, value in defaults.items()} | {"norm_steps": 100}


def best_of_qutip(error_with, N, accuracy):
    """Return the fewest levels from N on, in steps of two, and the loosest tolerances that do."""
    while error_with(N, TIGHTENINGS[-1]) >= accuracy:
        N += 2
    return N, next(each for each in TIGHTENINGS if error_with(N, each) < accuracy)


def compare(name, model, ntraj, first_guesses, **options):
    """Give QuTiP the best settings on which its trajectories agree with ours."""
    truth = call(sch, model, 8, ntraj, **KEEP)()

    def by_qutip(N, factor, **more):
        own = tightened(factor)
        if options:  # QuTiP's method of eigenstates takes no steps
            del own["rtol"], own["atol"]
        return call(qutip, model, N, ntraj, **own, **options, **more)

    @functools.cache
    def error_with(N, factor):
        return np.median(difference(by_qutip(N, factor, **KEEP)(), truth))

    settings = [
        best_of_qutip(error_with, *each) for each in zip(first_guesses, ACCURACIES, strict=True)
    ]
    ours = call(sch, model, 8, ntraj)
    own, *peers = _harness.cpu_times(ours, *(by_qutip(*each) for each in settings))
    cells = [" × ".join(map(str, truth.stats["levels"])), _harness.duration(own)]
    for peer, (N, factor) in zip(peers, settings, strict=True):
        cells += [f"{_harness.duration(peer)} ({N}, {factor:g})", _harness.ratio(peer / own)]
    _harness.row(name, ntraj, *cells)


def speed():
    titles = "QuTiP to 1e-4", "speed-up", "QuTiP to 1e-6", "speed-up"
    _harness.header("model", "trajectories", "our levels", "qutip_sch", *titles)
    compare("Kerr", kerr, 100, (24, 28))
    compare('Kerr, against `method="diag"`', kerr, 100, (24, 28), method="diag")
    compare("a driven qubit and cavity", qubit_and_cavity, 100, (32, 38))
    compare("a Kerr cat with a ramped pump", ramped_cat, 100, (16, 20))
    compare("three Kerr modes", three_modes, 2, (32, 36))


def accuracy():
    """Follow the same seeds with QuTiP on many levels, and with every tolerance tight."""
    tight = {"atol": 1e-13, "rtol": 1e-12, "norm_tol": 1e-10, "norm_t_tol": 1e-13}
    tight |= KEEP | {"norm_steps": 200, "nsteps": 10**7}
    _harness.header("model", "median error of a trajectory", "largest of 20")
    for model, N in ((kerr, 60), (qubit_and_cavity, 70), (ramped_cat, 36)):
        ours, theirs = call(sch, model, 8, 20, **KEEP), call(qutip, model, N, 20, **tight)
        errors = difference(ours(), theirs())
        _harness.row(f"`{model.__name__}`", f"{np.median(errors):.0e}", f"{errors.max():.0e}")


def cpu_times(run):
    """Return the CPU time that a call takes in this process, and in its workers."""
    before = np.array(os.times())
    run()
    user, system, workers_user, workers_system, _ = np.array(os.times()) - before
    return user + system, workers_user + workers_system


def workers():
    """The gain needs two idle cores. The CPU times show what bounds it, on a busy machine too."""
    titles = "serial", "in the caller", "in two workers", "gain by the clock"
    _harness.header("model", "trajectories", *titles)
    for model, ntraj in ((kerr, 5000), (ramped_cat, 500)):
        one = call(sch, model, 8, ntraj)
        two = call(sch, model, 8, ntraj, map="parallel", num_cpus=2)
        serial, shared = _harness.best_times(one, two)
        times = map(_harness.duration, (cpu_times(one)[0], *cpu_times(two)))
        _harness.row(f"`{model.__name__}`", ntraj, *times, _harness.ratio(serial / shared))


def memory():
    call(sch, kerr, 8, 1)()  # which loads the kernel
    _harness.header("model", "trajectories", "jumps", "peak memory")
    for model, ntraj in ((kerr, 100), (kerr, 1000), (three_modes, 1), (three_modes, 4)):
        run = call(sch, model, 8, ntraj)
        tracemalloc.start()
        result, peak = run(), tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        jumps = sum(map(len, result.collapse))
        _harness.row(f"`{model.__name__}`", ntraj, jumps, f"{peak / 1e6:.3g} MB")


if __name__ == "__main__":
    speed()
    accuracy()
    workers()
    memory()
