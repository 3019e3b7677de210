"""Time and error of the operators, beside QuTiP and thewalrus.

python benchmarks/operators.py [plot.png]
"""

from _harness import best_times, duration, header, ratio, row  # isort: skip

import cmath
import functools
import sys
from pathlib import Path

import numba
import numpy as np
import qutip
from thewalrus import fock_gradients as walrus

import qutip_sch as sch

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.references.elements import sampled_error

ALPHA, Z = 2 + 1j, cmath.rect(0.5, 0.7)


def qutip_product(N, alpha=ALPHA, z=Z):
    return qutip.displace(N, alpha) * qutip.squeeze(N, z)


def walrus_displace(N, alpha=ALPHA):
    return walrus.displacement(*cmath.polar(alpha), N)


def walrus_squeeze(N):
    return walrus.squeezing(*cmath.polar(Z), N)


def error_of(call, alpha, z):
    block = call()
    block = block.full() if isinstance(block, qutip.Qobj) else block
    return sampled_error(block, alpha, z, samples=40)


def against(name, N, peer_name, ours, peer):
    """Print one row. ``ours`` and ``peer`` are each a call and the alpha and z it stands for."""
    error, peer_error = error_of(*ours), error_of(*peer)
    time, peer_time = best_times(ours[0], peer[0])
    row(name, N, duration(time), f"{error:.0e}", peer_name, duration(peer_time),
        f"{peer_error:.0e}", ratio(peer_time / time))  # fmt: skip
    return time, peer_time


def single_operators():
    header("call", "N", "time", "error", "peer", "its time", "its error", "speed-up")
    curves = {"sch.displace_squeeze": {}, "QuTiP's product": {}, "thewalrus displacement": {}}
    ours, theirs, walruses = curves.values()
    for N in (20, 100, 300, 1000):
        both = (lambda N=N: sch.displace_squeeze(N, ALPHA, Z), ALPHA, Z)
        peer = (lambda N=N: qutip_product(N), ALPHA, Z)
        ours[N], theirs[N] = against("`displace_squeeze`", N, "QuTiP's product", both, peer)
    for N in (20, 100):
        [walruses[N]] = best_times(lambda N=N: walrus_displace(N))
    for N in (300, 1000):
        both = (lambda N=N: sch.displace_squeeze(N, ALPHA, Z), ALPHA, Z)
        peer = (lambda N=N: walrus_displace(N), ALPHA, 0)
        _, walruses[N] = against("`displace_squeeze`", N, "thewalrus displacement", both, peer)
        alone = (lambda N=N: sch.displace(N, ALPHA), ALPHA, 0)
        against("`displace`", N, "thewalrus displacement", alone, peer)
        alone = (lambda N=N: sch.squeeze(N, Z), 0, Z)
        against("`squeeze`", N, "thewalrus squeezing", alone, (lambda N=N: walrus_squeeze(N), 0, Z))
    far = cmath.rect(40, 0.8)
    both = (lambda: sch.displace_squeeze(2000, far, 1), far, 1)
    peer = (lambda: qutip_product(2000, far, 1), far, 1)
    against("overlap route: α = 40 exp(0.8i), z = 1", 2000, "QuTiP's product", both, peer)
    return curves


def compare(name, peer_name, ours, peer):
    time, peer_time = best_times(ours, peer, seconds=3)
    verdict = (
        f"{ratio(peer_time / time)} faster"
        if time < peer_time
        else f"{ratio(time / peer_time)} slower"
    )
    row(name, duration(time), peer_name, duration(peer_time), verdict)


def other_calls():
    header("call", "time", "against", "its time", "ratio")
    compare(
        '`displace_squeeze`, N = 300, `truncation="unitary"`, cached',
        "QuTiP's product",
        lambda: sch.displace_squeeze(300, ALPHA, Z, truncation="unitary"),
        lambda: qutip_product(300),
    )
    compare(
        "`fock_matrix`, N = 2000",
        "`np.full`",
        lambda: sch.fock_matrix(2000, ALPHA, Z),
        lambda: np.full((2000, 2000), 1j),
    )

    def on_threads(threads, z):
        numba.set_num_threads(threads)
        return sch.fock_matrix(2000, ALPHA if z else 30, z)

    for name, z in (("the same", Z), ("α = 30 and z = 0,", 0)) * (
        numba.config.NUMBA_NUM_THREADS > 1
    ):
        two, one = (functools.partial(on_threads, threads, z) for threads in (2, 1))
        compare(f"{name} on two threads", "one thread", two, one)
    alphas = np.random.default_rng(0).normal(size=(10_000, 2)) @ [1, 1j]

    def batch(threads):
        numba.set_num_threads(threads)
        return sch.fock_matrix(30, alphas)

    compare(
        "`fock_matrix`, 10 000 values of α, N = 30, z = 0",
        "a loop over thewalrus",
        lambda: batch(1),
        lambda: [walrus_displace(30, alpha) for alpha in alphas.tolist()],
    )
    if numba.config.NUMBA_NUM_THREADS > 1:
        compare("the same on two threads", "one thread", lambda: batch(2), lambda: batch(1))
    numba.set_num_threads(1)
    for N in (30, 300, 1000):
        compare(
            f"`fock_gradient`, N = {N}",
            "`fock_matrix`",
            lambda N=N: sch.fock_gradient(N, ALPHA, Z),
            lambda N=N: sch.fock_matrix(N, ALPHA, Z),
        )


def draw(curves, path):
    import matplotlib.pyplot as plt

    fig, ax = plt.subplots(figsize=(6, 3.8), layout="constrained")
    styles = zip(curves.items(), ("#0072B2", "#D55E00", "#009E73"), "os^", strict=True)
    for (label, times), colour, marker in styles:
        ax.loglog(list(times), list(times.values()), marker=marker, color=colour, label=label)
    ax.set(xlabel="levels N", ylabel="time (s)")
    ax.grid(alpha=0.3)
    ax.legend()
    fig.savefig(path, dpi=110)


if __name__ == "__main__":
    numba.set_num_threads(1)
    other_calls()
    measured = single_operators()
    if len(sys.argv) > 1:
        draw(measured, sys.argv[1])
