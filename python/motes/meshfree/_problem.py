"""A checked problem, as the library takes it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _arguments
from .._arguments import Floats, must_be
from .._errors import warn
from .._memory import require_memory
from .._native import abi
from .._storage import frozen, stored_array
from ._cloud import Cloud, unit_rows
from ._conditions import Boundary
from ._fields import sample_at
from ._named_parts import NamedParts
from ._simplices import Mesh


def checked_points(points: Any, name: str = "points") -> Floats:
    return _arguments.array(name, points, (None, 2), (None, 3))


def fill_ragged(count: int, each: int, bytes_each: int, fill: Callable[[NDArray[np.int64], int], None]) -> None:
    """Call a function that writes offsets and as many entries as fit, a second time if the first guess was short."""
    offsets = np.empty(count + 1, np.int64)
    require_memory(f"the lists of {count:,} points", count * (100 + each * bytes_each))
    fill(offsets, count * each)
    if offsets[-1] > count * each:
        require_memory(f"the {offsets[-1]:,} pairs of neighbours", int(offsets[-1]) * bytes_each)
        fill(offsets, int(offsets[-1]))


def import_sparse(purpose: str) -> Any:
    try:
        from scipy import sparse
    except ImportError:
        raise ImportError(f"{purpose} needs SciPy; install it with `pip install scipy`") from None
    return sparse


def checked_order(order: Any) -> int:
    number = _arguments.integer("order", order, 2, 6)
    if number % 2:
        raise ValueError(must_be("order", "2, 4 or 6", order))
    return number


def cloud_of(points: Any) -> tuple[Floats, Floats | None]:
    """The points, and a `Cloud`'s normals."""
    places = frozen(checked_points(points))
    return places, (frozen(_arguments.array("the cloud's normals", points.normals, places.shape))
                    if isinstance(points, Cloud) else None)


def mesh_of(points: Any, places: Floats) -> Mesh | None:
    """A `Cloud`'s mesh, if it has one that still fits its points."""
    mesh = points._mesh if isinstance(points, Cloud) else None
    return mesh if mesh is not None and mesh.fits(places) else None


def mesh_fields(points: Any, places: Floats, conditions: Boundary) -> dict[str, Any]:
    """The fields ``mesh``, ``patches`` and ``parts`` of a `Problem`."""
    mesh = mesh_of(points, places)
    parts = NamedParts.of(points.parts, len(places)) if isinstance(points, Cloud) else None
    with_rims = [] if mesh is None or parts is None else parts.members()
    return {"mesh": mesh, "patches": conditions.patches(with_rims, len(places)), "parts": parts}


def conductivity(k: Any, points: Floats, time: float | None = None) -> Floats:
    values = sample_at("k", k, points, time)
    _arguments.require_all("k", values, values > 0, "above zero")
    return values


def bytes_per_point(axes: int, order: int) -> int:
    return {2: (1000, 2000), 4: (2000, 4000), 6: (3500, 9000)}[order][axes - 2]


