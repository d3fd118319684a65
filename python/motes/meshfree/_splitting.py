"""Splits a mesh's cells into triangles or tetrahedra, without adding a node or leaving one out.

A cell of first order is one convex piece. A cell of second order is cut into several: a piece at each corner, which
reaches to the middles of the edges, and the core that is left. Each piece is then split by joining one of its nodes,
the apex, to all its faces. A face with four corners is split from its lowest-numbered node, so that the two cells
which share it agree. This is the pulling triangulation.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._arguments import Floats
from .._storage import frozen
from ._facets import Layout, row_labels
from ._simplices import Indices, Mesh, orientations

# These are the facets of a triangle and of a tetrahedron of positive volume, ordered so that their normals point out.
_OUTWARD_FACETS = {2: [[0, 1], [1, 2], [2, 0]], 3: [[0, 2, 1], [0, 1, 3], [1, 2, 3], [0, 3, 2]]}

# Distances that differ by less than this share count as equal, so that rounding does not choose a rectangle's diagonal.
_SAME_DISTANCE = 1e-6


class _Piece(NamedTuple):
    """A convex part of a cell, by the cell's own numbers of its nodes. Without an apex, each cell chooses its own."""

    faces: list[list[int]]
    apex: int | None = None


def split(points: Floats, blocks: list[tuple[str, Indices]], regions: list[list[Indices]]) -> Mesh | None:
    """The mesh of simplices, or None if some cell is so distorted that its simplices are flat or overlap.

    Each region is given by the points of its cells, in arrays with a row for each cell.
    """
    found = []
    for (kind, cells), materials in zip(blocks, _materials([cells for _, cells in blocks], regions)):
        layout = Layout.of(points, kind, cells)
        distinct = layout.distinct(cells)
        found += [(cones, materials[distinct]) for piece in _pieces(layout, cells.shape[1])
                  for cones in _cones(points, cells[distinct], piece)]
    simplices, materials = (np.concatenate(each).astype(np.int64) for each in zip(*found))

    # A face that holds the apex gives no simplex, and neither does one that has collapsed to a line.
    is_whole = np.diff(np.sort(simplices, axis=1), axis=1).all(axis=1)
    simplices, materials = simplices[is_whole], materials[is_whole]
    signs = orientations(points, simplices)
    if not signs.all() or not np.bincount(simplices.ravel(), minlength=len(points)).all():
        return None
    simplices[signs < 0, :2] = simplices[signs < 0, 1::-1]
    facets = _boundary_of(simplices)
    return None if facets is None else Mesh(frozen(simplices), frozen(facets), frozen(materials))


def _materials(blocks: list[Indices], regions: list[list[Indices]]) -> list[Indices]:
    """For each cell of each block a number, which is the same for cells that belong to the same regions."""
    if not regions:
        return [np.zeros(len(cells), np.int64) for cells in blocks]

    # Cells are known by their points. Those with fewer points than others repeat their last one.
    lists = [*blocks, *(cells for region in regions for cells in region)]
    width = max(cells.shape[1] for cells in blocks)
    padded = [np.pad(cells, [(0, 0), (0, width - cells.shape[1])], "edge") for cells in lists]
    labels = row_labels(np.concatenate(padded))
    in_lists = iter(np.split(labels, np.cumsum([len(cells) for cells in lists])))
    in_blocks = [next(in_lists) for _ in blocks]
    materials = np.zeros(labels.max() + 1, np.int64)
    unused = 1
    for region in regions:
        members = np.concatenate([next(in_lists) for _ in region])
        earlier, renumbered = np.unique(materials[members], return_inverse=True)
        materials[members] = unused + renumbered
        unused += len(earlier)
    return [materials[own] for own in in_blocks]


def _pieces(layout: Layout, nodes: int) -> list[_Piece]:
    if not layout.further:
        return [_Piece(layout.faces)]
    middles = {ends: node for ends, node in layout.further.items() if len(ends) == 2}
    has_centre = nodes > layout.corners + len(layout.further)
    pieces, core = [], []
    for corner in range(layout.corners):
        cut = _ring_around(corner, layout.faces, middles)
        pieces.append(_Piece([cut], apex=corner))
        core.append(cut)
    apex = None
    for face in layout.faces:
        if len(face) == 2:
            continue
        ring = [middles[frozenset(edge)] for edge in _edges(face)]
        centre = layout.further.get(frozenset(face))
        if centre is None:
            core.append(ring)
        else:
            core += [[centre, *edge] for edge in _edges(ring)]
            apex = centre
    return [*pieces, _Piece(core, nodes - 1 if has_centre else apex)]


def _edges(ring: list[int]) -> list[tuple[int, int]]:
    return list(zip(ring, ring[1:] + ring[:1]))


def _ring_around(corner: int, faces: list[list[int]], middles: dict[frozenset[int], int]) -> list[int]:
    """The middles of the edges that meet at a corner, in turn."""
    ends = [end for edge in middles if corner in edge for end in edge - {corner}]
    if len(ends) == 4:  # The tip of a pyramid is joined to the corners of the base, which are in turn already.
        ends = next(face for face in faces if corner not in face)
    return [middles[frozenset((corner, end))] for end in ends]


def _cones(points: Floats, cells: Indices, piece: _Piece) -> list[Indices]:
    """For each triangle or segment of the piece's surface, the simplex that joins it to the apex in each cell."""
    apexes = _apexes(points, cells, piece)
    cones = []
    for face in piece.faces:
        ring = cells[:, face]
        if len(face) == 4:
            turned = (ring.argmin(axis=1)[:, None] + np.arange(4)) % 4
            ring = np.take_along_axis(ring, turned, axis=1)
            cones += [np.column_stack([apexes, ring[:, half]]) for half in ([0, 1, 2], [0, 2, 3])]
        else:
            cones.append(np.column_stack([apexes, ring]))
    return cones


def _apexes(points: Floats, cells: Indices, piece: _Piece) -> Indices:
    if piece.apex is not None:
        return cells[:, piece.apex]
    nodes = np.sort(cells[:, sorted({node for face in piece.faces for node in face})], axis=1)
    if any(len(face) == 4 for face in piece.faces) or nodes.shape[1] == points.shape[1] + 1:
        return nodes[:, 0]

    # No face is split, so any node may be the apex. The one nearest to the centre gives the shortest diagonal.
    places = points[nodes]
    distances = np.linalg.norm(places - places.mean(axis=1, keepdims=True), axis=2)
    is_nearest = distances <= (1 + _SAME_DISTANCE) * distances.min(axis=1, keepdims=True)
    return np.asarray(nodes[np.arange(len(nodes)), is_nearest.argmax(axis=1)])


def _boundary_of(simplices: Indices) -> Indices | None:
    """The facets of one simplex alone, or None if two simplices lie on the same side of a facet."""
    axes = simplices.shape[1] - 1
    facets = simplices[:, _OUTWARD_FACETS[axes]].reshape(-1, axes)
    labels = row_labels(np.sort(facets, axis=1))
    inversions = sum(facets[:, first] > facets[:, second] for second in range(axes) for first in range(second))
    if np.bincount(2 * labels + inversions % 2).max() > 1:
        return None
    return np.asarray(facets[np.bincount(labels)[labels] == 1])
