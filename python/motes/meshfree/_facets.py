"""The facets of a mesh's boundary, and the normals that they give its points."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from ._cloud import unit_rows

Indices = NDArray[Any]

# For each shape, its facets' corners in order, and the corners between which its further nodes lie, in VTK's order.
_SHAPES = {
    "triangle": ("01 12 20", "01 12 20"),
    "quad": ("01 12 23 30", "01 12 23 30"),
    "tetra": ("012 013 123 023", "01 12 02 03 13 23"),
    "hexahedron": ("0123 4567 0154 1265 2376 3047",
                   "01 12 23 30 45 56 67 74 04 15 26 37 0374 1265 0154 2376 0123 4567"),
    "wedge": ("012 345 0143 1254 2035", "01 12 20 34 45 53 03 14 25 0143 1254 2035"),
    "pyramid": ("0123 014 124 234 304", "01 12 23 30 04 14 24 34 0123"),
}

# meshio leaves the further nodes of Gmsh's wedge18 and pyramid14 in Gmsh's order, and those of VTK's in VTK's.
_GMSH_ORDERS = {
    "wedge18": "01 02 03 12 14 25 34 35 45 0143 0253 1254",
    "pyramid14": "01 03 04 12 14 23 24 34 0123",
}
KINDS = (*_SHAPES, "triangle6", "triangle7", "quad8", "quad9", "tetra10", "hexahedron20", "hexahedron27", "wedge15",
         "wedge18", "pyramid13", "pyramid14")


class Layout(NamedTuple):
    """The places of a cell's nodes, by the cell's own numbers of them.

    Attributes
    ----------
    corners
        How many of the first nodes are corners.
    faces
        The corners of each face in turn, or the two ends of each side of a plane cell.
    further
        The node that lies between the corners of an edge or of a face, for each that has one.
    """

    corners: int
    faces: list[list[int]]
    further: dict[frozenset[int], int]

    @staticmethod
    def of(points: Floats, kind: str, cells: Indices) -> Layout:
        faces, between = (text.split() for text in _SHAPES[kind.rstrip("0123456789")])
        corners = len(set("".join(faces)))
        if kind in _GMSH_ORDERS:
            between = min(between, _GMSH_ORDERS[kind].split(), key=lambda order: _misfit(points, cells, order))
        further = {frozenset(map(int, ends)): node
                   for node, ends in enumerate(between, corners) if node < cells.shape[1]}
        return Layout(corners, [list(map(int, face)) for face in faces], further)

    def distinct(self, cells: Indices) -> Indices:
        """The index of each cell's first listing. A file lists a cell of two groups twice."""
        return np.unique(row_labels(np.sort(cells[:, :self.corners], axis=1)), return_index=True)[1]


def boundary_normals(points: Floats, blocks: list[tuple[str, Indices]]) -> tuple[Floats, Indices]:
    """The outward normal at each point, and pairs of points that join up each piece of the boundary."""
    nodes, turned, angles, weights, pairs = [], [], [], [], []
    for ring, middle, inner in _outer_facets(points, blocks):
        at = points[ring]
        if points.shape[1] == 2:
            ends = np.stack([ring[:, :-1], ring[:, 1:]], axis=-1).reshape(-1, 2)
            along = points[ends[:, 1]] - points[ends[:, 0]]
            across = (along[:, ::-1] * [1, -1]).reshape(len(ring), -1, 2).repeat(2, axis=1)
            node, angle = ends.ravel(), np.ones(ends.size)
            weight = 1 / np.maximum(np.hypot(*along.T), 1e-150).repeat(2)
        else:
            ahead, behind, inward = np.roll(at, -1, axis=1) - at, np.roll(at, 1, axis=1) - at, at.mean(1)[:, None] - at
            angle = np.arccos(np.clip((_unit(ahead) * _unit(behind)).sum(axis=-1), -1, 1))
            across = np.where((angle < 2.6)[..., None], np.cross(ahead, behind), np.cross(ahead - behind, inward))
            weight = np.sin(np.minimum(angle, 2.6)) / np.maximum(
                np.linalg.norm(ahead, axis=-1) * np.linalg.norm(behind, axis=-1), 1e-300)
            ring = np.hstack([ring, middle])
            across = np.hstack([across, across.sum(axis=1)[:, None][:, :middle.shape[1]]])
            node, angle, weight = (each.ravel() for each in (
                ring, *(np.pad(each, [(0, 0), (0, middle.shape[1])], "edge") for each in (angle, weight))))
        sense = np.sign((across.sum(axis=1) * (at.mean(axis=1) - inner)).sum(axis=1))
        nodes.append(node)
        turned.append(_unit(across * sense[:, None, None]).reshape(-1, points.shape[1]))
        angles.append(angle)
        weights.append(weight)
        pairs.append(np.stack([ring[:, :-1].ravel(), ring[:, 1:].ravel()], axis=1))
    if not nodes:
        raise ValueError("the mesh has no boundary")
    lists: list[Any] = [pairs, nodes, turned, angles, weights]
    joined, *shares = (np.concatenate(each) for each in lists)
    return _averaged(points, joined, *shares), joined


