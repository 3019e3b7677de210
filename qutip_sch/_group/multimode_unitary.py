"""Gaussian unitaries of any number of modes."""

import math
from collections.abc import Sequence

import numpy as np
import qutip
from numpy.typing import ArrayLike

from .._base import Complexes, LayerLike, Reals, checks, cost, layer, to_qobj, warn_of_doubt
from .._ladder import GaussianMap, transformed
from . import law, multimode_law, on_qobj
from .factors import blur, factorise
from .gaussian_unitary import GaussianUnitary
from .multimode_law import Bogoliubov, Extended, lift
from .on_modes import act_on_modes

_SYMPLECTIC_TOLERANCE = 1e-8  # relative to the largest entry, as for one mode
# A product that is this far from symplectic, and this much further than its factors, is doubtful.
_DOUBTFUL_DEFECT, _DOUBTFUL_GROWTH = 1e-11, 100
_DOUBTFUL_ERROR = 1e-12  # of an element; it takes |z| > 16, mixed with much weaker squeezes
# Duschinsky matrices are printed to a few digits, and leave out a little overall rotation.
_ORTHOGONAL_TOLERANCE = 0.02
_DOUBTFUL_PHASE = 1e-9  # and so does this
_HIDDEN = "one squeeze hides weaker ones in the rounding of mu and nu; use weaker squeezes"
_CANCELLED = (
    "the squeezes of this product cancel more digits than its factors hold; build the factors with "
    "tensor, two_mode_squeeze and beam_splitter, which keep 32 digits, or use weaker squeezes"
)


def _checked(mu: ArrayLike, nu: ArrayLike, alpha: ArrayLike, vacuum_phase: float) -> Bogoliubov:
    mu, nu = checks.complex_array("mu", mu), checks.complex_array("nu", nu)
    alpha = checks.complex_array("alpha", alpha)
    if not mu.ndim:
        mu = mu.reshape(1, 1)
    if mu.ndim != 2 or mu.shape[0] != mu.shape[1] or not mu.size:
        raise ValueError(f"mu must be a square matrix, got shape {mu.shape}")
    if not nu.ndim and (len(mu) == 1 or not nu):
        nu = np.full(mu.shape, nu)
    if nu.shape != mu.shape:
        raise ValueError(f"nu must be 0 or have the shape of mu, {mu.shape}, got shape {nu.shape}")
    if not alpha.ndim:
        alpha = np.full(len(mu), alpha)
    if alpha.shape != (len(mu),):
        raise ValueError(
            f"alpha must be a number, or one for each of {len(mu)} modes, got shape {alpha.shape}"
        )
    defect, reason = multimode_law.defect(mu, nu)
    if not defect <= _SYMPLECTIC_TOLERANCE:
        raise ValueError(
            f"mu and nu must be symplectic to {_SYMPLECTIC_TOLERANCE:g} of their size, but {reason}"
        )
    return Bogoliubov(mu, nu, alpha, checks.real_number("vacuum_phase", vacuum_phase))


def _vetted(product: Extended, factors: tuple[Extended, Extended]) -> Extended:
    """Judge a product by how far it is from symplectic, which shows what digits it has lost."""
    defect, *before = (multimode_law.defect(U.head.mu, U.head.nu)[0] for U in (product, *factors))
    if defect > max(_DOUBTFUL_DEFECT, _DOUBTFUL_GROWTH * max(before)):
        if defect > _SYMPLECTIC_TOLERANCE:
            raise ValueError(_CANCELLED)
        warn_of_doubt(f"the result is only right to about {defect:.0e}: {_CANCELLED}")
    elif defect > _SYMPLECTIC_TOLERANCE:
        warn_of_doubt(
            f"the factors are not quite symplectic, so their product is only right to about "
            f"{defect:.0e}; give mu and nu with more digits"
        )
        first, r, _, last = factorise(*product.head[:3])
        mu, nu = last * np.cosh(r) @ first, last * np.sinh(r) @ first.conj()
        return Extended(product.head._replace(mu=mu, nu=nu))
    return product


def _warn_of_hidden_phase(left: Bogoliubov, right: Bogoliubov) -> None:
    """The phase of a product needs the weakest squeezes, unless it is a plain sum."""
    if left.alpha.any() or right.alpha.any() or (left.nu.any() and right.nu.any()):
        error = max(blur(U.mu, U.nu)[0] for U in (left, right))
        if error > _DOUBTFUL_PHASE:
            warn_of_doubt(f"the phase of the product may be off by {error:.0e}, because {_HIDDEN}")


def _frequencies(name: str, value: ArrayLike) -> Reals:
    frequencies = np.atleast_1d(checks.real_array(name, value))
    if frequencies.ndim != 1 or not frequencies.size:
        raise ValueError(f"{name} must be a list of frequencies, got shape {frequencies.shape}")
    if frequencies.min() <= 0:
        raise ValueError(f"{name} must be positive, got {frequencies.min()}")
    return frequencies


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
        self._hold(Extended(_checked(mu, nu, alpha, vacuum_phase)))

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
        initial = _frequencies("omega_initial", omega_initial)
        final, modes = _frequencies("omega_final", omega_final), len(initial)
        matrix = np.atleast_2d(checks.real_array("rotation", rotation))
        vector = np.atleast_1d(checks.real_array("shift", shift))
        for name, array, shape in (
            ("omega_final", final, (modes,)),
            ("rotation", matrix, (modes, modes)),
            ("shift", vector, (modes,)),
        ):
            if array.shape != shape:
                raise ValueError(
                    f"{name} must have shape {shape} to match omega_initial, got {array.shape}"
                )
        stretch = np.abs(np.linalg.svd(matrix, compute_uv=False) - 1).max()
        if not stretch <= _ORTHOGONAL_TOLERANCE:
            raise ValueError(
                f"rotation must be orthogonal to within {_ORTHOGONAL_TOLERANCE}, but it changes a "
                f"length by {stretch:.3g}; give it between mass-weighted coordinates"
            )
        return cls._of(
            multimode_law.evaluate(lambda: multimode_law.duschinsky(initial, final, matrix, vector))
        )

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
            raise ValueError(_CANCELLED) from None
        value = _vetted(value, factors)
        _warn_of_hidden_phase(self._value.head, other._value.head)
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

    def _warn_if_blurred(self) -> None:
        if (error := blur(self.mu, self.nu)[1]) > _DOUBTFUL_ERROR:
            warn_of_doubt(f"the amplitudes may be off by {error:.0e}, because {_HIDDEN}")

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
        self._warn_if_blurred()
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
        self._warn_if_blurred()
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
