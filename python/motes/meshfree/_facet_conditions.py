"""Carries Neumann and Robin conditions from a cloud's points to the corners of its boundary's facets."""

from __future__ import annotations

import numpy as np

from .._arguments import Floats
from ._boundary_parts import BoundaryParts
from ._cloud import unit_rows
from ._problem import Problem
from ._simplices import Indices
from ._sparse_rows import matches, sums_at

# A condition's normal that differs from the cloud's by less than this is the cloud's. The margin allows for rounding.
_SAME_NORMAL = 1e-7


class FacetConditions:
    """Reads the condition of each facet as ∂u/∂n = g − a·u, at each of its corners.

    A value at a sharp point may be meant along the halfway normal, or along that of any side. So it is not used, and
    the condition is extrapolated from the facet's own side. Only a facet with no other points has to use such values.
    """

    def __init__(self, parts: BoundaryParts, problem: Problem) -> None:
        self._parts = parts
        facets = parts.facets
        corners = facets.corners
        self._is_owner = (corners[:, :, None] == parts.owners[:, None, :]).any(axis=2)

        # Each corner takes those of its entries whose conditions hold at the most of the facet's corners.
        places, entries = matches(corners.ravel(), problem.where)
        facet = places // facets.width
        holds_at_owner = parts.is_in_group(parts.owners[facet, :1], entries)[:, 0]
        is_shared = holds_at_owner & ~facets.is_sharp[corners.ravel()[places]]
        is_usable = (problem.terms[1, entries] != 0) & (self._is_owner.ravel()[places] | is_shared)
        scores = np.where(is_usable & parts.has_condition[facet],
                          1 + parts.is_in_group(corners[facet], entries).sum(axis=1), 0)
        best = np.ones(corners.size, np.int64)
        np.maximum.at(best, places, scores)
        is_best = scores == best[places]
        self._places = places[is_best]
        self._entries = entries[is_best]
        self._counts = np.bincount(self._places, minlength=corners.size).reshape(corners.shape)

        # Each facet extrapolates from the place among all corners that its first owner has, in it or next to it.
        self._sources = self._places_of_owners()

    def read(self, problem: Problem, u: Floats, gradient: Floats) -> tuple[Floats, Floats]:
        """The a and the ∂u/∂n at each corner of each facet, which are zero on a facet without a condition.

        The gradient of u is used only where a condition was given along another normal than the boundary's.
        """
        assert problem.surface is not None
        a, b, value = problem.terms[:, self._entries]
        points = problem.where[self._entries]
        facets = self._parts.facets
        given = unit_rows(problem.normals[self._entries])
        turn = unit_rows(problem.surface[points]) - given
        is_turned = np.abs(turn).max(axis=1, initial=0) > _SAME_NORMAL
        turn = np.where(facets.is_sharp[points, None], facets.normals[self._places // facets.width] - given, turn)
        g = value / b + is_turned * (turn * gradient[points]).sum(axis=1)

        # Where the data vary, g may hold a large multiple of u that cancels in g − a·u. Only that difference can then
        # be extrapolated well. Constant data need no extrapolation, and give the exact condition at the corner.
        own_a, change_of_a = self._at_corners(a / b)
        own_g, change_of_g = self._at_corners(g)
        own_slope, change_of_slope = self._at_corners(g - a / b * u[points])
        is_constant = (change_of_a == 0) & (change_of_g == 0)
        return own_a, np.where(is_constant, own_g - own_a * u[facets.corners], own_slope + change_of_slope)

    def _places_of_owners(self) -> Indices:
        facets = self._parts.facets
        all_facets = np.arange(len(facets.corners))
        first_owners = self._parts.owners[:, 0]
        sources = all_facets * facets.width + (facets.corners == first_owners[:, None]).argmax(axis=1)
        adopted = np.flatnonzero(~self._is_owner.any(axis=1))
        places, found = matches(first_owners[adopted], facets.corners.ravel())
        has_data = self._counts.ravel()[found] > 0
        sources[adopted[places[has_data]]] = found[has_data]
        return np.asarray(sources)

    def _at_corners(self, of_entries: Floats) -> tuple[Floats, Floats]:
        """Each corner's own value or else its owner's, and the change from the owner to a corner of the second kind."""
        facets = self._parts.facets
        count = len(facets.points)
        sums = sums_at(self._places, of_entries, self._counts.size).reshape(self._counts.shape)
        values = sums / np.maximum(self._counts, 1)

        # The slope at a point is the mean over the facets about it that lie wholly within one side and condition.
        is_inner = self._is_owner.all(axis=1) & self._counts.all(axis=1) & ~facets.is_sharp[facets.corners].any(axis=1)
        inner = facets.corners[is_inner]
        areas = np.repeat(facets.areas[is_inner, None], facets.width, axis=1) / facets.areas.max()
        slopes = sums_at(inner, areas[..., None] * facets.gradients(values)[is_inner, None], count)
        slopes /= np.maximum(sums_at(inner, areas, count), np.finfo(float).tiny)[:, None]

        owners = self._parts.owners[:, 0]
        offsets = facets.points[facets.corners] - facets.points[owners, None]
        changes = (offsets * slopes[owners, None]).sum(axis=2)
        is_borrowed = (self._counts == 0) & self._parts.has_condition[:, None]
        return np.where(is_borrowed, values.ravel()[self._sources, None], values), changes * is_borrowed
