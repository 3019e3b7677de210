"""Any matrices as Hermitian ones, led by a positive *guide*.

The engine stores half of a Hermitian matrix, and reads the populations off the first one. An
operator such as ``|0><1|`` has no populations. So it is evolved as its two Hermitian parts, behind
a positive matrix that goes wherever either of its sides does.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse

from ..._base import Complexes
from .state import State


class Members(NamedTuple):
    """A state of unit size for the engine, and how its members add up to the given ones."""

    state: State
    mixing: float | scipy.sparse.csr_matrix  # one norm for all, or a matrix at [given, own]

    def mixed(self, values: Complexes, is_quadratic: bool) -> Complexes:
        """Take values at [time, own member, ...] to those of the given members.

        Means and density matrices are ``is_quadratic`` in the amplitudes of a ket.
        """
        if isinstance(self.mixing, float):
            return self.mixing ** (1 + is_quadratic) * values
        by_member = values.swapaxes(0, 1)
        mixed = self.mixing @ by_member.reshape(len(by_member), -1)
        return np.asarray(mixed.reshape(len(mixed), *by_member.shape[1:]).swapaxes(0, 1))

    def given(self, state: State) -> State:
        """Return the given members, from the engine's own at any one time."""
        return state._replace(array=self.mixed(state.array[None], state.is_density)[0])


def _guide_of(matrices: Complexes) -> Complexes:
    """Return the moduli of one matrix's two sides, or a diagonal that covers several matrices."""
    if len(matrices) == 1:
        left, values, right = np.linalg.svd(matrices[0])
        moduli = (left * values) @ left.conj().T + (right.conj().T * values) @ right
        return np.asarray(moduli / 2)
    sizes = np.abs(matrices).max(axis=0)
    return np.diag(np.maximum(sizes.max(axis=0), sizes.max(axis=1))).astype(np.complex128)


def of_state(state: State) -> Members:
    """Take kets, or one density matrix."""
    if state.is_density:
        norm = float(state.populations.sum()) ** 0.5 or 1.0
    else:
        norm = float(np.linalg.norm(state.array, axis=1).max()) or 1.0
    return Members(state._replace(array=state.array / norm ** (1 + state.is_density)), norm)


def of_operators(state: State, guide: Complexes | None = None) -> Members:
    """Take any matrices. Hermitian parts that differ only in sign are evolved once."""
    guide = _guide_of(state.array) if guide is None else guide
    scale = np.abs(guide.diagonal()).sum() if len(state.array) == 1 else np.abs(guide).max()
    own, known, entries = [guide / (scale or 1)], dict[bytes, int](), []
    for index, matrix in enumerate(state.array):
        for part, phase in (
            (matrix + matrix.conj().T, 0.5),
            (1j * (matrix.conj().T - matrix), 0.5j),
        ):
            numbers = np.ascontiguousarray(part).view(np.float64).ravel()
            if not (largest := numbers[np.abs(numbers).argmax()]):
                continue
            size = largest * np.linalg.norm(numbers / largest)
            part = part / size + 0.0  # which also makes every zero a positive one
            if (member := known.setdefault(part.tobytes(), len(own))) == len(own):
                own.append(part)
            entries.append((phase * size, index, member))
    values, rows, columns = zip(*entries, strict=True) if entries else ((), (), ())
    mixing = scipy.sparse.csr_matrix(
        (values, (rows, columns)), (len(state.array), len(own)), complex
    )
    return Members(state._replace(array=np.array(own)), mixing)
