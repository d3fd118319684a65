"""Meshes for the trial, in their shapes' own coordinates."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import Delaunay

from .scoring import log_uniform
from .separations import Floats
from .shapes import Blocks, Convex, Ring, Shape, draw_outline, draw_solid, grid_points

Indices = NDArray[np.int64]

# The corners of a square and of a cube, in VTK's order.
_SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
_CUBE = [(*corner, z) for z in (0, 1) for corner in _SQUARE]

# These six tetrahedra about a cube's diagonal match those of the neighbouring cubes.
_TETRAHEDRA = [(0, first, second, 6) for first, second in itertools.pairwise((1, 2, 3, 7, 4, 5, 1))]


@dataclass(frozen=True)
class Mesh:
    description: str
    shape: Shape
    points: Floats
    kind: str  # The cells' name in meshio.
    cells: Indices
    spacing: float  # Along the coarsest direction.
    has_bare_face: bool = False  # Whether some face of the shape has no node inside it.


def draw_triangles(random: np.random.Generator, count: float) -> Mesh:
    """Draw a Delaunay mesh of a square, whose nodes may crowd towards one corner."""
    across = round(count ** 0.5)
    points = grid_points([np.linspace(0, 1, across + 1)] * 2)
    is_inside = ((points > 0) & (points < 1)).all(axis=1)
    points[is_inside] += random.uniform(-0.3, 0.3, (is_inside.sum(), 2)) / across
    power = random.choice([1, random.uniform(1.2, 2.5)])
    points *= points.max(axis=1, keepdims=True) ** (power - 1)
    return Mesh(f"Delaunay, graded by the power {power:.2g}", Blocks.single(1, 1), points, "triangle",
                Delaunay(points).simplices, power / across)


def draw_plane_part(random: np.random.Generator, count: float) -> Mesh:
    shape = draw_outline(random)[0] if random.random() < 0.7 else Blocks.single(1, random.uniform(0.3, 1))
    return _perhaps_split(random, _even_mesh(shape, count))


def draw_solid_part(random: np.random.Generator, count: float) -> Mesh:
    shape = draw_solid(random) if random.random() < 0.7 else Blocks.single(1, *random.uniform(0.3, 1, 2))
    mesh = _even_mesh(shape, count / 2)
    if random.random() < 0.35:
        return mesh
    is_inside = ~np.any([side.where for side in shape.sides(mesh.points).values()], axis=0)
    shortest = min(mesh.spacing, *(np.diff(edges).min() for edges in shape.edges))
    moves = random.uniform(-0.15, 0.15, mesh.points.shape) * shortest * is_inside[:, None]
    return replace(mesh, points=mesh.points + moves, kind="tetra", cells=mesh.cells[:, _TETRAHEDRA].reshape(-1, 4))


def draw_stretched(random: np.random.Generator, count: float) -> Mesh:
    """Draw cells that are up to 1000 times as long as they are thick, everywhere or in a layer along one wall."""
    ratio = log_uniform(random, 2, 1000)
    kind = random.choice(["even", "layer", "wrapped", "solid"], p=[0.35, 0.3, 0.25, 0.1])
    if kind == "wrapped":
        return _perhaps_split(random, _wrapped_layer(random, count, ratio))
    along = round(count ** 0.25 * 1.3 if kind == "solid" else count ** 0.5 * random.uniform(0.4, 0.9))
    line = np.linspace(0, 1, along + 1)
    if kind == "layer":
        heights = _layer(random, 1 / along, ratio, random.uniform(0.3, 1))
    else:
        layers = round(count / along ** (2 if kind == "solid" else 1))
        heights = np.arange(min(layers, round(along * ratio)) + 1) / (along * ratio)
    lines = [line, heights, line] if kind == "solid" else [line, heights]
    shape = Blocks.single(*(each[-1] for each in lines))
    mesh = _grid_mesh(f"stretched {ratio:.3g}:1 ({kind})", shape, lines, 1 / along)
    if kind == "solid":
        return mesh
    if random.random() < 0.25:
        mesh = _sheared(mesh, random.uniform(0.2, 1.5))
    return _perhaps_split(random, mesh)


def _even_mesh(shape: Blocks, count: float) -> Mesh:
    spacing = (shape.volume / count) ** (1 / len(shape.edges))
    divisions = [np.maximum(np.rint(np.diff(edges) / spacing), 1).astype(int) for edges in shape.edges]
    lines = [np.interp(np.arange(each.sum() + 1), np.r_[0, each.cumsum()], edges)
             for edges, each in zip(shape.edges, divisions)]
    return replace(_grid_mesh("even", shape, lines, spacing), has_bare_face=min(map(min, divisions)) == 1)


def _grid_mesh(description: str, shape: Blocks, lines: list[Floats], spacing: float) -> Mesh:
    """Make the quadrilaterals or hexahedra between the given lines, wherever the shape is solid."""
    blocks = [np.searchsorted(edges, (line[1:] + line[:-1]) / 2) - 1 for edges, line in zip(shape.edges, lines)]
    first_corners = np.argwhere(shape.filled[np.ix_(*blocks)])
    corners = first_corners[:, None] + np.array(_SQUARE if len(lines) == 2 else _CUBE)
    numbers = np.ravel_multi_index(tuple(np.moveaxis(corners, -1, 0)), [len(line) for line in lines])
    used = np.unique(numbers)
    return Mesh(description, shape, grid_points(lines)[used], "quad" if len(lines) == 2 else "hexahedron",
                np.searchsorted(used, numbers), spacing)


def _layer(random: np.random.Generator, spacing: float, ratio: float, height: float) -> Floats:
    """Draw the distances from a wall of cells that grow geometrically until they reach the spacing."""
    growth = random.uniform(1.1, 1.4)
    distances = [0.0]
    thickness = spacing / ratio
    while distances[-1] < height:
        distances.append(distances[-1] + thickness)
        thickness = min(growth * thickness, spacing)
    return np.array(distances) * height / distances[-1]


def _wrapped_layer(random: np.random.Generator, count: float, ratio: float) -> Mesh:
    ring = Ring(random.uniform(0.25, 0.7))
    around = round(1.8 * count ** 0.5)
    spacing = 2 * np.pi / around
    radii = ring.inner_radius + _layer(random, spacing * ring.inner_radius, ratio, 1 - ring.inner_radius)
    strip = Blocks.single(2 * np.pi, 1)
    flat = _grid_mesh("", strip, [np.linspace(0, 2 * np.pi, around + 1), radii], spacing)

    # The last column of nodes is the first one again.
    nodes = around * len(radii)
    angle, radius = flat.points[:nodes].T
    points = radius[:, None] * np.column_stack([np.cos(angle), -np.sin(angle)])
    return Mesh(f"stretched {ratio:.3g}:1 (wrapped)", ring, points, "quad", flat.cells % nodes, spacing)


def _sheared(mesh: Mesh, slope: float) -> Mesh:
    shear = np.array([[1, 0], [slope, 1]])
    height = mesh.points[:, 1].max()
    shape = Convex(f"{mesh.shape.name} sheared by {slope:.2f}", np.array(_SQUARE) * [1, height] @ shear)
    return replace(mesh, shape=shape, points=mesh.points @ shear)


def _perhaps_split(random: np.random.Generator, mesh: Mesh) -> Mesh:
    """Leave the quadrilaterals, or cut each along one of its diagonals."""
    if random.random() < 0.6:
        return mesh
    is_turned = random.random(len(mesh.cells)) < random.choice([0, 0.5])
    quads = np.where(is_turned[:, None], np.roll(mesh.cells, 1, axis=1), mesh.cells)
    return replace(mesh, kind="triangle", cells=quads[:, [(0, 1, 2), (0, 2, 3)]].reshape(-1, 3))
