"""Build a displaced squeezed state, use it in QuTiP, and compare with the matrix exponential."""

import time

import matplotlib.pyplot as plt
import numpy as np
import qutip

import qutip_sch as sch

N, alpha, z = 100, 2 + 1j, 0.5j

# An ordinary Qobj, in an ordinary QuTiP calculation.
U = sch.displace_squeeze(N, alpha, z)
state = U * qutip.basis(N, 0)
photons = qutip.expect(qutip.num(N), state)
theory = abs(alpha) ** 2 + np.sinh(abs(z)) ** 2
print(f"mean photon number {photons:.12f}, theory {theory:.12f}")
assert abs(photons - theory) < 1e-11

# In a much larger space, the corner of the matrix exponential is right.
reference = (qutip.displace(5 * N, alpha) * qutip.squeeze(5 * N, z)).full()[:N, :N]
builders = {
    "qutip_sch": lambda: sch.displace_squeeze(N, alpha, z),
    "expm": lambda: qutip.displace(N, alpha) * qutip.squeeze(N, z),
}
errors = {}
for name, build in builders.items():
    seconds = []
    for _ in range(5):
        start = time.perf_counter()
        operator = build()
        seconds.append(time.perf_counter() - start)
    errors[name] = np.abs(operator.full() - reference).max(axis=0)
    print(f"{name:>9}: largest error {errors[name].max():.0e}, {1e3 * min(seconds):.2f} ms")
assert errors["qutip_sch"].max() < 2e-13

fig, ax = plt.subplots(figsize=(6, 3.5), layout="constrained")
for (name, error), colour in zip(errors.items(), ("#0072B2", "#D55E00"), strict=True):
    ax.semilogy(error, color=colour, label=name)
ax.set(xlabel="column n", ylabel="largest error in the column")
ax.legend()
fig.savefig("quickstart.png")
print("saved quickstart.png")
