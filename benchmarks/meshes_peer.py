"""Linear finite elements in SciPy, for a Laplacian of -1 with u = 0 on the walls of a mesh of triangles."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from motes._arguments import Floats

Indices = NDArray[np.int64]


def extrapolated_elements(points: Floats, triangles: Indices) -> Floats:
    """Solve on the mesh split once and twice, and return Richardson's extrapolation at the given points."""
    split_once = _split(points, triangles)
    coarse = _solve(*split_once)[:len(points)]
    fine = _solve(*_split(*split_once))[:len(points)]
    return fine + (fine - coarse) / 3


def _edges(triangles: Indices) -> tuple[Indices, Indices]:
    """Return the two ends of each edge, and the number of the edge that lies opposite each corner of a triangle."""
    ends = np.sort(triangles[:, [[1, 2], [2, 0], [0, 1]]].reshape(-1, 2), axis=1)
    edges, numbers = np.unique(ends, axis=0, return_inverse=True)
    return edges, numbers.reshape(-1, 3)


def _split(points: Floats, triangles: Indices) -> tuple[Floats, Indices]:
    """Split each triangle into four. The middles of the edges follow the old points."""
    edges, opposite = _edges(triangles)
    nodes = np.hstack([triangles, len(points) + opposite])
    quarters = nodes[:, [[0, 5, 4], [1, 3, 5], [2, 4, 3], [3, 4, 5]]]
    return np.vstack([points, points[edges].mean(axis=1)]), quarters.reshape(-1, 3)


def _solve(points: Floats, triangles: Indices) -> Floats:
    from scipy import sparse
    from scipy.sparse.linalg import splu

    sides = points[triangles[:, [2, 0, 1]]] - points[triangles[:, [1, 2, 0]]]
    areas = np.abs(np.linalg.det(sides[:, :2])) / 2
    entries = sides @ sides.transpose(0, 2, 1) / (4 * areas[:, None, None])
    rows, columns = np.repeat(triangles, 3, axis=1), np.tile(triangles, 3)
    stiffness = sparse.csc_matrix((entries.ravel(), (rows.ravel(), columns.ravel())))
    loads = np.bincount(triangles.ravel(), np.repeat(areas / 3, 3))

    # An edge on a wall belongs to only one triangle.
    edges, opposite = _edges(triangles)
    inside = np.setdiff1d(triangles, edges[np.bincount(opposite.ravel()) == 1])

    # The matrix is positive definite, so it needs no pivoting, which would fill its factors on stretched cells.
    factors = splu(stiffness[inside][:, inside], diag_pivot_thresh=0, options={"SymmetricMode": True})
    u = np.zeros(len(points))
    u[inside] = factors.solve(loads[inside])
    return u
