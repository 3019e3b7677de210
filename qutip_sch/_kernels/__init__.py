"""Numerical kernels: arrays in, arrays out, with no argument checks and no QuTiP."""
