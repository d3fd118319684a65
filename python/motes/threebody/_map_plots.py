"""Pictures of divergence counts."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import matplotlib
import numpy as np
from matplotlib.patches import Patch

from .._plotting import axes_or_new
from ._settings import Settings

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from ._results import DivergenceMap, DivergenceTimes

# Far from every colour of inferno.
_FAILED_COLOUR = "cyan"

# No screen or page shows more, and matplotlib copies an image several times over.
_MOST_DRAWN = 4096


def draw_map(result: DivergenceMap, ax: Axes | None, colorbar: bool, style: dict[str, Any]) -> Axes:
    ax, settings, grid = axes_or_new(ax), result._settings, result._grid
    strides = [-(-side // _MOST_DRAWN) for side in grid.shape]
    drawn = np.s_[::strides[0], ::strides[1]]
    times = np.where(result.failed[drawn], np.nan, result.steps[drawn] * settings.dt)

    # A pixel is drawn centred on its coordinates.
    edges, widths = [], []
    for (low, high), count, stride, shown in zip(grid.corners.T, grid.resolution, strides[::-1], times.shape[::-1]):
        spacing = (high - low) / count * stride or max(abs(low), 1) / shown / 10
        edges += [low - spacing / 2, low + spacing * (shown - 0.5)]
        widths.append(abs(spacing * shown))
    same_units = _quantity(settings.axes[0]) == _quantity(settings.axes[1])
    aspect = "equal" if same_units and max(widths) <= 4 * min(widths) else "auto"
    image = ax.imshow(times, **{"origin": "lower", "extent": edges, "aspect": aspect, **_colours(settings, style)})
    return _label(ax, image, result, colorbar)


def draw_points(result: DivergenceTimes, ax: Axes | None, colorbar: bool, style: dict[str, Any]) -> Axes:
    ax = axes_or_new(ax)
    times = np.where(result.failed, np.nan, result.times)
    outlined = {"edgecolors": "grey", "linewidths": 0.3, "plotnonfinite": True}
    dots = ax.scatter(result.x, result.y, c=times, **{**outlined, **_colours(result._settings, style)})
    return _label(ax, dots, result, colorbar)


def _colours(settings: Settings, style: dict[str, Any]) -> dict[str, Any]:
    cmap = matplotlib.colormaps.get_cmap(style.get("cmap", "inferno_r")).with_extremes(bad=_FAILED_COLOUR)
    limits = {} if "norm" in style else {"vmin": 0, "vmax": max(1, settings.steps) * settings.dt}
    return {**limits, **style, "cmap": cmap}


def _quantity(axis: str) -> str:
    return {"v": "velocity", "m": "mass"}.get(axis[0], "position")


def _label(ax: Axes, drawn: Any, result: DivergenceMap | DivergenceTimes, colorbar: bool) -> Axes:
    settings = result._settings
    x, y = (f"{axis} ({_quantity(axis)} of body {axis[-1]})" for axis in settings.axes)
    ax.set(xlabel=x, ylabel=y, title=f"Three-body divergence ({settings.integrator}, dt = {settings.dt:g})")
    if colorbar:
        ax.figure.colorbar(drawn, ax=ax, label="time to divergence")
    if result.failed.any():
        label = f"failed ({np.count_nonzero(result.failed):,})"
        ax.legend(handles=[Patch(color=_FAILED_COLOUR, label=label)], loc="upper right")
    return ax
