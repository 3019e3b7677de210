"""Ions and circuits, whose models hold displacements, against QuTiP at its best.

python benchmarks/circuits.py [--search] [names]

QuTiP gets the fewest levels and the loosest tolerances that give eight digits, as our default
cutoff_tol does, and those that give six. For open models it also gets matrix_form, which suits
dense operators. Both sides build their operators within the time, since a cosine on many levels is
part of what those levels cost. We forget our waves and bands before each call, as a repeated call
would otherwise be quicker than a first one.
"""

from _harness import cpu_times, duration, header, ratio, row  # isort: skip

import functools
import sys

import numpy as np
import qutip
from _fairness import best_settings, error_of, options_for

import qutip_sch as sch
from qutip_sch._ladder import Layout, Matrix, exponentials, read, wave_reading

RAISING = qutip.sigmap()
EXCITED = RAISING * RAISING.dag()


def _ion(N, coupling, start, decays, end):
    a = qutip.destroy(N)
    x, n, excited = a + a.dag(), qutip.qeye(2) & qutip.num(N), EXCITED & qutip.qeye(N)
    kick = coupling * (RAISING & (0.5j * x).expm())
    c_ops = [
        rate**0.5 * (RAISING.dag() & ((1j * eta * x).expm() if eta else qutip.qeye(N)))
        for rate, eta in decays
    ]
    H, times = n - excited + kick + kick.dag(), np.linspace(0, end, 101)
    return H, qutip.basis([2, N], [1, start]), times, c_ops, [n, excited]


def sideband(N=10):
    return _ion(N, 0.25, 7, [], 60)


def heating(N=10):
    return _ion(N, 0.2, 0, [(0.3, 0)], 60)


def recoil(N=10):
    return _ion(N, 0.2, 0, [(0.08, -0.4), (0.14, 0), (0.08, 0.4)], 60)


def fluxonium(N=14, end=3):
    a = qutip.destroy(N)
    phi = 10**0.25 * (a + a.dag())
    H = 10**0.5 * qutip.num(N) - 8.9 * (phi + 0.66 * np.pi).cosm()
    return H, qutip.basis(N), np.linspace(0, end, 101), [], [phi]


def long_fluxonium(N=14):
    return fluxonium(N, 100)


def damped_fluxonium(N=14):
    H, start, times, _, e_ops = fluxonium(N)
    return H, start, times, [0.3 * qutip.destroy(N)], e_ops


def flux_drive(N=14):
    _, start, _, _, (phi,) = fluxonium(N)
    H = [
        10**0.5 * qutip.num(N),
        [-8.9 * phi.cosm(), lambda t: np.cos(2 + 0.3 * np.sin(3 * t))],
        [8.9 * phi.sinm(), lambda t: np.sin(2 + 0.3 * np.sin(3 * t))],
    ]
    return H, start, np.linspace(0, 10, 101), [], [phi]


def polaron(N=8):
    hop = 0.5 * (RAISING & qutip.displace(N, 1.5))
    H, bias = (qutip.qeye(2) & qutip.num(N)) + hop + hop.dag(), qutip.sigmaz() & qutip.qeye(N)
    return H, qutip.basis([2, N]), np.linspace(0, 20, 101), [], [bias]


def two_ion_gate(N=7):
    """Mølmer and Sørensen's gate, with both modes of the pair and no expansion in η."""
    dims, x = [2, 2, N, N], qutip.destroy(N) + qutip.create(N)
    first, second = (qutip.expand_operator(qutip.num(N), dims, k) for k in (2, 3))
    kicks = (RAISING & qutip.qeye(2) & (0.1j * x).expm() & (0.076j * x).expm()) + (
        qutip.qeye(2) & RAISING & (0.1j * x).expm() & (-0.076j * x).expm()
    )
    laser = (kicks + kicks.dag()).to("csr")
    H = [first + 3**0.5 * second, [laser, lambda t: 0.25 * np.cos(0.95 * t)]]
    e_ops = [qutip.expand_operator(qutip.sigmaz(), dims, 0), first]
    return H, qutip.basis(dims, [1, 1, 0, 0]), np.linspace(0, 125, 101), [], e_ops


