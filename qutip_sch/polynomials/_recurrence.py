"""Sections 2 to 4 in any field: the recurrence in n, the weight and the ladders in k."""

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

from ._fields import BALLS, Field, Matrix, Parameters, Scalar, factorial, identity, matrix, root
from ._series import monic_hermites


def _zeta(p: Parameters, level: int) -> Scalar:
    return p.sigma2 + level + p.sh2 * (2 * level + 1)


def blocks(p: Parameters, n: int) -> Matrix:
    """Return A_n and B_n of (2.12)."""

    def xi(level: int) -> Scalar:
        return -p.nu * root(p.field, level * (level - 1))

    even, odd = 2 * n, 2 * n + 1
    eta_even, eta_odd = p.eta * root(p.field, even), p.eta * root(p.field, odd)
    a = matrix([xi(even), p.field.number(0)], [eta_even, xi(odd)])
    b = matrix([_zeta(p, even), eta_odd], [eta_odd.conjugate(), _zeta(p, odd)])
    return np.stack([a, b])


def _march(
    p: Parameters, n: int, start: Matrix, shifted: Callable[[Matrix, Scalar], Matrix]
) -> Matrix:
    """Solve (2.17) a row at a time; ``shifted(row, c)`` must be the row times (c - k).

    The row of level j is kept multiplied by sqrt(j!), which clears all the square roots.
    """
    if n == 0:
        return start
    inverse = p.field.number(1) / p.nu
    eta_bar, nu_bar = p.eta.conjugate(), p.nu.conjugate()
    rows = [start[0] * 0, start[0] * 0, start[0], start[1]]
    for j in range(2 * n):
        total = (
            rows[3] * p.eta
            + shifted(rows[2], _zeta(p, j))
            + rows[1] * (eta_bar * j)
            - rows[0] * (nu_bar * (j * (j - 1)))
        )
        rows = [*rows[1:], total * inverse]
    return np.stack(rows[2:])


def scaled_polynomial(p: Parameters, n: int, k: Scalar) -> Matrix:
    """Return P_n(k), with each row still to be multiplied by `row_factors`."""
    return _march(p, n, identity(p.field), lambda row, c: row * (c - k))


def row_factors(field: Field, n: int) -> Matrix:
    """Return the column of 1/sqrt((2n)!) and 1/sqrt((2n+1)!)."""
    return matrix(
        [field.positive(lambda: factorial(2 * n).rsqrt())],
        [field.positive(lambda: factorial(2 * n + 1).rsqrt())],
    )


def coefficient_matrices(p: Parameters, n: int) -> Matrix:
    """Return the coefficients of P_n, the constant one first."""
    start = np.full((2, n + 1, 2), p.field.number(0), dtype=object)
    start[:, 0, :] = identity(p.field)
    # No degree exceeds n, so the coefficient that wraps round is always 0.
    rows = _march(p, n, start, lambda row, c: row * c - np.roll(row, 1, axis=0))
    result: Matrix = rows.swapaxes(0, 1) * row_factors(p.field, n)
    return result


def lowering_matrix(p: Parameters, k: Scalar) -> Matrix:
    """Return D_k, the first matrix of (4.24)."""
    return matrix([-p.v, p.ch], [(p.sigma2 - k) / p.ush_bar, -p.v_bar / p.tau_bar])


def raising_matrix(p: Parameters, k: Scalar) -> Matrix:
    """Return U_k, the second matrix of (4.24)."""
    return matrix([-p.v_bar, -p.ush_bar], [(k + 1 - p.sigma2) / p.ch, -p.v * p.tau_bar])


def vacuum_amplitude(p: Parameters) -> Scalar:
    """Return psi_00 of (4.5), on balls."""
    return (-(p.sigma2 + p.tau_bar * p.v * p.v) / 2).exp() * p.ch.rsqrt()


def vacuum_probability(p: Parameters) -> Scalar:
    """Return the squared modulus of psi_00, as a factor of a whole entry."""
    return p.field.positive(lambda: BALLS.number(abs(vacuum_amplitude(p)) ** 2))


def relative_weights(p: Parameters, start: int, stop: int) -> Iterator[Matrix]:
    """Yield W(k) over `vacuum_probability` for k in range(start, stop), by (4.8) and (4.23a)."""
    before, scale = p.field.number(0), p.field.number(1)
    for k, current in enumerate(islice(monic_hermites(-p.beta / p.ch, p.tau_bar), stop)):
        if k >= start:
            column = matrix([current], [(p.v * current + before * k) / p.ch])
            yield column @ column.conj().T / scale
        before, scale = current, scale * (k + 1)
