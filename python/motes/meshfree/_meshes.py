"""Clouds from triangle meshes."""

from __future__ import annotations

import contextlib
import errno
import io
import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _arguments
from .._arguments import must_be
from .._output.vtk import import_meshio
from ._cloud import Cloud, unit_rows
from ._problem import checked_points


def from_mesh(mesh: Any) -> Cloud:
    """The corners of a flat triangle mesh, with its boundary and outward normals.

    The parts are the boundary's loops: ``"outer"``, which is the widest, then ``"hole0"``, ``"hole1"`` and so on.
    Gmsh's named groups of lines are parts too. Points of no triangle are left out, and the others keep their order.

    Parameters
    ----------
    mesh : path or meshio.Mesh
        Any file that meshio reads.

    Returns
    -------
    Cloud
    """
    if isinstance(mesh, (str, os.PathLike)):
        mesh = _read(_arguments.path("mesh", mesh))
    if not (hasattr(mesh, "points") and hasattr(mesh, "cells_dict")):
        raise TypeError(must_be("mesh", "a file's path or a meshio.Mesh", mesh))
    given = checked_points(mesh.points, "the mesh's points")
    kinds = {block.type for block in mesh.cells}
    if "triangle" not in kinds or kinds - {"triangle", "line", "vertex"}:
        raise ValueError(f"the mesh must be of plain triangles, but its cells are {', '.join(sorted(kinds)) or 'none'}")
    corners = np.concatenate([block.data for block in mesh.cells if block.type == "triangle"]).astype(np.int64)
    _arguments.require_all("the triangles", corners, (corners >= 0) & (corners < len(given)), "indices of points")
    used, numbers = np.unique(corners, return_inverse=True)
    if given.shape[1] == 3 and np.ptp(given[used, 2]) > 1e-9 * np.ptp(given[used, :2]):
        raise ValueError("the mesh must lie in a plane of constant z")
    points, triangles = given[used, :2], numbers.reshape(-1, 3)

    # A side of one triangle alone is on the boundary, and its normal points away from the third corner.
    sides = np.concatenate([np.roll(triangles, turn, axis=1) for turn in range(3)])
    _, first, counts = np.unique(sides[:, :2].min(axis=1) * len(points) + sides[:, :2].max(axis=1), return_index=True,
                                 return_counts=True)
    start, end, third = (sides[first[counts == 1], column] for column in range(3))
    along = points[end] - points[start]
    across = along[:, ::-1] * [1, -1]
    across *= -np.sign((across * (points[third] - points[start])).sum(axis=1, keepdims=True))

    # Weights of one over the length give a circle's normal exactly, however unequal the sides.
    normals = np.zeros_like(points)
    for ends in (start, end):
        np.add.at(normals, ends, across / np.maximum((along**2).sum(axis=1, keepdims=True), 1e-300))
    loops = sorted(_loops(start, end), key=lambda loop: -float(np.ptp(points[loop], axis=0).sum()))
    members = {f"hole{number - 1}" if number else "outer": used[loop] for number, loop in enumerate(loops)}
    return Cloud(points, unit_rows(normals),
                 {name: np.isin(used, indices) for name, indices in {**members, **_named_lines(mesh)}.items()})


def _read(file: Path) -> Any:
    meshio = import_meshio("reading a mesh")
    if not file.is_file():
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(file))
    said = io.StringIO()
    try:
        # meshio prints each format that fails, and at last ends the interpreter.
        with contextlib.redirect_stdout(said), contextlib.redirect_stderr(said):
            return meshio.read(str(file))
    except (Exception, SystemExit) as error:
        cause = " ".join(said.getvalue().split()) if isinstance(error, SystemExit) else repr(error)
        raise ValueError(f"meshio cannot read {file}: {cause}") from None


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


def _named_lines(mesh: Any) -> dict[str, NDArray[Any]]:
    tags = mesh.cell_data_dict.get("gmsh:physical", {}).get("line")
    return {} if tags is None else {name: mesh.cells_dict["line"][tags == group[0]].ravel()
                                    for name, group in mesh.field_data.items() if group[-1] == 1}
