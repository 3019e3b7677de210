"""Exponentials of the cut generators, as QuTiP defines them, without a matrix exponential.

On a chain of levels the generator is b L^dag - b* L, with L real and next to the diagonal. Up to
phases that is |b| (L + L^dag), whose eigenvectors do not depend on b and so are kept. A
displacement is one chain; a squeeze is two, the even levels and the odd ones.
"""

import cmath
import threading

import numpy as np
import scipy.linalg
from numpy.lib.stride_tricks import sliding_window_view

from .._base import Complexes, Reals, cost
from .._kernels import turns

CACHE_BYTES = 2**28  # holds the chains of a displacement and a squeeze up to N = 4700
CACHE_ENTRIES = 128  # keeps the count of those bytes quick
_SECONDS_PER_CUBE = 2e-10  # of N; measured, and rounded up
LARGEST_PHASE = 1e7  # of an eigenvector, in radians; its rounding error is 1e-16 times as much

_cache: dict[tuple[int, int, int], tuple[Reals, Reals]] = {}  # the most recently used comes last
_lock = threading.Lock()


def chain_spectrum(links: Reals) -> tuple[Reals, Reals]:
    """Diagonalise L + L^dag, given the entries of L."""
    values, vectors = scipy.linalg.eigh_tridiagonal(np.zeros(len(links) + 1), links)
    return values, vectors


def _spectrum(length: int, first: int, gap: int) -> tuple[Reals, Reals]:
    """Diagonalise L + L^dag on the levels first, first + gap, ..., where L = a^gap / gap."""
    key = (length, first, gap)
    spectrum = _cache.get(key)
    if spectrum is None:
        above = first + 1.0 + gap * np.arange(length - 1)
        links = np.sqrt(above) if gap == 1 else np.sqrt(above * (above + 1)) / 2
        spectrum = chain_spectrum(links)
    # Never wait for the lock: in a forked child it may belong to a thread that is gone.
    if spectrum[1].nbytes <= CACHE_BYTES and _lock.acquire(blocking=False):
        try:
            _cache.pop(key, None)
            _cache[key] = spectrum
            while (
                len(_cache) > CACHE_ENTRIES
                or sum(vectors.nbytes for _, vectors in _cache.values()) > CACHE_BYTES
            ):
                del _cache[next(iter(_cache))]
        finally:
            _lock.release()
    return spectrum


def _exponential(length: int, first: int, gap: int, b: complex) -> Complexes:
    if b == 0 or length < 2:
        return np.eye(length, dtype=np.complex128)
    return chain_exponential(_spectrum(length, first, gap), b)


def chain_exponential(spectrum: tuple[Reals, Reals], b: complex) -> Complexes:
    """Return exp(b L^dag - b* L), given the spectrum of L + L^dag."""
    (values, vectors), length = spectrum, len(spectrum[0])
    # The cosine fills only the even diagonals and the sine only the odd, so one product does both.
    angles = abs(b) * values
    mixed = (vectors * (np.cos(angles) + np.sin(angles))) @ vectors.T
    k = np.arange(1 - length, length)
    phases = turns(cmath.phase(b), 1 - length, len(k)) * np.where(k & 2, -1, 1)
    return np.asarray(mixed * sliding_window_view(phases, length)[:, ::-1])


def unitary_block(N: int, offset: int, alpha: complex, z: complex) -> Complexes:
    """Return the product of the two exponentials on the N levels from ``offset``."""
    request = f'N = {N} with truncation="unitary"'
    cost.fits_in_memory(64 * N * N, request, "use a smaller N")
    cost.finishes_in_time(
        _SECONDS_PER_CUBE * N**3, request, 'use a smaller N or truncation="exact"'
    )
    top = offset + N
    for name, size, norm in (("alpha", abs(alpha), 2 * top**0.5), ("z", abs(z), top)):
        if size * norm > LARGEST_PHASE:
            raise ValueError(
                f"{name} must have a modulus of at most {LARGEST_PHASE / norm:.3g} for {request} "
                f"at offset = {offset}, or rounding spoils the exponential, got {size:g}; "
                'use truncation="exact"'
            )
    block = _exponential(N, offset, 1, alpha)
    if z != 0:
        for parity in (0, 1):
            chain = _exponential((N + 1 - parity) // 2, offset + parity, 2, -z)
            if alpha == 0:
                block[parity::2, parity::2] = chain
            else:
                block[:, parity::2] = np.ascontiguousarray(block[:, parity::2]) @ chain
    return block
