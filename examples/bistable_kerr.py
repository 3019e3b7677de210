"""A bistable Kerr oscillator, written on eight levels, switches between its two branches."""

import matplotlib.pyplot as plt
import numpy as np
import qutip

import qutip_sch as sch

detuning, kerr, drive = 2.2, 0.15, 2.0  # in units of the loss rate
a = qutip.destroy(8)
number = a.dag() * a
H = -detuning * number + kerr * a.dag() ** 2 * a**2 + drive * (a + a.dag())

times = np.linspace(0, 10000, 10001)
photons = sch.mcsolve(H, qutip.basis(8, 0), times, [a], e_ops=[number], ntraj=1, seeds=1).expect[0]

# The classical oscillator rests where n ((2 kerr n - detuning)² + 1/4) = drive².
cubic = [4 * kerr**2, -4 * kerr * detuning, detuning**2 + 1 / 4, -(drive**2)]
dim, unstable, bright = np.sort(np.roots(cubic).real)
is_settled = (photons < 1.5 * dim) | (photons > 0.9 * bright)
switches = np.count_nonzero(np.diff(photons[is_settled] > unstable))
steady = sch.steadystate_expect(H, [a], number)
print(f"{switches} switches; {photons.mean():.1f} photons over time, {steady:.1f} in the ensemble")
assert switches >= 10
assert abs(photons.mean() - steady) < 1.5 * (bright - dim) / np.sqrt(switches)

fig, (trace, histogram) = plt.subplots(
    1, 2, figsize=(7.2, 3.2), sharey=True, width_ratios=[5, 1], layout="constrained"
)
shown = times <= 3000
trace.plot(times[shown], photons[shown], color="#0072B2", linewidth=0.6)
trace.axhline(steady, color="#D55E00", label="steady state")
trace.axhline(dim, color="k", linestyle=":", label="classical branches")
trace.axhline(bright, color="k", linestyle=":")
trace.set(xlabel=r"$\kappa t$", ylabel=r"$\langle a^\dagger a \rangle$", ylim=(0, 1.8 * bright))
trace.set_title("One trajectory of a bistable Kerr oscillator")
trace.legend(ncols=2, loc="upper center", frameon=False)
histogram.hist(photons, bins=60, orientation="horizontal", color="#0072B2")
histogram.set(xlabel="time spent", xticks=[])
fig.savefig("bistable_kerr.png", dpi=120)
