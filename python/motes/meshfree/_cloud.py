"""A cloud with its boundary."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._memory import require_memory
from .._views import ArrayMixin, NotebookPlotMixin

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Cloud(ArrayMixin, NotebookPlotMixin):
    """Points, and which of them are on the boundary. It can stand for its points in `solve_poisson`.

    Attributes
    ----------
    points : ndarray, shape (n, 2) or (n, 3)
    normals : ndarray, shaped like `points`
        Outward and of length 1 on the boundary, halfway between those of the sides at a corner, and zero inside.
    parts : dict of str to mask
        The named parts of the boundary. A corner belongs to each part that meets there.
    """

    points: Floats
    normals: Floats
    parts: dict[str, NDArray[np.bool_]]

    @property
    def boundary(self) -> NDArray[np.bool_]:
        """The mask of all points on the boundary."""
        return np.asarray(self.normals.any(axis=1))

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the points, the parts and their normals, and return the axes."""
        from ._cloud_plot import draw_cloud

        return draw_cloud(ax, self.points, self.normals, self.parts)

    def _values(self) -> Floats:
        return self.points

    def __repr__(self) -> str:
        return (f"<meshfree.Cloud: {len(self.points):,} points in {self.points.shape[1]}D, {self.boundary.sum():,} on "
                f"the boundary; parts: {', '.join(self.parts)}>")


def unit_rows(vectors: Floats) -> Floats:
    """Rows of zeros stay."""
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.asarray(vectors / np.where(lengths > 0, lengths, 1))


def require_memory_for(count: float) -> None:
    require_memory(f"a cloud of {count:.3g} points", int(min(150 * count, 1e30)), lambda _: "raise the spacing")


def points_within(counts: NDArray[np.int64]) -> NDArray[np.int64]:
    """0 up to each count, in turn."""
    return np.asarray(np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts))
