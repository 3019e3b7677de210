"""Parametric resonance: the stability chart of Mathieu's oscillator, and its photon number."""

import math

import matplotlib.pyplot as plt
import numpy as np
import qutip
from scipy.optimize import brentq
from scipy.special import mathieu_a, mathieu_b

import qutip_sch as sch


def mathieu(a, q):
    return sch.QuadraticHamiltonian.from_oscillator(
        frequency_squared=lambda t: a - 2 * q * math.cos(2 * t)
    )


def half_trace(a, q):
    return np.trace(sch.floquet(mathieu(a, q), np.pi).after(1).to_symplectic()[0]) / 2


edge = brentq(lambda a: half_trace(a, 1) + 1, 1, 3, xtol=1e-13)
error = abs(edge - mathieu_a(1, 1))
print(f"edge of the first tongue at q = 1: a = {edge:.12f}, off by {error:.1e}")
assert error < 1e-10

fig, (chart, growth) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
a_values, q_values = np.linspace(-0.5, 5, 23), np.linspace(0.1, 1.9, 10)
rates = [[sch.floquet(mathieu(a, q), np.pi).exponent.real for a in a_values] for q in q_values]
mesh = chart.pcolormesh(a_values, q_values, rates, cmap="Blues")
fig.colorbar(mesh, label="growth rate (0 is stable)")
q = np.linspace(0, 2, 60)
edges = [mathieu_a(k, q) for k in (0, 1, 2)] + [mathieu_b(k, q) for k in (1, 2)]
lines = chart.plot(np.transpose(edges), q, color="#E69F00")
chart.legend(lines[:1], ["known edges"], loc="upper left")
chart.set(xlabel="$a$", ylabel="$q$", xlim=(-0.6, 5.1), title=r"$\omega^2 = a - 2q\cos 2t$")

times = np.linspace(0, 80, 400)
for a, colour, style in ((1.0, "#D55E00", "-"), (1.25, "#0072B2", "--")):
    (photons,) = sch.sesolve(mathieu(a, 0.2), qutip.basis(4), times, e_ops=qutip.num(4)).expect
    growth.semilogy(times, photons + 0.5, style, color=colour, label=f"$a = {a}$")
growth.set(xlabel="time $t$", ylabel=r"$\langle a^\dagger a\rangle + 1/2$")
growth.set_title("From the vacuum at $q = 0.2$, with 4 levels")
growth.legend()
fig.savefig("parametric_resonance.png", dpi=120)
