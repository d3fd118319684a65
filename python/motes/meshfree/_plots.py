"""Pictures of clouds."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from numpy.typing import NDArray

from .._arguments import Floats
from .._output.plotting import add_colour_bar
from ._cloud_plot import MOST_DOTS, framed, thinned
from ._dots import clipped_dots
from ._problem import Problem


class FieldPlot:
    """States of values on a cloud, on one scale of colours.

    In the plane each point is a dot that just fills its place and ends at the boundary, so holes and gaps stay empty.
    """

    def __init__(self, points: Floats, normals: Floats, radii: Floats, order: int, states: Floats, label: str,
                 times: Floats | None = None) -> None:
        self._points, self._normals, self._states, self._label = points, normals, states, label
        self._radii = radii * {2: 0.34, 4: 0.29, 6: 0.25}[order]
        self.times = np.empty(0) if times is None else times

    @staticmethod
    def of(problem: Problem, radii: Floats, states: Floats, label: str, times: Floats | None = None) -> FieldPlot:
        return FieldPlot(problem.points, problem.boundary_normals, radii, problem.order, states, label, times)

    def plot(self, ax: Axes | None) -> Axes:
        ax = framed(ax, self._points)
        self._draw(ax)
        return ax

    def stage(self, figure: Figure) -> tuple[list[Any], Callable[[int], None]]:
        ax = framed(figure.add_subplot(projection="3d" if self._points.shape[1] == 3 else None), self._points)
        layers = self._draw(ax)

        def show(state: int) -> None:
            ax.title.set_text(self._title(state))
            for dots, shown in layers:
                dots.set_array(self._states[state, shown])
                if ax.name == "3d":
                    dots.do_3d_projection()

        return [*(dots for dots, _ in layers), ax.title], show

    def _title(self, state: int) -> str:
        return f"t = {self.times[state]:<9.4g}"

    def _draw(self, ax: Axes) -> list[tuple[Any, NDArray[Any]]]:
        layers = self._in_the_plane(ax) if self._points.shape[1] == 2 else self._in_space(ax)
        low, high = self._states.min(), self._states.max()
        spread = max(-low, high)
        signed = min(-low, high) > 0.2 * spread
        norm = Normalize(-spread, spread) if signed else Normalize(low, high)
        for dots, shown in layers:
            dots.set(cmap="RdBu_r" if signed else "viridis", norm=norm, array=self._states[0, shown], linewidth=0,
                     rasterized=ax.name != "3d")
        if ax.name == "3d":
            ax.figure.colorbar(layers[0][0], ax=ax, label=self._label, shrink=0.8, pad=0.12)
        else:
            add_colour_bar(ax, layers[0][0], self._label)
        if len(self.times):
            ax.set_title(self._title(0), family="monospace")
        return layers

    def _in_the_plane(self, ax: Axes) -> list[tuple[Any, NDArray[Any]]]:
        points = self._points
        shown = thinned(np.arange(len(points)), MOST_DOTS)
        shown = shown[np.argsort(-self._radii[shown], kind="stable")]
        radii = np.minimum(self._radii, 0.15 * np.ptp(points, axis=0).max())
        radii *= np.sqrt(len(points) / len(shown)) * (1 + (len(shown) < len(points)))
        layers = []

        # Where the spacing changes abruptly, the dots leave specks, which larger ones beneath them fill.
        for sizes in [1.6 * radii, radii][not (radii.max() > 4 * radii.min() and self._normals.any()):]:
            cut, outlines = clipped_dots(points, self._normals, sizes)
            whole, smooth = shown[~np.isin(shown, cut)], len(shown) < 5000
            dots = EllipseCollection(2 * sizes[whole], 2 * sizes[whole], 0, units="xy", offsets=points[whole],
                                     offset_transform=ax.transData, antialiaseds=smooth)
            layers += [(ax.add_collection(dots, autolim=False), whole),
                       (ax.add_collection(PolyCollection(outlines, antialiaseds=smooth), autolim=False), cut)]
        return layers

    def _in_space(self, ax: Axes) -> list[tuple[Any, NDArray[Any]]]:
        """The quarter that faces the viewer is cut away."""
        points = self._points
        middle = (points.min(axis=0) + points.max(axis=0)) / 2
        shown = thinned(np.flatnonzero((points[:, 0] <= middle[0]) | (points[:, 1] >= middle[1])), MOST_DOTS // 5)
        return [(ax.scatter(*points[shown].T, c=self._states[0, shown], s=5e4 / len(shown) ** (2 / 3),
                            depthshade=False), shown)]
