"""A cloud with its boundary."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from .._arguments import Floats
from .._memory import require_memory
from .._views import ArrayMixin, NotebookPlotMixin
from ._simplices import Mesh

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The repr lists at most this many names of parts, and of regions.
_MOST_NAMES = 12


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
    regions : dict of str to mask
        The named volumes of a mesh, or its named surfaces in the plane, such as its materials. A point on an interface
        belongs to each region that meets there. A cloud that was not made from a mesh has none.
    """

    points: Floats
    normals: Floats
    parts: dict[str, NDArray[np.bool_]]
    regions: dict[str, NDArray[np.bool_]] = field(default_factory=dict)
    _mesh: Mesh | None = field(default=None, kw_only=True)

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
        regions = f"; regions: {listed(self.regions)}" if self.regions else ""
        return (f"<meshfree.Cloud: {len(self.points):,} points in {self.points.shape[1]}D, {self.boundary.sum():,} on "
                f"the boundary; parts: {listed(self.parts)}{regions}>")


def listed(names: Collection[str]) -> str:
    """The names with commas between them. A long list is cut short before its last name."""
    if len(names) <= _MOST_NAMES:
        return ", ".join(names)
    *first, last = names
    return f"{', '.join(first[:_MOST_NAMES - 1])}, ..., {last} ({len(names):,} in all)"


def unit_rows(vectors: Floats) -> Floats:
    """Rows of zeros stay."""
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return np.asarray(vectors / np.where(lengths > 0, lengths, 1))


def require_memory_for(count: float) -> None:
    require_memory(f"a cloud of {count:.3g} points", int(min(150 * count, 1e30)), lambda _: "raise the spacing")


def points_within(counts: NDArray[np.int64]) -> NDArray[np.int64]:
    """0 up to each count, in turn."""
    return np.asarray(np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts))
