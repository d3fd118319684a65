"""Differentiation matrices."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arguments import Floats
from .._native import library
from .._native.compute import Compute
from .._progress import Progress, Reporter
from .._storage import Result, stored_array
from ._problem import bytes_per_point, checked_order, cloud_of, fill_ragged, import_sparse

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Derivatives(Result, kind="meshfree.Derivatives"):
    """What `derivatives` returns. Each matrix is SciPy's CSR of shape (n, n), with a row for every point.

    Attributes
    ----------
    points : ndarray, shape (n, 2) or (n, 3)
    h : ndarray, shape (n,)
        The radius of each point's stencil.
    order : int
    """

    points: Floats
    h: Floats
    order: int
    _offsets: NDArray[np.int64]
    _columns: NDArray[np.int64]
    _weights: Floats

    @functools.cached_property
    def dx(self) -> Any:
        """∂/∂x."""
        return self._matrix(0)

    @functools.cached_property
    def dy(self) -> Any:
        """∂/∂y."""
        return self._matrix(1)

    @functools.cached_property
    def dz(self) -> Any:
        """∂/∂z, for a cloud in space."""
        if self.points.shape[1] == 2:
            raise AttributeError("a cloud in the plane has no dz")
        return self._matrix(2)

    @functools.cached_property
    def laplacian(self) -> Any:
        """The sum of the pure second derivatives."""
        return self._matrix(-1)

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the size of each point's stencil, and return the axes."""
        from ._plots import FieldPlot

        return FieldPlot(self.points, np.zeros_like(self.points), self.h, self.order,
                         np.diff(self._offsets)[None].astype(np.float64), "points in the stencil").plot(ax)

    def __repr__(self) -> str:
        return f"<meshfree.Derivatives: {len(self.points):,} points in {self.points.shape[1]}D, order {self.order}>"

    def _matrix(self, index: int) -> Any:
        parts = self._weights[index], self._columns, self._offsets
        return import_sparse("derivatives").csr_matrix(parts, (len(self.points),) * 2).sorted_indices()

    def _stored_settings(self) -> dict[str, Any]:
        return {"order": self.order}

    @classmethod
    def _restore(cls, settings: dict[str, Any], arrays: Mapping[str, Any]) -> Derivatives:
        (count, axes), entries = arrays["points"].shape, len(arrays["columns"])
        offsets = stored_array(arrays, "offsets", np.int64, (count + 1,))
        columns = stored_array(arrays, "columns", np.int64, (entries,))
        if (offsets[[0, -1]] != (0, entries)).any() or (np.diff(offsets) < 0).any() or (columns // count).any():
            raise ValueError("its offsets and columns are no matrix's")
        return cls(stored_array(arrays, "points", np.float64, (count, axes)),
                   stored_array(arrays, "h", np.float64, (count,)), checked_order(settings["order"]), offsets, columns,
                   stored_array(arrays, "weights", np.float64, (axes + 1, entries)))


def derivatives(points: ArrayLike, *, order: int = 2, device: str = "cpu", threads: int | None = None,
                progress: Progress = None) -> Derivatives:
    """Sparse matrices that differentiate values on a cloud, for building your own equations. This needs SciPy.

    Parameters
    ----------
    points : array_like of shape (n, 2) or (n, 3), or Cloud
        With a `Cloud`, no stencil reaches across a gap in its boundary.
    order : {2, 4, 6}
        The degree up to which polynomials are exact, and the order of the first derivatives. On an uneven cloud the
        Laplacian has one order less at a point, while a solution with it has the whole.
    device, threads, progress
        As for `solve_poisson`. The device must be the CPU.

    Returns
    -------
    Derivatives
    """
    import_sparse("derivatives")
    (places, surface), order, compute = cloud_of(points), checked_order(order), Compute.parse(device, threads)
    (count, axes), radii = places.shape, np.empty(len(places))
    found: list[Any] = []

    def fill(offsets: NDArray[np.int64], room: int) -> None:
        found[:] = offsets, np.empty(room, np.int64), np.empty((axes + 1, room))
        compute.run(lambda on: library.call("derivatives", axes, count, places, surface, order, on, *found, room,
                                            radii), np.inf, report)

    with Reporter(progress, "derivatives") as report:
        fill_ragged(count, bytes_per_point(axes, order) // 30, 16 * (axes + 2), fill)
    offsets, columns, weights = found
    return Derivatives(places, radii, order, offsets, columns[:offsets[-1]].copy(), weights[:, :offsets[-1]].copy())
