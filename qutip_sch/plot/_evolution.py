"""States and propagators over time."""

import math
from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import CenteredNorm, Normalize
from matplotlib.figure import FigureBase
from numpy.typing import ArrayLike

from .._base import checks
from .._group import GaussianUnitary
from .._representations import wavefunction as wave_of_state
from . import _data
from ._canvas import COLOURS, DASHES, Drawing, panel


def wavefunction(
    states: _data.States,
    xvec: ArrayLike,
    tlist: ArrayLike | None = None,
    *,
    part: str = "density",
    fig: FigureBase | None = None,
    ax: Axes | None = None,
) -> Drawing:
    r"""Draw :math:`\langle x|\rho(t)|x\rangle`, or a part of :math:`\psi(x, t)`, over x and t.

    Parameters
    ----------
    states : Result, or list of Qobj or of GaussianUnitary
        A solver's result, or kets or density matrices. The propagators from `evolve` act on the
        vacuum, with no cutoff.
    xvec : array_like
        Two or more increasing positions.
    tlist : array_like, optional
        The times; by default those of the result. A list without them is drawn against its index.
    part : {"density", "real", "imag"}
        What to draw. Only kets have a real and an imaginary part.
    fig, ax : optional
        The matplotlib figure and axes to draw on; they are returned.

    Examples
    --------
    >>> result = sch.sesolve(qutip.num(40), sch.cat(40, 2), np.linspace(0, 6, 60))
    >>> fig, ax = sch.plot.wavefunction(result, np.linspace(-6, 6, 200))
    """
    items, times, label = _data.history(states, tlist)
    x, part = checks.real_array("xvec", xvec), checks.choice("part", part, _data.PARTS)
    if x.ndim != 1 or len(x) < 2 or (np.diff(x) <= 0).any():
        raise ValueError(f"xvec must be two or more increasing positions, got {x}")
    waves = [
        item.wavefunction(x) if isinstance(item, GaussianUnitary) else wave_of_state(item, x)
        for item in items
    ]
    if part == "density":
        values = [np.abs(wave) ** 2 if np.iscomplexobj(wave) else wave for wave in waves]
    elif all(map(np.iscomplexobj, waves)):
        values = [getattr(wave, part) for wave in waves]
    else:
        raise ValueError(f"part must be 'density' for density matrices, got {part!r}")
    signed = plt.get_cmap("RdBu_r", 255)  # an odd count, or the sign of a faint tail would show
    cmap, norm = ("magma", Normalize(0)) if part == "density" else (signed, CenteredNorm())
    fig, ax = panel(fig, ax, size=(7, 4))
    edges = _data.cell_edges(times), _data.cell_edges(x)
    mesh = ax.pcolormesh(*edges, np.transpose(values), cmap=cmap, norm=norm, rasterized=True)
    fig.colorbar(mesh, ax=ax, label=_data.PARTS[part])
    ax.set(xlabel=label, ylabel="position $x$")
    return fig, ax


def ellipses(
    states: _data.States,
    tlist: ArrayLike | None = None,
    *,
    count: int = 12,
    fig: FigureBase | None = None,
    ax: Axes | None = None,
) -> Drawing:
    r"""Draw the path of :math:`(\langle x\rangle, \langle p\rangle)` with ellipses of uncertainty.

    An ellipse is :math:`d^T V^{-1} d = 1` for the covariance matrix V, so it reaches one standard
    deviation in every direction.

    Parameters
    ----------
    states, tlist, fig, ax
        As for `wavefunction`.
    count : int
        How many ellipses to spread along the path.

    Examples
    --------
    >>> H, times = sch.QuadraticHamiltonian(omega=1, drive=2, pump=0.5), np.linspace(0, 6, 100)
    >>> fig, ax = sch.plot.ellipses(sch.evolve(H, times), times)
    """
    items, times, label = _data.history(states, tlist)
    count = min(checks.integer("count", count, 1), len(items))
    centres, shapes = zip(*map(_data.ellipse, items), strict=True)
    fig, ax = panel(fig, ax, size=(6, 4.8))
    colours = ScalarMappable(Normalize(times[0], times[-1]), "viridis")
    fig.colorbar(colours, ax=ax, label=label)
    ax.plot(*np.transpose(centres), color="0.4", lw=1)
    angles = np.linspace(0, 2 * math.pi, 129)
    for k in np.linspace(0, len(items) - 1, count).round().astype(int):
        outline = centres[k][:, None] + shapes[k] @ [np.cos(angles), np.sin(angles)]
        colour = colours.to_rgba(times[k])
        ax.fill(*outline, facecolor=(*colour[:3], 0.25), edgecolor=colour, lw=1.5)
        ax.scatter(centres[k][0], centres[k][1], s=10, color="0.2", zorder=3)
    ax.set_aspect("equal", adjustable="datalim")
    ax.set(xlabel="position $x$", ylabel="momentum $p$")
    return fig, ax


def transitions(
    states: _data.States,
    tlist: ArrayLike | None = None,
    *,
    levels: Sequence[int] = range(6),
    initial: int | None = None,
    fig: FigureBase | None = None,
    ax: Axes | None = None,
) -> Drawing:
    r"""Draw the probabilities :math:`|\langle m|U(t)|n\rangle|^2` over time.

    For states, these are the populations :math:`\langle m|\rho(t)|m\rangle`.

    Parameters
    ----------
    states, tlist, fig, ax
        As for `wavefunction`.
    levels : sequence of int
        The final levels m. Those that the states do not have are left out.
    initial : int, optional
        The level n on which propagators act; 0 by default.

    Examples
    --------
    >>> H, times = sch.QuadraticHamiltonian(drive=1), np.linspace(0, 3, 100)
    >>> fig, ax = sch.plot.transitions(sch.evolve(H, times), times, initial=1)
    """
    items, times, label = _data.history(states, tlist)
    curves = _data.probabilities(items, levels, initial)
    fig, ax = panel(fig, ax, size=(7, 4))
    marker = "o" if times[0] == times[-1] else ""  # a single time makes no line
    for k, (name, curve) in enumerate(curves.items()):
        turn, colour = divmod(k, len(COLOURS))
        ax.plot(times, curve, marker + DASHES[turn % len(DASHES)], c=COLOURS[colour], label=name)
    ax.set(xlabel=label, ylabel="probability", ylim=(0, None))
    ax.margins(x=0)
    if len(curves) <= len(COLOURS):
        ax.legend()
    else:  # a long legend would hide the curves
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), ncols=math.ceil(len(curves) / 14))
    return fig, ax
