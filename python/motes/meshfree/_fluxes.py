"""The flux through each facet of the boundary, from the weak form of div(k grad u) + c u = f.

Multiplying the equation by a point's hat function φ and integrating by parts gives

    ∮ k ∂u/∂n φ  =  ∫ k ∇u·∇φ + ∫ (f − c u) φ.

The right side, less the flux that the conditions give, is the point's *defect*. At a Dirichlet point the defect is the
unknown flux. Elsewhere it should be zero, but a meshfree solution misses that a little, and by more at a singular
corner. One linear solve carries those defects to where heat can leave, and then the fluxes balance the source.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .._arguments import Floats
from .._errors import MOST_QUIET_ERROR, warn
from ._boundary_facets import BoundaryFacets
from ._boundary_parts import BoundaryParts, Mask
from ._conductivities import conductivities
from ._correction import Correction
from ._facet_conditions import FacetConditions
from ._jumps import Jumps
from ._problem import Problem
from ._quadrature import Quadrature
from ._sparse_rows import sums_at

# The error of a part that carries less than this share of all the heat is measured against that share.
_LEAST_SHARE = 0.05

# A flux below this share of k·|u|·area/extent is lost in the tolerance of the solve that gave u.
_NOISE = 1e-5

# Where c is negative, u approaches its value inside over the length sqrt(k / -c). Such a layer at a wall is not
# resolved if the spacing is over this many of those lengths.
_UNRESOLVED_LAYER = 2.0


class Walls:
    """What the fluxes of all states on one boundary share."""

    def __init__(self, quadrature: Quadrature, problem: Problem) -> None:
        self.quadrature = quadrature
        self.facets = BoundaryFacets(problem.points, quadrature.mesh.facets)
        self.parts = BoundaryParts(self.facets, problem)
        self.conditions = FacetConditions(self.parts, problem)

        # The flux is unknown on a facet without a condition, and at a Dirichlet point that has no such facet.
        self.unknown_areas = self.facets.lumped(np.ones(self.facets.corners.shape) * ~self.parts.has_condition[:, None])
        self.area_at = self.sum_at_points(self.unknown_areas)
        self.is_held: Mask = self.parts.is_dirichlet | (self.area_at > 0)
        self.is_lone: Mask = self.is_held & (self.area_at == 0)
        self._correction: Correction | None = None

    def sum_at_points(self, at_corners: Floats) -> Floats:
        return sums_at(self.facets.corners, at_corners, len(self.facets.points))

    def correction(self, k: Floats, absorption: Floats) -> Correction:
        correction = self._correction
        if correction is None or not correction.suits(k, absorption):
            correction = self._correction = Correction(self.quadrature, k, absorption, self.is_held)
        return correction


@dataclass(frozen=True, eq=False)
class Budget:
    """The flux through each facet, the flux at each lone Dirichlet point, and how far they miss the source."""

    of_facets: Floats
    of_points: Floats
    imbalance: float

    def through(self, facets: Mask, points: Mask) -> Floats:
        return np.concatenate([self.of_facets[facets], self.of_points[points]])

    @property
    def throughput(self) -> float:
        return float(np.abs(self.of_facets).sum() + np.abs(self.of_points).sum())


class Fluxes:
    """The fluxes of one field.

    Parameters
    ----------
    walls : Walls
    problem : Problem
        Its k, c and conditions are those that the field satisfies.
    u, gradient : ndarray
    sources : callable or None
        Gives each point's share of ∫f, and is called only if a flux needs that. It is None for the first state of a
        run, which solves no equation, so that only the fitted gradient can give its flux.
    """

    def __init__(self, walls: Walls, problem: Problem, u: Floats, gradient: Floats,
                 sources: Callable[[], Floats] | None) -> None:
        self._walls = walls
        self._problem = problem
        self._u = u
        self._gradient = gradient
        self._sources = sources
        self._k = conductivities(problem, walls.quadrature.mesh, walls.quadrature.threads)
        a, slopes = walls.conditions.read(problem, u, gradient)
        self._given = self._k.on_facets * slopes
        self._transfer = walls.facets.lumped(self._k.on_facets * np.maximum(a, 0))

    def through(self, is_chosen: Mask) -> float:
        """The flux through the part of the boundary that has the chosen points. Heat that enters is positive."""
        walls = self._walls
        facets = walls.parts.select(is_chosen)

        # Only a point on the boundary has a normal, so this leaves out the Dirichlet points inside the domain.
        points = is_chosen & walls.is_lone & walls.quadrature.normals.any(axis=1)
        if walls.parts.has_condition[facets].all() and not self._transfer[facets].any() and not points.any():
            return float(walls.facets.lumped(self._given)[facets].sum())
        if self._sources is None:
            return float((walls.facets.lumped(self._given) + self._fitted)[facets].sum())

        self._audit(facets, points)
        return float(self._budgets[1].through(facets, points).sum())

    @functools.cached_property
    def _fitted(self) -> Floats:
        """The flux that the fitted gradient gives each corner of a facet without a condition."""
        facets = self._walls.facets
        slopes = (self._gradient[facets.corners] * facets.normals[:, None]).sum(axis=2)
        fluxes = facets.consistent(self._k.on_facets * slopes)
        return np.asarray(fluxes * ~self._walls.parts.has_condition[:, None])

    @functools.cached_property
    def _jumps(self) -> Jumps:
        return Jumps(self._walls.facets, self._walls.parts.is_dirichlet, self._problem.k, self._u, self._gradient)

    @functools.cached_property
    def _budgets(self) -> tuple[Budget, Budget]:
        """The fluxes with u taken as linear in each simplex, and as quadratic."""
        problem = self._problem
        quadrature = self._walls.quadrature
        facets = self._walls.facets
        assert self._sources is not None
        sources = self._sources()
        linear, quadratic = quadrature.loads(self._k.in_simplices, self._u, self._gradient)
        return (self._budget(linear, sources - problem.c * quadrature.shares(self._u, None),
                             facets.lumped(self._given)),
                self._budget(quadratic, sources - problem.c * quadrature.shares(self._u, self._gradient),
                             facets.consistent(self._given)))

    def _budget(self, loads: Floats, sources: Floats, given: Floats) -> Budget:
        walls = self._walls
        corners = walls.facets.corners
        absorption = walls.quadrature.shares(np.maximum(-self._problem.c, 0), None)
        correction = walls.correction(self._k.in_simplices, absorption + walls.sum_at_points(self._transfer))
        change, defects = correction.apply(loads + sources - walls.sum_at_points(given))

        # A point's defect belongs to several facets, which at a sharp point lie on different sides. Each facet gets
        # what the fitted gradient predicts for it, and they share the remainder by area.
        remainders = (defects - walls.sum_at_points(self._fitted)) / np.where(walls.area_at > 0, walls.area_at, 1)
        of_conditions = given - self._transfer * change[corners]
        at_corners = of_conditions + self._fitted + walls.unknown_areas * remainders[corners]
        of_points = defects * walls.is_lone
        imbalance = (walls.sum_at_points(at_corners) + of_points - sources)[correction.has_outlet].sum()
        return Budget(at_corners.sum(axis=1), of_points, float(imbalance))

    def _audit(self, facets: Mask, points: Mask) -> None:
        """Warn if a flux is infinite, if its two computations differ, or if all the fluxes miss the source."""
        problem = self._problem
        linear, quadratic = self._budgets
        fluxes = quadratic.through(facets, points)
        second = linear.through(facets, points).sum()
        extent = np.ptp(problem.points, axis=0).max()
        noise = _NOISE * problem.k.max() * np.abs(self._u).max() * self._walls.facets.areas.sum() / extent
        whole = max(quadratic.throughput, noise)
        own = max(np.abs(fluxes).sum(), noise)
        scale = max(own, _LEAST_SHARE * whole)
        jump = self._jumps.at_rim_of(facets)
        if jump is not None and jump[0] > MOST_QUIET_ERROR * scale:
            warn(f"the true flux is infinite, because u jumps on the boundary where this part ends, as near "
                 f"{jump[1].tolist()}. The flux found grows by {jump[0] / scale:.0%} or more whenever the spacing is "
                 "halved. Make the Dirichlet values continuous there, or use a Robin condition on one side")
        elif abs(fluxes.sum() - second) > MOST_QUIET_ERROR * scale:
            warn(f"the flux may be off by {abs(fluxes.sum() - second) / scale:.0%} or more: it is {fluxes.sum():.4g}, "
                 f"but {second:.4g} if u is taken as linear between the points. The cloud is too coarse for the way u "
                 "varies; use a finer one, above all near this part of the boundary")
        elif abs(quadratic.imbalance) > MOST_QUIET_ERROR * whole:
            warn(f"the fluxes through the whole boundary miss the integral of f - c u by "
                 f"{abs(quadratic.imbalance) / whole:.0%} of their size, so this flux or u may be as far off. The "
                 "cloud is too coarse for the way u varies, as in a thin layer at a wall; use a finer one")
        elif (of_layer := self._heat_of_thin_layer(facets)) > MOST_QUIET_ERROR * own:
            warn(f"the flux may be off by {of_layer / own:.0%} of its size. Because c is so negative, u changes in a "
                 "layer at this wall that is thinner than the spacing; use a finer cloud there")

    def _heat_of_thin_layer(self, facets: Mask) -> float:
        """The heat that these facets get from taking f - c u at the wall to hold beyond an unresolved layer.

        Both computations of the flux make that same mistake, so they agree although they are wrong.
        """
        assert self._sources is not None
        walls = self._walls
        problem = self._problem
        points = np.unique(walls.facets.corners[facets])
        points = points[walls.area_at[points] > 0]
        volumes = walls.quadrature.shares(np.ones(len(problem.points)), None)[points]

        # A point on a wall has the volume of its area times half a spacing.
        spacings = 2 * volumes / walls.area_at[points]
        is_unresolved = -problem.c[points] * spacings**2 > _UNRESOLVED_LAYER**2 * problem.k[points]
        heat = self._sources()[points] - problem.c[points] * self._u[points] * volumes
        return float(abs(heat[is_unresolved].sum()))
