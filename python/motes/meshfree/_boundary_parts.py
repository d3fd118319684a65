"""Decides to which part of the boundary each facet belongs, when parts are given as sets of points.

A facet between the points of one part belongs to that part. But the end points of a part often belong to the next part
as well, or to it alone, as in ``cloud.boundary & ~hot``. So each facet has *owners*, which are those of its corners
that are least likely to be such borrowed end points. A facet has the condition of its owners, and is selected with
them. On a mesh, the solver has already given each facet its condition, and the owners are made to follow that choice.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from ._boundary_facets import BoundaryFacets
from ._facet_patches import FacetPatches
from ._problem import Problem
from ._simplices import Indices
from ._sparse_rows import matches

Mask = NDArray[np.bool_]

# Indices in random order rise for two entries on average. Runs shorter than this do not tell conditions apart.
_SHORTEST_RUN = 2.5

# The marks of an end point, each of which outweighs all those after it. A part's size adds less than 1 to them.
_SHARP_IN_CLOUD, _DIRICHLET, _NOT_INSULATED, _SHARP_IN_MESH = 8.0, 4.0, 2.0, 1e-12


class BoundaryParts:
    """The owners of a boundary's facets. An *entry* is one condition at one point, and a *group* is one condition's.

    Attributes
    ----------
    owners : ndarray of int, shape (b, d)
        Each facet's owners, with repeats to fill the row.
    is_dirichlet : ndarray of bool, shape (n,)
    has_condition : ndarray of bool, shape (b,)
        Whether a Neumann or Robin condition gives the facet's flux.
    patches : FacetPatches or None
        The solver's choice of each facet's condition, if the cloud has a mesh.
    """

    def __init__(self, facets: BoundaryFacets, problem: Problem) -> None:
        self.facets = facets
        self._count = len(problem.points)
        self._where = problem.where
        self._groups = _groups_of(problem)
        self.is_dirichlet = self._has_entry(problem.terms[1] == 0)

        self._kinds = self._kinds_of_points(problem)
        self._ranks = self._kinds[facets.corners] + self._ranks_by_size()
        # A mesh's parts have their end points, so its conditions are the better guide. Among hand-picked points, a
        # corner is often left to whichever side is more convenient.
        sharpness = _SHARP_IN_CLOUD if problem.mesh is None else _SHARP_IN_MESH
        ranks = self._ranks + sharpness * facets.is_sharp[facets.corners]
        self.owners = self._lowest_corners(ranks)
        flux_counts = np.bincount(self._where[problem.terms[1] != 0], minlength=self._count) * ~self.is_dirichlet
        self._adopt_along_edges()
        self._adopt_corner_triangles(is_on_rim=facets.is_sharp | (flux_counts > 1))
        self.has_condition: Mask = np.asarray(flux_counts[self.owners].all(axis=1))
        self.patches = None if problem.mesh is None else FacetPatches(facets, problem, self.is_dirichlet)
        if self.patches is not None:
            self._follow(self.patches, ranks)

    def select(self, is_chosen: Mask) -> Mask:
        """The facets of the part that has the chosen points."""
        corners = self.facets.corners
        is_selected: Mask = np.asarray(is_chosen[self.owners].all(axis=1))

        # In space, a part may end half way along an edge. A facet there has a sharp corner that was not chosen, and
        # that corner also touches the rest of the same side.
        is_missing = ~is_chosen[corners] & (self._ranks == self._ranks.min(axis=1, keepdims=True))
        partial, corner = np.nonzero(is_selected[:, None] & is_missing)
        places, others = self.facets.beside(partial, corners[partial, corner])
        is_selected[partial[places[~is_selected[others]]]] = False
        if self.patches is None:
            return is_selected

        # The points of whole conditions select exactly the facets on which the solver has imposed those conditions.
        of_patches = self.patches.facets_of(is_chosen & (np.bincount(corners.ravel(), minlength=self._count) > 0))
        return is_selected if of_patches is None else np.where(self.patches.has_patch, of_patches, is_selected)

    def is_in_group(self, points: Indices, entries: Indices) -> Mask:
        """Whether the condition of each entry also holds at each point of the matching row."""
        return np.isin(self._groups[entries, None] * self._count + points, self._groups * self._count + self._where)

    def _lowest_corners(self, ranks: Floats) -> Indices:
        """Each facet's corners that have its lowest rank, with repeats to fill the row."""
        corners = self.facets.corners
        first = np.take_along_axis(corners, ranks.argmin(axis=1)[:, None], axis=1)
        return np.where(ranks == ranks.min(axis=1, keepdims=True), corners, first)

    def _follow(self, patches: FacetPatches, ranks: Floats) -> None:
        """A facet whose owners lack the condition that the solver chose for it gets owners that have it."""
        corners = self.facets.corners
        can_own = patches.includes(corners) & ~self.is_dirichlet[corners]
        is_overruled = can_own.any(axis=1) & ~patches.includes(self.owners).all(axis=1)
        self.owners[is_overruled] = self._lowest_corners(np.where(can_own, ranks, np.inf))[is_overruled]
        self.has_condition |= patches.has_patch

    def _has_entry(self, is_wanted: Mask) -> Mask:
        return np.bincount(self._where[is_wanted], minlength=self._count) > 0

    def _kinds_of_points(self, problem: Problem) -> Floats:
        """How strongly its kind of condition marks each point as the end point of a part."""
        corners = self.facets.corners

        # A flux may pass through zero at a point, so an insulated wall is one that has a whole facet without any.
        has_flux = self._has_entry((problem.terms[::2] != 0).any(axis=0)) | ~self._has_entry(problem.terms[1] != 0)
        is_insulated = np.zeros(self._count, bool)
        is_insulated[corners[~has_flux[corners].any(axis=1)]] = True
        return np.asarray(_DIRICHLET * self.is_dirichlet + _NOT_INSULATED * ~is_insulated)

    def _smallness(self) -> Floats:
        """For each entry, a number below 1 that is higher for a condition with fewer points."""
        sizes = np.bincount(self._groups)
        return np.asarray((1 + np.argsort(np.argsort(-sizes, kind="stable")))[self._groups] / (len(sizes) + 1))

    def _ranks_by_size(self) -> Floats:
        """Of two conditions that meet within a facet, the one with more points is taken for "the rest"."""
        corners = self.facets.corners
        places, entries = matches(corners.ravel(), self._where)
        ends_here = ~self.is_in_group(corners[places // self.facets.width], entries).all(axis=1)
        ranks = np.zeros(corners.size)
        np.maximum.at(ranks, places[ends_here], self._smallness()[entries[ends_here]])
        return ranks.reshape(corners.shape)

    def _adopt_along_edges(self) -> None:
        """A sharp corner keeps its facet after all, if its own condition holds next to it on the same side."""
        facets = self.facets
        lowest = self._ranks.argmin(axis=1)
        points = facets.corners[np.arange(len(lowest)), lowest]
        overruled = np.flatnonzero(self._ranks[facets.corners == self.owners[:, :1]] > self._ranks.min(axis=1))
        places, others = facets.beside(overruled, points[overruled])
        adopters = overruled[places]
        pairs, entries = matches(points[adopters], self._where)
        owners = self.owners[others[pairs]]
        is_same = (self.is_in_group(owners, entries)
                   & (self._kinds[owners] == self._kinds[points[adopters[pairs], None]])).all(axis=1)
        self.owners[adopters[pairs[is_same]]] = owners[is_same]

    def _adopt_corner_triangles(self, is_on_rim: Mask) -> None:
        """A triangle in the corner of a part has only points on its rim, so it takes the owners of the next triangle.

        Of two parts, it takes the one whose condition holds at more of its points, or else the smaller.
        """
        facets = self.facets
        cornered = np.flatnonzero(is_on_rim[facets.corners].all(axis=1))
        places, others = facets.beside(cornered.repeat(facets.width), facets.corners[cornered].ravel())
        adopters = cornered[places // facets.width]
        shared = (facets.corners[adopters, :, None] == facets.corners[others, None, :]).sum(axis=(1, 2))
        can_adopt = (shared == 2) & ~is_on_rim[self.owners[others]].any(axis=1)
        adopters = adopters[can_adopt]
        owners = self.owners[others[can_adopt]]

        pairs, entries = matches(owners[:, 0], self._where)
        held = self.is_in_group(facets.corners[adopters[pairs]], entries).sum(axis=1)
        scores = np.zeros(len(adopters))
        np.maximum.at(scores, pairs, held + self._smallness()[entries])
        order = np.lexsort([-scores, adopters])
        best = order[np.unique(adopters[order], return_index=True)[1]]
        self.owners[adopters[best]] = owners[best]


def _groups_of(problem: Problem) -> Indices:
    """The number of each entry's condition. It has to be guessed for a file that was saved without the numbers."""
    return _guessed_groups(problem.where) if problem.patches is None else np.asarray(problem.patches[0])


def _guessed_groups(where: Indices) -> Indices:
    """The conditions are joined end to end, and a mask lists its points in rising order, so each run is a group."""
    groups = np.cumsum(np.diff(where, prepend=where[:1]) <= 0) - 1
    is_shuffled = len(where) < _SHORTEST_RUN * groups.max(initial=0)
    return np.zeros_like(where) if is_shuffled else np.asarray(groups, np.int64)
