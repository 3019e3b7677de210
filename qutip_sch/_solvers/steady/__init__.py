"""Steady states.

`functions` holds the public ones, which pick a route. On the adaptive one, `levels` grows a space
that holds every `classical` solution, and `null_space` solves on it.
"""

from .functions import constant_problem, steadystate, steadystate_expect
from .levels import box, largest_box, settle
from .null_space import liouvillian, memory_to_factorise, seconds_to_factorise
from .states import steady_gaussian

__all__ = [
    "box",
    "constant_problem",
    "largest_box",
    "liouvillian",
    "memory_to_factorise",
    "seconds_to_factorise",
    "settle",
    "steady_gaussian",
    "steadystate",
    "steadystate_expect",
]
