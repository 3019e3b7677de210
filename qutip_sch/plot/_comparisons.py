"""The pictures of the comparisons, which pass themselves in."""

from typing import Any

import numpy as np
from matplotlib.colors import LogNorm
from matplotlib.patches import Rectangle

from ._canvas import COLOURS, canvas
from ._matrix import boundary, magnitudes


def _expm_comparison(result: Any, fig: Any, axes: Any) -> tuple[Any, Any]:
    fig, axes = canvas(fig, axes, 3, (10, 3.9))
    norm, trusted = LogNorm(min(1e-12, result.tol / 100), 1), result.trusted_levels
    panels = {"exact": result.exact, "QuTiP's expm": result.expm, "difference": result.difference}
    for ax, (title, values) in zip(axes, panels.items(), strict=True):
        image = magnitudes(ax, values, norm, "viridis")
        ax.set(title=title, ylabel=ax.get_ylabel() if ax is axes[0] else "")
    for ax in axes[:2]:
        boundary(ax, result.alpha, result.z)
    label = f"{trusted} levels right to {result.tol:g}"
    box = Rectangle((-0.5, -0.5), trusted, trusted, fill=False, color="w", ls="--", label=label)
    axes[2].add_patch(box)
    for ax in axes[::2]:
        ax.legend(loc="lower left", fontsize="small", facecolor="0.15", labelcolor="w")
    bar = axes[2].inset_axes((1.05, 0, 0.05, 1))
    fig.colorbar(image, cax=bar, extend="min", label="magnitude")
    return fig, axes


def _evolution_comparison(result: Any, fig: Any, axes: Any) -> tuple[Any, Any]:
    fig, axes = canvas(fig, axes, 2, (10, 4))
    curves: list[tuple[int, str, Any, dict[str, Any]]] = [
        (0, "infidelity", result.infidelity, {"color": "0.75", "lw": 5}),
        (0, "from the cutoff", result.cutoff_error, {"color": COLOURS[1]}),
        (0, "from the integrator", result.integrator_error, {"color": COLOURS[0], "ls": "--"}),
        (0, "leakage", result.leakage, {"color": "k", "ls": ":"}),
        (1, "position", result.position_difference, {"color": COLOURS[2]}),
        (1, "coherent states", result.coherent_difference, {"color": COLOURS[3], "ls": "--"}),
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
