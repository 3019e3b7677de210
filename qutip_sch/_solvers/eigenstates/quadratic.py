"""The eigenstates of a quadratic Hamiltonian, which are number states of its normal modes.

With A = (a, a†), H = A† G A / 2 + f · a† + f* · a + c. Colpa's method diagonalises a positive G by
a Bogoliubov transformation: if G = K†K, the frequencies are the eigenvalues of K diag(1, -1) K†.
"""

import cmath
import heapq
import math

import numpy as np
import scipy.linalg

from ..._base import DOUBTFUL_ERROR, EPSILON, Complexes, Reals, warn_of_doubt
from ..._group import (
    GaussianUnitary,
    MultimodeUnitary,
    Parameters,
    act,
    act_on_modes,
    fewest_levels,
    level_range,
    sufficient_levels,
)
from ..._ladder import Layout, Polynomial
from ..record import exact_stats

_OWN_MATRIX = "pass modes=[] for the eigenvalues of your own matrix"
_LARGEST_MEASURED = 2**22  # amplitudes that are worked out to find how many levels they need
_SIGNIFICANT = 1e-6  # part of a normal mode's largest coefficient, from which one fixes its phase


def _coefficients(hamiltonian: Polynomial, modes: int) -> tuple[Complexes, Complexes, float]:
    """Return G, f and c."""
    hopping, pairing = np.zeros((2, modes, modes), np.complex128)
    force, constant = np.zeros(modes, np.complex128), 0.0
    for powers, value in hamiltonian.numbers.items():
        raised, lowered = (np.repeat(range(modes), powers[side::2]).tolist() for side in (0, 1))
        if raised and lowered:
            hopping[raised[0], lowered[0]] = value
        elif len(raised) == 2:
            pairing[raised[0], raised[1]] = value
        elif raised:
            force[raised[0]] = value
        elif not lowered:
            constant = value.real
    hopping, pairing = (hopping + hopping.conj().T) / 2, pairing + pairing.T
    form = np.block([[hopping, pairing], [pairing.conj(), hopping.conj()]])
    return form, force, constant - hopping.trace().real / 2


def _refusal(form: Complexes, signs: Reals, rounding: float) -> ValueError:
    """Say why a G that is not positive has no lowest state."""
    rate = float(np.linalg.eigvals(signs[:, None] * form).imag.max())
    if rate > 10 * math.sqrt(rounding * np.abs(form).max()):
        return ValueError(
            f"H is unstable, and has no eigenstates: an amplitude grows at the rate {rate:.4g}, as "
            f"under a pump above its threshold. Weaken the pump or the coupling, or {_OWN_MATRIX}"
        )
    if np.linalg.eigvalsh(form)[0] < -rounding:
        return ValueError(
            "H has no lowest state, and so is unstable: a normal mode has a negative frequency, as "
            f"it may in a rotating frame. Pass -H for the highest states, or {_OWN_MATRIX}"
        )
    return ValueError(
        "H is on the verge of being unstable, and has no discrete lowest levels: a normal mode has "
        f"the frequency 0, as a free particle does. Confine that mode, or {_OWN_MATRIX}"
    )


def _lowest_occupations(frequencies: Reals, count: int) -> list[tuple[int, ...]]:
    """Return the quanta in each normal mode, for the lowest states in their order."""
    # Each state is reached once, by adding quanta to the modes in their order.
    waiting, found = [(0.0, 0, (0,) * len(frequencies))], list[tuple[int, ...]]()
    while len(found) < count:
        _, last, quanta = heapq.heappop(waiting)
        found.append(quanta)
        for mode in range(last, len(quanta)):
            more = (*quanta[:mode], quanta[mode] + 1, *quanta[mode + 1 :])
            heapq.heappush(waiting, (float(frequencies @ more), mode, more))
    return found


