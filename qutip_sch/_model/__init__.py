"""Whatever the user passed to a solver, as one checked `Model`.

`user_operator` takes an operator apart, with its `coefficients`. `problem` reads the parts as
polynomials, which make the `operators` of a `model`. A function that returns matrices is read
through its `span`, and a Liouvillian in `lindblad` form. `hermiticity` checks H, and
`quadratic_hamiltonian` needs no matrix. `observables` reads the e_ops, `start` the initial state,
and `options` the rest.

`spins` tells Jz from a number of photons.
`as_written` takes a model that has no mode. `reliability` says how far a reading can be trusted.
`periods` checks that a model repeats.

Before anything is integrated, `search` chooses where to look for pulses and jumps, and `survey`
fits polynomials to what it sees. Both evaluate the coefficients through `sampling`.

The `extension` of one matrix to other levels serves `resizing`, which takes its `new_dims` in many
forms, and `expectation`. `description` shows the user a model in the `notation` of formulas, and
`short_modes` finds the levels that an oscillator lacks to be read. `conservation` shows where its
cut is exact all the same.
"""

from .as_written import model_as_written, observables_as_written
from .coefficients import Arithmetic, Coefficient, Reading, formulas, mended, read_args
from .conservation import is_cut_exact
from .description import describe
from .expectation import expect, variance
from .model import Fences, Model, NotHermitianError, UnsuitedError, WrongKindError
from .observables import Observables, read_observables
from .operators import Operator, Term
from .options import Limits, given_options, read_limits, read_times, with_defaults
from .periods import check_given_periodic, check_periodic, read_period
from .problem import (
    CollapseLike,
    HamiltonianLike,
    Problem,
    check_forwards,
    scattered,
)
from .quadratic_hamiltonian import QuadraticHamiltonian
from .reliability import uncertain_rate, uncertainty_of_means, warn_of_reading
from .resizing import resize
from .sampling import Sampler, ScaledCoefficients
from .search import FIRST_SAMPLES, Search, smooth_stretches
from .short_modes import levels_needed
from .spins import possible_spins
from .start import Start, read_start, space_of
from .survey import DEGREE, NODES, TO_SERIES, Panels, UnresolvedError
from .user_operator import OperatorLike, UserOperator, take_apart

__all__ = [
    "DEGREE",
    "FIRST_SAMPLES",
    "NODES",
    "TO_SERIES",
    "Arithmetic",
    "Coefficient",
    "CollapseLike",
    "Fences",
    "HamiltonianLike",
    "Limits",
    "Model",
    "NotHermitianError",
    "Observables",
    "Operator",
    "OperatorLike",
    "Panels",
    "Problem",
    "QuadraticHamiltonian",
    "Reading",
    "Sampler",
    "ScaledCoefficients",
    "Search",
    "Start",
    "Term",
    "UnresolvedError",
    "UnsuitedError",
    "UserOperator",
    "WrongKindError",
    "check_forwards",
    "check_given_periodic",
    "check_periodic",
    "describe",
    "expect",
    "formulas",
    "given_options",
    "is_cut_exact",
    "levels_needed",
    "mended",
    "model_as_written",
    "observables_as_written",
    "possible_spins",
    "read_args",
    "read_limits",
    "read_observables",
    "read_period",
    "read_start",
    "read_times",
    "resize",
    "scattered",
    "smooth_stretches",
    "space_of",
    "take_apart",
    "uncertain_rate",
    "uncertainty_of_means",
    "variance",
    "warn_of_reading",
    "with_defaults",
]
