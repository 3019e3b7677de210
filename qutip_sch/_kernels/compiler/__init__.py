"""How the kernels are compiled.

`jit` holds numba's settings, `simd` adds vectors to what it knows, and `cache` keeps its output.
"""

from .jit import inlined, kernel, reducing_kernel, scaled, times, unsigned
from .simd import WIDTH, Vector, load, prefetch, scatter, store

__all__ = [
    "WIDTH",
    "Vector",
    "inlined",
    "kernel",
    "load",
    "prefetch",
    "reducing_kernel",
    "scaled",
    "scatter",
    "store",
    "times",
    "unsigned",
]
