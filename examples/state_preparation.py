"""Find the displaced, squeezed photon that is nearest to an odd cat, with exact gradients."""

import matplotlib.pyplot as plt
import numpy as np
import qutip
import scipy.optimize

import qutip_sch as sch

N, size = 40, 1.2 * np.exp(0.4j)
target = (qutip.coherent(N, size) - qutip.coherent(N, -size)).unit()
bra = target.full().ravel().conj()
history = []


def infidelity(parameters):
    """Return 1 - |<target|D(alpha) S(z)|1>|^2 and its derivatives by the four real parameters."""
    alpha, z = complex(*parameters[:2]), complex(*parameters[2:])
    overlap = bra @ sch.fock_matrix((N, 2), alpha, z)[:, 1]
    derivatives = sch.fock_gradient((N, 2), alpha, z)[:, :, 1] @ bra
    history.append(1 - abs(overlap) ** 2)
    return history[-1], -2 * (overlap.conjugate() * derivatives).real


best = scipy.optimize.minimize(infidelity, [0.3, -0.2, 0, 0], jac=True, options={"gtol": 1e-7})
alpha, z = complex(*best.x[:2]), complex(*best.x[2:])
print(f"fidelity {1 - best.fun:.8f} at |alpha| = {abs(alpha):.4f}, z = {z:.4f}")

# The best state has alpha = 0 and a squeeze that is known in closed form.
x = abs(size) ** 2
t = (np.sqrt(9 + 4 * x**2) - 3) / (2 * x)
theory = x * np.exp(t * x) * (1 - t**2) ** 1.5 / np.sinh(x)
print(f"theory   {theory:.8f}")
assert best.success and abs(1 - best.fun - theory) < 1e-10

fig, ax = plt.subplots(figsize=(6, 3.5), layout="constrained")
ax.semilogy(history, "o-", color="#0072B2", label="BFGS with fock_gradient")
ax.axhline(1 - theory, color="black", linestyle="--", label="best possible")
ax.set(xlabel="evaluation", ylabel="infidelity")
ax.legend()
fig.savefig("state_preparation.png")
