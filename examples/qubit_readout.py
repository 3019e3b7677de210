"""The dispersive readout of a qubit, with a cavity that is written on eight levels."""

import matplotlib.pyplot as plt
import numpy as np
import qutip

import qutip_sch as sch

CHI, DRIVE = 0.5, 3.0  # in units of the cavity's linewidth

a = qutip.tensor(qutip.qeye(2), qutip.destroy(8))
z = qutip.tensor(qutip.sigmaz(), qutip.qeye(8))
H = CHI * z * a.dag() * a + DRIVE * (a + a.dag())
plus = (qutip.basis([2, 8], [0, 0]) + qutip.basis([2, 8], [1, 0])).unit()
times = np.linspace(0, 6, 61)

result = sch.mesolve(H, plus, times, [a], cut=False)
pointers = [sch.expect(a * (1 + sign * z), result.states) for sign in (1, -1)]
cut = qutip.mesolve(H, plus, times, [a], e_ops=[a * (1 + sign * z) for sign in (1, -1)])

rates = 0.5 + 1j * CHI * np.array([[1], [-1]])
closed_form = 1j * DRIVE * np.expm1(-rates * times) / rates
error = np.abs(pointers - closed_form).max()
print(
    f"the states came back on dims {result.states[-1].dims[0]}; the fields are right to {error:.0e}"
)
assert error < 1e-6

fig, ax = plt.subplots(figsize=(6.4, 4), layout="constrained")
x = np.linspace(-6.5, 6.5, 131)
W = sch.wigner(result.states[-1].ptrace(1), x, x, g=2)
ax.contourf(x, x, W, np.linspace(0.01, 0.5, 15), cmap="Blues")
for index, (ours, theirs) in enumerate(zip(pointers, cut.expect, strict=True)):
    labels = ("qutip_sch", "QuTiP") if index else (None, None)
    ax.plot(ours.real, ours.imag, color="#0072B2", label=labels[0])
    ax.plot(theirs.real, theirs.imag, "--", color="#D55E00", label=labels[1])
ax.set(xlabel=r"Re $\alpha$", ylabel=r"Im $\alpha$", ylim=(-5.5, 1.5), aspect=1)
ax.set_title("The cavity's field for each state of the qubit, written on 8 levels")
ax.legend(frameon=False, ncols=2, loc="upper center")
fig.savefig("qubit_readout.png", dpi=120)
