"""Pictures of clouds."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from numpy.typing import NDArray

from .._arguments import Floats
from .._output.plotting import add_colour_bar, axes_or_new

# More dots than this are slow to draw, and finer than a picture.
_MOST_DOTS = 250_000


def draw_values(ax: Axes | None, points: Floats, values: Floats, radii: Floats, label: str) -> Axes:
    """In the plane each point is a dot that just fills its place, so holes and notches stay empty."""
    ax = _framed(ax, points)
    spread = np.abs(values).max()
    signed = min(-values.min(), values.max()) > 0.2 * spread
    colours = {"cmap": "RdBu_r", "clim": (-spread, spread)} if signed else {"cmap": "viridis"}
    if points.shape[1] == 2:
        shown = _thinned(np.arange(len(points)), _MOST_DOTS)
        shown = shown[np.argsort(-radii[shown], kind="stable")]
        sizes = np.minimum(0.62 * radii[shown], 0.3 * np.ptp(points, axis=0).max()) * np.sqrt(len(points) / len(shown))
        sizes *= 1 + (len(shown) < len(points))
        dots = EllipseCollection(sizes, sizes, 0, units="xy", offsets=points[shown], offset_transform=ax.transData,
                                 array=values[shown], linewidths=0, antialiaseds=len(shown) < 5000, rasterized=True)
        dots.set(**colours)
        ax.add_collection(dots, autolim=False)
        add_colour_bar(ax, dots, label)
    else:
        # The quarter that faces the viewer is cut away.
        middle = (points.min(axis=0) + points.max(axis=0)) / 2
        shown = _thinned(np.flatnonzero((points[:, 0] <= middle[0]) | (points[:, 1] >= middle[1])), _MOST_DOTS // 5)
        dots = ax.scatter(*points[shown].T, c=values[shown], s=5e4 / len(shown) ** (2 / 3), linewidths=0,
                          depthshade=False, rasterized=True)
        dots.set(**colours)
        ax.figure.colorbar(dots, ax=ax, label=label, shrink=0.8, pad=0.12)
    return ax


def draw_cloud(ax: Axes | None, points: Floats, normals: Floats, parts: dict[str, NDArray[np.bool_]]) -> Axes:
    ax = _framed(ax, points, margin=0.1)
    size = float(np.clip(150 / np.sqrt(len(points)), 0.3, 5))
    if points.shape[1] == 2:
        ax.plot(*points[_thinned(np.flatnonzero(~normals.any(axis=1)), _MOST_DOTS)].T, "o", color="0.6",
                markersize=size, markeredgewidth=0)
    length = 0.05 * np.ptp(points, axis=0).max()
    for name, mask in parts.items():
        line, = ax.plot(*points[mask].T, "o", markersize=size * (1.3 if points.shape[1] == 2 else 0.8),
                        markeredgewidth=0, label=name)
        few = np.flatnonzero(mask)[::1 + int(mask.sum()) // 40]
        sticks = np.stack([points[few], points[few] + length * normals[few], np.full_like(points[few], np.nan)], axis=1)
        ax.plot(*sticks.reshape(-1, points.shape[1]).T, color=line.get_color(), linewidth=0.7)
    if 0 < len(parts) <= 12:
        ax.legend(loc="upper left", bbox_to_anchor=(1.02 if points.shape[1] == 2 else 1.1, 1), fontsize="small")
    return ax


def _thinned(indices: NDArray[Any], most: int) -> NDArray[Any]:
    return indices if len(indices) <= most else np.random.default_rng(0).choice(indices, most, replace=False)


def _framed(ax: Axes | None, points: Floats, margin: float = 0.03) -> Axes:
    ax = axes_or_new(ax, "3d" if points.shape[1] == 3 else None)
    low, high = points.min(axis=0), points.max(axis=0)
    room = margin * (high - low).max() or 1
    for name, least, most in zip("xyz", low - room, high + room):
        ax.set(**{f"{name}lim": (least, most), f"{name}label": name})
    if points.shape[1] == 2:
        ax.set_aspect("equal")
    else:
        ax.set_box_aspect(high - low + 2 * room, zoom=0.9)
        ax.locator_params(nbins=4)
    return ax
