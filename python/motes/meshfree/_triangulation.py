"""Joins the points of a cloud that has no mesh into triangles or tetrahedra."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._arguments import Floats
from .._memory import require_memory
from .._native import library
from .._native.compute import Compute
from ._cloud import unit_rows
from ._simplices import Indices

# The first guess of the indices that a triangulation needs for each point, in the plane and in space. Random points
# have 2 triangles or 6.8 tetrahedra each.
_INDICES_PER_POINT = {2: 7, 3: 32}

# While it is built, a triangulation takes about this many bytes for each of those indices.
_BYTES_PER_INDEX = 40

# A cloud that is longer than wide by more than this may have been stretched. Less stretch than this does no harm.
_ELONGATED = 3

# The shapes of simplices are judged from a sample of about this many.
_SAMPLE = 2000

# The simplices of a random cloud have a longest edge of less than this many times their shortest, on average.
_EVEN_EDGES = 3


@dataclass(frozen=True, eq=False)
class Triangulation:
    """A mesh, which may leave out some interior points, and may have flat simplices.

    Attributes
    ----------
    simplices, facets
        As in a `Mesh`.
    misfits : ndarray of int
        The points at which the mesh's boundary is not the one that the cloud's normals describe.
    unevenness : float
        The typical ratio of a simplex's longest edge to its shortest, in the coordinates in which it was made.
    """

    simplices: Indices
    facets: Indices
    misfits: Indices
    unevenness: float = 1.0


def triangulate(points: Floats, normals: Floats, threads: int | None) -> Triangulation:
    """A long cloud is either a long part with even spacing or a stretched one, so both readings may be tried."""
    offsets = points - points.mean(axis=0)
    offsets /= np.abs(offsets).max()
    plain = _delaunay(offsets, normals, threads)
    if plain.unevenness < _EVEN_EDGES and not len(plain.misfits):
        return plain

    _, widths, axes = np.linalg.svd(offsets, full_matrices=False)
    if widths[0] < _ELONGATED * widths[-1] or widths[-1] == 0:
        return plain
    # This matrix is symmetric and positive definite, so it keeps the sign of every volume.
    to_round = axes.T @ np.diag(widths[0] / widths) @ axes
    rounded = _delaunay(offsets @ to_round, _carried(normals, to_round), threads)
    return min(plain, rounded, key=lambda each: (len(each.misfits), each.unevenness))


def _carried(normals: Floats, stretch: Floats) -> Floats:
    """The normals after a stretch of the points.

    The rule for a smooth surface would turn a corner's halfway normal almost into that of one side. It would also spoil
    the normals of a cloud whose points alone were squeezed. Adding the old normal keeps both well inside their range.
    """
    return unit_rows(unit_rows(normals @ np.linalg.inv(stretch)) + unit_rows(normals))


def _delaunay(points: Floats, normals: Floats, threads: int | None) -> Triangulation:
    count, axes = points.shape
    points = np.ascontiguousarray(points)
    normals = np.ascontiguousarray(normals)
    sizes = np.zeros(3, np.int64)

    def attempt(room: int) -> Indices:
        require_memory(f"the triangulation of {count:,} points", _BYTES_PER_INDEX * room)
        indices = np.empty(room, np.int64)
        Compute("cpu", threads).call(
            lambda on: library.call("triangulate", axes, count, points, normals, on, sizes, indices, room),
            np.inf, None, "triangulation")
        return indices

    found = attempt(_INDICES_PER_POINT[axes] * count)
    ends = np.cumsum(sizes * [axes + 1, axes, 1])
    if ends[-1] > len(found):
        found = attempt(int(ends[-1]))
    simplices, facets, misfits, _ = np.split(found, ends)
    simplices = simplices.reshape(-1, axes + 1)
    return Triangulation(simplices, facets.reshape(-1, axes), misfits, _unevenness(points, simplices))


def _unevenness(points: Floats, simplices: Indices) -> float:
    if not len(simplices):
        return np.inf
    corners = points[simplices[::len(simplices) // _SAMPLE + 1]]
    first, second = np.triu_indices(simplices.shape[1], 1)
    lengths = np.maximum(np.linalg.norm(corners[:, first] - corners[:, second], axis=2), np.finfo(float).eps)
    return float(np.exp(np.log(lengths.max(axis=1) / lengths.min(axis=1)).mean()))
