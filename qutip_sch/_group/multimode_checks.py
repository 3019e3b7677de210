"""What a `MultimodeUnitary` refuses, and the lost digits that it warns of."""

import numpy as np
from numpy.typing import ArrayLike

from .._base import Reals, checks, warn_of_doubt
from . import multimode_law
from .factors import blur, factorise
from .multimode_law import Bogoliubov, Extended

_SYMPLECTIC_TOLERANCE = 1e-8  # relative to the largest entry, as for one mode
# A product that is this far from symplectic, and this much further than its factors, is doubtful.
_DOUBTFUL_DEFECT, _DOUBTFUL_GROWTH = 1e-11, 100
_DOUBTFUL_ERROR = 1e-12  # of an element; it takes |z| > 16, mixed with much weaker squeezes
_DOUBTFUL_PHASE = 1e-9  # and so does this
# Duschinsky matrices are printed to a few digits, and leave out a little overall rotation.
_ORTHOGONAL_TOLERANCE = 0.02
_HIDDEN = "one squeeze hides weaker ones in the rounding of mu and nu; use weaker squeezes"
CANCELLED = (
    "the squeezes of this product cancel more digits than its factors hold; build the factors with "
    "tensor, two_mode_squeeze and beam_splitter, which keep 32 digits, or use weaker squeezes"
)


def checked(mu: ArrayLike, nu: ArrayLike, alpha: ArrayLike, vacuum_phase: float) -> Bogoliubov:
    """Return the arguments of the constructor as arrays."""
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


def vetted(product: Extended, factors: tuple[Extended, Extended]) -> Extended:
    """Judge a product by how far it is from symplectic, which shows what digits it has lost."""
    defect, *before = (multimode_law.defect(U.head.mu, U.head.nu)[0] for U in (product, *factors))
    if defect > max(_DOUBTFUL_DEFECT, _DOUBTFUL_GROWTH * max(before)):
        if defect > _SYMPLECTIC_TOLERANCE:
            raise ValueError(CANCELLED)
        warn_of_doubt(f"the result is only right to about {defect:.0e}: {CANCELLED}")
    elif defect > _SYMPLECTIC_TOLERANCE:
        warn_of_doubt(
            f"the factors are not quite symplectic, so their product is only right to about "
            f"{defect:.0e}; give mu and nu with more digits"
        )
        first, r, _, last = factorise(*product.head[:3])
        mu, nu = last * np.cosh(r) @ first, last * np.sinh(r) @ first.conj()
        return Extended(product.head._replace(mu=mu, nu=nu))
    return product


def warn_of_hidden_phase(left: Bogoliubov, right: Bogoliubov) -> None:
    """The phase of a product needs the weakest squeezes, unless it is a plain sum."""
    if left.alpha.any() or right.alpha.any() or (left.nu.any() and right.nu.any()):
        error = max(blur(U.mu, U.nu)[0] for U in (left, right))
        if error > _DOUBTFUL_PHASE:
            warn_of_doubt(f"the phase of the product may be off by {error:.0e}, because {_HIDDEN}")


def warn_if_blurred(U: Bogoliubov) -> None:
    """Warn if the amplitudes need squeezes that rounding has hidden."""
    if (error := blur(U.mu, U.nu)[1]) > _DOUBTFUL_ERROR:
        warn_of_doubt(f"the amplitudes may be off by {error:.0e}, because {_HIDDEN}")


def _frequencies(name: str, value: ArrayLike) -> Reals:
    frequencies = np.atleast_1d(checks.real_array(name, value))
    if frequencies.ndim != 1 or not frequencies.size:
        raise ValueError(f"{name} must be a list of frequencies, got shape {frequencies.shape}")
    if frequencies.min() <= 0:
        raise ValueError(f"{name} must be positive, got {frequencies.min()}")
    return frequencies


def wells(
    omega_initial: ArrayLike, omega_final: ArrayLike, rotation: ArrayLike, shift: ArrayLike
) -> tuple[Reals, Reals, Reals, Reals]:
    """Return the arguments of `from_duschinsky` as arrays."""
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
    return initial, final, matrix, vector
