"""Plain physical problems: constant temperatures, fluxes and cooling at the walls, with simple sources and layers."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .clouds import Domain
from .scoring import log_uniform
from .separations import Floats
from .shapes import Blocks, Ring
from .spectral import Body, Elements, Resolution, count_nodes
from .statements import Field
from .walls import NEUMANN, Walls, describe_walls, draw_walls

# Some physical problems have no trustworthy truth, so more than half of the problems drawn are physical.
PHYSICAL_SHARE = 0.55

# For one, two and three axes: a rough computation, a fine one that gives the truth, and the most nodes it may have.
_RESOLUTIONS = {
    1: (Resolution(8, 4e-3, 0.1, 30), Resolution(11, 1e-3, 0.1, 45), 10_000),
    2: (Resolution(3, 1e-2, 0.13, 16), Resolution(4, 2.5e-3, 0.13, 24), 20_000),
    3: (Resolution(2, 0.12, 0.2, 8), Resolution(3, 0.03, 0.3, 12), 45_000),
}

# A truth is given up if the two computations differ by more than this share of it.
_MOST_UNCERTAINTY = 0.015

# The data are of size 1, so a true solution below this size is zero but for rounding.
_NEGLIGIBLE = 1e-9

# An array of values may miss a feature that is narrower than so many spacings, and no solver could then know of it.
_NARROW = 1.5


@dataclass(frozen=True)
class Patch:
    """A field that has one value within a block and another outside it."""

    low: Floats
    high: Floats
    inside: float
    outside: float

    def __call__(self, coordinates: Floats) -> Floats:
        return np.where(((coordinates > self.low) & (coordinates < self.high)).all(axis=1), self.inside, self.outside)

    @staticmethod
    def uniform(axes: int, value: float) -> Patch:
        return Patch(np.full(axes, -np.inf), np.full(axes, np.inf), value, value)

    @property
    def width(self) -> float:
        return float((self.high - self.low).min())


@dataclass(frozen=True)
class Physical:
    """A problem that varies only along some `axes` of its shape. The walls across the others are insulated."""

    description: str
    domain: Domain
    shape: Blocks | Ring
    axes: list[int]
    walls: Walls
    k: Patch
    source: Patch

    @property
    def needs_functions(self) -> bool:
        return min(self.k.width, self.source.width) < _NARROW * self.domain.spacing

    @property
    def body(self) -> Body:
        edges = tuple(self.shape.edges[axis] for axis in self.axes)
        bounds = np.array([self.k.low, self.k.high, self.source.low, self.source.high]).T
        jumps = tuple(each[(each > ends[0]) & (each < ends[-1])] for each, ends in zip(bounds, edges))
        walls = {facing._replace(axis=self.axes.index(facing.axis)): wall for facing, wall in self.walls.items()
                 if facing.axis in self.axes}
        filled = self.shape.filled.reshape([len(ends) - 1 for ends in edges])
        return Body(edges, filled, isinstance(self.shape, Ring), walls, self.k, self.source, jumps)

    def coordinates(self, points: Floats) -> Floats:
        return self.shape.coordinates(points)[:, self.axes]

    def field(self, patch: Patch, factor: float = 1.0) -> Field:
        if patch.inside == patch.outside:
            return factor * patch.inside
        return lambda points: factor * patch(self.coordinates(points))

    def balanced(self) -> Physical:
        """Add the uniform source that balances the other sources and the fluxes through the walls."""
        elements = self._rough_elements()
        excess = float(elements.load.sum() / elements.mass.sum())
        source = replace(self.source, inside=self.source.inside - excess, outside=self.source.outside - excess)
        return replace(self, source=source)

    def resonances(self) -> Floats:
        """Return the lowest few values of c above zero at which the problem has no unique solution."""
        elements = self._rough_elements()
        rates, _ = elements.modes(1.0, elements.mass * np.linspace(0, 1, len(elements.mass)))
        return rates[rates > 1e-6][:3]

    def truth(self, solve: Callable[[Elements, Floats], Floats], layer: float) -> tuple[Floats, float] | None:
        """Solve at two resolutions that suit a boundary layer of the given thickness.

        Return the finer solution at the cloud's points, and the relative difference between the two.
        """
        body = self.body
        rough, fine, most_nodes = _RESOLUTIONS[len(self.axes)]
        shrinking = min(1, 2 * layer / rough.shortest)
        rough, fine = (replace(each, shortest=shrinking * each.shortest) for each in (rough, fine))
        if count_nodes(body, fine) > most_nodes:
            return None
        coordinates = self.coordinates(self.domain.points)
        first, second = (solve(Elements(body, each), coordinates) for each in (rough, fine))
        difference, size = np.abs(first - second).max(), np.abs(second).max()
        is_trustworthy = size > _NEGLIGIBLE and difference < _MOST_UNCERTAINTY * size
        return (second, float(difference / size)) if is_trustworthy else None

    def _rough_elements(self) -> Elements:
        return Elements(self.body, _RESOLUTIONS[len(self.axes)][0])


def plain_body(domain: Domain, shape: Blocks | Ring, walls: Walls) -> Physical:
    """Make the problem with these walls, k = 1 and no source."""
    axes = len(shape.edges)
    return Physical("", domain, shape, list(range(axes)), walls, Patch.uniform(axes, 1), Patch.uniform(axes, 0))


def draw_physical(random: np.random.Generator, domain: Domain, shape: Blocks | Ring) -> Physical:
    axes = _draw_axes(random, shape)
    k_text, k = _draw_conductivity(random, shape, axes, domain.spacing)
    source_text, source = _draw_source(random, shape.coordinates(domain.points)[:, axes], domain.spacing)
    walls = draw_walls(random, [facing for facing in domain.sides if facing.axis in axes])
    if source.inside == 0 or random.random() < 0.4:
        walls = _with_values(random, domain, walls)
    walls = {facing: walls.get(facing, NEUMANN) for facing in domain.sides}
    description = f"physical along the axes {axes}, {source_text}, {k_text}, {describe_walls(walls)}"
    return Physical(description, domain, shape, axes, walls, k, source)


def _draw_axes(random: np.random.Generator, shape: Blocks | Ring) -> list[int]:
    """Draw the axes along which the problem varies. They include each one along which the shape does."""
    axes = [axis for axis, edges in enumerate(shape.edges) if len(edges) > 2 or random.random() < 0.6]
    return axes or [int(random.integers(len(shape.edges)))]


def _draw_conductivity(random: np.random.Generator, shape: Blocks | Ring, axes: list[int],
                       spacing: float) -> tuple[str, Patch]:
    kind = random.choice(["constant", "layer", "film"], p=[0.72, 0.18, 0.1])
    uniform = Patch.uniform(len(axes), 1)
    if kind == "constant":
        return "constant k", uniform
    axis = random.integers(len(axes))
    edges = shape.edges[axes[axis]]
    length = edges[-1] - edges[0]
    low, high = uniform.low.copy(), uniform.high.copy()
    low[axis] = edges[0] + length * random.uniform(0.2, 0.7)
    place = f"{low[axis]:.3g} on axis {axes[axis]}"
    if kind == "layer":
        k = log_uniform(random, 1e-2, 1e2)
        return f"k = {k:.2g} beyond {place}", Patch(low, high, k, 1)
    k = log_uniform(random, 1e-3, 1)
    thickness = min(spacing * log_uniform(random, 0.1, 3), 0.2 * length)
    high[axis] = low[axis] + thickness
    return f"film of k = {k:.2g} and {thickness:.2g} thick at {place}", Patch(low, high, k, 1)


def _draw_source(random: np.random.Generator, coordinates: Floats, spacing: float) -> tuple[str, Patch]:
    kind = random.choice(["no", "uniform", "square"], p=[0.3, 0.48, 0.22])
    if kind != "square":
        return f"{kind} source", Patch.uniform(coordinates.shape[1], 0 if kind == "no" else 10)
    width = min(spacing * log_uniform(random, 1, 15), 0.5)
    low = random.choice(coordinates) - width * random.uniform(0.1, 0.9, coordinates.shape[1])
    return f"square source {width:.2g} wide at {low.round(3)}", Patch(low, low + width, 10 / width, 0)


def _with_values(random: np.random.Generator, domain: Domain, walls: Walls) -> Walls:
    """Give the walls temperatures, fluxes and ambient temperatures. One wall may differ from the others of its kind."""
    levels = {wall: random.choice([0, random.uniform(-1, 1)]) for wall in dict.fromkeys(walls.values())}
    special = list(walls)[random.integers(len(walls))]

    # Two held walls that touch must share their temperature, or u would jump where they meet.
    held = [domain.sides[facing].where for facing, wall in walls.items() if wall.is_dirichlet]
    if any((one & other).any() for one, other in itertools.combinations(held, 2)) and walls[special].is_dirichlet:
        levels[walls[special]] = 1
    return {facing: replace(wall, value=(wall.a or 1) * (1 if facing == special else levels[wall]))
            for facing, wall in walls.items()}
