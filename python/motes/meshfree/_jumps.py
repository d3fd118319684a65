"""Finds where the value of a Dirichlet condition jumps. The true flux on either side of such a jump is infinite."""

from __future__ import annotations

import numpy as np

from .._arguments import Floats
from ._boundary_facets import BoundaryFacets
from ._boundary_parts import Mask

# At a jump, u is steeper along a facet by this factor than along some facet at each of its corners. Smooth data on a
# cloud that resolves them stay below 3.
_STEEPER = 5

# At a jump, the fitted gradients also miss more than this share of the slope. They miss about half.
_MISSED = 0.2

# Near a jump J on a flat wall, ∂u/∂n is J/(π·r). So the flux on one side grows by this much times k·J, for each unit
# of the jump's length, whenever the spacing is halved. At a right angle it grows twice as fast.
_GROWTH_PER_HALVING = np.log(2) / np.pi


class Jumps:
    """The facets across which a Dirichlet value jumps."""

    def __init__(self, facets: BoundaryFacets, is_dirichlet: Mask, k: Floats, u: Floats, gradient: Floats) -> None:
        self._facets = facets
        corners = facets.corners
        has_value = is_dirichlet[corners].all(axis=1)
        along = facets.gradients(u[corners])
        slopes = np.linalg.norm(along, axis=1)
        gentlest = np.full(len(u), np.inf)
        np.minimum.at(gentlest, corners[has_value], slopes[has_value, None])
        fitted = facets.gradients(((facets.points[corners] - facets.points[corners[:, :1]])
                                   * gradient[corners].mean(axis=1, keepdims=True)).sum(axis=2))
        is_missed = np.linalg.norm(along - fitted, axis=1) > _MISSED * slopes
        self._jumps = np.flatnonzero(has_value & is_missed & (slopes > _STEEPER * gentlest[corners].max(axis=1)))
        self._growths = (_GROWTH_PER_HALVING * k[corners].mean(axis=1) * slopes * facets.areas)[self._jumps]

    def at_rim_of(self, is_selected: Mask) -> tuple[float, Floats] | None:
        """How much a part's flux grows whenever the spacing is halved, and one of the places that cause it.

        A jump within the part adds nothing, since the infinite fluxes on its two sides cancel.
        """
        corners = self._facets.corners
        is_on_rim = np.isin(corners[self._jumps], np.intersect1d(corners[is_selected], corners[~is_selected]))
        at_rim = is_on_rim.any(axis=1)
        if not at_rim.any():
            return None
        return float(self._growths[at_rim].sum()), self._facets.points[corners[self._jumps][is_on_rim][0]]
