"""Steady states.

The public `functions` make a `call`, for the times of a `timing`. A quadratic model's state is
`gaussian`, and the other `states` come from a `search`:

- The `attractors` of the model's `mean_field` give the `first_plan`, and `costs` guides the rest.
- Each of the `trials` finds the `null_space` of the `liouvillian` on one plan, by sparse factors or
  by `iteration`. A `periodic` trial does so for the change over one period.
- `judging` says how much an error matters, and `uniqueness` whether the start does.
"""

from .call import steady_problem
from .costs import SteadyCosts
from .functions import steadystate, steadystate_expect
from .gaussian import steady_gaussian
from .judging import Wanted
from .liouvillian import Liouvillian, may_fill, resolvent
from .search import Search, digits_left, moments, settle
from .states import watch_edges
from .trials import Found, Trials

__all__ = [
    "Found",
    "Liouvillian",
    "Search",
    "SteadyCosts",
    "Trials",
    "Wanted",
    "digits_left",
    "may_fill",
    "moments",
    "resolvent",
    "settle",
    "steady_gaussian",
    "steady_problem",
    "steadystate",
    "steadystate_expect",
    "watch_edges",
]
