"""A matrix of Fock elements, re-expanded along the sum and the difference of its two positions.

Phi_m(x) Phi_n(y) is a sum of Phi_j((x + y)/√2) Phi_k((x - y)/√2) over j + k = m + n, with the
amplitudes of a balanced beam splitter. They are raised from both (m - 1, n) and (m, n - 1), with
weights that make each step a contraction; either alone is unstable.
"""

import numpy as np

from .._base import Complexes, Reals
from .compiler import reducing_kernel


def split(fock: Complexes, turned: Complexes, forward: bool) -> None:
    """Fill the zeros ``turned``, of side 2 N - 1, from ``fock``, of side N; or else the reverse."""
    N = len(fock)
    roots, blocks = np.sqrt(np.arange(2.0 * N)), np.zeros((2, N + 1, 2 * N + 1))
    _split(fock, turned, forward, roots, *blocks, *np.zeros((3, 2 * N)))


@reducing_kernel
def _split(
    fock: Complexes, turned: Complexes, forward: bool,
    roots: Reals, old: Reals, new: Reals, real: Reals, imag: Reals, falling: Reals,
) -> None:  # fmt: skip
    N = len(fock)
    # Row m + 1 of a block holds the amplitudes of (m, total - m), with that of j in column j + 1.
    for total in range(2 * N - 1):
        for j in range(total + 1):
            real[j], imag[j] = turned[j, total - j].real, turned[j, total - j].imag
            falling[j] = roots[total - j]
        for m in range(max(0, total - N + 1), min(total, N - 1) + 1):
            row, fewer_m, fewer_n = new[m + 1, 1:], old[m], old[m + 1]
            if total:
                u, v = roots[m] / (total * 2**0.5), roots[total - m] / (total * 2**0.5)
                same_m, same_n = fewer_m[1:], fewer_n[1:]
                for j in range(total + 1):
                    row[j] = roots[j] * (u * fewer_m[j] + v * fewer_n[j]) + falling[j] * (
                        u * same_m[j] - v * same_n[j]
                    )
            else:
                row[0] = 1.0
            x, y = fock[m, total - m].real, fock[m, total - m].imag
            if forward:
                for j in range(total + 1):
                    real[j] += x * row[j]
                    imag[j] += y * row[j]
            else:
                for j in range(total + 1):
                    x += real[j] * row[j]
                    y += imag[j] * row[j]
                fock[m, total - m] = complex(x, y)
        for j in range(total + 1):
            turned[j, total - j] = complex(real[j], imag[j])
        old, new = new, old
