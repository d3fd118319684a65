"""Integrals over a cloud's domain, on its own mesh or on a triangulation of its points."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from .._arguments import Floats
from .._errors import warn
from .._native import library
from .._native.compute import Compute
from ._interpolation import interpolate
from ._problem import Problem, fill_ragged
from ._simplices import Indices
from ._sparse_rows import SparseRows
from ._triangulation import Triangulation, triangulate

# The first guess of the entries in a row of the stiffness matrix, in the plane and in space. Random points have 7
# and 16.5 on average.
_ENTRIES_PER_ROW = {2: 8, 3: 18}

# An entry takes a column and a value, and its share of the lists from which the rows are made.
_BYTES_PER_ENTRY = 40

# A triangulation that misses a smaller share of the boundary's points than this changes no integral by 2%.
_HARMLESS_MISFITS = 0.005


class Quadrature:
    """Each point has a hat function φ, which is 1 there, 0 at the other points, and linear in each simplex.

    Here k has one value for each simplex.
    """

    def __init__(self, problem: Problem, radii: Floats, threads: int | None) -> None:
        if problem.surface is None or not problem.surface.any():
            raise ValueError(
                "flux and integral need a Cloud, because bare points do not say where the domain ends or which way its "
                "boundary faces. Solve on Cloud(points, normals, {}), with outward normals on the boundary and zeros "
                "inside, or on a cloud from rectangle, box, disc, polygon or from_mesh")
        self._problem = problem
        self._radii = radii
        self.points = problem.points
        self.normals = problem.surface
        self.threads = threads
        self.mesh = (triangulate(self.points, self.normals, threads) if problem.mesh is None
                     else Triangulation(problem.mesh.simplices, problem.mesh.facets, np.empty(0, np.int64)))
        if not len(self.mesh.simplices):
            raise ValueError("the cloud's normals enclose no domain; they must point outward, and be zero inside")

    @functools.cached_property
    def weights(self) -> tuple[Floats, Floats]:
        """Each point's mass, which is ∫φ, and its moment, which multiplies the gradient there."""
        masses = np.empty(len(self.points))
        moments = np.empty(self.points.shape)
        self._call("simplex_weights", [], [masses, moments])
        return masses, moments

    def shares(self, u: Floats, gradient: Floats | None) -> Floats:
        """Each point's share of ∫u. Their sum is exact for a linear u, and with the gradient for a quadratic one."""
        masses, moments = self.weights
        return masses * u if gradient is None else np.asarray(masses * u + (moments * gradient).sum(axis=1))

    def loads(self, k: Floats, u: Floats, gradient: Floats) -> Floats:
        """∫k ∇u·∇φ for each point. The first row takes u to be linear in each simplex, and the second quadratic."""
        loads = np.empty((2, len(u)))
        self._call("simplex_loads", [k, u, gradient], list(loads))
        return loads

    def gradient(self, values: Floats) -> Floats:
        """The fitted gradient, or that of the mesh where the points about a place settle no polynomial."""
        gradient = interpolate(self._problem, values, self._radii, self.threads, self.points, outside=np.nan)[1]
        is_missing = np.isnan(gradient)
        return np.where(is_missing, self.mesh_gradient(values), gradient) if is_missing.any() else gradient

    def mesh_gradient(self, values: Floats) -> Floats:
        """The mean gradient of the simplices about each point. It is of first order only, but costs far less."""
        slopes = np.empty(self.points.shape)
        self._call("simplex_slopes", [np.ascontiguousarray(values)], [slopes])
        masses = self.weights[0][:, None]
        return np.asarray(np.divide(slopes, masses, out=np.zeros_like(slopes), where=masses > 0))

    def stiffness(self, k: Floats) -> SparseRows:
        """The matrix ∫k ∇φᵢ·∇φⱼ. Each row begins with its diagonal."""
        parts: list[Any] = []

        def fill(offsets: Indices, room: int) -> None:
            parts[:] = offsets, np.empty(room, np.int64), np.empty(room)
            self._call("simplex_stiffness", [k], [*parts, room])

        fill_ragged(len(self.points), _ENTRIES_PER_ROW[self.points.shape[1]], _BYTES_PER_ENTRY, fill)
        offsets, columns, values = parts
        return SparseRows(offsets, columns[:offsets[-1]], values[:offsets[-1]])

    def audit(self) -> None:
        """Warn if the mesh's boundary is not the cloud's."""
        misfits = self.mesh.misfits
        share = len(misfits) / self.normals.any(axis=1).sum()
        if share > _HARMLESS_MISFITS:
            first = misfits[0]
            warn(f"the domain's boundary could not be traced at {len(misfits):,} points, such as point {first} "
                 f"at {self.points[first].tolist()}, so a flux or an integral may be off by {min(share, 1):.0%} or "
                 "more. Give every point of the boundary an outward normal, and no other point; put more points on "
                 "the walls of narrow gaps; or make the cloud with from_mesh")

    def _call(self, name: str, inputs: list[Any], outputs: list[Any]) -> None:
        count, axes = self.points.shape
        simplices = self.mesh.simplices
        Compute("cpu", self.threads).call(
            lambda on: library.call(name, axes, count, self.points, len(simplices), simplices, *inputs, on, *outputs),
            100 * simplices.size, None, "integration")
