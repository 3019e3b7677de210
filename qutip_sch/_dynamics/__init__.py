"""Only the module that stored pickles name. The solvers are in `_solvers`."""

from . import _hamiltonian as _hamiltonian
