"""A cat state in a lossy cavity loses its fringes long before its photons."""

import matplotlib.pyplot as plt
import numpy as np
import qutip

import qutip_sch as sch

N, alpha, kappa = 60, 3.0, 1.0
a, parity = qutip.destroy(N), qutip.qdiags((-1.0) ** np.arange(N), 0)
cat = (sch.coherent(N, alpha) + sch.coherent(N, -alpha)).unit()
times = np.linspace(0, 0.5, 51)
result = sch.mesolve(
    sch.QuadraticHamiltonian(),
    cat,
    times,
    [np.sqrt(kappa) * a],
    e_ops={"parity": parity, "photons": a.dag() * a},
    options={"store_states": True},
)

left = np.exp(-kappa * times)
law = (np.exp(-2 * alpha**2 * (1 - left)) + np.exp(-2 * alpha**2 * left)) / (
    1 + np.exp(-2 * alpha**2)
)
error = np.abs(result.e_data["parity"] - law).max()
print(f"largest error of the parity: {error:.1e}")
assert error < 1e-12

fig, (*pictures, decay) = plt.subplots(1, 4, figsize=(13, 3.3), layout="constrained")
x = np.linspace(-7, 7, 201)
cmap = plt.get_cmap("RdBu", 255)  # an odd count, or the sign of a faint tail would show as fringes
for ax, index in zip(pictures, (0, 5, 50), strict=True):
    mesh = ax.pcolormesh(x, x, sch.wigner(result.states[index], x), cmap=cmap, clim=(-0.32, 0.32))
    ax.set(xlabel="$x$", ylabel="$p$", title=rf"$\kappa t = {kappa * times[index]:g}$", aspect=1)
fig.colorbar(mesh, ax=pictures, pad=0.015).ax.set_title("$W(x, p)$")
photons = np.array(result.e_data["photons"])
decay.plot(kappa * times, photons / photons[0], "--", color="#E69F00", label="photons left")
decay.plot(kappa * times, result.e_data["parity"], color="#0072B2", label="parity")
decay.plot(kappa * times[::3], law[::3], "k.", label="closed form")
decay.set(xlabel=r"$\kappa t$", ylabel="fraction of the initial value")
decay.legend()
fig.savefig("damped_cat.png", dpi=120)
