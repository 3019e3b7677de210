"""Correlation functions and spectra, by the regression theorem.

The public `functions` check their arguments into a `request`, and make a `call`. The exact route
answers it from `moments`, the adaptive one in `rows` of the `regression` theorem, and QuTiP itself
`as_given`. `spectra` chooses likewise between `spectrum_exact` and `spectrum_on_levels`, which both
solve for a `resolvent`. With displacements, the latter does so in `dressed` states.
"""

from .functions import (
    correlation_2op_1t,
    correlation_2op_2t,
    correlation_3op_1t,
    correlation_3op_2t,
)
from .spectra import spectrum

__all__ = [
    "correlation_2op_1t",
    "correlation_2op_2t",
    "correlation_3op_1t",
    "correlation_3op_2t",
    "spectrum",
]
