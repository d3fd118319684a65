"""A mesh as `from_mesh` needs it, whichever reader made it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ._meshio_groups import cell_groups, points_of_groups

Indices = NDArray[Any]


class Cells(NamedTuple):
    """A mesh without the faces and lines that only mark its boundary.

    Attributes
    ----------
    points : array_like, shape (n, 2) or (n, 3)
    dimensions
        Those of the cells in `blocks`.
    blocks
        For each kind of cell, under meshio's name for it, the indices of each cell's points.
    groups
        The indices of the points of each named group of faces, lines or points.
    regions
        For each named group of the cells in `blocks`, arrays that have a row of points for each of its cells.
    """

    points: Any
    dimensions: int
    blocks: dict[str, Indices]
    groups: dict[str, Indices]
    regions: dict[str, list[Indices]]

    @staticmethod
    def of_meshio(mesh: Any) -> Cells:
        filled = [block for block in mesh.cells if len(block)]
        dimensions = max([block.dim for block in filled], default=0)
        blocks = {}
        for kind in {block.type for block in filled if block.dim == dimensions}:
            parts = [block.data for block in filled if block.type == kind]

            # Polygons and polyhedra have no fixed number of points. They are refused later, by their kind.
            blocks[kind] = np.empty((0, 0)) if kind.startswith("poly") else np.concatenate(parts).astype(np.int64)
        named_cells = cell_groups(mesh)
        groups = {**mesh.point_sets, **points_of_groups(mesh, named_cells, range(dimensions))}
        regions: dict[str, list[Indices]] = {}
        for members in named_cells:
            block = mesh.cells[members.block]
            if block.dim == dimensions and not block.type.startswith("poly"):
                regions.setdefault(members.name, []).append(block.data[members.cells])
        return Cells(mesh.points, dimensions, blocks, groups, regions)
