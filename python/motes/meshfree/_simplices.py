"""The triangles or tetrahedra that join the points of a cloud which was made from a mesh."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _arguments
from .._arguments import Floats
from .._storage import frozen, stored_array

Indices = NDArray[np.int64]

# A simplex counts as flat if its volume is below this share of the product of its edges' lengths at its first node.
# That is far above rounding, and far below the share in any cell of a boundary layer.
_FLAT = 1e-13


class Mesh(NamedTuple):
    """A conforming mesh of simplices that uses every point. It holds only indices, since the points may be moved.

    Attributes
    ----------
    simplices : ndarray, shape (m, d + 1)
        Each one's points, in an order that makes its volume positive.
    facets : ndarray, shape (b, d)
        The points of each segment or triangle of the boundary. The domain lies to the left of a segment, and a
        triangle runs anticlockwise as seen from outside.
    materials : ndarray, shape (m,)
        A number for each simplex, which is the same for those that belong to the same regions.
    """

    simplices: Indices
    facets: Indices
    materials: Indices

    @staticmethod
    def restore(arrays: Mapping[str, Any], points: Floats) -> Mesh:
        """The mesh of a saved result."""
        count, axes = points.shape
        fields = {}
        for name, width in ("simplices", axes + 1), ("facets", axes):
            indices = stored_array(arrays, name, np.int64, (len(arrays[name]), width))
            _arguments.require_all(name, indices, (indices >= 0) & (indices < count), "indices of points")
            fields[name] = frozen(indices)
        materials = stored_array(arrays, "materials", np.int64, (len(fields["simplices"]),))
        return Mesh(**fields, materials=frozen(materials))

    def fits(self, points: Floats) -> bool:
        """Whether the points are as many as the mesh has, and turn none of its simplices flat or inside out."""
        if points.shape != (self.simplices.max() + 1, self.facets.shape[1]):
            return False
        return bool((orientations(points, self.simplices) > 0).all())


def orientations(points: Floats, simplices: Indices) -> Floats:
    """The sign of each simplex's volume, which is 0 for a flat one."""
    # In this unit no product of lengths can overflow.
    scaled = points / (float(np.abs(points).max()) or 1.0)
    edges = [scaled[column] - scaled[simplices[:, 0]] for column in simplices.T[1:]]
    if len(edges) == 2:
        volumes = edges[0][:, 0] * edges[1][:, 1] - edges[0][:, 1] * edges[1][:, 0]
    else:
        volumes = np.einsum("ij,ij->i", np.cross(edges[0], edges[1]), edges[2])
    products = np.sqrt(np.prod([np.einsum("ij,ij->i", edge, edge) for edge in edges], axis=0))
    return np.asarray(np.sign(volumes) * (np.abs(volumes) > _FLAT * products))
