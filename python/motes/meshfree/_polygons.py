"""Clouds for polygons with holes."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _arguments
from .._arguments import Floats, must_be
from ._cloud import Cloud, points_within, require_memory_for, unit_rows

# A lattice's points stay this many spacings away from a boundary's.
_CLEARANCE = 0.6


def polygon(spacing: float, vertices: ArrayLike, holes: Iterable[ArrayLike] = ()) -> Cloud:
    """A lattice within a polygon, and points along its sides. The parts are ``"outer"``, ``"hole0"``, ``"hole1"``, ….

    Parameters
    ----------
    spacing : float
    vertices : array_like, shape (m, 2)
        The corners in order, either way round. Each becomes a point.
    holes : list of such arrays
        Polygons inside it. No sides may cross or touch.

    Returns
    -------
    Cloud
    """
    spacing = _arguments.positive("spacing", spacing)
    if not isinstance(holes, Iterable):
        raise TypeError(must_be("holes", "a list of polygons", holes))
    loops = [_loop("vertices", vertices, 1), *(_loop(f"holes[{i}]", hole, -1) for i, hole in enumerate(holes))]
    origin, size = loops[0].min(axis=0), np.ptp(loops[0], axis=0)
    require_memory_for(float(size[0]) / spacing * float(size[1]) / spacing + float(size.max()) / spacing)
    for number, loop in enumerate(loops[1:]):
        if ((loop < origin) | (loop > origin + size)).any():
            raise ValueError(f"holes[{number}] must lie inside the polygon")
    starts = (np.concatenate(loops) - origin) / spacing
    sides = np.concatenate([np.roll(loop, -1, axis=0) - loop for loop in loops]) / spacing
    loop_of = np.repeat(np.arange(len(loops)), [len(loop) for loop in loops])
    _require_simple(starts, sides, loop_of)

    outward = unit_rows(sides[:, ::-1] * [1, -1])
    counts = np.maximum(np.rint(np.hypot(*sides.T)), 1).astype(np.int64)
    side, places = np.repeat(np.arange(len(sides)), counts), points_within(counts)
    before = np.concatenate([np.roll(np.flatnonzero(loop_of == number), 1) for number in range(len(loops))])
    normals = unit_rows(outward[side] + (places == 0)[:, None] * outward[before[side]])
    edge = starts[side] + (places / counts[side])[:, None] * sides[side]
    inside = _fill(starts, sides, size / spacing)
    owner = np.r_[loop_of[side], np.full(len(inside), -1)]
    return Cloud(origin + spacing * np.vstack([edge, inside]), np.vstack([normals, np.zeros_like(inside)]),
                 {f"hole{number - 1}" if number else "outer": owner == number for number in range(len(loops))})


def _cross(a: Floats, b: Floats) -> Floats:
    return np.asarray(a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0])


def _loop(name: str, vertices: Any, sense: int) -> Floats:
    """Without repeats, and turned so that the domain is on the left."""
    corners = _arguments.array(name, vertices, (None, 2))
    _arguments.require_all(name, corners, np.abs(corners) < 1e150, "within ±1e150")
    corners = corners[(corners != np.roll(corners, 1, axis=0)).any(axis=1)]
    offsets = (corners - corners[:1]) / (np.abs(corners - corners[:1]).max(initial=0) or 1)
    area = _cross(offsets, np.roll(offsets, -1, axis=0)).sum()
    if abs(area) < 1e-12:
        raise ValueError(must_be(name, "the corners of a polygon with some area, in order", vertices))
    return corners if area * sense > 0 else corners[::-1]


def _crossings(starts: Floats, sides: Floats, y: float) -> Floats:
    """Where the sides cross a level line, from left to right. The line must miss the corners."""
    met = (starts[:, 1] <= y) != (starts[:, 1] + sides[:, 1] <= y)
    return np.sort(starts[met, 0] + (y - starts[met, 1]) / sides[met, 1] * sides[met, 0])


def _require_simple(starts: Floats, sides: Floats, loop_of: NDArray[Any]) -> None:
    names = ["vertices", *(f"holes[{number}]" for number in range(loop_of[-1]))]
    for i in range(len(starts)):
        to_start, to_end = starts[i + 1:] - starts[i], starts[i + 1:] + sides[i + 1:] - starts[i]
        straddles = _cross(sides[i], to_start) * _cross(sides[i], to_end)
        straddled = _cross(sides[i + 1:], to_start) * _cross(sides[i + 1:], to_start - sides[i])
        others = np.flatnonzero((straddles < -1e-9) & (straddled < -1e-9))
        if others.size:
            raise ValueError(f"a side of {names[loop_of[i]]} crosses one of {names[loop_of[i + 1 + others[0]]]}")
    for number in range(1, len(names)):
        corner, rest = starts[loop_of == number][0], loop_of != number
        if np.searchsorted(_crossings(starts[rest], sides[rest], corner[1] + 1e-7), corner[0]) % 2 == 0:
            raise ValueError(f"{names[number]} must lie inside the polygon, and outside the other holes")


def _fill(starts: Floats, sides: Floats, size: Floats) -> Floats:
    """The whole-numbered points that are inside, and clear of the sides."""
    columns, rows = int(size[0]) + 3, int(size[1]) + 3
    inside = np.array([np.searchsorted(_crossings(starts, sides, row + 1e-7), np.arange(columns)) % 2 == 1
                       for row in range(rows)])
    counts = np.ceil(8 * np.hypot(*sides.T)).astype(np.int64)
    side = np.repeat(np.arange(len(sides)), counts)
    marks = starts[side] + (points_within(counts) / counts[side])[:, None] * sides[side]
    for corner in ((0, 0), (0, 1), (1, 0), (1, 1)):
        near = np.floor(marks) + corner
        near = near[np.hypot(*(near - marks).T) < _CLEARANCE].astype(np.int64)
        inside[near[:, 1], near[:, 0]] = False
    return np.argwhere(inside)[:, ::-1].astype(np.float64)
