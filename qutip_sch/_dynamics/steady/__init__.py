"""Steady states.

`functions` holds the public ones, which pick a route. On the adaptive one, `levels` grows a space
that holds every `classical` solution, and `null_space` solves on it.
"""

from .functions import steadystate, steadystate_expect

__all__ = ["steadystate", "steadystate_expect"]
