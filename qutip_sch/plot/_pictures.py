"""Pictures of operators and of their evolution.

As in QuTiP, each function draws on the ``fig`` and ``ax`` that it is given, or makes them, and
returns both. None of them calls ``show``.
"""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import matplotlib.pyplot as plt
import numpy as np
import qutip
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import CenteredNorm, LogNorm, Normalize
from matplotlib.figure import FigureBase
from matplotlib.patches import Rectangle
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from . import _checks, _plot_data, _position
from ._group import GaussianUnitary
from ._kernels.jit import Complexes

if TYPE_CHECKING:
    from ._compare import EvolutionComparison, ExpmComparison

__all__ = ["ellipses", "matrix", "transitions", "wavefunction"]

# The palette of Okabe and Ito, without its yellow, which is faint on white.
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
_DASHES = ["-", "--", ":", "-."]
_OUTLINED: dict[str, Any] = {"path_effects": [withStroke(linewidth=2.6, foreground="0.15")]}


def _canvas(fig: Any, axes: Any, count: int = 1, size: Any = None) -> tuple[Any, Any]:
    """Return a figure and ``count`` axes in a row, making those that are not given."""
    if not isinstance(fig, FigureBase | None):
        raise TypeError(f"fig must be a matplotlib Figure, got {fig!r:.60}")
    if axes is None:
        fig = plt.figure(figsize=size, layout="constrained") if fig is None else fig
        return fig, fig.subplots(1, count)
    given = np.ravel(axes)
    if len(given) != count or not all(isinstance(ax, Axes) for ax in given):
        wanted = "ax must be a matplotlib Axes" if count == 1 else f"axes must be {count} Axes"
        raise ValueError(f"{wanted}, got {axes!r:.60}")
    return given[0].figure if fig is None else fig, given[0] if count == 1 else given


def _magnitudes(ax: Any, values: Complexes, norm: LogNorm, cmap: str, offset: int = 0) -> Any:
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


def _boundary(ax: Any, alpha: complex, z: complex) -> None:
    limits = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    columns = np.linspace(limits["xlim"][0], limits["xlim"][1], 300)
    low, high = _plot_data.classical_rows(alpha, z, columns)
    ax.plot(columns, low, "w", lw=1.2, label="classical boundary", **_OUTLINED)
    ax.plot(columns, high, "w", lw=1.2, **_OUTLINED)
    ax.set(**limits)


def matrix(
    operator: qutip.Qobj | ArrayLike | GaussianUnitary,
    alpha: complex | None = None,
    z: complex | None = None,
    *,
    N: int | None = None,
    offset: int = 0,
    floor: float = 1e-12,
    fig: Any = None,
    ax: Any = None,
) -> tuple[Any, Any]:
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
    offset, floor = _checks.integer("offset", offset), _checks.real_number("floor", floor)
    if isinstance(operator, GaussianUnitary):
        if N is None:
            raise ValueError("N must be given for a GaussianUnitary, which has no levels")
        if alpha is None and z is None:
            alpha, z = operator.alpha, operator.z
        operator = operator.to_qobj(N, offset)
    elif N is not None:
        raise ValueError(f"N must be given only with a GaussianUnitary, got {N} with a matrix")
    values = _checks.complex_array(
        "operator", operator.full() if isinstance(operator, qutip.Qobj) else operator
    )
    if values.ndim != 2 or not values.size:
        raise ValueError(f"operator must be a matrix, got shape {values.shape}")
    top = max(1.0, np.abs(values).max())
    if not 1e-300 <= floor < top:
        raise ValueError(f"floor must be at least 1e-300 and below {top:g}, got {floor:g}")
    element = GaussianUnitary(0 if alpha is None else alpha, 0 if z is None else z)
    fig, ax = _canvas(fig, ax, size=(6, 4.8))
    image = _magnitudes(ax, values, LogNorm(floor, top), "viridis", offset)
    fig.colorbar(image, ax=ax, extend="min", label=r"$|\langle m|U|n\rangle|$")
    if alpha is not None or z is not None:
        _boundary(ax, element.alpha, element.z)
        ax.legend(loc="lower left")
    return fig, ax


