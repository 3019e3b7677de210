"""Sidebands of a trapped ion beyond the Lamb-Dicke limit, inside an ordinary qutip.sesolve.

A laser kicks the ion by exp(i eta (a + a†)) = D(i eta), so the elements of D are the strengths of
the sidebands. The checks are their closed form in Laguerre polynomials, and QuTiP's own
displacement in a space that is large enough.
"""

import matplotlib.pyplot as plt
import numpy as np
import qutip
from scipy.special import eval_genlaguerre, poch

import qutip_sch as sch

ETA, RABI = 0.7, 0.02  # the Lamb-Dicke parameter, and the Rabi frequency over the trap's
N, START = 20, 16  # the levels of the motion, and the one in which the ion starts

kick = sch.displace(N, 1j * ETA)
strengths = [np.abs(kick.full().diagonal(-order)) for order in range(3)]  # from n to n + order
closed_forms = [
    np.abs(eval_genlaguerre(np.arange(N - order), order, ETA**2))
    * (np.exp(-(ETA**2) / 2) * ETA**order / np.sqrt(poch(np.arange(N - order) + 1, order)))
    for order in range(3)
]
error = np.abs(np.concatenate(strengths) - np.concatenate(closed_forms)).max()
print(f"Sideband strengths: largest difference from the Laguerre formula {error:.1e}")
assert error < 1e-14

times = np.linspace(0, 2 * np.pi / (RABI * strengths[1][START]), 150)  # one flop


def blue_sideband(kick):
    """Return the probability of the excited state, with the laser one trap frequency above it."""
    levels, excited = kick.shape[0], qutip.basis(2, 0).proj()
    coupling = RABI / 2 * qutip.tensor(qutip.sigmap(), kick)
    excited = qutip.tensor(excited, qutip.qeye(levels))
    H = qutip.tensor(qutip.qeye(2), qutip.num(levels)) - excited + coupling + coupling.dag()
    psi0 = qutip.basis([2, levels], [1, START])
    return qutip.sesolve(H, psi0, times, e_ops=[excited], options={"method": "diag"}).expect[0]


ours, cut = blue_sideband(kick), blue_sideband(qutip.displace(N, 1j * ETA))
reference = blue_sideband(qutip.displace(4 * N, 1j * ETA))
error, cut_error = np.abs(ours - reference).max(), np.abs(cut - reference).max()
print(f"Rabi flop on {N} levels: largest difference from QuTiP on {4 * N} levels {error:.1e}")
print(f"With qutip.displace on {N} levels it is {cut_error:.1e}")
assert error < 1e-3 and cut_error > 0.1

fig, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
names = {"carrier": "#0072B2", "first sideband": "#D55E00", "second sideband": "#009E73"}
for (name, colour), strength in zip(names.items(), strengths, strict=True):
    left.plot(strength, "o-", color=colour, ms=4, label=name)
n = np.linspace(0, 1.1, 20)
left.plot(n, ETA * np.sqrt(n + 1), ":", color="#D55E00", label=r"Lamb–Dicke limit $\eta\sqrt{n+1}$")
left.set(xlabel="motional level $n$", ylabel=r"$|\langle n+s|D(i\eta)|n\rangle|$", ylim=(0, 1))
left.set(xticks=range(0, N, 5), title=rf"Sideband strengths at $\eta$ = {ETA}")
left.legend()
right.plot(times, reference, color="0.8", lw=6, label=f"qutip.displace, {4 * N} levels")
right.plot(times, ours, color="#0072B2", label=f"qutip_sch.displace, {N} levels")
right.plot(times, cut, "--", color="#D55E00", label=f"qutip.displace, {N} levels")
right.set(xlabel="time × trap frequency", ylabel="probability of the excited state")
right.set(title=f"Blue sideband from level {START}", ylim=(0, 1.35), yticks=np.linspace(0, 1, 6))
right.legend(loc="upper left")
fig.savefig("trapped_ion_sidebands.png", dpi=150)
