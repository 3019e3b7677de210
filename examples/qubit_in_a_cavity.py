"""A qubit that is strongly coupled to a cavity, and what a cutoff of ten levels costs."""

import matplotlib.pyplot as plt
import numpy as np
import qutip

import qutip_sch as sch

times = np.linspace(0, 10, 101)


def rabi(N):
    a = qutip.tensor(qutip.qeye(2), qutip.destroy(N))
    lower = qutip.tensor(qutip.destroy(2), qutip.qeye(N))
    H = a.dag() * a + lower.dag() * lower + 1.5 * (lower + lower.dag()) * (a + a.dag())
    return H, qutip.basis([2, N], [0, 0]), [a.dag() * a, lower.dag() * lower]


H, ground, e_ops = rabi(10)
ours, cut = (library.sesolve(H, ground, times, e_ops=e_ops) for library in (sch, qutip))
print(f"{ours.expect[0][-1]:.6f} photons, from dims {ours.stats['levels']}")
print(f"QuTiP on dims [2, 10] has {cut.expect[0][-1]:.6f}")
print(sch.compare_evolution(H, ground, times[::10]))

H, ground, e_ops = rabi(60)
converged = qutip.sesolve(H, ground, times, e_ops=e_ops, options={"atol": 1e-12, "rtol": 1e-10})
assert np.abs(np.subtract(ours.expect, converged.expect)).max() < 1e-6

fig, axes = plt.subplots(1, 2, figsize=(9, 3.3), layout="constrained")
for index, (ax, label) in enumerate(zip(axes, ("photons", "excitation of the qubit"), strict=True)):
    ax.plot(times, ours.expect[index], color="#0072B2", label="qutip_sch, written on 10 levels")
    ax.plot(times[::3], converged.expect[index][::3], "k.", label="QuTiP on 60 levels")
    ax.plot(times, cut.expect[index], "--", color="#D55E00", label="QuTiP on 10 levels")
    ax.set(xlabel="$t$", ylabel=label)
fig.legend(*axes[1].get_legend_handles_labels(), ncols=3, loc="outside upper center")
fig.savefig("qubit_in_a_cavity.png", dpi=120)
