"""The picture of a result's estimated error, which shows where to refine its cloud."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from .._arguments import Floats
from ._cloud_plot import thinned
from ._plots import FieldPlot
from ._problem import Problem

# In space, only the points that have at least this share of the largest error are drawn, so that they hide no others.
_LEAST_SHOWN = 0.25

# At most so many of those points are drawn, and so many of the boundary's, which show the shape of the domain.
_MOST_ERRORS = 5000
_MOST_OF_BOUNDARY = 3000


class ErrorPlot(FieldPlot):
    """An error is often confined to a few points. So the largest is marked, and the title says where it lies."""

    def __init__(self, problem: Problem, radii: Floats, errors: Floats, label: str) -> None:
        super().__init__(problem.points, problem.boundary_normals, radii, problem.order, errors[None], label)
        self._errors = errors

    def plot(self, ax: Axes | None, *, subject: str = "The largest error") -> Axes:
        """The title begins with the subject."""
        ax = super().plot(ax)
        worst = self._errors.argmax()
        if self._errors[worst] > 0:
            ax.plot(*self._points[worst, :, None], "o", markersize=16, markerfacecolor="none", color="red", zorder=9)
            place = ", ".join(f"{coordinate:.3g}" for coordinate in self._points[worst])
            ax.set_title(f"{subject} is {self._errors[worst]:.2g}, at ({place})", fontsize="medium")
        return ax

    def _in_space(self, ax: Axes) -> list[tuple[Any, NDArray[Any]]]:
        """The points with large errors float within a faint outline of the boundary."""
        boundary = thinned(np.flatnonzero(self._normals.any(axis=1)), _MOST_OF_BOUNDARY)
        ax.plot(*self._points[boundary].T, ".", color="0.6", alpha=0.5, markersize=3, markeredgewidth=0, zorder=0)
        worst = np.argsort(-self._errors, kind="stable")[:_MOST_ERRORS]
        shown = worst[~(self._errors[worst] < _LEAST_SHOWN * self._errors[worst[0]])]
        area = np.clip(1e4 / len(self._points) ** (2 / 3), 4, 60)
        return [(ax.scatter(*self._points[shown].T, c=self._errors[shown], s=area, depthshade=False), shown)]