class NormalModes:
    """`Eigenstates` U|n⟩, where U† a U = mu a + nu a† + alpha."""

    def __init__(self, hamiltonian: Polynomial, layout: Layout, count: int) -> None:
        modes = len(layout.modes)
        form, force, constant = _coefficients(hamiltonian, modes)
        signs = np.repeat([1.0, -1.0], modes)
        of_form = (size for powers, size in hamiltonian.rounding.items() if sum(powers) == 2)
        rounding = max(of_form, default=0.0) + 8 * EPSILON * float(np.abs(form).max())
        softest = float(np.linalg.eigvalsh(form)[0])
        if softest <= rounding:
            raise _refusal(form, signs, rounding)
        factor = scipy.linalg.cholesky(form)
        frequencies, vectors = (
            part[..., modes:] for part in np.linalg.eigh((factor * signs) @ factor.conj().T)
        )
        columns = scipy.linalg.solve_triangular(factor, vectors) * np.sqrt(frequencies)
        # The first position that a normal mode moves, it moves forwards.
        moves = columns[:modes] + columns[modes:]
        first = (np.abs(moves) > _SIGNIFICANT * np.abs(moves).max(axis=0)).argmax(axis=0)
        columns = columns * np.exp(-1j * np.angle(moves[first, range(modes)]))
        self._mu, self._nu = columns[:modes], columns[modes:].conj()
        self._alpha = -scipy.linalg.cho_solve((factor, False), np.append(force, force.conj()))[
            :modes
        ]

        self._quanta = np.array(_lowest_occupations(frequencies, count))
        lowest = constant + np.vdot(force, self._alpha).real + frequencies.sum() / 2
        self.energies: Reals = np.sort(lowest + self._quanta @ frequencies)
        self.stats = exact_stats(layout) | {"method": "normal modes, with no Fock cutoff"}
        self.stats["residuals"] = np.zeros(count)
        if (error := EPSILON * np.abs(form).max() / softest) > DOUBTFUL_ERROR:
            warn_of_doubt(
                f"H is so close to being unstable that the rounding of its elements may put its "
                f"lowest frequency off by {error:.0e} of itself"
            )

    def _of_one_mode(self) -> Parameters:
        """Return D S, without the rotation, which only gives each state a phase."""
        U = GaussianUnitary.from_bogoliubov(self._mu[0, 0], self._nu[0, 0], self._alpha[0])
        return Parameters(U.alpha, U.z)

    def _amplitudes(self, levels: tuple[int, ...]) -> Complexes:
        """Return the amplitudes with an axis for each mode, and a last one for the states."""
        count = len(self._quanta)
        number_states = np.zeros((*self._quanta.max(axis=0) + 1, count), np.complex128)
        number_states[(*self._quanta.T, range(count))] = 1
        if len(levels) == 1:
            return act(self._of_one_mode(), number_states, levels[0])
        return act_on_modes(
            MultimodeUnitary(self._mu, self._nu, self._alpha), number_states, levels
        )

    def kets(self, layout: Layout) -> Complexes:
        return self._amplitudes(layout.levels).reshape(-1, len(self._quanta)).T

    def levels(self, tail: float) -> list[int]:
        quanta = int(self._quanta.sum(axis=1).max())
        if len(self._alpha) == 1:
            alpha, z, *_ = self._of_one_mode()
            return [sufficient_levels(alpha, z, quanta, tail)]
        photons, pairs = (np.abs(self._nu) ** 2).sum(axis=1), (self._mu * self._nu).sum(axis=1)
        moments = zip(self._alpha.tolist(), photons.tolist(), pairs.tolist(), strict=True)
        return [_levels_of_one(*own, quanta, tail) for own in moments]


def _levels_of_one(alpha: complex, photons: float, pairs: complex, quanta: int, tail: float) -> int:
    """Return the levels of one among several modes, given its moments in the ground state.

    Only two combinations of the normal modes reach it, so it is as if a two-mode squeeze and its
    own D S acted on these two. The worst case is that they have all the ``quanta``.
    """
    r = math.atanh(abs(pairs) / (photons + 0.5)) / 2
    mixing = math.acosh(max(1.0, (2 * photons + 1) / math.cosh(2 * r))) / 2
    log_tail = -math.log(tail / (quanta + 1))
    inner, outer = (
        math.ceil(level_range(shift, squeeze, quanta, log_tail)[1])
        for shift, squeeze in ((0, mixing), (alpha, mixing + r))
    )
    if inner * outer * (quanta + 1) > _LARGEST_MEASURED:
        return outer
    shares, number_states = np.arange(quanta + 1), np.zeros((quanta + 1,) * 3, np.complex128)
    number_states[shares, quanta - shares, shares] = 1
    mixed = act_on_modes(MultimodeUnitary.two_mode_squeeze(mixing), number_states, (inner, inner))
    own = Parameters(alpha, -cmath.rect(r, cmath.phase(pairs)))
    amplitudes = act(own, mixed.reshape(inner, -1), outer)
    return fewest_levels((np.abs(amplitudes) ** 2).sum(axis=1), tail)
