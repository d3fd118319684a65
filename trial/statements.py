"""Turns a problem in its shape's own units into the arguments that a user would give to Motes."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from motes import meshfree

from .clouds import Domain
from .scoring import log_uniform
from .separations import Floats
from .shapes import Facing, Mask
from .walls import Wall, Walls

# A number, or a function of points in the shape's own coordinates.
Field = float | Callable[[Floats], Floats]

# A factor that depends on the time.
History = Callable[[float], float]

# A function that gives the value of a wall's condition from the wall, its points and their normals.
WallValues = Callable[[Wall, Floats, Floats], Floats]

# The ways to give a flux at corners and edges. The first has one condition for all walls that are alike, along the
# cloud's halfway normal. The others have one for each side, along that side's own normal, which the last also names.
_HALFWAY, _BY_SIDES, _WITH_NORMALS = "halfway", "by sides", "by sides with normals"


@dataclass(frozen=True)
class Statement:
    """How a problem is put to Motes."""

    domain: Domain
    k_unit: float
    has_functions: bool  # Otherwise all data that do not change in time are arrays.
    corners: str

    @staticmethod
    def draw(random: np.random.Generator, domain: Domain, needs_functions: bool = False) -> Statement:
        k_unit = 1.0 if random.random() < 0.4 else log_uniform(random, 1e-6, 1e3)
        has_functions = random.random() < 0.5 or needs_functions
        readings = [_WITH_NORMALS] if domain.is_bare else [_BY_SIDES, _WITH_NORMALS]
        is_halfway = random.random() < 0.4 and not domain.has_bare_face
        return Statement(domain, k_unit, has_functions, _HALFWAY if is_halfway else str(random.choice(readings)))

    @property
    def points(self) -> Any:
        return self.domain.cloud.points if self.domain.is_bare else self.domain.cloud

    @property
    def rate_unit(self) -> float:
        """The unit of c, of a source, and of the inverse of time."""
        return self.k_unit / self.domain.frame.unit ** 2

    def field(self, field: Field, unit: float) -> Any:
        if not callable(field):
            return unit * field
        if self.has_functions:
            return lambda *x: unit * field(self._own(x))
        return unit * field(self.domain.points)

    def changing_field(self, field: Callable[[Floats, float], Floats], unit: float) -> Any:
        return lambda *x, t: unit * field(self._own(x), t * self.rate_unit)

    def boundary(self, walls: Walls, values: WallValues | None = None, history: History | None = None) -> list[Any]:
        """Make the conditions. Their values are the walls' own unless a function is given for them."""
        if self.corners != _HALFWAY:
            sides = self.domain.sides
            return [self._condition(wall, sides[facing].where, sides[facing].normals, values, history)
                    for facing, wall in walls.items()]
        normals = self.domain.cloud.normals @ self.domain.frame.rotation.T
        conditions = []
        is_taken = np.zeros(len(normals), bool)
        for wall in sorted(dict.fromkeys(walls.values()), key=lambda each: not each.is_dirichlet):
            where = self._on_sides([facing for facing in walls if walls[facing] == wall])

            # A value along the halfway normal is given once. A physical wall's value holds up to its very corners.
            if values is not None:
                where &= ~is_taken
                is_taken |= where
            if where.any():
                conditions.append(self._condition(wall, where, normals, values, history))
        return conditions

    def _on_sides(self, facings: list[Facing]) -> Mask:
        return np.asarray(np.any([self.domain.sides[facing].where for facing in facings], axis=0))

    def _condition(self, wall: Wall, where: Mask, normals: Floats, values: WallValues | None,
                   history: History | None) -> Any:
        length = self.domain.frame.unit
        unit = 1.0 if wall.is_dirichlet else 1 / length if wall.is_neumann else self.k_unit / length
        if values is None:
            value = self._uniform_value(unit * wall.value, history)
        else:
            value = self._varying_value(partial(values, wall), self.domain.points[where], normals[where], history, unit)
        if wall.is_dirichlet:
            return meshfree.Dirichlet(where, value)
        names_normals = self.corners == _WITH_NORMALS or self.domain.is_bare
        named = normals[where] @ self.domain.frame.rotation if names_normals else None
        if wall.is_neumann:
            return meshfree.Neumann(where, value, named)
        return meshfree.Robin(where, unit * wall.a, self.k_unit, value, named)

    def _uniform_value(self, value: float, history: History | None) -> Any:
        if history is None:
            return value
        factor = history
        return lambda t: value * factor(t * self.rate_unit)

    def _varying_value(self, values: Callable[[Floats, Floats], Floats], points: Floats, normals: Floats,
                       history: History | None, unit: float) -> Any:
        def anywhere(own: Floats) -> Floats:
            """A condition's function may be asked between its points, where the nearest one lends its normal."""
            if np.array_equal(own, points):
                return values(own, normals)
            return values(own, normals[cKDTree(points).query(own)[1]])

        if history is None:
            return self.field(anywhere, unit) if self.has_functions else unit * anywhere(points)
        factor = history
        return self.changing_field(lambda own, time: factor(time) * anywhere(own), unit)

    def _own(self, coordinates: tuple[Floats, ...]) -> Floats:
        return self.domain.frame.own(np.column_stack(coordinates))

    def __str__(self) -> str:
        return f"{'functions' if self.has_functions else 'arrays'}, corners {self.corners}, unit of k {self.k_unit:.2g}"
