"""Threads for batches and for large blocks.

numba's own pools either abort in a forked child or abort when two Python threads use them at once.
Our kernels release the GIL, so plain threads that last for one call do the same work safely.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numba

_SMALLEST_PIECE = 2**19  # elements: fewer do not pay for starting a thread


def thread_count() -> int:
    """Return numba's setting, without starting numba's pool just to ask for it."""
    try:
        numba.threading_layer()
    except ValueError:  # not started, so set_num_threads has not been called
        return int(numba.config.NUMBA_NUM_THREADS)
    return int(numba.get_num_threads())


def _in_so_many(work: Callable[[int, int], None], shares: int) -> None:
    if shares == 1:
        work(0, 1)
        return
    with ThreadPoolExecutor(shares - 1) as pool:
        others = pool.map(work, range(1, shares), [shares] * shares)
        work(0, shares)
        list(others)


def in_shares(work: Callable[[int, int], None], elements: int, most: int) -> None:
    """Call ``work(share, shares)`` for each share, on as many threads as the elements pay for."""
    shares = min(most, elements // _SMALLEST_PIECE)
    _in_so_many(work, min(shares, thread_count()) if shares > 1 else 1)


def on_every_thread(work: Callable[[int, int], None]) -> None:
    """Call ``work(share, shares)`` on as many threads as numba's setting allows."""
    _in_so_many(work, thread_count())


def in_pieces(work: Callable[[slice], None], count: int, elements_each: int) -> None:
    """Call ``work`` on slices that cover ``count`` items, on threads if there are several."""
    length = max(1, _SMALLEST_PIECE // elements_each)
    pieces = [slice(start, start + length) for start in range(0, count, length)]
    threads = min(thread_count(), len(pieces)) if len(pieces) > 1 else 1
    if threads == 1:
        for piece in pieces:
            work(piece)
        return
    # Neighbouring pieces share memory pages, which two threads would both fault in.
    share = -(-len(pieces) // threads)
    pieces = [piece for start in range(share) for piece in pieces[start::share]]
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(work, pieces))
