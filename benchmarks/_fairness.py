"""QuTiP at its best: on the fewest levels and at the loosest tolerances that give six digits."""

import itertools

import numpy as np

ACCURACY = 1e-6
_RTOLS = [1e-4, 1e-5, 3e-6, 1e-6, 3e-7, 1e-7, 3e-8, 1e-8, 1e-9, 1e-10, 1e-11]


def options_for(rtol):
    """Return QuTiP's options, with its default ratio of the two tolerances."""
    return {"rtol": rtol, "atol": rtol / 100, "nsteps": 10**8}


def error_of(found, truth):
    """Return the largest error in any row of results, relative to that row's largest value."""
    found, truth = np.atleast_2d(found), np.atleast_2d(truth)
    return float((np.abs(found - truth).max(axis=1) / np.abs(truth).max(axis=1)).max())


def best_settings(run, truth, levels, accuracy=ACCURACY):
    """Return the fewest levels and the loosest rtol on which ``run(levels, options)`` is right.

    The search walks up or down from a guess of the ``levels``.
    """

    def is_right(N, rtol):
        return error_of(run(N, options_for(rtol)), truth) < accuracy

    rtols = [rtol * accuracy / ACCURACY for rtol in _RTOLS]
    tight = rtols[-2]
    if is_right(levels, tight):
        while levels > 3 and is_right(levels - 1, tight):
            levels -= 1
    else:
        levels = next(N for N in itertools.count(levels + 1) if is_right(N, tight))
    return levels, next(rtol for rtol in rtols if is_right(levels, rtol))
