"""Evolution in time.

The public `functions` hand their problem to `routes`, which has it solved by the `exact` route, by
the `adaptive` one, or as given.
"""

from .functions import evolve, mesolve, sesolve
from .routes import evolved

__all__ = ["evolve", "evolved", "mesolve", "sesolve"]
