"""The largest error of fock_matrix over seeded random parameters, by scheme and size.

    python benchmarks/accuracy.py

Each whole block is compared with another scheme to find its worst element. That element and the
largest one of the last column are then compared with certified ball arithmetic.
"""

from _harness import header, row  # isort: skip

import cmath
import math
import sys
from pathlib import Path

import numpy as np

import qutip_sch as sch
from qutip_sch._kernels.blocks.overlap import overlap_block

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.references.elements import exact

rng = np.random.default_rng(0)


def spread(low, high):
    """Draw uniformly or log-uniformly, with equal chances."""
    if rng.random() < 0.5:
        return rng.uniform(low, high)
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def direction():
    """Draw a phase, half of the time on an axis or next to one."""
    near_axis = rng.integers(4) * math.pi / 2 + rng.integers(2) * spread(1e-8, 0.1)
    return cmath.rect(1, near_axis if rng.random() < 0.5 else rng.uniform(-math.pi, math.pi))


REGIONS = {
    "z = 0, abs(α) ≤ 100": lambda: (spread(1e-10, 100), 0),
    "α = 0, abs(z) ≤ 10": lambda: (0, spread(1e-10, 10)),
    "abs(α) ≤ 22, abs(z) ≤ 8": lambda: (spread(1e-4, 22), spread(1e-5, 8)),
    "20 ≤ abs(α) ≤ 22, abs(z) ≤ 2": lambda: (spread(20, 22), spread(0.1, 2)),
    "both from 1e-12 to 1e-2": lambda: 10 ** rng.uniform(-12, -2, 2),
    "22 < abs(α) ≤ 100, abs(z) ≤ 10": lambda: (spread(22, 100), spread(1e-3, 10)),
    "abs(α) ≤ 100, 8 < abs(z) ≤ 10": lambda: (spread(1e-3, 100), spread(8, 10)),
    "abs(α) ≈ 1e-11, abs(z) from 1e-8 to 1e-5": lambda: 10 ** rng.uniform([-12, -8], [-10, -5]),
}


def error(draw, N, offset):
    size, r = draw()
    axis = direction()
    alpha, z = complex(size * direction() * cmath.sqrt(axis)), complex(r * axis)
    block = sch.fock_matrix(N, alpha, z, offset=offset)
    other = np.empty((N + 40, N + 90), complex)  # another grid, should the block be integrals too
    overlap_block(other, offset, offset, alpha, z)
    worst = np.unravel_index(np.abs(block - other[:N, :N]).argmax(), block.shape)
    pairs = [worst, (np.abs(block[:, -1]).argmax(), N - 1)]
    expected = exact(np.array(pairs) + offset, alpha, z)
    return np.abs([block[pair] for pair in pairs] - expected).max()


if __name__ == "__main__":
    header("parameters", "N = 1000, 100 draws", "levels 9500 to 10 000, 6 draws")
    for name, draw in REGIONS.items():
        small = max(error(draw, 1000, 0) for _ in range(100))
        large = max(error(draw, 500, 9500) for _ in range(6))
        row(name, f"{small:.0e}", f"{large:.0e}")
