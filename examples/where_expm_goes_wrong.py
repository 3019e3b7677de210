"""Where the exponential of a cut generator goes wrong, and why.

QuTiP's matrix is unitary, so what should leave the space is reflected from its last level. The
checks are certified elements, and QuTiP itself in a space that is large enough.
"""

import matplotlib.pyplot as plt
import numpy as np
import qutip
from matplotlib.colors import LogNorm

import qutip_sch as sch

N, ALPHA = 100, 4

comparison = sch.compare_expm(N, ALPHA)
print(comparison)
reference = qutip.displace(3 * N, ALPHA).full()[:N, :N]
error = np.abs(comparison.exact - reference).max()
print(f"Largest difference from the corner of QuTiP's matrix on {3 * N} levels: {error:.1e}")
assert error < 1e-13 and comparison.error_exact < 1e-14 < 0.1 < comparison.error_expm

# comparison.plot() shows the same on a log scale, in one call.
fig, axes = plt.subplots(1, 3, figsize=(10, 3.75), sharey=True, layout="compressed")
largest = np.abs(comparison.difference).max()
panels = [
    (f"qutip.displace({N}, {ALPHA})", "reflected from the last level", comparison.expm),
    (f"qutip_sch.displace({N}, {ALPHA})", f"every element right to {error:.1e}", comparison.exact),
    ("QuTiP's error", f"as large as the elements: {largest:.2f}", comparison.difference),
]
for ax, (title, remark, values) in zip(axes, panels, strict=True):
    image = ax.imshow(np.abs(values).clip(1e-300), cmap="magma", norm=LogNorm(3e-3, 0.3))
    ax.set_title(title, weight="bold", pad=22)
    ax.text(0.5, 1.03, remark, transform=ax.transAxes, ha="center", color="0.25", size=11)
    ax.set_xlabel("column $n$")
axes[0].set_ylabel("row $m$")
fig.colorbar(image, ax=axes, extend="min", pad=0.015, label=r"$|\langle m|D(\alpha)|n\rangle|$")
fig.savefig("where_expm_goes_wrong.png", dpi=100)
