"""Quantum trajectories.

The public `functions` check the `request`, whose initial state is a `mixture` of kets. On the
`adaptive` route an `observer` takes what is wanted from each trajectory, in whichever process the
`maps` choose, and the `averages` fill QuTiP's McResult. Other models go `as_given`.
"""

from .functions import mcsolve

__all__ = ["mcsolve"]
