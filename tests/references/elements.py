"""Values of <m|D(alpha) S(z)|n> that share no code with the package."""

import flint
import numpy as np
import scipy.sparse
import scipy.sparse.linalg


def _taylor(linear, quadratic, count):
    """Coefficients of exp(linear x + quadratic x^2 / 2)."""
    terms = [flint.acb(1), linear]
    for k in range(2, count):
        terms.append((linear * terms[-1] + quadratic * terms[-2]) / k)
    return terms


def normal_ordered_sum(pairs, alpha, z):
    """Balls for these (m, n), from the normal-ordered form, at FLINT's current precision."""
    alpha, z = flint.acb(alpha), flint.acb(z)
    r = abs(z)
    h, tau = 1 / r.cosh(), flint.acb(0) if z == 0 else z * r.tanh() / r
    bar = alpha.conjugate()
    left = _taylor(alpha + tau * bar, -tau, max(m for m, _ in pairs) + 1)
    right = _taylor(-h * bar, tau.conjugate(), max(n for _, n in pairs) + 1)
    middle = _taylor(flint.acb(h), 0, max(map(min, pairs)) + 1)
    vacuum = h.sqrt() * (-(alpha + tau * bar) * bar / 2).exp()
    return [
        vacuum
        * (flint.arb.fac_ui(m) * flint.arb.fac_ui(n)).sqrt()
        * sum(left[m - j] * middle[j] * right[n - j] for j in range(min(m, n) + 1))
        for m, n in pairs
    ]


def exact(pairs, alpha, z):
    """The elements at these (m, n), certified to 1e-25."""
    pairs = [(int(m), int(n)) for m, n in pairs]
    bits = 256
    while True:
        with flint.ctx.workprec(bits):
            balls = normal_ordered_sum(pairs, complex(alpha), complex(z))
            if all(ball.rad() < 1e-25 for ball in balls):
                return np.array([complex(ball) for ball in balls])
        bits *= 2


def sampled_error(block, alpha, z, offset=0, samples=12):
    """Largest error at the corners, at the largest elements of some columns, and at random."""
    rng = np.random.default_rng(1)
    rows, columns = block.shape
    pairs = [(0, 0), (rows - 1, 0), (0, columns - 1), (rows - 1, columns - 1)]
    for n in rng.integers(columns, size=samples // 2):
        pairs += [(np.abs(block[:, n]).argmax(), n), (rng.integers(rows), n)]
    expected = exact([(m + offset, n + offset) for m, n in pairs], alpha, z)
    return np.abs(np.array([block[pair] for pair in pairs]) - expected).max()


def padded_expm(N, alpha, z, space):
    """The N x N corner of the matrix exponentials in a much larger space."""
    a = scipy.sparse.diags(np.sqrt(np.arange(1, space)), 1, format="csr", dtype=complex)
    columns = np.eye(space, N, dtype=complex)
    for half in (np.conj(z) / 2 * a @ a, -np.conj(alpha) * a):
        columns = scipy.sparse.linalg.expm_multiply(half - half.conj().T, columns)
    return columns[:N]
