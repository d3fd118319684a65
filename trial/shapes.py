"""The shapes that the trial's clouds fill. Each is about 1 across, in coordinates of its own."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .separations import Floats

Mask = NDArray[np.bool_]

# A point this near to a side lies on it. That is far above rounding, and far below the thinnest cell.
_TOLERANCE = 1e-10


class Facing(NamedTuple):
    """Which way a side faces. The sides of holes, steps and fins are not outermost."""

    axis: int
    sign: int
    is_outermost: bool = True

    def __str__(self) -> str:
        return f"{'+' if self.sign > 0 else '-'}{self.axis}{'' if self.is_outermost else 'i'}"


@dataclass(frozen=True)
class Side:
    """The points on one side, and that side's own outward normal, with a row for each point of the cloud."""

    where: Mask
    normals: Floats


@dataclass(frozen=True)
class Blocks:
    """A union of blocks. The `edges` cut each axis into intervals, and `filled` marks the blocks that are solid."""

    name: str
    edges: tuple[Floats, ...]
    filled: Mask

    @staticmethod
    def single(*lengths: float) -> Blocks:
        name = " x ".join(f"{length:.3g}" for length in lengths)
        return Blocks(name, tuple(np.array([0.0, length]) for length in lengths), np.ones([1] * len(lengths), bool))

    @property
    def lengths(self) -> Floats:
        return np.array([edges[-1] - edges[0] for edges in self.edges])

    @property
    def volume(self) -> float:
        return float(outer_product([np.diff(edges) for edges in self.edges])[self.filled].sum())

    def coordinates(self, points: Floats) -> Floats:
        return points

    def sides(self, points: Floats) -> dict[Facing, Side]:
        sides = {}
        for facing, exposed in exposed_faces(self.filled).items():
            where = np.zeros(len(points), bool)
            for block in np.argwhere(exposed):
                bounds = np.array([edges[index:index + 2] for edges, index in zip(self.edges, block)])
                bounds[facing.axis] = bounds[facing.axis, int(facing.sign > 0)]
                where |= ((points > bounds[:, 0] - _TOLERANCE) & (points < bounds[:, 1] + _TOLERANCE)).all(axis=1)
            normal = facing.sign * np.eye(points.shape[1])[facing.axis]
            sides[facing] = Side(where, np.outer(where, normal))
        return sides


@dataclass(frozen=True)
class Ring:
    """An annulus of outer radius 1, or a disc if the inner radius is 0. It is one block along the radius."""

    inner_radius: float

    @property
    def name(self) -> str:
        return f"ring from {self.inner_radius:.3g}"

    @property
    def edges(self) -> tuple[Floats, ...]:
        return (np.array([self.inner_radius, 1.0]),)

    @property
    def filled(self) -> Mask:
        return np.ones(1, bool)

    def coordinates(self, points: Floats) -> Floats:
        return np.asarray(np.linalg.norm(points, axis=1, keepdims=True))

    def sides(self, points: Floats) -> dict[Facing, Side]:
        radii = self.coordinates(points)
        sides = {}
        for sign, radius in (-1, self.inner_radius), (1, 1.0):
            if radius > 0:
                where = np.abs(radii[:, 0] - radius) < _TOLERANCE
                sides[Facing(0, sign)] = Side(where, sign * where[:, None] * points / radius)
        return sides


@dataclass(frozen=True)
class Convex:
    """A convex polygon, whose vertices run anticlockwise. Its sides are numbered in place of an axis."""

    name: str
    vertices: Floats

    def sides(self, points: Floats) -> dict[Facing, Side]:
        sides = {}
        for number, (start, end) in enumerate(zip(self.vertices, np.roll(self.vertices, -1, axis=0))):
            along = (end - start) / np.linalg.norm(end - start)
            normal = np.array([along[1], -along[0]])
            where = np.abs((points - start) @ normal) < _TOLERANCE
            sides[Facing(number, 1)] = Side(where, np.outer(where, normal))
        return sides


Shape = Blocks | Ring | Convex


