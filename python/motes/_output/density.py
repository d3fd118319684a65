"""Pictures of many stars by their density."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._arguments import Floats

_COLUMNS = 440

# In cells. The narrow one shows the cores, and the wide one the faint tails.
_BLURS = (0.8, 3.0)


@dataclass
class DensityPlot:
    """States of shape (k, n, 2), within (x_min, x_max, y_min, y_max), in the named units."""

    times: Floats
    states: Floats
    extent: tuple[float, float, float, float]
    length_unit: str
    time_unit: str

    def artists(self, ax: Axes) -> DensityArtists:
        return DensityArtists(self, ax)

    def stage(self, figure: Figure) -> tuple[list[Any], Callable[[int], None]]:
        drawn = self.artists(figure.add_subplot())
        return drawn.artists, lambda state: drawn.show(self.times[state], self.states[state])


class DensityArtists:
    """The brightness is about the logarithm of the density, and the first state sets its scale."""

    def __init__(self, plot: DensityPlot, ax: Axes) -> None:
        self._plot, (left, right, low, high) = plot, plot.extent
        self._shape = round(_COLUMNS * (high - low) / (right - left)), _COLUMNS
        self._blurs = [[_gaussian(side, width) for side in self._shape] for width in _BLURS]
        first = self._brightness(plot.states[0])
        self._image = ax.imshow(first, origin="lower", extent=plot.extent, cmap="magma", vmin=0, vmax=first.max() or 1,
                                interpolation="nearest")
        ax.set(xlabel=f"x ({plot.length_unit})", ylabel=f"y ({plot.length_unit})")
        self._title = ax.set_title("t = 0", family="monospace", loc="center")
        self.artists = [self._image, self._title]

    def show(self, time: float, points: Floats) -> None:
        self._title.set_text(f"t = {time:5,.0f} {self._plot.time_unit}")
        self._image.set_data(self._brightness(points))

    def _brightness(self, points: Floats) -> Any:
        extent = self._plot.extent
        counts = np.histogram2d(points[:, 1], points[:, 0], self._shape, [extent[2:], extent[:2]])[0].astype(np.float32)
        sharp, soft = (rows @ counts @ columns for rows, columns in self._blurs)
        weight = soft / (soft + 0.5)
        return np.arcsinh((weight * sharp + (1 - weight) * soft) / 0.03)


def _gaussian(count: int, width: float) -> Any:
    cells = np.arange(count)
    weights = np.exp(-((cells - cells[:, None]) / width) ** 2 / 2) / (width * np.sqrt(2 * np.pi))
    return np.where(weights > 1e-5, weights, 0).astype(np.float32)
