"""The array types of the annotations, and the precision of their entries."""

import numpy as np
from numpy.typing import NDArray

Reals = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Integers = NDArray[np.int64]

EPSILON = float(np.finfo(float).eps)
