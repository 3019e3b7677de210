"""Each level of a warm Kerr oscillator emits its own line, and a cutoff loses the high ones."""

import matplotlib.pyplot as plt
import numpy as np
import qutip

import qutip_sch as sch

chi, kappa, nbar = 0.5, 0.004, 4
frequencies = np.linspace(-1, 20, 2101)


def emission(library, N):
    a = qutip.destroy(N)
    c_ops = [np.sqrt(kappa * (nbar + 1)) * a, np.sqrt(kappa * nbar) * a.dag()]
    return library.spectrum(chi * a.dag() ** 2 * a**2, frequencies, c_ops, a.dag(), a)


ours, cut = emission(sch, 10), emission(qutip, 10)

# The line from level 1 to level 0 has the weight P(1), and a width from both levels' lifetimes.
weight, width = nbar / (nbar + 1) ** 2, kappa * (4 * nbar + 1) / 2
print(f"first peak {ours[100]:.3f}; a lone line would have {2 * weight / width:.3f}")
print(f"QuTiP on 10 levels has {cut[100]:.3f}")
assert abs(ours[100] / (2 * weight / width) - 1) < 0.02

fig, ax = plt.subplots(figsize=(7, 3.5), layout="constrained")
ax.semilogy(frequencies, ours, color="#0072B2", label="qutip_sch, written on 10 levels")
ax.semilogy(frequencies, cut, "--", color="#D55E00", label="QuTiP on 10 levels")
ax.set(xlabel=r"$\omega$", ylabel=r"$S(\omega)$")
ax.legend()
fig.savefig("thermal_kerr_spectrum.png", dpi=120)
