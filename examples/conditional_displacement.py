"""A weak dispersive coupling, made strong by a trip through 900 photons, on eight levels."""

import matplotlib.pyplot as plt
import numpy as np
import qutip

import qutip_sch as sch

N = 8
a = qutip.tensor(qutip.qeye(2), qutip.destroy(N))
z, x = (qutip.tensor(op, qutip.qeye(N)) for op in (qutip.sigmaz(), qutip.sigmax()))
n = a.dag() * a
H = [
    0.05 * z * n - 1e-4 * a.dag() ** 2 * a**2 + 0.3 * x,
    [30j * np.pi * (a.dag() - a), lambda t: np.sin(2 * np.pi * t)],
]
plus = qutip.tensor((qutip.basis(2, 0) + qutip.basis(2, 1)).unit(), qutip.basis(N, 0))
times = np.linspace(0, 1, 101)
e_ops = {"photons": n, "up": (1 + z) / 2, "a up": (1 + z) / 2 * a, "a down": (1 - z) / 2 * a}
result = sch.sesolve(H, plus, times, e_ops=e_ops)
photons, up, a_up, a_down = map(np.array, result.e_data.values())
print(f"at most {photons.max():.1f} photons, and {photons[-1]:.8f} at the end")
print(f"subsystem {result.stats['moved']} moved, on dims {result.stats['levels']}")
assert abs(photons[-1] - 3.3104250946) < 1e-6

fig, (number, plane) = plt.subplots(1, 2, figsize=(10, 3.3), layout="constrained")
number.plot(times, photons, color="#0072B2")
number.set(xlabel="$t$", ylabel="photons")
paths = ("qubit up", a_up / up, "#0072B2", "-"), ("qubit down", a_down / (1 - up), "#D55E00", "--")
for label, path, colour, style in paths:
    plane.plot(path.real, path.imag, style, color=colour, label=label)
    plane.plot(path.real[-1], path.imag[-1], "o", color=colour)
plane.set(xlabel=r"Re $\langle a \rangle$", ylabel=r"Im $\langle a \rangle$")
plane.legend(loc="upper left", bbox_to_anchor=(0.05, 0.8))
fig.savefig("conditional_displacement.png", dpi=120)
