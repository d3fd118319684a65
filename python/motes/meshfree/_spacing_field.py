"""The spacing at every place in a polygon. It is as large as it can be, without growing too fast anywhere.

A demand for the spacing s at the place p allows at most s + GROWTH * |x - p| at x, and the field is the least of these
cones. It is kept on lattices whose steps are 1, 1/2, 1/4 and so on, since it may vary a millionfold. Each lattice has
nodes only where the spacing is below two of its steps. The unit of length is the largest spacing.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._arguments import Floats
from .._memory import require_memory
from . import _nodes
from ._cloud import require_memory_for
from ._nodes import ROW
from ._outline import Integers, Mask

# The spacing grows by at most this share from a point to the next.
GROWTH = 0.1

# The corners of a cell, as the columns and rows from its lower left one.
_CORNERS = ((0, 0), (1, 0), (0, 1), (1, 1))

# A node's eight neighbours, as the difference of the keys and the distance in steps.
_NEIGHBOURS = [(column + ROW * row, float(np.hypot(column, row)))
               for column in (-1, 0, 1) for row in (-1, 0, 1) if column or row]

# While graded points are being placed, each needs about this much memory, mostly for the pairs that it is in.
_BYTES_PER_GRADED_POINT = 1000


class Spaced(NamedTuple):
    """Points, each with a spacing."""

    points: Floats
    spacings: Floats

    @staticmethod
    def joined(several: list[Spaced]) -> Spaced:
        return Spaced(np.concatenate([each.points for each in several]),
                      np.concatenate([each.spacings for each in several]))

    def subset(self, mask: Mask) -> Spaced:
        return Spaced(self.points[mask], self.spacings[mask])


class Lattice(NamedTuple):
    """The spacing at some nodes, whose keys are sorted."""

    step: float
    keys: Integers
    spacings: Floats


def require_memory_to_grade(count: float) -> None:
    """Refuse so many graded points if the cloud would not fit, or else the work of placing them."""
    require_memory_for(count)
    require_memory(f"grading a cloud of {count:.3g} points", int(_BYTES_PER_GRADED_POINT * count),
                   lambda _: "raise the spacing")


class SpacingField:
    """Its `lattices` run from the coarsest to the finest. There are none if the spacing is 1 everywhere."""

    def __init__(self, demands: Spaced) -> None:
        # A demand belongs to the lattice for which it is from one to two steps.
        levels = np.ceil(-np.log2(demands.spacings)).astype(np.int64)
        self.lattices: list[Lattice] = []
        if levels.max(initial=0) == 0:
            return
        inherited = Lattice(0.0, np.empty(0, np.int64), np.empty(0))
        for level in range(levels.max(), -1, -1):
            step = 0.5**level
            is_own = (levels == level) & (demands.spacings < 1)
            lattice = _seeded(step, demands.subset(is_own), inherited)

            # The coarsest lattice needs only the cells in which the spacing reaches 1.
            limit = min(2 * step, 1 + 2 * GROWTH)
            lattice = _spread(lattice, limit)
            inherited = _on_coarser_nodes(lattice)
            is_kept = lattice.spacings < limit
            self.lattices.insert(0, Lattice(step, lattice.keys[is_kept], lattice.spacings[is_kept]))

    def at(self, points: Floats) -> Floats:
        """The spacing at each point, from the finest lattice that has the point's whole cell."""
        spacings = np.ones(len(points))
        covered = np.arange(len(points))
        for lattice in self.lattices:
            covered = covered[spacings[covered] < 2 * lattice.step]
            if len(lattice.keys) == 0:
                break
            interpolated = _interpolated(lattice, points[covered])
            is_known = np.isfinite(interpolated)
            covered = covered[is_known]
            spacings[covered] = interpolated[is_known]
        return np.minimum(spacings, 1)


def _seeded(step: float, demands: Spaced, inherited: Lattice) -> Lattice:
    """The inherited nodes, and the corners of the cell of each demand."""
    cells, offsets = _nodes.cells_of(demands.points, step)
    keys = [inherited.keys]
    spacings = [inherited.spacings]
    for column, row in _CORNERS:
        distances = step * np.hypot(offsets[:, 0] - column, offsets[:, 1] - row)
        keys.append(cells + column + ROW * row)
        spacings.append(demands.spacings + GROWTH * distances)
    return _least_at_each_node(step, keys, spacings)


def _spread(lattice: Lattice, limit: float) -> Lattice:
    """Let each node bound the spacing of its neighbours, until nothing below the limit changes any more.

    This is the Bellman-Ford method for shortest paths. Each round adds to the spacing, so there are few rounds.
    """
    changed = lattice
    while len(changed.keys):
        keys = []
        spacings = []
        for difference, distance in _NEIGHBOURS:
            neighbours = changed.keys + difference
            bounds = changed.spacings + GROWTH * distance * lattice.step
            places, is_known = _nodes.find(neighbours, lattice.keys)
            is_lower = (bounds < limit) & (~is_known | (bounds < lattice.spacings[places]))
            keys.append(neighbours[is_lower])
            spacings.append(bounds[is_lower])
        changed = _least_at_each_node(lattice.step, keys, spacings)
        lattice = _least_at_each_node(lattice.step, [lattice.keys, changed.keys], [lattice.spacings, changed.spacings])

        # There are from one to four nodes for each point.
        require_memory_to_grade(len(lattice.keys) / 2)
    return lattice


def _least_at_each_node(step: float, keys: list[Integers], spacings: list[Floats]) -> Lattice:
    all_keys = np.concatenate(keys)
    order = np.argsort(all_keys, kind="stable")
    all_keys = all_keys[order]
    firsts = np.flatnonzero(np.diff(all_keys, prepend=all_keys[:1] - 1))
    return Lattice(step, all_keys[firsts], np.minimum.reduceat(np.concatenate(spacings)[order], firsts))


def _on_coarser_nodes(lattice: Lattice) -> Lattice:
    """The nodes that the lattice of twice the step has too."""
    columns, rows = _nodes.columns_and_rows(lattice.keys)
    is_shared = (columns % 2 == 0) & (rows % 2 == 0)
    return Lattice(2 * lattice.step, lattice.keys[is_shared] // 2, lattice.spacings[is_shared])


def _interpolated(lattice: Lattice, points: Floats) -> Floats:
    """Bilinear interpolation. It gives NaN where a corner of the cell is missing."""
    cells, offsets = _nodes.cells_of(points, lattice.step)
    total = np.zeros(len(points))
    for column, row in _CORNERS:
        places, is_known = _nodes.find(cells + column + ROW * row, lattice.keys)
        weights = (1 - np.abs(offsets[:, 0] - column)) * (1 - np.abs(offsets[:, 1] - row))
        total += weights * np.where(is_known, lattice.spacings[places], np.nan)
    return total
