"""A fluxonium's spectrum against its flux, written on fourteen levels."""

import matplotlib.pyplot as plt
import numpy as np
import qutip

import qutip_sch as sch

EJ, EC, EL = 8.9, 2.5, 0.5  # in GHz
fluxes, count = np.linspace(0, 1, 61), 6


def fluxonium(flux, N=14):
    a = qutip.destroy(N)
    phi = (2 * EC / EL) ** 0.25 * (a + a.dag())
    return (8 * EC * EL) ** 0.5 * a.dag() * a - EJ * (phi + 2 * np.pi * flux).cosm()


ours = np.array([sch.eigenenergies(fluxonium(flux), count) for flux in fluxes])
cut = np.array([fluxonium(flux).eigenenergies(eigvals=count) for flux in fluxes])
converged = np.array([fluxonium(flux, 110).eigenenergies(eigvals=count) for flux in fluxes[::4]])
error, theirs = (np.abs(energies[::4] - converged).max() for energies in (ours, cut))
print(f"On 14 levels, qutip_sch is off by {error:.0e} GHz, and QuTiP by {theirs:.1f} GHz")
assert error < 1e-8 < 0.1 < theirs

fig, axes = plt.subplots(1, 2, figsize=(7.2, 3.8), sharey=True, layout="constrained")
panels = [(ours, "qutip_sch on 14 levels", "#0072B2"), (cut, "QuTiP on 14 levels", "#D55E00")]
for ax, (energies, title, color) in zip(axes, panels, strict=True):
    ax.plot(fluxes, energies, color=color, linewidth=2)
    dots = ax.plot(fluxes[::4], converged, "k.", markersize=4)
    ax.set(xlabel=r"flux $\Phi / \Phi_0$", title=title)
axes[0].set_ylabel("energy (GHz)")
fig.legend(dots[:1], ["QuTiP on 110 levels"], loc="outside lower center", frameon=False)
fig.savefig("fluxonium_spectrum.png", dpi=120)
