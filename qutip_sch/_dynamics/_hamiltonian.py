"""The names under which pickles of `QuadraticHamiltonian.to_qobjevo` find their coefficients.

Users have stored such pickles, so this module stays, and new ones name it too.
"""

from .._model import formulas

_Formula, _of_time_alone = formulas.Formula, formulas.of_time_alone
_inverse_mass, _stiffness = formulas.inverse_mass, formulas.stiffness

for _name in ("_Formula", "_of_time_alone", "_inverse_mass", "_stiffness"):
    globals()[_name].__module__, globals()[_name].__qualname__ = __name__, _name
