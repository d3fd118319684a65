"""The picture of a cloud's points, and the axes about them."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from .._arguments import Floats
from .._output.plotting import axes_or_new

# More dots than this are slow to draw, and finer than a picture.
MOST_DOTS = 250_000


def draw_cloud(ax: Axes | None, points: Floats, normals: Floats, parts: dict[str, NDArray[np.bool_]]) -> Axes:
    ax = framed(ax, points, margin=0.1)
    size = float(np.clip(150 / np.sqrt(len(points)), 0.3, 5))
    if points.shape[1] == 2:
        ax.plot(*points[thinned(np.flatnonzero(~normals.any(axis=1)), MOST_DOTS)].T, "o", color="0.6",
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


def thinned(indices: NDArray[Any], most: int) -> NDArray[Any]:
    return indices if len(indices) <= most else np.random.default_rng(0).choice(indices, most, replace=False)


def framed(ax: Axes | None, points: Floats, margin: float = 0.03) -> Axes:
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
