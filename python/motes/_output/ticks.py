"""Tick labels for narrow views, whose numbers are long."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.textpath import text_to_path
from matplotlib.ticker import MaxNLocator

_POINTS_PER_INCH = 72


def write_numbers_in_full(ax: Axes) -> None:
    """An offset would run into the axis's label. Without one, only as many ticks are kept as there is room for."""
    ax.xaxis.set_major_locator(_TicksThatFit(ax))
    ax.ticklabel_format(useOffset=False)


class _TicksThatFit(MaxNLocator):
    def __init__(self, ax: Axes) -> None:
        super().__init__(4, steps=[1, 2, 5, 10])
        self._ax = ax

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        low, high = sorted((vmin, vmax))
        ticks = np.asarray(super().tick_values(low, high))
        shown = ticks[(low <= ticks) & (ticks <= high)].tolist()
        if len(shown) < 2:
            return list(shown)
        axis = self._ax.xaxis
        font = axis.majorTicks[0].label1.get_fontproperties()
        widest = max(text_to_path.get_text_width_height_descent(f"{label}00", font, ismath=False)[0]
                     for label in axis.get_major_formatter().format_ticks(shown))
        room = (shown[1] - shown[0]) / (high - low) * self._ax.bbox.width / self._ax.figure.dpi * _POINTS_PER_INCH
        stride = min(math.ceil(widest / max(room, 1)), len(shown))
        return list(shown[(len(shown) - 1) % stride // 2::stride])
