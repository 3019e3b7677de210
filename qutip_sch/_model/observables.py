"""The operators whose means are wanted, sorted by how they extend beyond the user's levels."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import qutip

from .._base import Reals, warn_of_doubt
from .._ladder import (
    Layout,
    Matrix,
    Polynomial,
    Readout,
    Rotation,
    Verdict,
    hidden_degree,
    read,
    read_rotation,
)
from .coefficients import Reading
from .operators import Operator, Unread
from .problem import scattered
from .span import UnforeseenError
from .user_operator import take_apart

_MOST_PROBES = 64  # at first, of a function that returns operators


class Observables(NamedTuple):
    """The e_ops that extend beyond their levels, by key; and why each other matrix does not."""

    polynomials: dict[Any, Operator]
    rotations: dict[Any, Rotation]
    others: dict[Any, str]

    @property
    def terms(self) -> list[Polynomial]:
        """Those of all the polynomials, in turn."""
        return [term.polynomial for op in self.polynomials.values() for term in op.terms]

    @property
    def degree(self) -> int:
        """The highest among the polynomials."""
        return max((op.degree for op in self.polynomials.values()), default=0)


def _may_be_series(polynomial: Polynomial) -> bool:
    """Say whether a polynomial could be the first terms of exp(i angle a†a), at a small angle."""
    sizes = {powers: np.abs(matrix).max() for powers, matrix in polynomial.plain.items()}
    constant = sum(size for powers, size in sizes.items() if not any(powers))
    return len(sizes) > 1 and sum(sizes.values()) < 1.1 * constant


def _readouts(
    unread: dict[Any, Unread], layout: Layout, known: dict[Any, Readout]
) -> dict[Any, Readout]:
    """Return the readout of each operator, reading those with the same dims in one pass."""
    others = {key: op.matrices for key, op in unread.items() if key not in known}
    found = dict(known)
    for dims in {tuple(own[0].op.dims[0]) for own in others.values()}:
        alike = {key: own for key, own in others.items() if tuple(own[0].op.dims[0]) == dims}
        written, first = layout._replace(dims=dims), 0
        _, polynomials, doubts = read([matrix for own in alike.values() for matrix in own], written)
        for key, matrices in alike.items():
            last = first + len(matrices)
            own = [doubt for doubt in doubts if first <= doubt.owner < last]
            found[key], first = Readout(written, polynomials[first:last], own), last
    return found


def _read(
    named: Mapping[Any, tuple[str, Any]],
    layout: Layout,
    times: Reals,
    probes: list[float],
    known: dict[Any, Readout],
) -> Observables:
    found, unread = Observables({}, {}, {}), {}
    for key, (name, op) in named.items():
        user_op = take_apart(name, op, Reading({}, probes[0]))
        if user_op.example.issuper or user_op.has_feedback:
            found.others[key] = f"{name} is a superoperator, or uses feedback"
        elif min(user_op.space[mode] for mode in layout.modes) < 3:
            found.others[key] = f"{name} has under 3 levels"
        else:
            unread[key] = Unread(user_op, probes)
    readouts = _readouts(unread, layout, known)
    for key, op in unread.items():
        (name, source), (written, polynomials, own) = named[key], readouts[key]
        refusals = [doubt.message for doubt in own if doubt.verdict is not Verdict.UNCLEAR]
        rotation = None
        if isinstance(source, qutip.Qobj) and (refusals or _may_be_series(polynomials[0])):
            rotation = read_rotation(source, written)
        if rotation:
            found.rotations[key] = rotation
        elif not refusals and op.is_spanned(polynomials):
            found.polynomials[key] = operator = op.finish(iter(polynomials))
            if operator.is_slow:
                operator.sample(times)  # so that it is read again now, if need be
            for message in [f"{doubt.message}. It was put down to the cut" for doubt in own[:1]]:
                warn_of_doubt(message)
            if hidden := hidden_degree(polynomials, written, name):
                warn_of_doubt(hidden)
        else:
            found.others[key] = refusals[0] if refusals else f"{name} takes too many forms"
    return found


def read_observables(
    named: Mapping[Any, tuple[str, Any]],
    layout: Layout,
    times: Reals,
    observed: Sequence[tuple[Matrix, Readout]] = (),
) -> Observables:
    """Read Qobj and QobjEvo, each given with its name in messages, for use at these times.

    ``observed`` holds those that a `Problem` has already read along with its model.
    """
    known = {
        key: readout
        for key, (name, op) in named.items()
        for matrix, readout in observed
        if matrix.op is op and matrix.name == name
    }
    chosen = scattered(0, len(times), min(len(times), _MOST_PROBES)).astype(int)
    probes = times[chosen].tolist()
    while True:  # each turn adds one of the times
        try:
            return _read(named, layout, times, probes, known)
        except UnforeseenError as error:
            if error.args[0] in probes:
                return Observables(
                    {},
                    {},
                    {key: f"{name} takes too many forms" for key, (name, _) in named.items()},
                )
            probes.append(error.args[0])
