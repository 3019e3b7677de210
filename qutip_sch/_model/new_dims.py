"""The dims that `resize` is asked for, in any of the forms that it takes."""

import reprlib
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import qutip

from .._base import checks
from .extension import FEWEST_LEVELS, FEWEST_UNASKED

DimsLike: TypeAlias = int | Sequence[Any] | Mapping[int, int] | qutip.Qobj
# The levels of every mode, of every subsystem in turn, or of some subsystems by their indices.
NewDims: TypeAlias = int | list[int] | dict[int, int]


def _is_list(value: Any) -> bool:
    return np.iterable(value) and not isinstance(value, str)


def _space_in(dims: list[Any]) -> list[Any]:
    """Return the list of subsystems from the nested ``dims`` of a ket or any kind of operator."""
    if not any(map(_is_list, dims)):
        return dims
    spaces = [_space_in(list(side)) for side in dims if _is_list(side)]
    # The other side of a ket or a bra is all ones.
    sides = [space for space in spaces if any(N != 1 for N in space)] or spaces[:1]
    if len(spaces) != len(dims) or len(dims) > 2 or sides[0] != sides[-1]:
        raise ValueError(
            "dims must list the levels of each subsystem, or be the dims of a state or of a "
            f"square operator, got {reprlib.repr(dims)}"
        )
    return sides[0]


def read_new_dims(dims: Any) -> NewDims:
    """Check the argument ``dims``, as far as that needs no operator."""
    if isinstance(dims, qutip.Qobj | qutip.QobjEvo):
        dims = dims.dims
    elif isinstance(dims, qutip.dimensions.Space | qutip.dimensions.Dimensions):
        dims = dims.as_list()
    if isinstance(dims, Mapping):
        return {
            checks.integer("a key of dims", subsystem): checks.integer("dims", N, 1)
            for subsystem, N in dims.items()
        }
    if _is_list(dims):
        return [checks.integer("dims", N, 1) for N in _space_in(list(dims))]
    return checks.integer("dims", dims, 1)


def levels_of_each(dims: NewDims, old: list[int], name: str) -> list[int]:
    """Return the new levels of each subsystem of the operator ``name``, whose dims are ``old``."""
    if isinstance(dims, int):
        # As in the solvers, three levels beside a larger subsystem are taken for an atom. The rule
        # looks at the sizes alone, so that all the operators of one model get the same dims.
        fewest = min(FEWEST_UNASKED, max(old))
        if fewest < FEWEST_LEVELS:
            return [dims] * len(old)  # which the reading refuses, with the reason
        return [dims if fewest <= N else N for N in old]
    if isinstance(dims, dict):
        if max(dims, default=0) >= len(old):
            raise ValueError(
                f"the keys of dims must be below {len(old)}, as {name} has dims {old}, "
                f"got {max(dims)}"
            )
        return [dims.get(subsystem, N) for subsystem, N in enumerate(old)]
    if len(dims) != len(old):
        raise ValueError(
            f"dims must have an entry for each of the {len(old)} subsystem(s) of {name}, whose "
            f"dims are {old}, got {dims}"
        )
    return dims
