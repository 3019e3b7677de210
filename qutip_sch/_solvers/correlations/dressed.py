"""Solving (s - G) x = b by iteration, for a Liouvillian G whose factors would be dense.

Displacements fill G, but not its small operators. In the eigenstates of K, the evolution between
jumps is a division of each entry. GMRES adds the jumps, in about as many iterations as the state
has levels.
"""

from collections.abc import Callable

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

from ..._base import Complexes

_DARK_SHIFT = 0.01  # of the slowest decay, that is added so that a dark state decays too
_MOST_ITERATIONS, _MOST_ROUNDS = 150, 6
_WANTED = 1e-9  # residual, relative to the source
_BEARABLE = 1e-6  # likewise, where rounding keeps it from falling further
_USUAL_ITERATIONS = 50


class StalledError(ArithmeticError):
    """The iteration does not converge, as near an exceptional point of K."""


def solving_work(states: float, jumps: int) -> float:
    """Return the multiplications of one solve."""
    return _USUAL_ITERATIONS * (2 * jumps * states**3 + 100 * states**2 + 3e5)


class DressedLiouvillian:
    """The ``matrix`` of G on some ``entries``, with the K and the jumps that it is made of."""

    def __init__(
        self,
        matrix: scipy.sparse.csc_matrix,
        entries: np.ndarray,
        operators: list[scipy.sparse.csr_matrix],
    ) -> None:
        self._matrix, self._entries = matrix, entries
        drift, *jumps = operators
        rates, self._states = np.linalg.eig(drift.toarray())
        self._inverse = np.linalg.inv(self._states)
        self._jumps = [self._inverse @ (jump @ self._states) for jump in jumps]
        decays = -rates.real
        self._dark_shift = _DARK_SHIFT * min(decays[decays > 1e-9 * decays.max()], default=1.0)
        self._rates = np.add.outer(rates, rates.conj()) - self._dark_shift

    def _roughly(self, source: Complexes, shift: complex) -> Complexes:
        """Solve to five digits, as far as the eigenstates of K are fit to tell."""
        lifetimes = 1 / (shift - self._rates)

        def less_what_returns(vector: Complexes) -> Complexes:
            between_jumps = lifetimes * vector.reshape(lifetimes.shape)
            returning = sum(jump @ between_jumps @ jump.conj().T for jump in self._jumps)
            return np.asarray(vector - (returning + self._dark_shift * between_jumps).ravel())

        whole = np.zeros(lifetimes.shape, np.complex128)
        whole[self._entries] = source
        dressed = (self._inverse @ whole @ self._inverse.conj().T).ravel()
        equation = scipy.sparse.linalg.LinearOperator(
            (len(dressed),) * 2, less_what_returns, dtype=np.complex128
        )
        found, _ = scipy.sparse.linalg.gmres(
            equation, dressed, atol=0, restart=_MOST_ITERATIONS, maxiter=1
        )
        solution = lifetimes * found.reshape(lifetimes.shape)
        return np.asarray((self._states @ solution @ self._states.conj().T)[self._entries])

    def resolvent(self, shift: complex) -> Callable[[Complexes], Complexes]:
        """Return the function that applies the inverse of shift - G."""

        def solve(source: Complexes) -> Complexes:
            x, residual, size = 0 * source, source, np.linalg.norm(source)
            for _ in range(_MOST_ROUNDS):
                if np.linalg.norm(residual) <= _WANTED * size:
                    break
                x += self._roughly(residual, shift)
                residual = source + self._matrix @ x - shift * x
            if not np.linalg.norm(residual) <= _BEARABLE * size:
                raise StalledError
            return x

        return solve
