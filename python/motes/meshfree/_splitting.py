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


def split(points: Floats, blocks: list[tuple[str, Indices]]) -> Mesh | None:
    """The mesh of simplices, or None if some cell is so distorted that its simplices are flat or overlap."""
    found = []
    for kind, cells in blocks:
        layout = Layout.of(points, kind, cells)
        distinct = cells[layout.distinct(cells)]
        found += [_simplices_of(points, distinct, piece) for piece in _pieces(layout, cells.shape[1])]
    simplices = np.concatenate(found).astype(np.int64)
    signs = orientations(points, simplices)
    if not signs.all() or not np.bincount(simplices.ravel(), minlength=len(points)).all():
        return None
    simplices[signs < 0, :2] = simplices[signs < 0, 1::-1]
    facets = _boundary_of(simplices)
    return None if facets is None else Mesh(frozen(simplices), frozen(facets))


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


def _simplices_of(points: Floats, cells: Indices, piece: _Piece) -> Indices:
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
    simplices = np.concatenate(cones)

    # A face that holds the apex gives no simplex, and neither does one that has collapsed to a line.
    return np.asarray(simplices[np.diff(np.sort(simplices, axis=1), axis=1).all(axis=1)])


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
