"""QuTiP's own steady state."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import qutip

from ..._base import warn_of_doubt
from ..._model import Problem, UnsuitedError
from ..record import EdgeWatch
from .evolution import start_watch


class SeveralStatesError(UnsuitedError):
    """The steady state is not unique."""


def steady_as_given(
    problem: Problem,
    obstacle: UnsuitedError,
    tuning: Mapping[str, Any],
    watch: EdgeWatch | None = None,
) -> qutip.Qobj:
    """Return QuTiP's steady state, with the warnings of that route, or for a caller's ``watch``."""
    if isinstance(obstacle, SeveralStatesError):
        warn_of_doubt(f"{obstacle}. This is what QuTiP finds on your own levels")
    else:
        problem.check_no_modes(obstacle)
    own = watch or start_watch(problem, obstacle)
    H, *c_ops = problem.constants_for_qutip()
    # QuTiP would take a dissipator for a collapse operator if H is a Liouvillian.
    dissipators = [op for op in c_ops if op.issuper and H.issuper]
    state = qutip.steadystate(
        sum(dissipators, H), [op for op in c_ops if not (op.issuper and H.issuper)], **tuning
    )
    own.note(np.abs(state.diag()))
    if watch is None:
        own.warn()
    return state
