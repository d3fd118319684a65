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


def deposit(flow: Flow, places: Floats, strengths: Floats, time: float, compute: Compute) -> Vorticity:
    require_memory("the vorticity's grid", 16 * flow.most_nodes + 28 * len(places))
    values, shape, nodes = np.empty(flow.most_nodes), np.empty(2, np.int64), np.empty(4)
    compute.call(lambda on: library.call("vortex_vorticity", flow.native(), len(places), places, strengths, on, values,
                                         shape, nodes), len(places) + flow.most_nodes, None, "vorticity")
    rows, columns = int(shape[0]), int(shape[1])
    return Vorticity(values[:rows * columns].reshape(rows, columns), nodes[0] + nodes[2] * np.arange(columns),
                     nodes[1] + nodes[3] * np.arange(rows), time)
