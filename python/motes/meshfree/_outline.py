"""The sides of a polygon and of its holes."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from ._cloud import points_within, unit_rows

Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]

# Two sides face each other if the product of their normals is below this, which means an angle of under 32 degrees.
_FACING = -0.85

# A side that is nearer than this lies on the same line, to rounding. The unit is the largest spacing.
_LEAST_THICKNESS = 1e-9


def cross(a: Floats, b: Floats) -> Floats:
    """The z component of the cross product of vectors in the plane."""
    return np.asarray(a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0])


def enclosed(points: Floats, starts: Floats, ends: Floats) -> Mask:
    """Whether an odd number of these sides pass to the left of each point, as they do within a polygon."""
    by_height = np.argsort(points[:, 1], kind="stable")
    x = points[by_height, 0]
    y = points[by_height, 1]
    is_odd = np.zeros(len(points), bool)

    # A side includes its lower end and not its upper one, so that a corner is not counted twice.
    firsts = np.searchsorted(y, np.minimum(starts[:, 1], ends[:, 1]))
    lasts = np.searchsorted(y, np.maximum(starts[:, 1], ends[:, 1]))
    for side in np.flatnonzero(lasts > firsts):
        beside = slice(firsts[side], lasts[side])
        width, height = ends[side] - starts[side]
        crossing = starts[side, 0] + (y[beside] - starts[side, 1]) / height * width
        is_odd[beside] ^= crossing < x[beside]
    is_inside = np.empty(len(points), bool)
    is_inside[by_height] = is_odd
    return is_inside


class Pieces(NamedTuple):
    """Stretches of the sides, in order. Where each begins and how long it is are shares of its side's length."""

    side: Integers
    first: Floats
    share: Floats

    @property
    def middle(self) -> Floats:
        return self.first + self.share / 2

    def halved(self, where: Mask) -> Pieces:
        """The same stretches, with those of the mask cut in two."""
        counts = 1 + where
        share = np.repeat(self.share / counts, counts)
        first = np.repeat(self.first, counts)
        second_halves = np.cumsum(counts)[where] - 1
        first[second_halves] += share[second_halves]
        return Pieces(np.repeat(self.side, counts), first, share)


class Outline:
    """Closed loops of sides, each of which has the domain on its left. Side i starts at corner i.

    Attributes
    ----------
    starts, ends, vectors, outward : ndarray, shape (m, 2)
        Each side's two ends, their difference, and its normal.
    lengths : ndarray, shape (m,)
    loop_of : ndarray, shape (m,)
        The number of each side's loop, which is 0 for the outer one.
    before, after : ndarray, shape (m,)
        The side that comes before each in its loop, and the side that comes after it.
    size : ndarray, shape (2,)
        The width and the height of the polygon.
    """

    def __init__(self, loops: list[Floats]) -> None:
        self.loop_of = np.repeat(np.arange(len(loops)), [len(loop) for loop in loops])
        sides_by_loop = np.split(np.arange(len(self.loop_of)), np.cumsum([len(loop) for loop in loops[:-1]], dtype=int))
        self.before = np.concatenate([np.roll(sides, 1) for sides in sides_by_loop])
        self.after = np.concatenate([np.roll(sides, -1) for sides in sides_by_loop])
        self.starts = np.concatenate(loops)
        self.ends = self.starts[self.after]
        self.vectors = self.ends - self.starts
        self.lengths = np.hypot(*self.vectors.T)

        # A change of frame may round the sides of a minute hole to nothing. They then have no normal.
        self.outward = self.vectors[:, ::-1] * [1, -1] / np.where(self.lengths > 0, self.lengths, 1)[:, None]
        self.size = np.ptp(self.starts, axis=0)

    def sides_in_pieces(self, longest: float) -> Pieces:
        """Each side, cut into equal pieces of at most this length."""
        counts = np.maximum(np.ceil(self.lengths / longest), 1).astype(np.int64)
        side = np.repeat(np.arange(len(counts)), counts)
        return Pieces(side, points_within(counts) / counts[side], 1 / counts[side])

    def at(self, side: Integers, share: Floats) -> Floats:
        """The points at these shares of the way along these sides."""
        return np.asarray(self.starts[side] + share[:, None] * self.vectors[side])

    def middles_of(self, pieces: Pieces) -> Floats:
        return self.at(pieces.side, pieces.middle)

    def lengths_of(self, pieces: Pieces) -> Floats:
        return np.asarray(pieces.share * self.lengths[pieces.side])

    def normals_at(self, side: Integers, share: Floats) -> Floats:
        """At a corner, which has the share 0, the normal is halfway between those of its two sides."""
        is_corner = share == 0
        return unit_rows(self.outward[side] + is_corner[:, None] * self.outward[self.before[side]])

    def turns(self) -> Floats:
        """The angle by which the outline turns at each corner. It is negative at a reentrant corner."""
        earlier = self.vectors[self.before]
        return np.asarray(np.arctan2(cross(earlier, self.vectors), (earlier * self.vectors).sum(axis=1)))

    def contains(self, points: Floats) -> Mask:
        """A point that lies on a side may count as inside or as outside."""
        return enclosed(points, self.starts, self.ends)

    def thickness(self, side: Integers, share: Floats, most: float) -> Floats:
        """The distance from each of these points, along its inward normal, to a side that faces its own.

        The sides must be in rising order. A distance above `most` may be given as infinite.
        """
        points = self.at(side, share)
        found = np.full(len(side), np.inf)
        low = np.minimum(self.starts, self.ends)
        high = np.maximum(self.starts, self.ends)
        for number, first, count in zip(*np.unique(side, return_index=True, return_counts=True)):
            own = slice(first, first + count)
            inward = -self.outward[number]
            facing = np.flatnonzero(self.outward @ self.outward[number] < _FACING)
            is_near = ((low[facing] < high[number] + most) & (high[facing] > low[number] - most)).all(axis=1)
            for other in facing[is_near]:
                # Cramer's rule solves point + depth * inward = start + along * vector.
                offsets = self.starts[other] - points[own]
                determinant = cross(inward, self.vectors[other])
                depth = cross(offsets, self.vectors[other]) / determinant
                along = cross(offsets, inward) / determinant
                is_hit = (depth > _LEAST_THICKNESS) & (along >= 0) & (along <= 1)
                found[own] = np.minimum(found[own], np.where(is_hit, depth, np.inf))
        return found
