"""Finds the flux condition that finite elements impose on each facet of a mesh.

This follows ``FacetPatches.cs`` step by step, and that file gives the reason for each step. A test with random
conditions holds the two to the same answers. A *patch* is the set of points that have one Neumann or Robin condition.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ._boundary_facets import BoundaryFacets
from ._problem import Problem
from ._simplices import Indices
from ._sparse_rows import SparseRows, matches

Mask = NDArray[np.bool_]

# Two facets that meet lie on different faces below this cosine. It must be the one in MeshBoundary.cs.
_SHARP_COSINE = 0.9


class FacetPatches:
    """A *candidate* is a pair of a facet and a patch that has at least one of its corners.

    Attributes
    ----------
    has_patch : ndarray of bool, shape (b,)
    is_stray : ndarray of bool, shape (entries,)
        Whether an entry is one that no facet stands for, such as a flux at a single point.
    """

    def __init__(self, facets: BoundaryFacets, problem: Problem, is_dirichlet: Mask) -> None:
        assert problem.patches is not None
        self._count = len(problem.points)
        self._facet_count = len(facets.corners)
        self._patch_of_entry = problem.patches[0]
        is_flux = problem.terms[1] != 0
        self._members = np.unique(self._keys(self._patch_of_entry, problem.where)[is_flux])
        member_patches, member_points = np.divmod(self._members, self._count)

        places, members = matches(facets.corners.ravel(), member_points)
        pairs = np.column_stack([places // facets.width, member_patches[members]])
        pairs = pairs[~is_dirichlet[facets.corners].all(axis=1)[pairs[:, 0]]]
        self._facet, self._patch = pairs[np.sort(np.unique(pairs, axis=0, return_index=True)[1])].T
        self._corners = facets.corners[self._facet]
        self._corner_keys = self._keys(self._patch[:, None], self._corners)
        self._has_corner = np.isin(self._corner_keys, self._members)
        self._has_rim = np.isin(self._patch, self._patch_of_entry[problem.patches[1] != 0])
        self._size = np.bincount(member_patches)[self._patch]

        has_all = self._has_corner.all(axis=1)
        claims = np.bincount(self._facet[has_all], minlength=self._facet_count)[self._facet]
        faces, is_sharp = _faces(facets)
        self._holds = has_all & (claims == 1)
        self._holds |= self._among_several(has_all & (claims > 1), has_all, facets, is_sharp)
        has_conditions = np.isin(self._corners, problem.where).all(axis=1)
        self._holds |= self._between_patches((claims == 0) & has_conditions, faces, is_sharp)

        self.has_patch: Mask = np.bincount(self._facet[self._holds], minlength=self._facet_count) > 0
        is_served = np.isin(problem.where, self._corners[self._holds[:, None] & self._has_corner])
        has_facets = np.isin(self._patch_of_entry, self._patch[self._holds])
        self.is_stray: Mask = is_flux & ~is_dirichlet[problem.where] & ~(is_served & has_facets)

    def holds_on(self, facets: Indices, entries: Indices) -> Mask:
        """Whether the condition of each entry holds on the matching facet."""
        holding = self._patch[self._holds] * self._facet_count + self._facet[self._holds]
        return np.isin(self._patch_of_entry[entries] * self._facet_count + facets, holding)

    def includes(self, points: Indices) -> Mask:
        """Whether each of the points, which have a row for each facet, belongs to a patch that holds on that facet."""
        facets = self._facet[self._holds]
        is_included = np.zeros(points.shape, bool)
        is_member = np.isin(self._keys(self._patch[self._holds, None], points[facets]), self._members)
        np.logical_or.at(is_included, facets, is_member)
        return is_included

    def facets_of(self, is_chosen: Mask) -> Mask | None:
        """The facets of those patches that together have exactly the chosen points, or None if no patches do."""
        patches, points = np.divmod(self._members, self._count)
        partial = patches[~is_chosen[points]]
        if not np.array_equal(np.unique(points[~np.isin(patches, partial)]), np.flatnonzero(is_chosen)):
            return None
        return np.bincount(self._facet[self._holds & ~np.isin(self._patch, partial)], minlength=self._facet_count) > 0

    def _keys(self, patches: Indices, points: Indices) -> Indices:
        """One number for each pair of a patch and a point."""
        return patches * self._count + points

    def _among_several(self, is_open: Mask, has_all: Mask, facets: BoundaryFacets, is_sharp: Mask) -> Mask:
        """Patches that together surround a corner share the facet. Otherwise the one most in need of it gets it."""
        claimed = np.sort(self._corner_keys[has_all], axis=None)
        claimed_around = (np.searchsorted(claimed, self._corner_keys, "right")
                          - np.searchsorted(claimed, self._corner_keys, "left"))
        all_around = np.bincount(facets.corners.ravel())[self._corners]
        surrounds = is_open[:, None] & (claimed_around == all_around) & ~is_sharp[self._corners]
        surrounding = np.zeros(facets.corners.shape, np.int64)
        np.add.at(surrounding, self._facet, surrounds)
        overlaps = surrounding[self._facet] > 1
        is_shared = overlaps.any(axis=1)
        shares = is_shared & surrounds[np.arange(len(surrounds)), overlaps.argmax(axis=1)]
        return np.asarray(shares | self._best(is_open & ~is_shared, self._uncovered(), self._has_rim, -self._size))

    def _between_patches(self, is_open: Mask, faces: Indices, is_sharp: Mask) -> Mask:
        """A facet that no patch has in full goes to the patch that is most like the rest of the boundary."""
        on_face = self._patch * self._facet_count + faces[self._facet]
        reaches_face = self._holds | (self._has_corner & ~is_sharp[self._corners]).any(axis=1)
        lies_on_face = np.isin(on_face, on_face[reaches_face]) | (self._uncovered() > 0)
        is_reached = np.isin(self._facet, self._facet[lies_on_face])
        return self._best(is_open & is_reached, ~self._has_rim, lies_on_face, self._size)

    def _uncovered(self) -> Indices:
        """How many corners of each candidate are points of its patch that lie on none of the patch's facets so far."""
        is_covered = np.isin(self._corner_keys, self._corner_keys[self._holds])
        return np.asarray((self._has_corner & ~is_covered).sum(axis=1))

    def _best(self, is_open: Mask, *merits: Mask | Indices) -> Mask:
        """Marks the first of each facet's open candidates that has the highest merits. Earlier merits count more."""
        order = np.lexsort([-merit.astype(np.int64) for merit in reversed(merits)])
        order = order[is_open[order]]
        is_best = np.zeros_like(is_open)
        is_best[order[np.unique(self._facet[order], return_index=True)[1]]] = True
        return is_best


def _faces(facets: BoundaryFacets) -> tuple[Indices, Mask]:
    """The number of each facet's face, and whether each point lies on a sharp hinge."""
    corners = facets.corners
    others = corners if facets.width == 2 else np.roll(corners, 1, axis=1)
    hinges = (np.minimum(corners, others) * len(facets.points) + np.maximum(corners, others)).ravel()
    places, partners = matches(hinges, hinges)
    one = places // facets.width
    other = partners // facets.width
    is_smooth = ((facets.normals[one] * facets.normals[other]).sum(axis=1) >= _SHARP_COSINE) | (one == other)
    is_sharp = np.zeros(len(facets.points), bool)
    is_sharp[np.concatenate(np.divmod(hinges[places[~is_smooth]], len(facets.points)))] = True
    offsets = np.searchsorted(one[is_smooth], np.arange(len(corners) + 1))
    return SparseRows(offsets, other[is_smooth], np.ones(offsets[-1])).components(), is_sharp
