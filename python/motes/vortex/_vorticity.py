"""The vorticity on a grid."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import _arguments
from .._arguments import Floats
from .._memory import require_memory
from .._native import library
from .._native.compute import Compute
from .._storage import Result, stored_array
from .._views import ArrayMixin
from ._settings import Flow

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Vorticity(Result, ArrayMixin, kind="vortex.Vorticity"):
    """What `Run.vorticity` returns. ``np.asarray`` gives `values`.

    Attributes
    ----------
    values : ndarray, shape (len(y), len(x))
        Their sum times a cell's area is the circulation.
    x, y : ndarray
        The nodes.
    time : float
    """

    values: Floats
    x: Floats
    y: Floats
    time: float

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw it, positive in red and negative in blue, and return the axes."""
        from .._output.plotting import add_colour_bar, axes_or_new

        ax, most = axes_or_new(ax), np.abs(self.values).max() or 1
        mesh = ax.pcolormesh(self.x, self.y, self.values, shading="nearest", cmap="RdBu_r", vmin=-most, vmax=most,
                             rasterized=True)
        ax.set(xlabel="x", ylabel="y", aspect="equal", title=f"t = {self.time:.4g}")
        add_colour_bar(ax, mesh, "vorticity")
        return ax

    def _values(self) -> Floats:
        return self.values

    def __repr__(self) -> str:
        return f"<vortex.Vorticity: {len(self.x):,} × {len(self.y):,} nodes at t = {self.time:.9g}>"

    def _stored_settings(self) -> dict[str, Any]:
        return {"time": self.time}

    @classmethod
    def _restore(cls, settings: dict[str, Any], arrays: Mapping[str, Any]) -> Vorticity:
        rows, columns = arrays["values"].shape
        return cls(stored_array(arrays, "values", np.float64, (rows, columns)),
                   stored_array(arrays, "x", np.float64, (columns,)), stored_array(arrays, "y", np.float64, (rows,)),
                   _arguments.real("time", settings["time"]))


def _gaussians(places: Floats, strengths: Floats, axes: tuple[Floats, Floats], spacing: float) -> Floats:
    """Each is wide enough to even out both the particles' lattice and the grid's, and keeps its circulation."""
    cells = [axis[1] - axis[0] for axis in axes]
    widths = [0.6 * min(max(spacing / cell, 1), len(axis)) for axis, cell in zip(axes, cells)]
    values, most = np.zeros(len(axes[0]) * len(axes[1])), 1 + int(5e4 / widths[0] / widths[1])
    for first in range(0, len(places), most):
        nodes, weights = [], []
        for along, axis, cell, width in zip(places[first:first + most].T, axes, cells, widths):
            centres, reach = (along[:, None] - axis[0]) / cell, int(3.5 * width) + 1
            near = np.rint(centres).astype(np.int64) + np.arange(-reach, reach + 1)
            shares = np.exp(-((near - centres) / width) ** 2 / 2) * ((near >= 0) & (near < len(axis)))
            nodes.append(near.clip(0, len(axis) - 1))
            weights.append(shares / shares.sum(axis=1, keepdims=True) / cell)
        values += np.bincount((nodes[0][:, None] + len(axes[0]) * nodes[1][..., None]).ravel(),
                              np.einsum("n,ny,nx->nyx", strengths[first:first + most], *weights[::-1]).ravel(),
                              len(values))
    return values.reshape(len(axes[1]), len(axes[0]))


def deposit(flow: Flow, places: Floats, strengths: Floats, time: float, compute: Compute, spacing: float) -> Vorticity:
    require_memory("the vorticity's grid", 16 * flow.most_nodes + 28 * len(places))
    values, shape, nodes = np.empty(flow.most_nodes), np.empty(2, np.int64), np.empty(4)
    compute.call(lambda on: library.call("vortex_vorticity", flow.native(), len(places), places, strengths, on, values,
                                         shape, nodes), len(places) + flow.most_nodes, None, "vorticity")
    rows, columns = int(shape[0]), int(shape[1])
    x, y = nodes[0] + nodes[2] * np.arange(columns), nodes[1] + nodes[3] * np.arange(rows)
    is_sparse = spacing > 0.51 * nodes[2:].min()
    return Vorticity(_gaussians(places, strengths, (x, y), spacing) if is_sparse
                     else values[:rows * columns].reshape(rows, columns), x, y, time)