def wavefunction(
    states: Any,
    xvec: ArrayLike,
    tlist: ArrayLike | None = None,
    *,
    part: str = "density",
    fig: Any = None,
    ax: Any = None,
) -> tuple[Any, Any]:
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
    items, times, label = _plot_data.history(states, tlist)
    x, part = _checks.real_array("xvec", xvec), _checks.choice("part", part, _plot_data.PARTS)
    if x.ndim != 1 or len(x) < 2 or (np.diff(x) <= 0).any():
        raise ValueError(f"xvec must be two or more increasing positions, got {x}")
    waves = [
        item.wavefunction(x)
        if isinstance(item, GaussianUnitary)
        else _position.wavefunction(item, x)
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
    fig, ax = _canvas(fig, ax, size=(7, 4))
    edges = _plot_data.cell_edges(times), _plot_data.cell_edges(x)
    mesh = ax.pcolormesh(*edges, np.transpose(values), cmap=cmap, norm=norm, rasterized=True)
    fig.colorbar(mesh, ax=ax, label=_plot_data.PARTS[part])
    ax.set(xlabel=label, ylabel="position $x$")
    return fig, ax


def ellipses(
    states: Any, tlist: ArrayLike | None = None, *, count: int = 12, fig: Any = None, ax: Any = None
) -> tuple[Any, Any]:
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
    items, times, label = _plot_data.history(states, tlist)
    count = min(_checks.integer("count", count, 1), len(items))
    centres, shapes = zip(*map(_plot_data.ellipse, items), strict=True)
    fig, ax = _canvas(fig, ax, size=(6, 4.8))
    colours = ScalarMappable(Normalize(times[0], times[-1]), "viridis")
    fig.colorbar(colours, ax=ax, label=label)
    ax.plot(*np.transpose(centres), color="0.4", lw=1)
    angles = np.linspace(0, 2 * math.pi, 129)
    for k in np.linspace(0, len(items) - 1, count).round().astype(int):
        outline = centres[k][:, None] + shapes[k] @ [np.cos(angles), np.sin(angles)]
        colour = colours.to_rgba(times[k])
        ax.fill(*outline, facecolor=(*colour[:3], 0.25), edgecolor=colour, lw=1.5)
        ax.scatter(*centres[k], s=10, color="0.2", zorder=3)
    ax.set_aspect("equal", adjustable="datalim")
    ax.set(xlabel="position $x$", ylabel="momentum $p$")
    return fig, ax


def transitions(
    states: Any,
    tlist: ArrayLike | None = None,
    *,
    levels: Sequence[int] = range(6),
    initial: int | None = None,
    fig: Any = None,
    ax: Any = None,
) -> tuple[Any, Any]:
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
    items, times, label = _plot_data.history(states, tlist)
    curves = _plot_data.probabilities(items, levels, initial)
    fig, ax = _canvas(fig, ax, size=(7, 4))
    marker = "o" if times[0] == times[-1] else ""  # a single time makes no line
    for k, (name, curve) in enumerate(curves.items()):
        turn, colour = divmod(k, len(_COLOURS))
        ax.plot(times, curve, marker + _DASHES[turn % len(_DASHES)], c=_COLOURS[colour], label=name)
    ax.set(xlabel=label, ylabel="probability", ylim=(0, None))
    ax.margins(x=0)
    if len(curves) <= len(_COLOURS):
        ax.legend()
    else:  # a long legend would hide the curves
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), ncols=math.ceil(len(curves) / 14))
    return fig, ax


def _expm_comparison(result: "ExpmComparison", fig: Any, axes: Any) -> tuple[Any, Any]:
    fig, axes = _canvas(fig, axes, 3, (10, 3.9))
    norm, trusted = LogNorm(min(1e-12, result.tol / 100), 1), result.trusted_levels
    panels = {"exact": result.exact, "QuTiP's expm": result.expm, "difference": result.difference}
    for ax, (title, values) in zip(axes, panels.items(), strict=True):
        image = _magnitudes(ax, values, norm, "viridis")
        ax.set(title=title, ylabel=ax.get_ylabel() if ax is axes[0] else "")
    for ax in axes[:2]:
        _boundary(ax, result.alpha, result.z)
    label = f"{trusted} levels right to {result.tol:g}"
    box = Rectangle((-0.5, -0.5), trusted, trusted, fill=False, color="w", ls="--", label=label)
    axes[2].add_patch(box)
    for ax in axes[::2]:
        ax.legend(loc="lower left", fontsize="small", facecolor="0.15", labelcolor="w")
    bar = axes[2].inset_axes((1.05, 0, 0.05, 1))
    fig.colorbar(image, cax=bar, extend="min", label="magnitude")
    return fig, axes


def _evolution_comparison(result: "EvolutionComparison", fig: Any, axes: Any) -> tuple[Any, Any]:
    fig, axes = _canvas(fig, axes, 2, (10, 4))
    curves: list[tuple[int, str, Any, dict[str, Any]]] = [
        (0, "infidelity", result.infidelity, {"color": "0.75", "lw": 5}),
        (0, "from the cutoff", result.cutoff_error, {"color": _COLOURS[1]}),
        (0, "from the integrator", result.integrator_error, {"color": _COLOURS[0], "ls": "--"}),
        (0, "leakage", result.leakage, {"color": "k", "ls": ":"}),
        (1, "position", result.position_difference, {"color": _COLOURS[2]}),
        (1, "coherent states", result.coherent_difference, {"color": _COLOURS[3], "ls": "--"}),
    ]
    marker = "o" if len(result.times) < 12 else ""
    # What lies below these is rounding, and is drawn just under the axis.
    floors = (1e-22 if result.solver == "sesolve" else 1e-16), 1e-14
    for panel, label, values, style in curves:
        shown = np.maximum(values, floors[panel] / 10)
        axes[panel].semilogy(result.times, shown, label=label, marker=marker, **style)
    for ax, floor, label in zip(axes, floors, ("probability", "largest difference"), strict=True):
        ax.set(xlabel="time $t$", ylabel=label, ylim=(floor, 5))
        ax.grid(alpha=0.3)
        ax.legend()
    axes[0].set_title(f"Error of qutip.{result.solver} on {result.N} levels")
    axes[1].set_title("Error in two representations")
    return fig, axes
