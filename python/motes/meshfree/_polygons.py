"""Clouds for polygons with holes.

`_grading` finds the spacing at every place, `_walls` puts points along the sides, and `_interior` fills the rest.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .. import _arguments
from .._arguments import Floats, must_be
from ._asked_spacing import AskedSpacing
from ._cloud import Cloud, unit_rows
from ._grading import graded_spacing
from ._interior import interior_points
from ._masks import named_masks
from ._outline import Integers, Mask, Outline, cross, enclosed
from ._walls import Walls

# Two vertices are the same corner if they differ by less than the first share of their polygon's size, plus the second
# share of their coordinates. The latter is a few roundings.
_SAME_BY_SIZE = 1e-10
_SAME_BY_COORDINATES = 2e-15

# A polygon has no area if it has less than this share of the square of its size.
_LEAST_AREA = 5e-13

# A corner counts as lying on a side's line if it is nearer than this share of the polygon's size.
_ON_THE_LINE = 1e-11


class _Loop(NamedTuple):
    """A polygon or a hole.

    Attributes
    ----------
    corners
        Without repeats, and in the order that has the domain on the left.
    corner_of_vertex
        For each of the caller's vertices, the index of its corner.
    is_reversed
        Whether the corners run the other way round than the vertices.
    """

    corners: Floats
    corner_of_vertex: Integers
    is_reversed: bool


def polygon(spacing: float | Callable[..., Any], vertices: ArrayLike, holes: Iterable[ArrayLike] = ()) -> Cloud:
    """Points within a polygon, and along its sides.

    The parts are ``"outer"``, ``"hole0"``, ``"hole1"`` and so on, and then ``"side0"``, ``"side1"`` and so on. Side i
    runs from vertex i to the next, and has both its ends. The sides of the holes continue the numbering. Where a vertex
    repeats, as the last may repeat the first, the side between the two is that one point.

    Parameters
    ----------
    spacing : float or callable
        A callable is given the arrays x and y of places inside the polygon and on its sides. The cloud is finer than
        this towards small holes, short sides, thin parts and the roots of fins. It is also finer where that is needed
        for the spacing to grow by no more than about 10% from a point to the next.
    vertices : array_like, shape (m, 2)
        The corners in order, either way round. Each becomes a point.
    holes : list of such arrays
        Polygons inside it. No sides may cross or touch.

    Returns
    -------
    Cloud
    """
    if not callable(spacing):
        spacing = _arguments.positive("spacing", spacing)
    loops = _checked_loops(vertices, holes)
    corners = [loop.corners for loop in loops]
    asked = AskedSpacing(spacing, corners)
    field = graded_spacing(asked)
    walls = Walls(asked.outline, field)
    inside = asked.origin + asked.unit * interior_points(asked.outline, field, walls)

    # The boundary is computed from the caller's own coordinates, so that each vertex is a point exactly.
    outline = Outline(corners)
    side, share, _ = walls.pieces
    points = np.vstack([outline.at(side, share), inside])
    normals = np.vstack([outline.normals_at(side, share), np.zeros_like(inside)])
    return Cloud(points, normals, named_masks(_members_of_parts(loops, side), len(points)))


def _members_of_parts(loops: list[_Loop], side_of_point: Integers) -> dict[str, Integers]:
    """The indices of each part's points. The boundary's points are in order, and each side's first is its corner."""
    whole_loops = {}
    sides = []
    earlier_corners = 0
    for number, loop in enumerate(loops):
        # The index of the point at each corner, and at last that of the first point after this loop.
        firsts = np.searchsorted(side_of_point, earlier_corners + np.arange(len(loop.corners) + 1))
        earlier_corners += len(loop.corners)
        whole_loops[f"hole{number - 1}" if number else "outer"] = np.arange(firsts[0], firsts[-1])
        for start, end in zip(loop.corner_of_vertex, np.roll(loop.corner_of_vertex, -1)):
            if loop.is_reversed:
                start, end = end, start
            before_end = np.arange(firsts[start], firsts[start if start == end else start + 1])
            sides.append(np.append(before_end, firsts[end]))
    return {**whole_loops, **{f"side{number}": members for number, members in enumerate(sides)}}


