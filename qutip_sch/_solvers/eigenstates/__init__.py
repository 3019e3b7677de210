"""The lowest energies of a Hamiltonian, and their states.

The public `functions` make a `call`. A `quadratic` Hamiltonian has a closed form, and any other
takes a `search`:

- Its classical `landscape` shows where its `wells` lie. If it has no lowest state, `barriers`
  part the well that is meant from the rest.
- Each of the `trials` gives one plan to the `eigensolvers`, and bounds the errors by the residuals.
- `phases` fixes the phase of each ket.
"""

from .functions import eigenenergies, eigenstates

__all__ = ["eigenenergies", "eigenstates"]
