"""Evolution in time.

The public `functions` make a `call`, which is solved by the `exact` route, by the `adaptive` one,
or as given.
"""

from .adaptive import figures_of_run
from .call import Evolution
from .functions import ObservablesLike, evolve, mesolve, sesolve

__all__ = ["Evolution", "ObservablesLike", "evolve", "figures_of_run", "mesolve", "sesolve"]
