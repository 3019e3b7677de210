"""One certified element by each route, against the same sum in mpmath.

python benchmarks/elements.py
"""

from _harness import best_times, duration, header, ratio, row  # isort: skip

import cmath
from functools import partial

import mpmath

import qutip_sch as sch

METHODS = ("hermite", "mop", "convolution")
CASES = [
    (2 + 1j, cmath.rect(0.5, 0.7)),
    (20 + 1j, 1 + 1j),
    (1 + 0.5j, 0.01j),
]


def by_mpmath(m, n, alpha, z, bits):
    """Sum the same two-variable Hermite polynomial at a fixed precision, with no certificate."""
    with mpmath.workprec(bits):
        alpha, z = mpmath.mpc(alpha), mpmath.mpc(z)
        sech, tau = mpmath.sech(abs(z)), z / abs(z) * mpmath.tanh(abs(z))

        def table(x, c, degree):
            values = [0, mpmath.mpc(1)]
            for j in range(1, degree + 1):
                values.append((x * values[-1] - c * values[-2]) / j)
            return values[:0:-1]

        x, y = alpha + tau * alpha.conjugate(), -sech * alpha.conjugate()
        total, weight = 0, mpmath.mpf(1)
        pairs = zip(table(x, tau, m), table(y, -tau.conjugate(), n), strict=False)
        for j, (left, right) in enumerate(pairs, 1):
            total += weight * left * right
            weight *= sech / j
        norm = mpmath.sqrt(sech * mpmath.factorial(m) * mpmath.factorial(n))
        return complex(total * norm * mpmath.exp(-x * alpha.conjugate() / 2))


def main():
    header("m, n", "alpha", "z", *METHODS, "mpmath / hermite")
    for level in (100, 1000, 10_000):
        for alpha, z in CASES:
            case = (level, level - 3, alpha, z)
            value = sch.matrix_element(*case)
            # mpmath is told the precision for free: the least power of two that is enough.
            bits = 64
            while abs(by_mpmath(*case, bits) / value - 1) > 1e-15:
                bits *= 2
                assert bits < 10**5, "mpmath disagrees"
            methods = METHODS if level <= 5000 else METHODS[:1]
            *ours, peer = best_times(
                *(partial(sch.matrix_element, *case, method=method) for method in methods),
                partial(by_mpmath, *case, bits),
                seconds=0.3,
            )
            times = [*map(duration, ours), *["past its limit"] * (len(METHODS) - len(ours))]
            speedup = ratio(peer / ours[0])
            row(f"{case[0]}, {case[1]}", f"{alpha:.2g}", f"{z:.2g}", *times, speedup)


if __name__ == "__main__":
    main()
