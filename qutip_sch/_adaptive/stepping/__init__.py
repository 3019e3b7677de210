"""Evolving a state on one space.

A `stage` does that with the compiled stepper, for which `tables` lays out the generator and
`schedule` the coefficients. If nothing varies it may switch to one of the `exponentials`. Its
`gauge` estimates the error from the cutoffs, `readout` takes the means, and `accuracy` says what is
asked of them all. `scouting` looks ahead once the cutoffs have proved too low.
A `track` is the stage of quantum trajectories, which take turns on it.
"""

from .accuracy import WantedAccuracy, wanted_accuracy
from .exponentials import diagonalising_work, factorised, factorising_work, projecting_work
from .gauge import CutoffError, Gauge
from .readout import Outputs
from .schedule import Schedule
from .scouting import scouted
from .stage import Stage, stage_work
from .tables import weights_at
from .track import STAGES_PER_STEP, Stretch, Track

__all__ = [
    "STAGES_PER_STEP",
    "CutoffError",
    "Gauge",
    "Outputs",
    "Schedule",
    "Stage",
    "Stretch",
    "Track",
    "WantedAccuracy",
    "diagonalising_work",
    "factorised",
    "factorising_work",
    "projecting_work",
    "scouted",
    "stage_work",
    "wanted_accuracy",
    "weights_at",
]
