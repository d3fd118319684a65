"""Random clouds of every kind, in any unit of length and at any origin."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import meshio
import numpy as np

from motes import meshfree

from . import meshes
from .scoring import log_uniform
from .separations import Floats
from .shapes import Blocks, Facing, Ring, Shape, Side, draw_convex, draw_outline, grid_points


@dataclass(frozen=True)
class Frame:
    """Where a shape is placed: its own coordinates are rotated, multiplied by the unit and added to the origin."""

    unit: float
    origin: Floats
    rotation: Floats  # Its rows are the shape's axes.

    @staticmethod
    def draw(random: np.random.Generator, axes: int, may_rotate: bool) -> Frame:
        unit = 1.0 if random.random() < 0.3 else log_uniform(random, 1e-6, 1e4)
        distance = 0.0 if random.random() < 0.4 else log_uniform(random, 0.1, 1000)
        rotation = np.eye(axes)
        if may_rotate and random.random() < 0.5:
            rotation = np.linalg.qr(random.normal(size=(axes, axes)))[0]
            rotation[0] *= np.sign(np.linalg.det(rotation))
        return Frame(unit, unit * distance * random.uniform(-1, 1, axes), rotation)

    def place(self, own: Floats) -> Floats:
        return self.origin + self.unit * own @ self.rotation

    def own(self, placed: Floats) -> Floats:
        return (placed - self.origin) @ self.rotation.T / self.unit

    def __str__(self) -> str:
        rotated = "" if self.rotation[0, 0] == 1 else ", rotated"
        return f"unit {self.unit:.2g}, {np.linalg.norm(self.origin) / self.unit:.2g} from the origin{rotated}"


@dataclass(frozen=True)
class Domain:
    """A cloud as Motes is given it, and the shape that it fills."""

    kind: str
    shape: Shape
    frame: Frame
    cloud: meshfree.Cloud
    spacing: float  # Along the coarsest direction, in the shape's own unit.
    is_bare: bool = False  # Whether Motes is given only the cloud's points.
    has_bare_face: bool = False  # Whether some face of the shape has no point inside it.

    @cached_property
    def points(self) -> Floats:
        """The cloud's points in the shape's own coordinates."""
        return self.frame.own(self.cloud.points)

    @cached_property
    def sides(self) -> dict[Facing, Side]:
        return self.shape.sides(self.points)

    def __str__(self) -> str:
        return (f"{self.kind}, {self.shape.name}, {len(self.points)} {'bare ' if self.is_bare else ''}points, "
                f"spacing {self.spacing:.2g}, {self.frame}")


def draw_domain(random: np.random.Generator, most_points: float) -> Domain:
    shares = np.array([share for share, _ in _KINDS])
    _, draw = _KINDS[random.choice(len(_KINDS), p=shares / shares.sum())]
    return draw(random, log_uniform(random, 200, most_points))


def _lattice(random: np.random.Generator, count: float, axes: int) -> Domain:
    heights = [random.choice([1, random.uniform(0.4, 1), log_uniform(random, 0.02, 0.3)]) for _ in range(axes - 1)]
    shape = Blocks.single(1, *heights)
    frame = Frame.draw(random, axes, may_rotate=False)
    spacing = (shape.volume / count) ** (1 / axes)
    jitter = random.choice([0, random.uniform(0.05, 0.45)])
    extent = np.column_stack([frame.origin, frame.place(shape.lengths)]).ravel()
    make = meshfree.rectangle if axes == 2 else meshfree.box
    cloud = make(spacing * frame.unit, extent, jitter=jitter, seed=int(random.integers(1 << 30)))
    return Domain(f"{make.__name__} with jitter {jitter:.2g}", shape, frame, cloud, spacing)


def _disc(random: np.random.Generator, count: float) -> Domain:
    ring = Ring(random.choice([0, log_uniform(random, 0.01, 0.3), random.uniform(0.3, 0.9)]))
    frame = Frame.draw(random, 2, may_rotate=False)
    spacing = (np.pi * (1 - ring.inner_radius ** 2) / count) ** 0.5
    cloud = meshfree.disc(spacing * frame.unit, frame.unit, frame.origin, inner_radius=ring.inner_radius * frame.unit)
    return Domain("disc", ring, frame, cloud, spacing)


def _polygon(random: np.random.Generator, count: float) -> Domain:
    shape: Shape
    holes: list[Floats] = []
    if random.random() < 0.3:
        shape = draw_convex(random)
        vertices = shape.vertices
    else:
        shape, vertices, holes = draw_outline(random)
    frame = Frame.draw(random, 2, may_rotate=True)
    spacing = (0.7 * np.ptp(vertices, axis=0).prod() / count) ** 0.5
    cloud = meshfree.polygon(spacing * frame.unit, frame.place(vertices), [frame.place(hole) for hole in holes])
    return Domain("polygon", shape, frame, cloud, spacing)


def _scattered(random: np.random.Generator, count: float) -> Domain:
    """Draw even points on the walls of a block and random ones inside, which may crowd about one place."""
    axes = 2 if random.random() < 0.8 else 3
    shape = Blocks.single(1, *random.uniform(0.5, 1, axes - 1))
    spacing = (shape.volume / count) ** (1 / axes)
    lattice = grid_points([np.linspace(0, length, round(length / spacing) + 1) for length in shape.lengths])
    on_walls = lattice[((lattice == 0) | (lattice == shape.lengths)).any(axis=1)]
    margin = 0.3 * spacing
    inside = random.uniform(margin, shape.lengths - margin, (len(lattice) - len(on_walls), axes))
    kind = "random points"
    if random.random() < 0.4:
        nearest = log_uniform(random, 1e-3, 0.05)
        directions = random.normal(size=(round(count / 2), axes))
        distances = np.exp(random.uniform(np.log(nearest), 0, (len(directions), 1)))
        crowd = shape.lengths * random.uniform(0.3, 0.7, axes) + distances * _unit_rows(directions)
        inside = np.vstack([inside, crowd[((crowd > margin) & (crowd < shape.lengths - margin)).all(axis=1)]])
        kind = f"random points graded down to {nearest:.2g}"
    points = random.permutation(np.vstack([on_walls, inside]))
    frame = Frame.draw(random, axes, may_rotate=True)
    return Domain(kind, shape, frame, _by_hand(shape, points, frame), spacing, is_bare=random.random() < 0.6)


def _meshed(draw: Callable[[np.random.Generator, float], meshes.Mesh], random: np.random.Generator,
            count: float) -> Domain:
    mesh = draw(random, count)
    frame = Frame.draw(random, mesh.points.shape[1], may_rotate=True)
    cloud = meshfree.from_mesh(meshio.Mesh(frame.place(mesh.points), [(mesh.kind, mesh.cells)]))
    return Domain(f"{mesh.kind} mesh, {mesh.description}", mesh.shape, frame, cloud, mesh.spacing,
                  has_bare_face=mesh.has_bare_face)


def _stretched_without_mesh(random: np.random.Generator, count: float) -> Domain:
    domain = _meshed(meshes.draw_stretched, random, count)
    return replace(domain, kind=f"nodes only of a {domain.kind}", is_bare=random.random() < 0.5,
                   cloud=_by_hand(domain.shape, domain.points, domain.frame))


def _by_hand(shape: Shape, points: Floats, frame: Frame) -> meshfree.Cloud:
    sides = shape.sides(points)
    halfway = _unit_rows(np.sum([side.normals for side in sides.values()], axis=0))
    parts = {str(facing): side.where for facing, side in sides.items()}
    return meshfree.Cloud(frame.place(points), halfway @ frame.rotation, parts)


def _unit_rows(vectors: Floats) -> Floats:
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.asarray(vectors / np.maximum(lengths, np.finfo(float).tiny))


# Each kind of cloud, after the percentage of cases that it gets.
_KINDS: list[tuple[int, Callable[[np.random.Generator, float], Domain]]] = [
    (15, partial(_lattice, axes=2)),
    (6, partial(_lattice, axes=3)),
    (12, _disc),
    (15, _polygon),
    (10, _scattered),
    (5, partial(_meshed, meshes.draw_triangles)),
    (6, partial(_meshed, meshes.draw_plane_part)),
    (10, partial(_meshed, meshes.draw_solid_part)),
    (14, partial(_meshed, meshes.draw_stretched)),
    (7, _stretched_without_mesh),
]
