"""A resonantly forced oscillator in the Fock, position and coherent-state representations."""

import matplotlib.pyplot as plt
import numpy as np
import qutip
from scipy.special import eval_genlaguerre, poch

import qutip_sch as sch

N, level, force, duration = 70, 2, 0.5, 4 * np.pi
H = sch.QuadraticHamiltonian.from_oscillator(force=lambda t: force * np.cos(t))
times = np.linspace(0, duration, 200)
evolution = sch.evolve(H, times)
state = sch.sesolve(H, qutip.basis(N, level), [0, duration]).final_state
populations = np.abs(state.full()[:, 0]) ** 2

# After whole periods the force has displaced the state, and the populations follow Laguerre's law.
mean, m = (force * duration) ** 2 / 8, np.arange(N)
low, gap = np.minimum(m, level), np.abs(m - level)
law = np.exp(-mean) * mean**gap / poch(low + 1, gap) * eval_genlaguerre(low, gap, mean) ** 2
error = np.abs(populations - law).max()
print(f"largest error of the populations: {error:.1e}")
assert error < 1e-12

fig, (fock, position, coherent) = plt.subplots(1, 3, figsize=(12, 3.6), layout="constrained")
fock.bar(m[:25], populations[:25], color="#56B4E9", label="sesolve")
fock.plot(m[:25], law[:25], "k.", label="closed form")
fock.set(xlabel="level $m$", ylabel="probability", title="Fock, at the end")
fock.legend()

x = np.linspace(-7, 7, 200)
density = np.abs([U.wavefunction(x, level) for U in evolution]).T ** 2
fig.colorbar(position.pcolormesh(times, x, density), label=r"$|\langle x|\psi\rangle|^2$")
position.set(xlabel="time $t$", ylabel="position $x$", title="Position")

axis = np.linspace(-5.5, 5.5, 150)
overlap = np.abs(sch.coherent_amplitude(state, axis + 1j * axis[:, None])) ** 2
fig.colorbar(coherent.pcolormesh(axis, axis, overlap), label=r"$|\langle\alpha|\psi\rangle|^2$")
path = np.array([U.alpha for U in evolution])
coherent.plot(path.real, path.imag, "w", linewidth=1)
coherent.set(xlabel=r"Re $\alpha$", ylabel=r"Im $\alpha$", aspect=1)
coherent.set_title("Coherent, with its path")
fig.savefig("forced_oscillator.png", dpi=120)
