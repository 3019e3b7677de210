"""A matrix element in QuTiP's notation, from the paper's amplitudes."""

from ._amplitudes import route
from ._arguments import MAX_DISPLACEMENT, MAX_SQUEEZE, index, number
from ._certify import tabulate
from ._fields import Certified


def _certified_element(
    m: int, n: int, alpha: complex, z: complex, method: str, digits: int | None
) -> Certified:
    """Do the work of `qutip_sch.matrix_element`."""
    chosen = route(method)
    m, n = index("m", m, chosen.max_level), index("n", n, chosen.max_level)
    v = -number("alpha", alpha, MAX_DISPLACEMENT).conjugate()
    w = number("z", z, MAX_SQUEEZE).conjugate()
    return tabulate(lambda digits: chosen.amplitude(v, w, n, m, digits), digits)
