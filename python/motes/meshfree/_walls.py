"""The points along a polygon's sides, and the straight walls between them."""

from __future__ import annotations

import numpy as np

from .._arguments import Floats
from ._close_pairs import close_pairs
from ._cloud import unit_rows
from ._outline import Integers, Outline, Pieces
from ._spacing_field import Spaced, SpacingField

# A wall is at most 1.5 spacings long. So a point within a spacing of it is nearer than this to its middle.
_REACH = 1.5


class Walls:
    """The sides, cut into `pieces` that are one spacing long. The boundary's `points` are where these pieces start."""

    def __init__(self, outline: Outline, field: SpacingField) -> None:
        self.pieces = _pieces_of_one_spacing(outline, field)
        starts = outline.at(self.pieces.side, self.pieces.first)
        middles = outline.middles_of(self.pieces)
        self.points = Spaced(starts, field.at(starts))
        self._middles = Spaced(middles, field.at(middles))
        self._directions = unit_rows(outline.vectors)[self.pieces.side]
        self._lengths = outline.lengths_of(self.pieces)

    def clearances(self, inner: Spaced) -> Floats:
        """Each point's distance from the boundary, in its own spacings. A distance above 1 may be given as infinite."""
        near, offsets = self._offsets(inner)
        clearances = np.full(len(inner.points), np.inf)
        clearances[near] = np.hypot(*offsets.T) / inner.spacings[near]
        return clearances

    def pushed_off(self, inner: Spaced, clearance: float) -> Spaced:
        """The points, after each that has less clearance has been moved straight away from its nearest wall."""
        near, offsets = self._offsets(inner)
        distances = np.hypot(*offsets.T)
        missing = np.maximum(clearance * inner.spacings[near] - distances, 0)
        points = inner.points.copy()
        points[near] += missing[:, None] * unit_rows(offsets)
        return Spaced(points, inner.spacings)

    def _offsets(self, inner: Spaced) -> tuple[Integers, Floats]:
        """The indices of the points that are near the boundary, and the vector to each from the nearest place on it."""
        wall, point = close_pairs(self._middles, inner, _REACH)
        directions = self._directions[wall]
        from_start = inner.points[point] - self.points.points[wall]
        along = np.clip((from_start * directions).sum(axis=1), 0, self._lengths[wall])
        offsets = from_start - along[:, None] * directions
        nearest_first = np.argsort(np.hypot(*offsets.T), kind="stable")
        near, firsts = np.unique(point[nearest_first], return_index=True)
        return near, offsets[nearest_first[firsts]]


def _pieces_of_one_spacing(outline: Outline, field: SpacingField) -> Pieces:
    """Cut each side so that the integral of 1 / spacing is the same along all its pieces, and is close to 1."""
    samples = outline.sides_in_pieces(1)
    while True:
        spacings = field.at(outline.middles_of(samples))
        is_too_long = outline.lengths_of(samples) > spacings
        if not is_too_long.any():
            break
        samples = samples.halved(is_too_long)

    bounds = np.searchsorted(samples.side, np.arange(len(outline.lengths) + 1))
    cuts = [_cuts(length, samples.share[first:last], spacings[first:last])
            for length, first, last in zip(outline.lengths, bounds[:-1], bounds[1:])]
    return Pieces(np.repeat(np.arange(len(cuts)), [len(shares) - 1 for shares in cuts]),
                  np.concatenate([shares[:-1] for shares in cuts]),
                  np.concatenate([np.diff(shares) for shares in cuts]))


def _cuts(length: float, shares: Floats, spacings: Floats) -> Floats:
    """Where to cut one side, as shares from 0 to 1. It is given as consecutive shares, each with its spacing."""
    integral = np.append(0, np.cumsum(shares / spacings))
    ends = np.append(0, np.cumsum(shares))
    count = max(round(length * np.average(1 / spacings, weights=shares)), 1)
    even = np.arange(count + 1) / count

    # Interpolation would add rounding errors to the points of a side that is not graded.
    if (spacings == spacings[0]).all():
        return np.asarray(even)
    return np.asarray(np.interp(even, integral / integral[-1], ends / ends[-1]))
