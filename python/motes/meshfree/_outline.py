"""The sides of a polygon and of its holes."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from ._cloud import unit_rows


def cross(a: Floats, b: Floats) -> Floats:
    return np.asarray(a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0])


def crossings(starts: Floats, sides: Floats, y: float) -> Floats:
    """Where the sides cross a level line, from left to right. The line must miss the corners."""
    met = (starts[:, 1] <= y) != (starts[:, 1] + sides[:, 1] <= y)
    return np.sort(starts[met, 0] + (y - starts[met, 1]) / sides[met, 1] * sides[met, 0])


class Outline:
    """Each side's start and vector, with the domain on its left, and its loop's number, which is 0 for the outer."""

    def __init__(self, starts: Floats, sides: Floats, loop_of: NDArray[Any]) -> None:
        self.starts, self.sides, self.is_of_hole = starts, sides, loop_of > 0
        self.before = np.concatenate([np.roll(np.flatnonzero(loop_of == loop), 1) for loop in range(loop_of[-1] + 1)])
        self.lengths, self.outward = np.hypot(*sides.T), unit_rows(sides[:, ::-1] * [1, -1])

    def at(self, side: NDArray[Any], share: Floats) -> Floats:
        return np.asarray(self.starts[side] + share[:, None] * self.sides[side])

    def turns(self) -> Floats:
        """The angles at each side's two ends, which are negative at a reentrant corner."""
        earlier = self.sides[self.before]
        turn = np.arctan2(cross(earlier, self.sides), (earlier * self.sides).sum(axis=1))
        return np.stack([turn, turn[np.argsort(self.before)]])

    def contains(self, points: Floats, margin: float) -> NDArray[np.bool_]:
        """For points that lie in few rows, and farther than the margin from the sides."""
        inside, order = np.zeros(len(points), bool), np.argsort(points[:, 1], kind="stable")
        for row in np.split(order, np.flatnonzero(np.diff(points[order, 1])) + 1) if len(points) else ():
            met = crossings(self.starts, self.sides, points[row[0], 1] + margin)
            inside[row] = np.searchsorted(met, points[row, 0]) % 2 == 1
        return inside

    def thickness(self, side: NDArray[Any], share: Floats, most: float) -> Floats:
        """The distance along the inward normal to a side that all but faces this one, if that is within `most`."""
        found, points, order = np.full(len(side), np.inf), self.at(side, share), np.argsort(side, kind="stable")
        ends = np.stack([self.starts, self.starts + self.sides])
        low, high = ends.min(axis=0), ends.max(axis=0)
        for own in np.split(order, np.flatnonzero(np.diff(side[order])) + 1):
            number = side[own[0]]
            facing = np.flatnonzero(self.outward @ self.outward[number] < -0.85)
            facing = facing[((low[facing] < high[number] + most) & (high[facing] > low[number] - most)).all(axis=1)]
            for other in facing:
                offsets, inward = self.starts[other] - points[own], -self.outward[number]
                depth, along = (cross(offsets, line) / cross(inward, self.sides[other])
                                for line in (self.sides[other], inward))
                found[own] = np.where((depth > 1e-9) & (along >= 0) & (along <= 1), np.minimum(found[own], depth),
                                      found[own])
        return found