def shared_junction(N=10):
    """A transmon and a cavity, as their participations in one junction describe them."""
    a, b = qutip.destroy(N) & qutip.qeye(N), qutip.qeye(N) & qutip.destroy(N)
    phi = 0.3 * (a + a.dag()) + 0.04 * (b + b.dag())
    H = 5 * a.dag() * a + 7 * b.dag() * b - 25 * (phi.cosm() + phi**2 / 2)
    start = (qutip.basis([N, N], [1, 0]) + qutip.basis([N, N], [0, 1])).unit()
    return H, start, np.linspace(0, 10, 101), [], [a.dag() * a, b.dag() * b]


# QuTiP's best levels and rtol for each of the accuracies, which --search finds again.
ACCURACIES = (1e-8, 1e-6)
BEST_OF_QUTIP = {
    sideband: [(19, 3e-10), (17, 3e-8)],
    heating: [(19, 1e-7), (15, 3e-6)],
    recoil: [(26, 3e-8), (21, 3e-7)],
    fluxonium: [(76, 1e-6), (58, 1e-6)],
    long_fluxonium: [(91, 3e-9), (73, 3e-7)],
    damped_fluxonium: [(75, 1e-7), (56, 3e-6)],
    flux_drive: [(76, 3e-9), (59, 1e-6)],
    polaron: [(23, 3e-8), (18, 1e-7)],
    two_ion_gate: [(14, 3e-10), (11, 3e-7)],
    shared_junction: [(19, 1e-11), (14, 3e-8)],
}


def means(library, model, **keywords):
    *given, e_ops = model
    keywords.setdefault("options", {"progress_bar": ""})
    return np.array(library.mesolve(*given, e_ops=e_ops, **keywords).expect)


def afresh(call):
    def forgetting():
        wave_reading._LATEST.clear()
        exponentials._remembered_band.cache_clear()
        return call()

    return forgetting


def measured(make, searches):
    settings, truth = BEST_OF_QUTIP[make], means(sch, make(), cutoff_tol=1e-11)

    def theirs(N, options):
        model = make(N)
        return means(qutip, model, options=options | ({"matrix_form": True} if model[3] else {}))

    if searches:
        guesses = zip(settings, ACCURACIES, strict=True)
        settings = [best_settings(theirs, truth, N, accuracy) for (N, _), accuracy in guesses]
    calls = [functools.partial(theirs, N, options_for(rtol)) for N, rtol in settings]
    ours, *others = cpu_times(afresh(lambda: means(sch, make())), *calls)
    cells = [f"{duration(ours)}, {error_of(means(sch, make()), truth):.0e}"]
    for taken, (N, rtol) in zip(others, settings, strict=True):
        cells += [f"{duration(taken)} ({N}, {rtol:.0e})", ratio(taken / ours)]
    as_written = error_of(means(qutip, make(), options=options_for(1e-8)), truth)
    row(f"`{make.__name__}`", *cells, f"{as_written:.0e}")


def reading():
    a = qutip.destroy(14)
    x, n = a + a.dag(), qutip.num(14)
    cases = {
        "a driven Kerr oscillator": n * n + x,
        "a fluxonium": fluxonium()[0],
        "a SNAIL, with two cosines": n - 2.6 * (0.6 * x).cosm() - 27 * (0.2 * x - 0.8).cosm(),
        "a Gaussian well, which is refused": n - (-x * x / 8).expm(),
    }
    header("matrix on 14 levels", "time to read it")
    for title, op in cases.items():
        arguments = [Matrix(op, "H")], Layout((14,), (0,))
        row(title, duration(*cpu_times(afresh(functools.partial(read, *arguments)))))


if __name__ == "__main__":
    header(
        "model",
        "qutip_sch",
        "QuTiP to 1e-8",
        "speed-up",
        "QuTiP to 1e-6",
        "speed-up",
        "QuTiP's error as written",
    )
    for make in [make for make in BEST_OF_QUTIP if make.__name__ in sys.argv] or BEST_OF_QUTIP:
        measured(make, "--search" in sys.argv)
    reading()