def _checked_loops(vertices: Any, holes: Any) -> list[_Loop]:
    """The outer loop, and then the holes."""
    if not isinstance(holes, Iterable):
        raise TypeError(must_be("holes", "a list of polygons", holes))
    loops = [_loop(0, vertices), *(_loop(number, hole) for number, hole in enumerate(holes, 1))]
    low = loops[0].corners.min(axis=0)
    high = loops[0].corners.max(axis=0)
    for number, loop in enumerate(loops):
        if ((loop.corners < low) | (loop.corners > high)).any():
            raise ValueError(f"{_name_of(number)} must lie inside the polygon")

    # In a box of size 1, no product of lengths can underflow.
    outline = Outline([(loop.corners - low) / (high - low).max() for loop in loops])
    _require_simple(outline.starts, outline.vectors, outline.loop_of)
    _require_holes_inside(outline)
    return loops


def _name_of(loop: int) -> str:
    """The argument of `polygon` that a loop came from."""
    return f"holes[{loop - 1}]" if loop else "vertices"


def _loop(number: int, given: Any) -> _Loop:
    name = _name_of(number)
    vertices = _arguments.array(name, given, (None, 2))
    _arguments.require_all(name, vertices, np.abs(vertices) < 1e150, "within ±1e150")
    size = np.abs(vertices - vertices[:1]).max(initial=0)
    tolerance = _SAME_BY_SIZE * size + _SAME_BY_COORDINATES * np.abs(vertices).max(initial=0)
    is_new = (np.abs(vertices - np.roll(vertices, 1, axis=0)) > tolerance).any(axis=1)
    corners = vertices[is_new]

    # The shoelace formula gives an area that is positive if the corners run anticlockwise.
    offsets = (corners - corners[:1]) / (size or 1)
    area = cross(offsets, np.roll(offsets, -1, axis=0)).sum() / 2
    if abs(area) < _LEAST_AREA:
        raise ValueError(must_be(name, "the corners of a polygon with some area, in order", given))

    # If the first vertices repeat the last one, they belong to the last corner.
    corner_of_vertex = (np.cumsum(is_new) - 1) % len(corners)
    is_hole = number > 0
    if (area < 0) == is_hole:
        return _Loop(corners, corner_of_vertex, is_reversed=False)
    return _Loop(corners[::-1], len(corners) - 1 - corner_of_vertex, is_reversed=True)


def _require_simple(starts: Floats, vectors: Floats, loop_of: Integers) -> None:
    """Refuse two sides that cross. They do if the ends of each lie on opposite sides of the other's line."""
    directions = unit_rows(vectors)
    tolerance = _ON_THE_LINE * np.abs(starts).max()

    def are_opposite(direction: Floats, one: Floats, other: Floats) -> Mask:
        heights = cross(direction, one), cross(direction, other)
        return np.asarray((np.minimum(*heights) < -tolerance) & (np.maximum(*heights) > tolerance))

    for side in range(len(starts)):
        later = slice(side + 1, None)
        to_starts = starts[later] - starts[side]
        crosses = (are_opposite(directions[side], to_starts, to_starts + vectors[later])
                   & are_opposite(directions[later], -to_starts, vectors[side] - to_starts))
        if crosses.any():
            other_loop = loop_of[later][crosses][0]
            raise ValueError(f"a side of {_name_of(loop_of[side])} crosses one of {_name_of(other_loop)}")


def _require_holes_inside(outline: Outline) -> None:
    """No sides cross, so one corner tells where a whole hole lies."""
    for number in range(1, outline.loop_of[-1] + 1):
        is_own = outline.loop_of == number
        if not enclosed(outline.starts[is_own][:1], outline.starts[~is_own], outline.ends[~is_own])[0]:
            raise ValueError(f"{_name_of(number)} must lie inside the polygon, and outside the other holes")