@dataclass(frozen=True)
class Problem:
    """``terms`` holds the rows a, b and value, with a column for each entry of ``where``.

    ``surface`` is a `Cloud`'s normals, ``mesh`` is its mesh, and ``parts`` are its parts. ``patches`` says which
    entries of ``where`` were given together, as `Boundary.patches` does.
    """

    points: Floats
    f: Floats
    c: Floats
    where: NDArray[np.int64]
    terms: Floats
    normals: Floats
    h: float | None
    k: Floats
    order: int
    surface: Floats | None
    mesh: Mesh | None = None
    patches: NDArray[np.int64] | None = None
    parts: NamedParts | None = None

    @staticmethod
    def parse(points: Any, f: Any, boundary: Any, c: Any, h: Any, k: Any, order: Any) -> tuple[Problem, Boundary]:
        """Check the arguments of `solve_poisson`, and return the problem with its conditions as they were given."""
        places, surface = cloud_of(points)
        conditions = Boundary(boundary, places, surface)
        return Problem(places, _arguments.sample("f", f, places), _arguments.sample("c", c, places), conditions.where,
                       conditions.terms(None), conditions.normals, None if h is None else _arguments.positive("h", h),
                       conductivity(k, places), checked_order(order), surface,
                       **mesh_fields(points, places, conditions)), conditions

    @staticmethod
    def restore(arrays: Mapping[str, Any], h: Any, order: Any) -> Problem:
        """A file may lack k, which is then 1, the surface, the mesh and the parts."""
        (count, axes), conditions = arrays["points"].shape, len(arrays["where"])
        shapes = {"points": (count, axes), "f": (count,), "c": (count,), "where": (conditions,),
                  "terms": (3, conditions), "normals": (conditions, axes), "k": (count,), "surface": (count, axes)}
        kinds: dict[str, Any] = {**dict.fromkeys(shapes, np.float64), "where": np.int64}
        fields: dict[str, Any] = {"k": frozen(np.ones(count)), "surface": None}
        fields.update({name: frozen(stored_array(arrays, name, kinds[name], shape)) for name, shape in shapes.items()
                       if name in arrays or name not in fields})
        if "simplices" in arrays:
            fields["mesh"] = Mesh.restore(arrays, fields["points"])
        if "patches" in arrays or "simplices" in arrays:
            fields["patches"] = stored_array(arrays, "patches", np.int64, (2, conditions))
        if "part_names" in arrays:
            fields["parts"] = NamedParts.restore(arrays, count)
        return Problem(**fields, h=None if h is None else _arguments.positive("h", h), order=checked_order(order))

    @property
    def boundary_normals(self) -> Floats:
        """The cloud's, or else the conditions'."""
        normals = np.zeros_like(self.points)
        np.add.at(normals, self.where, unit_rows(self.normals))
        return unit_rows(normals if self.surface is None
                         else np.where(self.surface.any(axis=1, keepdims=True), self.surface, normals))

    def audit_conditions(self) -> None:
        """Warn where they do not suit a `Cloud`'s boundary."""
        if self.surface is None:
            return
        bare = np.abs(self.surface) @ np.ones(self.surface.shape[1]) > 0
        bare[self.where] = False
        if bare.any():
            warn(f"{bare.sum():,} points of the cloud's boundary, such as point {bare.argmax()} at "
                 f"{self.points[bare.argmax()].tolist()}, have no condition, so u is not settled there; for an "
                 "insulated wall, give Neumann(where, 0)")
        cosines = (unit_rows(self.normals) * unit_rows(self.surface[self.where])).sum(axis=1)
        inward = self.where[(cosines < -0.5) & (self.terms[1] != 0) & (self.terms[::2] != 0).any(axis=0)]
        if len(inward):
            warn(f"a condition's normal points into the cloud, as at point {inward[0]}, so the flux there has the "
                 "other sign; normals point out of the domain, and so into a hole. Leave them out to use the cloud's")

    def arrays(self) -> dict[str, NDArray[Any]]:
        """All that a saved result holds of the problem."""
        own = {name: value for name, value in vars(self).items() if isinstance(value, np.ndarray)}
        for group in self.mesh, self.parts:
            if group is not None:
                own.update(group._asdict())
        return own

    def identity(self) -> dict[str, NDArray[Any]]:
        """The arrays by which a checkpoint knows the problem. Those of earlier releases know no mesh or parts."""
        left_out = (*Mesh._fields, *NamedParts._fields, "patches")
        return {name: value for name, value in self.arrays().items() if name not in left_out}

    def native(self) -> abi.Poisson:
        a, b, value = (self.terms[row].ctypes.data for row in range(3))
        return abi.Poisson(self.points.shape[1], len(self.points), self.points.ctypes.data, self.f.ctypes.data,
                           self.c.ctypes.data, self.h or 0, len(self.where), self.where.ctypes.data, a, b, value,
                           self.normals.ctypes.data, self.k.ctypes.data, self.order,
                           None if self.surface is None else self.surface.ctypes.data, *self._native_mesh())

    def _native_mesh(self) -> list[int]:
        if self.patches is None:
            return []
        patches = [self.patches[0].ctypes.data, self.patches[1].ctypes.data]
        if self.mesh is None:
            return [0, 0, 0, 0, 0, *patches]
        simplices, facets, materials = self.mesh
        return [len(simplices), simplices.ctypes.data, materials.ctypes.data, len(facets), facets.ctypes.data, *patches]
