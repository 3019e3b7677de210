"""Sidebands of a trapped ion beyond the Lamb-Dicke limit, written as any QuTiP script has them.

A laser kicks the ion by exp(i eta (a + a†)) = D(i eta). On a few levels that exponential is wrong
near the last one, but sch.sesolve recognises it, and builds it again on the levels that the ion
needs. The checks are the sidebands' closed form in Laguerre polynomials, and QuTiP in a space that
is large enough.
"""

import matplotlib.pyplot as plt
import numpy as np
import qutip
from scipy.special import eval_genlaguerre, poch

import qutip_sch as sch

ETA, RABI = 0.7, 0.02  # the Lamb-Dicke parameter, and the Rabi frequency over the trap's
N, START, LARGE = 10, 8, 50  # the levels of the motion, the one in which it starts, and enough


def kick(levels):
    a = qutip.destroy(levels)
    return (1j * ETA * (a + a.dag())).expm()


def blue_sideband(library, levels, times, **keywords):
    """Return the probability of the excited state, with the laser one trap frequency above it."""
    coupling = RABI / 2 * qutip.tensor(qutip.sigmap(), kick(levels))
    excited = qutip.tensor(qutip.basis(2, 0).proj(), qutip.qeye(levels))
    H = qutip.tensor(qutip.qeye(2), qutip.num(levels)) - excited + coupling + coupling.dag()
    psi0 = qutip.basis([2, levels], [1, START])
    return library.sesolve(H, psi0, times, e_ops=[excited], **keywords).expect[0]


# The strength of the sideband from n to n + order, on twice the levels of the kick.
true_kick = sch.resize(kick(N), 2 * N).full()
strengths = [np.abs(true_kick.diagonal(-order)) for order in range(3)]
closed_forms = [
    np.abs(eval_genlaguerre(np.arange(2 * N - order), order, ETA**2))
    * (np.exp(-(ETA**2) / 2) * ETA**order / np.sqrt(poch(np.arange(2 * N - order) + 1, order)))
    for order in range(3)
]
error = np.abs(np.concatenate(strengths) - np.concatenate(closed_forms)).max()
print(f"Sideband strengths: largest difference from the Laguerre formula {error:.1e}")
assert error < 1e-13

times = np.linspace(0, 2 * np.pi / (RABI * strengths[1][START]), 150)  # one flop
ours = blue_sideband(sch, N, times)
cut, reference = (blue_sideband(qutip, M, times, options={"method": "diag"}) for M in (N, LARGE))
error, cut_error = np.abs(ours - reference).max(), np.abs(cut - reference).max()
print(f"Rabi flop, written on {N} levels: largest difference from QuTiP on {LARGE} {error:.1e}")
print(f"With qutip.sesolve on {N} levels it is {cut_error:.1e}")
assert error < 1e-7 and cut_error > 0.1

fig, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
names = {"carrier": "#0072B2", "first sideband": "#D55E00", "second sideband": "#009E73"}
for (name, colour), strength in zip(names.items(), strengths, strict=True):
    left.plot(strength, "o-", color=colour, ms=4, label=name)
n = np.linspace(0, 1.1, 20)
left.plot(n, ETA * np.sqrt(n + 1), ":", color="#D55E00", label=r"Lamb–Dicke limit $\eta\sqrt{n+1}$")
left.set(xlabel="motional level $n$", ylabel=r"$|\langle n+s|D(i\eta)|n\rangle|$", ylim=(0, 1))
left.set(xticks=range(0, 2 * N, 5), title=rf"Sideband strengths at $\eta$ = {ETA}")
left.legend()
right.plot(times, reference, color="0.8", lw=6, label=f"qutip.sesolve, {LARGE} levels")
right.plot(times, ours, color="#0072B2", label=f"qutip_sch.sesolve, {N} levels")
right.plot(times, cut, "--", color="#D55E00", label=f"qutip.sesolve, {N} levels")
right.set(xlabel="time × trap frequency", ylabel="probability of the excited state")
right.set(title=f"Blue sideband from level {START}", ylim=(0, 1.35), yticks=np.linspace(0, 1, 6))
right.legend(loc="upper left")
fig.savefig("trapped_ion_sidebands.png", dpi=150)
