"""The picture of a cloud's points, and the axes about them."""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from .._arguments import Floats
from .._output.plotting import axes_or_new

# More dots than this are slow to draw, and finer than a picture.
MOST_DOTS = 250_000

# A legend with more parts than this is left out.
_MOST_IN_LEGEND = 12

# About so many normals are drawn on one part, and on all parts together.
_NORMALS_ON_A_PART = 40
_NORMALS_IN_ALL = 400

# The length of a normal, the distance of a side's number from that side, and the least distance between two such
# numbers, as shares of the cloud's size.
_NORMAL_LENGTH = 0.05
_NUMBER_OFFSET = 0.025
_NUMBERS_APART = 0.06


def draw_cloud(ax: Axes | None, points: Floats, normals: Floats, parts: dict[str, NDArray[np.bool_]]) -> Axes:
    """Each part gets a colour, except the sides of a polygon. They may be many, so they get their numbers instead."""
    ax = framed(ax, points, margin=0.1)
    is_flat = points.shape[1] == 2
    dot_size = float(np.clip(150 / np.sqrt(len(points)), 0.3, 5))
    cloud_size = float(np.ptp(points, axis=0).max())
    if is_flat:
        inside = thinned(np.flatnonzero(~normals.any(axis=1)), MOST_DOTS)
        ax.plot(*points[inside].T, "o", color="0.6", markersize=dot_size, markeredgewidth=0)

    members = {name: np.flatnonzero(mask) for name, mask in parts.items()}
    sides = _taken_sides(members) if is_flat else []
    is_numbered = np.ones(len(points), bool)
    for name, indices in members.items():
        line, = ax.plot(*points[indices].T, "o", markersize=dot_size * (1.3 if is_flat else 0.8), markeredgewidth=0,
                        label=name)
        count = min(_NORMALS_ON_A_PART, _NORMALS_IN_ALL // len(members))
        few = indices[::1 + len(indices) // count] if count else indices[:0]
        _draw_sticks(ax, points[few], _NORMAL_LENGTH * cloud_size * normals[few], line.get_color())

        # The number of a small hole's side would hide the hole, or stand beyond its far side.
        if len(indices) and _extent(points[indices]) < _NUMBERS_APART * cloud_size:
            is_numbered[indices] = False
    _number_sides(ax, points, normals, [side[is_numbered[side]] for side in sides], cloud_size)
    if 0 < len(members) <= _MOST_IN_LEGEND:
        ax.legend(loc="upper left", bbox_to_anchor=(1.02 if is_flat else 1.1, 1), fontsize="small",
                  title=f"side0 to side{len(sides) - 1}\nby their numbers" if sides else None, title_fontsize="small")
    return ax


def _taken_sides(members: dict[str, NDArray[Any]]) -> list[NDArray[Any]]:
    """Remove the parts side0, side1 and so on, and return their members."""
    names = (f"side{number}" for number in itertools.count())
    return [members.pop(name) for name in itertools.takewhile(members.__contains__, names)]


def _draw_sticks(ax: Axes, starts: Floats, vectors: Floats, color: Any) -> None:
    """One line draws them all, since it is broken wherever it meets NaN."""
    sticks = np.stack([starts, starts + vectors, np.full_like(starts, np.nan)], axis=1)
    ax.plot(*sticks.reshape(-1, starts.shape[1]).T, color=color, linewidth=0.7)


def _number_sides(ax: Axes, points: Floats, normals: Floats, sides: list[NDArray[Any]], cloud_size: float) -> None:
    """Write each side's number outside its middle. Of two numbers that would overlap, the longer side's is kept."""
    lengths = {number: _extent(points[side]) for number, side in enumerate(sides) if len(side) > 1}
    taken = np.empty((0, 2))
    for number in sorted(lengths, key=lambda number: -lengths[number]):
        side = sides[number]
        middle = (points[side].min(axis=0) + points[side].max(axis=0)) / 2
        place = middle + _NUMBER_OFFSET * cloud_size * normals[side].mean(axis=0)
        if (np.hypot(*(taken - place).T) > _NUMBERS_APART * cloud_size).all():
            ax.text(place[0], place[1], str(number), ha="center", va="center", fontsize="small",
                    bbox={"boxstyle": "round,pad=0.1", "facecolor": "white", "edgecolor": "none", "alpha": 0.8})
            taken = np.vstack([taken, place])


def _extent(points: Floats) -> float:
    """The diagonal of the box about the points."""
    return float(np.linalg.norm(np.ptp(points, axis=0)))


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
