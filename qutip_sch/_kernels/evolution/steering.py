"""A frame that follows the state.

With rho = U sigma U† and dU/dt = -i U G, sigma obeys the model's equation in the frame, with G
taken off its Hamiltonian. Any G is correct. For each mode that moves it is

    G = (f b† + f* b) + (g b†² + g* b²)/2 + w b†b,

where f holds <b> still, g holds <b²> still if the mode is squeezed, and w takes out the rotation.
The frame, with U† a U = mu b + nu b† + alpha, is integrated as more entries of the state's vector.
"""

import math
from typing import NamedTuple

from ..._base import Complexes, Integers, Reals
from ..compiler import WIDTH, inlined, piece, scaled, times

FRAME_FIELDS = 5  # of a mode in the vector: alpha, the argument of mu, and nu; the phase comes last
FRAME_VARIABLES = 6  # of a mode: alpha, mu and nu, each with its conjugate


class Steering(NamedTuple):
    """The slots of G, and the operators whose means decide it."""

    first_field: int  # in a packed vector
    first_variable: int
    constant_slot: int  # of the identity in K
    reach: int  # the doubles of a row within which the probes lie
    slots: Integers  # of b†, b, b†b, b†² and b² in K, at [mode]; -1 if the mode is not squeezed
    probe_starts: Integers  # of the elements of b, b² and b†b of each mode, and last of 1
    probe_places: Integers  # of a ket's two amplitudes; or of a matrix's entry, and its sign
    probe_values: Reals
    turns: Reals  # 1 for a mode whose rotation is taken out, and 0 for one with displacements
    exponents: Complexes  # λ and μ of each mode, in a row for each variable exp(λ alpha* + μ alpha)
    farthest: Reals  # the largest |alpha|² of each mode so far


@inlined
def _conjugate(value: complex) -> complex:
    return complex(value.real, -value.imag)


@piece
def read_frame(steering: Steering, vectors: Reals, state: int, variables: Complexes) -> None:
    """Set the variables that are the frame's, from the packed vector at ``state``."""
    for mode in range(len(steering.slots)):
        at = state + steering.first_field + FRAME_FIELDS * mode
        alpha, nu = complex(vectors[at], vectors[at + 1]), complex(vectors[at + 3], vectors[at + 4])
        size, angle = math.sqrt(1 + nu.real**2 + nu.imag**2), vectors[at + 2]
        mu = complex(size * math.cos(angle), size * math.sin(angle))
        at = steering.first_variable + FRAME_VARIABLES * mode
        variables[at], variables[at + 2], variables[at + 4] = alpha, mu, nu
        for index in range(at, at + FRAME_VARIABLES, 2):
            variables[index + 1] = _conjugate(variables[index])
        steering.farthest[mode] = max(steering.farthest[mode], alpha.real**2 + alpha.imag**2)
    for row in range(len(steering.exponents)):
        exponent, at = 0j, steering.first_variable
        for mode in range(len(steering.slots)):
            exponent += times(steering.exponents[row, 2 * mode], variables[at + 1])
            exponent += times(steering.exponents[row, 2 * mode + 1], variables[at])
            at += FRAME_VARIABLES
        size, angle = math.exp(exponent.real), exponent.imag
        variables[at + 2 * row] = complex(size * math.cos(angle), size * math.sin(angle))
        variables[at + 2 * row + 1] = _conjugate(variables[at + 2 * row])


@inlined
def _probe(
    steering: Steering, probe: int, is_density: bool, vectors: Reals, state: int, change: int
) -> complex:
    """Return a mean's rate while ``state`` changes by ``change``; its value if the two agree."""
    total = 0j
    for entry in range(steering.probe_starts[probe], steering.probe_starts[probe + 1]):
        first, second = steering.probe_places[entry, 0], steering.probe_places[entry, 1]
        x = complex(vectors[change + first], vectors[change + first + WIDTH])
        if is_density:
            element = complex(x.real, second * x.imag)
        else:
            element = times(x, complex(vectors[state + second], -vectors[state + second + WIDTH]))
            if change != state:
                x = complex(vectors[state + first], vectors[state + first + WIDTH])
                y = complex(vectors[change + second], -vectors[change + second + WIDTH])
                element += times(x, y)
        total += scaled(steering.probe_values[entry], element)
    return total


@piece
def steer(
    steering: Steering,
    is_density: bool,
    vectors: Reals,
    state: int,
    change: int,
    variables: Complexes,
    weights: Complexes,
    phase_rate: float,
) -> None:
    """Add G to the weights, and the frame's rates to ``change``, which was found with G = 0."""
    modes, i = len(steering.slots), 1j
    total = _probe(steering, 3 * modes, is_density, vectors, state, state).real + 1e-300
    for mode in range(modes):
        f = g = 0j
        spread = total
        for probe in range(2, -1, -1):
            of_change = state if probe == 2 else change
            found = _probe(steering, 3 * mode + probe, is_density, vectors, state, of_change)
            if probe == 2:
                spread += 2 * found.real
            elif probe == 0:
                f = scaled(1 / total, times(i, found))
            elif steering.slots[mode, 3] >= 0:
                g = scaled(1 / spread, times(i, found))
                weights[steering.slots[mode, 3]] += times(0.5j, g)
                weights[steering.slots[mode, 4]] += times(0.5j, _conjugate(g))
        w = -steering.turns[mode] * weights[steering.slots[mode, 2]].imag
        weights[steering.slots[mode, 0]] += times(i, f)
        weights[steering.slots[mode, 1]] += times(i, _conjugate(f))
        weights[steering.slots[mode, 2]] += complex(0, w)

        at = steering.first_variable + FRAME_VARIABLES * mode
        alpha, mu, nu = variables[at], variables[at + 2], variables[at + 4]
        drift = times(i, times(_conjugate(f), nu) - times(f, mu))
        turning = times(_conjugate(times(g, mu)), nu).real / (mu.real**2 + mu.imag**2) - w
        squeezing = times(i, scaled(w, nu) - times(g, mu))
        at = change + steering.first_field + FRAME_FIELDS * mode
        vectors[at], vectors[at + 1], vectors[at + 2] = drift.real, drift.imag, turning
        vectors[at + 3], vectors[at + 4] = squeezing.real, squeezing.imag
        phase_rate += times(alpha, _conjugate(drift)).imag + (turning + w) / 2
    vectors[change + steering.first_field + FRAME_FIELDS * modes] = 0 if is_density else phase_rate
