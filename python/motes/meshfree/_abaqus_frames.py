"""Where *Instance and *System put the nodes of an Abaqus file."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._arguments import Floats
from ._abaqus_text import Keyword, Line


class Frame(NamedTuple):
    """The rows of `axes` are the local x, y and z in global coordinates."""

    origin: Floats
    axes: Floats

    def to_global(self, points: Floats) -> Floats:
        return np.asarray(self.origin + points @ self.axes)


GLOBAL = Frame(np.zeros(3), np.eye(3))


def frame_of_instance(keyword: Keyword) -> Frame:
    """The first line is a translation. The second is a rotation that follows it: two points of an axis, and degrees."""
    _require_two_lines_at_most(keyword)
    if not keyword.data:
        return GLOBAL
    translation = np.array(keyword.data[0].reals(3))
    rotation = np.array(keyword.data[1].reals(7)) if len(keyword.data) > 1 else np.zeros(7)
    start, end, degrees = rotation[:3], rotation[3:6], rotation[6]
    if degrees == 0:
        return Frame(translation, GLOBAL.axes)

    # This is Rodrigues's formula, applied to each global axis.
    axis = _direction(end - start, keyword.data[1])
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    axes = cos * GLOBAL.axes + sin * np.cross(axis, GLOBAL.axes) + (1 - cos) * np.outer(axis, axis)
    return Frame(start + (translation - start) @ axes, axes)


def frame_of_system(keyword: Keyword) -> Frame:
    """The first line is the origin and a point on the x axis. The second is a point in the x-y plane."""
    _require_two_lines_at_most(keyword)
    if not keyword.data:
        return GLOBAL
    first = keyword.data[0]
    origin, on_axis = np.reshape(first.reals(6), (2, 3))
    if len(first.fields()) <= 3:
        return Frame(origin, GLOBAL.axes)
    if len(keyword.data) == 1:
        # Without a third point, the z axis stays the global one.
        z = GLOBAL.axes[2]
        x = _direction((on_axis - origin) * [1, 1, 0], first)
    else:
        x = _direction(on_axis - origin, first)
        z = _direction(np.cross(x, keyword.data[1].reals(3) - origin), keyword.data[1])
    return Frame(origin, np.array([x, np.cross(z, x), z]))


def _require_two_lines_at_most(keyword: Keyword) -> None:
    if len(keyword.data) > 2:
        raise keyword.data[2].error(f"*{keyword.name} has at most two lines of data")


def _direction(vector: Floats, line: Line) -> Floats:
    length = np.hypot.reduce(vector)
    if length == 0:
        raise line.error("these points define no axis")
    return np.asarray(vector / length)
