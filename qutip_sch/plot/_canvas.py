"""Figures, axes and colours."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import FigureBase
from matplotlib.patheffects import withStroke

Drawing = tuple[FigureBase, Axes]

# The palette of Okabe and Ito, without its yellow, which is faint on white.
COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
DASHES = ["-", "--", ":", "-."]
OUTLINED: dict[str, Any] = {"path_effects": [withStroke(linewidth=2.6, foreground="0.15")]}


def canvas(
    fig: FigureBase | None, axes: Any, count: int = 1, size: tuple[float, float] | None = None
) -> tuple[FigureBase, Any]:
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


def panel(fig: FigureBase | None, ax: Axes | None, size: tuple[float, float]) -> Drawing:
    """Return a figure and one axes, making those that are not given."""
    return canvas(fig, ax, size=size)
