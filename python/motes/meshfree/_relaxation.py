"""Evens out scattered points, by letting each push its neighbours away as a compressed spring would.

A spring's length at rest is proportional to the local spacing. The pressure is then the same everywhere when the points
follow that spacing. The constants are in local spacings, and were chosen by trial.
"""

from __future__ import annotations

import numpy as np

from .._arguments import Floats
from ._close_pairs import close_pairs
from ._spacing_field import Spaced, SpacingField
from ._walls import Walls

# The nearest neighbours in a hexagonal lattice are 1.07 apart, and the next ones 1.86. Only the former should push.
_REST_LENGTH = 1.35

# A search for neighbours finds those within this distance.
_REACH = 1.7

# Before the next search, a point moves at most this far. So two points without a spring between them cannot meet.
_LONGEST_DRIFT = 0.45

# Each search starts with the points this far from the boundary. It is more than they drift, so none can pass a wall.
_LEAST_CLEARANCE = 0.55

# A move is the first share of the force, plus the second share of the last move, which hastens the slow motions.
_STEP = 0.3
_MOMENTUM = 0.7

# The number of moves after each search. More searches or more moves make the points little more even.
_MOVES_BY_SEARCH = (10, 16)


def relaxed(points: Floats, fixed: Spaced, field: SpacingField, walls: Walls) -> Spaced:
    """Where the points come to rest between the walls. The fixed points push them, but do not move."""
    moving = walls.pushed_off(Spaced(points, field.at(points)), _LEAST_CLEARANCE)
    for count in _MOVES_BY_SEARCH:
        points = moving.points + _drifts(_Springs(moving, fixed), _LONGEST_DRIFT * moving.spacings, count).T
        moving = walls.pushed_off(Spaced(points, field.at(points)), _LEAST_CLEARANCE)
    return moving


class _Springs:
    """One spring for each close pair of points of which at least the first can move.

    Single precision is enough for the differences between points, and halves the memory that each move has to read.
    """

    def __init__(self, moving: Spaced, fixed: Spaced) -> None:
        everything = Spaced.joined([moving, fixed])
        first, second = close_pairs(moving, everything, _REACH)
        is_listed = first < second
        first = first[is_listed]
        second = second[is_listed]
        spacings = (everything.spacings[first] + everything.spacings[second]) / 2
        self._rest_lengths = (_REST_LENGTH * spacings).astype(np.float32)
        self._offsets = [(axis[first] - axis[second]).astype(np.float32) for axis in everything.points.T]
        self._first = first

        # One more point, which never drifts, stands for all the fixed ones.
        self._second = np.minimum(second, len(moving.points))

    def forces(self, drifts: Floats) -> Floats:
        """The forces on the moving points when they have drifted so far. Both arrays have the shape (2, n)."""
        with_fixed = np.pad(drifts, [(0, 0), (0, 1)]).astype(np.float32)
        dx, dy = (offsets + along[self._first] - along[self._second]
                  for offsets, along in zip(self._offsets, with_fixed))

        # Two points that coincide have no direction in which to push.
        lengths = np.maximum(np.sqrt(dx * dx + dy * dy), 1e-6 * self._rest_lengths)
        force_per_length = np.maximum(self._rest_lengths / lengths - 1, 0)
        count = with_fixed.shape[1]
        forces = [np.bincount(self._first, pushes, count) - np.bincount(self._second, pushes, count)
                  for pushes in (force_per_length * dx, force_per_length * dy)]
        return np.array(forces)[:, :-1]


def _drifts(springs: _Springs, longest: Floats, count: int) -> Floats:
    """How far each point has gone along x and along y after so many moves, as an array of shape (2, n)."""
    drifts = np.zeros((2, len(longest)))
    earlier = drifts
    for _ in range(count):
        wanted = drifts + _STEP * springs.forces(drifts) + _MOMENTUM * (drifts - earlier)
        earlier = drifts
        drifts = wanted * (longest / np.maximum(np.sqrt(wanted[0]**2 + wanted[1]**2), longest))
    return drifts
