"""The points inside a polygon. The unit of length is the largest spacing.

Where the spacing is 1, they are a plain lattice. Elsewhere, finer lattices are thinned to the right density, and the
points that remain push each other apart until they are evenly spaced.
"""

from __future__ import annotations

import numpy as np

from .._arguments import Floats
from . import _nodes
from ._outline import Outline
from ._relaxation import relaxed
from ._spacing_field import Lattice, Spaced, SpacingField, require_memory_to_grade
from ._walls import Walls

# The plain lattice stays this many spacings away from the boundary.
_LATTICE_CLEARANCE = 0.6

# The boundary's own points stand for a strip that is this many spacings wide.
_BOUNDARY_STRIP = 0.5

# In the tip of a wedge, a point may be pushed from one wall to the other. It is dropped if it ends up this near one.
_NO_ROOM = 0.45

# The real root of x³ = x + 1. The fractional parts of column / x + row / x² are spread very evenly between 0 and 1 in
# any patch of a lattice, so the nodes where they are below some share are evenly spread too.
_PLASTIC_NUMBER = 1.324717957244746


def interior_points(outline: Outline, field: SpacingField, walls: Walls) -> Floats:
    plain = _plain_lattice(outline, field, walls)
    if not field.lattices:
        return plain.points
    thinned = np.concatenate([_thinned(lattice, outline, walls) for lattice in field.lattices[1:]])
    require_memory_to_grade(len(thinned))
    graded = relaxed(thinned, Spaced.joined([walls.points, plain]), field, walls)
    has_room = (walls.clearances(graded) > _NO_ROOM) & outline.contains(graded.points)
    return np.vstack([plain.points, graded.points[has_room]])


def _plain_lattice(outline: Outline, field: SpacingField, walls: Walls) -> Spaced:
    points = _nodes.places_of(_nodes.covering(outline.size, 1), 1.0)
    points = points[outline.contains(points)]
    lattice = Spaced(points, field.at(points))
    lattice = lattice.subset(lattice.spacings == 1)
    return lattice.subset(walls.clearances(lattice) >= _LATTICE_CLEARANCE)


def _thinned(lattice: Lattice, outline: Outline, walls: Walls) -> Floats:
    """Of the nodes whose spacing is from one to two steps, keep one in each square of that spacing."""
    is_own = lattice.spacings >= lattice.step
    keys = lattice.keys[is_own]
    nodes = Spaced(_nodes.places_of(keys, lattice.step), lattice.spacings[is_own])
    steps_per_spacing = nodes.spacings / lattice.step

    # Only the share of a node's cell that lies beyond the boundary's strip counts.
    steps_beyond_strip = (walls.clearances(nodes) - _BOUNDARY_STRIP) * steps_per_spacing
    kept_share = np.clip(steps_beyond_strip + 0.5, 0, 1) / steps_per_spacing**2

    columns, rows = _nodes.columns_and_rows(keys)
    thresholds = (0.5 + columns / _PLASTIC_NUMBER + rows / _PLASTIC_NUMBER**2) % 1
    points = nodes.points[thresholds < kept_share]
    return np.asarray(points[outline.contains(points)])
