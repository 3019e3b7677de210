"""How the kernels are compiled.

`jit` holds numba's settings, `simd` adds vectors to what it knows, and `cache` keeps its output.
`pieces` lets Python run the steps of a compiled loop, so that it can share them among threads.
"""

from .jit import inlined, kernel, reducing_kernel, scaled, times, unsigned
from .pieces import piece, threaded_piece
from .simd import WIDTH, Vector, load, prefetch, scatter, store

__all__ = [
    "WIDTH",
    "Vector",
    "inlined",
    "kernel",
    "load",
    "piece",
    "prefetch",
    "reducing_kernel",
    "scaled",
    "scatter",
    "store",
    "threaded_piece",
    "times",
    "unsigned",
]