def exposed_faces(filled: Mask) -> dict[Facing, Mask]:
    """For each way of facing, mark the solid blocks that have no solid neighbour on that side."""
    faces = {}
    for axis, indices in enumerate(np.indices(filled.shape)):
        for sign in -1, 1:
            is_last = indices == (filled.shape[axis] - 1 if sign > 0 else 0)
            faces[Facing(axis, sign, True)] = filled & is_last
            faces[Facing(axis, sign, False)] = filled & ~is_last & ~np.roll(filled, -sign, axis)
    return {facing: exposed for facing, exposed in faces.items() if exposed.any()}


def outer_product(factors: list[Floats]) -> Floats:
    return np.asarray(np.prod(np.meshgrid(*factors, indexing="ij"), axis=0))


def grid_points(lines: list[Floats]) -> Floats:
    """All combinations of the coordinates along each axis, with the last axis running fastest."""
    return np.column_stack([each.ravel() for each in np.meshgrid(*lines, indexing="ij")])


def draw_outline(random: np.random.Generator) -> tuple[Blocks, Floats, list[Floats]]:
    """Draw a plane union of blocks, and return it with its polygon's vertices and holes."""
    kind = random.choice(["L", "hole", "fins"])
    if kind == "L":
        x, y = random.uniform(0.2, 0.7, 2)
        filled = np.array([[True, True], [True, False]])
        shape = Blocks(f"L with its corner at ({x:.2f}, {y:.2f})", (np.array([0, x, 1]), np.array([0, y, 1])), filled)
        return shape, np.array([(0, 0), (1, 0), (1, y), (x, y), (x, 1), (0, 1)]), []
    if kind == "hole":
        width = random.uniform(0.05, 0.5)
        left, bottom = random.uniform(0.12, 0.88 - width, 2)
        square = np.array([(0.0, 0.0), (1, 0), (1, 1), (0, 1)])
        edges = np.array([0, left, left + width, 1]), np.array([0, bottom, bottom + width, 1])
        filled = np.arange(9).reshape(3, 3) != 4
        return Blocks(f"square with a hole of {width:.2f}", edges, filled), square, [(left, bottom) + width * square]
    count = int(random.integers(1, 4))
    width = random.uniform(0.1, 0.5) / count
    base = random.uniform(0.08, 0.3)
    top = base + random.uniform(0.2, 0.7)
    roots = (np.arange(count)[:, None] + 0.5) / count + [-width / 2, width / 2]
    filled = np.column_stack([np.ones(2 * count + 1, bool), np.arange(2 * count + 1) % 2 == 1])
    fins = [corner for left, right in roots[::-1]
            for corner in ((right, base), (right, top), (left, top), (left, base))]
    shape = Blocks(f"{count} fins of {width:.2f} x {top - base:.2f} on a base of {base:.2f}",
                   (np.r_[0, roots.ravel(), 1], np.array([0, base, top])), filled)
    return shape, np.array([(0, 0), (1, 0), (1, base), *fins, (0, base)]), []


def draw_solid(random: np.random.Generator) -> Blocks:
    """Draw a part with many edges: a plane outline that is extruded, or a plate with a post on one corner."""
    if random.random() < 0.7:
        section, _, _ = draw_outline(random)
        depth = random.uniform(0.2, 1)
        return Blocks(f"{section.name}, {depth:.2f} deep", (*section.edges, np.array([0, depth])),
                      section.filled[..., None])
    cuts = random.uniform(0.2, 0.6, 3)
    filled = np.zeros((2, 2, 2), bool)
    filled[:, 0, :] = True
    filled[0, 1, 0] = True
    return Blocks(f"plate with a post, cut at {cuts.round(2)}", tuple(np.array([0, cut, 1]) for cut in cuts), filled)


def draw_convex(random: np.random.Generator) -> Convex:
    """Draw a polygon whose vertices lie on an ellipse."""
    count = int(random.integers(3, 9))
    angles = 2 * np.pi * (np.arange(count) + random.uniform(-0.3, 0.3, count)) / count
    height = random.uniform(0.3, 0.6)
    return Convex(f"convex {count}-gon", np.column_stack([0.6 * np.cos(angles), height * np.sin(angles)]))
