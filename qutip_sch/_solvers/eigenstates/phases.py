"""The phase of an eigenstate, chosen so that it changes smoothly with the model's parameters.

The largest amplitude will not do, since it passes from one level to another of the opposite sign.
But the wave function of a particle in a potential has no node beyond its last lobe. So that tail,
at large positive x, is made positive, as it is for every number state. The modes take their turns,
and the first finite state that is left with any amplitude decides.
"""

import cmath
import math

import numpy as np

from ..._adaptive import STILL, State, bogoliubov
from ..._base import Complexes
from ..._group import GaussianUnitary, Parameters
from ..._kernels import hermite_table

_TAIL = 1e-3  # the amplitude that decides; further out, a Kerr term does make nodes
_ABOVE_ERRORS = 30  # the least ratio of that amplitude to its error
_POINTS_PER_NODE = 4
_AT_A_TIME = 2**21  # values of Hermite functions


def _waves(tensor: Complexes, element: Parameters) -> Complexes:
    """Take amplitudes at [ket, level, rest] to ones at [ket, x, rest], with x falling.

    They are those of the laboratory, on a grid that covers the levels, times a common number.
    """
    N = tensor.shape[1]
    reach = math.sqrt(2 * N) + 4
    y = np.linspace(reach, -reach, math.ceil(_POINTS_PER_NODE * reach**2 / math.pi * 2))
    mu, nu = bogoliubov(element)
    stretch = mu + nu.conjugate()  # x is |stretch| y, about the centre of the frame
    turned = tensor * np.exp(1j * cmath.phase(stretch) * np.arange(N))[:, None]
    pieces = np.array_split(y, math.ceil(len(y) * N / _AT_A_TIME))
    as_reals = np.ascontiguousarray(turned.swapaxes(0, 1)).reshape(N, -1).view(np.float64)
    waves = np.concatenate([hermite_table(piece, 0, N).T @ as_reals for piece in pieces])
    waves = waves.view(np.complex128).reshape(len(y), len(tensor), -1).swapaxes(0, 1)
    if element == STILL:
        return np.asarray(waves)
    # Every state of a frame has the phase of its vacuum, which is quadratic in x.
    centre, U = math.sqrt(2) * element.alpha.real, GaussianUnitary(*element)
    step = 1 / (1 + abs(element.alpha.imag * stretch) + abs(stretch) ** 2 + abs(nu))
    below, middle, above = U.wavefunction(centre + abs(stretch) * step * np.array([-1, 0, 1]))
    slope = (cmath.phase(above / middle) - cmath.phase(below / middle)) / 2
    bend = (cmath.phase(above / middle) + cmath.phase(below / middle)) / 2
    angles = cmath.phase(middle) + slope * y / step + bend * (y / step) ** 2
    return np.asarray(waves * np.exp(1j * angles)[:, None])


def _tails(waves: Complexes, least: float) -> Complexes:
    """Return the normalised amplitudes at [ket, rest], where they first add up to ``least``."""
    densities = (np.abs(waves) ** 2).sum(axis=2)
    passed = (densities.cumsum(axis=1) - densities / 2) / densities.sum(axis=1, keepdims=True)
    weights = np.sqrt(densities) * np.exp(-passed / least**2)
    tails = np.einsum("kx,kxr->kr", weights, waves)
    return np.asarray(tails / np.linalg.norm(tails, axis=1, keepdims=True))


def with_fixed_phases(state: State, error: float, along_p: np.ndarray) -> State:
    """Return these kets, whose amplitudes have this ``error``, with their phases.

    A mode whose wells lie ``along_p`` has fringes in x, so its tail is taken at large p.
    """
    turns = len(state.frame) + (state.space.finite > 1)
    least = min(0.1, max(_TAIL, (_ABOVE_ERRORS * error) ** (1 / turns)))
    tails = state.in_box().array
    for element, N, is_turned in zip(state.frame, state.space.levels, along_p, strict=True):
        tensor = tails.reshape(len(tails), N, -1)
        if is_turned and element == STILL:
            tensor = tensor * np.take([1, -1j, -1, 1j], np.arange(N) % 4)[:, None]
        tails = _tails(_waves(tensor, element), least)
    sizes = np.abs(tails)
    first = (sizes > least * sizes.max(axis=1, keepdims=True)).argmax(axis=1)
    deciding = tails[np.arange(len(tails)), first]
    if along_p.any() and not state.array.imag.any():  # real kets stay real
        deciding = np.where(deciding.real < deciding.imag, -1.0, 1.0)
    return state._replace(array=state.array * (np.abs(deciding) / deciding)[:, None])
