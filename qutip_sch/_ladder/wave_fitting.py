"""Fitting a form to some matrices, by variable projection.

For given waves the amplitudes and the background are a linear fit. The waves' numbers and angles
then take steps of Gauss and Newton on what that fit leaves over.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from .._base import EPSILON, Complexes, Reals
from .wave_forms import Form, Wave, offsets, wave_matrices, without_background

_ENTRY_ROUNDING = 32 * EPSILON  # relative to the largest entry of its diagonal
_WAVE_ROUNDING = 5e-14  # relative; QuTiP drops a wave's elements below 1e-14 before it is scaled
_TIDIED = 2e-14  # and again afterwards
_CANCELLATION = 1e-9  # the most that rounding may reach, relative to the largest entry
_MOST_STEPS, _MOST_HALVINGS = 30, 3
_HOPELESS = 0.5  # the part of the matrices that a first guess may leave unexplained
_STALLED = 0.8  # a step that leaves more than this of the residual has come to an end
_LARGEST_EXPONENT = 40.0  # of a real wave on the user's levels, whose small elements then drown
_DEPENDENT = 1e-13  # singular value, relative to the largest, of words that are the same matrix
_SUSPECT = 1e-7  # a relative amplitude, or an angle, that may be nothing but rounding

# What a wave's two amplitudes may be held to: anything, one exponential, a cosine, a sine, nothing.
_DIRECTIONS = np.array([[1, 0], [0, 1], [0.5**0.5, 0.5**0.5], [0.5**0.5, -(0.5**0.5)]])
_PROJECTORS = np.array([np.eye(2), *(np.outer(v, v) for v in _DIRECTIONS), np.zeros((2, 2))])


class Target(NamedTuple):
    """Flattened corners of matrices on N levels, at [block, entry], and what is known of errors."""

    N: int
    blocks: Complexes
    noise: Reals  # a bound for each entry, apart from the rounding of the waves themselves
    weights: Reals  # which are smaller on diagonals with large entries
    largest: float  # entry of the whole operator

    @classmethod
    def of(cls, blocks: Complexes, noise: Reals, largest: float) -> "Target":
        """Take square blocks, and the noise on each diagonal by its distance from the main one."""
        N, flat = blocks.shape[1], blocks.reshape(len(blocks), -1)
        distance, sizes = np.abs(offsets(N)), np.zeros(N)
        np.maximum.at(sizes, distance, np.abs(flat).max(axis=0))
        noise = noise + _ENTRY_ROUNDING * sizes
        floor = _ENTRY_ROUNDING * sizes[1:].max() + noise[2:].max()
        return cls(N, flat, noise[distance], floor / (floor + noise[distance]), largest)

    @property
    def size(self) -> int:
        """The levels of the corner."""
        return math.isqrt(len(self.noise))

    def corner(self, size: int) -> "Target":
        """Return the first levels alone."""
        if size >= self.size:
            return self
        kept = np.add.outer(self.size * np.arange(size), np.arange(size)).ravel()
        return self._replace(
            blocks=self.blocks[:, kept], noise=self.noise[kept], weights=self.weights[kept]
        )


class WaveFit:
    """The best amplitudes of a form's waves, at [block, wave, sign, word], and what they leave.

    ``restrictions`` picks one of the `_PROJECTORS` at [block, wave, word].
    """

    def __init__(self, target: Target, form: Form, restrictions: np.ndarray | None = None) -> None:
        self.target, self.form, self.restrictions = target, form, restrictions
        self._matrices = wave_matrices(form, target.N, target.size)
        self._weighted = target.weights * without_background(self._matrices, form.background)
        self._design = self._weighted[0].reshape(-1, len(target.weights))
        self._inverse = self._inverted()
        wanted = target.weights * without_background(target.blocks, form.background)
        amplitudes, self.residual = self._split(wanted[:, None])
        self.amplitudes = amplitudes.reshape(len(wanted), *self._matrices.shape[1:4])
        self.misfit = float(np.linalg.norm(self.residual))
        self.unexplained = self.misfit / float(np.linalg.norm(wanted) or 1)

    def _inverted(self) -> tuple[Complexes, Complexes]:
        """Return two factors of the pseudo-inverse. The second may differ between the blocks."""
        left, values, right = np.linalg.svd(self._design.T, full_matrices=False)
        if self.restrictions is None:
            gains = np.divide(
                1, values, np.zeros(len(values)), where=values > _DEPENDENT * values[0]
            )
            return left.conj(), gains[:, None] * right.conj()
        _, waves, words = self.restrictions.shape
        each = np.eye(waves), np.eye(words), _PROJECTORS[self.restrictions]
        allowed = np.einsum("wv,cd,bwcst->bwscvtd", *each).reshape(-1, *right.shape[1:] * 2)
        inverse = allowed @ np.linalg.pinv(values[:, None] * right @ allowed, _DEPENDENT)
        return left.conj(), inverse.swapaxes(1, 2)

    def _split(self, vectors: Complexes) -> tuple[Complexes, Complexes]:
        """Return the amplitudes of vectors at [block, vector, entry], and what these leave."""
        amplitudes = vectors @ self._inverse[0] @ self._inverse[1]
        return amplitudes, vectors - amplitudes @ self._design

    def step(self) -> Reals:
        """Return the changes to the waves' numbers and angles, at [wave, either]."""
        slopes = np.einsum("bwsc,pwsce->bwpe", self.amplitudes, self._weighted[1:])
        slopes = self._split(slopes.reshape(len(slopes), -1, slopes.shape[-1]))[1]
        jacobian = np.ascontiguousarray(slopes.swapaxes(0, 1)).reshape(slopes.shape[1], -1)
        real = jacobian.view(np.float64)
        lengths = np.linalg.norm(real, axis=1) + 1e-300
        wanted = self.residual.ravel().view(np.float64)
        step = np.linalg.lstsq(real.T / lengths, wanted, rcond=None)[0] / lengths
        return np.asarray(step.reshape(-1, 2))

    @functools.cached_property
    def amplitude_error(self) -> float:
        """A bound on the error of any amplitude, if the entries have errors like the residual."""
        gain = float(np.linalg.norm(self._inverse[1], axis=-2).max())
        return 8 * max(1, gain) * max(float(np.abs(self.residual).max()), EPSILON * self.wave_size)

    @property
    def background_errors(self) -> Reals:
        """How far the errors of the amplitudes may move each entry of the background."""
        matrices = self._matrices[0].reshape(self._design.shape)
        shared = np.abs(matrices - without_background(matrices, self.form.background)).sum(axis=0)
        return np.asarray(self.amplitude_error * shared)

    @property
    def waves_alone(self) -> Complexes:
        """The sum of the waves in each block."""
        matrices = self._matrices[0].reshape(self._design.shape)
        return np.asarray(self.amplitudes.reshape(len(self.amplitudes), -1) @ matrices)

    @functools.cached_property
    def wave_size(self) -> float:
        """A bound on the entries of the waves, before anything cancels."""
        sizes = np.abs(self.amplitudes) * np.abs(self._matrices[0]).max(axis=-1)
        return float(sizes.sum(axis=(1, 2, 3)).max())

    @property
    def _phases(self) -> float:
        """About the largest exponent on these levels, whose rounding the waves carry too."""
        return max(wave.number for wave in self.form.waves) * math.sqrt(self.target.N)

    @property
    def rounding(self) -> float:
        """The misfit that the rounding of the waves' entries alone would leave."""
        return EPSILON * (1 + self._phases / 2) * self.wave_size * math.sqrt(self.residual.size)

    @functools.cached_property
    def tolerance(self) -> Reals:
        """What rounding explains in each entry."""
        of_waves = _WAVE_ROUNDING * (1 + self._phases / 4) * self.wave_size
        of_waves += _TIDIED * (not self.target.blocks.all())
        return self.target.noise + min(of_waves, _CANCELLATION * self.target.largest)

    @property
    def is_exact(self) -> bool:
        """Whether all that is left is rounding."""
        return bool((np.abs(self.residual) <= self.tolerance * self.target.weights).all())


