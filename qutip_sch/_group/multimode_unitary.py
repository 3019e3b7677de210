"""Gaussian unitaries of any number of modes."""

import math
from collections.abc import Sequence

import numpy as np
import qutip
from numpy.typing import ArrayLike

from .._base import Complexes, LayerLike, checks, cost, layer, to_qobj
from .._ladder import GaussianMap, transformed
from . import law, multimode_checks, multimode_law, on_qobj
from .gaussian_unitary import GaussianUnitary
from .multimode_law import Bogoliubov, Extended, lift
from .on_modes import act_on_modes


class MultimodeUnitary:
    r"""A Gaussian unitary of any number of modes, free of any Fock cutoff.

    .. math:: U^\dagger a_i U = \sum_j (\mu_{ij} a_j + \nu_{ij} a_j^\dagger) + \alpha_i, \qquad
        \arg \langle 0|U|0\rangle = \mathrm{vacuum\_phase}

    ``U @ V``, or ``U * V``, is the exact product, global phase included, so compose first and cut
    last. Instances are immutable and hashable, and ``==`` compares the four attributes exactly.
    Products and the named constructors keep 16 further digits out of sight for the products that
    follow; a repr or a pickle holds the attributes alone.

    Parameters
    ----------
    mu, nu : array_like
        Square matrices with :math:`\mu\mu^\dagger - \nu\nu^\dagger = 1` and
        :math:`\mu\nu^T = \nu\mu^T`, to 1e-8 of their size. An interferometer is a unitary ``mu``
        alone: it takes a photon from mode j to mode i with the amplitude ``mu[i, j]``.
    alpha : complex or array_like
        The displacement of each mode, which acts last.
    vacuum_phase : float
        In radians. A product brings it into :math:`[-\pi, \pi]`.

    Examples
    --------
    >>> import qutip_sch as sch
    >>> S = sch.MultimodeUnitary.two_mode_squeeze(1)
    >>> print(f"{(S @ S).to_qobj(2)[0, 0].real:.10f}")  # 1 / cosh(2), however few the levels
    0.2658022288
    """

    __module__ = "qutip_sch"
    __slots__ = ("_inverse", "_value")
    __array_ufunc__ = None  # an array times an element is an error, not an array of objects

    def __init__(
        self, mu: ArrayLike, nu: ArrayLike = 0, alpha: ArrayLike = 0, vacuum_phase: float = 0
    ) -> None:
        self._hold(Extended(multimode_checks.checked(mu, nu, alpha, vacuum_phase)))

    def _hold(self, value: Extended) -> None:
        # An array that lives in bytes can never be made writable again. Adding 0 removes any -0.
        mu, nu, alpha = (
            np.frombuffer((array + 0).tobytes(), np.complex128).reshape(array.shape)
            for array in value.head[:3]
        )
        self._value = Extended(Bogoliubov(mu, nu, alpha, value.head.vacuum_phase), value.rest)
        self._inverse: MultimodeUnitary | None = None  # set by dag, so that it cancels exactly

    @classmethod
    def _of(cls, value: Extended) -> "MultimodeUnitary":
        result = object.__new__(cls)
        result._hold(value)
        return result

    @property
    def mu(self) -> Complexes:
        r"""The coefficients of :math:`a`, as a read-only matrix."""
        return self._value.head.mu.view()

    @property
    def nu(self) -> Complexes:
        r"""The coefficients of :math:`a^\dagger`, as a read-only matrix."""
        return self._value.head.nu.view()

    @property
    def alpha(self) -> Complexes:
        """The displacements, as a read-only vector."""
        return self._value.head.alpha.view()

    @property
    def vacuum_phase(self) -> float:
        r"""The argument of :math:`\langle 0|U|0\rangle`."""
        return self._value.head.vacuum_phase

    @classmethod
    def tensor(cls, *unitaries: "GaussianUnitary | MultimodeUnitary") -> "MultimodeUnitary":
        """Return the unitaries side by side, with their modes in this order.

        As in ``qutip.tensor``, they may also come as one list. ``GaussianUnitary()`` leaves a mode
        alone.

        Examples
        --------
        >>> sch.MultimodeUnitary.tensor(sch.GaussianUnitary(alpha=2), sch.GaussianUnitary()).alpha
        array([2.+0.j, 0.+0.j])
        """
        factors: Sequence[object] = unitaries
        if len(factors) == 1 and isinstance(factors[0], list | tuple):
            factors = factors[0]
        if not factors:
            raise TypeError("tensor needs at least one GaussianUnitary or MultimodeUnitary")
        return cls._of(multimode_law.side_by_side([cls._value_of(U) for U in factors]))

    @staticmethod
    def _value_of(U: object) -> Extended:
        if isinstance(U, MultimodeUnitary):
            return U._value
        if not isinstance(U, GaussianUnitary):
            raise TypeError(
                f"a factor must be a GaussianUnitary or a MultimodeUnitary, got {type(U).__name__}"
            )
        sizes = math.exp(abs(U.z)), abs(U.alpha), abs(U.rotation), abs(U.phase)
        return multimode_law.evaluate(lambda: multimode_law.of_one_mode(U._exact()), *sizes)

    @classmethod
    def beam_splitter(cls, theta: float, phi: float = 0) -> "MultimodeUnitary":
        r"""Return :math:`\exp(\theta (e^{i\phi} a b^\dagger - e^{-i\phi} a^\dagger b))`.

        Examples
        --------
        >>> sch.MultimodeUnitary.beam_splitter(np.pi / 6).mu.real.round(3)
        array([[ 0.866, -0.5  ],
               [ 0.5  ,  0.866]])
        """
        theta, phi = checks.real_number("theta", theta), checks.real_number("phi", phi)
        return cls._of(multimode_law.evaluate(lambda: multimode_law.beam_splitter(theta, phi)))

    @classmethod
    def two_mode_squeeze(cls, z: complex) -> "MultimodeUnitary":
        r"""Return :math:`\exp(z^* a b - z a^\dagger b^\dagger)`, for :math:`|z| \le 700`.

        Examples
        --------
        >>> sch.MultimodeUnitary.two_mode_squeeze(np.log(2)).nu.real.round(12)
        array([[ 0.  , -0.75],
               [-0.75,  0.  ]])
        """
        z = law.squeeze_parameter(z)
        return cls._of(multimode_law.evaluate(lambda: multimode_law.two_mode_squeeze(z)))

    @classmethod
    def from_duschinsky(
        cls, omega_initial: ArrayLike, omega_final: ArrayLike, rotation: ArrayLike, shift: ArrayLike
    ) -> "MultimodeUnitary":
        r"""Return the unitary whose elements are the overlaps of the levels of two harmonic wells.

        :math:`\langle m|U|n\rangle` is the overlap of level m of the final well with level n of the
        initial one, and its square is a Franck–Condon factor. The wells' mass-weighted normal
        coordinates are related by

        .. math:: Q_\mathrm{final} = \mathrm{rotation}\; Q_\mathrm{initial} + \mathrm{shift}.

        Parameters
        ----------
        omega_initial, omega_final : array_like
            The angular frequencies of the normal modes.
        rotation : array_like
            The Duschinsky matrix. It must be orthogonal to within 0.02, and is used as it stands.
        shift : array_like
            The initial minimum in the final coordinates. The units have ħ = 1, as atomic units do:
            ``sqrt(omega_final) * shift`` is a pure number, and half its square is the Huang–Rhys
            factor. For a shift in Å √amu and frequencies in cm⁻¹, multiply the shift by 0.172221.

        Examples
        --------
        >>> U = sch.MultimodeUnitary.from_duschinsky([1, 2], [1, 2], np.eye(2), [0, 1])
        >>> print(f"{abs(U.to_qobj(2)[0, 0]) ** 2:.6f}")  # exp(-1), for a Huang–Rhys factor of 1
        0.367879
        """
        wells = multimode_checks.wells(omega_initial, omega_final, rotation, shift)
        return cls._of(multimode_law.evaluate(lambda: multimode_law.duschinsky(*wells)))

    def __matmul__(self, other: "MultimodeUnitary") -> "MultimodeUnitary":
        if isinstance(other, qutip.Qobj | GaussianUnitary):
            raise TypeError(
                "a MultimodeUnitary multiplies only another one; use U.apply(state), "
                "U.transform(op) or U.to_qobj(dims) with a Qobj, and MultimodeUnitary.tensor to "
                "place a GaussianUnitary on a mode"
            )
        if not isinstance(other, MultimodeUnitary):
            return NotImplemented
        if len(self.mu) != len(other.mu):
            raise ValueError(
                f"the factors must have as many modes, got {len(self.mu)} and {len(other.mu)}; add "
                "idle ones with MultimodeUnitary.tensor(U, GaussianUnitary())"
            )
        if self._inverse is other or other._inverse is self:
            return MultimodeUnitary(np.eye(len(self.mu)))
        factors = self._value, other._value
        try:
            value = multimode_law.evaluate(
                lambda: multimode_law.product(*map(lift, factors)),
                *map(multimode_law.size, factors),
            )
        except ZeroDivisionError:
            raise ValueError(multimode_checks.CANCELLED) from None
        value = multimode_checks.vetted(value, factors)
        multimode_checks.warn_of_hidden_phase(self._value.head, other._value.head)
        return self._of(value)

    __mul__ = __matmul__

    def dag(self) -> "MultimodeUnitary":
        r"""Return the inverse, :math:`U^\dagger`.

        Examples
        --------
        >>> B = sch.MultimodeUnitary.beam_splitter
        >>> B(0.3).dag() == B(-0.3)
        True
        """
        if self._inverse is not None:
            return self._inverse
        value = self._value
        inverse = self._of(
            multimode_law.evaluate(
                lambda: multimode_law.inverse(lift(value)), multimode_law.size(value)
            )
        )
        inverse._inverse = self
        return inverse

    def _key(self) -> tuple[bytes, bytes, bytes, float]:
        return self.mu.tobytes(), self.nu.tobytes(), self.alpha.tobytes(), self.vacuum_phase

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, MultimodeUnitary):
            return NotImplemented
        return self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())

    def __repr__(self) -> str:
        shown = (
            f"{name}={(value if np.any(value.imag) else np.asarray(value).real).tolist()!r}"
            for name, value in self._value.head._asdict().items()
            if np.any(value)
        )
        return f"MultimodeUnitary({', '.join(shown)})"

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), (*(array.tolist() for array in self._value.head[:3]), self.vacuum_phase)

    def to_qobj(self, dims: int | Sequence[int], *, dtype: LayerLike = None) -> qutip.Qobj:
        r"""Return the exact elements :math:`\langle m|U|n\rangle` on these levels.

        The matrix is a corner of the infinite one, and so is not unitary.

        Parameters
        ----------
        dims : int or list of int
            The levels of each mode, or one number for all.
        dtype : str or type, optional
            A QuTiP data layer, as in `displace`.

        Examples
        --------
        >>> sch.MultimodeUnitary.beam_splitter(0.3).to_qobj([3, 4]).dims
        [[3, 4], [3, 4]]
        """
        levels, target = checks.levels("dims", dims, len(self.mu)), layer(dtype)
        size = math.prod(levels)
        cure = "use fewer levels, or U.apply(state), which builds no matrix"
        cost.fits_in_memory(float(min(48 * size**2, 10**300)), f"dims = {list(levels)}", cure)
        identity = np.eye(size, dtype=np.complex128).reshape(*levels, size)
        matrix = act_on_modes(self, identity, levels).reshape(size, size)
        multimode_checks.warn_if_blurred(self._value.head)
        return to_qobj(matrix, target, dims=[list(levels), list(levels)])

    def apply(
        self,
        state: qutip.Qobj,
        dims: int | Sequence[int] | None = None,
        *,
        modes: Sequence[int] | None = None,
    ) -> qutip.Qobj:
        r"""Return :math:`U|\psi\rangle` or :math:`U \rho U^\dagger`, with exact amplitudes.

        The result is not renormalised, and no matrix of U is built.

        Parameters
        ----------
        state : Qobj
            A ket or a density matrix.
        dims : int or list of int, optional
            The levels that each mode of U has in the result, or one number for all; by default, as
            many as it had. If ``modes`` leaves some factors out, it may also list all the factors.
        modes : list of int, optional
            The factor of a tensor product that each mode of U acts on; by default, all in order.

        Warns
        -----
        TruncationWarning
            If more than 1e-6 of the probability lies beyond these levels.

        Examples
        --------
        Two photons on a balanced splitter never leave apart:

        >>> B = sch.MultimodeUnitary.beam_splitter(np.pi / 4)
        >>> state = B.apply(qutip.basis([2, 2], [1, 1]), 3)
        >>> (abs(state.full().reshape(3, 3)) ** 2).round(12)
        array([[0. , 0. , 0.5],
               [0. , 0. , 0. ],
               [0.5, 0. , 0. ]])
        """
        image = on_qobj.apply_to_modes(self._value.head, state, dims, modes)
        multimode_checks.warn_if_blurred(self._value.head)
        return image

    def transform(self, op: qutip.Qobj) -> qutip.Qobj:
        r"""Return :math:`U^\dagger\, \mathrm{op}\, U`, with no cut-off error.

        ``op`` acts on all the modes, and is a polynomial in their ladder operators, as in
        `GaussianUnitary.transform`, whose warnings it shares.

        Examples
        --------
        >>> a, b = qutip.destroy(5) & qutip.qeye(5), qutip.qeye(5) & qutip.destroy(5)
        >>> S = sch.MultimodeUnitary.two_mode_squeeze(np.log(2))
        >>> S.transform(a) == 1.25 * a - 0.75 * b.dag()
        True
        """
        in_quadratures = multimode_law.symplectic(self._value)
        gaussian = GaussianMap.unitary(self.mu, self.nu, self.alpha, *in_quadratures)
        return transformed(op, gaussian, "for other operators multiply by U.to_qobj(dims)")
