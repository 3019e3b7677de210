"""Phase-space functions as Fourier integrals over a lattice of positions.

The Wigner, Q and characteristic functions all have the form

    F(x, p) = Integral A(x + y, x - y) exp(-2i p y) dy

for a kernel A made of Hermite functions. These vanish to rounding beyond some edge, in position
and in momentum alike, so on a lattice of step pi / (2 edge) the trapezoid rule in y and
band-limited interpolation in x are both exact. The caller's grid therefore plays no part in the
accuracy, and no polynomial of high degree is ever formed.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import NDArray

from .._base import Complexes, Integers, Reals, cost
from .._group import SECONDS_PER_HERMITE
from .._kernels import extent, hermite_series, hermite_table

Profiles = Callable[[Reals], NDArray[Any]]  # x -> A(x + y, x - y), one row of all y for each x

ROUNDING = 1e-13  # of these integrals, relative to the largest entry of the state
_BLUR_REACH = 6.5  # exp(-x^2) is below 1e-18 beyond it
_CHUNK_ENTRIES = 2**20  # bounds the memory of each table of profiles or waves
_SECONDS_PER_PRODUCT = 6e-11  # one real multiplication and addition within a matrix product
_SECONDS_PER_WAVE = 4e-8  # one complex exponential, or one entry of a Fourier transform
_CURE = "use fewer levels or fewer points"


class Lattice:
    """Positions that resolve every level below ``top``, blurred by the vacuum if ``blurred``."""

    def __init__(self, top: int, *, blurred: bool = False) -> None:
        self.blurred = blurred
        self.edge = extent(top) + (_BLUR_REACH if blurred else 0)
        # A step of few bits makes every node exact.
        mantissa, exponent = math.frexp(math.pi / (2 * self.edge))
        self.step = math.ldexp(math.floor(mantissa * 256), exponent - 8)
        self.half = math.ceil(extent(top) / self.step)
        self.size = 2 * self.half + 1
        self._request = f"a state that reaches level {top}"
        self._top = top
        self.afford(top * self.size * SECONDS_PER_HERMITE, 400 * self.size)
        self.nodes = self.step * np.arange(-self.half, self.half + 1, dtype=np.float64)

    def afford(self, seconds: float, size: float = 0) -> None:
        """Refuse work that would take too long, or too many bytes."""
        cost.fits_in_memory(size, self._request, _CURE)
        cost.finishes_in_time(seconds, self._request, _CURE)

    def _nearest(self, x: Reals) -> tuple[Integers, Reals]:
        """Return the nearest node, counted from the middle, and what is left over, in steps."""
        index = np.rint(x / self.step)
        return index.astype(np.int64), (x - index * self.step) / self.step

    def of_kets(
        self, kets: Complexes, weights: Reals, first: int, points: int, *, mirrored: bool = False
    ) -> Profiles:
        """Return the profiles of the sum of weight psi(u) psi*(v), or psi*(-v) if ``mirrored``."""
        per_ket = self._top * SECONDS_PER_HERMITE + 2 * points * _SECONDS_PER_WAVE
        self.afford(len(kets) * self.size * per_ket, 32 * len(kets) * self.size)
        length = scipy.fft.next_fast_len(self.size)
        spectra = [scipy.fft.fft(hermite_series(self.nodes, first, ket), length) for ket in kets]
        frequencies = 2j * math.pi * scipy.fft.fftfreq(length)

        def shifted(spectrum: Complexes, index: Integers, ramp: Complexes) -> Complexes:
            padded = np.zeros((len(index), self.size + 2 * self.half + 2), np.complex128)
            values = scipy.fft.ifft(spectrum * ramp, overwrite_x=True)
            padded[:, self.half + 1 : self.half + 1 + self.size] = values[:, : self.size]
            windows = np.lib.stride_tricks.sliding_window_view(padded, self.size, axis=1)
            picked: Complexes = windows[np.arange(len(index)), index + self.half + 1]
            return picked

        def profiles(x: Reals) -> Complexes:
            index, rest = self._nearest(x)
            ramp = np.exp(np.outer(rest, frequencies))
            total = np.zeros((len(x), self.size), np.complex128)
            for weight, spectrum in zip(weights, spectra, strict=True):
                ahead = shifted(spectrum, index, ramp)
                behind = shifted(spectrum, -index, ramp.conj()) if mirrored else ahead[:, ::-1]
                total += weight * ahead * behind.conj()
            return total

        return profiles

    def of_real_matrix(self, matrix: Reals, first: int, points: int) -> Profiles:
        """Return the profiles of the sum of matrix[m, n] <u|m> <n|v>."""
        count = len(matrix)
        products = self.size * (count * (count + self.size / 2) + points * self.size)
        self.afford(2 * products * _SECONDS_PER_PRODUCT, 24 * self.size**2)
        sheared = np.zeros((self.size, self.size))  # by x and y
        down, right = sheared.strides
        # With x and y on the lattice, x + y and x - y are both even nodes or both odd ones.
        for parity in (0, 1):
            table = hermite_table(self.nodes[parity::2].copy(), first, count)
            shape = (table.shape[1],) * 2
            corner = sheared[parity:, self.half :]
            diamond = np.lib.stride_tricks.as_strided(corner, shape, (down + right, down - right))
            diamond[...] = table.T @ (matrix @ table)
        return lambda x: self._interpolation(x) @ sheared

    def _interpolation(self, x: Reals) -> Reals:
        if self.blurred:
            distance = np.minimum(np.abs(x[:, None] - self.nodes), 2 * _BLUR_REACH)
            return np.asarray(self.step / math.sqrt(math.pi) * np.exp(-(distance**2)))
        index, rest = self._nearest(x)
        apart = index[:, None] - np.arange(-self.half, self.half + 1)
        # The sinc function, without the sine of a large argument
        ratio = np.ones(apart.shape)
        np.divide(rest[:, None], apart + rest[:, None], out=ratio, where=apart != 0)
        return np.asarray(np.sinc(rest)[:, None] * (1 - 2 * (apart & 1)) * ratio)

    def _waves(self, p: Reals) -> Complexes:
        """Return the rule's weights times exp(-2i p y), one row for each p."""
        y = self.nodes[self.half :]
        head = p.astype(np.float32).astype(np.float64)  # its product with a node is exact
        upper = np.exp(-2j * np.outer(head, y)) * np.exp(-2j * np.outer(p - head, y))
        upper *= self.step * (np.exp(-np.minimum(y * y, 200)) if self.blurred else 1)
        return np.concatenate([upper[:, :0:-1].conj(), upper], axis=1)

    def _chunks(self, values: Reals, entries: int = _CHUNK_ENTRIES) -> list[Integers]:
        """Split the indices of the values within the edge; beyond it, everything is 0."""
        inside, length = np.flatnonzero(np.abs(values) < self.edge), max(1, entries // self.size)
        return [inside[start : start + length] for start in range(0, len(inside), length)]

    def on_grid(self, profiles: Profiles, x: Reals, p: Reals) -> Complexes:
        """Return ``F(x[j], p[i])`` at ``[i, j]``."""
        per_node = len(x) * len(p) * 4 * _SECONDS_PER_PRODUCT + len(p) * _SECONDS_PER_WAVE
        self.afford(self.size * per_node)
        values = np.zeros((len(p), len(x)), np.complex128)
        for rows in self._chunks(p, 16 * _CHUNK_ENTRIES):
            waves = np.concatenate([self._waves(p[rows[part]]) for part in self._chunks(p[rows])])
            for columns in self._chunks(x):
                values[np.ix_(rows, columns)] = waves @ profiles(x[columns]).T
        return values

    def at_points(self, profiles: Profiles, x: Reals, p: Reals) -> Complexes:
        """Return ``F(x[j], p[j])``."""
        (xs, x_index), (ps, p_index) = (np.unique(v, return_inverse=True) for v in (x, p))
        if len(xs) * len(ps) <= 4 * len(x):  # a mesh, or most of one
            return self.on_grid(profiles, xs, ps)[p_index, x_index]
        self.afford(len(x) * self.size * 2 * _SECONDS_PER_WAVE)
        values = np.zeros(len(x), np.complex128)
        for part in self._chunks(np.maximum(np.abs(x), np.abs(p))):
            values[part] = np.einsum("jk,jk->j", self._waves(p[part]), profiles(x[part]))
        return values
