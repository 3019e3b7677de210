"""Elements of a Gaussian unitary of many modes on few levels, as Franck–Condon factors need them.

The work is in proportion to the number of elements, whereas the factors in `on_modes` pass through
every state that has as many photons in all. But the recurrence is unstable on many levels, so it
bounds its own rounding, and gives up where it cannot match their accuracy.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._base import Complexes, RealsOrComplexes, cost, to_float, with_enough_bits
from .taylor import fock_elements, precise_fock_elements

_BITS = 256
_LARGEST_MU = (
    100  # a stronger squeeze magnifies the rounding of mu and nu; the factors allow for it
)
_LARGEST_SHIFT = 20  # the vacuum's amplitude is then at least exp(-400), and cannot underflow
_MOST_LEVELS = 150  # of one variable, whose factorials must be doubles
_LARGEST_LOG_FACTORIALS = 900  # of all variables; a Taylor coefficient might underflow beyond it
# The rounding error is about that of the largest element of the recurrence on the moduli. Doubles
# serve if that is at most 2, and at most 100 times the largest true element.
_LARGEST_MODULUS, _GROWTH_IN_DOUBLES = 2, 100
_GROWTH_IN_PAIRS = 1e14  # the same factor for 32 digits
_BYTES_PER_ELEMENT = 160
# Measured rates, rounded up: of one term of the recurrence, and of setting up one pair of modes.
_SECONDS_PER_TERM, _SECONDS_PER_PAIR = 2e-8, 2e-4


def recurrence_seconds(shape: Sequence[int]) -> float:
    """Estimate the running time for a block with these levels of the output and the input."""
    terms = min(math.prod(shape), 10**300) * float(sum(N > 1 for N in shape))
    return terms * _SECONDS_PER_TERM + (len(shape) / 2) ** 2 * _SECONDS_PER_PAIR


def _generating_function(
    mu: Complexes, nu: Complexes, alpha: Complexes, has_input: bool
) -> tuple[float, RealsOrComplexes, RealsOrComplexes]:
    """Return c, b and Q of `taylor`, in the variables of the output and then those of any input.

    The last axis of b and Q holds the nearest double and what it leaves over.
    """
    from flint import acb_mat

    conjugate_mu = acb_mat(mu.conj().tolist())
    inverse, shift = conjugate_mu.inv(), acb_mat(alpha[:, None].tolist())
    # U|0> is a multiple of exp(created . a† + a† . pairs . a† / 2)|0>.
    pairs = acb_mat(nu.tolist()) * inverse
    created = shift - pairs * shift.conjugate()
    exponent = -(shift.conjugate().transpose() * created)[0, 0].real / 2
    vacuum = to_float(exponent.exp() / abs(conjugate_mu.det()).sqrt())

    def rounded(matrix: acb_mat) -> Complexes:
        # The condition of mu is bounded, so each ball is far narrower than its matrix's rounding.
        head = np.array(matrix.tolist(), np.complex128)
        rest = np.array((matrix - acb_mat(head.tolist())).tolist(), np.complex128)
        return np.stack([head, rest], axis=-1)

    if not has_input:
        return vacuum, rounded(created)[:, 0], rounded(pairs)
    # Likewise, <0|U is a multiple of <0|exp(absorbed . a + a . absorbed_pairs . a / 2).
    absorbed_pairs = -inverse * acb_mat(nu.conj().tolist())
    absorbed = -inverse * shift.conjugate()
    across = rounded(inverse)
    rows = [rounded(pairs), across.swapaxes(0, 1)], [across, rounded(absorbed_pairs)]
    linear = np.concatenate([rounded(created), rounded(absorbed)])[:, 0]
    return vacuum, linear, np.concatenate([np.concatenate(row, axis=1) for row in rows])


def _largest_part(elements: RealsOrComplexes) -> float:
    parts = elements.view(np.float64)
    return float(max(parts.max(), -parts.min()))


def _to_rounding(
    vacuum: float, linear: Any, quadratic: Any, levels: list[int]
) -> RealsOrComplexes | None:
    """Return the elements in as many digits as their cancellation calls for, if 32 are enough."""
    heads = linear[..., 0], quadratic[..., 0]
    with np.errstate(over="ignore", invalid="ignore"):
        modulus = fock_elements(vacuum, abs(heads[0]), abs(heads[1]), levels).max()
    if modulus <= _LARGEST_MODULUS:
        elements = fock_elements(vacuum, *heads, levels)
        if modulus <= _GROWTH_IN_DOUBLES * _largest_part(elements):
            return elements
    if modulus <= _GROWTH_IN_PAIRS:  # no element of a unitary exceeds 1
        elements = precise_fock_elements(vacuum, linear, quadratic, levels)
        if modulus <= _GROWTH_IN_PAIRS * _largest_part(elements):
            return elements
    return None


def block_by_recurrence(
    mu: Complexes, nu: Complexes, alpha: Complexes, shape: Sequence[int]
) -> RealsOrComplexes | None:
    """Return <m|U|n> for a positive <0|U|0>, or None if that cannot be done to rounding.

    ``shape`` has the levels of each mode of the output, and then of each mode of the input.
    """
    if (
        np.abs(mu).max() > _LARGEST_MU
        or math.hypot(*np.abs(alpha)) > _LARGEST_SHIFT
        or max(shape) > _MOST_LEVELS
        or sum(map(math.lgamma, shape)) > _LARGEST_LOG_FACTORIALS
        or not cost.fits_easily(min(_BYTES_PER_ELEMENT * math.prod(shape), 10**300))
    ):
        return None
    has_input = max(shape[len(mu) :]) > 1  # other than the vacuum
    vacuum, linear, quadratic = with_enough_bits(
        _BITS, lambda: _generating_function(mu, nu, alpha, has_input)
    )
    used = [variable for variable, N in enumerate(shape) if N > 1]
    linear, quadratic, levels = linear[used], quadratic[used][:, used], [shape[k] for k in used]
    if not (linear.imag.any() or quadratic.imag.any()):  # as for two wells
        linear, quadratic = linear.real, quadratic.real
    elements = _to_rounding(vacuum, linear, quadratic, levels)
    return None if elements is None else elements.reshape(math.prod(shape[: len(mu)]), -1)
