"""Clouds for polygons with holes."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _arguments
from .._arguments import Floats, must_be
from ._cloud import Cloud, require_memory_for, unit_rows
from ._grading import Grading
from ._outline import Outline, cross, crossings


def polygon(spacing: float, vertices: ArrayLike, holes: Iterable[ArrayLike] = ()) -> Cloud:
    """A lattice within a polygon, and points along its sides. The parts are ``"outer"``, ``"hole0"``, ``"hole1"``, ….

    Parameters
    ----------
    spacing : float
        It falls towards small holes, short sides and thin parts.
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

    outline = Outline(starts, sides, loop_of)
    grading = Grading(outline)
    outward, side = outline.outward, grading.side
    normals = unit_rows(outward[side] + (grading.first == 0)[:, None] * outward[outline.before[side]])
    edge, inside = outline.at(side, grading.first), grading.fill(size / spacing)
    owner = np.r_[loop_of[side], np.full(len(inside), -1)]
    return Cloud(origin + spacing * np.vstack([edge, inside]), np.vstack([normals, np.zeros_like(inside)]),
                 {f"hole{number - 1}" if number else "outer": owner == number for number in range(len(loops))})


def _loop(name: str, vertices: Any, sense: int) -> Floats:
    """Without repeats, even to rounding, and turned so that the domain is on the left."""
    corners = _arguments.array(name, vertices, (None, 2))
    _arguments.require_all(name, corners, np.abs(corners) < 1e150, "within ±1e150")
    rounding = 1e-10 * np.abs(corners - corners[:1]).max(initial=0) + 2e-15 * np.abs(corners).max(initial=0)
    corners = corners[(np.abs(corners - np.roll(corners, 1, axis=0)) > rounding).any(axis=1)]
    offsets = (corners - corners[:1]) / (np.abs(corners - corners[:1]).max(initial=0) or 1)
    area = cross(offsets, np.roll(offsets, -1, axis=0)).sum()
    if abs(area) < 1e-12:
        raise ValueError(must_be(name, "the corners of a polygon with some area, in order", vertices))
    return corners if area * sense > 0 else corners[::-1]


def _require_simple(starts: Floats, sides: Floats, loop_of: NDArray[Any]) -> None:
    names = ["vertices", *(f"holes[{number}]" for number in range(loop_of[-1]))]
    ways, rounding = unit_rows(sides), 1e-11 * np.abs(starts).max()

    def is_between(one: Floats, other: Floats) -> NDArray[np.bool_]:
        return np.asarray((np.minimum(one, other) < -rounding) & (np.maximum(one, other) > rounding))

    for i in range(len(starts)):
        to_start, to_end = starts[i + 1:] - starts[i], starts[i + 1:] + sides[i + 1:] - starts[i]
        others = np.flatnonzero(is_between(cross(ways[i], to_start), cross(ways[i], to_end))
                                & is_between(cross(ways[i + 1:], to_start), cross(ways[i + 1:], to_start - sides[i])))
        if others.size:
            raise ValueError(f"a side of {names[loop_of[i]]} crosses one of {names[loop_of[i + 1 + others[0]]]}")
    for number in range(1, len(names)):
        corner, rest = starts[loop_of == number][0], loop_of != number
        if np.searchsorted(crossings(starts[rest], sides[rest], corner[1] + 1e-7), corner[0]) % 2 == 0:
            raise ValueError(f"{names[number]} must lie inside the polygon, and outside the other holes")
