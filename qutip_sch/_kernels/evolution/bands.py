"""Writing out a sum of monomials that hold displacements, as the product of each mode's band."""

from typing import NamedTuple

from ..._base import Complexes, Integers
from ..compiler import inlined, kernel, times, unsigned


class Tables(NamedTuple):
    """The factor of each monomial on each mode, as a table at [level, step]."""

    values: Complexes  # all the tables, one after another
    starts: Integers  # of the table, at [mode, monomial]
    lowest: Integers  # step, of each mode
    widths: Integers  # the steps that each mode's tables have


class Listing(NamedTuple):
    """Room for elements. Each leads from the photons of one index to those of another."""

    sources: Integers
    targets: Integers  # or -1, beyond the cutoffs
    steps: Integers  # at [mode, element], for those beyond the cutoffs alone
    values: Complexes


@inlined
def _row(tables: Tables, monomial: int, mode: int, level: int) -> int:
    return int(tables.starts[mode, monomial] + level * tables.widths[mode])


@inlined
def _largest(tables: Tables, weights: Complexes, photons: Integers, source: int) -> float:
    """Return about the largest element of one column, before the monomials cancel."""
    total = 0.0
    for monomial in range(len(weights)):
        product = abs(weights[monomial].real) + abs(weights[monomial].imag)
        for mode in range(len(photons)):
            row, most = _row(tables, monomial, mode, photons[mode, source]), 0.0
            for step in range(tables.widths[mode]):
                value = tables.values[unsigned(row + step)]
                most = max(most, abs(value.real) + abs(value.imag))
            product *= most
        total += product
    return total


@kernel
def list_elements(
    tables: Tables,
    weights: Complexes,
    negligible: float,
    photons: Integers,
    sources: tuple[int, int],
    indices: Integers,
    levels: Integers,
    room: tuple[Complexes, Integers],
    listing: Listing,
) -> tuple[int, int]:
    """List the elements of a range of ``sources``, and count them all and those beyond the cutoffs.

    ``indices`` is the flattened box of these ``levels``, with the index of each number of photons.
    A real or imaginary part that is relatively ``negligible`` is dropped.
    """
    partial, steps = room
    last, count, beyond, choices = len(photons) - 1, 0, 0, 1
    for mode in range(last):
        choices *= tables.widths[mode]
    for source in range(sources[0], sources[1]):
        floor = negligible * _largest(tables, weights, photons, source)
        for choice in range(choices):  # of a step in each mode but the last
            place, left, is_inside = 0, choice, True
            for monomial in range(len(weights)):
                partial[monomial] = weights[monomial]
            for mode in range(last):
                left, step = left // tables.widths[mode], left % tables.widths[mode]
                for monomial in range(len(weights)):
                    at = _row(tables, monomial, mode, photons[mode, source]) + step
                    partial[monomial] = times(partial[monomial], tables.values[unsigned(at)])
                steps[mode] = tables.lowest[mode] + step
                reached = photons[mode, source] + steps[mode]
                place = (place + reached) * levels[mode + 1]
                is_inside = is_inside and 0 <= reached < levels[mode]
            level = photons[last, source]
            for step in range(tables.widths[last]):
                value = 0j
                for monomial in range(len(weights)):
                    at = _row(tables, monomial, last, level) + step
                    value += times(partial[monomial], tables.values[unsigned(at)])
                x = value.real if abs(value.real) > floor else 0.0
                y = value.imag if abs(value.imag) > floor else 0.0
                if x == 0 and y == 0:
                    continue
                steps[last] = tables.lowest[last] + step
                reached, target = level + steps[last], -1
                if is_inside and 0 <= reached < levels[last]:
                    target = indices[unsigned(place + reached)]
                listing.sources[count], listing.targets[count] = source, target
                listing.values[count], count = complex(x, y), count + 1
                if target < 0:
                    for mode in range(last + 1):
                        listing.steps[mode, beyond] = steps[mode]
                    beyond += 1
    return count, beyond
