"""A first estimate of one short wave, for which the cut spoils Prony's method.

A wave exp(iκx) takes the vacuum to about κ² photons. If the matrix has hardly more levels than
that, its first column is mostly reflection from the edge. But it is still a function of the cut x,
and its values at the eigenvalues of x are compared with those of every wave number in turn.
"""

import cmath
import functools
import math

import numpy as np

from .._base import Complexes, Reals
from .wave_forms import KERR, Wave, cut_quadrature, offsets, without_background

_MOST_LEVELS = 128
_SHORTEST, _LONGEST = 2.0, 0.4  # wave numbers over √N; a shorter wave falls between the eigenvalues
_POINTS_PER_LEVEL = 24
_ONE_WAVE = 0.98  # the least part of the matrices' squared norm that the best wave must explain


@functools.lru_cache(maxsize=4)
def _trial_waves(N: int) -> tuple[Reals, Reals]:
    """Return wave numbers, and their values at [cosine or sine, wave number, eigenvalue of x].

    Each is scaled so that its matrix has the norm 1 once the background is taken off.
    """
    nodes, vectors = cut_quadrature(N)
    projectors = np.einsum("mk,nk->kmn", vectors, vectors).reshape(N, -1)
    overlaps = without_background(projectors, KERR) @ projectors.T
    numbers = math.sqrt(N) * np.linspace(_LONGEST, _SHORTEST, _POINTS_PER_LEVEL * N)
    waves = np.array([part(np.outer(numbers, nodes)) for part in (np.cos, np.sin)])
    return numbers, waves / np.sqrt(((waves @ overlaps) * waves).sum(axis=2, keepdims=True).real)


def _possible_angles(blocks: Complexes) -> list[float]:
    """Return the angles that a quadrature may have, if these matrices are functions of it.

    An element at the distance d from the diagonal is its mirror image times exp(2i angle d).
    """
    turns = {
        d: complex(np.vdot(blocks.diagonal(d, 1, 2), blocks.diagonal(-d, 1, 2))) for d in (3, 4)
    }
    d = max(turns, key=lambda each: abs(turns[each]))
    return [(cmath.phase(turns[d]) + math.tau * k) / (2 * d) for k in range(d)]


def short_wave(blocks: Complexes) -> Wave | None:
    """Return the wave that matrices at [block, row, column] mostly hold, if that is short."""
    N = blocks.shape[1]
    if N > _MOST_LEVELS:
        return None
    flat = without_background(blocks.reshape(len(blocks), -1), KERR)
    _, vectors = cut_quadrature(N)

    def values_along(angle: float) -> Complexes:
        turned = (flat * np.exp(-1j * angle * offsets(N))).reshape(blocks.shape)
        return np.asarray(((turned @ vectors) * vectors).sum(axis=1))

    by_angle = {
        angle: values_along(angle) for angle in _possible_angles(flat.reshape(blocks.shape))
    }
    angle = max(by_angle, key=lambda each: float(np.linalg.norm(by_angle[each])))
    (numbers, waves), values = _trial_waves(N), by_angle[angle]
    parts = np.concatenate([values.real, values.imag])
    explained = ((waves @ (parts.T @ parts)) * waves).sum(axis=(0, 2))
    if not (best := explained.argmax()) or explained[best] <= _ONE_WAVE * np.linalg.norm(flat) ** 2:
        return None
    return Wave(float(numbers[best]), math.remainder(angle, math.pi), False)
