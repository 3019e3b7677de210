"""Following the pattern of a generator's elements, to find what it can reach."""

from ..._base import Integers
from ..compiler import kernel, unsigned


@kernel
def spread_labels(labels: Integers, sources: Integers, targets: Integers) -> None:
    """Lower each label to the least among those from which a path leads to it."""
    count, is_forwards, has_changed = len(sources), True, True
    while has_changed:  # in both directions by turns, so that a ladder takes few sweeps
        has_changed = False
        for index in range(count):
            link = unsigned(index if is_forwards else count - 1 - index)
            label, target = labels[unsigned(sources[link])], unsigned(targets[link])
            if label < labels[target]:
                labels[target], has_changed = label, True
        is_forwards = not is_forwards


@kernel
def label_components(labels: Integers, rows: Integers, columns: Integers) -> None:
    """Lower each label, at first its own index, to the least that links join it to either way."""
    for link in range(len(rows)):  # each label points to a lower one, until one points to itself
        left, right = rows[link], columns[link]
        while labels[left] != labels[right]:
            if labels[left] < labels[right]:
                left, right = right, left
            above, labels[left] = labels[left], labels[right]
            left = right if above == left else above
    for index in range(len(labels)):
        labels[index] = labels[labels[index]]


@kernel
def widen_bands(lowest: Integers, highest: Integers, starts: Integers, targets: Integers) -> None:
    """Widen the range of sectors that each sector has coherences with, until no jump adds any.

    ``starts`` says where the targets of each [jump, sector] begin.
    """
    count, is_forwards, has_changed = len(lowest), True, True
    while has_changed:
        has_changed = False
        for index in range(len(starts) - 1):
            group = index if is_forwards else len(starts) - 2 - index
            sector = group % count
            first, last = group - sector + lowest[sector], group - sector + highest[sector]
            for link in range(starts[group], starts[group + 1] if first <= last else 0):
                row = targets[link]
                for other in range(starts[first], starts[last + 1]):
                    if targets[other] < lowest[row]:
                        lowest[row], has_changed = targets[other], True
                    if targets[other] > highest[row]:
                        highest[row], has_changed = targets[other], True
        is_forwards = not is_forwards
