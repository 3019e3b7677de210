"""The array types of the annotations, and the precision of their entries."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.int64]
RealsOrComplexes = NDArray[np.inexact[Any]]  # real of a density matrix, and complex of a ket

EPSILON = float(np.finfo(float).eps)
