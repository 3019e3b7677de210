"""Operators and states of several modes that share no code with the package."""

import functools
import math

import flint
import numpy as np
import scipy.linalg
import scipy.sparse
import scipy.sparse.linalg

_BITS = 1500  # the sums below cancel by up to 4 bits for each photon


def _certified(ball):
    assert ball.rad() < 1e-25
    return complex(ball)


def splitter_element(m, n, p, q, theta, phi):
    """<m, n|B|p, q>, from the binomial expansions of the two creation operators."""
    if m + n != p + q:
        return 0
    with flint.ctx.workprec(_BITS):
        sin, cos = flint.arb(theta).sin_cos()
        total = sum(
            (-1) ** (m - k) * math.comb(p, k) * math.comb(q, m - k)
            * cos ** (q - m + 2 * k) * sin ** (p + m - 2 * k)
            for k in range(max(0, m - q), min(m, p) + 1)
        )  # fmt: skip
        fac = flint.arb.fac_ui
        norm = (fac(m) * fac(n) / (fac(p) * fac(q))).sqrt()
        return _certified(total * norm * flint.acb(0, flint.arb(phi) * (p - m)).exp())


def squeezer_element(m, n, p, q, z):
    """<m, n|S|p, q>, from the normal-ordered form."""
    if m - n != p - q:
        return 0
    with flint.ctx.workprec(_BITS):
        r, fac = abs(flint.acb(z)), flint.arb.fac_ui
        tau = flint.acb(z) * r.tanh() / r
        total = sum(
            (-tau) ** (m - p + k) * tau.conjugate() ** k * r.sech() ** (p + q - 2 * k + 1)
            / (fac(m - p + k) * fac(k) * fac(p - k) * fac(q - k))
            for k in range(max(0, p - m), min(p, q) + 1)
        )  # fmt: skip
        return _certified(total * (fac(m) * fac(n) * fac(p) * fac(q)).sqrt())


def ladders(levels):
    """The lowering operator of each mode, as a sparse matrix."""
    eyes = [scipy.sparse.identity(N) for N in levels]
    return [
        functools.reduce(
            scipy.sparse.kron,
            [*eyes[:k], scipy.sparse.diags(np.sqrt(np.arange(1, N)), 1), *eyes[k + 1 :]],
        ).tocsr()
        for k, N in enumerate(levels)
    ]


class Quadratic:
    """exp(-i H), for a random H = a† h a + (a† g a† / 2 + f a† + h.c.)."""

    def __init__(self, seed, modes, mixing=0.5, pump=0.1, drive=0.3):
        rng = np.random.default_rng(seed)
        h, g, f = rng.normal(size=(3, modes, modes, 2)) @ [1, 1j]
        self.h, self.g, self.f = mixing * (h + h.conj().T) / 2, pump * (g + g.T) / 2, drive * f[0]

    def bogoliubov(self):
        """mu, nu and alpha, from Heisenberg's equations."""
        h, g, f, M = self.h, self.g, self.f[:, None], len(self.f)
        rates = np.block([[h, g, f], [-g.conj(), -h.conj(), -f.conj()], [np.zeros((1, 2 * M + 1))]])
        flow = scipy.linalg.expm(-1j * rates)
        return flow[:M, :M], flow[:M, M:-1], flow[:M, -1]

    def act(self, array, big):
        """The images of the columns, in a space of ``big`` levels for each mode."""
        M = len(self.f)
        a = ladders([big] * M)
        half = sum(
            a[i].T @ (self.h[i, j] * a[j] + self.g[i, j] * a[j].T) / 2 for i, j in np.ndindex(M, M)
        ) + sum(f * one.T for f, one in zip(self.f, a, strict=True))
        padded = np.pad(array + 0j, [(0, big - N) for N in array.shape[:-1]] + [(0, 0)])
        generator = -1j * (half + half.conj().T)
        moved = scipy.sparse.linalg.expm_multiply(generator, padded.reshape(big**M, -1))
        return moved.reshape(padded.shape)


def bargmann_column(U, photons, levels):
    """<m|U|photons> for all m below ``levels``, by the recurrence of U's Bargmann kernel.

    That is unstable, and so is run in ball arithmetic.
    """
    M = len(levels)
    with flint.ctx.workprec(400):
        mu, nu = flint.acb_mat(U.mu.tolist()), flint.acb_mat(U.nu.tolist())
        alpha, inverse = flint.acb_mat(U.alpha[:, None].tolist()), mu.conjugate().inv()
        pairs, across, absorbed = nu * inverse, inverse.transpose(), -inverse * nu.conjugate()
        out, back = alpha - pairs * alpha.conjugate(), -inverse * alpha.conjugate()
        exponent = -(alpha.conjugate().transpose() * out)[0, 0].real / 2
        vacuum = flint.acb(exponent, U.vacuum_phase).exp() / abs(mu.det()).sqrt()
        linear = out.entries() + back.entries()
        halves = (pairs, across), (inverse, absorbed)
        square = [x + y for A, B in halves for x, y in zip(A.tolist(), B.tolist(), strict=True)]
        shape = (*levels, *(n + 1 for n in photons))
        roots = [flint.arb(k).sqrt() for k in range(max(shape))]
        values = np.full(shape, vacuum, object)
        for index in list(np.ndindex(shape))[1:]:
            i = max(k for k in range(2 * M) if index[k])
            before = (*index[:i], index[i] - 1, *index[i + 1 :])
            total = linear[i] * values[before]
            for j, count in enumerate(before):
                if count:
                    fewer = (*before[:j], count - 1, *before[j + 1 :])
                    total += square[i][j] * roots[count] * values[fewer]
            values[index] = total / roots[index[i]]
        return np.vectorize(_certified, [complex])(values[(..., *photons)])
