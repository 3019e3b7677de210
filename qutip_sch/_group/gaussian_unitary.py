"""The Schrödinger group: displacements, squeezes, rotations and phases of one mode."""

import cmath
import math
from collections.abc import Callable

import numpy as np
import qutip
import scipy.sparse
from numpy.typing import ArrayLike
from qutip.core import data

from .._base import (
    Complexes,
    LayerLike,
    Reals,
    checks,
    cost,
    layer,
    sparse_format,
    to_complex,
    to_qobj,
)
from .._ladder import GaussianMap, transformed
from .._operators import displace_squeeze
from . import closed_forms, cutoffs, law, on_amplitudes, on_qobj
from .law import Parameters

_SYMPLECTIC_TOLERANCE = 1e-8  # relative to the terms that make up the determinant


class GaussianUnitary:
    r"""A single-mode Gaussian unitary, held as four numbers and free of any Fock cutoff.

    .. math:: U = e^{i\,\mathrm{phase}}\, D(\alpha)\, S(z)\, e^{i\,\mathrm{rotation}\, a^\dagger a}

    ``U @ V``, or ``U * V``, is the exact product, global phase included, so compose first and cut
    last. Instances are immutable and hashable; ``==`` compares the four attributes exactly, and
    `isclose` compares the operators. Products and inverses keep 16 further digits out of sight
    for the products that follow; a repr or a pickle holds the attributes alone.

    Parameters
    ----------
    alpha : complex
        The displacement, :math:`D(\alpha) = \exp(\alpha a^\dagger - \alpha^* a)`.
    z : complex
        The squeeze, :math:`S(z) = \exp((z^* a^2 - z a^{\dagger 2})/2)`, of modulus at most 700.
    rotation, phase : float
        Angles in radians. A product brings them into :math:`[-\pi, \pi]`.

    Examples
    --------
    >>> import qutip_sch as sch
    >>> sch.GaussianUnitary(alpha=1) @ sch.GaussianUnitary(alpha=0.5j)
    GaussianUnitary(alpha=(1+0.5j), phase=-0.5)
    """

    __module__ = "qutip_sch"
    __slots__ = ("_inverse", "_parameters", "_remainder")
    __array_ufunc__ = None  # an array times an element is an error, not an array of objects

    def __init__(
        self, alpha: complex = 0, z: complex = 0, rotation: float = 0, phase: float = 0
    ) -> None:
        self._parameters = Parameters(
            checks.complex_number("alpha", alpha),
            law.squeeze_parameter(z),
            checks.real_number("rotation", rotation),
            checks.real_number("phase", phase),
        )
        self._remainder: Parameters | None = None
        self._inverse: GaussianUnitary | None = None  # set by dag, so that it cancels exactly

    @property
    def alpha(self) -> complex:
        """The displacement."""
        return self._parameters.alpha

    @property
    def z(self) -> complex:
        """The squeeze."""
        return self._parameters.z

    @property
    def rotation(self) -> float:
        """The angle of the rotation, which acts first."""
        return self._parameters.rotation

    @property
    def phase(self) -> float:
        """The global phase."""
        return self._parameters.phase

    @classmethod
    def from_vw(cls, v: complex, w: complex) -> "GaussianUnitary":
        r"""Return the operator in the notation of Vinet and Zhedanov.

        .. math:: \exp(v a - v^* a^\dagger) \exp((w a^2 - w^* a^{\dagger 2})/2) = D(-v^*) S(w^*)

        Examples
        --------
        >>> sch.GaussianUnitary.from_vw(1 + 2j, 0.5)
        GaussianUnitary(alpha=(-1+2j), z=0.5)
        """
        v, w = checks.complex_number("v", v), law.squeeze_parameter(w, "w")
        return cls(0 - v.conjugate(), 0 + w.conjugate())

    @classmethod
    def from_bogoliubov(
        cls, mu: complex, nu: complex, alpha: complex = 0, *, phase: float = 0
    ) -> "GaussianUnitary":
        r"""Return the element with :math:`U^\dagger a U = \mu a + \nu a^\dagger + \alpha`.

        This needs :math:`|\mu|^2 - |\nu|^2 = 1`, and leaves ``phase`` open.

        Examples
        --------
        >>> round(sch.GaussianUnitary.from_bogoliubov(1.25, -0.75).z.real, 6)
        0.693147
        """
        mu, nu = checks.complex_number("mu", mu), checks.complex_number("nu", nu)
        if abs(abs(mu) / math.hypot(1, abs(nu)) - 1) > _SYMPLECTIC_TOLERANCE:
            found = (abs(mu) - abs(nu)) * (abs(mu) + abs(nu))
            raise ValueError(f"mu and nu must satisfy |mu|^2 - |nu|^2 = 1, got {found}")
        z = 0 - math.asinh(abs(nu)) * (mu / abs(mu)) * (nu / abs(nu)) if nu else 0
        return cls(alpha, z, cmath.phase(mu), phase)

    @classmethod
    def from_symplectic(
        cls, matrix: ArrayLike, shift: ArrayLike = (0, 0), *, phase: float = 0
    ) -> "GaussianUnitary":
        r"""Return the element with :math:`U^\dagger (x, p)^T U = M (x, p)^T + d`.

        ``matrix`` is M, real, 2 x 2 and of determinant 1, and ``shift`` is d. They leave
        ``phase`` open.

        Examples
        --------
        >>> sch.GaussianUnitary.from_symplectic([[0, -1], [1, 0]])
        GaussianUnitary(rotation=1.5707963267948966)
        """
        matrix, shift = checks.real_array("matrix", matrix), checks.real_array("shift", shift)
        if matrix.shape != (2, 2):
            raise ValueError(f"matrix must have shape (2, 2), got {matrix.shape}")
        if shift.shape != (2,):
            raise ValueError(f"shift must have shape (2,), got {shift.shape}")
        a, b, c, d = matrix.ravel().tolist()
        if not abs(a * d - b * c - 1) <= _SYMPLECTIC_TOLERANCE * (abs(a * d) + abs(b * c)):
            raise ValueError(f"matrix must have determinant 1, got {a * d - b * c}")
        mu, nu = complex(a + d, c - b) / 2, complex(a - d, c + b) / 2
        return cls.from_bogoliubov(mu, nu, complex(*shift) / math.sqrt(2), phase=phase)

    def to_bogoliubov(self) -> tuple[complex, complex, complex]:
        r"""Return ``mu, nu, alpha`` in :math:`U^\dagger a U = \mu a + \nu a^\dagger + \alpha`.

        Examples
        --------
        >>> sch.GaussianUnitary(alpha=2).to_bogoliubov()
        ((1+0j), 0j, (2+0j))
        """
        mu, nu = law.evaluate(
            lambda: [to_complex(ball) for ball in law.bogoliubov(self._exact())], self._parameters
        )
        return mu, nu, self.alpha

    def to_symplectic(self) -> tuple[Reals, Reals]:
        r"""Return the arrays M and d in :math:`U^\dagger (x, p)^T U = M (x, p)^T + d`.

        Examples
        --------
        >>> sch.GaussianUnitary(z=np.log(2)).to_symplectic()[0].round(12)
        array([[0.5, 0. ],
               [0. , 2. ]])
        """

        def columns() -> tuple[complex, complex]:
            mu, nu = law.bogoliubov(self._exact())
            return to_complex(mu + nu), to_complex(1j * (mu - nu))

        of_x, of_p = law.evaluate(columns, self._parameters)
        matrix = np.array([[of_x.real, of_p.real], [of_x.imag, of_p.imag]])
        return matrix, math.sqrt(2) * np.array([self.alpha.real, self.alpha.imag])

    def _exact(self) -> law.Element:
        return law.lift(self._parameters, self._remainder)

    @staticmethod
    def _rounded(work: Callable[[], law.Element], *elements: Parameters) -> "GaussianUnitary":
        head, remainder = law.evaluate(lambda: law.lower(work()), *elements)
        if not cmath.isfinite(head.alpha):
            raise OverflowError("the displacement of the result is too large for a float")
        result = GaussianUnitary(*head)
        result._remainder = remainder
        return result

    def __matmul__(self, other: "GaussianUnitary") -> "GaussianUnitary":
        if isinstance(other, qutip.Qobj):
            raise TypeError(
                "a GaussianUnitary multiplies only another one; use U.apply(state), "
                "U.transform(op) or U.to_qobj(N) with a Qobj"
            )
        if not isinstance(other, GaussianUnitary):
            return NotImplemented
        if self._inverse is other or other._inverse is self:
            return GaussianUnitary()
        return self._rounded(
            lambda: law.product(self._exact(), other._exact()), self._parameters, other._parameters
        )

    __mul__ = __matmul__

    def dag(self) -> "GaussianUnitary":
        r"""Return the inverse, :math:`U^\dagger`.

        Examples
        --------
        >>> sch.GaussianUnitary(z=0.5, phase=1).dag()
        GaussianUnitary(z=-0.5, phase=-1.0)
        """
        if self._inverse is not None:
            return self._inverse
        inverse = self._rounded(lambda: law.inverse(self._exact()), self._parameters)
        inverse._inverse = self
        return inverse

    def isclose(self, other: "GaussianUnitary", *, tol: float = 1e-12) -> bool:
        """Say whether all four parameters agree within ``tol``, angles modulo a full turn.

        The tolerance is absolute for values below 1, and relative for larger ``alpha`` and ``z``.

        Examples
        --------
        >>> sch.GaussianUnitary(rotation=2 * np.pi).isclose(sch.GaussianUnitary())
        True
        """
        if not isinstance(other, GaussianUnitary):
            raise TypeError(f"other must be a GaussianUnitary, got {type(other).__name__}")
        tol = checks.real_number("tol", tol)
        if tol < 0:
            raise ValueError(f"tol must be at least 0, got {tol}")
        ours, theirs = (
            (U.alpha, U.z, cmath.rect(1, U.rotation), cmath.rect(1, U.phase)) for U in (self, other)
        )
        pairs = zip(ours, theirs, strict=True)
        return all(cmath.isclose(a, b, rel_tol=tol, abs_tol=tol) for a, b in pairs)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, GaussianUnitary):
            return NotImplemented
        return self._parameters == other._parameters

    def __hash__(self) -> int:
        return hash(self._parameters)

    def __repr__(self) -> str:
        shown = (
            f"{name}={value if value.imag else value.real!r}"
            for name, value in self._parameters._asdict().items()
            if value
        )
        return f"GaussianUnitary({', '.join(shown)})"

    def __reduce__(self) -> tuple[type, tuple[complex, ...]]:
        return type(self), tuple(self._parameters)

    def to_qobj(self, N: int, offset: int = 0, *, dtype: LayerLike = None) -> qutip.Qobj:
        r"""Return the exact elements :math:`\langle m|U|n\rangle` on ``N`` levels from ``offset``.

        The block is not unitary: `leakage` gives the probability that each column loses.
        ``dtype`` is a QuTiP data layer, as in `displace`.

        Examples
        --------
        >>> sch.GaussianUnitary(alpha=1).to_qobj(2).full().real.round(4) + 0
        array([[ 0.6065, -0.6065],
               [ 0.6065,  0.    ]])
        """
        N, offset = checks.integer("N", N, 1), checks.integer("offset", offset)
        if not self.rotation and not self.phase:
            return displace_squeeze(N, self.alpha, self.z, offset, dtype=dtype)
        target = layer(dtype)
        if not sparse_format(target):
            return to_qobj(on_amplitudes.block(self._parameters, N, N, offset), target)
        matrix = displace_squeeze(N, self.alpha, self.z, offset, dtype=data.CSR).data_as()
        matrix.data *= on_amplitudes.phases(self._parameters, offset, N)[matrix.indices]
        return to_qobj(scipy.sparse.csr_matrix(matrix), target)

    def apply(
        self, state: qutip.Qobj, N: int | None = None, *, mode: int | None = None
    ) -> qutip.Qobj:
        r"""Return :math:`U|\psi\rangle` or :math:`U \rho U^\dagger`, with exact amplitudes.

        The result is not renormalised. A large ket needs only O(N) memory.

        Parameters
        ----------
        state : Qobj
            A ket or a density matrix.
        N : int, optional
            The levels that the mode has in the result; by default, as many as it had.
        mode : int, optional
            Which factor of a tensor product to act on.

        Warns
        -----
        TruncationWarning
            If more than 1e-6 of the probability lies beyond ``N`` levels.

        Examples
        --------
        >>> state = sch.GaussianUnitary(alpha=3).apply(qutip.basis(2, 1), 60)
        >>> round(qutip.expect(qutip.num(60), state), 10)
        10.0
        """
        return on_qobj.apply(self._parameters, state, N, mode)

    def transform(self, op: qutip.Qobj) -> qutip.Qobj:
        r"""Return :math:`U^\dagger\, \mathrm{op}\, U`, with no cut-off error.

        ``op`` is any polynomial in :math:`a` and :math:`a^\dagger` that its N levels can show: of
        degree at most 8 and N - 3, or quadratic on three or four levels. The wrong last entries of
        a product such as ``x * x`` are put right. It may hold displacements, such as ``x.cosm()``.

        Warns
        -----
        RuntimeWarning
            If a squeeze magnifies the rounding of ``op`` beyond 1e-6 of the result, or if ``op``
            could be read in two ways.

        Examples
        --------
        >>> a = qutip.destroy(10)
        >>> sch.GaussianUnitary(alpha=1).transform(a) == a + 1
        True
        """
        gaussian = GaussianMap.unitary(*self.to_bogoliubov(), *self.to_symplectic())
        return transformed(op, gaussian, "for other operators multiply by U.to_qobj(N)")

    def cutoff(self, n: int = 0, tol: float = 1e-12) -> int:
        r"""Return the fewest levels that hold all but ``tol`` of the images of levels 0 to ``n``.

        .. math:: \min\Big\{N : \sum_{m \ge N} |\langle m|U|j\rangle|^2 \le \mathrm{tol}
            \text{ for every } j \le n\Big\}

        ``tol`` is a probability, from 1e-300 up to but excluding 1; the amplitudes that are left
        out reach its square root. An answer that is out of reach is refused, never capped.

        Examples
        --------
        >>> sch.GaussianUnitary(alpha=5).cutoff()
        69
        """
        n, tol = checks.integer("n", n), checks.real_number("tol", tol)
        if not cutoffs.SMALLEST_TOL <= tol < 1:
            raise ValueError(f"tol must be at least {cutoffs.SMALLEST_TOL} and below 1, got {tol}")
        return cutoffs.cutoff(self.alpha, self.z, n, tol)

    def wavefunction(self, xvec: ArrayLike, n: int = 0) -> Complexes:
        r"""Return :math:`\langle x|U|n\rangle` in closed form, in the shape of ``xvec``.

        Positions are those of :math:`x = (a + a^\dagger)/\sqrt2`.

        Examples
        --------
        >>> sch.GaussianUnitary(alpha=1).wavefunction([0, np.sqrt(2)]).real.round(4)
        array([0.2763, 0.7511])
        """
        x, n = checks.real_array("xvec", xvec), checks.integer("n", n)
        return closed_forms.number_state_wave(self._parameters, x, n)[()]

    def coherent_element(self, bra: ArrayLike, ket: ArrayLike) -> Complexes:
        r"""Return :math:`\langle \mathrm{bra}|U|\mathrm{ket}\rangle` between coherent states.

        ``bra`` and ``ket`` are the amplitudes of normalised coherent states, and broadcast.

        Examples
        --------
        >>> print(sch.GaussianUnitary(alpha=100).coherent_element(200, 100))
        (1+0j)
        """
        bra, ket = checks.complex_array("bra", bra), checks.complex_array("ket", ket)
        try:
            size = math.prod(np.broadcast_shapes(bra.shape, ket.shape))
        except ValueError:
            raise ValueError(
                f"bra and ket must broadcast together, got shapes {bra.shape} and {ket.shape}"
            ) from None
        cost.fits_in_memory(320 * size, f"{size} elements", "use fewer points")
        return closed_forms.coherent_element(self._parameters, bra, ket)[()]