def _is_plausible(form: Form, N: int) -> bool:
    """Say whether N levels could show these waves: a phase of 2π between nodes is too much."""
    reach = 2 * math.sqrt(N)
    return all(
        0 < wave.number < (_LARGEST_EXPONENT / reach if wave.is_real else reach)
        for wave in form.waves
    )


def _on_axes(form: Form, within: float = _SUSPECT) -> Form:
    """Turn waves that are all but functions of x or of p into just those."""
    waves = []
    for wave in form.waves:
        axis = round(2 * wave.angle / math.pi) * math.pi / 2
        waves.append(wave._replace(angle=axis) if abs(wave.angle - axis) < within else wave)
    return form._replace(waves=tuple(waves))


def _improved(fit: WaveFit) -> WaveFit | None:
    """Return the fit after one step, or None if no step helps."""
    step = fit.step()
    for _ in range(1 if fit.is_exact else _MOST_HALVINGS):
        waves = (
            Wave(wave.number + more, wave.angle + turn, wave.is_real)
            for wave, (more, turn) in zip(fit.form.waves, step.tolist(), strict=True)
        )
        form, step = _on_axes(fit.form._replace(waves=tuple(waves)), EPSILON), step / 3
        if _is_plausible(form, fit.target.N):
            better = WaveFit(fit.target, form, fit.restrictions)
            if better.misfit < fit.misfit:
                return better
    return None


