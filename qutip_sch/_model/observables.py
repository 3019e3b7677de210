"""The operators whose means are wanted, sorted by how they extend beyond the user's levels."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import qutip

from .._base import Reals, warn_of_doubt
from .._ladder import Layout, Polynomial, Rotation, Verdict, hidden_degree, read, read_rotation
from .coefficients import Reading
from .given import take_apart
from .operators import Operator, Unread
from .problem import scattered
from .span import UnforeseenError

_MOST_PROBES = 64  # at first, of a function that returns operators


class Observables(NamedTuple):
    """Those that extend exactly, by their keys; and for each other matrix, why it does not."""

    polynomials: dict[Any, Operator]
    rotations: dict[Any, Rotation]
    others: dict[Any, str]

    @property
    def degree(self) -> int:
        """The highest among the polynomials."""
        return max((op.degree for op in self.polynomials.values()), default=0)


def _may_be_series(polynomial: Polynomial) -> bool:
    """Say whether it could be the first terms of exp(i angle a†a), for a small angle."""
    sizes = {powers: np.abs(matrix).max() for powers, matrix in polynomial.terms.items()}
    constant = sum(size for powers, size in sizes.items() if not any(powers))
    return len(sizes) > 1 and sum(sizes.values()) < 1.1 * constant


def _read(
    named: Mapping[Any, tuple[str, Any]], layout: Layout, times: Reals, probes: list[float]
) -> Observables:
    found, unread = Observables({}, {}, {}), {}
    for key, (name, op) in named.items():
        given = take_apart(name, op, Reading({}, probes[0]))
        if given.example.issuper or given.has_feedback:
            found.others[key] = f"{name} is a superoperator, or uses feedback"
        else:
            unread[key] = Unread(given, probes)
    if not unread:
        return found
    matrices = [matrix for op in unread.values() for matrix in op.matrices]
    if min(layout.levels) < 3:  # a QuadraticHamiltonian has a mode on any levels
        found.others.update({key: f"{named[key][0]} has under 3 levels" for key in unread})
        return found
    _, polynomials, doubts = read(matrices, layout)
    first = 0
    for key, op in unread.items():
        (name, source), owners = named[key], range(first, first := first + len(op.matrices))
        own = [doubt for doubt in doubts if doubt.owner in owners]
        refusals = [doubt.message for doubt in own if doubt.verdict is not Verdict.UNCLEAR]
        rotation = None
        if isinstance(source, qutip.Qobj) and (refusals or _may_be_series(polynomials[owners[0]])):
            rotation = read_rotation(source, layout)
        if rotation:
            found.rotations[key] = rotation
        elif not refusals and op.is_spanned:
            found.polynomials[key] = operator = op.finish(polynomials[k] for k in owners)
            if operator.is_slow:
                operator.sample(times)  # so that it is read again now, if need be
            for message in [f"{doubt.message}. It was put down to the cut" for doubt in own[:1]]:
                warn_of_doubt(message)
            if hidden := hidden_degree([polynomials[k] for k in owners], layout, name):
                warn_of_doubt(hidden)
        else:
            found.others[key] = refusals[0] if refusals else f"{name} takes too many forms"
    return found


def read_observables(
    named: Mapping[Any, tuple[str, Any]], layout: Layout, times: Reals
) -> Observables:
    """Read Qobj and QobjEvo, each given with its name in messages, for use at these times."""
    chosen = scattered(0, len(times), min(len(times), _MOST_PROBES)).astype(int)
    probes = times[chosen].tolist()
    while True:  # each turn adds one of the times
        try:
            return _read(named, layout, times, probes)
        except UnforeseenError as error:
            if error.args[0] in probes:
                return Observables(
                    {},
                    {},
                    {key: f"{name} takes too many forms" for key, (name, _) in named.items()},
                )
            probes.append(error.args[0])
