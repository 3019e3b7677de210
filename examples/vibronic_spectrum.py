"""The vibronic spectrum of a molecule whose two normal modes mix when it absorbs light.

The strength of a line is a Franck-Condon factor: the squared overlap of the initial ground level
with one level of the final well. All of them are the amplitudes of one Gaussian state. The check
integrates the overlaps on a grid.
"""

import matplotlib.pyplot as plt
import numpy as np
import qutip
import scipy.special

import qutip_sch as sch

# A stretch and a bend of a model molecule, in cm⁻¹, and the shift of its minimum, in Å √amu.
INITIAL, FINAL = np.array([990.0, 450.0]), np.array([1180.0, 520.0])
SHIFT = np.array([-0.40, 0.15]) * 0.172221  # now sqrt(FINAL) * SHIFT is a pure number
ANGLE, LEVELS, WIDTH = 0.5, [24, 20], 60  # WIDTH, in cm⁻¹, only sets that of the drawn lines


def rotation(angle):
    return np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])


def factors(angle):
    U = sch.MultimodeUnitary.from_duschinsky(INITIAL, FINAL, rotation(angle), SHIFT)
    state = U.apply(qutip.basis([2, 2], [0, 0]), LEVELS)
    return np.abs(state.full().reshape(LEVELS)) ** 2


def waves(levels, frequency, Q):
    n, x = np.arange(levels)[:, None], np.sqrt(frequency) * Q
    norm = np.sqrt(np.sqrt(frequency / np.pi) / 2.0**n / scipy.special.factorial(n))
    return norm * scipy.special.eval_hermite(n, x) * np.exp(-(x**2) / 2)


axis, step = np.linspace(-0.5, 0.5, 201, retstep=True)
before = np.reshape(np.meshgrid(axis, axis), (2, -1))
after = rotation(ANGLE) @ before + SHIFT[:, None]
ground = waves(1, INITIAL[0], before[0]) * waves(1, INITIAL[1], before[1])
overlaps = ground * waves(LEVELS[0], FINAL[0], after[0]) @ waves(LEVELS[1], FINAL[1], after[1]).T

mixed = factors(ANGLE)
error = np.abs(mixed - (overlaps * step**2) ** 2).max()
print(f"the lines add up to {mixed.sum():.9f}; largest difference from the grid: {error:.1e}")
assert error < 1e-13

lines = np.add.outer(FINAL[0] * np.arange(LEVELS[0]), FINAL[1] * np.arange(LEVELS[1])).ravel()
energy = np.linspace(-400, 10_000, 2000)
shapes = np.exp(-(((energy[:, None] - lines) / WIDTH) ** 2) / 2)
fig, ax = plt.subplots(figsize=(8, 3.8), layout="constrained")
ax.plot(energy, shapes @ mixed.ravel(), "#0072B2", label=f"modes mixed by {ANGLE} rad")
ax.vlines(lines, 0, mixed.ravel(), "#0072B2", lw=0.8)
ax.plot(energy, -shapes @ factors(0).ravel(), "#E69F00", label="no mixing, drawn downwards")
ax.set(xlim=energy[[0, -1]], xlabel="energy above the 0–0 line (cm⁻¹)")
ax.set(ylabel="Franck–Condon factor", title="A vibronic spectrum with Duschinsky rotation")
ax.yaxis.set_major_formatter(lambda value, _: f"{abs(value):.2f}")
ax.legend()
fig.savefig("vibronic_spectrum.png", dpi=110)