def _converged(fit: WaveFit) -> WaveFit | None:
    """Return the fit once steps gain no more, if it is then exact."""
    stalls = 0
    for _ in range(_MOST_STEPS):
        if fit.misfit <= fit.rounding or not (better := _improved(fit)):
            break
        stalls += better.misfit > _STALLED * fit.misfit
        fit = better
        if stalls >= len(fit.form.waves):
            break
    return fit if fit.is_exact else None


def refined(target: Target, form: Form) -> WaveFit | None:
    """Return the fit that a guess leads to, if it is exact.

    If the guess is that of a cut x and fails, true elements are tried too.
    """
    if not _is_plausible(form, target.N):
        return None
    bar = _HOPELESS
    for is_cut in (True, False) if form.is_cut else (False,):
        fit = WaveFit(target, form._replace(is_cut=is_cut))
        if fit.unexplained < bar and (exact := _converged(fit)):
            return exact
        bar = min(bar, fit.unexplained)
    return None


def _restrictions(amplitudes: Complexes, faint: float, are_shared: bool) -> np.ndarray:
    """Return the simplest restrictions that change the amplitudes by only this fraction."""
    pairs = np.moveaxis(amplitudes, 2, -1)
    sizes, across = np.abs(pairs).max(axis=-1), np.abs(pairs @ _DIRECTIONS[[1, 0, 3, 2]].T)
    if are_shared:
        sizes, across = sizes.max(axis=0, keepdims=True), across.max(axis=0, keepdims=True)
    found = np.where(across.min(axis=-1) <= faint * sizes, 1 + across.argmin(axis=-1), 0)
    return np.where(sizes <= faint * sizes.max(), len(_PROJECTORS) - 1, found)


def simplified(fit: WaveFit, may_move: bool, is_last: bool) -> WaveFit:
    """Return the fit without what is only rounding, such as the second exponential of e^(iηx).

    Unless the waves ``may_move``, they stay those that another matrix has shown. Unless this
    subsystem ``is_last``, all blocks are treated alike, or the next would see their differences.
    """
    for faint in (_SUSPECT, _WAVE_ROUNDING):
        restrictions = _restrictions(fit.amplitudes, faint, not is_last)
        if not restrictions.any() or fit.form.degree:
            break
        simpler = WaveFit(fit.target, _on_axes(fit.form) if may_move else fit.form, restrictions)
        if exact := _converged(simpler) if may_move else simpler.is_exact and simpler:
            fit = exact
            break
    if may_move and (form := _on_axes(fit.form)) != fit.form:
        turned = WaveFit(fit.target, form, fit.restrictions)
        return turned if turned.is_exact and turned.misfit < 2 * fit.misfit else fit
    return fit
