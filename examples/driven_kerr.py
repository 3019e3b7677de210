"""A driven Kerr oscillator, written on twelve levels, settles at about thirty photons."""

import matplotlib.pyplot as plt
import numpy as np
import qutip

import qutip_sch as sch

times = np.linspace(0, 12, 121)


def photons(library, N):
    a = qutip.destroy(N)
    H = -0.3 * a.dag() * a + 0.01 * a.dag() ** 2 * a**2 + 3.5 * (a + a.dag())
    return library.mesolve(H, qutip.basis(N, 0), times, [a], e_ops=a.dag() * a).expect[0]


ours, converged = photons(sch, 12), photons(qutip, 75)
error = np.abs(ours - converged).max() / converged.max()
print(f"{ours[-1]:.4f} photons at the end; QuTiP on 75 levels agrees to {error:.0e}")
assert error < 1e-5

fig, ax = plt.subplots(figsize=(6.4, 3.6), layout="constrained")
ax.plot(times, ours, color="#0072B2", linewidth=2.5, label="qutip_sch, written on 12 levels")
ax.plot(times[::4], converged[::4], "k.", label="QuTiP on 75 levels")
ax.plot(times, photons(qutip, 30), "--", color="#E69F00", label="QuTiP on 30 levels")
ax.plot(times, photons(qutip, 12), ":", color="#D55E00", label="QuTiP on 12 levels")
ax.set(
    xlabel=r"$\kappa t$", ylabel=r"$\langle a^\dagger a \rangle$", title="A driven Kerr oscillator"
)
ax.set_ylim(0, 56)
ax.legend(ncols=2, loc="upper center", frameon=False)
fig.savefig("driven_kerr.png", dpi=120)
