"""Proving that a cut is exact, because a number of quanta never grows and the levels hold it.

That number is a sum over the subsystems. An oscillator adds its level times a weight, and an atom
or a spin adds any amount that depends on its level. A linear programme looks for weights and
amounts, none of them negative, such that no term of the model raises the sum. If the initial state
has fewer than N quanta, an oscillator of weight 1 can then never reach level N.
"""

import math
from collections.abc import Collection, Sequence

import numpy as np
import qutip
import scipy.optimize

from .._base import Integers, Reals
from .._ladder import may_hold_cut_product, nonzero
from .lindblad import separate
from .problem import Problem

_NEGLIGIBLE_AMPLITUDE = 1e-12  # in the initial state, relative to its largest
_MARGIN = 1e-3  # quanta, which is far more than the error of the linear programme


def _operators(problem: Problem) -> tuple[list[qutip.Qobj], list[list[qutip.Qobj]]] | None:
    """Return the terms of H, and those of each collapse operator; None if any are unknown."""
    hamiltonian, baths = [], []
    for user_op in problem.unmerged():
        if (
            user_op.functions or not user_op.is_plain
        ):  # a function may return anything at other times
            return None
        terms = [part.op for part in user_op.parts]
        if user_op.example.issuper:
            for separated in map(separate, terms):
                if separated is None:
                    return None
                hamiltonian.append(separated[0])
                baths += [[op] for op in separated[1]]
        elif user_op.name == "H":
            hamiltonian += terms
        else:
            baths.append(terms)
    return hamiltonian, baths


def _quanta(states: Integers, dims: Sequence[int], oscillators: Collection[int]) -> list[Reals]:
    """Return for each subsystem what multiplies its unknowns, with a row for each state."""
    return [
        levels[:, None].astype(np.float64) if subsystem in oscillators else np.eye(N)[levels]
        for subsystem, (N, levels) in enumerate(
            zip(dims, np.unravel_index(states, dims), strict=True)
        )
    ]


def _steps(terms: list[qutip.Qobj], dims: Sequence[int], oscillators: Collection[int]) -> Reals:
    """Return the distinct changes that these terms make to the quanta, in a row for each."""
    indices = np.concatenate([np.empty(0, np.int64), *(nonzero(op)[0] for op in terms)])
    after, before = (
        np.hstack(_quanta(states, dims, oscillators))
        for states in np.divmod(indices, math.prod(dims))
    )
    return np.unique(after - before, axis=0)


def _occupied(state: qutip.Qobj) -> Integers:
    """Return the basis states that a ket, or either side of a matrix, has a share in."""
    indices, values = nonzero(state)
    indices = indices[np.abs(values) > _NEGLIGIBLE_AMPLITUDE * np.abs(values).max(initial=0)]
    return indices if state.isket else np.unique(np.divmod(indices, state.shape[1]))


def is_cut_exact(
    problem: Problem, state: qutip.Qobj, oscillators: Collection[int], subsystem: int
) -> bool:
    """Say whether a run from this state never leaves the levels of one of the ``oscillators``."""
    dims, operators = problem.dims, _operators(problem)
    if operators is None or not (state.isket or (state.isoper and state.dims[0] == state.dims[1])):
        return False
    hamiltonian, baths = operators
    every_term = hamiltonian + [op for bath in baths for op in bath]
    if any(may_hold_cut_product(op, dims, subsystem) for op in every_term):
        return False

    jumps = [_steps(bath, dims, oscillators) for bath in baths]
    # L†L raises the number too, unless all the terms of L lower it alike.
    uneven = [sign * (steps - steps[:1]) for steps in jumps for sign in (1, -1)]
    never_positive = np.vstack([_steps(hamiltonian, dims, oscillators), *jumps, *uneven])
    by_subsystem = _quanta(_occupied(state), dims, oscillators)
    initial = np.hstack(by_subsystem)
    limits: list[tuple[int, int | None]] = [(0, None)] * initial.shape[1]
    limits[sum(part.shape[1] for part in by_subsystem[:subsystem])] = (1, 1)
    most = [0] * len(never_positive) + [dims[subsystem] - _MARGIN] * len(initial)
    found = scipy.optimize.linprog(
        np.zeros(len(limits)), np.vstack([never_positive, initial]), most, bounds=limits
    )
    return bool(found.success)