def _averaged(points: Floats, pairs: Indices, nodes: Indices, normals: Floats, angles: Floats,
              weights: Floats) -> Floats:
    """Max's weights (1999) give a sphere's normal exactly, however unequal the facets. A corner's is halfway."""
    def mean(where: Indices, vectors: Floats) -> Floats:
        return np.column_stack([np.bincount(where, part, len(points)) for part in vectors.T])

    smooth, halfway = (mean(nodes, normals * each[:, None]) for each in (weights, angles))
    is_sharp = np.bincount(nodes, (normals * unit_rows(halfway)[nodes]).sum(axis=1) < 0.93, len(points)) > 0

    # At the tip of a crack the normals cancel, and the outside lies along it.
    along = mean(pairs.ravel(), unit_rows(points[pairs[:, ::-1].ravel()] - points[pairs.ravel()]))
    halfway = np.where(np.linalg.norm(halfway, axis=1, keepdims=True) < 1e-9, along, halfway)
    return unit_rows(np.where(is_sharp[:, None], halfway, smooth))


def _outer_facets(points: Floats, blocks: list[tuple[str, Indices]]) -> list[tuple[Indices, Indices, Floats]]:
    """Those of one cell alone: the nodes around each, its middle node if it has one, and its cell's centre."""
    facets, keys = [], []
    for kind, cells in blocks:
        layout = Layout.of(points, kind, cells)
        further = layout.further
        cells = cells[layout.distinct(cells)]
        for face in layout.faces:
            ring = [node for one, other in zip(face, face[1:] + face[:1])
                    for node in (one, further.get(frozenset((one, other)))) if node is not None]
            middle = [further[frozenset(face)]] if len(face) > 2 and frozenset(face) in further else []
            facets.append((cells, ring[:2 + bool(further)] if len(face) == 2 else ring, middle))
            own = np.sort(cells[:, face], axis=1)
            keys.append(np.pad(own, [(0, 0), (0, 4 - len(face))], "edge"))
    labels = row_labels(np.concatenate(keys))
    lone = np.split(np.bincount(labels)[labels] == 1, np.cumsum([len(key) for key in keys]))
    return [(cells[outer][:, ring], cells[outer][:, middle], points[cells[outer]].mean(axis=1))
            for (cells, ring, middle), outer in zip(facets, lone) if outer.any()]


def _misfit(points: Floats, cells: Indices, between: list[str]) -> float:
    """How far in all the cells' further nodes are from the middles of the corners between which they should lie."""
    total = 0.0
    for node, ends in enumerate(between, cells.shape[1] - len(between)):
        middles = points[cells[:, list(map(int, ends))]].mean(axis=1)
        total += float(np.abs(points[cells[:, node]] - middles).sum())
    return total


def row_labels(rows: Indices) -> Indices:
    """The same number for equal rows."""
    labels = np.zeros(len(rows), np.int64)
    for column in rows.T:
        labels = np.unique(labels * (rows.max() + 1) + column, return_inverse=True)[1]
    return labels


def _unit(vectors: Floats) -> Floats:
    return unit_rows(vectors.reshape(-1, vectors.shape[-1])).reshape(vectors.shape)
