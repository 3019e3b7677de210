"""The matrix orthogonal polynomials of Vinet and Zhedanov, to any precision.

The paper is J. Phys. A 44 (2011) 355201; its notation and equation numbers are used throughout.
Arguments are taken as exact. Everything is computed in ball arithmetic, at whatever precision
certifies the result, and returned as complex numbers and arrays of them. With ``digits=`` the
same shapes hold ``flint.acb`` balls. A non-zero value outside the range of a double raises
`OverflowError` unless ``digits=`` is given.
"""

from ._element import _certified_element as _certified_element
from ._factors import affine_coefficient, chi, dilation_coefficient, phi, shift_coefficient
from ._functions import DifferenceOperator, MatrixFunction
from ._matrix import MatrixPolynomials
from ._scalar import charlier, gessel_sum, hermite, hermite2, meixner

__all__ = [
    "DifferenceOperator",
    "MatrixFunction",
    "MatrixPolynomials",
    "affine_coefficient",
    "charlier",
    "chi",
    "dilation_coefficient",
    "gessel_sum",
    "hermite",
    "hermite2",
    "meixner",
    "phi",
    "shift_coefficient",
]

# Pickles name a class or function by its module, and only the public one is promised to last.
for _name in __all__:
    globals()[_name].__module__ = __name__
