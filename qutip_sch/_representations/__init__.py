"""States outside the Fock basis.

`position` goes to and from wave functions, with the integrals in `grid_projection`. `phase_space`
gives the Q, Wigner and characteristic functions, with the integrals in `lattice` and a quicker
way for `low_levels`. `qutip_arguments` reads the options that two of them share with QuTiP.
"""

from .phase_space import characteristic, coherent_amplitude, qfunc, wigner
from .position import from_wavefunction, wavefunction

__all__ = [
    "characteristic",
    "coherent_amplitude",
    "from_wavefunction",
    "qfunc",
    "wavefunction",
    "wigner",
]
