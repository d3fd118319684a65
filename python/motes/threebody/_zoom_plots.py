"""The pictures of a zoom."""

from __future__ import annotations

import contextlib
import hashlib
import json
import math
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar
from numpy.typing import NDArray
from PIL import Image

from .. import _files
from ._map_plots import COLOUR_MAP, FAILED_COLOUR
from ._results import DivergenceMap
from ._settings import Grid

# The map is enlarged by a whole factor to at least this many dots. The margins are in hundredths of its longer side.
_LEAST_DOTS = 600
_EDGE, _TITLE, _BAR, _LABELS = 2, 9, 3, 15


class FrameArtist:
    """Draws all frames with one layout and one colour scale.

    The scale is the share of the frame's run. Deep frames run many times longer than the first, so a scale of
    plain times would leave one end of the zoom without contrast.
    """

    def __init__(self, first: Grid) -> None:
        self._first_width = first.extent[1] - first.extent[0]
        self._center = first.corners.mean(axis=0)
        self._cmap = matplotlib.colormaps[COLOUR_MAP].with_extremes(bad=FAILED_COLOUR)

    def palette(self) -> NDArray[np.uint8]:
        """The 256 colours that a frame is made of, near enough."""
        greys = np.linspace(0, 1, 31)[:, None].repeat(3, axis=1)
        colours = np.vstack([self._cmap(np.linspace(0, 1, 224))[:, :3], greys, [to_rgb(FAILED_COLOUR)]])
        return np.asarray(np.rint(255 * colours), np.uint8)

    def write(self, result: DivergenceMap, target: Path) -> None:
        """Draw a frame, unless ``target`` already is its picture."""
        described = json.dumps([result._stored_settings(), self._first_width])
        stamp = hashlib.sha256(described.encode()).hexdigest()
        with contextlib.suppress(OSError), Image.open(target) as existing:
            if existing.info.get("Motes frame") == stamp:
                return
        # The user's own style might crop or rescale, and so change the size from frame to frame.
        with matplotlib.rc_context({"savefig.bbox": "standard", "savefig.dpi": "figure"}):
            figure = self._draw(result)
            with _files.replacing(target) as scratch:
                figure.savefig(scratch, format="png", metadata={"Motes frame": stamp})
        figure.clear()  # A figure is full of cycles, and would wait for the collector.

    def _draw(self, result: DivergenceMap) -> Figure:
        settings, grid = result._settings, result._grid
        across, down = np.array(grid.resolution) * math.ceil(_LEAST_DOTS / max(grid.resolution))
        unit = max(across, down) / 100
        edge, title, bar, labels = (round(unit * margin) for margin in (_EDGE, _TITLE, _BAR, _LABELS))
        room = np.maximum([across, down], [round(75 * unit), round(40 * unit)])
        size = room + [2 * edge + bar + labels, edge + title]
        size += size % 2
        dpi = unit * 100 / 6
        figure = Figure(figsize=(size + 1e-6) / dpi, dpi=dpi, layout="none")
        ax = figure.add_axes(np.array([edge, edge, across, down]) / np.tile(size, 2))
        ax.set_axis_off()

        shares = np.where(result.failed, np.nan, result.steps / max(1, settings.steps))
        image = ax.imshow(shares, cmap=self._cmap, vmin=0, vmax=1, origin="lower", extent=(0, 1, 0, 1), aspect="auto",
                          interpolation="nearest")
        bar_axes = figure.add_axes(np.array([2 * edge + room[0], edge, bar, room[1]]) / np.tile(size, 2))
        figure.colorbar(image, cax=bar_axes, label="divergence time / run time",
                        format=PercentFormatter(1))

        width = grid.extent[1] - grid.extent[0]
        length = _round_down(width / 4)
        scale = AnchoredSizeBar(ax.transData, length / width, f"{length:g}", "lower left", pad=0.4, borderpad=0.6,
                                sep=4, color="white", size_vertical=unit / 2 / down)
        scale.patch.set(facecolor="black", edgecolor="none")
        ax.add_artist(scale)
        factor, duration = self._first_width / width, settings.steps * settings.dt
        figure.text(edge / size[0], 1 - title / 2 / size[1], va="center",
                    s=f"{settings.describe(self._center)} ({settings.integrator})\n"
                      f"width {width:.3g}, zoom ×{factor:,.{int(factor < 100)}f}, run to t = {duration:g}")
        return figure


def _round_down(length: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(length))
    return power * next((digit for digit in (5, 2) if digit * power <= length), 1)
