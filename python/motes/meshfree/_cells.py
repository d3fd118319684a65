"""A mesh as `from_mesh` needs it, whichever reader made it."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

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
    """

    points: Any
    dimensions: int
    blocks: dict[str, Indices]
    groups: dict[str, Indices]

    @staticmethod
    def of_meshio(mesh: Any) -> Cells:
        filled = [block for block in mesh.cells if len(block)]
        dimensions = max([block.dim for block in filled], default=0)
        blocks = {}
        for kind in {block.type for block in filled if block.dim == dimensions}:
            parts = [block.data for block in filled if block.type == kind]

            # Polygons and polyhedra have no fixed number of points. They are refused later, by their kind.
            blocks[kind] = np.empty((0, 0)) if kind.startswith("poly") else np.concatenate(parts).astype(np.int64)
        return Cells(mesh.points, dimensions, blocks, _named_points(mesh, dimensions))


def _named_points(mesh: Any, dimensions: int) -> dict[str, Indices]:
    """The points of each group of cells that have fewer dimensions. A Gmsh group without a name goes by its number."""
    groups = {name: blocks for name, blocks in mesh.cell_sets.items() if not name.startswith("gmsh:")}
    names = {tuple(group): name for name, group in mesh.field_data.items() if np.shape(group) == (2,)}
    listed = set(groups)
    for place, (block, tags) in enumerate(zip(mesh.cells, mesh.cell_data.get("gmsh:physical", ()))):
        for tag in np.unique(tags[tags > 0]):
            name = names.get((tag, block.dim), f"{tag:.0f}")
            if name not in listed:
                groups.setdefault(name, [None] * len(mesh.cells))[place] = np.flatnonzero(tags == tag)
    found = {name: [block.data[np.asarray(cells, np.int64)].ravel() for block, cells in zip(mesh.cells, blocks)
                    if cells is not None and len(cells) and block.dim < dimensions] for name, blocks in groups.items()}
    return {**mesh.point_sets, **{name: np.concatenate(parts) for name, parts in found.items() if parts}}
