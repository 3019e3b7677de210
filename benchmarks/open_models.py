"""Ten everyday open models, beside QuTiP and, if it is installed, dynamiqs.

python benchmarks/open_models.py [--search] [--large] [model ...]

``--search`` finds QuTiP's best settings again, which takes a quarter of an hour. ``--large`` adds
ten times the usual size, on one thread and on all. A run of all ten models redraws
docs/images/open_models.png.
"""

from _harness import best_times, cpu_times, duration, header, ratio, row  # isort: skip

import os
import sys
import tracemalloc
import warnings
from pathlib import Path
from typing import NamedTuple

import matplotlib.figure
import numba
import numpy as np
import qutip
from _fairness import best_settings, error_of, options_for

import qutip_sch as sch

os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false intra_op_parallelism_threads=1"
try:
    import dynamiqs
    import jax
except ImportError:
    dynamiqs = None

PICTURE = Path(__file__).parents[1] / "docs" / "images" / "open_models.png"


class Model(NamedTuple):
    """The Hamiltonian is H + tanh(t / ramp_time) * ramped."""

    H: qutip.Qobj
    state: qutip.Qobj
    times: np.ndarray
    c_ops: list
    e_ops: list
    ramped: qutip.Qobj | None = None
    ramp_time: float = 1.0

    def means(self, library, options=None, **keywords):
        ramp = [self.ramped, lambda t: np.tanh(t / self.ramp_time)]
        H = self.H if self.ramped is None else [self.H, ramp]
        given = {"e_ops": self.e_ops, "options": options} | keywords
        return library.mesolve(H, self.state, self.times, self.c_ops, **given).expect


def lowering(*levels):
    return [qutip.expand_operator(qutip.destroy(N), levels, k) for k, N in enumerate(levels)]


def number(a):
    return a.dag() * a


def kerr_term(a):
    return a.dag() ** 2 * a**2


def exchange(a, b):
    return a * b.dag() + a.dag() * b


def until(stop, count=101):
    return np.linspace(0, stop, count)


def kerr(N=50, scale=1):
    """The benchmark of QuantumToolbox.jl (arXiv:2504.21440), with ``scale`` times its photons."""
    a = qutip.destroy(N)
    H = 0.1 * number(a) + 0.025 / scale * kerr_term(a) + 2 * scale**0.5 * (a + a.dag())
    c_ops = [(1 + 0.2 * scale) ** 0.5 * a, (0.2 * scale) ** 0.5 * a.dag()]
    return Model(H, qutip.basis(N), until(10, 100), c_ops, [number(a)])


def thermal_jc(N=18):
    lower, a = lowering(2, N)
    H = 2 * np.pi * (number(a) + number(lower) + 0.05 * exchange(a, lower))
    c_ops = [0.0875**0.5 * a, 0.0375**0.5 * a.dag(), 0.05**0.5 * lower]
    return Model(H, qutip.basis([2, N], [1, 0]), until(25), c_ops, [number(a), number(lower)])


def driven_jc(N=42):
    lower, a = lowering(2, N)
    H, c_ops = exchange(a, lower) + 2 * (a + a.dag()), [a, 0.2**0.5 * lower]
    return Model(H, qutip.basis([2, N]), until(10), c_ops, [number(a), number(lower)])


def cat(N=24, stop=20):
    a = qutip.destroy(N)
    c_ops = [a * a - 4, 0.1 * a]
    return Model(0.1 * (a + a.dag()), qutip.basis(N), until(stop), c_ops, [number(a), a])


def cat_lifetime(N=24):
    return cat(N, 500)


def kerr_cat_ramp(N=24):
    a = qutip.destroy(N)
    pump = 4 * (a**2 + a.dag() ** 2)
    return Model(-kerr_term(a), qutip.basis(N), until(10), [0.1 * a], [number(a)], pump, 2)


def readout(N=19):
    b, a = lowering(4, N)
    H = 2 * np.pi * (-number(b) - 0.125 * kerr_term(b) + 0.08 * exchange(a, b) - 0.005 * number(a))
    state = (qutip.basis([4, N], [0, 0]) + qutip.basis([4, N], [1, 0])).unit()
    rate = 2 * np.pi * 0.008
    c_ops, drive = [rate**0.5 * a, 0.01 * b], rate * (a + a.dag())
    return Model(H, state, until(100), c_ops, [number(a), a], drive, 10)


def trimer(N=6):
    """Six levels are too few to read a Kerr term, so every library solves it on those."""
    a, b, c = modes = lowering(N, N, N)
    H = 0.5 * sum(map(kerr_term, modes)) + 0.4 * (a + a.dag()) + exchange(a, b) + exchange(b, c)
    return Model(H, qutip.basis([N] * 3), until(10), modes, list(map(number, modes)))


def cat_cnot(N=16):
    a, b = lowering(N, N)
    H = np.pi / 128**0.5 * (a + a.dag() - 8**0.5) * (number(b) - 2)
    ket = qutip.coherent(N, 2**0.5, method="analytic").unit()
    return Model(H, ket & ket, until(2, 21), [a * a - 2, 0.1 * a, 0.1 * b], [number(a), b])


