"""Pictures of divergence counts."""

from __future__ import annotations

from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from numpy.typing import NDArray

from .._arguments import Floats
from .._output.plotting import axes_or_new
from .._output.ticks import write_numbers_in_full
from ._settings import Grid, Settings, quantity

# Early divergence is bright.
COLOUR_MAP = "inferno_r"

# Far from every colour of inferno.
FAILED_COLOUR = "cyan"

# No screen or page shows more, and matplotlib copies an image several times over.
_MOST_DRAWN = 4096


def draw_map(steps: NDArray[np.int32], failed: NDArray[np.bool_], settings: Settings, grid: Grid, ax: Axes | None,
             colorbar: bool, style: dict[str, Any]) -> Axes:
    ax = axes_or_new(ax)
    strides = [-(-side // _MOST_DRAWN) for side in grid.shape]
    drawn = np.s_[::strides[0], ::strides[1]]
    times = np.where(failed[drawn], np.nan, steps[drawn] * settings.dt)

    # A pixel is drawn centred on its coordinates.
    edges, widths = [], []
    for (low, high), count, stride, shown in zip(grid.ranges, grid.resolution, strides[::-1], times.shape[::-1]):
        spacing = (high - low) / count * stride or max(abs(low), 1) / shown / 10
        edges += [low - spacing / 2, low + spacing * (shown - 0.5)]
        widths.append(abs(spacing * shown))
    same_units = quantity(settings.axes[0]) == quantity(settings.axes[1])
    aspect = "equal" if same_units and max(widths) <= 4 * min(widths) else "auto"
    image = ax.imshow(times, **{"origin": "lower", "extent": edges, "aspect": aspect, **_colours(settings, style)})
    return _label(ax, image, failed, settings, colorbar)


def draw_points(points: Floats, times: Floats, failed: NDArray[np.bool_], settings: Settings, ax: Axes | None,
                colorbar: bool, style: dict[str, Any]) -> Axes:
    ax = axes_or_new(ax)
    times = np.where(failed, np.nan, times)
    outlined = {"edgecolors": "grey", "linewidths": 0.3, "plotnonfinite": True}
    dots = ax.scatter(*points.T, c=times, **{**outlined, **_colours(settings, style)})
    return _label(ax, dots, failed, settings, colorbar)


def _colours(settings: Settings, style: dict[str, Any]) -> dict[str, Any]:
    cmap = matplotlib.colormaps.get_cmap(style.get("cmap", COLOUR_MAP)).with_extremes(bad=FAILED_COLOUR)
    limits = {} if "norm" in style else {"vmin": 0, "vmax": max(1, settings.steps) * settings.dt}
    return {**limits, **style, "cmap": cmap}


def _label(ax: Axes, drawn: Any, failed: NDArray[np.bool_], settings: Settings, colorbar: bool) -> Axes:
    x, y = (f"{axis} ({quantity(axis)} of body {axis[-1]})" for axis in settings.axes)
    method = [settings.integrator,
              f"dt = {settings.dt:g}" if settings.integrator != "adaptive" else "",
              f"tol = {settings.tol:g}" if settings.tol else "",
              f"body {settings.body}" if settings.body != 1 else "",
              settings.precision if settings.precision != "double" else ""]
    ax.set(xlabel=x, ylabel=y, title=f"Three-body divergence ({', '.join(filter(None, method))})")
    left, right = ax.get_xlim()
    if ax.get_xscale() == "linear" and abs(right - left) < 0.05 * abs(left):
        write_numbers_in_full(ax)
    if colorbar:
        ax.figure.colorbar(drawn, ax=ax, label="time to divergence")
    if failed.any():
        label = f"failed ({np.count_nonzero(failed):,})"
        ax.legend(handles=[Patch(color=FAILED_COLOUR, label=label)], loc="upper right")
    return ax
