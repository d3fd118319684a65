"""Clouds from meshes."""

from __future__ import annotations

import os
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _arguments
from .._arguments import Floats, must_be
from ._cells import Cells
from ._cloud import Cloud
from ._facets import KINDS, boundary_normals
from ._mesh_files import read
from ._problem import checked_points
from ._splitting import split


def from_mesh(mesh: Any) -> Cloud:
    """The nodes of a mesh, with its boundary and outward normals.

    The parts are the boundary's connected pieces: ``"outer"``, which is the widest, then ``"hole0"``, ``"hole1"`` and
    so on. The file's named groups of faces, lines or points are parts too. A group that has a piece's name keeps it,
    and the piece, if it differs, is then ``"outer_loop"`` or the like. Points of no cell are left out, and the others
    keep their order.

    The regions are the file's groups of volumes, or of surfaces in a flat mesh. A group that has a number but no name,
    such as a material's tag, is named by that number, as in ``"2"``.

    Parameters
    ----------
    mesh : path or meshio.Mesh
        Any file that meshio reads, with cells of first or second order: tetrahedra, hexahedra, wedges and pyramids, or
        else triangles and quadrilaterals in one plane. A flat mesh gets the two axes that are nearest to its plane.
        An Abaqus ``.inp`` file gives all its instances, each in its place. If there are several, the sets of their
        parts are named ``"instance.set"``.

    Returns
    -------
    Cloud
    """
    whole = _cells_of(mesh)
    given = checked_points(whole.points, "the mesh's points")
    axes = whole.dimensions
    kinds = sorted(whole.blocks)
    if not kinds or set(kinds) - set(KINDS) or axes > given.shape[1]:
        raise ValueError(f"the mesh must fill an area or a volume with cells of first or second order, but its cells "
                         f"are {', '.join(kinds) or 'none'}; export triangles, quadrilaterals, tetrahedra, hexahedra, "
                         "wedges or pyramids of order 1 or 2")
    blocks = [whole.blocks[kind] for kind in kinds]
    for cells in blocks:
        _arguments.require_all("the cells", cells, (cells >= 0) & (cells < len(given)), "indices of points")
    used = np.unique(np.concatenate([cells.ravel() for cells in blocks]))
    points = given[used] if axes == given.shape[1] else _flattened(given[used])
    renumbered = [(kind, np.searchsorted(used, cells)) for kind, cells in zip(kinds, blocks)]
    normals, pairs = boundary_normals(points, renumbered)
    loops = sorted(_loops(*pairs.T), key=lambda loop: -float(np.ptp(points[loop], axis=0).sum()))
    named = {name: np.isin(used, indices) for name, indices in whole.groups.items()}
    parts = {}
    for number, loop in enumerate(loops):
        name, mask = f"hole{number - 1}" if number else "outer", np.isin(used, used[loop])
        parts[name if np.array_equal(named.get(name, mask), mask) else f"{name}_loop"] = mask
    regions = {name: np.isin(used, np.concatenate([cells.ravel() for cells in region]))
               for name, region in whole.regions.items()}
    cells_of_regions = [[np.searchsorted(used, cells) for cells in region] for region in whole.regions.values()]
    return Cloud(points, normals, {**parts, **named}, regions, _mesh=split(points, renumbered, cells_of_regions))


def _cells_of(mesh: Any) -> Cells:
    if isinstance(mesh, (str, os.PathLike)):
        return read(_arguments.path("mesh", mesh))
    if not (hasattr(mesh, "points") and hasattr(mesh, "cells_dict")):
        raise TypeError(must_be("mesh", "a file's path or a meshio.Mesh", mesh))
    return Cells.of_meshio(mesh)


def _flattened(points: Floats) -> Floats:
    offsets = points - points.mean(axis=0)
    normal = np.linalg.svd(offsets, full_matrices=False)[2][-1]
    if np.ptp(offsets @ normal) > 1e-5 * np.ptp(offsets):
        raise ValueError("the mesh must lie in one plane, or fill a volume; a curved surface has no inside")
    dropped = int(np.abs(normal).round(9)[::-1].argmax())
    kept = [axis for axis in range(3) if axis != 2 - dropped]
    if np.ptp(points[:, 2 - dropped]) <= 1e-9 * np.ptp(offsets):
        return np.ascontiguousarray(points[:, kept])
    frame, sizes = np.linalg.qr(np.column_stack([normal, np.eye(3)[:, kept]]))
    return np.asarray(points @ (frame * np.sign(np.diag(sizes)))[:, 1:])


def _loops(start: NDArray[Any], end: NDArray[Any]) -> list[list[int]]:
    joined: dict[int, list[int]] = {}
    for one, other in zip(map(int, start), map(int, end)):
        joined.setdefault(one, []).append(other)
        joined.setdefault(other, []).append(one)
    loops = []
    while joined:
        loops.append([next(iter(joined))])
        for point in loops[-1]:
            loops[-1].extend(joined.pop(point, ()))
    return loops
