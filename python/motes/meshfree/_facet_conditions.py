"""Carries Neumann and Robin conditions from a cloud's points to the corners of its boundary's facets."""

from __future__ import annotations

import numpy as np

from .._arguments import Floats
from ._boundary_parts import BoundaryParts, Mask
from ._cloud import unit_rows
from ._facet_patches import FacetPatches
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

        # A place is a corner of one facet. The entries that it uses are listed first, and then those that are strays.
        places, entries = matches(corners.ravel(), problem.where)
        if parts.patches is None:
            is_used = self._best_fitting(places, entries, is_flux=problem.terms[1, entries] != 0)
            is_stray = np.zeros_like(is_used)
            self._has_flux = parts.has_condition
        else:
            is_used = self._of_patches(parts.patches, places, entries)
            is_stray = parts.patches.is_stray[entries]
            self._has_flux = parts.patches.has_patch
        self._places = np.concatenate([places[is_used], places[is_stray]])
        self._entries = np.concatenate([entries[is_used], entries[is_stray]])
        self._is_stray = np.arange(len(self._places)) >= is_used.sum()
        self._counts = self._sums(~self._is_stray)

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

    def _is_trusted(self, places: Indices, holds_at_owner: Mask) -> Mask:
        """Whether the entry at each place may be used. A sharp corner's may only if that corner is an owner."""
        facets = self._parts.facets
        return np.asarray(self._is_owner.ravel()[places]
                          | (holds_at_owner & ~facets.is_sharp[facets.corners.ravel()[places]]))

    def _holds_at_owner(self, facets: Indices, entries: Indices) -> Mask:
        return self._parts.is_in_group(self._parts.owners[facets, :1], entries)[:, 0]

    def _best_fitting(self, places: Indices, entries: Indices, is_flux: Mask) -> Mask:
        """Each place takes those of its entries whose conditions hold at the most of the facet's corners."""
        parts = self._parts
        corners = parts.facets.corners
        facet = places // parts.facets.width
        is_usable = is_flux & self._is_trusted(places, self._holds_at_owner(facet, entries))
        scores = np.where(is_usable & parts.has_condition[facet],
                          1 + parts.is_in_group(corners[facet], entries).sum(axis=1), 0)
        best = np.ones(corners.size, np.int64)
        np.maximum.at(best, places, scores)
        return np.asarray(scores == best[places])

    def _of_patches(self, patches: FacetPatches, places: Indices, entries: Indices) -> Mask:
        """Each place takes the entries of its facet's patches. If the owner has none to lend, any will do."""
        facet = places // self._parts.facets.width
        holds_at_owner = self._holds_at_owner(facet, entries)
        return patches.holds_on(facet, entries) & (self._is_trusted(places, holds_at_owner) | ~holds_at_owner)

    def _sums(self, of_entries: Floats | Mask) -> Floats:
        """The sum of the values at each corner of each facet."""
        corners = self._parts.facets.corners
        return sums_at(self._places, of_entries.astype(float), corners.size).reshape(corners.shape)

    def _places_of_owners(self) -> Indices:
        facets = self._parts.facets
        all_facets = np.arange(len(facets.corners))
        first_owners = self._parts.owners[:, 0]
        sources = all_facets * facets.width + (facets.corners == first_owners[:, None]).argmax(axis=1)
        adopted = np.flatnonzero(~self._is_owner.any(axis=1))
        places, found = matches(first_owners[adopted], facets.corners.ravel())
        has_data = self._counts.ravel()[found] > 0
        sources[adopted[places[has_data]]] = found[has_data]

        # Failing that, a facet extrapolates from any of its own corners that has data.
        return np.where(self._counts.ravel()[sources] > 0, sources,
                        all_facets * facets.width + self._counts.argmax(axis=1))

    def _at_corners(self, of_entries: Floats) -> tuple[Floats, Floats]:
        """Each corner's own value or else its owner's, and the change from the owner to a corner of the second kind."""
        facets = self._parts.facets
        count = len(facets.points)
        values = self._sums(of_entries * ~self._is_stray) / np.maximum(self._counts, 1)

        # The slope at a point is the mean over the facets about it that lie wholly within one side and condition.
        is_inner = self._is_owner.all(axis=1) & self._counts.all(axis=1) & ~facets.is_sharp[facets.corners].any(axis=1)
        inner = facets.corners[is_inner]
        areas = np.repeat(facets.areas[is_inner, None], facets.width, axis=1) / facets.areas.max()
        slopes = sums_at(inner, areas[..., None] * facets.gradients(values)[is_inner, None], count)
        slopes /= np.maximum(sums_at(inner, areas, count), np.finfo(float).tiny)[:, None]

        owners = self._parts.owners[:, 0]
        offsets = facets.points[facets.corners] - facets.points[owners, None]
        changes = (offsets * slopes[owners, None]).sum(axis=2)
        is_borrowed = (self._counts == 0) & self._has_flux[:, None]
        values = np.where(is_borrowed, values.ravel()[self._sources, None], values)

        # A stray condition holds on its point's share of all the facets around it.
        strays = self._sums(self._is_stray)
        values = np.where(strays > 0, self._sums(of_entries * self._is_stray) / np.maximum(strays, 1), values)
        return values, changes * (is_borrowed & (strays == 0))
