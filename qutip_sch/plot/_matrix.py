"""The elements of an operator as an image."""

from typing import Any

import numpy as np
import qutip
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import FigureBase
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from .._base import Complexes, checks
from .._group import GaussianUnitary
from . import _data
from ._canvas import OUTLINED, Drawing, panel


def magnitudes(ax: Axes, values: Complexes, norm: LogNorm, cmap: str, offset: int = 0) -> Any:
    (rows, columns), edge = values.shape, offset - 0.5
    image = ax.imshow(
        np.maximum(np.abs(values), np.finfo(float).tiny),  # a log scale would leave zeros blank
        cmap=cmap,
        norm=norm,
        interpolation_stage="data",  # blending the colours of a chequerboard leaves the scale
        extent=(edge, edge + columns, edge + rows, edge),
        aspect="equal" if 1 / 3 <= rows / columns <= 3 else "auto",
    )
    ax.set(xlabel="column $n$", ylabel="row $m$")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
    return image


def boundary(ax: Axes, alpha: complex, z: complex) -> None:
    limits = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    columns = np.linspace(limits["xlim"][0], limits["xlim"][1], 300)
    low, high = _data.classical_rows(alpha, z, columns)
    ax.plot(columns, low, "w", lw=1.2, label="classical boundary", **OUTLINED)
    ax.plot(columns, high, "w", lw=1.2, **OUTLINED)
    ax.set(**limits)


def matrix(
    operator: qutip.Qobj | ArrayLike | GaussianUnitary,
    alpha: complex | None = None,
    z: complex | None = None,
    *,
    N: int | None = None,
    offset: int = 0,
    floor: float = 1e-12,
    fig: FigureBase | None = None,
    ax: Axes | None = None,
) -> Drawing:
    r"""Draw :math:`|\langle m|U|n\rangle|` on a log scale, under its classical boundary.

    The boundary is the least and the greatest :math:`m + 1/2 = |a|^2` on the image of the orbit
    :math:`|a|^2 = n + 1/2`. Elements oscillate inside it and decay outside.

    Parameters
    ----------
    operator : Qobj, array_like or GaussianUnitary
        The matrix. A `GaussianUnitary` needs ``N``, and brings its own boundary.
    alpha, z : complex, optional
        If either is given, the boundary of :math:`D(\alpha) S(z)` is drawn.
    N : int, optional
        How many levels of a `GaussianUnitary` to show.
    offset : int
        The level of the first row and column.
    floor : float
        The magnitude at the bottom of the colour scale.
    fig, ax : optional
        The matplotlib figure and axes to draw on; they are returned.

    Examples
    --------
    >>> fig, ax = sch.plot.matrix(sch.displace_squeeze(80, 2, 0.3), alpha=2, z=0.3)
    """
    offset, floor = checks.integer("offset", offset), checks.real_number("floor", floor)
    if isinstance(operator, GaussianUnitary):
        if N is None:
            raise ValueError("N must be given for a GaussianUnitary, which has no levels")
        if alpha is None and z is None:
            alpha, z = operator.alpha, operator.z
        operator = operator.to_qobj(N, offset)
    elif N is not None:
        raise ValueError(f"N must be given only with a GaussianUnitary, got {N} with a matrix")
    values = checks.complex_array(
        "operator", operator.full() if isinstance(operator, qutip.Qobj) else operator
    )
    if values.ndim != 2 or not values.size:
        raise ValueError(f"operator must be a matrix, got shape {values.shape}")
    top = max(1.0, np.abs(values).max())
    if not 1e-300 <= floor < top:
        raise ValueError(f"floor must be at least 1e-300 and below {top:g}, got {floor:g}")
    element = GaussianUnitary(0 if alpha is None else alpha, 0 if z is None else z)
    fig, ax = panel(fig, ax, size=(6, 4.8))
    image = magnitudes(ax, values, LogNorm(floor, top), "viridis", offset)
    fig.colorbar(image, ax=ax, extend="min", label=r"$|\langle m|U|n\rangle|$")
    if alpha is not None or z is not None:
        boundary(ax, element.alpha, element.z)
        ax.legend(loc="lower left")
    return fig, ax
