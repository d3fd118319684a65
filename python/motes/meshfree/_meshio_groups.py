"""The groups of cells in a meshio.Mesh, which holds them either as sets of cells or as a tag on each cell."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._errors import warn

# meshio's names for the cell data that hold a material's or a boundary's number. The first that a mesh has is used.
# Each comes with the tag of a cell that is in no group, if its format has such a tag.
_TAG_DATA = {
    "gmsh:physical": 0,
    "cell_tags": 0,  # Salome's MED format.
    "CellEntityIds": -1,  # The VTK files that Gmsh writes.
    "MaterialIDs": None,  # The VTK files of OpenGeoSys.
    "avsucd:material": None,
    "medit:ref": None,
    "nastran:ref": None,
    "netgen:index": None,
    "tetgen:ref": None,
    "ugrid:ref": None,
}

# meshio starts the names of FLAC3D's groups like this.
_FLAC3D_PREFIXES = ("zone:", "face:")


class Members(NamedTuple):
    """The cells that a group has in one of the mesh's blocks, as indices within that block."""

    name: str
    block: int
    cells: NDArray[Any]


def cell_groups(mesh: Any) -> list[Members]:
    """The members of all groups. Where a set and a tag have the same name, the set counts."""
    tagged = [members for members in _members_by_tag(mesh) if members.name not in mesh.cell_sets]
    return [*_members_of_sets(mesh), *tagged]


def points_of_groups(mesh: Any, groups: list[Members], dimensions: Collection[int]) -> dict[str, NDArray[Any]]:
    """The indices of the points of each group, counting only its cells of these dimensions."""
    found: dict[str, list[NDArray[Any]]] = {}
    for members in groups:
        block = mesh.cells[members.block]

        # A polyhedron is a list of faces, not of points. Its mesh is refused later.
        if block.dim in dimensions and not block.type.startswith("polyhedron"):
            found.setdefault(members.name, []).append(block.data[members.cells].ravel())
    return {name: np.concatenate(points) for name, points in found.items()}


def _members_of_sets(mesh: Any) -> Iterator[Members]:
    sizes = [len(block) for block in mesh.cells]
    for name, listed in mesh.cell_sets.items():
        if name.startswith("gmsh:"):
            continue  # These sets describe the geometry, and list no cells.
        members = [Members(name, block, cells) for block, cells in enumerate(listed[:len(sizes)])
                   if cells is not None and len(cells)]
        try:
            yield from [each._replace(cells=_indices_in_block(each, sizes)) for each in members]
        except (IndexError, TypeError, ValueError):
            warn(f"the mesh's cell set {name!r} is left out, because it does not hold the indices of cells for each "
                 "block. If the mesh comes from an Abaqus file, give from_mesh the file's path", UserWarning)


def _indices_in_block(members: Members, sizes: list[int]) -> NDArray[Any]:
    """Raises an IndexError if the block has no such cells."""
    cells = np.asarray(members.cells, np.int64)
    earlier_cells = sum(sizes[:members.block])
    if members.name.startswith(_FLAC3D_PREFIXES) and cells.min() >= earlier_cells:
        # meshio 5 counts the cells of FLAC3D's groups through all blocks.
        cells = cells - earlier_cells
    return np.asarray(np.arange(sizes[members.block])[cells])


def _members_by_tag(mesh: Any) -> Iterator[Members]:
    key = next((key for key in _TAG_DATA if key in mesh.cell_data), None)
    if key is None:
        return
    tags_by_block = [np.ravel(tags) for tags in mesh.cell_data[key]]

    # A program that has no groups to write gives every cell the tag zero.
    tagged_dimensions = {block.dim for block, tags in zip(mesh.cells, tags_by_block) if tags.any()}
    for number, (block, tags) in enumerate(zip(mesh.cells, tags_by_block)):
        if block.dim not in tagged_dimensions or len(tags) != len(block):
            continue
        for tag in np.unique(tags):
            if tag != _TAG_DATA[key]:
                cells = np.flatnonzero(tags == tag)
                yield from (Members(name, number, cells) for name in names_of_tag(mesh, tag, block.dim))


def names_of_tag(mesh: Any, tag: float, dimension: int) -> list[str]:
    """The names of the groups that a tag stands for. A group without a name goes by its number."""
    # In the MED format, a tag stands for all the groups that its cells are in.
    families = getattr(mesh, "cell_tags", {})
    if tag in families:
        return list(families[tag])
    names = [name for name, group in mesh.field_data.items() if np.array_equal(group, (tag, dimension))]
    return names or [f"{tag:.0f}"]