def cat_with_buffer(N=30):
    a, b = lowering(N, 10)
    half = 12.5**0.5 * (a * a - 6.25) * b.dag()
    state, c_ops = qutip.basis([N, 10]), [0.1**0.5 * a, 50**0.5 * b]
    return Model(half + half.dag(), state, until(1), c_ops, [number(a)])


# The fewest levels and the loosest rtol on which QuTiP is right to 1e-6, as --search finds them.
BEST_OF_QUTIP = {
    kerr: (32, 1e-4),
    thermal_jc: (16, 3e-7),
    driven_jc: (41, 1e-6),
    cat: (23, 1e-6),
    cat_lifetime: (23, 1e-5),
    kerr_cat_ramp: (22, 1e-9),
    readout: (18, 3e-8),
    trimer: (6, 3e-8),
    cat_cnot: (15, 3e-6),
    cat_with_buffer: (24, 1e-6),
}


def in_dynamiqs(model):
    """Return a call of Tsit5 on diagonals, in doubles and at QuTiP's default tolerances."""
    dynamiqs.set_precision("double")

    def sparse(op):
        return dynamiqs.asqarray(op.full(), layout=dynamiqs.dia)

    H, state = sparse(model.H), dynamiqs.asqarray(model.state.full())
    if model.ramped is not None:
        H += dynamiqs.modulated(lambda t: jax.numpy.tanh(t / model.ramp_time), sparse(model.ramped))
    c_ops, e_ops = list(map(sparse, model.c_ops)), list(map(sparse, model.e_ops))
    method = dynamiqs.method.Tsit5(rtol=1e-6, atol=1e-8, max_steps=10**7)
    settings = {"exp_ops": e_ops, "method": method, "save_states": False, "progress_meter": False}
    return lambda: np.asarray(dynamiqs.mesolve(H, c_ops, state, model.times, **settings).expects)


def measured(make, searches):
    """Print a model's row, and return the times of ours, QuTiP's two, and perhaps dynamiqs'."""
    model, (levels, rtol) = make(), BEST_OF_QUTIP[make]
    truth = model.means(sch, cutoff_tol=1e-11)
    if searches:
        levels, rtol = best_settings(lambda N, given: make(N).means(qutip, given), truth, levels)
    best, found = make(levels), {}
    calls = [
        lambda: model.means(sch),
        lambda: model.means(qutip),
        lambda: best.means(qutip, options_for(rtol)),
        *([in_dynamiqs(model)] if dynamiqs else []),
    ]
    for compiling in (calls[0], *calls[3:]):
        compiling()
    seconds = cpu_times(*(lambda k=k: found.update({k: calls[k]()}) for k in range(len(calls))))
    cells = [
        f"{duration(taken)}, {error_of(found[k], truth):.0e}" for k, taken in enumerate(seconds)
    ]
    cells[2] += f" ({levels}, {rtol:g})"
    row(f"`{make.__name__}`", *cells, *(ratio(taken / seconds[0]) for taken in seconds[1:]))
    return seconds


def draw(names, seconds):
    figure = matplotlib.figure.Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.subplots()
    styles = [("qutip_sch", "o"), ("QuTiP, defaults", "s"), ("QuTiP at its best", "x")]
    for column, (label, marker) in zip(seconds.T, [*styles, ("dynamiqs", "^")], strict=False):
        axes.semilogx(column, names, marker, label=label)
    axes.set(xlabel="seconds for mesolve, on one thread")
    axes.invert_yaxis()
    axes.grid(axis="y")
    figure.legend(loc="outside upper center", ncols=4, frameon=False, columnspacing=0.5)
    figure.savefig(PICTURE, dpi=110)


def ten_times_larger():
    """The bath is ten times as hot too, so that the state is large even in a frame."""
    model, threads = kerr(50, 10), numba.config.NUMBA_NUM_THREADS
    cases = {"`kerr` with ten times the photons": model, "`trimer` on 12 levels": trimer(12)}
    header("model", "levels", "one thread", f"{threads} threads", "peak memory over the state's")
    for title, model in cases.items():
        given = model.H, model.state, model.times, model.c_ops, model.e_ops

        def call(count, given=given):
            numba.set_num_threads(count)
            return sch.mesolve(*given, options={"progress_bar": ""})

        seconds = best_times(lambda: call(1), lambda: call(threads))
        tracemalloc.start()
        levels = call(1).stats["levels"]
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        row(title, levels, *map(duration, seconds), f"{peak / 16 / np.prod(levels) ** 2:.1f}")


def main():
    chosen = [make for make in BEST_OF_QUTIP if make.__name__ in sys.argv] or list(BEST_OF_QUTIP)
    peers = ["QuTiP", "QuTiP at its best", *(["dynamiqs"] if dynamiqs else [])]
    header("model", "qutip_sch", *peers, *(f"over {peer}" for peer in peers))
    seconds = np.array([measured(make, "--search" in sys.argv) for make in chosen])
    means = np.exp(np.log(seconds[:, 1:] / seconds[:, :1]).mean(axis=0))
    row("geometric mean", *[""] * (1 + len(peers)), *map(ratio, means))
    if len(chosen) == len(BEST_OF_QUTIP):
        draw([make.__name__ for make in chosen], seconds)
    if "--large" in sys.argv:
        ten_times_larger()


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "use 7 levels", sch.TruncationWarning)
    main()
