"""Energy levels from a grid in position, which knows nothing of number states."""

import numpy as np
import scipy.linalg


def on_grid(potential, first, last, count, mass=1.0, points=400):
    """Return the lowest energies of p²/2m + V(x), the grid, and the wave functions as columns.

    This is the discrete variable representation in sinc functions, which converges exponentially.
    """
    x, step = np.linspace(first, last, points, retstep=True)
    apart = np.subtract.outer(np.arange(points), np.arange(points))
    kinetic = np.where(apart, 2 * (-1.0) ** apart / np.maximum(apart**2, 1), np.pi**2 / 3)
    H = kinetic / (2 * mass * step**2) + np.diag(potential(x))
    energies, vectors = scipy.linalg.eigh(H, subset_by_index=(0, count - 1))
    return energies, x, vectors / np.sqrt(step)


def lowest(H, count):
    """Return the lowest eigenvalues of a Qobj's own matrix."""
    matrix = H.full()
    matrix = matrix if matrix.imag.any() else matrix.real
    return scipy.linalg.eigh(matrix, eigvals_only=True, subset_by_index=(0, count - 1))
