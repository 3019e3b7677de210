"""Franck-Condon factors between two harmonic wells of different frequency.

The levels of the upper well are those of the lower one, squeezed and displaced, so their overlaps
are the matrix elements of one Gaussian unitary. The check diagonalises both wells on a grid.
"""

import matplotlib.pyplot as plt
import numpy as np
import scipy.linalg

import qutip_sch as sch

FREQUENCY, SHIFT = 0.6, 4.0  # of the upper well, in the units of the lower one
INITIAL = 3  # levels of the lower well that absorb

U = sch.GaussianUnitary(alpha=SHIFT / np.sqrt(2), z=np.log(FREQUENCY) / 2)  # U|m> is upper level m
N = U.dag().cutoff(INITIAL - 1, tol=1e-10)
factors = np.abs(U.dag().to_qobj(N).full()[:, :INITIAL]) ** 2  # [upper level, lower level]

# The reference uses no Hermite functions: it is the kinetic energy in a basis of sinc functions.
x, step = np.linspace(-20, 28, 481, retstep=True)
apart = np.arange(1, len(x))
kinetic = scipy.linalg.toeplitz([np.pi**2 / 6, *((-1.0) ** apart / apart**2)]) / step**2
wells = x**2 / 2, FREQUENCY**2 * (x - SHIFT) ** 2 / 2
lower, upper = (np.linalg.eigh(kinetic + np.diag(well))[1] for well in wells)
reference = (upper[:, :N].T @ lower[:, :INITIAL]) ** 2

error = np.abs(factors - reference).max()
print(f"{N} upper levels; largest difference from the grid calculation: {error:.1e}")
assert error < 1e-11

fig, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
GAP = 7  # the electronic energy, which only sets the height of the drawing
COLOURS = "#0072B2", "#E69F00", "#CC79A7"
left.plot(x, np.where(wells[0] < GAP - 1, wells[0], np.nan), "k", x, GAP + wells[1], "k")
for n in range(INITIAL):
    wave = sch.GaussianUnitary().wavefunction(x, n).real
    left.plot(x, np.where(abs(x) < 4, n + 0.5 + 0.6 * wave, np.nan), COLOURS[n])
for m in range(10):
    wave = FREQUENCY * (m + 0.5) + 0.5 * U.wavefunction(x, m).real
    left.plot(x, np.where(wells[1] < FREQUENCY * m + 3, GAP + wave, np.nan), "0.5", lw=0.8)
left.set(xlim=(-5, 12), ylim=(0, 14), xlabel="position", ylabel="energy", title="The two wells")
for n in range(INITIAL):
    places = np.arange(N) + (n - 1) / 4
    right.bar(places, factors[:, n], 0.25, color=COLOURS[n], label=f"from lower level {n}")
    right.plot(places, reference[:, n], "k.", ms=3)
right.plot([], [], "k.", ms=3, label="grid calculation")
right.set(xlim=(-0.7, 15.5), ylim=(0, 0.3), xticks=range(0, 16, 2), title="Franck–Condon factors")
right.set(xlabel="upper level", ylabel="probability")
right.legend()
fig.savefig("franck_condon.png", dpi=150)
