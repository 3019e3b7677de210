"""Timing and tables for the benchmarks. Import this first: it limits everything to one thread."""

import os
import time

for _variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
    os.environ[_variable] = "1"

import numba  # noqa: E402, as it loads NumPy, which reads those variables

numba.set_num_threads(1)


def best_times(*calls, seconds=1.0, clock=time.perf_counter):
    """Return the best time of each call, taking turns so that noise falls on all alike."""
    best = [float("inf")] * len(calls)
    for turn in range(3):
        for index, call in enumerate(calls):
            if turn == 2 and best[index] > 5 * seconds:
                continue  # two runs are enough for a slow call
            deadline = clock() + seconds / 3
            while True:
                start = clock()
                call()
                stop = clock()
                best[index] = min(best[index], stop - start)
                if stop > deadline:
                    break
    return best


def cpu_times(*calls):
    """Like `best_times`, in the processor's time, which other programs disturb less."""
    return best_times(*calls, clock=time.process_time)


def duration(seconds):
    """Format a time to three figures."""
    for unit, size in (("s", 1), ("ms", 1e-3)):
        if seconds >= size * 0.9995:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds / 1e-6:.3g} µs"


def ratio(value):
    """Format a ratio of times."""
    return f"{value:.0f}×" if value >= 10 else f"{value:.1f}×"


def header(*titles):
    """Start a Markdown table."""
    print()
    row(*titles)
    print("|" + "---|" * len(titles))


def row(*cells):
    """Print one row of a Markdown table."""
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
