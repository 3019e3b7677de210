"""The first plan of a search, which holds a coherent state at each classical attractor."""

import numpy as np

from ..._adaptive import STILL, Equation, Frame, Motion, Plan, Planner
from ..._base import Complexes
from ..._group import Parameters

_SPREADS = 6.5  # of a coherent state's photon number
_BRANCH_WORK = 3e11  # up to which several branches stay in the laboratory


def offsets_in(frame: Frame, points: Complexes) -> Complexes:
    """Return amplitudes at [point, mode], as they are seen from the centre of a frame."""
    return np.asarray(points - [element.alpha for element in frame])


def holding(equation: Equation, points: Complexes, frame: Frame, degrees: list[int]) -> Plan:
    """Return the plan for coherent states at these points, and for means of these ``degrees``."""
    motion, offsets = Motion.of(frame), np.abs(offsets_in(frame, points))
    strides = np.array(equation.strides(motion))
    radii = np.append(offsets.max(axis=0), np.linalg.norm(offsets, axis=1).max())[: len(strides)]
    # A mean that links distant levels must find both of its ends well within the space.
    room = np.where(strides > 0, strides + (np.array(degrees[: len(strides)]) + 1) // 2, 0) + 2
    return Plan((), motion).with_cutoffs((radii**2 + _SPREADS * radii + room).tolist())


def in_best_frame(
    equation: Equation, planner: Planner, points: Complexes, degrees: list[int]
) -> tuple[Plan, Frame]:
    """Return the plan in the laboratory, or in a frame half way between the points if that pays."""
    laboratory = (STILL,) * equation.modes
    plan = holding(equation, points, laboratory, degrees)
    x, p = ((part.min(axis=0) + part.max(axis=0)) / 2 for part in (points.real, points.imag))
    centres = x + 1j * p
    centres *= np.abs(centres) > np.maximum(1, np.abs(points - centres).max(axis=0) / 2)
    # Branches are often squeezed in their photon number, which a frame between them would undo.
    if centres.any() and (len(points) == 1 or not planner.allows(plan, laboratory, _BRANCH_WORK)):
        frame = tuple(Parameters(centre) if centre else STILL for centre in centres.tolist())
        if planner.frame_pays(plan, framed := holding(equation, points, frame, degrees), frame):
            return framed, frame
    return plan, laboratory
