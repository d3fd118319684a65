"""The shape of the segments or triangles that make up a domain's boundary."""

from __future__ import annotations

import numpy as np

from .._arguments import Floats
from ._cloud import unit_rows
from ._simplices import Indices
from ._sparse_rows import matches, sums_at

# Two directions are alike if the cosine between them is above this, which is 14°. A polygon of 12 sides thus has
# corners, and one of 13 or more counts as a smooth curve.
ALIKE = 0.97


class BoundaryFacets:
    """The facets of a boundary. A *corner* is a point of a facet, and a *sharp* point is one where sides meet.

    Attributes
    ----------
    corners : ndarray of int, shape (b, d)
    areas : ndarray, shape (b,)
        In the plane these are lengths.
    normals : ndarray, shape (b, d)
    is_sharp : ndarray of bool, shape (n,)
    """

    def __init__(self, points: Floats, corners: Indices) -> None:
        self.points = points
        self.corners = corners
        self.width = corners.shape[1]
        edges = points[corners[:, 1:]] - points[corners[:, :1]]
        # In this unit no product of lengths can overflow.
        unit = float(np.abs(edges).max())
        self._edges = edges / unit
        self._unit = unit
        across = (self._edges[:, 0, ::-1] * [1, -1] if self.width == 2
                  else np.cross(self._edges[:, 0], self._edges[:, 1]) / 2)
        self.areas: Floats = np.linalg.norm(across, axis=1) * unit ** (self.width - 1)
        self.normals = unit_rows(across)

        at_corners = np.repeat(self.normals[:, None], self.width, axis=1)
        mean_normals = unit_rows(sums_at(corners, at_corners, len(points)))
        is_bent = (at_corners * mean_normals[corners]).sum(axis=2) < ALIKE
        self.is_sharp = np.zeros(len(points), bool)
        self.is_sharp[corners[is_bent]] = True

    def lumped(self, values: Floats) -> Floats:
        """Gives each corner its value times its share of the facet's area."""
        return np.asarray(values * self.areas[:, None] / self.width)

    def consistent(self, values: Floats) -> Floats:
        """The integral of each corner's hat function times the linear function that has these values at the corners."""
        return self.lumped((values + values.sum(axis=1, keepdims=True)) / (self.width + 1))

    def gradients(self, values: Floats) -> Floats:
        """The gradient along each facet of the linear function that has these values at the corners."""
        rises = values[:, 1:] - values[:, :1]
        if self.width == 2:
            duals = self._edges.copy()
        else:
            duals = np.cross(self._edges[:, ::-1], self.normals[:, None])
        # Each dual vector is at right angles to the other edge, and is scaled to give 1 with its own edge.
        products = (duals * self._edges).sum(axis=2)
        factors = np.divide(rises, products, out=np.zeros_like(rises), where=products != 0)
        return np.asarray((factors[..., None] * duals).sum(axis=1) / self._unit)

    def beside(self, facets: Indices, points: Indices) -> tuple[Indices, Indices]:
        """For each facet with one of its points, the facets at that point which lie on the same side of the domain.

        Returns pairs of a place in the arguments and such a facet.
        """
        places, found = matches(points, self.corners.ravel())
        others = found // self.width
        is_alike = (self.normals[facets[places]] * self.normals[others]).sum(axis=1) > ALIKE
        return places[is_alike], others[is_alike]
